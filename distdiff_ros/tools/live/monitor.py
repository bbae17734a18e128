"""Compare a live team's estimates with the leader's true signal."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from std_msgs.msg import Float64, Float64MultiArray

from distdiff_ros.maths import Floats
from distdiff_ros.ros.clock import NodeClock
from distdiff_ros.ros.raw import LATCHED, Inbox, best_effort
from distdiff_ros.tools.recordings import signals
from distdiff_ros.tools.scoring.summary import error_of
from distdiff_ros.tools.team.names import START_TOPIC
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.tools.team.topics import topic_of

from .tool_node import ToolNode
from .watcher import Watcher


class Look(NamedTuple):
    """The team at one moment. NaN stands for what is not known."""

    estimate: Floats  # [robot, axis, derivative]: each robot's latest, if that is recent
    error: Floats  # of each, at the moment when it was published
    truth: Floats  # [axis, derivative], now


class Comparison:
    """Every robot's error. `truth` stands in for a leader that the team's file does not give."""

    def __init__(
        self, tool: ToolNode, spec: Spec, truth: Callable[[float], Any] | None = None
    ) -> None:
        node = tool.node
        self._clock, self._spec, self._given_truth = NodeClock(node), spec, truth
        self._estimates = [
            Inbox(node, Float64MultiArray, topic_of(name, 'estimate'), best_effort(1))
            for name in spec.names
        ]
        self._starts = Inbox(node, Float64, START_TOPIC, LATCHED)
        self._start = np.nan
        self._shape = spec.robots[0].width, min(robot.order for robot in spec.robots) + 1
        self._estimate = np.full((len(spec.names), *self._shape), np.nan)
        self._sent = np.zeros(len(spec.names))
        self._timeout = np.array([robot.timeout for robot in spec.robots])

    def look(self) -> Look:
        """Return the latest of every robot."""
        for start, _ in self._starts.take():
            self._start = start
        width, size = self._shape
        for robot, estimates in enumerate(self._estimates):
            for message, wall in estimates.take():
                if len(message.data) >= width * size and len(message.data) % width == 0:
                    self._estimate[robot] = np.reshape(message.data, (width, -1))[:, :size]
                    self._sent[robot] = self._clock.sent_at(wall) / 1e9
        now = self._clock.nanoseconds() / 1e9
        self._estimate[abs(now - self._sent) > self._timeout] = np.nan
        truth = self._truth(np.append(self._sent, now))
        error = error_of(self._estimate, truth[:-1], self._spec.robots[0].yaw)
        return Look(self._estimate.copy(), error, truth[-1])

    def _truth(self, times: Floats) -> Floats:
        if self._given_truth:
            states = [
                np.reshape(self._given_truth(t), (self._shape[0], -1)) for t in times.tolist()
            ]
            return np.array(states, float)[..., : self._shape[1]]
        if self._spec.leader.signal is None:
            return np.full((len(times), *self._shape), np.nan)
        return signals.truth(self._spec.leader.signal, times - self._start, self._shape[1] - 1)


class Monitor:
    """A team's errors and statuses, on a node of its own: for tests and benchmarks."""

    def __init__(
        self, spec: Spec, use_sim_time: bool = False, truth: Callable[[float], Any] | None = None
    ) -> None:
        self._names, self._tool = spec.names, ToolNode(use_sim_time)
        self._comparison = Comparison(self._tool, spec, truth)
        self._watcher = Watcher(self._tool, spec, 'starting')
        self.status, self.warning = ['starting'] * len(spec.names), [''] * len(spec.names)

    def look(self) -> Look:
        """Wait a moment, and return the latest of every robot."""
        self._tool.wait()
        rows = {row.name: row for row in self._watcher.rows()}
        self.status = [rows[name].status for name in self._names]
        self.warning = [rows[name].warning for name in self._names]
        return self._comparison.look()

    def close(self) -> None:
        """Leave the ROS graph."""
        self._tool.close()
