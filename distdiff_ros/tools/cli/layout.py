"""Lay out the robots of a live team as a table that fits the terminal."""

from __future__ import annotations

import math
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from distdiff_ros.settings import AXES
from distdiff_ros.tools.scoring.diagnostics import RobotView
from distdiff_ros.tools.scoring.text import age_text, figure

GAP, INDENT = '  ', '    '
LONGEST_CELL = 40
LEAST_WARNING = 30  # characters that must fit beside a row, or the warning goes below it


class Line(NamedTuple):
    """A line of the table, and the robot that it is about."""

    text: str
    row: RobotView | None = None


class _Column:
    def __init__(self, title: str, cells: list[str], align: str = '>') -> None:
        self.title, self.cells, self._align = title, cells, align
        self.width = max(map(len, [title, *cells]))

    def padded(self, text: str) -> str:
        return f'{text:{self._align}{self.width}}'


def tally(rows: Sequence[RobotView]) -> str:
    """Return how many robots have each status, and how many of the tracking ones warn."""
    counts = Counter(_cell(row.status) for row in rows)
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
    header = GAP.join(column.padded(column.title) for column in beside)
    starts = [
        GAP.join(c.padded(c.cells[i]) for c in _columns_of(beside, i)) for i in range(len(rows))
    ]
    details = [
        [f'{c.title} {c.cells[i].strip()}' for c in below if c.cells[i].strip() != '-']
        for i in range(len(rows))
    ]
    for most in (None, 3, 2, 1):  # lines of each warning
        robots = [_lines(*each, width, most) for each in zip(rows, starts, details, strict=True)]
        if sum(map(len, robots)) < height:
            break
    lines = [Line(header.rstrip())]
    for index, robot in enumerate(robots):
        if len(lines) + len(robot) + (index < len(rows) - 1) > height:
            lines.append(Line(f'and {tally(rows[index:])}'))
            break
        lines += robot
    return [Line(_cut(line.text, width), line.row) for line in lines]


def _fit(rows: Sequence[RobotView], width: float) -> tuple[list[_Column], list[_Column]]:
    """Return the columns that fit side by side, and those that must go below each row."""
    who = [
        _Column('robot', [_cell(row.name) for row in rows], '<'),
        _Column('status', [f'{_cell(row.status):10}' for row in rows], '<'),
    ]
    route = _filled(
        _Column('hops', ['-' if row.hops is None else _cell(str(row.hops)) for row in rows]),
        _Column('follows', [_cell(row.follows or '-') for row in rows], '<'),
        _Column('age', [f'{age_text(row.age):>6}' for row in rows]),
    )
    named = {axis for row in rows if row.estimate for axis in row.axes}
    axes = sorted(named - set(AXES)) + [axis for axis in AXES if axis in named]
    values, rates = ([_numbers(rows, axis, mu, len(axes)) for axis in axes] for mu in (0, 1))
    errors = _filled(_Column('error', [figure(row.error, '{:7.1e}') for row in rows]))
    for beside, below in (
        (who + route + values + rates + errors, []),
        (who + route + values + errors, []),
        (who + route, values + errors),
    ):
        if sum(column.width + len(GAP) for column in beside) - len(GAP) <= width:
            return beside, below
    return who, route + values + errors


def _columns_of(columns: list[_Column], row: int) -> list[_Column]:
    """Return a row's columns. One with no figures leaves their room to its warning."""
    return columns if any(c.cells[row].strip() != '-' for c in columns[2:]) else columns[:2]


def _filled(*columns: _Column) -> list[_Column]:
    return [column for column in columns if any(cell.strip() != '-' for cell in column.cells)]


def _numbers(rows: Sequence[RobotView], axis: str, derivative: int, width: int) -> _Column:
    def pick(row: RobotView, numbers: list[list[float]]) -> float:
        state = dict(zip(row.axes, numbers, strict=False)).get(axis, [])
        return state[derivative] if derivative < len(state) else math.nan

    values = [pick(row, row.estimate) for row in rows]
    if axis == 'yaw' and not derivative:  # robots agree on it only modulo a turn
        values = [(value + math.pi) % math.tau - math.pi for value in values]
    # A bar is rounded up to what can be shown, since 0.000 would read as certainty.
    sigmas = [max(pick(row, row.sigma), 0.001) for row in rows]
    bars = _Column('', ['' if math.isnan(s) else f' ±{_number(s, 100)}' for s in sigmas], '<')
    cells = [
        f'{_number(value):>6}{bars.padded(bar)}' if not math.isnan(value) else '-'
        for value, bar in zip(values, bars.cells, strict=True)
    ]
    name = axis if axis in AXES else f'axis {axis}' if width > 1 else ''
    return _Column(f'{name} rate'.strip() if derivative else name or 'value', cells)


def _number(value: float, large: float = 1e8) -> str:
    return f'{value:.3f}' if abs(value) < large else f'{value:.3g}'


def _lines(
    row: RobotView, start: str, details: list[str], width: float, most: int | None
) -> list[Line]:
    texts = [start]
    for index, detail in enumerate(details):
        if index and len(texts[-1] + GAP + detail) <= width:
            texts[-1] += GAP + detail
        else:
            texts.append(INDENT + detail)
    warning, room = _narrow(row.warning), width - len(start + GAP)
    if warning and not details and room >= min(len(warning), LEAST_WARNING if most == 1 else 1e9):
        texts[0] += GAP + warning
    elif warning:
        columns = max(int(min(width, 1e6)) - len(INDENT), 10)
        pieces = textwrap.wrap(warning, columns, max_lines=most, placeholder=' ...')
        texts += [INDENT + piece for piece in pieces]
    return [Line(text.rstrip(), row) for text in texts]


def _cell(text: str) -> str:
    return _cut(_narrow(text), LONGEST_CELL)


def _narrow(text: str) -> str:
    """Replace the characters that take two cells, which would push a line over the edge."""
    if text.isascii():
        return text
    return ''.join('?' if unicodedata.east_asian_width(c) in 'WF' else c for c in text)


def _cut(text: str, width: float) -> str:
    return text if len(text) <= width else f'{text[: max(int(width) - 3, 0)]}...'[: int(width)]
