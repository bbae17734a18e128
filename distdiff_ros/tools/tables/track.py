"""Read a leader's track from a table: CSV, TUM, EuRoC, or an export of motion capture or GPS."""

from __future__ import annotations

import re
import shlex
import sys
from array import array
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.cells import Decimals, Row, rows
from distdiff_ros.tools.recordings.files import read_text
from distdiff_ros.validate import LARGEST, InputError

from . import bodies
from .columns import Columns, Layout
from .head import Head, find_head, is_position
from .times import Clock, default_column

MAX_MEGABYTES = 128
HEAD_ROWS = 500  # in which the header and the first data must lie
# Formats that are no tables: what shows each, and GPSBabel's name for it. GGA sentences alone have
# no date, and GPSBabel drops them unless it is given one.
GPS_FORMATS = {
    'NMEA': (r'(?m)^([^,;\t\n]*[,;\t]?)\$[A-Z]{2}(?:GGA|RMC|GLL|GNS),', 'nmea,date=20000101'),
    'GPX': (r'<gpx[\s>]', 'gpx'),
    'KML': (r'<kml[\s>]', 'kml'),
}


def read_track(
    path: Path, layout: Layout, axes: Sequence[str], origin: Sequence[float]
) -> tuple[Floats, Floats]:
    """Return seconds from the first row, and values [row, axis] in SI, with NaN for dropouts."""
    text = read_text(path, MAX_MEGABYTES)
    _check_format(text[:20_000], path)
    table = rows(text)
    named = [name for name in (layout.time, *layout.columns) if name]
    head = find_head(list(islice(table, HEAD_ROWS)), named)
    columns = Columns(head, axes, layout)
    if layout.time:
        column = head.column(layout.time)
    else:
        column = default_column(head, columns.wanted, layout.time_unit, layout.rate)
    clock = Clock(head, column, columns.wanted, layout.time_unit, layout.rate)
    needed = [*clock.columns, *columns.wanted]
    width = _width(head, needed, by_name=not all(map(is_position, layout.columns)))
    ids: dict[int, list[str]] = {i: [] for i in bodies.id_columns(head, needed) if i < width}
    data = (row for row in chain(head.data, table) if not row.comment)
    chosen = bodies.rows_where(head, layout.where, data) if layout.where else data
    first, numbers = _numbers(chosen, width, clock, columns, ids)
    lines, since, *values = numbers.T
    read = dict(zip(columns.wanted, values, strict=True))

    place = np.stack([read[column] for column in columns.floor or columns.wanted], 1)
    for column, cells in ids.items():
        bodies.check_one(head, column, cells, since, place)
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
        if found := re.search(sign, start):
            first = 'Remove all that stands before each $. ' if any(found.groups()) else ''
            source, target = (shlex.quote(str(p)) for p in (path, f'{path}.csv'))
            raise InputError(
                f'this is {name}, not a table. {first}Convert it with GPSBabel: '
                f'`gpsbabel -t -i {option} -f {source} -o unicsv,utc=0,prec=9 -F {target}`. '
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
        cells, decimals.line = cells + [''] * (width - len(cells)), line
        try:
            if (stamp := clock.read(cells, decimals)) is None:
                continue
            first = stamp if first is None else first
            numbers.extend((line, float(stamp - first), *columns.read(cells, decimals)))
        except InputError as error:  # `within` would slow every row
            raise InputError(f'line {line}: {error}') from None
        for column, labels in ids.items():
            labels.append(sys.intern(cells[column]))
    decimals.check()
    if first is None:
        raise InputError(
            f'column {clock.columns[0] + 1} has no times. Name their column with `time`.'
        )
    table = np.array(numbers).reshape(-1, 2 + len(columns.wanted))
    if len(
        huge := table[(abs(table[:, 2:]) > LARGEST).any(1) | (abs(table[:, 1]) > LARGEST * 1e9)]
    ):
        raise InputError(f'line {huge[0, 0]:.0f}: a number is over {LARGEST:g}. Correct the row.')
    return float(first), table
