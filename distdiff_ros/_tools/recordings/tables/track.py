"""Read a leader's track from a table: CSV, TUM, EuRoC, or an export of motion capture or GPS."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ...._core.maths import Floats
from ...._core.validate import LARGEST, InputError
from ..cells import Decimals, Row, is_missing, rows
from ..files import read_text
from . import times
from .columns import Columns
from .header import Header, find_header, is_position
from .labels import TIME_UNITS
from .times import Clock

MAX_MEGABYTES = 128
PREAMBLE = 500  # rows in which the header and the first data must lie


@dataclass(frozen=True)
class Layout:
    """What the user says of a table. Whatever is empty is taken from the file."""

    columns: tuple[str, ...]  # for each axis: a name, or a number from 1
    time: str = ''  # likewise
    time_unit: str = ''
    rate: float = 0.0  # frames a second, where the time counts frames
    units: tuple[str, ...] = ()  # one, or one for each axis
    yaw_from: str = ''  # one of YAW_FROM
    where: str = ''  # `column=value`, which picks one body's rows


def read_track(
    path: Path, layout: Layout, axes: Sequence[str], origin: Sequence[float]
) -> tuple[Floats, Floats]:
    """Return seconds from the first row, and values [row, axis] in SI, with NaN for dropouts."""
    table = rows(read_text(path, MAX_MEGABYTES))
    head = list(islice(table, PREAMBLE))
    header, start = find_header(head, [name for name in (layout.time, *layout.columns) if name])
    data = [row for row in head[start:] if not row.comment]

    columns = Columns(header, axes, layout.columns, layout.units)
    if layout.time:
        column = header.column(layout.time)
    else:
        column = times.default_column(header, columns.wanted, counted=bool(layout.rate))
    clock = Clock(column)
    if layout.time_unit in ('', 's'):
        clock = times.find_clock(header, column, data, columns.wanted)

    needed = [column, *columns.wanted, *([] if clock.fraction is None else [clock.fraction])]
    by_name = not all(map(is_position, layout.columns))
    width = _width(header, data, needed, by_name)
    dated = times.are_dates(data, column)
    first, since, values = _numbers(chain(data, table), clock, columns.wanted, width, dated)
    time = since / (
        TIME_UNITS.get(layout.time_unit)
        or times.per_second(header, clock, first, since, layout.rate)
    )
    return time, columns.convert(time, dict(zip(columns.wanted, values.T, strict=True)), origin)


def _width(header: Header, data: Sequence[Row], needed: Sequence[int], by_name: bool) -> int:
    """Return how many cells a row may have, having made sure that the names line up with them."""
    width, longest = len(header.names), max(row.size for row in data)
    if not by_name:
        width = max(data[0].size, width if width == longest else 0)
    elif width > longest and len(set(needed)) <= max(needed) < width:
        raise InputError(
            f'the header has {width} names, but the rows have {longest} cells, so the columns may '
            'be shifted. Put quotes round a name that holds the separator, or give `columns` as '
            'numbers, from 1.'
        )
    if max(needed) >= width:
        raise InputError(f'there is no column {max(needed) + 1}. Use 1 to {width}.')
    return width


def _numbers(
    data: Iterable[Row], clock: Clock, wanted: Sequence[int], width: int, dated: bool
) -> tuple[float, Floats, Floats]:
    """Return the first time, the times since, and the wanted columns. Skip rows with no time."""
    decimals, since, values = Decimals(), array('d'), array('d')
    first = None
    for line, cells, comment, _ in data:
        if comment:
            continue
        if len(cells) > width:
            raise InputError(
                f'line {line} has {len(cells)} cells, not {width}. Correct the row. If it has '
                'decimal commas, separate the columns with semicolons.'
            )
        cells += [''] * (width - len(cells))
        rest = '0' if clock.fraction is None else cells[clock.fraction]
        if is_missing(cells[clock.column]) or is_missing(rest):
            continue
        stamp = Decimal(decimals.read(cells[clock.column], line))  # a float would round nanoseconds
        if dated and not stamp:
            continue
        if clock.fraction is not None:
            stamp += Decimal(decimals.read(rest, line)) / clock.parts
        first = stamp if first is None else first
        since.append(float(stamp - first))
        if len(since) > 1 and since[-1] < since[-2]:
            decimals.check()
            raise InputError(
                f'line {line}: time does not increase: it goes back to {stamp}. '
                'Name the column of moments with `time`, and sort the rows by it.'
            )
        for cell in (cells[column] for column in wanted):
            values.append(math.nan if is_missing(cell) else float(decimals.read(cell, line)))
            if abs(values[-1]) > LARGEST or since[-1] > LARGEST * 1e9:
                raise InputError(f'line {line}: a number is over {LARGEST:g}. Correct the row.')
    decimals.check()
    if first is None:
        raise InputError(f'column {clock.column + 1} has no times. Name their column with `time`.')
    return float(first), np.array(since), np.array(values).reshape(len(since), -1)
