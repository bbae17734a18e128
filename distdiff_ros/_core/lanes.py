"""Arithmetic that runs on one robot's floats, or on arrays with an entry for each robot.

The core is written once, over *lanes*. In the simulator a lane is an array, so a thousand robots
take one NumPy call. In a node it is a plain float or bool: a tick wakes with cold caches, and
there NumPy on arrays of one costs several times as much. So the core has no `if` on a robot's
data. It selects with `xp.where`, and skips rare work with `if xp.any(mask)`.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Lane = Any  # a number for each robot, or for each link. Never changed in place, except by `put`
Mask = Any  # a lane of booleans
Floats = NDArray['np.floating[Any]']  # quoted for NumPy 1.21
Ints = NDArray[np.intp]


class One:
    """Lanes of a single robot or link."""

    size = 1
    minimum: Any = min
    maximum: Any = max
    exp: Any = math.exp
    expm1: Any = math.expm1
    any: Any = bool
    not_: Any = operator.not_

    def of(self, values: Sequence[Any]) -> Lane:
        """Return the lane with these entries."""
        return values[0]

    def full(self, value: Any) -> Lane:
        """Return a lane with this value throughout."""
        return self.of([value] * self.size)

    def where(self, mask: Mask, yes: Lane, no: Lane) -> Lane:
        """Choose between two lanes."""
        return yes if mask else no

    def sign(self, lane: Lane) -> Lane:
        """Return −1, 0 or 1."""
        return (lane > 0) - (lane < 0)

    def which(self, mask: Mask) -> list[int]:
        """Return the indices at which a mask is true."""
        return [0] if mask else []

    def get(self, lane: Lane, index: int) -> Any:
        """Return one entry."""
        return lane

    def put(self, lane: Lane, index: int, value: Any) -> Lane:
        """Return the lane with one entry changed."""
        return value

    def spread(self, robots: Lane) -> Lane:
        """Give each of these links its robot's entry."""
        return robots

    def total(self, mask: Mask, links: Lane) -> Lane:
        """Give each robot the sum over those of its links that `mask` selects."""
        return links if mask else 0

    def pick(self, mask: Mask, links: Lane, robots: Lane) -> Lane:
        """Give each robot the entry of the last of its links that `mask` selects, if one is."""
        return links if mask else robots


class Many(One):
    """Lanes of a whole team's robots, or with `owner` of the links that those robots own."""

    minimum, maximum, exp, expm1 = np.minimum, np.maximum, np.exp, np.expm1
    any, not_ = staticmethod(np.count_nonzero), np.logical_not
    where: Any = staticmethod(np.where)
    sign: Any = np.sign

    def __init__(self, robots: int, owner: Sequence[int] | None = None) -> None:
        self._robots, self._owner = robots, np.array(owner or [], np.intp)
        self.size = robots if owner is None else len(owner)

    def of(self, values: Sequence[Any]) -> Lane:
        return np.array(values)

    def which(self, mask: Mask) -> list[int]:
        return list(mask.nonzero()[0].tolist())

    def get(self, lane: Lane, index: int) -> Any:
        return lane.item(index)

    def put(self, lane: Lane, index: int, value: Any) -> Lane:
        lane[index] = value
        return lane

    def spread(self, robots: Lane) -> Lane:
        return robots.take(self._owner)

    def total(self, mask: Mask, links: Lane) -> Lane:
        return np.bincount(self._owner, np.where(mask, links, 0.0), self._robots)

    def pick(self, mask: Mask, links: Lane, robots: Lane) -> Lane:
        result = robots.copy()
        result[self._owner[mask]] = links[mask]
        return result


def taylor(x: Sequence[Lane], dt: Lane, mu: int = 0) -> Lane:
    """Return derivative `mu` of x_0, x_1, …, carried forward by `dt`: Σ_ν dt^ν/ν! · x_{μ+ν}."""
    result = x[-1]
    for nu in range(len(x) - mu - 1, 0, -1):
        result = x[mu + nu - 1] + dt / nu * result
    return result


def wrap(angle: Lane) -> Lane:
    """Bring a difference of headings into ±π."""
    return (angle + math.pi) % math.tau - math.pi
