"""Numbers that are gathered from a bag, a message at a time."""

from array import array
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from distdiff_ros.maths import Floats

Clock = Callable[[Floats], Floats]  # turns times of recording into other times
Reader = Callable[[float, Any], None]  # takes a message, and the second at which it was recorded


class Series:
    """Rows of numbers, each with its time."""

    def __init__(self, *shape: int) -> None:
        self._shape, self._time, self._values = shape, array('d'), array('d')

    def add(self, time: float, values: Iterable[float]) -> None:
        """Add a row."""
        self._time.append(time)
        self._values.extend(values)

    def first(self) -> float:
        """Return the earliest time, or infinity."""
        return min(self._time, default=np.inf)

    def arrays(self, clock: Clock = np.asarray) -> tuple[Floats, Floats]:
        """Return the times in order, as `clock` turns them, and the rows."""
        time = np.frombuffer(self._time)
        order = np.argsort(time, kind='stable')
        rows = np.frombuffer(self._values).reshape(len(time), *self._shape)
        return clock(time[order]), rows[order]
