"""Leaders with a pose, and the stamped outputs."""

import itertools
import math
import sys

import numpy as np
import pytest
from geometry_msgs.msg import Pose, Quaternion
from nav_msgs.msg import Odometry
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import NavSatStatus
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros import InputError, Team
from distdiff_ros.leader_types import POSE_TYPES
from distdiff_ros.pose import read_pose, stamp_nanoseconds

from rig import circle, pose, rms

POSE = {'axes': 'x,y,z,yaw', 'leader_type': 'PoseStamped'}
ORIGIN = [47.3977, 8.5456, 488.0]
METRES_PER_DEGREE_EAST = 75498.3  # at ORIGIN


def cruise(t):
    return [0.5 * (t - 100), 2.0, 1.0, 0.0]


def stamped(sim, topic, kind, seconds):
    """Return the stamps and the messages of the next seconds."""
    sim.until(lambda: sim.heard(topic, kind))
    start = sim.now
    sim.wait(seconds)
    return [(stamp_nanoseconds(m) / 1e9, m) for m, at in sim.heard(topic) if at > start]


def test_every_leader_type_tracks_a_steady_half_metre_a_second(sim):
    def fix(t):
        message = pose('NavSatFix', cruise(t), t, 'gps_antenna', ORIGIN)
        message.longitude = ORIGIN[1] + cruise(t)[0] / METRES_PER_DEGREE_EAST
        return message

    for kind in POSE_TYPES:
        own = {'leader_topic': f'/{kind}', 'leader_type': kind, 'origin': ORIGIN}
        sim.observers(**{kind: own | {'axes': 'x,y,z', 'period': 0.02}})
        make = fix if kind == 'NavSatFix' else lambda t, kind=kind: pose(kind, cruise(t), t)
        sim.publish(f'/{kind}', make, 0.05)
    sim.step = 0.05
    sim.assert_tracks(POSE_TYPES, 0.005, truth=lambda t: 0.5)
    for kind in POSE_TYPES:
        t, x = sim.estimates(kind, sim.now - 2)
        assert abs(x[:, ::2] - [cruise(now)[:3] for now in t]).max() < 0.02, kind


def test_a_chain_behind_a_circling_odometry_leader(sim):
    changes = {
        'robots': 3,
        'topology': 'path',
        'observer': {'axes': 'x,y,z,yaw', 'order': 2, 'derivative_bound': 1, 'period': 0.02},
        'leader': {'topic': '/lead/odom', 'type': 'Odometry'},
    }
    flips = itertools.cycle([1, 1, -1])

    def odometry(t):  # with a quaternion of either sign, and a twist that is nonsense
        message = pose('Odometry', circle(t), t)
        turn, sign = message.pose.pose.orientation, next(flips)
        turn.z, turn.w, message.twist.twist.linear.x = sign * turn.z, sign * turn.w, 99.0
        return message

    sim.step = 0.02
    sim.team(Team.load('cycle', changes))
    sim.publish('/lead/odom', odometry, 0.02)
    sim.until_status('tracking', 'robot3')
    sim.estimates('robot3')
    sim.wait(1)
    odoms = stamped(sim, '/robot3/observer/leader_odom', Odometry, 6.5)  # more than a turn
    t, x = sim.estimates('robot3', odoms[0][0])
    assert len(t) > 300
    assert rms(np.hypot(x[:, 0] - 5e6 - np.cos(t), x[:, 3] - 5e6 - np.sin(t))) < 0.01
    assert rms(np.hypot(x[:, 1] + np.sin(t), x[:, 4] - np.cos(t))) < 0.03
    assert abs(np.diff(x[:, 9])).max() < 0.1  # yaw is continuous
    for _, odom in odoms:
        linear, angular = odom.twist.twist.linear, odom.twist.twist.angular
        assert (linear.x, linear.y, angular.z) == pytest.approx((1, 0, 1), abs=0.03)

    for t, state in stamped(sim, '/robot3/observer/leader_state', MultiDOFJointTrajectory, 0.5):
        (point,) = state.points
        place, q = point.transforms[0].translation, point.transforms[0].rotation
        assert abs(place.x - circle(t)[0]) < 0.01
        assert abs(math.remainder(2 * math.atan2(q.z, q.w) - circle(t)[3], math.tau)) < 0.01
        assert abs(point.velocities[0].linear.y - math.cos(t)) < 0.03
        assert abs(point.accelerations[0].linear.x + math.cos(t)) < 0.2
    assert (state.header.frame_id, state.joint_names) == ('map', ['leader'])


