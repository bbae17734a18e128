"""The examples do what the docs say. The TurtleBots are with the tests of simulated time."""

import cmath
import math
import re
import runpy
from functools import partial

import numpy as np
import pytest
from geometry_msgs.msg import Transform, TransformStamped, Twist
from PIL import Image
from std_msgs.msg import Empty
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from distdiff_ros import Team
from distdiff_ros.testing import assert_converges

from rig import ROOT, pose

EXAMPLES = ROOT / 'examples'
TURTLEBOTS = Team.load(EXAMPLES / 'turtlebots.yaml')
CONTROLLER = EXAMPLES / 'controller.py', '--ros-args', '-r', '__ns:=/tb2'


def test_the_formation_keeps_its_clearance_and_ends_on_the_track(rig, tmp_path):
    pictures = '--plot', tmp_path / 'a.png', '--animation', tmp_path / 'a.gif'
    run = rig.python(EXAMPLES / 'formation.py', *pictures)
    assert run.wait(180) == 0
    closest, off_track = map(float, re.findall(r'within ([\d.]+) m', rig.log(run)))
    assert closest >= 0.3  # the team file's clearance
    assert off_track < 0.1  # a third of that
    assert (tmp_path / 'a.png').exists()
    with Image.open(tmp_path / 'a.gif') as animation:
        assert animation.n_frames >= 15


class Rover:
    """tb2 on two wheels, beside its place behind a leader that drives north at 0.3 m/s."""

    def __init__(self, rig, frame, origin=0j):
        """Its odometry is in `frame`, whose origin is there in `map`."""
        self.frame, self.origin, self.time, self.began = frame, origin, rig.now, None
        self.at, self.yaw = 0.5 - 1.6j, 0.0
        self.commands = rig.heard('/tb2/cmd_vel', Twist)
        rig.publish('/tb2/odom', self.odom, 0.02)
        self.leader_falls_silent = rig.publish('/lead_a/odom', self.leader_odom, 0.02)
        rig.observers(tb1=TURTLEBOTS.parameters('tb1') | {'place': 'none'})

    @property
    def command(self):
        return self.commands[-1][0] if self.commands else Twist()

    def leader(self, t):
        return 0.3j * max(t - (self.began or t), 0)

    def leader_odom(self, t):
        return pose('Odometry', [0.0, self.leader(t).imag, 0.0, math.pi / 2], t)

    def odom(self, t):
        dt, self.time = t - self.time, t
        self.at += dt * self.command.linear.x * cmath.rect(1, self.yaw)
        self.yaw += dt * self.command.angular.z
        own = self.at - self.origin
        return pose('Odometry', [own.real, own.imag, 0.0, self.yaw], t, self.frame)

    def assert_follows_and_holds(self, rig):
        rig.until(lambda: self.commands and rig.statuses('tb2')[-1:] == ['tracking'])
        self.began = rig.now
        rig.wait(10)
        assert self.command.linear.x == pytest.approx(0.3, abs=0.1)
        assert self.at - self.leader(self.time) == pytest.approx(-1.6j, abs=0.08)
        self.leader_falls_silent.set()
        assert rig.until(lambda: abs(self.command.linear.x) < 0.01) < 1 + rig.stall


def test_the_controller_follows_holds_and_stops_when_its_observer_dies(rig):
    rover = Rover(rig, 'map')
    observer = rig.observers(tb2=TURTLEBOTS.parameters('tb2') | {'place_frame': 'heading'})
    rig.python(*CONTROLLER)
    rover.assert_follows_and_holds(rig)
    observer.kill()
    assert rig.until(lambda: rover.command == Twist()) < rig.stall


def test_the_controller_never_steers_by_a_setpoint_in_another_frame(rig):
    def setpoint(t):
        point = MultiDOFJointTrajectoryPoint(transforms=[Transform()], velocities=[Twist()])
        return MultiDOFJointTrajectory(header=pose('Odometry', [0.0] * 4, t).header, points=[point])

    commands = rig.heard('/tb2/cmd_vel', Twist)
    rig.publish('/tb2/observer/setpoint', setpoint, 0.02)
    rig.publish('/tb2/odom', lambda t: pose('Odometry', [10.0, 0.0, 0.0, 0.0], t, 'odom'), 0.02)
    controller = rig.python(*CONTROLLER)
    rig.until(lambda: commands and 'output_frame' in rig.log(controller))
    rig.wait(0.5)
    assert all(command == Twist() for command, _ in commands)


