"""Real nodes in the test's own process, in lockstep with a stepped /clock.

Time moves on only when every node has done its work, so a busy machine changes no figure. All of
`Rig`'s times are simulated ones here, and `wait` and `until` are what moves the clock::

    def test_a_robot(sim):
        sim.observers(a={'leader_topic': '/leader/output'})
        sim.sine()
        sim.assert_tracks(['a'], 0.01)
"""

import threading
import time

from rosgraph_msgs.msg import Clock

from distdiff_ros.ros.observer_node import ObserverNode
from distdiff_ros.tools.live.leader_node import LeaderNode
from distdiff_ros.tools.live.processes import Process, processes
from distdiff_ros.tools.team.team import spec_of

from rig import Rig


class Sim(Rig):
    patience = 20.0
    stall = 0.25

    def __init__(self):
        super().__init__()
        self.step = 0.01  # seconds between updates of /clock
        self.nodes = {}  # those that are running, by namespace
        self.outside = []  # conditions that say when other processes have finished a step
        self._nanoseconds, self._jobs, self._killed = 100 * 10**9, [], []
        self._clock = self.node.create_publisher(Clock, '/clock', 10)

    @property
    def now(self):
        return self._nanoseconds / 1e9

    def close(self):
        for node in [*self.nodes.values(), *self._killed]:
            node.destroy_node()
        super().close()

    def add(self, name, node):
        """Run any node that was made with `context=sim.context` and `use_sim_time`."""
        self.nodes[name] = node
        self.executor.add_node(node)
        return node

    def observers(self, **nodes):
        """Start observers, given their parameters by namespace."""
        for name, own in nodes.items():
            parameters = {'derivative_bound': 0.25, 'use_sim_time': True} | own
            self.add(name, ObserverNode(parameters, namespace=name, context=self.context))

    def team(self, team, **options):
        """Start a team, or with `robot` one of it."""
        for process in processes(spec_of(team), use_sim_time=True, **options):
            kind = LeaderNode if process.executable == 'leader_node' else ObserverNode
            for name, own in process.nodes.items():
                words = Process(process.executable, {name: own}).arguments()
                self.add(name, kind(cli_args=words, context=self.context))

    def kill(self, name):
        """Stop a node as SIGKILL does: it says nothing, and its topics stay in the graph."""
        self._killed.append(self.nodes.pop(name))
        self.executor.remove_node(self._killed[-1])

    def every(self, period, work):
        """Call `work` just after the clock's update, until the returned event is set."""
        self._jobs.append((round(period * 1e9), work, stop := threading.Event()))
        return stop

    def wait(self, seconds):
        step = round(self.step * 1e9)
        for _ in range(max(round(seconds / self.step), 1)):
            self._move(self._nanoseconds + step)

    def jump(self, seconds):
        """Set the clock to this time, which may be in the past."""
        self._move(round(seconds * 1e9))

    def _move(self, nanoseconds):
        before, self._nanoseconds, message = self._nanoseconds, nanoseconds, Clock()
        message.clock.sec, message.clock.nanosec = divmod(nanoseconds, 10**9)
        self._clock.publish(message)
        for period, work, stop in self._jobs:
            if nanoseconds // period != before // period and not stop.is_set():
                work()
        deadline = time.monotonic() + Rig.patience
        while not (all(map(self._done, self.nodes.values())) and all(f() for f in self.outside)):
            assert time.monotonic() < deadline, f'a node did not finish its step at {self.now}'
            self.executor.spin_once(0.001)
        for topic in self.taps:
            self.heard(topic)

    def _done(self, node):
        if node.get_clock().now().nanoseconds != self._nanoseconds:
            return False
        return not any(timer.is_ready() for timer in node.timers)

    def _sent_at(self, wall):
        return self.now  # every topic is read in every step
