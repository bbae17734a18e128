"""Real nodes over real DDS, for the tests. Nothing here is mocked.

The `rig` fixture runs processes on the wall clock. The `sim` fixture of stepped.py has the same
methods, on a stepped /clock, and is the one to use unless the wall clock or a process is the point.

`until` is for waiting on an event, such as a status. A figure is measured once, over a fixed
window, as `assert_tracks` does: never wait for it to come right.
"""

import itertools
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Float64, Float64MultiArray, String
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros.pose import Pose
from distdiff_ros.ros import messages
from distdiff_ros.ros.raw import LATCHED, Inbox, best_effort
from distdiff_ros.rotation import about_z, yaw
from distdiff_ros.tools.live.processes import Process, processes
from distdiff_ros.tools.team.team import spec_of

ROOT = Path(__file__).parents[1]
HEARS = {'leader_topic': '/leader/output'}
PAPER = {'method': 'paper', 'gains': [2.0, 1.1], 'scaled_bound': 1}


def output(robot):
    return f'/{robot}/observer/output'


def sine_speed(t):
    return np.cos(np.asarray(t) / 2) / 2


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def circle(t):
    """Return x, y, z and yaw at 1 m/s and 1 rad/s, facing forwards, 5,000 km from the origin."""
    return [5e6 + math.cos(t), 5e6 + math.sin(t), 1.0, t % math.tau + math.pi / 2]


def pose(kind, values, stamp, frame='map', origin=()):
    message = messages.message_type(kind)()
    level = Pose(tuple(map(float, values[:3])), about_z(values[3]))
    messages.write_pose(kind, message, level, round(stamp * 1e9), origin)
    message.header.frame_id = frame
    return message


def values_of(trajectory):
    (transform,) = trajectory.points[0].transforms
    p, q = transform.translation, transform.rotation
    return [p.x, p.y, p.z, yaw((q.x, q.y, q.z, q.w))]


