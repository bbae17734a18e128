"""Read a leader's track from a table: CSV, TUM, EuRoC, or an export of motion capture or GPS."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, compress, islice
from pathlib import Path

import numpy as np
import pymap3d

from distdiff_ros import geodesy, rotation
from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.cells import Cells, Row, is_missing, rows
from distdiff_ros.tools.recordings.files import read_text
from distdiff_ros.tools.recordings.signals import Track
from distdiff_ros.validate import LARGEST, InputError, show, within

from . import questions
from .columns import SCALAR, Column, Layout, plan
from .head import Head, find_head
from .times import Clock

MAX_MEGABYTES = 128
HEAD_ROWS = 500  # in which the header and the first data must lie
MAX_REPEATS = 0.25  # the share of rows that may be dropped, for a stamp that another row has
BLANK = (0.01, 0.01, 20.0)  # degrees and metres. A 0 this far from the rows around it is no value


def read_table(path: Path, layout: Layout, axes: Sequence[str], origin: Sequence[float]) -> Track:
    """Return a table's rows in seconds, metres and radians, and how each column was read."""
    table = rows(read_text(path, MAX_MEGABYTES))
    head = find_head(list(islice(table, HEAD_ROWS)), [layout.time, *layout.columns], path.stem)
    columns = plan(head, axes or (SCALAR,), layout)
    clock = Clock(head, layout, [index for column in columns for index in column.indices])
    questions.of_units(head, columns)
    time = _read(head, layout, chain(head.data, table), clock, columns)
    questions.of_sizes(columns, time)
    for height in (column for column in columns if column.axis == 'z'):
        questions.of_climb(columns, height, time)
    if not layout.scale:
        questions.of_signs(head, columns)
    _into_frame(columns, layout.z_from, origin)
    for yaw in (column for column in columns if column.axis == 'yaw'):
        questions.of_radians(columns, yaw, time)
        questions.of_compass(head, columns, yaw, layout.yaw_from)
        yaw.way = 'anticlockwise from x'
        if layout.yaw_from == 'north':
            yaw.values, yaw.way = math.pi / 2 - yaw.values, 'clockwise from north'
    chosen = [column for column in columns if column.axis]
    readings = [f'time: {" and ".join(map(head.describe, clock.columns))}, in {clock.unit}']
    readings += [_reading(head, column) for column in chosen]
    return Track(time, np.stack([column.values for column in chosen], 1), readings)


def _read(
    head: Head, layout: Layout, table: Iterable[Row], clock: Clock, columns: Sequence[Column]
) -> Floats:
    """Give each column its values, from the leader's rows that have a time. Return the times."""
    needed = clock.columns + [index for column in columns for index in column.indices]
    ids = [index for index in questions.id_columns(head) if index not in needed]
    letters = [column.letters for column in columns if column.letters is not None]
    data = (row for row in table if not row.comment)
    data = (row for row in data if not any(is_missing(row.cell(i)) for i in clock.columns))
    if layout.where:
        name, _, value = map(str.strip, layout.where.partition('='))
        with within('where'):
            chosen, spellings = head.column(name), (value.lower(), f'{value}.0')
        data = (row for row in data if row.cell(chosen).lower() in spellings)
    cells = Cells(data, needed + ids + letters, _width(head, layout, needed))
    if not cells.lines:
        which = f' in a row with {show(layout.where)}' if layout.where else ''
        raise InputError(f'{clock.name} has no times{which}. Check `time` and `where`.')
    time = clock.read(cells)
    timed = np.isfinite(time)
    for column in columns:
        column.values = _numbers(column, cells)[timed]
    cells.check_marks()
    floor = [column for column in columns if column.axis in ('x', 'y')] or columns
    time, at = time[timed], np.stack([column.values for column in floor], 1)
    for index in ids:
        questions.of_bodies(head, index, list(compress(cells[index], timed)), time, at)
    _check_order(clock, np.array(cells.lines)[timed], time, at)
    return time


def _width(head: Head, layout: Layout, needed: Sequence[int]) -> int:
    """Return how many cells a row may have, having made sure that the names line up with them."""
    by_name = not all(map(str.isdecimal, layout.columns))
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


