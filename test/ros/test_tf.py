"""Leaders and outputs in other frames, against the real tf2_ros."""

import math
from contextlib import suppress

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rclpy.time import Time
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros import InputError
from distdiff_ros.pose import read_pose

from rig import pose

with suppress(ImportError):
    import tf2_ros

pytestmark = pytest.mark.needs('tf2_ros')

FRAME = {'leader_frame': 'base_link', 'axes': 'x,y,yaw', 'derivative_bound': 1, 'period': 0.02}
POSES = {'leader_topic': '/pose', 'leader_type': 'PoseStamped', 'axes': 'x,y,yaw', 'period': 0.02}
QUARTER = math.pi / 2


def forwards(t):
    return [0.5 * (t - 100), 0.0, 0.0, 0.0]


def transform(parent, child, values, stamp):
    message = pose('TransformStamped', values, stamp, parent)
    message.child_frame_id = child
    return message


def broadcast(sim, parent, child, place, period=0.02, stamp=lambda t: t):
    """Broadcast `place(stamp)` again and again, until the returned event is set."""
    send = tf2_ros.TransformBroadcaster(sim.node).sendTransform
    return sim.every(
        period, lambda: send(transform(parent, child, place(stamp(sim.now)), stamp(sim.now)))
    )


def fix(sim, parent, child, values):
    broadcaster = tf2_ros.StaticTransformBroadcaster(sim.node)
    broadcaster.sendTransform(transform(parent, child, values, sim.now))


@pytest.fixture
def sim(sim):
    sim.step = 0.02
    return sim


def assert_goes_north(sim, robots='a', x=3.0):
    """Check `forwards` as seen through an odom at (x, 4) that faces north."""
    sim.assert_tracks(robots, 0.005, window=0.5, settle=0.2, truth=lambda t: 0.5, column=3)
    for robot in robots:
        t, found = sim.estimates(robot, sim.now - 0.5)
        truth = [[x, 0, 4 + forwards(now)[0], 0.5, QUARTER, 0] for now in t]
        assert abs(found - truth).max() < 0.01


@pytest.mark.parametrize(
    ('period', 'ahead'),
    [(0.02, 0), (0.1, 0), (0.1, 0.5), (1.0, 0)],
    ids=['50 Hz', '10 Hz', '10 Hz and dated ahead', '1 Hz'],
)
def test_a_step_in_map_to_odom_is_a_jump_and_no_velocity(sim, period, ahead):
    odom = [3.0, 4.0, 0.0, QUARTER]
    sim.observers(a=FRAME, b=POSES | {'derivative_bound': 1})
    broadcast(sim, 'map', 'odom', lambda t: odom, period, lambda t: t + ahead)
    broadcast(sim, 'odom', 'base_link', forwards)
    sim.publish('/pose', lambda t: pose('PoseStamped', forwards(t), t, 'odom'), 0.02)
    assert_goes_north(sim, 'ab')
    start = sim.now
    for step in 0.1, 1.0:
        odom[0] += step
        sim.wait(period + ahead + 0.2)
        assert_goes_north(sim, 'ab', odom[0])
    for robot in 'ab':
        t, found = sim.estimates(robot, start)
        assert np.diff([start, *t]).max() < 0.03
        assert abs(found[:, [1, 3]] - [0, 0.5]).max() < 0.02
        assert sim.until_diagnosed(robot)['jumps'] == '2'


@pytest.mark.parametrize('frame', ['camera', 'odom'])
@pytest.mark.parametrize(('pose_age', 'tf_age'), [(0.1, 0), (0, 0.1)], ids=['after', 'before'])
def test_a_pose_is_transformed_at_its_stamp_whenever_it_comes(sim, frame, pose_age, tf_age):
    def seen(t):  # from a frame that itself moves north at 2 m/s
        return pose('PoseStamped', [-1.5 * (t - 100), 0.0, 0.0, 0.0], t, frame)

    sim.observers(a=POSES)
    moving = lambda t: [3.0, 4 + 2 * (t - 100), 0.0, QUARTER]  # noqa: E731
    broadcast(sim, 'map', frame, moving, 0.04, lambda t: t - tf_age)
    sim.publish('/pose', lambda t: seen(t - pose_age), 0.02)
    sim.wait(2)
    assert_goes_north(sim)
    before = sim.until_diagnosed('a')['/pose dropped samples']
    sim.wait(1.1)
    assert sim.until_diagnosed('a')['/pose dropped samples'] == before


