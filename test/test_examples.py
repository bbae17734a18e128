"""The examples do what the docs say. The TurtleBots are with the tests of simulated time."""

import math
import re
import runpy

import numpy as np
import pytest
from PIL import Image

from distdiff_ros import Team
from distdiff_ros.testing import assert_converges

from rig import ROOT, pose

EXAMPLES = ROOT / 'examples'


def test_the_formation_needs_feed_forward(rig, tmp_path):
    pictures = '--plot', tmp_path / 'a.png', '--animation', tmp_path / 'a.gif'
    flight = rig.python(EXAMPLES / 'formation.py', '--duration', 7, *pictures)
    assert flight.wait(120) == 0
    fed, plain = map(float, re.findall(r'([\d.]+) m with', rig.log(flight)))
    assert fed <= plain / 3
    assert (tmp_path / 'a.png').exists()
    with Image.open(tmp_path / 'a.gif') as animation:
        assert animation.n_frames >= 15


def test_the_crazyflies_with_one_of_them_embedded(rig):
    def state(t):
        flight = [0.5**mu * math.sin(t / 2 + mu * math.pi / 2) for mu in range(3)]
        return np.array([flight, flight, [1, 0, 0], flight])

    team = Team.load(EXAMPLES / 'crazyflies.yaml')
    rig.publish(
        '/cf230/pose', lambda t: pose('PoseStamped', state(t)[:, 0].tolist(), t, 'world'), 0.1
    )
    embedded = rig.python(EXAMPLES / 'embedded.py', 'cf231')
    rig.observers(**{robot: team.parameters(robot) for robot in team.robots[1:]})
    rig.assert_tracks(team.robots, 0.03, window=1.5, settle=1.5)
    assert 'x setpoint' in rig.log(embedded)

    # What users' tests call: it returns the errors, or names the robots that miss.
    errors = assert_converges(team, [0.1, 0.1, 0.5], truth=state, window=0.5)
    assert errors.shape == (6, 4, 3) and 0 < errors[:, :, 0].max() <= 0.1
    with pytest.raises(AssertionError, match=r'No convergence(.|\n)*cf236 \('):
        assert_converges(team, [1e-12], truth=state, window=0.2, timeout=0.2)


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
