"""A vector in space, on plain floats, which for three numbers are far quicker than an array."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TypeVar


class Vector:
    """`abs` is its length, `@` the dot product, and `*` scales it. It is never changed."""

    __slots__ = 'x', 'y', 'z'

    def __init__(self, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> None:
        self.x, self.y, self.z = x, y, z

    def __iter__(self) -> Iterator[float]:
        return iter((self.x, self.y, self.z))

    def __add__(self, other: Vector) -> Vector:
        return Vector(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: Vector) -> Vector:
        return Vector(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, factor: float) -> Vector:
        return Vector(self.x * factor, self.y * factor, self.z * factor)

    def __matmul__(self, other: Vector) -> float:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def __abs__(self) -> float:
        return math.hypot(self.x, self.y, self.z)


ZERO = Vector()
Quantity = TypeVar('Quantity', float, Vector)


def capped(x: Quantity, most: float) -> Quantity:
    """Return `x`, shortened to `most` if it is longer."""
    length = abs(x)
    return x if length <= most else x * (most / length)
