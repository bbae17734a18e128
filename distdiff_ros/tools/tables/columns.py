"""Which columns of a table give each axis, and how they become metres and radians."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.cells import Decimals, is_missing
from distdiff_ros.validate import InputError

from . import heading, places
from .head import Head
from .labels import ANGLES, DEGREE, LENGTHS, UNITS, unit_in, unit_in_title, words

SCALAR = ''  # the one axis of a team that names none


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


class Columns:
    """The plan for reading a table's values. `wanted` are the columns that `convert` needs."""

    def __init__(self, head: Head, axes: Sequence[str], layout: Layout) -> None:
        self._head, self._axes, self._yaw_from = head, axes or (SCALAR,), layout.yaw_from
        found = {a: self._find(a, name) for a, name in zip(self._axes, layout.columns, strict=True)}
        self._column = {axis: columns[0] for axis, columns in found.items()}
        self._quaternion = found['yaw'] if len(found.get('yaw', ())) > 1 else []
        self._place = self._find_place(layout.units)
        self._sizes = self._given_sizes(layout.units)
        self.wanted = sorted({*self._column.values(), *self._quaternion, *self._place.values()})
        self.floor = [self._column[axis] for axis in 'xy' if axis in found]
        if self._quaternion:
            heading.check_z_is_up(head, self.floor)
        self._sides = {c: places.Hemisphere(head, c, a) for a, c in self._place.items() if a != 'z'}

    def read(self, cells: Sequence[str], decimals: Decimals) -> list[float]:
        """Return a row's numbers in the wanted columns, with NaN for a dropout."""
        sides = self._sides
        texts = [sides[c].signed(cells[c], cells) if c in sides else cells[c] for c in self.wanted]
        return [math.nan if is_missing(text) else float(decimals.read(text)) for text in texts]

    def convert(self, time: Floats, read: Mapping[int, Floats], origin: Sequence[float]) -> Floats:
        """Return the values [row, axis] in SI, given the numbers of each wanted column."""
        sizes, place = {axis: self._size(axis) for axis in self._axes}, self._place
        lengths = {sizes[a] for a in self._axes if a != SCALAR and not self._is_angle(a)}
        if None in lengths and lengths - {None, 1.0}:
            raise InputError(
                'the header gives a unit for some of the columns and not for others. '
                'Set `units`, to one of m, cm and mm, or to one for each column.'
            )
        values = {
            axis: read[column] * (sizes[axis] or 1.0) for axis, column in self._column.items()
        }
        if place:
            unit = next(sizes[a] or DEGREE for a, c in self._column.items() if c in self._sides)
            longitude, latitude = (unit / DEGREE * read[place[axis]] for axis in 'xy')
            local = places.to_metres(
                longitude, latitude, values['z'] if 'z' in place else None, origin
            )
            metres = {column: local[:, 'xyz'.index(axis)] for axis, column in place.items()}
            values |= {axis: metres[c] for axis, c in self._column.items() if c in metres}
        if self._quaternion:
            values['yaw'] = heading.yaw_of(np.stack([read[c] for c in self._quaternion], 1))
        elif 'yaw' in values:
            if not sizes['yaw']:
                heading.check_radians(time, values['yaw'])
            if not self._yaw_from:
                gps = bool(place or (not self.floor and places.columns_of(self._head, 'y')))
                heading.check_anticlockwise(self._head, self._column['yaw'], values, gps)
        if self._yaw_from == 'north' and 'yaw' in values:
            values['yaw'] = math.pi / 2 - values['yaw']
        return np.stack([values[axis] for axis in self._axes], 1)

    def _find(self, axis: str, name: str) -> list[int]:
        if axis == 'yaw':
            return heading.yaw_columns(self._head, name)
        found = places.columns_of(self._head, axis) if name == axis else []
        if len(found) == 1 and not self._head.has(name) and places.columns_of(self._head, 'y'):
            return found
        try:
            return [self._head.column(name)]
        except InputError as error:
            raise InputError(f'{error} `columns` says which column gives each axis.') from None

    def _find_place(self, units: Sequence[str]) -> dict[str, int]:
        """Return the columns of longitude (x), latitude (y) and altitude (z), if those are read."""
        head, place = self._head, {}
        for index, (axis, column) in enumerate(self._column.items()):
            unit = units[index] if len(units) == len(self._axes) else ''
            if head.name(column):
                gives = places.coordinate(head, column)
            else:  # only the user can say so, or a column of letters after it
                in_degrees = unit == 'deg' or (list(units) == ['deg'] and 'yaw' not in self._axes)
                gives = axis if in_degrees or axis == 'z' else places.letters_of(head, column + 1)
            if axis == 'yaw' or not gives or (gives != 'z' and unit in LENGTHS):
                continue
            if axis not in (gives, SCALAR) and gives != 'z':
                raise InputError(
                    f'{head.describe(column)} gives {gives}, not {axis}, since x is east and y '
                    'is north. List `columns` in the order of `axes`: longitude, then latitude.'
                )
            if gives != 'z' or axis == 'z':
                place[gives] = column
        for one, other in ('xy', 'yx'):
            if one in place and other not in place:
                found = places.columns_of(head, other)
                if len(found) != 1:
                    raise InputError(
                        f'{head.describe(place[one])} needs both longitude and latitude. Read '
                        'both, with `axes: x,y`. If it is a length, set `units` for each column.'
                    )
                place[other] = found[0]
        return place if 'x' in place else {}

    def _is_angle(self, axis: str) -> bool:
        return axis == 'yaw' or self._column[axis] in (self._place.get('x'), self._place.get('y'))

    def _given_sizes(self, units: Sequence[str]) -> dict[str, float]:
        """Return the size of the unit that the user gave each axis. One unit goes where it fits."""
        if not units:
            return {}
        each = dict(zip(self._axes, list(units) * (len(self._axes) // len(units)), strict=True))
        unfit = [a for a in each if a != SCALAR and self._is_angle(a) != (each[a] in ANGLES)]
        if len(unfit) == len(each) or (unfit and len(units) > 1):
            fits = 'rad or deg' if self._is_angle(unfit[0]) else 'm, cm or mm'
            raise InputError(f'units: {unfit[0]} cannot be in {each[unfit[0]]} here. Use {fits}.')
        if len(units) == 1 and 'yaw' in each and units[0] == 'rad':  # not meant for latitudes
            unfit = [axis for axis in each if axis != 'yaw']
        return {axis: UNITS[unit] for axis, unit in each.items() if axis not in unfit}

    def _size(self, axis: str) -> float | None:
        """Return the size of an axis's unit, from the user, its labels or the title."""
        if axis in self._sizes:
            return self._sizes[axis]
        column = self._column[axis]
        name, *labels = self._head.labels(column) or ['']
        if '[' in name or '(' in name or len(words(name)) > 1:  # a name is not itself a unit
            labels.append(name)
        if self._is_angle(axis):
            title = unit_in_title(self._head.title, ANGLES) if axis == 'yaw' else None
            return unit_in(labels, ANGLES) or title
        if (angle := unit_in(labels, ANGLES)) and axis != SCALAR:
            raise InputError(
                f'{self._head.describe(column)} is an angle, but {axis} is a length. Call it '
                'longitude or latitude in the header, or take its numbers as they are: `units: m`.'
            )
        return angle or unit_in(labels, LENGTHS) or unit_in_title(self._head.title, LENGTHS)