def test_the_twist_is_turned_with_its_pose(sim):
    def odometry(t):
        message = pose('Odometry', [math.sin(t), 0.0, 0.0, 0.0], t, 'odom')
        message.twist.twist.linear.x = math.cos(t)
        return message

    sim.observers(a=POSES | {'leader_type': 'Odometry', 'derivative_bound': 1})
    fix(sim, 'map', 'odom', [3.0, 4.0, 0.0, QUARTER])
    sim.publish('/pose', odometry, 0.02)
    sim.assert_tracks(['a'], 0.02, window=3, truth=np.cos, column=3)
    sim.until_diagnosed('a')
    assert sim.diagnostic('a').message == 'tracking'


def test_a_missing_transform_names_both_frames_and_mends_when_it_comes(sim):
    sim.observers(a=POSES, b=FRAME, c=POSES | {'frame_id': 'odom', 'output_frame': 'own'})
    sim.publish('/pose', lambda t: pose('PoseStamped', forwards(t), t, 'odom'), 0.02)
    broadcast(sim, 'odom', 'base_link', forwards)
    sim.heard('/c/observer/leader_odom', Odometry)
    sim.until_diagnosed('a', "'odom' to 'map'")
    sim.until_diagnosed('b', "'base_link' to 'map'")
    sim.until_diagnosed('c', 'tracking', "'odom' to 'own'")
    assert not sim.heard('/c/observer/leader_odom')
    stop = broadcast(sim, 'map', 'odom', lambda t: [3.0, 4.0, 0.0, QUARTER], 0.1)
    broadcast(sim, 'map', 'own', lambda t: [0.0] * 4, 0.1)
    assert_goes_north(sim)
    sim.until_status('tracking', 'b')
    assert sim.heard('/c/observer/leader_odom')
    stop.set()  # the localiser dies, while odometry goes on
    assert 2 < sim.until_status('lost', 'a', 'b') < 3.5
    sim.until_diagnosed('a', "'odom' to 'map' at the time needed")
    sim.until_diagnosed('b', "'base_link' to 'map' is no longer renewed")
    sim.until_diagnosed('c', "'odom' to 'own' at the time needed")


@pytest.mark.parametrize('fault', ['odom', 'base_link', 'time goes back'])
def test_tf_recovers_from_a_stamp_in_the_future_and_from_a_reset(sim, fault):
    sim.observers(a=FRAME | {'leader_frame': 'marker'})
    fix(sim, 'base_link', 'marker', [0.0] * 4)  # sent only once, so it must outlast the reset
    broadcast(sim, 'map', 'odom', lambda t: [3.0, 4.0, 0.0, QUARTER], 0.1)
    broadcast(sim, 'odom', 'base_link', forwards)
    send = tf2_ros.TransformBroadcaster(sim.node).sendTransform
    assert_goes_north(sim)
    if fault == 'time goes back':
        sim.jump(50)
        sim.heard('/a/observer/estimate').clear()
    else:
        send(transform('map' if fault == 'odom' else 'odom', fault, [0.0] * 4, sim.now + 3600))
        for stamp, x in (-5, 0.0), (2**31 - 1, 0.0), (sim.now, math.inf), (sim.now, math.nan):
            send(transform('odom', 'base_link', [x, 0.0, 0.0, 0.0], stamp))
    sim.wait(1)
    assert_goes_north(sim)


def test_transforms_from_before_a_short_reset_are_never_used_after_it(sim):
    """tf keeps ten seconds, so it could answer for the new run's poses from the old run."""
    sim.observers(a=POSES | {'derivative_bound': 1})
    old_run = broadcast(sim, 'map', 'odom', lambda t: [3.0, 4.0, 0.0, QUARTER], 0.5)
    sim.publish('/pose', lambda t: pose('PoseStamped', forwards(t), t, 'odom'), 0.02)
    assert_goes_north(sim)
    sim.wait(106.4 - sim.now)
    old_run.set()
    sim.jump(102.02)
    sim.heard('/a/observer/estimate').clear()
    broadcast(sim, 'map', 'odom', lambda t: [8.0, 4.0, 0.0, QUARTER], 0.5)  # after the first poses
    sim.wait(1)
    assert_goes_north(sim, x=8.0)
    assert sim.estimates('a')[1][:, 0] == pytest.approx(8.0, abs=0.01)


