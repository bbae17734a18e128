"""Watch a live team from outside, and compare its estimates with the leader's true signal."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Float64, Float64MultiArray, String

from .._core.maths import Floats, wrap
from .._recordings import signals
from .._ros.clock import NodeClock
from .._ros.raw import LATCHED, Inbox, best_effort
from .._team.names import START_TOPIC
from .._team.spec import Spec

INTERVAL = 0.05  # seconds between looks


class Look(NamedTuple):
    """The team at one moment. NaN stands for what is not known."""

    estimate: Floats  # [robot, axis, derivative]: each robot's latest, if that is recent
    error: Floats  # of each, at the moment when it was published
    truth: Floats  # [axis, derivative], now


class Monitor:
    """A node in a context of its own, so that it leaves the caller's rclpy alone."""

    def __init__(
        self, spec: Spec, use_sim_time: bool = False, truth: Callable[[float], Any] | None = None
    ) -> None:
        self._context = Context()
        self._context.init(args=[], initialize_logging=False)
        self._node = node = Node(
            f'distdiff_monitor_{os.getpid()}',
            context=self._context,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter('use_sim_time', value=use_sim_time)],
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(node)
        self._clock, self._spec, self._given_truth = NodeClock(node), spec, truth
        topics = [f'/{name}/observer' for name in spec.names]
        self._estimates = [
            Inbox(node, Float64MultiArray, f'{t}/estimate', best_effort(1)) for t in topics
        ]
        self._statuses = [Inbox(node, String, f'{t}/status', LATCHED) for t in topics]
        self._starts = Inbox(node, Float64, START_TOPIC, LATCHED)
        self._start = np.nan
        self._shape = spec.robots[0].width, min(robot.order for robot in spec.robots) + 1
        self._estimate = np.full((len(topics), *self._shape), np.nan)
        self._sent = np.zeros(len(topics))
        self._timeout = np.array([robot.timeout for robot in spec.robots])
        self.status = ['starting'] * len(topics)

    def close(self) -> None:
        """Leave the ROS graph."""
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()

    def look(self) -> Look:
        """Wait a moment, and return the latest of every robot."""
        end = time.monotonic() + INTERVAL
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(left)  # for /clock
        for start, _ in self._starts.take():
            self._start = start
        for robot, (estimates, statuses) in enumerate(
            zip(self._estimates, self._statuses, strict=True)
        ):
            for message, _ in statuses.take():
                self.status[robot] = message.data
            for message, wall in estimates.take():
                width, size = self._shape
                if len(message.data) >= width * size and len(message.data) % width == 0:
                    self._estimate[robot] = np.reshape(message.data, (width, -1))[:, :size]
                    self._sent[robot] = self._clock.sent_at(wall) / 1e9
        now = self._clock.nanoseconds() / 1e9
        self._estimate[abs(now - self._sent) > self._timeout] = np.nan
        truth = self._truth(np.append(self._sent, now))
        error = self._estimate - truth[:-1]
        if (yaw := self._spec.robots[0].yaw) is not None:
            error[:, yaw, 0] = wrap(error[:, yaw, 0])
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
