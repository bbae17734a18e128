"""Check the leader's own velocity against its poses, since drivers often get it wrong.

The estimator weighs a twist by how well it helps to predict, but learns that only from its errors.
This check keeps out what would mislead it first: a wild value, a twist that was never filled in,
one whose integral parts from the poses, and one that has done so and has not proved itself since.
"""

from __future__ import annotations

import math

from ..._core.validate import LARGEST
from .noise import resolution_time
from .report import Axis, deviation, extrapolate
from .tuning import TUNING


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

    def checked(
        self, stamp: float, value: float, twist: float, axis: Axis, slow: float, order: int
    ) -> float:
        """Return the twist, or NaN if it is not to be used. `axis` is as of the sample before."""
        last, self._last = self._last, (stamp, value, twist) if abs(twist) <= LARGEST else None
        if last is None or self._last is None:
            return math.nan
        gap, change = stamp - last[0], twist - last[2]
        expected, sigma = extrapolate(axis, gap, 2)[1], deviation(axis, gap, 2)[1]
        gate = (
            TUNING.gate_sigmas * (sigma + self._twist_noise**0.5)
            + TUNING.violent_bounds * axis.bound * gap**order
        )
        if abs(change - expected + axis.state[1]) > gate and self._count * gap > TUNING.brief_s:
            self._last = None
            return math.nan
        self._filled_in = self._filled_in or twist != 0
        miss = value - last[1] - gap * (twist - change / 2)
        slack = gap * abs(change) / 2 + TUNING.twist_tolerance * axis.bound * gap ** (order + 1)
        slack += 2 * slow
        memory = max(TUNING.twist_memory_s, 2 * resolution_time(slow, axis.bound, order))
        agrees = self._compare(gap, miss, change, expected, slack, memory)
        usable = agrees and self._filled_in and not self.disagrees
        return twist if usable and abs(twist - expected) <= gate else math.nan

    def _compare(
        self, gap: float, miss: float, change: float, speed: float, slack: float, memory: float
    ) -> bool:
        """Take how far the twist's integral missed a step. Return whether the two still agree."""
        keep = math.exp(-gap / memory)
        self._drift = keep * self._drift + miss
        self._travel = keep * self._travel + gap * abs(speed)
        noise = TUNING.noise_sigmas * math.sqrt(
            self._pose_noise + self._twist_noise * gap * memory / 2
        )
        allowed = TUNING.twist_tolerance * self._travel + noise + slack
        self._count += 1
        agrees = abs(self._drift) <= allowed
        if agrees:
            self._differs_for = 0.0
            self._unproven -= gap * (self._travel > 3 * (noise + slack) and self.disagrees)
        else:
            self._drift = math.copysign(min(abs(self._drift), 2 * allowed), self._drift)
            self._differs_for += gap
            self._unproven = (
                TUNING.proof_s if self._differs_for > TUNING.brief_s else self._unproven
            )

        rate = max(-math.expm1(-gap / TUNING.memory_s), 1 / self._count)  # from second differences
        self._pose_noise += rate * ((miss - self._miss) ** 2 / 6 - self._pose_noise)
        self._twist_noise += rate * ((change - self._change) ** 2 / 6 - self._twist_noise)
        self._miss, self._change = miss, change
        return agrees
