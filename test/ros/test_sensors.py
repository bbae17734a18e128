"""Faults of real localisation, on real nodes: a listener, and a robot behind it."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped

from rig import output, pose

FAULT = 103.0  # when each begins
ROBOTS = ('near', 'far')


def truth(t):
    """Return x and yaw, which both grow by 0.5 a second."""
    return [3 + (t - 100) / 2, 0.0, 0.0, (t - 100) / 2]


def true_pose(t, stamp=None):
    return pose('PoseStamped', truth(t), t if stamp is None else stamp)


def start(sim, spoilt, seconds=math.inf, period=0.02):
    """Track a good leader, which sends `spoilt(t)`, or with None nothing, during the fault."""
    common = {'axes': 'x,yaw', 'period': 0.02, 'derivative_bound': 3.0}
    near = {'leader_topic': '/pose', 'leader_type': 'PoseStamped'}
    sim.observers(near=common | near, far=common | {'neighbors': [output('near')]})
    sim.step, publisher = 0.02, sim.node.create_publisher(PoseStamped, '/pose', 10)

    def send():
        message = (spoilt if FAULT <= sim.now < FAULT + seconds else true_pose)(sim.now)
        if message:
            publisher.publish(message)

    sim.every(period, send)
    for robot in ROBOTS:
        sim.estimates(robot), sim.statuses(robot), sim.diagnostic(robot)
    sim.wait(FAULT - sim.now - 0.02)
    assert sim.statuses('far')[-1] == 'tracking'


def peak(sim):
    """Return the largest error of a rate that was published since the fault began."""
    return max(abs(sim.estimates(robot, FAULT)[1][:, [1, 3]] - 0.5).max() for robot in ROBOTS)


def position_error(sim):
    return sim.estimates('far')[1][-1, 0] - truth(sim.now)[0]


def test_a_jump_keeps_the_velocity_and_is_reported(sim):
    start(sim, lambda t: pose('PoseStamped', np.add(truth(t), [1, 0, 0, 0]).tolist(), t))
    sim.until_diagnosed('near', 'jump')
    sim.wait(1)
    assert peak(sim) < 0.1 and position_error(sim) == pytest.approx(1, abs=0.01)
    assert sim.statuses('far')[-2:] == ['converging', 'tracking']


@pytest.mark.parametrize(
    'spoil',
    [lambda _: [0.0] * 4, lambda values: [*values[:3], values[3] + math.pi]],
    ids=['zeros', 'a flipped yaw'],
)
def test_bad_poses_that_come_and_go(sim, spoil):
    def spoilt(t):
        return true_pose(t) if t // 0.12 % 2 else pose('PoseStamped', spoil(truth(t)), t)

    start(sim, spoilt, 1.5)
    sim.wait(2.5)
    assert peak(sim) < 0.6 and abs(position_error(sim)) < 0.01
    assert sim.statuses('far')[-1] == 'tracking'


def test_an_occluded_body_is_no_sample(sim):
    def zeros(t):
        message = pose('PoseStamped', [0.0] * 4, t)
        message.pose.orientation.w = 0.0
        return message

    start(sim, zeros)
    assert sim.until_status('lost', *ROBOTS) < 1.5
    t, x = sim.estimates('far', FAULT)
    assert abs(x[:, 0] - truth(t)[0]).max() < 0.01  # it coasts


def test_a_pose_that_freezes_with_new_stamps_is_as_silence(sim):
    start(sim, lambda t: true_pose(FAULT - 0.02, t), 0.25)
    sim.wait(1.5)
    assert peak(sim) < 0.1 and abs(position_error(sim)) < 0.01
    assert sim.statuses('far')[-1] == 'tracking'


@pytest.mark.parametrize(
    'stamp', [lambda t: t - 0.06, lambda t: t - 0.01 * (t - FAULT)], ids=['step back', 'drift']
)
def test_stamps_that_go_wrong(sim, stamp):
    start(sim, lambda t: true_pose(t, stamp(t)))
    sim.wait(2)
    assert peak(sim) < 0.3 and abs(position_error(sim)) < 0.05
    assert sim.statuses('far')[-1] == 'tracking'


def test_a_pose_a_second_and_none_at_rest(sim):
    sim.jump(94.0)
    start(sim, lambda _: None, period=1.0)
    changes = sim.heard('/far/observer/status')
    assert changes[-1][1] < FAULT - 3  # it has been `tracking` throughout
    sim.until(lambda: sim.statuses('far')[-1] != 'tracking')
    assert sim.now < FAULT + 0.8  # the last pose came a second before the fault
    sim.until_status('lost', *ROBOTS)
