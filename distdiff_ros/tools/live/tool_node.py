"""The node through which a live team is watched, measured, recorded and re-formed."""

import os
import time
from collections.abc import Collection, Mapping
from typing import Any

from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python

from distdiff_ros.ros.localhost import how_to_hear
from distdiff_ros.tools.team.topics import topic_of
from distdiff_ros.validate import InputError

LOOK = 0.05  # seconds between looks at what has arrived
SURVEY = 0.5  # seconds between looks at the ROS graph
PATIENCE_S = 10.0  # since the last answer from any robot
REPEAT_S = 1.0  # an answer is lost if its node has not discovered the asker yet
SERVICES = {GetParameters: 'get_parameters', SetParametersAtomically: 'set_parameters_atomically'}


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

    def read(
        self, robots: Collection[str], names: list[str], patience: float = PATIENCE_S
    ) -> dict[str, dict[str, Any]]:
        """Return these parameters of each observer that answers, and has them all."""
        for robot in robots:  # discovered by the time of a `write`, whose requests leave together
            self._client(SetParametersAtomically, robot)
        requests = dict.fromkeys(robots, GetParameters.Request(names=names))
        return {
            robot: dict(zip(names, map(parameter_value_to_python, answer.values), strict=True))
            for robot, answer in self._call(GetParameters, requests, patience).items()
            if len(answer.values) == len(names)
        }

    def write(self, values: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
        """Set each observer's parameters, all or none. Return why, for each that did not."""
        requests = {
            robot: SetParametersAtomically.Request(
                parameters=[Parameter(n, value=x).to_parameter_msg() for n, x in given.items()]
            )
            for robot, given in values.items()
        }
        answers = self._call(SetParametersAtomically, requests, PATIENCE_S)
        refusals = {r: a.result.reason for r, a in answers.items() if not a.result.successful}
        return {r: 'it no longer answers.' for r in values if r not in answers} | refusals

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

    def _client(self, kind: Any, robot: str) -> Any:
        if (service := topic_of(robot, SERVICES[kind])) not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        return self._clients[service]

    def _call(self, kind: Any, requests: Mapping[str, Any], patience: float) -> dict[str, Any]:
        """Send each robot its request, again if need be, and return the answers that come."""
        answers: dict[str, Any] = {}
        futures: dict[str, list[Any]] = {robot: [] for robot in requests}
        due, deadline = dict.fromkeys(requests, 0.0), time.monotonic() + patience
        while futures and (now := time.monotonic()) < deadline:
            for robot, sent in list(futures.items()):
                if done := [future for future in sent if future.done()]:
                    answers[robot], deadline = done[0].result(), now + patience
                    del futures[robot]
                elif now >= due[robot] and (client := self._client(kind, robot)).service_is_ready():
                    sent.append(client.call_async(requests[robot]))
                    due[robot] = now + REPEAT_S
            self.wait()
        return answers


def why_none() -> str:
    """Return what to tell a user whose shell hears no observer at all."""
    return (
        f'no observers were found in ROS domain {os.environ.get("ROS_DOMAIN_ID") or 0}. Start '
        'them, as with `distdiff run TEAM`. If they are running, give this shell their '
        'ROS_DOMAIN_ID and RMW_IMPLEMENTATION, and check that neither side is kept to its own '
        f'computer by ROS_AUTOMATIC_DISCOVERY_RANGE or ROS_LOCALHOST_ONLY.\n{how_to_hear()}'
    ).strip()
