"""The topics and parameters of the goal and the setpoint, on real nodes with a stepped clock."""

import cmath
import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from rclpy.qos import QoSProfile, qos_profile_sensor_data
from trajectory_msgs.msg import MultiDOFJointTrajectory

from rig import pose

CENTRE, RADIUS, TURN = 5e5 + 4e6j, 2.0, 0.5
ROBOT = {
    'leader_topic': '/pose',
    'leader_type': 'PoseStamped',
    'axes': 'x,y,yaw',
    'period': 0.02,
    'derivative_bound': 1.0,
}
PLACED = ROBOT | {'place': [-1.0, 0.5, 1.5, 0.25], 'place_frame': 'heading'}


def around(t, place=0j):
    """Return where a place is from the centre of the leader's circle."""
    return (place - 1j * RADIUS) * cmath.rect(1, TURN * t)


@pytest.fixture
def sim(sim):
    def leader(t):
        at = CENTRE + around(t)
        return pose('PoseStamped', [at.real, at.imag, 0.0, TURN * t], t)

    sim.step = 0.02
    sim.stop_leader = sim.publish('/pose', leader, 0.02).set
    return sim


def xy(vector):
    return complex(vector.x, vector.y)


def yaw_error(q, yaw):
    return math.remainder(2 * math.atan2(q.z, q.w) - yaw, math.tau)


def setpoints(sim, robot='a'):
    return sim.heard(
        f'/{robot}/observer/setpoint', MultiDOFJointTrajectory, qos_profile_sensor_data
    )


def goals(sim):
    return sim.heard('/a/observer/goal_pose', PoseStamped)


def place_of(message, t):
    """Return a goal as x + iy from the leader, along its heading."""
    at = xy(message.pose.position) - CENTRE - around(t)
    return at * cmath.rect(1, -TURN * t)


@pytest.mark.parametrize('order', [1, 2])
def test_the_three_messages_suit_mavros_and_nav2(sim, order):
    sim.observers(a=PLACED | {'order': order})
    start = CENTRE + around(sim.now, -1 + 0.5j)
    sim.vehicle('a', [start.real, start.imag, 1.5, TURN * sim.now])
    heard = [
        setpoints(sim),  # as MAVROS subscribes
        sim.heard('/a/observer/setpoint_odom', Odometry),
        sim.heard('/a/observer/setpoint_pose', PoseStamped, QoSProfile(depth=1)),  # and nav2
        sim.heard('/a/observer/goal_odom', Odometry),
        goals(sim),
    ]
    sim.until(lambda: all(heard))
    sim.wait(7)
    state, odom, stamped, goal_odom, goal = messages = [history[-1][0] for history in heard]
    for message in messages:
        assert message.header.frame_id == 'map'
        assert message.header.stamp.sec + message.header.stamp.nanosec / 1e9 == sim.now
    (point,), arm = state.points, around(sim.now, -1 + 0.5j)
    assert (point.time_from_start.sec, point.time_from_start.nanosec) == (0, 0)
    at, (velocity,) = point.transforms[0], point.velocities
    assert xy(at.translation) - CENTRE == pytest.approx(arm, abs=0.002)
    assert at.translation.z == pytest.approx(1.5)
    assert abs(yaw_error(at.rotation, TURN * sim.now + 0.25)) < 0.002
    assert xy(velocity.linear) == pytest.approx(1j * TURN * arm, abs=0.01)
    assert velocity.angular.z == pytest.approx(TURN, abs=0.005)
    accelerations = [xy(each.linear) for each in point.accelerations]
    assert accelerations == pytest.approx([-(TURN**2) * arm] * (order - 1), abs=0.03)

    assert odom.pose.pose == stamped.pose and xy(stamped.pose.position) == xy(at.translation)
    assert odom.child_frame_id == 'a/place'
    own = xy(velocity.linear) * cmath.rect(1, -TURN * sim.now - 0.25)
    assert xy(odom.twist.twist.linear) == pytest.approx(own, abs=0.005)
    x, y, z, _, _, yaw = odom.pose.covariance[::7]
    assert 0 < min(x, y, yaw) <= max(x, y, yaw) < 1e-4 and z == 0

    assert goal_odom.pose.pose == goal.pose and goal_odom.child_frame_id == 'a/goal'
    assert xy(goal.pose.position) - CENTRE == pytest.approx(arm, abs=0.002)
    assert xy(goal_odom.twist.twist.linear) == pytest.approx(own, abs=0.005)
    assert list(goal_odom.pose.covariance) == list(odom.pose.covariance)