@pytest.mark.parametrize('link', [('base_link', 'wheel'), ('earth', 'map')], ids=['below', 'above'])
def test_a_frame_outside_the_chain_never_resets_tf(sim, link):
    sim.observers(a=FRAME)
    broadcast(sim, 'map', 'odom', lambda t: [3.0, 4.0, 0.0, QUARTER], 0.1)
    broadcast(sim, 'odom', 'base_link', forwards)
    for behind in 0, 0.3:  # two robots, whose clocks differ
        broadcast(sim, *link, lambda t: [0.0] * 4, stamp=lambda t, behind=behind: t - behind)
    assert_goes_north(sim)


def test_a_tilted_output_frame_keeps_the_unknown_z_out_of_x_and_y(sim):
    sim.observers(a=POSES | {'axes': 'x,y', 'output_frame': 'tilted'})
    tilt = transform('map', 'tilted', [0.0] * 4, sim.now)
    tilt.transform.rotation.x = tilt.transform.rotation.y = math.radians(0.5) / 2
    tf2_ros.StaticTransformBroadcaster(sim.node).sendTransform(tilt)
    sim.publish('/pose', lambda t: pose('PoseStamped', forwards(t), t), 0.02)
    odoms, sigmas = sim.heard('/a/observer/leader_odom', Odometry), sim.heard('/a/observer/sigma')
    sim.until(lambda: odoms and sigmas)
    sim.wait(0.5)
    odom, (x, vx, y, vy) = odoms[-1][0], sigmas[-1][0].data
    for found, known in (odom.pose.covariance, [x, y]), (odom.twist.covariance, [vx, vy]):
        np.testing.assert_allclose(np.sqrt(found[::7]), [*known, 1e3, 1e3, 1e3, 1e3], 1e-3)
        assert np.linalg.eigvalsh(found.reshape(6, 6)).min() > 0


def test_a_static_frame_is_a_leader_at_rest(sim):
    sim.observers(a=FRAME)
    fix(sim, 'map', 'base_link', [3.0, 4.0, 0.0, 1.0])
    sim.assert_tracks(['a'], 1e-6, window=1, truth=lambda t: 0)
    assert sim.estimates('a')[1][-1, ::2] == pytest.approx([3, 4, 1])


@pytest.mark.parametrize('axes', ['x,y,yaw', 'x,y'])
def test_output_frame_turns_pose_velocity_acceleration_and_covariance(sim, axes):
    def leader(t):
        return pose('PoseStamped', [(t - 100) ** 2 / 2, 0.0, 0.0, 0.0], t)

    bounds = [10, 0.1, 1][: len(axes.split(','))]
    own = {'axes': axes, 'order': 2, 'derivative_bound': bounds, 'output_frame': 'r/odom'}
    sim.observers(a=POSES | own)
    broadcast(sim, 'map', 'r/odom', lambda t: [3.0, 4.0, 0.0, QUARTER], 1.0)
    sim.publish('/pose', leader, 0.05)
    topics = {'leader_odom': Odometry, 'leader_state': MultiDOFJointTrajectory}
    heard = [sim.heard(f'/a/observer/{topic}', kind) for topic, kind in topics.items()]
    heard.append(sim.heard('/a/observer/sigma'))
    sim.until(lambda: all(heard))
    sim.wait(2)
    odom, state, sigma = (history[-1][0] for history in heard)
    t, (point,), variance = sim.now - 100, state.points, np.reshape(sigma.data, (-1, 3)) ** 2
    assert odom.header.frame_id == state.header.frame_id == 'r/odom'
    # The leader goes east, which is to the right in a frame that faces north.
    found = read_pose('Odometry', odom)
    assert found.position == pytest.approx((-4, 3 - t**2 / 2, 0), abs=0.01)
    assert found.values(['yaw']) == pytest.approx([-QUARTER if 'yaw' in axes else 0])
    assert found.rates(['x', 'y']) == pytest.approx([0, -t], abs=0.01)
    velocity, acceleration = point.velocities[0].linear, point.accelerations[0].linear
    assert point.transforms[0].translation.y == found.position[1]
    assert (velocity.x, velocity.y) == pytest.approx((0, -t), abs=0.01)
    assert (acceleration.x, acceleration.y) == pytest.approx((0, -1), abs=0.15)
    assert variance[0, 1] > 4 * variance[1, 1]
    np.testing.assert_allclose(odom.pose.covariance[[7, 0, 14]], [*variance[:2, 0], 1e6], 1e-6)
    along_and_across = odom.twist.covariance[[0, 7] if 'yaw' in axes else [7, 0]]
    np.testing.assert_allclose(along_and_across, variance[:2, 1], 1e-6)