class Rig:
    patience = 45.0  # seconds to wait for an event. Generous, so that a busy machine is only slower
    stall = 1.5  # seconds without an estimate that a busy machine can explain

    def __init__(self):
        self.context = rclpy.Context()
        self.context.init(args=[])
        self.node = Node('rig', context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.children, self._logs, self.taps, self._threads = [], {}, {}, []
        self._closing = threading.Event()

    @property
    def now(self):
        return time.time()

    def close(self):
        self._closing.set()
        for thread in self._threads:
            thread.join()
        # Leave first: Fast DDS can deadlock as it sees others leave (eProsima/Fast-DDS#6502).
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()
        for child in self.children:
            child.send_signal(signal.SIGINT)
        for child in self.children:
            with suppress(subprocess.TimeoutExpired):
                child.wait(20)
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)  # and with it whatever it started
            print(self.log(child))
            self._logs[child].close()

    def start(self, *command, cwd=ROOT):
        log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        words = list(map(str, command))
        child = subprocess.Popen(words, stdout=log, stderr=log, cwd=cwd, start_new_session=True)
        self.children.append(child)
        self._logs[child] = log
        return child

    def python(self, *arguments):
        return self.start(sys.executable, *arguments)

    def log(self, child):
        return Path(self._logs[child].name).read_text()

    def team(self, team, **options):
        """Start a team, and return its processes by name."""
        return {p.name: self.start(*p.command()) for p in processes(spec_of(team), **options)}

    def observers(self, **nodes):
        """Start observers in one process, given their parameters by namespace."""
        nodes = {name: {'derivative_bound': 0.25} | own for name, own in nodes.items()}
        return self.start(*Process('observer_node', nodes).command())

    def every(self, period, work):
        """Call `work` from a thread until the end, or until the returned event is set."""
        stop = threading.Event()

        def loop():
            for tick in itertools.count(int(time.time() / period) + 1):
                if self._closing.wait(max(tick * period - time.time(), 0)) or stop.is_set():
                    return
                if time.time() < (tick + 1) * period:
                    work()

        self._threads.append(threading.Thread(target=loop))
        self._threads[-1].start()
        return stop

    def publish(self, topic, make, period=0.01, qos=10):
        """Publish `make(now)` again and again, until the returned event is set."""
        publisher = self.node.create_publisher(type(make(self.now)), topic, qos)
        return self.every(period, lambda: publisher.publish(make(self.now)))

    def sine(self, topic='/leader/output', **options):
        return self.publish(topic, lambda t: Float64(data=math.sin(t / 2)), **options)

    def setpoints(self, robot):
        """Return the times and the x, y, z and yaw of a robot's setpoints."""
        heard = list(self.heard(f'/{robot}/observer/setpoint', MultiDOFJointTrajectory))
        return np.array([t for _, t in heard]), np.array([values_of(m) for m, _ in heard])

    def vehicle(self, robot, start, kind='Odometry', frame='map', topic='odom', **options):
        """Publish the pose of one that is at its newest setpoint. Return the event that ends it."""
        heard = self.heard(f'/{robot}/observer/setpoint', MultiDOFJointTrajectory)

        def make(t):
            return pose(kind, values_of(heard[-1][0]) if heard else start, t, frame, **options)

        return self.publish(f'/{robot}/{topic}', make, 0.02)

    def heard(self, topic, kind=Float64MultiArray, qos=None):
        """Return each (message, time of sending) since the topic was first asked for."""
        if topic not in self.taps:
            self.taps[topic] = (
                Inbox(self.node, kind, topic, qos or best_effort(500)),
                deque(maxlen=5000),
            )
        inbox, history = self.taps[topic]
        history.extend((message, self._sent_at(wall)) for message, wall in inbox.take())
        return history

    def _sent_at(self, wall):
        return wall / 1e9

    def wait(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            time.sleep(min(seconds, 0.05))
            for topic in self.taps:
                self.heard(topic)

    def until(self, condition, patience=None):
        """Return how long it takes for a condition to hold."""
        start = self.now
        while not condition():
            assert self.now < start + (patience or self.patience), 'gave up waiting'
            self.wait(0.05)
        return self.now - start

    def statuses(self, robot):
        latched = type(LATCHED)(depth=50, durability=LATCHED.durability)
        return [m.data for m, _ in self.heard(f'/{robot}/observer/status', String, latched)]

    def until_status(self, status, *robots):
        return self.until(lambda: all([self.statuses(r)[-1:] == [status] for r in robots]))  # noqa: C419

    def estimates(self, robot, since=0.0):
        """Return the times and the data of a robot's estimates."""
        recent = [(t, m.data) for m, t in self.heard(f'/{robot}/observer/estimate') if t >= since]
        return np.array([t for t, _ in recent]), np.array([data for _, data in recent])

    def speed_error(self, robots, since, truth=sine_speed, column=1):
        """Return the worst robot's velocity RMS error since then, or infinity after a silence."""
        heard = [self.estimates(robot, since) for robot in robots]
        if any(len(t) < 10 or np.diff([since, *t, self.now]).max() > self.stall for t, _ in heard):
            return math.inf
        return max(rms(x[:, column] - truth(t)) for t, x in heard)

    def measure(self, robots, window, **options):
        """Return the worst robot's velocity RMS error over the next seconds."""
        self.until(lambda: all([len(self.estimates(r, self.now - 1)[0]) for r in robots]))  # noqa: C419
        start = self.now
        self.wait(window)
        return self.speed_error(robots, start, **options)

    def assert_tracks(self, robots, limit, window=2.0, settle=0.5, **options):
        """Let the robots settle, and check the one window that follows. Return its error."""
        self.until_status('tracking', *robots)
        self.wait(settle)
        error = self.measure(robots, window, **options)
        assert error <= limit
        return error

    def diagnostic(self, robot):
        reports = (
            s for m, _ in reversed(self.heard('/diagnostics', DiagnosticArray)) for s in m.status
        )
        return next((s for s in reports if s.name == f'/{robot}/observer'), None)

    def until_diagnosed(self, robot, *words):
        """Wait for a diagnostic with all these words, and return its values."""
        self.until(lambda: (d := self.diagnostic(robot)) and all(w in d.message for w in words))
        return {value.key: value.value for value in self.diagnostic(robot).values}

    def next_diagnostic(self, robot):
        last = self.diagnostic(robot)
        self.until(lambda: self.diagnostic(robot) is not last)
        return self.diagnostic(robot)

    def set(self, robot, name=None, value=None, **together):
        """Set one parameter, or several at once, and return the node's answer."""
        service = f'/{robot}/observer/set_parameters_atomically'
        client = self.node.create_client(SetParametersAtomically, service)
        assert client.wait_for_service(Rig.patience)
        values = together or {name: value}
        request = SetParametersAtomically.Request(
            parameters=[Parameter(n, value=v).to_parameter_msg() for n, v in values.items()]
        )
        for _ in range(10):  # a reply can be lost while discovery completes
            future = client.call_async(request)
            self.executor.spin_until_future_complete(future, 3.0)
            if future.done():
                break
        self.node.destroy_client(client)
        return future.result().result