def test_leader_odom_has_its_twist_and_the_twists_covariance_in_the_leaders_frame(sim):
    own = POSE | {'leader_topic': '/pose', 'axes': 'x,y,yaw', 'child_frame_id': 'lead'}
    paper = {'method': 'paper', 'gains': [2.0, 1.1], 'scaled_bound': 1.0}
    sim.observers(a=own | {'derivative_bound': [0.1, 10, 1]}, paper=own | paper)
    north, sim.step = math.pi / 2, 0.05
    sim.publish('/pose', lambda t: pose('PoseStamped', [0.0, 2 * (t - 100), 0.0, north], t), 0.05)
    sim.heard('/a/observer/sigma')
    sim.until_status('tracking', 'a')
    _, odom = stamped(sim, '/a/observer/leader_odom', Odometry, 0.5)[-1]
    (x, vx), (y, vy), (yaw, spin) = np.reshape(sim.heard('/a/observer/sigma')[-1][0].data, (3, 2))
    twist = odom.twist.twist.linear
    assert (twist.x, twist.y, twist.z) == pytest.approx((2, 0, 0), abs=0.01)
    assert read_pose('Odometry', odom).values(['yaw']) == pytest.approx([north])
    assert (odom.header.frame_id, odom.child_frame_id) == ('map', 'lead')
    assert vy > 2 * vx > 0
    for found, sigma in (
        (odom.pose, [x, y, 1e3, 1e3, 1e3, yaw]),
        (odom.twist, [vy, vx, 1e3, 1e3, 1e3, spin]),
    ):
        np.testing.assert_allclose(
            found.covariance, np.diag(sigma).ravel() ** 2, 1e-6, 1e-9 * vy**2
        )

    _, odom = stamped(sim, '/paper/observer/leader_odom', Odometry, 0.05)[-1]
    assert list(odom.pose.covariance) == list(odom.twist.covariance) == [*np.diag([1e6] * 6).flat]


def test_the_twist_of_a_tilted_leader_halves_the_error_and_a_wrong_one_is_named(sim):
    rng = np.random.default_rng(0)

    def velocity(t):
        return np.array([np.cos(2 * t), np.sin(t), 0 * t])

    def odometry(t, in_own_frame=True):
        x, y = np.array([math.sin(2 * t) / 2, -math.cos(t)]) + rng.uniform(-0.01, 0.01, 2)
        message, body = (
            pose('Odometry', [x, y, 0.0, 0.0], t),
            Rotation.from_euler('ZYX', [2, 0.6, 0.5]),
        )
        q, linear = message.pose.pose.orientation, message.twist.twist.linear
        q.x, q.y, q.z, q.w = body.as_quat()
        twist = body.inv().apply(velocity(t)) if in_own_frame else velocity(t)
        linear.x, linear.y, linear.z = twist + rng.uniform(-0.02, 0.02, 3)
        return message

    own = {'axes': 'x,y', 'leader_type': 'Odometry', 'derivative_bound': 2, 'period': 0.05}
    own |= {'leader_topic': '/odom', 'noise_bound': 0.01}
    sim.observers(used=own, unused=own | {'use_twist': False}, wrong=own | {'leader_topic': '/bad'})
    sim.step = 0.05
    sim.publish('/odom', odometry, 0.05)
    sim.publish('/bad', lambda t: odometry(t, in_own_frame=False), 0.05)
    robots = 'used', 'unused', 'wrong'
    sim.until(lambda: all([len(sim.estimates(robot)[0]) for robot in robots]))  # noqa: C419
    sim.wait(3)
    start = sim.now
    sim.wait(7)
    used, unused, wrong = (sim.speed_error([r], start, lambda t: velocity(t)[0]) for r in robots)
    assert used < 0.5 * unused < 0.1
    assert wrong < 1.25 * unused
    sim.until_diagnosed('wrong', 'twist')
    assert sim.next_diagnostic('used').message == 'tracking'


@pytest.mark.parametrize(
    ('kind', 'fields', 'cause'),
    [
        ('PoseStamped', {'pose': Pose(orientation=Quaternion(w=0.0))}, 'zeros'),
        ('NavSatFix', {'status': NavSatStatus(status=NavSatStatus.STATUS_NO_FIX)}, 'no fix'),
        ('NavSatFix', {'latitude': 0.0, 'longitude': 0.0}, 'no fix'),
        ('NavSatFix', {'altitude': math.nan}, 'no altitude'),
    ],
)
def test_a_hidden_body_or_a_lost_fix_is_no_sample(sim, kind, fields, cause):
    hidden = []

    def leader(t):
        message = pose(kind, [0.0] * 4 if hidden else cruise(t), t, origin=ORIGIN)
        for name in fields if hidden else ():
            setattr(message, name, fields[name])
        return message

    sim.observers(
        a={'leader_topic': '/lead', 'leader_type': kind, 'axes': 'x,y,z', 'origin': ORIGIN}
    )
    sim.step = 0.025
    sim.publish('/lead', leader, 0.025)
    sim.assert_tracks(['a'], 0.005, window=0.5, truth=lambda t: 0.5)
    hidden.append(sim.now)
    assert sim.until_status('lost', 'a') < 1
    t, x = sim.estimates('a', hidden[0])
    assert len(t) > 10
    assert abs(x[:, ::2] - [cruise(now)[:3] for now in t]).max() < 0.01  # it coasted
    sim.until_diagnosed('a', '/lead', cause)
    hidden.clear()
    sim.assert_tracks(['a'], 0.005, window=0.5, truth=lambda t: 0.5)