def test_without_the_leader_the_goal_falls_silent_and_the_setpoint_holds(sim):
    sim.observers(a=PLACED)
    start = [CENTRE.real + 5, CENTRE.imag, 0.0, 1.0]
    sim.vehicle('a', start)
    sim.until(lambda: goals(sim))
    sim.wait(1)
    sim.estimates('a')
    sim.stop_leader()
    sim.until_status('converging', 'a')
    unfit = sim.now
    sim.until_status('lost', 'a')
    assert goals(sim)[-1][1] < unfit < sim.estimates('a')[0][-1]
    sim.wait(2)
    t, values = sim.setpoints('a')
    assert values[0] == pytest.approx(start, abs=0.01, rel=0)
    assert np.diff(t) == pytest.approx(0.02) and t[-1] == sim.now
    assert np.ptp(values[-25:], axis=0).max() < 1e-3 < np.ptp(values[:, 0])
    assert sim.until_diagnosed('a', 'lost')['setpoint'] == 'holding'


def test_a_running_node_gains_changes_and_loses_its_place(sim):
    def advertised():
        topics = '/a/observer/goal_pose', '/a/observer/setpoint', '/distdiff/beacons'
        return [*map(sim.node.count_publishers, topics), sim.node.count_subscribers('/a/odom')]

    sim.observers(a=ROBOT)
    sim.until_status('tracking', 'a')
    assert advertised() == [0] * 4 and not sim.node.count_subscribers('/distdiff/beacons')
    assert sim.set('a', place=[-1, 1], place_frame='heading', place_speed=1).successful
    sim.until(lambda: goals(sim) and advertised() == [1] * 4)
    assert sim.set('a', 'place', [-2.0, 0.0]).successful
    sim.wait(4)
    places = np.array([place_of(*heard) for heard in goals(sim)])
    assert places[[0, -1]] == pytest.approx([-1 + 1j, -2], abs=0.01)
    assert abs(np.diff(places)).max() < 1.1 * 0.02

    assert sim.set('a', 'max_sigma', 1e-9).successful
    sim.until_diagnosed('a', 'no goal', 'max_sigma')
    assert sim.set('a', 'max_sigma', 'auto').successful
    sim.until(lambda: goals(sim)[-1][1] == sim.now)
    assert sim.set('a', 'place', 'none').successful
    sim.until(lambda: advertised() == [0] * 4)


def test_the_setpoints_limits_are_set_while_running(sim):
    sim.observers(a=PLACED)
    x, y = CENTRE.real + 9, CENTRE.imag
    sim.vehicle('a', [x, y, 0.0, 0.0])
    assert sim.set('a', max_speed=0.2, max_acceleration=1, clearance=1).successful
    assert sim.set('a', 'fence', [x - 0.5, x + 9, y - 9, y + 9, 0.0, 2.0]).successful
    sim.wait(12)
    _, values = sim.setpoints('a')
    assert 0.19 < np.linalg.norm(np.diff(values[50:, :3], axis=0), axis=1).max() / 0.02 < 0.201
    assert x - 0.501 < values[:, 0].min() < x - 0.4
    assert sim.set('a', max_speed='none', fence='none').successful
    sim.until(lambda: sim.setpoints('a')[1][-1, 0] < x - 2)


