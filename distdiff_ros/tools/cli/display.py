"""The live view of `watch` and `run`: redrawn in place on a terminal, and a log elsewhere."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from typing import TextIO

from distdiff_ros.tools.scoring.diagnostics import RobotView
from distdiff_ros.tools.scoring.text import gist, printable

from .layout import Line, lay_out, tally

RED, YELLOW, GREEN, BOLD = 31, 33, 32, 1
LOG_EVERY = 5.0  # seconds between whole tables in a log. A row that changes is logged at once


class Display:
    """Shows a team on a stream."""

    def __init__(self, stream: TextIO, notices: TextIO) -> None:
        self._stream, self._notices = stream, notices
        self._terminal = stream.isatty() and os.environ.get('TERM') != 'dumb'
        self._drawn: list[int] = []  # the length of each line that is on view
        self._table_due = 0.0
        self._logged: Mapping[str, object] = {}

    def say(self, text: str) -> None:
        """Print a line that stays, above the table."""
        self._draw([])
        print(printable(text), file=self._notices, flush=True)

    def show(self, time: float, rows: Sequence[RobotView], remark: str = '') -> None:
        """Show the team at so many seconds."""
        if self._terminal:
            width, height = self._size()
            head = _headline(time, rows, remark)[: width - 1]
            self._draw([Line(head), *lay_out(rows, width - 1, height - 2)])
        elif lines := self._news(time, rows):
            self._draw([Line(_headline(time, rows, remark)), *lines])

    def finish(self, time: float, rows: Sequence[RobotView]) -> None:
        """Leave the last state of every robot on view."""
        width = self._size()[0] - 1 if self._terminal else math.inf
        self._draw([Line(_headline(time, rows, '')), *lay_out(rows, width)])
        self._drawn = []

    def _news(self, time: float, rows: Sequence[RobotView]) -> list[Line]:
        """Return the whole table if it is due, or else the rows that say something new."""
        states = {row.name: (row.status, row.follows, gist(row.warning)) for row in rows}
        whole = bool(rows) and time >= self._table_due
        if whole:
            self._table_due = time + LOG_EVERY
        changed = {name for name in states if whole or states[name] != self._logged.get(name)}
        self._logged = states
        if not changed:
            return []
        return [line for line in lay_out(rows) if line.row is None or line.row.name in changed]

    def _size(self) -> tuple[int, int]:
        try:
            width, height = os.get_terminal_size(self._stream.fileno())
        except OSError:
            width = height = 0
        return width or 80, height or 24

    def _draw(self, lines: Sequence[Line]) -> None:
        if not self._terminal:
            text = ''.join(f'{line.text}\n' for line in lines)
        else:
            # Lines are overwritten, not cleared first, which would flicker. A terminal that has
            # become narrower has folded the old ones.
            width = self._size()[0]
            height = sum(max(-(-length // width), 1) for length in self._drawn)
            text = f'\r\x1b[{height}A' if height else ''
            text += ''.join(f'{_coloured(line)}\x1b[K\n' for line in lines) + '\x1b[J'
            self._drawn = [len(line.text) for line in lines]
        self._stream.write(text)
        self._stream.flush()


def _headline(time: float, rows: Sequence[RobotView], remark: str) -> str:
    return f'{time:.1f} s: {tally(rows)}{"; " if remark else ""}{remark}'


def _coloured(line: Line) -> str:
    def paint(text: str, code: int) -> str:
        return f'\x1b[{code}m{text}\x1b[0m'

    if os.environ.get('NO_COLOR'):
        return line.text
    if line.row is None:
        return paint(line.text, BOLD)
    if line.row.status == 'tracking' and not line.row.warning:
        return line.text.replace('  tracking', f'  {paint("tracking", GREEN)}', 1)
    mild = line.row.status in ('starting', 'waiting', 'converging', 'tracking')
    return paint(line.text, YELLOW if mild else RED)
