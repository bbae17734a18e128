"""How a place moves when it is changed.

A guide point goes straight to the new place at `place_speed`. The place is the guide's weighted
mean over the last RAMP_S seconds. So it starts and ends gently, and is never faster than the guide,
however often the guide is sent somewhere else on the way.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from distdiff_ros.maths import taylor, wrap

from .jets import Jet

RAMP_S = 2.0
# The mean spreads a step in the guide's velocity as S(u) = 35u⁴ − 84u⁵ + 70u⁶ − 20u⁷, for u from
# 0 to 1, which leaves four derivatives of the place continuous. These are ∫S's derivatives at 0.
_RAMP = [0.0] * 5 + [c * math.factorial(k) for k, c in enumerate((35, -84, 70, -20), 4)]


def guide_seconds(old: Sequence[float], new: Sequence[float], speed: float) -> float:
    """Return how long the guide takes between two places. The change lasts RAMP_S longer."""
    (*start, yaw), (*end, new_yaw) = ((*place, 0.0, 0.0)[:4] for place in (old, new))
    return max(math.dist(start, end), abs(wrap(new_yaw - yaw))) / speed


class Glide:
    """One quantity on its way to `goal`. It may be a float, a complex number or an array."""

    def __init__(self, value: Any) -> None:
        self.goal, self._velocity, self._arrival = value, 0.0 * value, -math.inf
        self._corners: list[tuple[float, Any]] = []  # when the guide's velocity steps, and by what

    def guide(self, now: float) -> Any:
        """Return where the guide is."""
        return self.goal - self._velocity * max(self._arrival - now, 0.0)

    def aim(self, goal: Any, now: float, seconds: float) -> None:
        """Send the guide from where it is to `goal`, in this time, which is above 0."""
        velocity = (goal - self.guide(now)) / seconds
        step = velocity - self._velocity * (now < self._arrival)
        recent = [corner for corner in self._corners if now - RAMP_S < corner[0] <= now]
        self._corners = [*recent, (now, step), (now + seconds, -velocity)]
        self.goal, self._velocity, self._arrival = goal, velocity, now + seconds

    def is_moving(self, now: float) -> bool:
        """Return whether it has yet to come to rest."""
        return now < self._arrival + RAMP_S

    def at(self, now: float, size: int) -> Jet:
        """Return the value and its derivatives, `size` in all."""
        if not self.is_moving(now):
            return [self.goal] + [0.0] * (size - 1)
        # Far from any corner, the mean is half a ramp behind the guide.
        velocity = self._velocity * (now < self._arrival)
        jet = [self.guide(now) - velocity * RAMP_S / 2, velocity, *[0.0] * size][:size]
        for time, step in self._corners:
            if 0 <= (u := (now - time) / RAMP_S) < 1:
                for k, sharp in zip(range(size), (u - 0.5, 1, 0, 0, 0, 0), strict=False):
                    jet[k] = jet[k] + step * (taylor(_RAMP, u, k) - sharp) * RAMP_S ** (1 - k)
        return jet
