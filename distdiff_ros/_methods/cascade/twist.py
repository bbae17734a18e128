"""Check the leader's own velocity against its poses, since drivers often get it wrong.

The bank weighs a twist by how well it helps to predict, but learns that only from its misses. This
check keeps out what would mislead it first: a wild value, a twist that was never filled in, one
whose integral parts from the poses, and one that has done so and has not proved itself since.
"""

from __future__ import annotations

import math

from ..._core.validate import LARGEST
from .report import Axis, deviation, extrapolate

MEMORY = 0.5  # seconds over which the twist's integral is compared with the poses
SHARE = 0.05  # of the distance travelled, by which the two may differ ...
SIGMAS = 4.0  # ... besides this much of their noise ...
SLIGHT = 0.05  # ... and this share of what the bound allows in a step
NOISE_MEMORY = 2.0  # seconds over which that is measured
WILD = 7.0  # σ from the estimated velocity: a value that is further off is not used ...
SUDDEN = 5.0  # ... unless this many times the bound would explain it
LASTING = 0.3  # seconds of difference that make a disagreement. A twist may lag in a manoeuvre
PROOF = 5.0  # seconds of agreement with a moving leader that end one


class TwistCheck:
    """One axis's twist."""

    def __init__(self) -> None:
        self._filled_in, self._count = False, 0
        self._last: tuple[float, float, float] | None = None  # stamp, position, twist
        self._change = self._miss = 0.0  # of the twist, and of its integral, in the last step
        self._twist_noise = self._pose_noise = 0.0  # variances
        self._drift = self._travel = 0.0  # sums that fade, of the misses and of the distance
        self._differs_for = self._unproven = 0.0

    @property
    def disagrees(self) -> bool:
        """Whether the twist has parted from the poses, and has not proved itself since."""
        return self._unproven > 0

    def shift(self, jump: float) -> None:
        """Allow for a jump of the position."""
        if self._last:
            self._last = self._last[0], self._last[1] + jump, self._last[2]

    def screened(self, stamp: float, value: float, twist: float, axis: Axis, order: int) -> float:
        """Return the twist, or NaN if it is not to be used. `axis` is as of the sample before."""
        last, self._last = self._last, (stamp, value, twist) if abs(twist) <= LARGEST else None
        if last is None or self._last is None:
            return math.nan
        gap, change = stamp - last[0], twist - last[2]
        expected, sigma = extrapolate(axis, gap, 2)[1], deviation(axis, gap, 2)[1]
        reach = WILD * (sigma + self._twist_noise**0.5) + SUDDEN * axis.bound * gap**order
        if abs(change - expected + axis.state[1]) > reach and self._count * gap > LASTING:
            self._last = None
            return math.nan
        self._filled_in = self._filled_in or twist != 0
        miss = value - last[1] - gap * (twist - change / 2)
        slack = gap * abs(change) / 2 + SLIGHT * axis.bound * gap ** (order + 1)
        agrees = self._compare(gap, miss, change, expected, slack)
        usable = agrees and self._filled_in and not self.disagrees
        return twist if usable and abs(twist - expected) <= reach else math.nan

    def _compare(self, gap: float, miss: float, change: float, speed: float, slack: float) -> bool:
        """Take how far the twist's integral missed a step. Return whether the two still agree."""
        keep = math.exp(-gap / MEMORY)
        self._drift = keep * self._drift + miss
        self._travel = keep * self._travel + gap * abs(speed)
        noise = SIGMAS * math.sqrt(self._pose_noise + self._twist_noise * gap * MEMORY / 2)
        allowed = SHARE * self._travel + noise + slack
        self._count += 1
        agrees = abs(self._drift) <= allowed
        if agrees:
            self._differs_for = 0.0
            self._unproven -= gap * (self._travel > 3 * (noise + slack) and self.disagrees)
        else:
            self._drift = math.copysign(min(abs(self._drift), 2 * allowed), self._drift)
            self._differs_for += gap
            self._unproven = PROOF if self._differs_for > LASTING else self._unproven

        rate = max(-math.expm1(-gap / NOISE_MEMORY), 1 / self._count)  # from second differences
        self._pose_noise += rate * ((miss - self._miss) ** 2 / 6 - self._pose_noise)
        self._twist_noise += rate * ((change - self._change) ** 2 / 6 - self._twist_noise)
        self._miss, self._change = miss, change
        return agrees
