"""Slow noise: what is declared of the samples' error, and is not seen from one to the next.

It looks like motion, so it cannot be measured, and the filter that follows it most closely predicts
it best. Only the bounds tell the two apart. Noise of σ is at its worst when it lasts for the
*resolution time* T, in which a leader can just move out of it. Over that time it is like white
noise with R = σ²·T/Δt, and the Gaussian likelihood of that charges each filter σ²·T·ln(S)/Δt
besides its squared error. So the slowest filter wins whose errors the noise can explain.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from distdiff_ros.link import Sample
from distdiff_ros.maths import Floats
from distdiff_ros.settings import Settings
from distdiff_ros.wire import Axis, new_axis

from .tuning import TUNING


def resolution_time(sigma: float, bound: float, order: int) -> float:
    """Return the T at which L·T^(m+1)/(m+1)!, a manoeuvre at the bound, has grown to 2σ."""
    return math.pow(2 * sigma * math.factorial(order + 1) / bound, 1 / (order + 1))


def declared_sigma(sample: Sample, noise_bound: Sequence[float]) -> list[float]:
    """Return what a sample states, or N/√3 if that is more, as if the noise were uniform."""
    stated = sample.sigma or [0.0] * len(noise_bound)
    return [max(x, most / 3**0.5) for x, most in zip(stated, noise_bound, strict=True)]


class Weights:
    """How much a sample counts that states a larger σ than those before it.

    The last good sample, and how far the bound lets the leader stray since, give the σ to which
    the position is known without it. It counts by the ratio of the two variances, and at most 1.
    """

    def __init__(self, first: Sample) -> None:
        self.usual = list(first.sigma or [0.0] * len(first.values))  # the last σ, as weighed
        self._good = [(first.stamp, sigma) for sigma in self.usual]

    def of(self, sample: Sample, noise: list[float], settings: Settings) -> list[float]:
        """Return a sample's weight on each axis. `noise` is the σ that has been measured."""
        weights, power = [], settings.order + 1
        for i, sigma in enumerate(declared_sigma(sample, settings.noise_bound)):
            then, known = self._good[i]
            if sigma > known:
                stray = settings.derivative_bound[i] * (sample.stamp - then) ** power
                least = max(known, noise[i], settings.noise_bound[i] / 3**0.5)
                known = math.hypot(least, stray / math.factorial(power))
            if sigma <= known:
                self._good[i], known = (sample.stamp, sigma), sigma
            self.usual[i] = known
            weights.append((known / sigma) ** 2 if known < sigma else 1.0)
        return weights


class SlowNoise:
    """The slow noise of each axis."""

    def __init__(self, order: int, width: int) -> None:
        self.sigma = [0.0] * width
        self.longest = 0.0  # the longest resolution time, which is 0 if there is no slow noise
        self._order, self._times = order, [0.0] * width
        self._white, self._count = [0.0] * width, 0  # the variance that is seen
        self._recent: deque[tuple[float, Sequence[float]]] = deque(maxlen=4)  # stamps and values

    def update(
        self, stamp: float, y: Sequence[float], declared: Sequence[float], bounds: Sequence[float]
    ) -> None:
        """Take a sample and its declared σ: slow² = declared² − 2·white².

        The 2 keeps the scatter of the measured variance from passing for slow noise.
        """
        self._recent.append((stamp, y))
        if len(self._recent) == 4:
            self._measure_white()
        for i, sigma in enumerate(declared):
            slow = sigma * sigma - 2 * self._white[i]
            self.sigma[i] = slow = math.sqrt(slow) if slow > 0 else 0.0
            self._times[i] = slow and resolution_time(slow, bounds[i], self._order)
        self.longest = max(self._times)

    def widened(self, axes: list[Axis], sample: Sample) -> list[Axis]:
        """Add the slow noise to each position's σ, and make it no less than the sample states."""
        if not (self.longest or sample.sigma):
            return axes
        wider, stated = [], sample.sigma or self.sigma
        for i, (state, sigma, drive, fade, bound, limit) in enumerate(axes):
            sigma = [max(math.hypot(sigma[0], self.sigma[i]), stated[i]), *sigma[1:]]
            wider.append(new_axis((state, sigma, drive, fade, bound, limit)))
        return wider

    def is_outdone(self, sample: Sample, timeout: float) -> bool:
        """Return whether a sample states a far better σ than a track that is slow to adapt."""
        if not sample.sigma or self.longest < TUNING.patience_timeouts * timeout:
            return False
        each = zip(sample.sigma, self.sigma, strict=True)
        return any(0 < TUNING.noise_sigmas * new < old for new, old in each)

    def cost(self, rates: Floats) -> Floats:
        """Return σ²·T·rate as [axis, group, mode], for filters whose ln(S)/Δt are `rates`."""
        each = [sigma * sigma * time for sigma, time in zip(self.sigma, self._times, strict=True)]
        return np.multiply.outer(each, rates)

    def _measure_white(self) -> None:
        """Use the third divided difference, Σ c·y. It leaves out motion, and has σ²·Σ c²."""
        (t0, y0), (t1, y1), (t2, y2), (t3, y3) = self._recent
        c0 = 1 / ((t0 - t1) * (t0 - t2) * (t0 - t3))
        c1 = 1 / ((t1 - t0) * (t1 - t2) * (t1 - t3))
        c2 = 1 / ((t2 - t0) * (t2 - t1) * (t2 - t3))
        norm, self._count = math.hypot(c0, c1, c2, c0 + c1 + c2), self._count + 1
        rate = min((t3 - t2) / TUNING.memory_s, 1 / TUNING.many_samples)
        rate = max(rate, 1 / self._count)
        for i, y in enumerate(y3):
            difference = (c0 * (y0[i] - y) + c1 * (y1[i] - y) + c2 * (y2[i] - y)) / norm
            self._white[i] += rate * (difference * difference - self._white[i])
