"""The robot's own pose and the beacons, on real nodes with a stepped clock."""

import math
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.qos import ReliabilityPolicy
from std_msgs.msg import Float64MultiArray

from distdiff_ros import InputError
from distdiff_ros.leader_types import LEADER_TYPES, POSE_TYPES

from rig import output, pose

BEACONS, ORIGIN = '/distdiff/beacons', [47.0, 8.0, 400.0]
ROBOT = {
    'leader_topic': '/lead',
    'leader_type': 'PoseStamped',
    'axes': 'x,y',
    'period': 0.02,
    'place': [-2.0, 0.0],
}
START = [3.0, 4.0, 0.5, 1.0]


@pytest.fixture
def sim(sim):
    sim.step = 0.02
    # It creeps, since a value that never changes is trusted only after some seconds.
    sim.publish('/lead', lambda t: pose('PoseStamped', [10 + t / 1e6, 10, 0, 0], t), 0.02)
    return sim


def broadcast_odom(sim, name='odom'):
    """Put that frame at (5, 5), facing north, until the returned event is set."""
    import tf2_ros

    def send():
        message = pose('TransformStamped', [5.0, 5.0, 0.0, math.pi / 2], sim.now)
        message.child_frame_id = name
        broadcaster.sendTransform(message)

    broadcaster = tf2_ros.TransformBroadcaster(sim.node)
    return sim.every(0.02, send)


def test_the_setpoint_starts_at_a_pose_of_any_type(sim):
    for kind in POSE_TYPES:
        sim.observers(**{kind: ROBOT | {'pose_type': kind, 'pose_topic': 'me', 'origin': ORIGIN}})
        sim.vehicle(kind, START, kind, topic='me', origin=ORIGIN)
    sim.wait(1)
    for kind in POSE_TYPES:
        *position, yaw = sim.setpoints(kind)[1][0]
        assert position == pytest.approx(START[:3], abs=0.01)
        assert yaw == pytest.approx(START[3] if LEADER_TYPES[kind].orientation else 0, abs=0.02)


def test_without_a_usable_pose_there_is_only_the_goal_and_the_cause(sim):
    causes = {
        'absent': ['pose_topic'],
        'typed': ['/typed/odom has geometry_msgs/msg/PoseStamped, not Odometry', 'pose_type'],
        'framed': ['/framed/odom', "'odom'", "'map'"],
        'nameless': ['/nameless/odom names no frame'],
        'wild': ['pose'],
    }
    sim.vehicle('typed', START, 'PoseStamped')
    sim.observers(**dict.fromkeys(causes, ROBOT))
    sim.vehicle('framed', START, frame='odom')
    sim.vehicle('nameless', START, frame='')
    sim.vehicle('wild', [math.nan, math.inf, 0.0, 0.0])
    for robot, words in causes.items():
        goals, _ = sim.heard(f'/{robot}/observer/goal_pose', PoseStamped), sim.setpoints(robot)
        assert sim.until_diagnosed(robot, 'tracking', *words)['setpoint'] == 'none'
        sim.wait(0.2)
        assert goals and not len(sim.setpoints(robot)[0])


def test_a_robot_that_wants_no_setpoint_has_no_warning_and_no_beacons(sim):
    sim.observers(a=ROBOT | {'pose_topic': 'none'})
    sim.until(lambda: sim.heard('/a/observer/goal_pose', PoseStamped))
    assert sim.next_diagnostic('a').message == 'tracking'
    assert sim.node.count_publishers(BEACONS) == sim.node.count_subscribers(BEACONS) == 0
    with pytest.raises(InputError, match=r'pose_topic: .* is not a topic name'):
        sim.observers(b=ROBOT | {'pose_topic': 'my pose'})


@pytest.mark.needs('tf2_ros')
def test_a_pose_in_odom_is_transformed_and_a_blank_one_moves_nothing(sim):
    sim.observers(a=ROBOT | {'leader_topic': ''})
    broadcast_odom(sim)
    values = [3.0, 0.0, 0.0, 0.0]
    sim.publish('/a/odom', lambda t: pose('Odometry', values, t, 'odom'), 0.02)
    sim.until(lambda: len(sim.setpoints('a')[0]))
    values[0] = 0.0
    sim.wait(3)
    assert abs(sim.setpoints('a')[1] - [5, 8, 0, math.pi / 2]).max() < 1e-6
    sim.until_diagnosed('a', '/a/odom', 'zero')


