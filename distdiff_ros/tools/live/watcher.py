"""Find running observers, and keep a row for each.

A node builds only the messages that somebody subscribes to. So the rows come from the status and
the diagnostics, and watching costs a node one message a second.
"""

import time
from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import String

from distdiff_ros.observer import ESTIMATING
from distdiff_ros.ros.raw import LATCHED, Inbox, best_effort
from distdiff_ros.tools.scoring.diagnostics import (
    LONGEST_TEXT,
    SCALAR,
    SILENCE,
    RobotView,
    finite,
    read_diagnostic,
)
from distdiff_ros.tools.scoring.text import printable
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.tools.team.topics import robot_of, topic_of
from distdiff_ros.topics import check_topic
from distdiff_ros.validate import InputError

from .tool_node import ToolNode

MISSING = 'Not found. Check that its node runs, in this namespace and ROS domain.'
GONE = 'No word for {:.0f} s. Its node has ended, or the network has failed.'
MUTE = 'It sends no diagnostics. Check that they are not remapped, and that any /clock runs.'


class _Watched:
    """What one observer has said, and when."""

    def __init__(self, tool: ToolNode, name: str) -> None:
        self._node = tool.node
        self._statuses = Inbox(self._node, String, topic_of(name, 'status'), LATCHED)
        self._row = RobotView(name, '')
        self._heard, self._patience = time.monotonic(), SILENCE

    def take_report(self, row: RobotView) -> None:
        rate = finite(row.values.get('tick rate (Hz)')) or 1.0  # a node reports at a tick
        self._patience = SILENCE / min(max(rate, 0.01), 1.0)
        self._row, self._heard = row, time.monotonic()

    def row(self) -> RobotView | None:
        """Return how the robot is now, or None if it was never heard."""
        row, now = self._row, time.monotonic()
        for message, _ in self._statuses.take():
            row.status, self._heard = printable(message.data[:LONGEST_TEXT]), now
        if not row.status:
            return None
        if (silent := now - self._heard) > self._patience:
            if row.values or not self._node.count_publishers(self._statuses.topic):
                return RobotView(row.name, 'gone', GONE.format(silent), axes=row.axes)
            return RobotView(row.name, row.status, MUTE)
        if row.status in ESTIMATING:
            return replace(row)
        return replace(row, hops=None, follows=None, age=None, estimate=[], sigma=[])


class Watcher:
    """Every observer that can be heard, and those of `spec` that cannot, shown as `absent`."""

    def __init__(self, tool: ToolNode, spec: Spec | None, absent: str = 'missing') -> None:
        self._tool, self._absent = tool, absent
        self._reports = Inbox(tool.node, DiagnosticArray, '/diagnostics', best_effort(2000))
        self._robots = {name: _Watched(tool, name) for name in (spec.names if spec else ())}
        self._expected = set(self._robots)
        self._axes = (spec.robots[0].axes if spec else ()) or SCALAR

    def rows(self) -> list[RobotView]:
        """Take in what has arrived, and return the robots, with trouble first."""
        for topic, types in self._tool.topics().items():
            if (name := robot_of(topic, 'status')) and types == ['std_msgs/msg/String']:
                self._robot(name)
        for message, _ in self._reports.take():
            for reported in filter(None, map(read_diagnostic, message.status)):
                if robot := self._robot(reported.name):
                    robot.take_report(reported)
        rows = []
        for name, robot in self._robots.items():
            if row := robot.row():
                rows.append(row)
            elif name in self._expected:
                warning = MISSING if self._absent == 'missing' else ''
                rows.append(RobotView(name, self._absent, warning, axes=self._axes))
        return sorted(rows, key=RobotView.trouble)

    def _robot(self, name: str) -> _Watched | None:
        if name not in self._robots:
            try:
                check_topic(topic_of(name, 'status'))
            except InputError:
                return None
            self._robots[name] = _Watched(self._tool, name)
        return self._robots[name]