def test_a_fix_is_no_surer_than_its_receiver_states(sim):
    def leader(t):
        fix = pose('NavSatFix', cruise(t), t, origin=ORIGIN)
        fix.position_covariance[::4] = 4.0, 0.25, 9.0
        fix.position_covariance_type = fix.COVARIANCE_TYPE_DIAGONAL_KNOWN
        return fix

    sim.observers(
        a={'leader_topic': '/fix', 'leader_type': 'NavSatFix', 'axes': 'x,y', 'origin': ORIGIN}
    )
    sim.step, sigmas = 0.05, sim.heard('/a/observer/sigma')
    sim.publish('/fix', leader, 0.1)
    sim.until_status('tracking', 'a')
    sim.wait(2)
    x, _, y, _ = sigmas[-1][0].data
    assert x >= 2 > y >= 0.5


def test_stamps_between_the_updates_of_a_simulated_clock_are_no_offset(sim):
    sim.step = 0.1
    sim.observers(a=POSE | {'leader_topic': '/pose'})
    for ahead in 0.004, 0.054:
        sim.publish('/pose', lambda t, d=ahead: pose('PoseStamped', cruise(t + d), t + d), 0.1)
    sim.assert_tracks(['a'], 0.005, truth=lambda t: 0.5)
    t, x = sim.estimates('a', sim.now - 2)
    assert abs(x[:, 0] - cruise(t)[0]).max() < 0.001


def test_two_publishers_on_the_leaders_topic_are_named(sim):
    sim.observers(a=POSE | {'leader_topic': '/pose'})
    sim.publish('/pose', lambda t: pose('PoseStamped', cruise(t), t))
    other = Node('mocap', namespace='lab', context=sim.context)
    second = other.create_publisher(type(pose('PoseStamped', cruise(0), 0)), '/pose', 10)
    sim.every(0.02, lambda: second.publish(pose('PoseStamped', [9.0] * 4, sim.now)))
    sim.until_diagnosed('a', '/pose has 2 publishers', '/lab/mocap', '/rig')
    other.destroy_node()


def test_bad_quaternions_stamps_and_clocks(sim):
    def leader(name, stamp=lambda t: t, yaw=0.0):
        sim.publish(
            f'/{name}',
            lambda t: pose('PoseStamped', [math.sin(t / 2), 0.0, 0.0, yaw], stamp(t)),
            0.02,
        )
        return POSE | {'leader_topic': f'/{name}', 'period': 0.02}

    frozen = []
    nodes = {
        'unset': leader('unset', lambda _: 0),
        'ahead': leader('ahead', lambda t: t + 0.5),
        'hour': leader('hour', lambda t: t + 3600),
        'stuck': leader('stuck', lambda t: frozen[0] if frozen else t),
    }
    nodes['after_stuck'] = POSE | {'neighbors': ['/stuck/observer/output'], 'period': 0.02}
    sim.step = 0.02
    sim.observers(**nodes, nan=leader('nan', yaw=math.nan), late=leader('late', lambda t: t - 2))
    sim.assert_tracks(nodes, 0.03, window=1)
    sim.until_diagnosed('nan', 'waiting', 'no valid quaternion')
    sim.until_diagnosed('late', 'waiting', 'is late', 'use_stamps')
    for name, offset in ('ahead', 0.5), ('hour', 3600):
        values = sim.until_diagnosed(name, 'clock')
        assert float(values[f'/{name} clock offset (s)']) == pytest.approx(offset, abs=0.03)
    frozen.append(sim.now)
    sim.until_status('lost', 'stuck', 'after_stuck')
    sim.until_diagnosed('stuck', 'repeated')


def test_without_tf2_ros_only_tf_is_missed_and_says_what_to_install(sim, monkeypatch):
    monkeypatch.setitem(sys.modules, 'tf2_ros', None)  # importing it now fails
    for name, value in ('leader_frame', 'base'), ('output_frame', 'odom'), ('publish_tf', True):
        with pytest.raises(InputError, match=f'{name}: tf needs tf2_ros.*apt install'):
            sim.observers(a=POSE | {name: value})
    own = POSE | {'leader_topic': '/pose'}
    sim.step = 0.05
    sim.observers(a=own, b=own | {'frame_id': 'odom', 'output_frame': 'odom'})
    sim.publish('/pose', lambda t: pose('PoseStamped', cruise(t), t, '/odom'), 0.05)
    sim.until_diagnosed('a', 'waiting', "'odom', not 'map'", 'tf2_ros', 'apt install')
    sim.until_status('tracking', 'b')
