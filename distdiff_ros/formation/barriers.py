"""Giving way: the velocities that keep a robot clear of others, and how it gets round them.

Each robot, the leader and each wall is a control barrier (Ames et al., IEEE TAC 2017): a half-space
of the velocities that use up the room to it no faster than braking allows. Barriers alone can end
in a deadlock, so a robot that is blocked turns aside, and in time asks the others for more room.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from .vector import Vector, capped

DOWNWASH = 0.5  # what a metre of height counts for in a distance
SWEEPS = 8  # of projection onto the barriers in turn
TOLERATED = 0.25  # the share of its closing speed that a robot loses before it turns aside
TURN_RATE, MOST_TURN = 6.0, 2.0  # rad/s if it loses all of it, and radians
REVERSE_S = 2.0  # at the furthest turn, after which it tries the other side
ROUNDING_S = 3.0  # for which it tries to get round, before it asks for room
CLAIM_RATE, MOST_CLAIM = 0.25, 0.5  # in clearances a second, and in clearances


class Barrier(NamedTuple):
    """The velocities v with normal·v ≥ least."""

    normal: Vector
    least: float
    cause: str  # 'robot', 'leash' or 'wall'
    is_parked: bool = True  # it is not about to give way itself


def apart(point: Vector, tail: Vector, head: Vector, height: float) -> tuple[float, Vector]:
    """Return a point's distance from a line segment, and the gradient of that distance.

    A metre of height counts for `height`.
    """
    x, y, z = point.x - tail.x, point.y - tail.y, (point.z - tail.z) * height
    dx, dy, dz = head.x - tail.x, head.y - tail.y, (head.z - tail.z) * height
    if (along := x * dx + y * dy + z * dz) > 0:
        share = along / max(dx * dx + dy * dy + dz * dz, along)
        x, y, z = x - share * dx, y - share * dy, z - share * dz
    if (distance := math.hypot(x, y, z)) < 1e-9:
        return 0.0, Vector(1.0)
    return distance, Vector(x / distance, y / distance, z * height / distance)


def within(
    velocity: Vector, barriers: Sequence[Barrier], top_speed: float
) -> tuple[Vector, Barrier | None]:
    """Return a velocity near this one that keeps the barriers, and the one that moved it most.

    Where they cannot all be kept, the later ones win.
    """
    worst, most = None, 0.0
    for _ in range(SWEEPS):
        before = velocity = capped(velocity, top_speed)
        for barrier in barriers:
            if (short := barrier.least - barrier.normal @ velocity) > 1e-9:
                velocity += barrier.normal * short
                if short > most:
                    worst, most = barrier, short
        if velocity is before:
            break
    return capped(velocity, top_speed), worst


def claim(waited: float) -> float:
    """Return the room that a robot asks for after waiting so long, in clearances."""
    return min(max(waited - ROUNDING_S, 0.0) * CLAIM_RATE, MOST_CLAIM)


class Detour:
    """A robot that is blocked turns aside, ever further until it gets round.

    It turns right, so that two that meet agree. Round what is parked it takes the nearer side.
    """

    def __init__(self) -> None:
        self.angle = self.waited = 0.0
        self._side, self._cornered = 1.0, 0.0  # 1 is to the right
        self._away = Vector(1.0)  # from what blocks it, for a robot that climbs or sinks

    def turned(self, closing: Vector) -> Vector:
        """Return the velocity of closing on the goal, turned aside."""
        if not self.angle:
            return closing
        level = Vector(closing.y, -closing.x) * self._side
        aside = level if abs(level) > abs(closing.z) else self._away
        sideways = abs(closing) * math.sin(self.angle) / abs(aside)
        return closing * math.cos(self.angle) + aside * sideways

    def learn(self, closing: Vector, lost: float, barrier: Barrier | None, dt: float) -> None:
        """Turn further or back, by the share of the closing speed that was lost to a barrier."""
        if barrier and barrier.cause == 'robot' and not self.angle:
            normal = barrier.normal
            leftwards = (closing.x * normal.y - closing.y * normal.x) / (abs(closing) or 1.0)
            self._side = -1.0 if barrier.is_parked and leftwards > 0.1 else 1.0
            self._away = Vector(normal.x + 1e-3, normal.y)
        self.angle = min(max(self.angle + TURN_RATE * (lost - TOLERATED) * dt, 0.0), MOST_TURN)
        self.waited = max(self.waited + (dt if self.angle else -dt), 0.0)
        self._cornered = self._cornered + dt if self.angle == MOST_TURN else 0.0
        if self._cornered > REVERSE_S:
            self._side, self._away, self._cornered = -self._side, self._away * -1.0, 0.0
