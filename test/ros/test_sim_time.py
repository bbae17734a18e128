"""`use_sim_time`, and the TurtleBot example that starts under it."""

import math
import time
from functools import partial

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64

from distdiff_ros import Team
from distdiff_ros.pose import stamp_nanoseconds

from rig import ROOT, Rig, pose, rms
from teams import chain


def test_a_pause_and_a_jump_back(sim):
    robots = chain(3).robots
    sim.team(chain(3))
    sim.assert_tracks(robots, 0.005, window=1)

    statuses, estimates = sim.statuses('robot3'), len(sim.estimates('robot3')[0])
    end = time.monotonic() + sim.patience
    while '/clock stands still' not in getattr(sim.diagnostic('robot3'), 'message', ''):
        assert time.monotonic() < end
        sim.executor.spin_once(0.1)
    assert sim.statuses('robot3') == statuses and len(sim.estimates('robot3')[0]) == estimates
    sim.assert_tracks(robots, 0.005, window=1, settle=0)
    assert sim.statuses('robot3') == statuses

    sim.jump(3.0)
    sim.wait(0.05)
    assert 'waiting' in sim.statuses('robot3')[len(statuses) :]
    for _, history in sim.taps.values():
        while len(history) > 1:
            history.popleft()
    sim.assert_tracks(robots, 0.005, window=1)


@pytest.mark.parametrize('step', [0.02, 0.01, 0.003])
def test_a_clock_faster_than_the_period_adds_no_error(sim, step):
    team, sim.step = chain(3, observer__period=0.02, leader={'topic': '/cruise'}), step
    sim.team(team)
    sim.publish('/cruise', lambda t: Float64(data=t / 2), period=0.02)
    sim.assert_tracks(team.robots, 1e-6, window=0.5, truth=lambda _: 0.5)
    t, x = sim.estimates('robot3', sim.now - 0.5)
    assert abs(x[:, 0] - t / 2).max() < 1e-6


def test_the_turtlebots_one_per_process_with_a_handover(sim):
    team, sim.step = Team.load(ROOT / 'examples/turtlebots.yaml'), 0.02
    for name, y in (('lead_a', 0.0), ('lead_b', 2.0)):
        sim.publish(
            f'/{name}/odom', lambda t, y=y: pose('Odometry', [math.sin(t / 2), y, 0.0, 0.0], t)
        )
    topics = [f'/{robot}/observer/leader_odom' for robot in team.robots]

    def has_stepped(robot, topic):
        heard = sim.heard(topic, Odometry)
        if heard and sim.statuses(robot)[-1:] in (['converging'], ['tracking']):
            return stamp_nanoseconds(heard[-1][0]) >= round(sim.now * 1e9)
        time.sleep(sim.step)  # with no estimate a process shows no ticks, so the wall sets the pace
        return True

    def check(y):
        sim.wait(1.5)
        for topic in topics:
            odom = [message for message, _ in sim.heard(topic)][-25:]
            t = np.array([stamp_nanoseconds(message) / 1e9 for message in odom])
            assert rms([m.twist.twist.linear.x for m in odom] - np.cos(t / 2) / 2) < 0.02
            assert odom[-1].pose.pose.position.y == pytest.approx(y, abs=0.01)

    for robot in team.robots:
        Rig.team(sim, team, robot=robot, use_sim_time=True)
    sim.outside = [partial(has_stepped, *pair) for pair in zip(team.robots, topics, strict=True)]
    sim.until(lambda: all(sim.heard(topic, Odometry) for topic in topics), Rig.patience)
    sim.until_status('tracking', *team.robots)
    check(y=0)
    assert sim.set('tb4', 'leader_topic', '/lead_b/odom').successful
    assert sim.set('tb1', 'leader_topic', '').successful
    sim.until(lambda: sim.heard(topics[0])[-1][0].pose.pose.position.y > 1)
    sim.until_status('tracking', *team.robots)
    check(y=2)
