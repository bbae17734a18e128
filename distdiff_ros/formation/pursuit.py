"""A point that pursues a goal within a limit of acceleration. It serves position and yaw."""

import math
from collections.abc import Sequence
from typing import Generic

from distdiff_ros.settings import Settings

from .vector import Quantity, capped

GAIN = 4.0  # 1/s, with which the last centimetres to a goal or a barrier are closed
SMOOTHING = 4 * GAIN  # 1/s, with which the velocity follows. This ratio is critical damping
OWN_S = 0.1  # over which the goal's acceleration is measured, where it is not estimated


def approach_speed(room: float, braking: float, period: float) -> float:
    """Return the speed at which so much room may be used up. It is negative if the room is.

    From this speed half of `braking` is enough to stop in time, and near the end the room shrinks
    exponentially. The other half is kept for what moves, and for news that is late.
    """
    knee = braking / (2 * min(GAIN, 0.5 / period))
    return math.copysign(math.sqrt(braking * abs(room) + knee**2) - knee, room)


class Pursuer(Generic[Quantity]):
    """The position is the integral of the velocity, and that of the acceleration."""

    def __init__(self, position: Quantity, velocity: Quantity, settings: Settings) -> None:
        self.position: Quantity = position
        self.velocity: Quantity = velocity
        self.acceleration: Quantity = velocity * 0.0
        self.bound = 0.0  # on the goal's derivative m+1, as far as the leader's bounds give one
        self.extra = 0.0  # the goal's own acceleration, which comes on top of the limit
        self._is_smooth = settings.order > 1  # the acceleration is fed forward, so it must be
        self._goal_velocity: Quantity | None = None  # as it was OWN_S ago, roughly

    def error(self, goal: Sequence[Quantity], dt: float) -> Quantity:
        """Return how far the goal is from where the pursuer would be, if it just moved with it."""
        return goal[0] - self.position - (self.velocity + goal[1]) * (dt / 2)

    def escort(self, goal: Sequence[Quantity], dt: float) -> Quantity:
        """Return the velocity to want, so as to move as the goal does with no lag."""
        if self._is_smooth:
            self.extra = min(abs(goal[2]), self.extra + self.bound * dt)
            return goal[1] + goal[2] * (self._lag(dt) - dt)
        before = goal[1] if self._goal_velocity is None else self._goal_velocity
        change = (goal[1] - before) * (1 / (OWN_S + dt))
        self._goal_velocity, self.extra = before + change * dt, min(abs(change), self.bound)
        return goal[1]

    def lose_goal(self) -> None:
        """Forget what the goal did."""
        self.extra, self._goal_velocity = 0.0, None

    def advance(self, needed: Quantity, wanted: Quantity, most: float, dt: float) -> None:
        """Accelerate towards the `needed` velocity, and with what is left on to the `wanted`."""
        rate, most = 1 / self._lag(dt), most + self.extra
        if needed is self.velocity:
            self.acceleration = capped((wanted - needed) * rate, most)
        else:
            first = capped((needed - self.velocity) * rate, most)
            self.acceleration = first + capped((wanted - needed) * rate, max(most - abs(first), 0))
        velocity = self.velocity + self.acceleration * dt
        self.position += (self.velocity + velocity) * (dt / 2)
        self.velocity = velocity

    def _lag(self, dt: float) -> float:
        return max(dt, 1 / SMOOTHING) if self._is_smooth else dt
