"""Which columns of a table give each axis, and how they become metres and radians."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...._core.maths import Floats
from ...._core.validate import InputError
from ..cells import Decimals, is_missing
from . import heading, places
from .head import Head
from .labels import ANGLES, DEGREE, LENGTHS, UNITS, unit_in, unit_in_title, words

SCALAR = ''  # the one axis of a team that names none


class Columns:
    """The plan for reading a table's values. `wanted` are the columns that `convert` needs."""

    def __init__(
        self,
        head: Head,
        axes: Sequence[str],
        names: Sequence[str],
        units: Sequence[str],
        yaw_from: str,
    ) -> None:
        self._head, self._axes, self._yaw_from = head, axes or (SCALAR,), yaw_from
        self._own = {axis: self._find(axis, n) for axis, n in zip(self._axes, names, strict=True)}
        self._place = self._find_place(units)
        self._sizes = self._given_sizes(units)
        if len(self._own.get('yaw', ())) > 1:
            heading.check_z_is_up(head, [self._own[a][0] for a in 'xy' if a in self._own])
        own = (column for columns in self._own.values() for column in columns)
        self.wanted = sorted({*own, *self._place.values()})
        # The columns in which one body stands apart from another
        self.floor = [self._own[a][0] for a in 'xy' if a in self._own] or self.wanted
        level = {column: axis for axis, column in self._place.items() if axis != 'z'}
        self._sides = {c: places.Hemisphere(head, c, axis) for c, axis in level.items()}

    def read(self, cells: Sequence[str], decimals: Decimals, line: int) -> list[float]:
        """Return a row's numbers in the wanted columns, with NaN for a dropout."""
        sides = self._sides
        texts = [sides[c].signed(cells[c], cells) if c in sides else cells[c] for c in self.wanted]
        return [math.nan if is_missing(t) else float(decimals.read(t, line)) for t in texts]

    def convert(self, time: Floats, read: Mapping[int, Floats], origin: Sequence[float]) -> Floats:
        """Return the values [row, axis] in SI, given the numbers of each wanted column."""
        sizes = {axis: self._size(axis) for axis in self._axes}
        lengths = [sizes[a] for a in self._axes if a in ('x', 'y', 'z') and not self._is_angle(a)]
        if None in lengths and set(lengths) - {None, 1.0}:
            raise InputError(
                'the header gives a unit for some of the columns and not for others. '
                'Set `units`, to one of m, cm and mm, or to one for each column.'
            )
        values = {a: read[self._own[a][0]] * (sizes[a] or 1.0) for a in self._axes}
        if self._place:
            values |= self._located(read, values.get('z'), origin)
        if 'yaw' in values:
            values['yaw'] = self._yaw(time, read, values)
        return np.stack([values[axis] for axis in self._axes], 1)

    def _yaw(self, time: Floats, read: Mapping[int, Floats], values: dict[str, Floats]) -> Floats:
        column, *others = self._own['yaw']
        if others:
            values['yaw'] = heading.yaw_of(np.stack([read[c] for c in self._own['yaw']], 1))
        elif not self._size('yaw'):
            heading.check_radians(time, values['yaw'])
        if not (others or self._yaw_from):
            gps = bool(self._place or ('x' not in values and places.columns_of(self._head, 'y')))
            heading.check_anticlockwise(self._head, column, values, gps)
        return math.pi / 2 - values['yaw'] if self._yaw_from == 'north' else values['yaw']

    def _find(self, axis: str, name: str) -> list[int]:
        if axis == 'yaw':
            return heading.yaw_columns(self._head, name)
        if name == axis and not self._head.has(name):
            found = places.columns_of(self._head, axis)
            if len(found) == 1 and places.columns_of(self._head, 'y'):
                return found
        return [self._head.column(name)]

    def _find_place(self, units: Sequence[str]) -> dict[str, int]:
        """Return the columns of longitude (x), latitude (y) and altitude (z), if those are read."""
        head, place = self._head, {}
        for index, axis in enumerate(self._axes):
            column = self._own[axis][0]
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
        for own, other in ('xy', 'yx'):
            if own in place and other not in place:
                found = places.columns_of(head, other)
                if len(found) != 1:
                    raise InputError(
                        f'{head.describe(place[own])} needs both longitude and latitude. Read '
                        'both, with `axes: x,y`. If it is a length, set `units` for each column.'
                    )
                place[other] = found[0]
        return place if 'x' in place else {}

    def _is_angle(self, axis: str) -> bool:
        return axis == 'yaw' or self._own[axis][0] in (self._place.get('x'), self._place.get('y'))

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
        column = self._own[axis][0]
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

    def _located(
        self, read: Mapping[int, Floats], z: Floats | None, origin: Sequence[float]
    ) -> dict[str, Floats]:
        """Return the axes that come from longitude, latitude and altitude."""
        place = self._place
        axes = {a: gives for a in self._axes for gives in place if self._own[a] == [place[gives]]}
        degrees = next(self._size(a) or DEGREE for a in axes if axes[a] != 'z') / DEGREE
        longitude, latitude = (degrees * read[place[gives]] for gives in 'xy')
        local = places.to_metres(longitude, latitude, z if 'z' in place else None, origin)
        return {axis: local[:, 'xyz'.index(gives)] for axis, gives in axes.items()}
