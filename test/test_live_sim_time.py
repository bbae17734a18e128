"""`use_sim_time`, and the TurtleBot example that starts under it."""

import math
import time

import numpy as np
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from distdiff_ros import Team
from distdiff_ros._core.pose import stamp_nanoseconds

from rig import ROOT, pose, rms
from teams import chain


class Simulator:
    """Publishes /clock in steps of 5 ms, at half speed."""

    def __init__(self, rig, start=100.0):
        self.now, self.paused, self.listeners = start, False, []
        self._publisher = rig.node.create_publisher(Clock, '/clock', 10)
        rig.every(0.01, self._step)

    def _step(self):
        self.now += 0.0 if self.paused else 0.005
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(round(self.now * 1e9), 10**9)
        self._publisher.publish(message)
        for listener in self.listeners:
            listener(self.now)


def until_tracks(rig, simulator, robots, limit):
    """Wait for a simulated second of `leader_odom` within the limit of sin(t/2)'s speed."""
    start, errors = time.time(), []

    def error(robot):
        heard = [m for m, at in rig.heard(f'/{robot}/observer/leader_odom', Odometry) if at > start]
        rows = np.array([(stamp_nanoseconds(m) / 1e9, m.twist.twist.linear.x) for m in heard])
        if len(rows) < 30 or not rows[0, 0] < simulator.now - 1 < rows[-1, 0] - 0.8:
            return math.inf
        t, speed = rows[rows[:, 0] > simulator.now - 1].T
        return rms(speed - np.cos(t / 2) / 2)

    def good():
        rig.wait(0.2)
        errors.append(max(map(error, robots)))
        return errors[-1] <= limit

    rig.until(good)
    rig.wait(2)
    print('velocity RMS over the next simulated second', max(map(error, robots)))


def test_half_speed_a_pause_and_a_jump_back(rig):
    team, simulator = chain(3, observer__axes='x'), Simulator(rig)
    rig.team(team, use_sim_time=True)
    rig.until_status('tracking', *team.robots)
    until_tracks(rig, simulator, team.robots, 0.06)

    def pause_while_tracking():
        simulator.paused = False
        rig.until_status('tracking', *team.robots)
        simulator.paused = True
        rig.wait(0.5)  # for the ticks that were under way
        return all(rig.statuses(robot)[-1] == 'tracking' for robot in team.robots)

    rig.until(pause_while_tracking)
    paused_at, before = time.time(), [rig.statuses(robot) for robot in team.robots]
    rig.wait(1.5)
    assert [rig.statuses(robot) for robot in team.robots] == before
    assert rig.heard('/robot3/observer/leader_odom')[-1][1] < paused_at
    simulator.paused = False
    until_tracks(rig, simulator, team.robots, 0.06)

    simulator.listeners.append(lambda now: now > 50 and setattr(simulator, 'now', 3.0))
    rig.until(lambda: rig.statuses('robot3').count('waiting') > before[2].count('waiting'))
    until_tracks(rig, simulator, team.robots, 0.06)


def test_the_turtlebots_one_per_computer_with_a_handover(rig):
    team, simulator = Team.load(ROOT / 'examples/turtlebots.yaml'), Simulator(rig)
    for name, y in (('lead_a', 0.0), ('lead_b', 2.0)):
        out = rig.node.create_publisher(Odometry, f'/{name}/odom', 10)
        simulator.listeners.append(
            lambda t, out=out, y=y: out.publish(pose('Odometry', [math.sin(t / 2), y, 0.0, 0.0], t))
        )
    for robot in team.robots:
        rig.team(team, robot=robot, use_sim_time=True)
    until_tracks(rig, simulator, team.robots, 0.06)
    assert rig.set('tb4', 'leader_topic', '/lead_b/odom').successful
    assert rig.set('tb1', 'leader_topic', '').successful
    rig.until(lambda: rig.heard('/tb1/observer/leader_odom')[-1][0].pose.pose.position.y > 1.99)
    until_tracks(rig, simulator, team.robots, 0.06)
