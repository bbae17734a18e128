"""The lane of a leader that is no longer tracked: where it goes if it keeps its speed and its turn.

A robot that brakes in that lane would be run into, so it steps out of it before it holds.
"""

import cmath
import math
from collections import deque

from .barriers import BRISK_M_S, URGENT, Body
from .beacons import FORGET_S, PARKED_M_S
from .vector import ZERO, Vector

TURN_S = 1.0  # over which the leader's turn is measured
WARNING_S = 3.0  # a robot leaves the lane this long before the leader would get to it
LEFT_M = 0.001  # it lies so far to the left, so that a robot that is right on it steps to the right


class Lane:
    """Remembers the leader's last second, for as long as a silent robot is remembered."""

    def __init__(self) -> None:
        self._seen: deque[tuple[float, Body]] = deque()

    def see(self, time: float, leader: Body) -> None:
        """Take the leader as it is tracked now."""
        self._seen.append((time, leader))
        while self._seen[0][0] < time - TURN_S:
            self._seen.popleft()

    def beside(self, point: Vector, time: float, length: float) -> Body | None:
        """Return the lane for `length` each way from a point that the leader may soon come to."""
        if not self._seen:
            return None
        then, last = self._seen[-1]
        start, velocity, age = _level(last.tail), _level(last.velocity), time - then
        if age > FORGET_S or (speed := abs(velocity)) < PARKED_M_S:
            return None
        forward, curvature = velocity / speed, self._curvature()
        offset = (_level(point) - start) / forward
        turn = curvature * abs(offset)  # by the time that it is as far away as the point
        ahead = (offset * cmath.rect(1.0, -turn / 2)).real  # along the chord
        if abs(turn) > math.pi or not age < ahead / speed < age + WARNING_S:
            return None

        def at(along: float) -> Vector:
            there = start + forward * (cmath.rect(along, curvature * along / 2) + 1j * LEFT_M)
            return Vector(there.real, there.imag, last.tail.z)

        return Body(at(ahead - length), at(ahead + length), ZERO, priority=URGENT)

    def _curvature(self) -> float:
        (_, first), (_, last) = self._seen[0], self._seen[-1]
        before, driven = _level(first.velocity), abs(_level(last.tail - first.tail))
        if not driven or abs(before) < BRISK_M_S:
            return 0.0
        return cmath.phase(_level(last.velocity) / before) / driven


def _level(vector: Vector) -> complex:
    return complex(vector.x, vector.y)
