"""What the commands that need ROS share: a node that listens, the display and the bag."""

from __future__ import annotations

import math
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from distdiff_ros import validate
from distdiff_ros.ros.deadline import exit_within
from distdiff_ros.ros.main import CLEAN_UP, NO_ROS, catch_signals
from distdiff_ros.tools.live.bag_writer import BagWriter
from distdiff_ros.tools.scoring.diagnostics import RobotView
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import InputError, within

from .display import Display

REDRAW = 0.2  # seconds
NO_LEADER = (
    'None is from the leader, and `distdiff report` needs those. Check that it publishes, and '
    'give a team file that names its topic.'
)


@contextmanager
def needing_ros() -> Iterator[None]:
    """Say what to install, if an import inside fails."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(f'{error.name} is missing: {NO_ROS}') from None


@contextmanager
def closing_ros(tool: Any, args: Namespace) -> Iterator[None]:
    """Close a ToolNode at the end, in bounded time: a team that is stopping too can hang DDS."""
    status = 2
    try:
        yield
        status = 0
    finally:
        if args.whole_process:
            exit_within(CLEAN_UP, status)
        tool.close()


class Live:
    """A live team in view, until the duration is over or the user ends it."""

    def __init__(self, spec: Spec | None, args: Namespace, stream: TextIO, absent: str) -> None:
        with within('duration'):
            self._duration = math.inf if args.duration is None else validate.positive(args.duration)
        with needing_ros():
            from distdiff_ros.tools.live.recorder import Recorder
            from distdiff_ros.tools.live.tool_node import ToolNode
            from distdiff_ros.tools.live.watcher import Watcher
        self.bag = BagWriter(args.record) if args.record else None
        self.interrupted = catch_signals()
        self.display, self.tool = Display(stream, sys.stderr), ToolNode()
        self._watcher = Watcher(self.tool, spec, absent)
        self._recorder = Recorder(self.tool, spec, self.bag) if self.bag else None
        self._start, self._rows_due = time.monotonic(), 0.0
        self.time = 0.0  # seconds from the start to the last look
        self.rows: list[RobotView] = []

    @property
    def over(self) -> bool:
        """Whether it is time to end."""
        return self.interrupted() or self.time >= self._duration

    def look(self) -> bool:
        """Wait a moment, and record what has come. Return whether `rows` are new, to be shown."""
        self.tool.wait()
        self.time = time.monotonic() - self._start
        if fresh := self.time >= self._rows_due or self.over:
            self.rows, self._rows_due = self._watcher.rows(), self.time + REDRAW
        for notice in self._recorder.record(self.rows) if self._recorder else ():
            self.display.say(notice)
        return fresh

    def close_bag(self) -> None:
        """End the recording, if there is one."""
        if self.bag:
            self.bag.close()
        if self.bag and self.bag.messages and self._recorder:
            print(f'{self.bag.messages:,} messages are in {self.bag.path}', file=sys.stderr)
            if not self._recorder.heard_leader:
                print(NO_LEADER, file=sys.stderr)
