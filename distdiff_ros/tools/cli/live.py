"""What the commands that need ROS share: a node that listens, the display and the bag."""

import math
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TextIO

from distdiff_ros import validate
from distdiff_ros.ros.deadline import exit_within
from distdiff_ros.ros.localhost import without_shared_memory
from distdiff_ros.ros.main import CLEAN_UP, catch_signals
from distdiff_ros.tools.live.bag_writer import BagWriter
from distdiff_ros.tools.live.recorder import Recorder
from distdiff_ros.tools.live.tool_node import ToolNode
from distdiff_ros.tools.live.watcher import Watcher
from distdiff_ros.tools.scoring.diagnostics import RobotView
from distdiff_ros.tools.scoring.text import printable
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import within

from .display import Display

REDRAW = 0.2  # seconds


@contextmanager
def visiting(args: Namespace) -> Iterator[ToolNode]:
    """Join a team that another process has started, and leave it unharmed and in bounded time."""
    with without_shared_memory() if args.whole_process else nullcontext():
        tool, status = ToolNode(), 2
    try:
        yield tool
        status = 0
    finally:
        if args.whole_process:  # a team that is stopping too can hang DDS
            exit_within(CLEAN_UP, status)
        tool.close()


class Live:
    """A live team in view, until the duration is over or the user ends it."""

    def __init__(self, tool: ToolNode, spec: Spec | None, args: Namespace, stream: TextIO) -> None:
        with within('duration'):
            self._duration = math.inf if args.duration is None else validate.positive(args.duration)
        bag = BagWriter(args.record) if args.record else None
        self.interrupted = catch_signals()
        self.display, self.tool = Display(stream, sys.stderr), tool
        self._watcher = Watcher(tool, spec, 'starting' if args.command == 'run' else 'missing')
        self._recorder = Recorder(tool, spec, bag) if bag else None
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

    def close(self) -> None:
        """End the recording, if there is one."""
        for notice in self._recorder.close() if self._recorder else ():
            print(printable(notice), file=sys.stderr)
