"""A table's longitude and latitude, as metres east and north."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pymap3d

from distdiff_ros import geodesy
from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.cells import is_missing
from distdiff_ros.validate import InputError

from .head import Head
from .labels import LENGTHS, coordinate_in, unit_in

# What says on which side of 0 a longitude or a latitude is.
_LETTERS = {'x': re.compile('(?i)e(ast)?|w(est)?'), 'y': re.compile('(?i)n(orth)?|s(outh)?')}
_LETTER_NAMES = {'x': re.compile(r'(?i)(.*[\W_])?e.?w'), 'y': re.compile(r'(?i)(.*[\W_])?n.?s')}
_NAMES_A_SIDE = re.compile(r'(?i)n.?s|e.?w|hemi|lat|lon')
_STATED = re.compile(r'(?i)(?:°|deg[a-z]*|[(\[])[ _]?([sw])(?:$|[)\]|])|(south|west)')  # in a label


def coordinate(head: Head, column: int) -> str:
    """Return which of x, y and z a column of longitude, latitude or altitude gives, or nothing."""
    axis = coordinate_in(head.name(column))
    # In metres, `lat` and `long` are lateral and longitudinal.
    return '' if axis != 'z' and unit_in(head.labels(column), LENGTHS) else axis


def columns_of(head: Head, axis: str) -> list[int]:
    """Return the columns of the coordinate that gives this axis."""
    found = [column for column in range(len(head.names)) if coordinate(head, column) == axis]
    return [column for column in found if not letters_of(head, column)]


def letters_of(head: Head, column: int) -> str:
    """Return x for a column of E and W, y for one of N and S, or nothing."""
    for axis, letters in _LETTERS.items():
        unfilled = _LETTER_NAMES[axis].fullmatch(head.name(column)) and not head.cells(column)
        if unfilled or head.holds(column, letters.fullmatch):
            return axis
    return ''


class Hemisphere:
    """Signs a coordinate by the letter in its cell, in a column near it, or in its label."""

    def __init__(self, head: Head, column: int, axis: str) -> None:
        beside = [column + step for step in (1, -1, 2, -2) if column + step >= 0]
        beside += [i for i, name in enumerate(head.names) if _NAMES_A_SIDE.search(name)]
        self._column = next((i for i in beside if letters_of(head, i) == axis), None)
        stated = _STATED.findall('|'.join(head.labels(column)))
        self._stated = next(filter(_LETTERS[axis].fullmatch, map(''.join, stated)), '')

    def signed(self, cell: str, cells: Sequence[str]) -> str:
        """Return a cell of a row as a plain number, which is negative in the south and west."""
        letter = cell.strip('0123456789.,+-° ') or self._stated
        if self._column is not None:
            letter = ''.join(cells[self._column : self._column + 1])
        if is_missing(cell) or (self._column is not None and is_missing(letter)):
            return ''
        number = cell.strip('NSEWnsew° ')
        return f'-{number.lstrip("+-")}' if letter[:1].upper() in ('S', 'W') else number


def to_metres(
    longitude: Floats, latitude: Floats, altitude: Floats | None, origin: Sequence[float]
) -> Floats:
    """Return [row, east north up] from `origin`, or from the first row, with NaN for no fix.

    Receivers write zeros until they have a fix. With no altitude, the origin's is assumed.
    """
    if altitude is None:
        altitude = np.full(len(latitude), origin[2] if origin else 0.0)
    places = np.stack([latitude, longitude, altitude], 1)
    fixed = np.isfinite(places).all(1) & places[:, :2].any(1)
    low, high = np.transpose(list(geodesy.LIMITS.values()))
    if len(wrong := places[fixed & ((places < low) | (places > high)).any(1)]):
        raise InputError(
            'latitude {:.10g}, longitude {:.10g} and altitude {:g} are not a place. '
            'Save them as decimal degrees and metres.'.format(*wrong[0])
        )
    local = np.full(places.shape, np.nan)
    if fixed.any():
        start = origin or places[fixed][0]
        local[fixed] = np.transpose(pymap3d.geodetic2enu(*places[fixed].T, *start))
    return local
