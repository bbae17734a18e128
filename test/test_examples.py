"""The examples do what the docs say. The TurtleBots are with the tests of simulated time."""

import math
import re
import runpy

import numpy as np
import pytest

from distdiff_ros import Team
from distdiff_ros.testing import assert_converges

from rig import ROOT, pose

EXAMPLES = ROOT / 'examples'


def test_the_formation_needs_feed_forward(rig, tmp_path):
    flight = rig.python(EXAMPLES / 'formation.py', '--duration', 9, '--plot', tmp_path / 'a.png')
    assert flight.wait(120) == 0
    fed, plain = map(float, re.findall(r'([\d.]+) m with', rig.log(flight)))
    assert fed <= plain / 3
    assert (tmp_path / 'a.png').exists()


def test_the_crazyflies_with_one_of_them_embedded(rig):
    def state(t):
        flight = [0.5**mu * math.sin(t / 2 + mu * math.pi / 2) for mu in range(3)]
        return np.array([flight, flight, [1, 0, 0], flight])

    team = Team.load(EXAMPLES / 'crazyflies.yaml')
    rig.publish(
        '/cf230/pose', lambda t: pose('PoseStamped', state(t)[:, 0].tolist(), t, 'world'), 0.1
    )
    embedded = rig.python(EXAMPLES / 'embedded.py', 'cf231')
    for robot in team.robots[1:]:
        rig.team(team, robot=robot)
    assert_converges(team, [0.01, 0.03, 0.1], truth=state, window=2)
    assert 'x setpoint' in rig.log(embedded)


def test_the_sweep(capsys):
    runpy.run_path(EXAMPLES / 'sweep.py')
    table = np.loadtxt(capsys.readouterr().out.splitlines()[1:])
    assert table.shape == (6, 4)
    assert (np.diff(table[::2, 2:], axis=0) > 0).all()


def test_the_own_loop():
    far = runpy.run_path(EXAMPLES / 'own_loop.py')['far']
    assert far.status == 'tracking'
    assert far.estimate[0] == pytest.approx(
        [math.sin(5), math.cos(5) / 2, -math.sin(5) / 4], abs=0.005
    )
