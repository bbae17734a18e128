"""Check the leader's own velocity against its poses, since drivers often get it wrong.

The bank weighs a twist by how well it helps to predict. This check keeps out what would mislead
the bank before it has learnt that: a wild value, a twist that was never filled in, and one that has
disagreed and has not agreed with a moving leader since.
"""

from __future__ import annotations

import math

from ..validate import LARGEST
from .report import Axis, deviation, extrapolate

MEMORY = 0.5  # seconds over which the twist's integral is compared with the poses
SHARE = 0.06  # of the distance travelled, by which the two may differ
SIGMAS = 4.0  # of noise, likewise
WILD = 7.0  # σ from the estimated velocity: a value that is further off is not used ...
SUDDEN = 5.0  # ... unless this many times the bound would explain it
LASTING = 0.3  # seconds for which they must differ, since a twist may lag in a manoeuvre


class TwistCheck:
    """One axis's twist."""

    def __init__(self) -> None:
        self.disagrees = False
        self._filled_in = False
        self._last: tuple[float, float, float] | None = None  # stamp, position, twist
        self._drift = self._travel = self._jitter = 0.0  # sums that fade, in the axis's unit
        self._differs_for = 0.0

    def shift(self, jump: float) -> None:
        """Allow for a jump of the position."""
        if self._last:
            self._last = self._last[0], self._last[1] + jump, self._last[2]

    def screened(
        self, stamp: float, value: float, twist: float, axis: Axis, noise: float, order: int
    ) -> float:
        """Return the twist, or NaN if it is not to be used. `axis` is as of the sample before."""
        if not abs(twist) <= LARGEST:
            self._last = None
            return math.nan
        last, self._last = self._last, (stamp, value, twist)
        if last is None:
            return math.nan
        gap, change = stamp - last[0], twist - last[2]
        expected, sigma = extrapolate(axis, gap, 2)[1], deviation(axis, gap, 2)[1]
        usual = math.sqrt(2 * self._jitter / (MEMORY * gap))  # the twist's change in a sample
        reach = WILD * (sigma + usual) + SUDDEN * axis.bound * gap**order
        self._filled_in = self._filled_in or twist != 0

        keep = math.exp(-gap / MEMORY)
        self._drift = keep * self._drift + value - last[1] - gap * (twist - change / 2)
        self._travel = keep * self._travel + gap * abs(expected)
        self._jitter = keep * keep * self._jitter + (gap * min(abs(change), reach)) ** 2
        self._compare(gap, SIGMAS * (noise + self._jitter**0.5))
        usable = self._filled_in and not self.disagrees and abs(twist - expected) <= reach
        return twist if usable else math.nan

    def _compare(self, gap: float, noise: float) -> None:
        allowed = SHARE * self._travel + noise
        if abs(self._drift) > allowed:
            self._drift = math.copysign(min(abs(self._drift), 1.5 * allowed), self._drift)
            self._differs_for += gap
            self.disagrees = self.disagrees or self._differs_for > LASTING
        else:
            self._differs_for = 0.0
            if abs(self._drift) < allowed / 2 and self._travel > 3 * noise:
                self.disagrees = False
