"""Rotations as unit quaternions, on plain floats, which for one pose are quicker than arrays."""

import math
from collections.abc import Sequence

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z and w, as ROS orders them


def unit(x: float, y: float, z: float, w: float) -> Quaternion | None:
    """Return a quaternion scaled to length 1, or None if it is no rotation."""
    length = math.hypot(x, y, z, w)
    return (x / length, y / length, z / length, w / length) if 1e-6 < length < 1e6 else None


def about_z(yaw: float) -> Quaternion:
    """Return the orientation of a level body with this heading."""
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def compose(outer: Quaternion, inner: Quaternion) -> Quaternion:
    """Return the rotation that applies `inner` and then `outer`."""
    (a, b, c, d), (x, y, z, w) = outer, inner
    return (
        d * x + a * w + b * z - c * y,
        d * y + b * w + c * x - a * z,
        d * z + c * w + a * y - b * x,
        d * w - a * x - b * y - c * z,
    )


def rotate(q: Quaternion, vector: Sequence[float]) -> Vector:
    """Return a vector turned by `q`."""
    (a, b, c, w), (x, y, z) = q, vector
    tx, ty, tz = 2 * (b * z - c * y), 2 * (c * x - a * z), 2 * (a * y - b * x)
    return x + w * tx + b * tz - c * ty, y + w * ty + c * tx - a * tz, z + w * tz + a * ty - b * tx


def matrix(q: Quaternion) -> tuple[Vector, Vector, Vector]:
    """Return the rows of the matrix that turns a vector by `q`."""
    x, y, z, w = q
    return (
        (1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
        (2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
        (2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
    )


def yaw(q: Quaternion) -> float:
    """Return the heading of the body's x axis."""
    x, y, z, w = q
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def yaw_rate(q: Quaternion, spin: Vector) -> float:
    """Return how fast `yaw` changes, given the angular velocity in the world's frame.

    That is its z only while the body's x axis is level. With that axis vertical it is NaN.
    """
    x, y, z = rotate(q, (1.0, 0.0, 0.0))
    level = x * x + y * y
    return spin[2] - z * (spin[0] * x + spin[1] * y) / level if level > 1e-6 else math.nan
