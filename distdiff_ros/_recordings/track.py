"""Read a leader's track from a table: CSV, TUM, EuRoC or a spreadsheet's export."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path

import numpy as np

from .._core.maths import Floats
from .._core.validate import LARGEST, InputError, show, suggestion
from .files import read_text
from .table import Decimals, Row, is_number, rows

MAX_MEGABYTES = 128
TIME_UNITS = {'s': 1.0, 'ms': 1e3, 'us': 1e6, 'ns': 1e9}  # per second
PREAMBLE = 500  # rows in which the header and the first data must lie
TIME_NAMES = ('t', 'time', 'timestamp', 'stamp')
MISSING = ('', 'nan', '-nan', 'na', 'n/a', '#n/a', 'null', 'inf', '-inf')  # a dropout
_UNIT = re.compile(r'(?:^|[\[(_/ ])(s|ms|us|µs|ns)[\])]?$')


def read_track(
    path: Path, time: str, columns: Sequence[str], time_unit: str
) -> tuple[Floats, Floats]:
    """Return seconds from the first row, and the values [row, column], with NaN for dropouts.

    Columns are names, or numbers from 1. With no `time`, it is the column so named, or the first.
    """
    table = rows(read_text(path, MAX_MEGABYTES))
    head = list(islice(table, PREAMBLE))
    header, start = _find_header(head, [name for name in (time, *columns) if name])
    names = header.cells if header else []
    time = time or next((name for name in names if _bare(name) in TIME_NAMES), '1')
    wanted = [_column(name, names) for name in (time, *columns)]
    above = head[head.index(header) : start] if header else []
    labels = [row.cells[wanted[0]].lower() for row in above if wanted[0] < len(row.cells)]
    if 'duration' in labels:
        raise InputError(
            'time does not increase: the rows are polynomial pieces with a duration each. '
            'Sample the trajectory, and give one row for each moment.'
        )
    exact = bool(header) and not all(name.isdecimal() for name in (time, *columns))
    width = len(names) if exact else len(head[start].cells)
    first, times, values = _numbers(chain(head[start:], table), wanted, width)
    return times / TIME_UNITS[time_unit or _time_unit(labels, first, times)], values


def _bare(name: str) -> str:
    """Return a column's name without its unit and letter case."""
    return re.sub(r'\s*[\[(].*', '', name).strip('# ').lower()


def _matches(name: str, names: Sequence[str]) -> list[int]:
    for same in (str, str.lower, _bare):
        if found := [i for i, other in enumerate(names) if same(other) == same(name)]:
            return found
    return []


def _column(name: str, names: Sequence[str]) -> int:
    if name.isdecimal() and len(name) < 9:
        if int(name) == 0:
            raise InputError('there is no column 0. Count columns from 1.')
        return int(name) - 1
    found = _matches(name, names)
    if len(found) > 1:
        raise InputError(f'several columns are named {show(name)}. Give its number, from 1.')
    if not found:
        hint = suggestion(name, names) if names else 'It has no header: give numbers, from 1.'
        raise InputError(f'there is no column {show(name)}. {hint}')
    return found[0]


def _is_data(row: Row) -> bool:
    """Tell data from a title or a header, which may hold a stray number."""
    numbers = sum(map(is_number, row.cells))
    return not row.comment and (numbers >= 2 or (is_number(row.cells[0]) and len(row.cells) > 1))


def _find_header(head: list[Row], wanted: list[str]) -> tuple[Row | None, int]:
    """Return the row that names the columns, if any, and the index of the first row of data."""
    named = [name for name in wanted if not name.isdecimal()]
    scores = [sum(bool(_matches(name, row.cells)) for name in named) for row in head]
    best = max(scores, default=0)
    after = scores.index(best) + 1 if best else 0
    start = next((i for i in range(after, len(head)) if _is_data(head[i])), None)
    if start is None:
        raise InputError('found no rows of numbers. Give a time and a value on each row.')
    above = [i for i in range(start) if scores[i] == best]
    return (head[above[-1]] if above else None), start


def _numbers(data: Iterator[Row], wanted: list[int], width: int) -> tuple[float, Floats, Floats]:
    """Return the first time, the times since, and the values."""
    if max(wanted) >= width:
        raise InputError(f'there is no column {max(wanted) + 1}. Use 1 to {width}.')
    decimals, times, values = Decimals(), array('d'), array('d')
    first = None
    for line, cells, comment in data:
        if comment:
            continue
        if len(cells) > width:
            raise InputError(
                f'line {line} has {len(cells)} cells, not {width}. Correct the row. If it has '
                'decimal commas, separate the columns with semicolons.'
            )
        cells += [''] * (width - len(cells))
        stamp = Decimal(decimals.read(cells[wanted[0]], line))  # a float would round nanoseconds
        first = stamp if first is None else first
        times.append(float(stamp - first))
        if len(times) > 1 and times[-1] < times[-2]:
            decimals.check()
            raise InputError(
                f'line {line}: time does not increase: it goes back to {stamp}. '
                'Name the column of moments with `time`, and sort the rows by it.'
            )
        for cell in (cells[column] for column in wanted[1:]):
            values.append(np.nan if cell.lower() in MISSING else float(decimals.read(cell, line)))
            if abs(values[-1]) > LARGEST or times[-1] > LARGEST * 1e9:
                raise InputError(f'line {line}: a number is over {LARGEST:g}. Correct the row.')
    decimals.check()
    return float(first or 0), np.array(times), np.array(values).reshape(len(times), -1)


def _time_unit(labels: list[str], first: float, times: Floats) -> str:
    """Take the unit from the header, or from a date since 1970. Otherwise it must be seconds."""
    for label in labels:
        if match := _UNIT.search(label):
            return match[1].replace('µ', 'u')
    steps = np.diff(np.unique(times))
    spacing = float(np.median(steps)) if len(steps) else 0.0
    for unit, per_second in TIME_UNITS.items():
        if 3e8 < first / per_second < 5e9 and 1e-5 < spacing / per_second <= 10:
            return unit
    if spacing >= 1 and times[-1] >= 1000:  # in milliseconds it would be a flight too
        raise InputError(
            f'the rows are {spacing:g} apart, in a unit of time that the file does not name. '
            f'Set `time_unit` to one of: {", ".join(TIME_UNITS)}.'
        )
    return 's'
