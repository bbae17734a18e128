"""Read a leader's track from a table: CSV, TUM, EuRoC, or an export of motion capture or GPS."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pymap3d

from distdiff_ros import geodesy, rotation
from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.cells import Cells, Row, is_missing, rows
from distdiff_ros.tools.recordings.files import read_text
from distdiff_ros.tools.recordings.signals import Track
from distdiff_ros.validate import LARGEST, InputError, show

from . import bodies, questions
from .columns import SCALAR, Column, Layout, plan
from .head import Head, find_head, is_position
from .names import words
from .times import Clock

MAX_MEGABYTES = 128
HEAD_ROWS = 500  # in which the header and the first data must lie
MAX_REPEATS = 0.25  # the share of rows that may be dropped, for a stamp that another row has
BLANK = (0.01, 0.01, 20.0)  # degrees and metres. A 0 this far from the rows around it is no value


def read_table(path: Path, layout: Layout, axes: Sequence[str], origin: Sequence[float]) -> Track:
    """Return a table's rows in seconds, metres and radians, and how each column was read."""
    table, wanted = (
        rows(read_text(path, MAX_MEGABYTES)),
        filter(None, (layout.time, *layout.columns)),
    )
    head = find_head(list(islice(table, HEAD_ROWS)), list(wanted))
    head = replace(head, title=' '.join([*words(path.stem), '.', head.title]))
    columns = plan(head, axes or (SCALAR,), layout)
    used = [index for column in columns for index in column.indices]
    clock = Clock(head, layout, used)
    questions.of_units(head, columns)
    ids = [index for index in bodies.id_columns(head) if index not in used + clock.columns]
    others = [*ids, *(column.letters for column in columns if column.letters is not None)]
    cells = _gather(head, layout, chain(head.data, table), clock.columns, used, others)
    values = {column.of_fix or column.axis: _numbers(column, cells) for column in columns}
    time = clock.read(cells)
    cells.check_marks()
    at = np.stack([values[key] for key in values if key in ('x', 'y')] or [*values.values()], 1)
    for index in ids:
        bodies.check_one(head, index, cells[index], time, at)
    timed = np.isfinite(time)
    time, values = time[timed], {key: series[timed] for key, series in values.items()}
    _check_order(clock, np.array(cells.lines)[timed], time, at[timed])
    questions.of_sizes(columns, time, values)
    if not layout.scale:
        questions.of_signs(head, columns, values)
    ways = _into_frame(head, columns, layout, origin, time, values)
    readings = [f'time: {" and ".join(map(head.describe, clock.columns))}, in {clock.unit}']
    for column in (chosen := columns[: len(layout.columns)]):
        unit = f'in {column.unit}' if column.unit else f'taken to be in {column.usual}'
        unit += f' once multiplied by {column.scale:g}' * (column.scale != 1)
        unit += '' if column.letters is None else f', signed by {head.describe(column.letters)}'
        name = f'the quaternion with {column.name}' if len(column.indices) > 1 else column.name
        readings.append(f'{column.axis}: {name}, {unit}, {ways[column.of_fix or column.axis]}')
    return Track(time, np.stack([values[c.of_fix or c.axis] for c in chosen], 1), readings)


def _gather(
    head: Head, layout: Layout, table: Iterable[Row], clock: list[int], *more: list[int]
) -> Cells:
    """Return the cells of the leader's rows that have a time, if the names line up with them."""
    needed, by_name = clock + more[0], not all(map(is_position, layout.columns))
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
    data = (r for r in table if not (r.comment or any(is_missing(r.cell(i)) for i in clock)))
    chosen = bodies.rows_where(head, layout.where, data) if layout.where else data
    if not (cells := Cells(chosen, chain(clock, *more), width)).lines:
        which = f' in a row with {show(layout.where)}' * bool(layout.where)
        raise InputError(
            f'{head.describe(clock[0])} has no times{which}. Check `time` and `where`.'
        )
    return cells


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
    if len(back := lines[1:][np.diff(time) < 0]) or lost.sum() > MAX_REPEATS * max(len(lost), 4):
        line, fault = (
            (back[0], 'goes back') if len(back) else (lines[known][1:][lost][0], 'repeats')
        )
        raise InputError(
            f'line {line}: time does not increase: {clock.name} {fault}. Name the column of '
            'moments with `time`, save it with all its digits, and sort the rows by it.'
        )


def _into_frame(
    head: Head,
    columns: Sequence[Column],
    layout: Layout,
    origin: Sequence[float],
    time: Floats,
    values: dict[str, Floats],
) -> dict[str, str]:
    """Bring `values` into the team's frame. Return the direction and the zero of each."""
    ways = {key: f'along {key}, from its own 0' for key in values} | {SCALAR: 'from its own 0'}
    by_axis, has_fix = {c.axis: c for c in columns}, any(c.of_fix for c in columns)
    zero, from_sea = '`origin`' if origin else 'the first fix', False
    if z := by_axis.get('z'):
        heights = values['z'][np.isfinite(values['z']) & (values['x'] != 0 if has_fix else True)]
        first = float(heights[:1].sum())
        ground = origin[2] if origin else first
        from_sea = has_fix and z.label.quantity() == 'altitude'
        if layout.z_from:
            from_sea = layout.z_from == 'sea'
        elif has_fix or (origin and z.label.quantity()):
            questions.of_datum(z, first, ground, from_sea)
        values['z'] = values['z'] - ground * (from_sea and not has_fix)
        ways['z'] = f'up, less the altitude of {zero}' if from_sea else 'up, from its own 0'
    if has_fix:
        altitude = values['z'] if from_sea else np.full(len(time), origin[2] if origin else 0.0)
        local = _to_metres(np.stack([values['y'], values['x'], altitude]), origin)
        values |= dict(zip('xyz' if from_sea else 'xy', local, strict=False))
        ways |= {'x': f'as metres east of {zero}', 'y': f'as metres north of {zero}'}
    if yaw := by_axis.get('yaw'):
        questions.of_radians(columns, yaw, time, values['yaw'])
        questions.of_compass(head, columns, values, layout.yaw_from)
        compass = layout.yaw_from == 'north'
        values['yaw'] = math.pi / 2 - values['yaw'] if compass else values['yaw']
        ways['yaw'] = 'clockwise from north' if compass else 'anticlockwise from x'
    return ways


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
