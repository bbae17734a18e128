"""Compare a live team with the truth: its estimates, and the poses of its vehicles."""

import math
import posixpath
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray

from distdiff_ros.formation.place import Place
from distdiff_ros.maths import Floats
from distdiff_ros.ros.clock import NodeClock
from distdiff_ros.ros.inputs.sensors import OwnPose
from distdiff_ros.ros.raw import LATCHED, Inbox, best_effort
from distdiff_ros.settings import Settings
from distdiff_ros.tools.recordings import signals
from distdiff_ros.tools.scoring.diagnostics import SILENCE
from distdiff_ros.tools.scoring.summary import error_of
from distdiff_ros.tools.team.clearance import DOWNWASH
from distdiff_ros.tools.team.names import START_TOPIC
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.tools.team.topics import topic_of

from .tool_node import ToolNode
from .watcher import Watcher

STEP_S = 0.01  # between the moments at which the vehicles' trails are compared


class Look(NamedTuple):
    """The team at one moment. NaN stands for what is not known."""

    estimate: Floats  # [robot, axis, derivative]: each robot's latest, if that is recent
    error: Floats  # of each, at the moment when it was published
    truth: Floats  # [axis, derivative]
    time: float  # of the truth, on the ROS clock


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
        return Look(self._estimate.copy(), error, truth[-1], now)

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
        self._names, self.tool = spec.names, ToolNode(use_sim_time)
        self._comparison = Comparison(self.tool, spec, truth)
        self._watcher = Watcher(self.tool, spec, 'starting')
        self.status = ['starting'] * len(spec.names)

    def look(self) -> Look:
        """Wait a moment, and return the latest of every robot."""
        self.tool.wait()
        self.rows = {row.name: row for row in self._watcher.rows()}
        self.status = [self.rows[name].status for name in self._names]
        return self._comparison.look()

    def close(self) -> None:
        """Leave the ROS graph."""
        self.tool.close()


class Vehicle(OwnPose):
    """Reads a robot's poses as its observer does, and owes nothing to that observer's goal."""

    def __init__(self, node: Node, name: str, robot: Settings) -> None:
        topic = posixpath.join('/', name, robot.pose_topic)
        super().__init__(node, replace(robot, pose_topic=topic), NodeClock(node))
        self._place = Place(replace(robot, max_sigma=math.inf, timeout=math.inf))
        self._size = 3 if 'z' in robot.axes or len(robot.place) > 2 else 2  # coordinates that count
        self._error = math.nan
        self.trail: list[list[float]] = []  # a stamp, x, y and z for each pose

    def error(self, now: float, leader: Floats) -> float:
        """Return how far the last pose was from the place that a leader in this state gives."""
        place = self._place
        if np.isfinite(leader).all():
            place.step(now, leader.tolist(), np.zeros_like(leader).tolist())
        else:
            place.withhold()
        for stamp, (x, y, z, _), *_ in self._take():
            self.trail.append([stamp, x, y, z if self._size == 3 else 0.0])
            place.robot = complex(x, y)
            then = [row[0] + row[1] * (stamp - now) for row in (place.goal or [])[: self._size]]
            self._error = math.dist(then, (x, y, z)[: self._size]) if then else math.nan
        return self._error if self.trail and now < self.trail[-1][0] + SILENCE else math.nan


def closest_approach(vehicles: Sequence[Vehicle]) -> tuple[float, int, int]:
    """Return the least distance so far, in which heights count for half, and between which two."""
    trails = [np.array(vehicle.trail).T for vehicle in vehicles]
    time = np.arange(min(t[0, 0] for t in trails), max(t[0, -1] for t in trails), STEP_S)
    points = np.array([[np.interp(time, t[0], x, np.nan, np.nan) for x in t[1:]] for t in trails])
    distances = (
        (np.linalg.norm((points[i] - points[j]).T * DOWNWASH, axis=1), j, i)
        for i in range(len(points))
        for j in range(i)
    )
    least = ((np.fmin.reduce(each, initial=np.inf), j, i) for each, j, i in distances)
    return min(least, default=(math.inf, 0, 0))
