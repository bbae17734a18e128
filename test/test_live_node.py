"""observer_node's topics, parameters and diagnostics."""

import math
import random
import signal
import time

import pytest
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64, Float64MultiArray

from distdiff_ros import InputError
from distdiff_ros._ros.raw import best_effort
from distdiff_ros.node import ObserverNode

from rig import ROOT, pose
from teams import chain

HEARS = {'leader_topic': '/leader/output'}
PAPER = {'method': 'paper', 'gains': [2.0, 1.1], 'scaled_bound': 1}


def output(robot):
    return f'/{robot}/observer/output'


def test_in_a_users_executor_with_a_default_subscriber(rig):
    parameters = HEARS | {'order': 2, 'derivative_bound': 1}
    node = ObserverNode(parameters, namespace='mine', context=rig.context)
    executor, heard = SingleThreadedExecutor(context=rig.context), []
    rig.node.create_subscription(Float64MultiArray, '/mine/observer/estimate', heard.append, 10)
    for each in (node, rig.node):
        executor.add_node(each)
    rig.until_status('waiting', 'mine')
    rig.publish('/leader/output', lambda _: Float64(data=4.0))
    end = time.monotonic() + 30
    while rig.statuses('mine')[-1] != 'tracking' or not heard:
        assert time.monotonic() < end
        executor.spin_once(0.1)
    assert rig.statuses('mine')[:3] == ['waiting', 'converging', 'tracking']
    assert list(heard[-1].data) == [4, 0, 0]
    layout = [(dim.label, dim.size, dim.stride) for dim in heard[-1].layout.dim]
    assert layout == [('axis', 1, 3), ('derivative', 3, 3)]
    assert node.get_parameter('timeout').value == 0.35
    assert "leader's derivative" in node.describe_parameter('derivative_bound').description
    executor.shutdown()
    node.destroy_node()
    with pytest.raises(InputError, match='derivative_bound is missing'):
        ObserverNode(HEARS, context=rig.context)


def test_bad_parameters_end_the_node_with_a_message(rig):
    cases = {
        'derivative_bound is missing': 'order:=1',
        'period: must be positive': 'derivative_bound:=1 period:=0',
        "Did you mean 'noise_bound'": 'derivative_bound:=1 noise_bund:=1',
        'gains is missing': 'derivative_bound:=1 method:=paper',
        'is not a topic name': 'derivative_bound:=1 neighbors:=[/1/output]',
        'ROS cannot use these arguments': 'gains:=[1,2.0]',
    }
    command = ['-m', 'distdiff_ros._ros.main', 'observer_node', '--ros-args']
    children = [
        rig.python(*command, *(word for p in line.split() for word in ('-p', p)))
        for line in cases.values()
    ]
    for child, message in zip(children, cases, strict=True):
        assert child.wait(60) == 2
        assert message in rig.log(child) and 'Traceback' not in rig.log(child)


def test_a_process_that_hangs_on_its_way_out_still_ends_with_its_status(rig):
    hangs = (  # PyDLL keeps the GIL, as Fast DDS does when it hangs
        'import atexit, ctypes, sys; from distdiff_ros._ros.main import observer_node\n'
        'atexit.register(ctypes.PyDLL(None).sleep, 600); sys.exit(observer_node())'
    )
    good, bad = (
        rig.python('-c', hangs, '--ros-args', '-r', '__ns:=/a', '-p', f'derivative_bound:={bound}')
        for bound in (1, -1)
    )
    rig.until_status('waiting', 'a')
    good.send_signal(signal.SIGINT)
    assert (good.wait(30), bad.wait(30)) == (0, 2)


def test_the_parameter_file_applies_to_a_renamed_node(rig):
    rig.python(
        *('-m', 'distdiff_ros._ros.main', 'observer_node', '--ros-args', '-p', 'axes:=y'),
        *('-r', '__ns:=/cf1', '-r', '__node:=renamed', '-p', 'gains:=null'),
        *('--params-file', ROOT / 'config/observer_params.yaml'),
    )
    rig.sine()
    assert rig.until_tracks(['cf1'], 0.025, window=1) > 0


def test_any_leader_qos_an_unnamed_leader_and_a_silent_topic(rig):
    rig.observers(
        a={'leader_topic': '/reliable'},
        b={'leader_topic': '/lossy', 'neighbors': ['/nobody/observer/output']},
        c={'neighbors': ['/lossy']},
        d={'neighbors': [output('c')]},
    )
    rig.sine('/reliable')
    rig.sine('/lossy', qos=best_effort(5))
    rig.until_tracks('abcd', 0.025, window=1)
    values = rig.until_diagnosed('b', 'tracking', '/nobody/observer/output is silent')
    rig.until(lambda: float(rig.until_diagnosed('b')['/lossy rate (Hz)']) > 50)
    rig.until(lambda: float(rig.until_diagnosed('b')['/lossy age (s)']) < 0.05)
    assert values['hops'] == '1' and {'residual', 'overruns', '/lossy dropped samples'} < set(
        values
    )


