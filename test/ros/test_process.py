"""observer_node as a process: its arguments, its pace on the wall clock, and its end."""

import random
import signal
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64, Float64MultiArray

from distdiff_ros.tools.live.processes import Process

from rig import HEARS, ROOT, output


def test_bad_parameters_end_the_node_with_a_message(rig):
    cases = {
        'derivative_bound is missing': 'order:=1',
        'period: must be positive': 'derivative_bound:=1 period:=0',
        "Did you mean 'noise_bound'": 'derivative_bound:=1 noise_bund:=1',
        'gains is missing': 'derivative_bound:=1 method:=paper',
        'is not a topic name': 'derivative_bound:=1 neighbors:=[/1/output]',
        'ROS cannot use these arguments': 'gains:=[1,2.0]',
    }
    command = ['-m', 'distdiff_ros.ros.main', 'observer_node', '--ros-args']
    children = [
        rig.python(*command, *(word for p in line.split() for word in ('-p', p)))
        for line in cases.values()
    ]
    for child, message in zip(children, cases, strict=True):
        assert child.wait(60) == 2
        assert message in rig.log(child) and 'Traceback' not in rig.log(child)


def test_a_process_that_hangs_on_its_way_out_still_ends_with_its_status(rig):
    hangs = (  # PyDLL keeps the GIL, as Fast DDS does when it hangs
        'import atexit, ctypes, sys; from distdiff_ros.ros.main import observer_node\n'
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
        *('-m', 'distdiff_ros.ros.main', 'observer_node', '--ros-args', '-p', 'axes:=y'),
        *('-r', '__ns:=/cf1', '-r', '__node:=renamed', '-p', 'gains:=null'),
        *('--params-file', ROOT / 'config/observer_params.yaml'),
    )
    rig.sine()
    rig.assert_tracks(['cf1'], 0.025, window=1)


@pytest.mark.parametrize('ending', [signal.SIGTERM, signal.SIGHUP], ids=['kill', 'closed terminal'])
def test_stopped_nodes_say_lost_as_their_last_word(rig, ending):
    child = rig.observers(a=HEARS, b={'neighbors': [output('a')]})
    rig.sine()
    rig.until_status('tracking', 'a', 'b')
    rig.until_diagnosed('b', 'tracking')
    child.send_signal(ending)
    assert child.wait(30) == 0
    for robot in 'ab':
        rig.until_diagnosed(robot, 'lost: this node was stopped')
        assert rig.statuses(robot)[-1] == 'lost'
        assert rig.diagnostic(robot).level == DiagnosticStatus.ERROR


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
        rig.wait(1)  # long enough to fill every queue
        start = time.time()
        rig.wait(2)
        times, _ = rig.estimates('a', start)
        assert len(times) > 20 and np.median(np.diff(times)) < 0.05  # a blocked send takes 0.1 s
    finally:
        viewer.kill()


def test_bytes_that_are_no_message_do_no_harm(rig):
    child = rig.observers(a=HEARS | {'neighbors': [output('b'), '/other']})
    rng = random.Random(0)

    def babble(kind, topic, longest):
        out, header = rig.node.create_publisher(kind, topic, 10), b'\0\1\0\0'
        rig.every(0.01, lambda: out.publish(header + rng.randbytes(rng.randrange(longest))))

    babble(Float64, '/other', 8)
    babble(Float64MultiArray, '/b/observer/route', 60)
    rig.sine()
    rig.assert_tracks(['a'], 0.025, window=1)
    assert child.poll() is None


def test_an_overrun_is_named_with_its_remedy(rig):
    child = rig.observers(a=HEARS | {'period': 1e-6})
    rig.until_diagnosed('a', 'overrun', 'Raise `period`')
    assert 'overrun' in rig.log(child)


def test_a_step_of_the_robots_own_clock_withholds_the_goal_for_a_moment(rig, tmp_path):
    """The node's process reads a wall clock that is set on by 0.1 s once a file exists."""
    mark, own = tmp_path / 'set', {'axes': 'x,y', 'place': [1.0, 0.0], 'derivative_bound': 1}
    own |= {'leader_topic': '/pair', 'timeout': 1.0}
    command = Process('observer_node', {'a': own}).command()
    command[2] = (
        'import os, time; wall = time.time_ns\n'
        f'time.time_ns = lambda: wall() + 10**8 * os.path.exists({str(mark)!r})\n{command[2]}'
    )
    child = rig.start(*command)
    rig.publish('/pair', lambda t: Float64MultiArray(data=[np.sin(t / 2), np.cos(t / 2)]))
    rig.until_status('tracking', 'a')
    before = len(rig.statuses('a'))
    child.send_signal(signal.SIGSTOP)  # a stall is no step
    rig.wait(0.1)
    child.send_signal(signal.SIGCONT)
    rig.wait(1)
    assert rig.statuses('a')[before:] == []
    mark.touch()
    rig.until(lambda: rig.statuses('a')[before:][:2] == ['converging', 'tracking'])