def test_a_refused_change_changes_nothing(sim):
    sim.observers(a=ROBOT | {'axes': 'x,y', 'place': [1.0, 0.0]})
    sim.until(lambda: goals(sim))
    for changes, words in [
        ({'place': [math.nan, 0.0]}, 'place: nan is out of range'),
        ({'place': [0.0, 2.0], 'place_frame': 'heading'}, 'Add yaw to the axes'),
        ({'place_frame': 'path'}, 'Use a negative x'),
        ({'place': [0.0, 2.0], 'place_speed': 0.0}, 'place_speed: must be positive'),
        ({'place': [0.0, 2.0], 'fence': [1.0, -1.0] * 3}, 'inside out'),
        ({'place': [0.0, 2.0], 'pose_topic': '/other'}, 'read-only'),
    ]:
        answer = sim.set('a', **changes)
        assert not answer.successful and words in answer.reason
    sim.wait(1.5)
    message, t = goals(sim)[-1]
    assert xy(message.pose.position) - CENTRE - around(t) == pytest.approx(1, abs=0.005)
    assert list(sim.nodes['a'].get_parameter('place').value) == [1.0, 0.0]


def test_a_long_path_is_thinned_and_keeps_its_ends(sim):
    sim.observers(a=ROBOT | {'place': [-1.0, 0.0], 'place_frame': 'path'})
    sim.stop_leader()
    start = sim.now
    sim.publish('/pose', lambda t: pose('PoseStamped', [8 * (t - start), 3.0, 0, 0], t), 0.02)
    sim.wait(4)
    paths = sim.heard('/a/observer/leader_path', Path)
    sim.until(lambda: paths)
    (path, t), *_ = paths
    xs = [each.pose.position.x for each in path.poses]
    assert len(xs) == 100 and xs[0] < 8 and xs[-1] == pytest.approx(8 * (t - start), abs=0.01)


@pytest.mark.parametrize('frame', ['map', 'a', 'world_1', 'a_longer_name'])
def test_the_path_is_the_track_that_was_seen(sim, frame):
    sim.observers(a=ROBOT | {'place': [-1.0, 0.0], 'place_frame': 'path', 'frame_id': frame})
    sim.stop_leader()
    sim.publish('/pose', lambda t: pose('PoseStamped', [3.0, t, 0.0, math.pi / 2], t, frame), 0.02)
    paths = sim.heard('/a/observer/leader_path', Path)
    sim.until(lambda: len(paths) == 3)
    (_, before), (path, t) = paths[-2], paths[-1]
    assert t - before == pytest.approx(1.0)
    assert path.header.frame_id == frame and all(p.header == path.header for p in path.poses)
    points = np.array([xy(p.pose.position) for p in path.poses])
    assert len(points) >= 20 and points[-1] == pytest.approx(3 + 1j * t, abs=0.005)
    assert np.diff(points[:-1]) == pytest.approx(0.1j, abs=0.002)
    assert max(abs(yaw_error(p.pose.orientation, math.pi / 2)) for p in path.poses) < 0.01


@pytest.mark.needs('tf2_ros')
def test_the_topics_follow_output_frame_and_tf_has_the_place(sim):
    import tf2_ros
    from rclpy.time import Time

    fixed = pose('TransformStamped', [CENTRE.real, CENTRE.imag, 0.0, math.pi / 2], sim.now)
    fixed.child_frame_id = 'odom'
    tf2_ros.StaticTransformBroadcaster(sim.node).sendTransform(fixed)
    tf2_ros.TransformListener(buffer := tf2_ros.Buffer(), sim.node)
    on_track = {'place': [-1.0, 0.0], 'place_frame': 'path'}
    sim.observers(a=ROBOT | on_track | {'output_frame': 'odom', 'publish_tf': True})
    paths = sim.heard('/a/observer/leader_path', Path)
    start = around(sim.now) * -1.3j
    sim.vehicle('a', [start.real, start.imag, 0.0, 0.0], frame='odom')
    sim.until(lambda: setpoints(sim) and paths)
    sim.wait(12)
    (message, t), (path, then) = setpoints(sim)[-1], paths[-1]
    assert message.header.frame_id == path.header.frame_id == 'odom'
    behind = around(t - 1 / (TURN * RADIUS)) * -1j
    assert xy(message.points[0].transforms[0].translation) == pytest.approx(behind, abs=0.01)
    assert xy(message.points[0].velocities[0].linear) == pytest.approx(1j * TURN * behind, abs=0.01)
    assert xy(path.poses[-1].pose.position) == pytest.approx(around(then) * -1j, abs=0.005)
    found = buffer.lookup_transform('odom', 'a/place', Time()).transform.translation
    assert xy(found) == pytest.approx(behind, abs=0.05)