def test_the_leader_is_handed_over_while_running(rig):
    rig.team(chain(3), per_process=3)
    robots = chain(3).robots
    rig.until_status('tracking', *robots)
    assert 'not a topic name' in rig.set('robot1', 'leader_topic', 'no spaces').reason
    assert not rig.set('robot1', 'order', 2).successful
    assert rig.set('robot1', 'leader_topic', '').successful
    rig.until_status('lost', *robots)
    rig.publish('/second', lambda t: Float64(data=5 + math.sin(t / 2)))
    assert rig.set('robot3', 'leader_topic', '/second').successful
    rig.until_tracks(robots, 0.025, window=1)
    assert rig.estimates('robot1')[1][-1, 0] > 3.9
    assert rig.set('robot2', 'neighbors', [output('robot1')]).successful  # cuts off 1 and 2
    rig.until_status('lost', 'robot1', 'robot2')
    assert rig.set('robot1', 'neighbors', [output('robot2'), output('robot3')]).successful
    rig.until_status('tracking', *robots)


def test_a_frozen_viewer_does_not_slow_the_tick(rig):
    viewer = rig.python(
        '-c',
        'import os, signal, rclpy, std_msgs.msg as m; rclpy.init(); n = rclpy.create_node("v")\n'
        'n.create_subscription(m.Float64MultiArray, "/a/observer/estimate",'
        ' lambda _: (print("frozen", flush=True), os.kill(os.getpid(), signal.SIGSTOP)), 1)\n'
        'rclpy.spin(n)',
    )
    rig.observers(a=HEARS)
    rig.sine()
    try:
        rig.until(lambda: 'frozen' in rig.log(viewer))
        rig.estimates('a')
        rig.wait(2)  # long enough to fill every queue
        rig.until(lambda: len(rig.estimates('a', time.time() - 1)[0]) > 85)
    finally:
        viewer.kill()


def test_bytes_that_are_no_message_do_no_harm(rig):
    child = rig.observers(a=HEARS | {'neighbors': [output('b')]})
    rng = random.Random(0)

    def babble(kind, topic, longest):
        out, header = rig.node.create_publisher(kind, topic, 10), b'\0\1\0\0'
        rig.every(0.01, lambda: out.publish(header + rng.randbytes(rng.randrange(longest))))

    babble(Float64, output('b'), 8)
    babble(Float64MultiArray, '/b/observer/route', 12)
    rig.sine()
    rig.until_tracks(['a'], 0.025)
    assert child.poll() is None


def test_an_overrun_is_named_with_its_remedy(rig):
    child = rig.observers(a=HEARS | {'period': 1e-6})
    rig.until_diagnosed('a', 'overrun', 'Raise `period`')
    assert 'overrun' in rig.log(child)


def test_mismatched_links_are_named_and_the_others_carry_on(rig):
    two = {'axes': 'x,y', 'leader_topic': '/pair'}
    odd = rig.observers(
        scalar=HEARS | {'neighbors': [output('paper'), output('two')]},
        wide=two | {'neighbors': [output('three')]},
        typed={'leader_topic': '/pose', 'neighbors': [output('scalar')]},
        framed=two
        | {'leader_topic': '/odom', 'leader_type': 'Odometry', 'neighbors': [output('wide')]},
    )
    rig.observers(
        paper=HEARS | PAPER | {'neighbors': [output('scalar')]},
        two=two,
        three={
            'axes': 'x,y,z',
            'leader_topic': '/odom',
            'leader_type': 'Odometry',
            'frame_id': 'odom',
        },
    )
    rig.sine()
    rig.publish('/pair', lambda t: Float64MultiArray(data=[math.sin(t / 2), 0.0]))
    rig.publish('/pose', lambda t: pose('PoseStamped', [0.0] * 4, t), period=0.1)
    rig.publish('/odom', lambda t: pose('Odometry', [0.0] * 4, t, 'odom'), period=0.1)
    rig.until_diagnosed('scalar', output('paper'), 'same `method`', output('two'), 'same `axes`')
    rig.until_diagnosed('paper', output('scalar'), 'same `method`')
    rig.until_diagnosed('wide', output('three'), 'sends 3 values')
    rig.until_diagnosed('typed', '/pose has geometry_msgs/msg/PoseStamped', 'Set leader_type')
    rig.until_diagnosed('framed', "/odom is in the frame 'odom'", 'Set frame_id')
    rig.until_tracks(['scalar', 'wide', 'typed', 'framed', 'paper'], 0.05, window=1)
    assert rig.log(odd).count('sends 3 values') in (1, 2)  # throttled
