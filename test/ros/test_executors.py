"""ObserverNode in a user's executor, and the bytes that it reads and writes itself."""

import math
import struct
import threading

import pytest
from rclpy import executors
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64, Float64MultiArray, MultiArrayDimension

from distdiff_ros.node import ObserverNode
from distdiff_ros.pose import read_pose
from distdiff_ros.ros import packing

from rig import HEARS, output, pose


def executor_class(name):
    if name == 'EventsExecutor':
        return pytest.importorskip('rclpy.experimental', reason='needs Jazzy').EventsExecutor
    return getattr(executors, name)


@pytest.mark.parametrize(
    'name', ['SingleThreadedExecutor', 'MultiThreadedExecutor', 'EventsExecutor']
)
def test_any_executor_from_start_to_teardown(rig, name):
    executor = executor_class(name)(context=rig.context)
    links = {'a': HEARS, 'b': {'neighbors': [output('a')]}}
    a, b = (
        ObserverNode(own | {'derivative_bound': 0.25}, namespace=robot, context=rig.context)
        for robot, own in links.items()
    )
    executor.add_node(a)
    executor.add_node(b)
    stop = threading.Event()

    def spin():  # on the wheels EventsExecutor.spin() runs no callback, whatever the node
        while not stop.is_set():
            executor.spin_once(0.1)

    thread = threading.Thread(target=spin)
    thread.start()
    try:
        rig.sine(period=0.02)
        rig.assert_tracks('ab', 0.025, window=1)
        assert rig.set('b', neighbors=[''], leader_topic='/leader/output').successful
        rig.until(lambda: rig.until_diagnosed('b', 'tracking')['hops'] == '1')
    finally:
        stop.set()
        thread.join()
        executor.shutdown()
        a.destroy_node()
        b.destroy_node()
    assert rig.statuses('a')[-1] == rig.statuses('b')[-1] == 'lost'


def test_a_node_is_destroyed_while_other_threads_tick(rig):
    node = ObserverNode(HEARS | {'derivative_bound': 1}, namespace='a', context=rig.context)
    (timer,), stop = node.timers, threading.Event()

    def tick():
        while not stop.wait(0.001):
            timer.callback()

    thread = threading.Thread(target=tick)
    thread.start()
    try:
        rig.sine()
        rig.until_status('tracking', 'a')
        node.destroy_node()
        rig.wait(0.1)
    finally:
        stop.set()
        thread.join()
    assert rig.statuses('a')[-1] == 'lost'
    assert rig.estimates('a', rig.heard('/a/observer/status')[-1][1])[0].size == 0


def test_teardown_after_the_context_has_shut_down(rig):
    context = type(rig.context)()
    context.init(args=[])
    node = ObserverNode(HEARS | {'derivative_bound': 1}, context=context)
    context.shutdown()
    node.destroy_node()
    assert not list(node.publishers)


@pytest.mark.parametrize('labels', [[], [''], ['map'], ['odom'], ['wörld/x'], ['a', 'b']])
@pytest.mark.parametrize('numbers', [[], [1.5, -math.inf, 0.0]])
def test_bytes_are_read_as_rclpy_wrote_them(labels, numbers):
    message = Float64MultiArray(data=numbers)
    message.layout.dim = [MultiArrayDimension(label=label) for label in labels]
    read, label = packing.read_numbers(serialize_message(message))
    assert (list(read), label) == (numbers, [*labels, ''][0])


@pytest.mark.parametrize('sizes', [{}, {'': 6}, {'map': 6}, {'wörld/x': 6}, {'a': 2, 'bcde': 3}])
def test_rclpy_reads_the_bytes_that_are_written(sizes):
    numbers = [1.5, -math.inf, 0.0, 4.0, 5.0, 6.0]
    data = packing.array_head(sizes, 6) + struct.pack('<6d', *numbers)
    message = deserialize_message(data, Float64MultiArray)
    assert list(message.data) == numbers
    assert {each.label: each.size for each in message.layout.dim} == sizes


@pytest.mark.parametrize('frame', ['', 'a', '/map', 'odom', 'tb1/odom'])
@pytest.mark.parametrize('child', ['', 'abc', 'base', 'base_link'])
@pytest.mark.parametrize('values', [[1.0, -2.0, 3.0, 0.5], [0.0, 0.0, 0.0, math.nan]])
def test_an_odometrys_bytes_give_the_pose_of_its_message(frame, child, values):
    message = pose('Odometry', values, 1.7e9 + 0.25, frame)
    message.child_frame_id = child
    whole = read_pose('Odometry', message)
    expected = whole and whole._replace(twist=None, sigma=None)
    assert packing.read_odometry(serialize_message(message)) == expected


def test_either_byte_order_is_read():
    assert packing.read_number(serialize_message(Float64(data=2.5))) == 2.5
    assert packing.read_number(struct.pack('>4xd', 2.5)) == 2.5
    big = struct.pack('>4x2I4s4I4xd', 1, 4, b'map', 1, 1, 0, 1, 2.5)
    assert packing.read_numbers(big) == ((2.5,), 'map')
