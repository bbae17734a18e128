"""Between places on WGS 84 and metres east, north and up of an origin.

A place is a latitude and a longitude in degrees, and an altitude in metres above the ellipsoid.
The local frame is flat and touches the origin, so level ground is 8 cm below it at 1 km.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from . import validate
from .rotation import Vector
from .validate import InputError, within

RADIUS, FLATTENING = 6378137.0, 1 / 298.257223563  # these two define the ellipsoid
E2 = FLATTENING * (2 - FLATTENING)  # its eccentricity, squared
LIMITS = {'latitude': (-90, 90), 'longitude': (-180, 360), 'altitude': (-2e4, 1e8)}


def parse_origin(value: object) -> tuple[float, ...]:
    """Return a checked place."""
    items = validate.items(value)
    if len(items) != len(LIMITS):
        raise InputError(
            f'expected [latitude, longitude, altitude] in degrees and metres, such as '
            f'[47.3977, 8.5456, 488.0], got {validate.show(value)}.'
        )
    place = []
    for (name, limits), item in zip(LIMITS.items(), items, strict=True):
        with within(name):
            place.append(validate.number(item, *limits))
    return tuple(place)


def is_place(place: Sequence[float]) -> bool:
    """Return whether three numbers can be a place."""
    return all(low <= x <= high for x, (low, high) in zip(place, LIMITS.values(), strict=True))


def to_local(place: Sequence[float], origin: Sequence[float]) -> Vector:
    """Return how far a place is east, north and up of the origin."""
    dx, dy, dz = (a - b for a, b in zip(_centred(place), _centred(origin), strict=True))
    east, north, up = (x * dx + y * dy + z * dz for x, y, z in _directions(origin))
    return east, north, up


def to_place(local: Sequence[float], origin: Sequence[float]) -> Vector:
    """Return the place that is this far east, north and up of the origin."""
    x, y, z = (
        start + local[0] * east + local[1] * north + local[2] * up
        for start, east, north, up in zip(_centred(origin), *_directions(origin), strict=True)
    )
    across, latitude = math.hypot(x, y), math.radians(origin[0])
    for _ in range(6):  # each round divides the error by 150
        latitude = math.atan2(z + E2 * _normal(latitude) * math.sin(latitude), across)
    along_normal = across * math.cos(latitude) + z * math.sin(latitude)
    altitude = along_normal - RADIUS**2 / _normal(latitude)
    return math.degrees(latitude), math.degrees(math.atan2(y, x)), altitude


def _normal(latitude: float) -> float:
    """Return the distance from the ellipsoid to the polar axis, along the local vertical."""
    return RADIUS / math.sqrt(1 - E2 * math.sin(latitude) ** 2)


def _centred(place: Sequence[float]) -> Vector:
    """Return a place in Earth-centred, Earth-fixed coordinates."""
    latitude, longitude, altitude = math.radians(place[0]), math.radians(place[1]), place[2]
    normal = _normal(latitude)
    across = (normal + altitude) * math.cos(latitude)
    z = (normal * (1 - E2) + altitude) * math.sin(latitude)
    return across * math.cos(longitude), across * math.sin(longitude), z


def _directions(origin: Sequence[float]) -> tuple[Vector, Vector, Vector]:
    """Return east, north and up at the origin, in Earth-centred coordinates."""
    latitude, longitude = math.radians(origin[0]), math.radians(origin[1])
    sin_lat, cos_lat = math.sin(latitude), math.cos(latitude)
    sin_lon, cos_lon = math.sin(longitude), math.cos(longitude)
    return (
        (-sin_lon, cos_lon, 0.0),
        (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
        (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
    )
