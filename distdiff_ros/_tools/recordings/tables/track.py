"""Read a leader's track from a table: CSV, TUM, EuRoC, or an export of motion capture or GPS."""

from __future__ import annotations

import re
import shlex
import sys
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ...._core.maths import Floats
from ...._core.validate import LARGEST, InputError, show, suggestion, within
from ..cells import Decimals, Row, rows
from ..files import read_text
from . import bodies
from .columns import Columns
from .head import Head, find_head, is_position
from .times import Clock, default_column

MAX_MEGABYTES = 128
HEAD_ROWS = 500  # in which the header and the first data must lie
# Formats that are no tables: what shows each, and GPSBabel's name for it. GGA sentences alone have
# no date, and GPSBabel drops them unless it is given one.
GPS_FORMATS = {
    'NMEA': (r'(?m)^[^,\n]*,?\$[A-Z]{2}(GGA|RMC|GLL|GNS),', 'nmea,date=20000101'),
    'GPX': (r'<gpx[\s>]', 'gpx'),
    'KML': (r'<kml[\s>]', 'kml'),
}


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
    text = read_text(path, MAX_MEGABYTES)
    _check_format(text[:20_000], path)
    table = rows(text)
    head = find_head(
        list(islice(table, HEAD_ROWS)), [*filter(None, (layout.time, *layout.columns))]
    )
    columns = Columns(head, axes, layout.columns, layout.units, layout.yaw_from)
    if layout.time:
        column = head.column(layout.time)
    else:
        column = default_column(head, columns.wanted, counted=bool(layout.rate))
    clock = Clock(head, column, columns.wanted, layout.time_unit, layout.rate)
    needed = [*clock.columns, *columns.wanted]
    width = _width(head, needed, by_name=not all(map(is_position, layout.columns)))
    ids: dict[int, list[str]] = {i: [] for i in bodies.id_columns(head, needed) if i < width}
    data = _where(head, layout.where, chain(head.data, table))
    first, numbers = _numbers(data, width, clock, columns, ids)
    lines, since, *values = numbers.T
    read = dict(zip(columns.wanted, values, strict=True))

    for column, cells in ids.items():
        bodies.check_one(head, column, cells, since, np.stack([read[c] for c in columns.floor], 1))
    time = since / clock.per_second(first, since)
    if len(back := np.flatnonzero(np.diff(time) < 0)):
        raise InputError(
            f'line {lines[back[0] + 1]:.0f}: time does not increase: it goes back by '
            f'{time[back[0]] - time[back[0] + 1]:.6g} s. '
            'Name the column of moments with `time`, and sort the rows by it.'
        )
    return time, columns.convert(time, read, origin)


def _check_format(start: str, path: Path) -> None:
    for name, (sign, option) in GPS_FORMATS.items():
        if re.search(sign, start):
            source, target = (shlex.quote(str(p)) for p in (path, f'{path}.csv'))
            raise InputError(
                f'this is {name}, not a table. Convert it with GPSBabel: `gpsbabel -t -i {option} '
                f'-f {source} -o unicsv,utc=0,prec=9 -F {target}`. '
                'Then name the new file, with no `time` and no `columns`.'
            )


def _width(head: Head, needed: Sequence[int], by_name: bool) -> int:
    """Return how many cells a row may have, having made sure that the names line up with them."""
    names, longest = len(head.names), max(row.size for row in head.data)
    if by_name and names > longest and len(set(needed)) <= max(needed) < names:
        raise InputError(
            f'the header has {names} names, but the rows have {longest} cells, so the columns may '
            'be shifted. Put quotes round a name that holds the separator, or give `columns` as '
            'numbers, from 1.'
        )
    width = head.size if by_name else max(head.data[0].size, names if names == longest else 0)
    if max(needed) >= width:
        raise InputError(f'there is no column {max(needed) + 1}. Use 1 to {width}.')
    return width


def _where(head: Head, where: str, table: Iterable[Row]) -> Iterator[Row]:
    """Yield the rows of data, or those that have a value in a column, as in `id=1`."""
    data = (row for row in table if not row.comment)
    if not where:
        yield from data
        return
    name, _, value = map(str.strip, where.partition('='))
    with within('where'):
        if not value:
            raise InputError(f'expected a column and a value, as in id=1, got {show(where)}.')
        column, spellings = head.column(name), (value.lower(), f'{value}.0')
        chosen = (row for row in data if row.cell(column).lower() in spellings)
        if not (first := next(chosen, None)):
            hint = suggestion(value, dict.fromkeys(head.cells(column)))
            raise InputError(f'no row has {show(value)} in {head.describe(column)}. {hint}')
    yield from chain([first], chosen)


def _numbers(
    data: Iterable[Row], width: int, clock: Clock, columns: Columns, ids: dict[int, list[str]]
) -> tuple[float, Floats]:
    """Return the first time, and rows of a line's number, the time since, and the wanted columns.

    Rows with no time are skipped. The cells of the others in the columns of `ids` are added there.
    """
    decimals, numbers, first = Decimals(), array('d'), None
    for line, cells, *_ in data:
        if len(cells) > width:
            raise InputError(
                f'line {line} has {len(cells)} cells, not {width}. Correct the row. If it has '
                'decimal commas, separate the columns with semicolons.'
            )
        cells = cells + [''] * (width - len(cells))
        try:
            if (stamp := clock.read(cells, decimals, line)) is None:
                continue
            first = stamp if first is None else first
            since, values = float(stamp - first), columns.read(cells, decimals, line)
            if abs(since) > LARGEST * 1e9 or any(abs(value) > LARGEST for value in values):
                raise InputError(f'a number is over {LARGEST:g}. Correct the row.')
        except InputError as error:  # `within` would slow every row
            raise InputError(f'line {line}: {error}') from None
        numbers.extend((line, since, *values))
        for column, labels in ids.items():
            labels.append(sys.intern(cells[column]))
    decimals.check()
    if first is None:
        raise InputError(
            f'column {clock.columns[0] + 1} has no times. Name their column with `time`.'
        )
    return float(first), np.array(numbers).reshape(-1, 2 + len(columns.wanted))