@pytest.mark.needs('tf2_ros')
def test_when_tf_loses_the_output_frame_the_setpoint_holds_and_never_pauses(sim):
    sim.observers(a=ROBOT | {'output_frame': 'lab'})
    sim.publish('/a/odom', lambda t: pose('Odometry', [8.0, 9.9, 0.0, 0.0], t), 0.02)
    goals, _ = sim.heard('/a/observer/goal_pose', PoseStamped), sim.setpoints('a')
    sim.until_diagnosed('a', 'tracking', "'map' to 'lab'")
    assert not goals and not len(sim.setpoints('a')[0])
    stop = broadcast_odom(sim, 'lab')
    sim.wait(3)
    stop.set()
    sim.wait(4)
    assert sim.until_diagnosed('a', 'the setpoint holds', "'lab'")['setpoint'] == 'holding'
    t, values = sim.setpoints('a')
    assert np.diff(t) == pytest.approx(0.02) and t[-1] == sim.now > goals[-1][1] + 2
    assert abs(values[:, :2] - [5, -3]).max() < 0.11  # between the robot and its goal


@pytest.mark.parametrize('offset', [-30, 30])
def test_without_use_stamps_a_sensors_clock_does_not_matter(sim, offset):
    sim.observers(a=ROBOT | {'use_stamps': False, 'leader_topic': '/off'})
    sim.publish('/off', lambda t: pose('PoseStamped', [t / 10, 4.0, 0, 0], t + offset), 0.02)
    sim.publish('/a/odom', lambda t: pose('Odometry', [t / 10 - 2, 4.0, 0, 0], t + offset), 0.02)
    sim.setpoints('a')
    sim.wait(4)
    assert sim.setpoints('a')[1][-1, 0] == pytest.approx(sim.now / 10 - 2, abs=0.01)
    assert sim.next_diagnostic('a').message == 'tracking'


def test_two_robots_swap_sides_and_keep_their_clearance_by_beacons(sim):
    sim.observers(a=ROBOT | {'place': [-2.0, 1.0]}, b=ROBOT | {'place': [-2.0, -1.0]})
    sim.vehicle('a', [8.0, 9.0, 0.0, 0.0])
    sim.vehicle('b', [8.0, 11.0, 0.0, 0.0])
    babble = sim.node.create_publisher(Float64MultiArray, BEACONS, 10)
    sim.every(0.1, lambda: babble.publish(Float64MultiArray(data=[math.nan] * int(sim.now % 30))))
    sim.wait(12)
    a, b = (sim.setpoints(robot)[1][-550:, :2] for robot in 'ab')
    assert np.linalg.norm(a - b, axis=1).min() >= 0.4  # the default clearance
    assert [*a[-1], *b[-1]] == pytest.approx([8, 11, 8, 9], abs=0.01)
    ours = [i for i in sim.node.get_publishers_info_by_topic(BEACONS) if i.node_name != 'rig']
    assert [i.qos_profile.reliability for i in ours] == [ReliabilityPolicy.BEST_EFFORT] * 2


def test_robots_that_start_on_one_spot_get_no_setpoint_and_name_the_frame(sim):
    sim.observers(a=ROBOT, b=ROBOT | {'place': [2.0, 0.0]})
    for robot in 'ab':
        sim.vehicle(robot, [0.01, 0.0, 0.0, 0.0])
    sim.until_diagnosed('a', "'map'", '/b')
    diagnosed = sim.now
    sim.wait(1)
    for t, values in map(sim.setpoints, 'ab'):  # it holds while the other may be its own last run
        assert all(t <= diagnosed) and all(abs(x - 0.01) < 1e-6 for x, *_ in values)


def test_only_a_neighbour_with_a_place_and_no_beacon_is_warned_of(sim):
    others = {'mute': [2.0, 0.0], 'good': [0.0, 2.0], 'relay': 'none'}
    sim.observers(**{name: ROBOT | {'place': place} for name, place in others.items()})
    sim.observers(a=ROBOT | {'neighbors': list(map(output, others))})
    sim.vehicle('a', [8.0, 10.0, 0.0, 0.0])
    sim.vehicle('good', [10.0, 12.0, 0.0, 0.0])
    sim.until_diagnosed('a', f'{output("mute")} has a place but sends no beacon')
    sim.wait(2)
    assert sim.next_diagnostic('a').message.count('no beacon') == 1
    sim.vehicle('mute', [12.0, 10.0, 0.0, 0.0])
    sim.wait(2)
    assert sim.next_diagnostic('a').message == 'tracking'


def test_a_slow_simulation_misses_no_beacons(sim):
    sim.observers(a=ROBOT | {'neighbors': [output('b')]}, b=ROBOT | {'place': [2.0, 0.0]})
    sim.vehicle('a', [8.0, 10.0, 0.0, 0.0])
    sim.vehicle('b', [12.0, 10.0, 0.0, 0.0])
    sim.wait(5)
    reports = sim.heard('/diagnostics', DiagnosticArray)
    for _ in range(12):  # five reports, one for each of the wall's seconds, within 0.25 s
        time.sleep(0.4)
        sim.wait(sim.step)
    assert {message.status[0].message for message, _ in reports} == {'tracking'}
