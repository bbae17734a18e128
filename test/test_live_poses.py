"""Leaders with a pose, and the stamped outputs."""

import itertools
import math
import time

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros import Team
from distdiff_ros._core.pose import heading, stamp_nanoseconds

from rig import circle, pose, rms

POSE = {'axes': 'x,y,z,yaw', 'leader_type': 'PoseStamped'}


def stamped(rig, topic, kind, window):
    recent = [message for message, at in rig.heard(topic, kind) if at > time.time() - window]
    return [(stamp_nanoseconds(message) / 1e9, message) for message in recent]


def test_a_chain_behind_a_circling_odometry_leader(rig):
    changes = {
        'robots': 3,
        'topology': 'path',
        'observer': {'axes': 'x,y,z,yaw', 'order': 2, 'derivative_bound': 1},
        'leader': {'topic': '/lead/odom', 'type': 'Odometry'},
    }
    team, flips = Team.load('cycle', changes), itertools.cycle([1, 1, -1])

    def odometry(t):
        message = pose('Odometry', circle(t), t)
        turn, sign = message.pose.pose.orientation, next(flips)
        turn.z, turn.w, message.twist.twist.linear.x = sign * turn.z, sign * turn.w, 99.0
        return message

    rig.team(team)
    rig.publish('/lead/odom', odometry)

    def errors(robot):
        t, x = rig.estimates(robot, time.time() - 7)  # more than a turn
        if len(t) < 100 or t[-1] - t[0] < 6.5 or np.diff(t).max() > 0.5:
            return [math.inf] * 4
        odom = stamped(rig, f'/{robot}/observer/leader_odom', Odometry, 7)
        twists = [(w.linear.x, w.linear.y, w.angular.z) for w in (m.twist.twist for _, m in odom)]
        assert abs(np.diff(x[:, 9])).max() < 1  # yaw is continuous
        return [
            rms(np.hypot(x[:, 0] - 5e6 - np.cos(t), x[:, 3] - 5e6 - np.sin(t))),
            rms(np.hypot(x[:, 1] + np.sin(t), x[:, 4] - np.cos(t))),
            rms(x[:, 10] - 1),
            abs(np.array(twists or math.inf) - [1, 0, 1]).max(),
        ]

    for robot in team.robots:
        rig.heard(f'/{robot}/observer/leader_odom', Odometry)
    rig.until_status('tracking', *team.robots)
    worst = []

    def good():
        rig.wait(0.5)
        worst[:] = np.max([errors(robot) for robot in team.robots], 0)
        return all(np.array(worst) <= [0.01, 0.03, 0.03, 0.08])

    rig.until(good)
    print('position, velocity, yaw rate, twist', np.array(worst))

    topic = '/robot3/observer/leader_state'
    rig.until(lambda: len(stamped(rig, topic, MultiDOFJointTrajectory, 1)) > 20)
    found = []
    for t, state in stamped(rig, topic, MultiDOFJointTrajectory, 1):
        (point,) = state.points
        turned = math.remainder(heading(point.transforms[0].rotation) - circle(t)[3], math.tau)
        found.append([
            point.transforms[0].translation.x - circle(t)[0],
            turned,
            point.velocities[0].linear.y - math.cos(t),
            point.accelerations[0].linear.x + math.cos(t),
        ])  # fmt: skip
    assert (np.median(np.abs(found), 0) < [0.01, 0.01, 0.03, 0.2]).all()
    assert (state.header.frame_id, state.joint_names) == ('map', ['leader'])


def test_one_robot_alone_gives_the_twist_in_the_leaders_frame(rig):
    rig.observers(a=POSE | {'leader_topic': '/pose', 'child_frame_id': 'lead'})
    start = time.time()
    rig.publish('/pose', lambda t: pose('PoseStamped', [0.0, 2 * (t - start), 0.0, math.pi / 2], t))
    rig.until_status('tracking', 'a')
    rig.until(lambda: rig.heard('/a/observer/leader_odom', Odometry))
    odom, _ = rig.heard('/a/observer/leader_odom')[-1]
    twist = odom.twist.twist.linear
    assert (twist.x, twist.y, twist.z) == pytest.approx((2, 0, 0), abs=0.01)
    assert heading(odom.pose.pose.orientation) == pytest.approx(math.pi / 2)
    assert (odom.header.frame_id, odom.child_frame_id) == ('map', 'lead')


def test_bad_quaternions_stamps_and_clocks(rig):
    def leader(name, stamp=lambda t: t, yaw=0.0):
        rig.publish(
            f'/{name}',
            lambda t: pose('PoseStamped', [math.sin(t / 2), 0.0, 0.0, yaw], stamp(t)),
            0.02,
        )
        return POSE | {'leader_topic': f'/{name}', 'period': 0.02}

    frozen = []
    nodes = {
        'nan': leader('nan', yaw=math.nan),
        'unset': leader('unset', lambda _: 0),
        'ahead': leader('ahead', lambda t: t + 0.05) | {'period': 0.01},
        'behind': leader('behind', lambda t: t - 2),
        'hour': leader('hour', lambda t: t + 3600),
        'stuck': leader('stuck', lambda t: frozen[0] if frozen else t),
    }
    nodes |= {
        f'after_{name}': POSE | {'neighbors': [f'/{name}/observer/output'], 'period': 0.02}
        for name in ('nan', 'stuck')
    }
    rig.observers(**nodes)
    rig.heard('/nan/observer/output')
    rig.until_tracks(nodes, 0.03)
    assert np.isfinite([message.data for message, _ in rig.heard('/nan/observer/output')]).all()
    rig.until_diagnosed('nan', 'no valid quaternion')
    for name, offset in (('ahead', 0.05), ('behind', -2), ('hour', 3600)):
        values = rig.until_diagnosed(name, 'clock offset')
        assert float(values[f'/{name} clock offset (s)']) == pytest.approx(offset, abs=0.04)
    frozen.append(time.time())
    rig.until_status('lost', 'stuck', 'after_stuck')
    rig.until_diagnosed('stuck', 'repeated')
