"""The node through which a live team is watched, measured, recorded and re-formed."""

from __future__ import annotations

import os
import time
from typing import Any

from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter

from distdiff_ros.validate import InputError

LOOK = 0.05  # seconds between looks at what has arrived
SURVEY = 0.5  # seconds between looks at the ROS graph


class ToolNode:
    """A node that publishes nothing. It has its own context, to leave the caller's rclpy alone."""

    def __init__(self, use_sim_time: bool = False) -> None:
        self._context = Context()
        try:
            self._context.init(args=[], initialize_logging=False)
            self.node = Node(
                f'distdiff_monitor_{os.getpid()}',
                context=self._context,
                enable_rosout=False,
                start_parameter_services=False,
                parameter_overrides=[Parameter('use_sim_time', value=use_sim_time)],
            )
        except RuntimeError as error:
            raise InputError(
                f'ROS cannot start: {error}. Check ROS_DOMAIN_ID and RMW_IMPLEMENTATION.'
            ) from None
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._survey_due = 0.0
        self._topics: dict[str, list[str]] = {}
        self._clients: dict[str, Any] = {}

    def topics(self) -> dict[str, list[str]]:
        """Return the types of each topic in the ROS graph."""
        if time.monotonic() > self._survey_due:
            self._topics = dict(self.node.get_topic_names_and_types())
            self._survey_due = time.monotonic() + SURVEY
        return self._topics

    def client(self, kind: Any, service: str) -> Any:
        """Return the one client of a service."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        return self._clients[service]

    def wait(self, seconds: float = LOOK) -> None:
        """Let messages gather. What can be polled does not need the executor."""
        end, group = time.monotonic() + seconds, self.node.default_callback_group
        spin = self._clients or any(
            each.callback_group is group for each in self.node.subscriptions
        )
        while (left := end - time.monotonic()) > 0:
            (self._executor.spin_once if spin else time.sleep)(left)

    def close(self) -> None:
        """Leave the ROS graph."""
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
