"""A table's longitude and latitude, as metres east and north."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from ...._core import geodesy
from ...._core.maths import Floats
from ...._core.validate import InputError
from .header import Header
from .labels import LENGTHS, stem, unit_in

# What gives x, y and z, by the last word of its name.
COORDINATES = {
    'x': ('longitude', 'lon', 'lng', 'long'),
    'y': ('latitude', 'lat'),
    'z': ('altitude', 'alt', 'elevation', 'ele'),
}
_FORMAT = re.compile(r'\d+|e7|dd|dec(imal)?|wgs\d*|gps|gnss|raw')  # words that may follow it


def coordinate(header: Header, column: int) -> str:
    """Return which of x, y and z a column of longitude, latitude or altitude gives, or nothing."""
    parts = [word for word in stem(header.name(column)) if not _FORMAT.fullmatch(word)]
    last = re.sub(r'^(gps|gnss)|\d+$', '', parts[-1]) if parts else ''
    axis = next((axis for axis, names in COORDINATES.items() if last in names), '')
    # In metres, `lat` and `long` are lateral and longitudinal.
    return '' if axis != 'z' and unit_in(header.labels(column), LENGTHS) else axis


def columns_of(header: Header, axis: str) -> list[int]:
    """Return the columns of the coordinate that gives this axis."""
    return [column for column in range(len(header.names)) if coordinate(header, column) == axis]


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
    local = np.full(places.shape, math.nan)
    for row, place in zip(np.flatnonzero(fixed), places[fixed].tolist(), strict=True):
        if not geodesy.is_place(place):
            raise InputError(
                f'latitude {place[0]:.10g}, longitude {place[1]:.10g} and altitude {place[2]:g} '
                'are not a place. Save them as decimal degrees and metres.'
            )
        origin = origin or place
        local[row] = geodesy.to_local(place, origin)
    return local