def _numbers(column: Column, cells: Cells) -> Floats:
    """Return a column's numbers in the usual unit, or a quaternion's heading."""
    texts = [column.signed(cells)] if column.of_fix else [cells[i] for i in column.indices]
    most = LARGEST / max(abs(column.factor), 1)
    parts = np.array([list(map(float, cells.numbers(each, most))) for each in texts])
    if len(parts) == 1:
        return parts[0] * column.factor
    length = np.linalg.norm(parts, axis=0)
    if np.count_nonzero(abs(length[length > 0] - 1) > 0.1) > np.count_nonzero(length > 0) / 2:
        raise InputError(f'{column.name} and its like do not have length 1. Name the heading.')
    units = (rotation.unit(*row) for row in parts.T.tolist())
    return np.array([rotation.yaw(q) if q else math.nan for q in units]) * column.factor


def _check_order(clock: Clock, lines: Floats, time: Floats, at: Floats) -> None:
    """Raise if time goes back, or if it is so coarse that many rows would be dropped."""
    known = np.isfinite(at).all(1) & at.any(1)
    lost = (np.diff(time[known]) == 0) & np.diff(at[known], axis=0).any(1)
    faults = [(line, 'goes back') for line in lines[1:][np.diff(time) < 0]]
    if lost.sum() > MAX_REPEATS * max(len(lost), 4):
        faults.append((lines[known][1:][lost][0], 'repeats, with other values'))
    for line, fault in faults:
        raise InputError(
            f'line {line}: time does not increase: {clock.name} {fault}. Name the column of '
            'moments with `time`, save it with all its digits, and sort the rows by it.'
        )


def _into_frame(columns: Sequence[Column], z_from: str, origin: Sequence[float]) -> None:
    """Turn a fix and an altitude into metres from `origin`, or else from the first fix."""
    fix = {column.of_fix: column for column in columns if column.of_fix}
    zero = '`origin`' if origin else 'the first fix'
    z, altitude = next((column for column in columns if column.axis == 'z'), None), None
    if z and len(known := z.values[np.isfinite(z.values) & (not fix or fix['x'].values != 0)]):
        ground = origin[2] if origin else known[0]
        listed = bool(fix) and (z.label.quantity() == 'altitude' or not z.label.name)
        if not z_from and (fix or (origin and z.label.quantity())):
            questions.of_datum(z, known[0], ground, listed)
        z.way = 'up from its own 0'
        if z_from == 'sea' or (listed and not z_from):
            altitude, z.values, z.way = z.values, z.values - ground, f'as metres above {zero}'
    if fix:
        x, y = fix['x'], fix['y']
        level = np.full(len(x.values), origin[2] if origin else 0.0)
        fixes = np.stack([y.values, x.values, level if altitude is None else altitude])
        x.values, y.values, up = _to_metres(fixes, origin)
        x.way, y.way = f'as metres east of {zero}', f'as metres north of {zero}'
        if z and altitude is not None:
            z.values = up


def _to_metres(fixes: Floats, origin: Sequence[float]) -> Floats:
    """Return [east north up, row], with NaN for no fix. Receivers write 0 for what they lack."""
    fixed, every = np.isfinite(fixes).all(0) & fixes[:2].any(0), np.arange(fixes.shape[1])
    for part, leap, (name, limits) in zip(fixes, BLANK, geodesy.LIMITS.items(), strict=True):
        if (given := fixed & (part != 0)).any():
            fixed &= given | (abs(np.interp(every, every[given], part[given])) < leap)
        if len(wrong := part[fixed & (part.clip(*limits) != part)]):
            raise InputError(f'{wrong[0]:.10g} is no {name}. Check `columns`, `units` and `scale`.')
    start = origin or fixes[:, fixed.argmax()]
    return np.array(pymap3d.geodetic2enu(*np.where(fixed, fixes, np.nan), *start))


def _reading(head: Head, column: Column) -> str:
    """Return how a column was read: its name, unit, direction and zero."""
    name = f'the quaternion with {column.name}' if len(column.indices) > 1 else column.name
    unit = f'in {column.unit}' if column.unit else f'taken to be in {column.usual}'
    scale = '' if column.scale == 1 else f' once multiplied by {column.scale:g}'
    sign = '' if column.letters is None else f', signed by {head.describe(column.letters)}'
    return f'{column.axis}: {name}, {unit}{scale}{sign}, {column.way}'
