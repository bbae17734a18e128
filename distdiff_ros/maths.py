"""Arithmetic that both methods share. It works on floats and on arrays alike."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar  # noqa: F401 (it is in a quoted type)

import numpy as np
from numpy.typing import NDArray

Floats = NDArray['np.floating[Any]']  # quoted for NumPy 1.21
Ints = NDArray[np.intp]
Number = TypeVar('Number', float, Floats)


def taylor(x: Sequence[Number], dt: float, mu: int = 0) -> Number:
    """Return derivative `mu` of x_0, x_1, …, carried forward by `dt`: Σ_ν dt^ν/ν! · x_{μ+ν}."""
    if len(x) - mu <= 2:  # as always at order 1, where a loop would cost a tenth of the tick
        return x[mu] + dt * x[-1] if len(x) > mu + 1 else x[-1]
    result = x[-1]
    for nu in range(len(x) - mu - 1, 0, -1):
        result = x[mu + nu - 1] + dt / nu * result
    return result


def median(values: Iterable[float]) -> float:
    """Return the middle value, or the lower of two. `statistics` is too slow to import."""
    ordered = sorted(values)
    return ordered[(len(ordered) - 1) // 2]


def wrap(angle: Number) -> Number:
    """Bring a difference of headings into ±π."""
    return (angle + math.pi) % math.tau - math.pi
