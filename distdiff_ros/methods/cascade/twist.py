"""Check the leader's own velocity against its poses, since drivers often get it wrong.

The estimator weighs a twist by how well it helps to predict, but learns that only from its errors.
This check keeps out what would mislead it first: a wild value, a twist that was never filled in,
one whose integral parts from the poses, and one that has done so and has not proved itself since.
"""

import math

from distdiff_ros.link import Sample
from distdiff_ros.settings import Settings
from distdiff_ros.validate import LARGEST
from distdiff_ros.wire import Axis

from .estimator import Estimator
from .noise import resolution_time
from .report import deviation, extrapolate
from .tuning import TUNING

Point = tuple[float, float, float]  # a stamp, a position and a twist


class Twists:
    """The twist of all axes."""

    def __init__(self, settings: Settings) -> None:
        self.checks = [TwistCheck(settings.order) for _ in range(settings.width)]
        self._level = [i for i, name in enumerate(settings.axes) if name in ('x', 'y')]

    def checked(self, sample: Sample, track: Estimator) -> list[float] | None:
        """Return as much of a sample's twist as passes, with NaN for the rest, or None."""
        twist = []
        for i, given in enumerate(sample.velocity or ()):
            point = sample.stamp, sample.values[i], given
            twist.append(self.checks[i].checked(point, track.axes[i], track.slow.sigma[i]))
        # Slow noise hides a wrong frame for long, and a frame that is wrong in x is so in y.
        if track.slow.longest and any(self.checks[i].disagrees for i in self._level):
            twist = [math.nan if i in self._level else x for i, x in enumerate(twist)]
        return None if all(map(math.isnan, twist)) else twist


class TwistCheck:
    """One axis's twist."""

    def __init__(self, order: int) -> None:
        self._order, self._filled_in, self._count = order, False, 0
        self._last: Point | None = None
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

    def checked(self, point: Point, axis: Axis, slow: float) -> float:
        """Return the twist, or NaN if it is not to be used. `axis` is as of the sample before."""
        (stamp, value, twist), last = point, self._last
        self._last = point if abs(twist) <= LARGEST else None
        if last is None or self._last is None:
            return math.nan
        gap, change = stamp - last[0], twist - last[2]
        expected, sigma = extrapolate(axis, gap, 2)[1], deviation(axis, gap, 2)[1]
        reach = axis.bound * gap**self._order
        gate = TUNING.gate_sigmas * (sigma + self._twist_noise**0.5) + TUNING.violent_bounds * reach
        if abs(change - expected + axis.state[1]) > gate and self._count * gap > TUNING.brief_s:
            self._last = None
            return math.nan
        self._filled_in = self._filled_in or twist != 0

        miss = value - last[1] - gap * (twist - change / 2)  # of the trapezoid rule
        slack = gap * (abs(change) / 2 + TUNING.twist_tolerance * reach) + 2 * slow
        memory = max(TUNING.twist_memory_s, 2 * resolution_time(slow, axis.bound, self._order))
        agrees = self._agrees(gap, miss, expected, slack, memory)
        self._measure_noise(gap, miss, change)
        usable = agrees and self._filled_in and not self.disagrees
        return twist if usable and abs(twist - expected) <= gate else math.nan

    def _agrees(self, gap: float, miss: float, speed: float, slack: float, memory: float) -> bool:
        """Return whether  |Σ miss| ≤ tolerance·Σ distance + noise + slack,  with sums that fade."""
        keep = math.exp(-gap / memory)
        self._drift = keep * self._drift + miss
        self._travel = keep * self._travel + gap * abs(speed)
        variance = self._pose_noise + self._twist_noise * gap * memory / 2
        slack += TUNING.noise_sigmas * math.sqrt(variance)
        allowed = TUNING.twist_tolerance * self._travel + slack
        if abs(self._drift) <= allowed:
            self._differs_for = 0.0
            if self.disagrees and self._travel > TUNING.spread_ratio * slack:  # rest proves nothing
                self._unproven -= gap
            return True
        self._drift = math.copysign(min(abs(self._drift), 2 * allowed), self._drift)
        self._differs_for += gap
        if self._differs_for > TUNING.brief_s:  # a twist may lag in a manoeuvre
            self._unproven = TUNING.proof_s
        return False

    def _measure_noise(self, gap: float, miss: float, change: float) -> None:
        """Use second differences, which have six times the variance of white noise."""
        self._count += 1
        rate = max(-math.expm1(-gap / TUNING.memory_s), 1 / self._count)
        self._pose_noise += rate * ((miss - self._miss) ** 2 / 6 - self._pose_noise)
        self._twist_noise += rate * ((change - self._change) ** 2 / 6 - self._twist_noise)
        self._miss, self._change = miss, change
