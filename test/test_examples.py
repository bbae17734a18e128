"""The examples do what the docs say. The TurtleBots are with the tests of simulated time."""

import cmath
import math
import os
import re
import runpy
import sys

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from PIL import Image

from distdiff_ros import Team
from distdiff_ros.testing import assert_converges

from rig import ROOT, pose

EXAMPLES = ROOT / 'examples'


def test_no_example_imports_a_private_module():
    assert not [p for p in EXAMPLES.rglob('*.py') if 'distdiff_ros._' in p.read_text()]


def test_the_formation_needs_feed_forward_and_ends_on_the_track(rig, tmp_path):
    pictures = '--plot', tmp_path / 'a.png', '--animation', tmp_path / 'a.gif'
    run = rig.python(EXAMPLES / 'formation.py', '--duration', 6, *pictures)
    assert run.wait(180) == 0
    fed, plain, off_track = map(float, re.findall(r'([\d.]+) m (?:with|of)', rig.log(run)))
    assert fed <= plain / 3 and off_track < 0.1
    assert (tmp_path / 'a.png').exists()
    with Image.open(tmp_path / 'a.gif') as animation:
        assert animation.n_frames >= 15


def assert_drives_and_stops(rig, place, *command):
    """Start tb2's controller, and check that it takes a wheeled robot to its place."""
    team, began = Team.load(EXAMPLES / 'turtlebots.yaml'), rig.now
    robot = {'at': 0j, 'yaw': 0.0, 'time': rig.now}

    def leader(t):
        return 0.3j * (t - began)

    def odom(t):
        twist, dt = commands[-1][0] if commands else Twist(), t - robot['time']
        if not commands or twist == Twist():  # it is carried along until it drives
            robot['at'] = leader(t) + place + 0.4
        robot['at'] += dt * twist.linear.x * cmath.rect(1, robot['yaw'])
        robot.update(yaw=robot['yaw'] + dt * twist.angular.z, time=t)
        return pose('Odometry', [robot['at'].real, robot['at'].imag, 0.0, robot['yaw']], t)

    commands = rig.heard('/tb2/cmd_vel', Twist)
    rig.publish('/tb2/odom', odom, 0.02)
    stop = rig.publish(
        '/lead_a/odom', lambda t: pose('Odometry', [0.0, leader(t).imag, 0.0, math.pi / 2], t), 0.02
    )
    rig.observers(tb1=team.parameters('tb1'))
    rig.start(*command)
    rig.until(lambda: commands and commands[-1][0] != Twist())
    rig.wait(5)
    assert commands[-1][0].linear.x == pytest.approx(0.3, abs=0.1)
    assert robot['at'] - leader(robot['time']) == pytest.approx(place, abs=0.08)
    stop.set()
    assert rig.until(lambda: commands[-1][0] == Twist()) < rig.stall


def test_the_controller_drives_to_its_setpoint_and_stops_without_one(rig):
    own = Team.load(EXAMPLES / 'turtlebots.yaml').parameters('tb2')
    rig.observers(tb2=own | {'place_frame': 'heading'})
    controller = EXAMPLES / 'controller.py', '--ros-args', '-r', '__ns:=/tb2'
    assert_drives_and_stops(rig, -1.6j, sys.executable, *controller)


@pytest.mark.needs('launch_xml', 'ros2launch')
def test_the_launch_file_in_xml(rig):
    if not os.environ.get('COLCON_PREFIX_PATH'):
        pytest.skip('it names the package, so it needs a colcon workspace that is sourced')
    assert_drives_and_stops(rig, -1.6j, 'ros2', 'launch', EXAMPLES / 'follower.launch.xml')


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
