"""The table of `watch` and `run`: fitted to a terminal and redrawn there, and a log elsewhere."""

import math
import os
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TextIO

from distdiff_ros.settings import AXES
from distdiff_ros.tools.scoring.diagnostics import SCALAR, RobotView
from distdiff_ros.tools.scoring.text import age_text, figure, gist, printable

RED, YELLOW, GREEN, BOLD = 31, 33, 32, 1
LOG_EVERY = 5.0  # seconds between whole tables in a log. A row that changes is logged at once
GAP, INDENT = '  ', '    '
LONGEST_CELL = 40
LEAST_WARNING = 30  # characters that must fit beside a row, or the warning goes below it

Column = list[str]  # a title and then a cell for each robot, all of one width


class Line(NamedTuple):
    """A line of the table, and the robot that it is about."""

    text: str
    row: RobotView | None = None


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
        states = {r.name: (r.status, r.setpoint, r.follows, gist(r.warning)) for r in rows}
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
            text += ''.join(f'{_coloured(line)}\x1b[K\n' for line in lines)
            text = f'\x1b[?7l{text}\x1b[J\x1b[?7h'  # no folding, even with wide characters
            self._drawn = [len(line.text) for line in lines]
        self._stream.write(text)
        self._stream.flush()


def _headline(time: float, rows: Sequence[RobotView], remark: str) -> str:
    return f'{time:.1f} s: {_tally(rows)}{"; " if remark else ""}{remark}'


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


def _tally(rows: Sequence[RobotView]) -> str:
    """Return how many robots have each status, and how many of the tracking ones warn."""
    counts = Counter(_cut(row.status) for row in rows)
    text = ', '.join(f'{count} {status}' for status, count in counts.items())
    warned = sum(row.status == 'tracking' and bool(row.warning) for row in rows)
    return f'{text} ({warned} with a warning)' if warned else text or 'no observers yet'


def lay_out(
    rows: Sequence[RobotView], width: float = math.inf, height: float = math.inf
) -> list[Line]:
    """Return a header and the rows. Where space is short, rates go first, then long warnings."""
    if not rows:
        return []
    beside, below = _fit(rows, width)
    header, *cells = zip(*beside, strict=True)
    details = [
        [f'{column[0].strip()} {column[i].strip()}' for column in below if _is_known(column[i])]
        for i in range(1, len(rows) + 1)
    ]
    for most in (None, 3, 2, 1):  # lines of each warning
        robots = [_lines(*each, width, most) for each in zip(rows, cells, details, strict=True)]
        if sum(map(len, robots)) < height:
            break
    lines = [Line(GAP.join(header))]
    for index, robot in enumerate(robots):
        if len(lines) + len(robot) + (index < len(rows) - 1) > height:
            lines.append(Line(f'and {_tally(rows[index:])}'))
            break
        lines += robot
    return [Line(_cut(line.text.rstrip(), width), line.row) for line in lines]


def _fit(rows: Sequence[RobotView], width: float) -> tuple[list[Column], list[Column]]:
    """Return the columns that fit side by side, and those that must go below each row."""
    who = [
        _column('robot', [row.name for row in rows], '<'),
        _column('status', [f'{row.status:10}' for row in rows], '<'),
    ]
    route = _filled(
        _column('hops', [figure(row.hops, '{}') for row in rows]),
        _column('follows', [row.follows or '-' for row in rows], '<'),
        _column('age', [f'{age_text(row.age):>6}' for row in rows]),
        _column('setpoint', [f'{row.setpoint or "-":9}' for row in rows], '<'),
    )
    axes = [a for a in (*SCALAR, *AXES) if any(row.estimate and a in row.axes for row in rows)]
    values, rates = ([_numbers(rows, axis, mu) for axis in axes] for mu in (0, 1))
    errors = _filled(_column('error', [figure(row.error, '{:7.1e}') for row in rows]))
    for beside, below in (
        (who + route + values + rates + errors, []),
        (who + route + values + errors, []),
        (who + route, values + errors),
    ):
        if len(GAP.join(column[0] for column in beside)) <= width:
            return beside, below
    return who, route + values + errors


def _column(title: str, cells: list[str], align: str = '>') -> Column:
    texts = [title, *map(_cut, cells)]
    width = max(map(len, texts))
    return [f'{text:{align}{width}}' for text in texts]


def _filled(*columns: Column) -> list[Column]:
    return [column for column in columns if any(map(_is_known, column[1:]))]


def _is_known(cell: str) -> bool:
    return cell.strip() != '-'


def _numbers(rows: Sequence[RobotView], axis: str, derivative: int) -> Column:
    def pick(row: RobotView, numbers: list[list[float]]) -> float:
        state = dict(zip(row.axes, numbers, strict=False)).get(axis, [])
        return state[derivative] if derivative < len(state) else math.nan

    values = [pick(row, row.estimate) for row in rows]
    if axis == 'yaw' and not derivative:  # robots agree on it only modulo a turn
        values = [(value + math.pi) % math.tau - math.pi for value in values]
    # A bar is rounded up to what can be shown, since 0.000 would read as certainty.
    sigmas = [max(pick(row, row.sigma), 0.001) for row in rows]
    bars = _column('', ['' if math.isnan(s) else f' ±{_number(s, 100)}' for s in sigmas], '<')
    cells = [
        f'{_number(value):>6}{bar}' if not math.isnan(value) else '-'
        for value, bar in zip(values, bars[1:], strict=True)
    ]
    titles = (axis, f'{axis} rate') if axis in AXES else ('value', 'rate')
    return _column(titles[derivative], cells)


def _number(value: float, large: float = 1e8) -> str:
    return f'{value:.3f}' if abs(value) < large else f'{value:.3g}'


def _lines(
    row: RobotView, cells: Sequence[str], details: list[str], width: float, most: int | None
) -> list[Line]:
    """Return one robot's lines. A row with no figures leaves their room to its warning."""
    texts = [GAP.join(cells if any(map(_is_known, cells[2:])) else cells[:2])]
    for index, detail in enumerate(details):
        if index and len(texts[-1] + GAP + detail) <= width:
            texts[-1] += GAP + detail
        else:
            texts.append(INDENT + detail)
    needed = min(len(row.warning), LEAST_WARNING) if most == 1 else len(row.warning)
    if not details and len(texts[0] + GAP) + needed <= width:
        texts[0] += GAP + row.warning
    else:
        columns = max(int(min(width, 1e6)) - len(INDENT), 10)
        pieces = textwrap.wrap(row.warning, columns, max_lines=most, placeholder=' ...')
        texts += [INDENT + piece for piece in pieces]
    return [Line(text, row) for text in texts]


def _cut(text: str, width: float = LONGEST_CELL) -> str:
    return text if len(text) <= width else f'{text[: max(int(width) - 3, 0)]}...'[: int(width)]
