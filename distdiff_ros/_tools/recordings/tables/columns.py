"""Which columns of a table give each axis, and how they become metres and radians."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...._core.maths import Floats
from ...._core.validate import InputError
from . import heading, places
from .header import Header
from .labels import ANGLES, DEGREE, LENGTHS, UNITS, unit_in, unit_in_title, words

SCALAR = ''  # the one axis of a team that names none


class Columns:
    """The plan for reading a table's values. `wanted` are the columns that `convert` needs."""

    def __init__(
        self, header: Header, axes: Sequence[str], names: Sequence[str], units: Sequence[str]
    ) -> None:
        self._header, self._axes = header, axes or (SCALAR,)
        self._own = {axis: self._find(axis, n) for axis, n in zip(self._axes, names, strict=True)}
        self._place = self._find_place(units)
        self._sizes = self._given_sizes(units)
        if len(self._own.get('yaw', ())) > 1:
            heading.check_z_is_up(header, [self._own[a][0] for a in 'xy' if a in self._own])
        own = (column for columns in self._own.values() for column in columns)
        self.wanted = sorted({*own, *self._place.values()})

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
        if len(self._own.get('yaw', ())) > 1:
            values['yaw'] = heading.yaw_of(np.stack([read[c] for c in self._own['yaw']], 1))
        elif 'yaw' in values and not sizes['yaw']:
            heading.check_radians(time, values['yaw'])
        if self._place:
            values |= self._located(read, values.get('z'), origin)
        return np.stack([values[axis] for axis in self._axes], 1)

    def _find(self, axis: str, name: str) -> list[int]:
        if axis == 'yaw':
            return heading.yaw_columns(self._header, name)
        if name == axis and not self._header.has(name):
            found = places.columns_of(self._header, axis)
            if len(found) == 1 and places.columns_of(self._header, 'y'):
                return found
        return [self._header.column(name)]

    def _find_place(self, units: Sequence[str]) -> dict[str, int]:
        """Return the columns of longitude (x), latitude (y) and altitude (z), if those are read."""
        header, place = self._header, {}
        for index, axis in enumerate(self._axes):
            column = self._own[axis][0]
            unit = units[index] if len(units) == len(self._axes) else ''
            if header.name(column):
                gives = places.coordinate(header, column)
            else:  # only the user can say so
                in_degrees = unit == 'deg' or (list(units) == ['deg'] and 'yaw' not in self._axes)
                gives = axis if in_degrees or axis == 'z' else ''
            if axis == 'yaw' or not gives or (gives != 'z' and unit in LENGTHS):
                continue
            if axis not in (gives, SCALAR) and gives != 'z':
                raise InputError(
                    f'{header.describe(column)} gives {gives}, not {axis}, since x is east and y '
                    'is north. List `columns` in the order of `axes`: longitude, then latitude.'
                )
            if gives != 'z' or axis == 'z':
                place[gives] = column
        for own, other in ('xy', 'yx'):
            if own in place and other not in place:
                found = places.columns_of(header, other)
                if len(found) != 1:
                    raise InputError(
                        f'{header.describe(place[own])} needs both longitude and latitude. Read '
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
        name, *labels = self._header.labels(column) or ['']
        if '[' in name or '(' in name or len(words(name)) > 1:  # a name is not itself a unit
            labels.append(name)
        if self._is_angle(axis):
            title = unit_in_title(self._header.title, ANGLES) if axis == 'yaw' else None
            return unit_in(labels, ANGLES) or title
        if (angle := unit_in(labels, ANGLES)) and axis != SCALAR:
            raise InputError(
                f'{self._header.describe(column)} is an angle, but {axis} is a length. Call it '
                'longitude or latitude in the header, or take its numbers as they are: `units: m`.'
            )
        return angle or unit_in(labels, LENGTHS) or unit_in_title(self._header.title, LENGTHS)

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