def test_publish_tf_broadcasts_the_estimate_while_there_is_one(sim):
    buffer = tf2_ros.Buffer()
    listener = tf2_ros.TransformListener(buffer, sim.node)
    sim.observers(a=POSES | {'publish_tf': True})
    stop = sim.publish('/pose', lambda t: pose('PoseStamped', [forwards(t)[0], 2.0, 0.0, 1.0], t))
    sim.until_status('tracking', 'a')
    sim.until(lambda: buffer.can_transform('map', 'a/leader', Time()))
    stop.set()
    silent = sim.now
    sim.until_status('lost', 'a')
    lost = sim.now
    sim.wait(0.5)
    found = buffer.lookup_transform('map', 'a/leader', Time())
    stamp = Time.from_msg(found.header.stamp).nanoseconds / 1e9
    assert silent < stamp < lost
    values = read_pose('TransformStamped', found).values(['x', 'y', 'yaw'])
    assert values == pytest.approx([forwards(stamp)[0], 2, 1], abs=0.001)
    listener.unregister()


def test_the_estimate_may_not_take_the_leaders_own_frame(sim):
    with pytest.raises(InputError, match=r"'a/leader'.*child_frame_id"):
        sim.observers(a=FRAME | {'leader_frame': 'a/leader', 'publish_tf': True})


def test_a_process_tracks_a_frame_on_the_wall_clock_and_ends_cleanly(rig):
    start = rig.now
    child = rig.observers(a=FRAME | {'output_frame': 'odom', 'publish_tf': True})
    broadcast(rig, 'map', 'odom', lambda t: [3.0, 4.0, 0.0, QUARTER], 0.1)
    broadcast(rig, 'odom', 'base_link', lambda t: [0.5 * (t - start), 0.0, 0.0, 0.0])
    rig.assert_tracks(['a'], 0.02, truth=lambda t: 0.5, column=3)
    child.terminate()
    assert child.wait(rig.patience) == 0
    assert 'Traceback' not in rig.log(child)


def test_a_node_that_needs_no_tf_does_not_listen_to_it(sim):
    sim.observers(a=POSES)
    sim.publish('/pose', lambda t: pose('PoseStamped', forwards(t), t), 0.02)
    sim.until_status('tracking', 'a')
    assert not [s for s in sim.nodes['a'].subscriptions if s.topic_name.startswith('/tf')]


def test_what_a_pose_says_of_itself_counts_through_tf(sim):
    def leader(t):
        message = pose('PoseWithCovarianceStamped', forwards(t), t, 'odom')
        message.pose.covariance[::7] = 4.0, 0.01, 0.01, 0.01, 0.01, 0.01
        return message

    sim.observers(a=POSES | {'leader_type': 'PoseWithCovarianceStamped'})
    fix(sim, 'map', 'odom', [3.0, 4.0, 0.0, QUARTER])
    sim.publish('/pose', leader, 0.02)
    sigmas = sim.heard('/a/observer/sigma')
    sim.until_status('tracking', 'a')
    sim.wait(1)
    x, _, y, *_ = sigmas[-1][0].data
    assert y >= 2 > x >= 0.1  # odom's x is the map's y
