"""Between fixes on WGS 84 and metres east, north and up of an origin.

A fix is a latitude and a longitude in degrees, and an altitude in metres above the ellipsoid.
The local frame is flat and touches the origin, so level ground is 8 cm below it at 1 km.
"""

from collections.abc import Sequence

from . import validate
from .rotation import Vector
from .validate import InputError, within

LIMITS = {'latitude': (-90, 90), 'longitude': (-180, 360), 'altitude': (-2e4, 1e8)}


def parse_origin(value: object) -> tuple[float, ...]:
    """Return a checked fix."""
    items = validate.items(value)
    if len(items) != len(LIMITS):
        raise InputError(
            f'expected [latitude, longitude, altitude] in degrees and metres, such as '
            f'[47.3977, 8.5456, 488.0], got {validate.show(value)}.'
        )
    fix = []
    for (name, limits), item in zip(LIMITS.items(), items, strict=True):
        with within(name):
            fix.append(validate.number(item, *limits))
    return tuple(fix)


def is_fix(fix: Sequence[float]) -> bool:
    """Return whether three numbers can be a fix."""
    return all(low <= x <= high for x, (low, high) in zip(fix, LIMITS.values(), strict=True))


def to_local(fix: Sequence[float], origin: Sequence[float]) -> Vector:
    """Return how far a fix is east, north and up of the origin."""
    from pymap3d import geodetic2enu  # here, so that other nodes start sooner

    east, north, up = map(float, geodetic2enu(*fix, *origin))
    return east, north, up


def to_fix(local: Sequence[float], origin: Sequence[float]) -> Vector:
    """Return the fix that is this far east, north and up of the origin."""
    from pymap3d import enu2geodetic

    latitude, longitude, altitude = map(float, enu2geodetic(*local, *origin))
    return latitude, longitude, altitude
