"""Read and set the parameters of many running observers at once."""

from __future__ import annotations

import time
from collections.abc import Collection, Mapping
from typing import Any

from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.parameter import Parameter, parameter_value_to_python

from distdiff_ros.tools.team.topics import topic_of

from .tool_node import ToolNode

PATIENCE_S = 10.0  # since the last answer from any robot
REPEAT_S = 1.0  # an answer is lost if its node has not discovered the asker yet


def read(
    tool: ToolNode, robots: Collection[str], names: list[str], patience: float = PATIENCE_S
) -> dict[str, dict[str, Any]]:
    """Return these parameters of each robot that answers. One that lacks any of them gives none."""
    requests = dict.fromkeys(robots, GetParameters.Request(names=names))
    answers = _call(tool, GetParameters, 'get_parameters', requests, patience)
    return {
        robot: dict(zip(names, map(parameter_value_to_python, answer.values), strict=False))
        for robot, answer in answers.items()
    }


def write(tool: ToolNode, values: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """Set each robot's parameters, all of them or none. Return why, for each robot that did not."""
    requests = {
        robot: SetParametersAtomically.Request(
            parameters=[Parameter(name, value=x).to_parameter_msg() for name, x in given.items()]
        )
        for robot, given in values.items()
    }
    answers = _call(
        tool, SetParametersAtomically, 'set_parameters_atomically', requests, PATIENCE_S
    )
    refusals = {r: a.result.reason for r, a in answers.items() if not a.result.successful}
    return {robot: 'it no longer answers.' for robot in values if robot not in answers} | refusals


def connect(tool: ToolNode, robots: Collection[str]) -> None:
    """Begin to discover the service of `write`, so that its requests can all leave together."""
    for robot in robots:
        tool.client(SetParametersAtomically, topic_of(robot, 'set_parameters_atomically'))


def _call(
    tool: ToolNode, kind: Any, service: str, requests: Mapping[str, Any], patience: float
) -> dict[str, Any]:
    """Send each robot its request, again if need be, and return the answers that come in time."""
    clients = {robot: tool.client(kind, topic_of(robot, service)) for robot in requests}
    answers: dict[str, Any] = {}
    futures: dict[str, list[Any]] = {robot: [] for robot in requests}
    due, deadline = dict.fromkeys(requests, 0.0), time.monotonic() + patience
    while futures and (now := time.monotonic()) < deadline:
        for robot, sent in list(futures.items()):
            if done := [future for future in sent if future.done()]:
                answers[robot], deadline = done[0].result(), now + patience
                del futures[robot]
            elif now >= due[robot] and clients[robot].service_is_ready():
                sent.append(clients[robot].call_async(requests[robot]))
                due[robot] = now + REPEAT_S
        tool.wait()
    return answers