@pytest.mark.needs('launch_xml', 'ros2launch', 'tf2_msgs')
def test_the_launch_file_in_xml_with_odometry_in_a_frame_of_its_own(rig):
    from ament_index_python import get_packages_with_prefixes
    from tf2_msgs.msg import TFMessage

    if 'distdiff_ros' not in get_packages_with_prefixes():
        pytest.skip('it names the package, so it needs a colcon workspace that is sourced')

    def localisation(t):
        link = TransformStamped(header=pose('Odometry', [0.0] * 4, t).header, child_frame_id='odom')
        link.transform.translation.x = 10.0
        return TFMessage(transforms=[link])

    rig.publish('/tf', localisation, 0.05)
    rover = Rover(rig, 'odom', origin=10.0)
    rig.start('ros2', 'launch', EXAMPLES / 'follower.launch.xml')
    rover.assert_follows_and_holds(rig)


@pytest.mark.needs('crazyflie_interfaces')
def test_the_relay_engages_hovers_when_its_observer_dies_and_lands(rig):
    from crazyflie_interfaces.msg import FullState
    from crazyflie_interfaces.srv import Land, NotifySetpointsStop

    def serve(name, _, response):
        calls.append((name, rig.now))
        return response

    def at(x, z, t):
        return pose('PoseStamped', [x, 0.0, z, 0.0], t, 'world')

    calls, takeoff = [], math.inf
    for name, kind in ('notify_setpoints_stop', NotifySetpointsStop), ('land', Land):
        rig.node.create_service(kind, f'/cf231/{name}', partial(serve, name))
    rig.every(0.01, lambda: rig.executor.spin_once(0))
    rig.publish('/cf230/pose', lambda t: at(math.sin(t), 1.0, t), 0.02)
    rig.publish('/cf231/pose', lambda t: at(3.0, max(t - takeoff, 0.0) / 4, t), 0.02)
    engaging = rig.publish('/relay/engage', lambda _: Empty(), 0.2)
    commands = rig.heard('/cf231/cmd_full_state', FullState)
    observer = rig.observers(cf231=Team.load(EXAMPLES / 'crazyflies.yaml').parameters('cf231'))
    options = '--ros-args', '-r', '__ns:=/cf231', '-p', 'hold_time:=3.0'
    relay = rig.python(EXAMPLES / 'crazyswarm_relay.py', *options)
    rig.until(lambda: 'take off first' in rig.log(relay))
    assert not commands

    takeoff = rig.now
    rig.until(lambda: commands)
    engaging.set()
    rig.wait(4)
    assert not calls  # the setpoint has a goal, so hold_time does not run
    observer.kill()
    died = rig.now
    rig.until(lambda: len(calls) >= 2)
    assert [name for name, _ in calls[:2]] == ['notify_setpoints_stop', 'land']
    assert calls[0][1] - died == pytest.approx(3.0, abs=1.2)  # diagnostics come once a second
    times = [t for _, t in commands]
    assert np.diff([*times, calls[0][1]]).max() < 0.5  # after which the firmware levels out
    assert times[-1] < calls[0][1]
    hover = [command for command, t in commands if t > died + 0.5]
    assert hover and all(c.twist == Twist() and c.pose == hover[0].pose for c in hover)


def test_the_crazyflies_with_one_of_them_embedded(rig):
    def state(t):
        flight = [0.5**mu * math.sin(t / 2 + mu * math.pi / 2) for mu in range(3)]
        return np.array([flight, flight, [1, 0, 0], flight])

    team = Team.load(EXAMPLES / 'crazyflies.yaml')
    rig.publish(
        '/cf230/pose', lambda t: pose('PoseStamped', state(t)[:, 0].tolist(), t, 'world'), 0.1
    )
    rig.publish('/cf231/pose', lambda t: pose('PoseStamped', [3.0, 0.0, 1.0, 0.0], t, 'world'), 0.1)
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
    names = runpy.run_path(EXAMPLES / 'own_loop.py')
    assert names['far'].estimate[0] == pytest.approx([math.sin(5), math.cos(5) / 2], abs=0.01)
    assert names['poses']['far'][:2] == pytest.approx([math.sin(5) - 1, -1], abs=0.01)
    assert names['closest'] >= 0.4  # the default clearance, though their ways are head-on
