"""Make tf treat a localiser's corrections as the steps that they are.

By REP 105 a localiser places an odometry frame in the map, and moves it in steps. tf draws a
straight line from each transform to the next, which turns a step of 0.1 m at 10 Hz into 1 m/s,
and it answers for no time after the last, which slows every pose to the localiser's rate. So each
correction is repeated to tf for as long as it stands.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

from .._core.pose import stamp_nanoseconds
from .messages import set_stamp

_ODOMETRY = re.compile(r'(^|[/_])odom(_[^/]*)?$', re.IGNORECASE)
STANDS = 2.5e9  # nanoseconds that a correction stands, so a localiser at 1 Hz may miss one
# A frame that moves at least this often, by at most this many times its last move, is not
# stepping but gliding, and tf's straight lines are right for it.
GLIDE_INTERVAL, GLIDE_GROWTH = 0.15e9, 3.0


def is_odometry(frame: str) -> bool:
    """Return whether a frame is named like `odom`, `robot1/odom` or `odom_combined`."""
    return bool(_ODOMETRY.search(frame))


class Correction:
    """The transforms that place one odometry frame. `insert` passes a transform to tf."""

    def __init__(self, insert: Callable[[Any], None]) -> None:
        self._insert = insert
        self._last: Any = None
        self._stamp = self._until = 0  # the last one's own stamp, and up to when tf has it
        self._move, self._gliding = 0.0, False

    def add(self, transform: Any) -> None:
        """Take the localiser's next transform."""
        stamp = stamp_nanoseconds(transform)
        if stamp < self._stamp:
            return
        if self._last:
            move = math.dist(_numbers(transform), _numbers(self._last))
            steady = 0 < move <= GLIDE_GROWTH * self._move
            self._move, self._gliding = move, steady and stamp - self._stamp <= GLIDE_INTERVAL
            self.hold(stamp - 1)
        self._last, self._stamp = transform, stamp
        self._repeat(max(stamp, self._until + 1))  # what tf has already answered stays true

    def hold(self, nanoseconds: int) -> None:
        """Let tf answer up to this time, if the last correction still stands then."""
        if self._until < nanoseconds <= self._stamp + STANDS and not self._gliding:
            self._repeat(nanoseconds)

    def _repeat(self, nanoseconds: int) -> None:
        self._until = nanoseconds
        set_stamp(self._last, nanoseconds)
        self._insert(self._last)


def _numbers(message: Any) -> tuple[float, ...]:
    p, q = message.transform.translation, message.transform.rotation
    return p.x, p.y, p.z, q.x, q.y, q.z, q.w
