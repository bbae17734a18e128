"""The worst-case error of an estimate. docs/cascade.md has the proof, and its assumptions.

The polynomial through m+1 samples is near the leader's motion, by the bounds L and N. So any
estimate is off by at most that much, plus its distance from the polynomial.
"""

import math
from collections.abc import Sequence
from functools import cache

from distdiff_ros.maths import taylor
from distdiff_ros.wire import Axis, Report

from .tuning import TUNING

MAX_SAMPLES = 4096  # that are kept
HUGE = 1e12  # a limit above this says nothing


class Limit:
    """One axis's limit, at the source."""

    def __init__(self, order: int) -> None:
        self._order, self._count = order, 0
        self._times: list[float] = []
        self._values: list[float] = []
        self._void_until = self._next_test = -math.inf
        self._bounds = 0.0, 0.0

    def add(self, time: float, value: float) -> None:
        """Take a sample that is newer than the last."""
        self._times.append(time)
        self._values.append(value)
        if len(self._times) > 2 * MAX_SAMPLES:
            del self._times[:MAX_SAMPLES], self._values[:MAX_SAMPLES]

    def at_newest(self, axis: Axis, noise: float, grain: float) -> list[float]:
        """Return how far x_0 … x_m can be off at the newest sample. Stamps resolve `grain` s."""
        m, times, values, bound = self._order, self._times, self._values, axis.bound
        if (bound, noise) != self._bounds:  # it was other bounds that the samples contradicted
            self._void_until, self._next_test, self._bounds = -math.inf, -math.inf, (bound, noise)
        if len(times) < m + 2 or times[-1] < self._next_test or not math.isfinite(axis.state[1]):
            return [math.inf] * (m + 1)
        time, value, earlier = times[-1], values[-1], values[-m - 2]
        span = time - times[-m - 2]
        speed = abs(axis.state[1]) + abs(value - earlier) / span
        noise += 4 * math.ulp(abs(value) + abs(earlier)) + 2 * grain * speed
        apart = (2 * (m + 1) * noise / bound) ** (1 / (m + 1))  # makes the limit about the tightest
        stride = round(min(apart * (m + 1) / span, MAX_SAMPLES)) or 1

        self._count += 1
        middle, radius, agree = enclose(*self._every(stride), bound, noise)
        if agree and self._count % TUNING.wider_strides == 0:
            agree = enclose(*self._every(TUNING.wider_strides * stride), bound, noise)[2]
        if not agree:
            self._void_until = time + max(TUNING.memory_s, 2 * (m + 1) * apart)
            self._next_test = time + TUNING.brief_s  # undeclared noise would only fail it again
            del times[:-1], values[:-1]
        for mu in range(m + 1):
            radius[mu] += abs(axis.state[mu] - middle[mu])
        return radius if time >= self._void_until and sum(radius) < HUGE else [math.inf] * (m + 1)

    def _every(self, stride: int) -> tuple[list[float], list[float]]:
        """Return the times and values of m+2 samples, newest first, up to `stride` apart."""
        if (self._order + 1) * stride >= len(self._times):
            stride = (len(self._times) - 1) // (self._order + 1)
        end = -(self._order + 1) * stride - 2
        return self._times[:end:-stride], self._values[:end:-stride]


class Breach:
    """Finds when the leader exceeds its bound on one axis.

    x_m is within the gate of each estimate, and changes by no more than L a second. So it lies in
    an interval that each estimate narrows and time widens. If that is empty by more than a brief
    jolt explains, the bound is broken.
    """

    def __init__(self) -> None:
        self.when = -math.inf  # it was last broken
        self.forget()

    def forget(self) -> None:
        """Begin again, as with a new track."""
        self._time, self._low, self._high = -math.inf, -math.inf, math.inf

    def check(self, time: float, axis: Axis, order: int) -> None:
        """Take an estimate that has no limit, as when the samples contradict the bounds."""
        change, gate = axis.bound * (time - self._time), TUNING.gate_sigmas * axis.sigma[order]
        self._low = max(self._low - change, axis.state[order] - gate)
        self._high, self._time = min(self._high + change, axis.state[order] + gate), time
        if self._low > self._high + TUNING.spread_ratio * TUNING.brief_s * axis.bound:
            self.when = time
            self.forget()


def enclose(
    times: Sequence[float], values: Sequence[float], bound: float, noise: float
) -> tuple[list[float], list[float], bool]:
    """From m+2 samples, newest first, return c^(μ)(0), r_μ, and whether the bounds can be true.

    Newton's form of c is Σ_k d_k·ω_k, where d_k is a divided difference and ω_k = Π_{i<k}(t − t_i).
    Noise moves d_k by at most e_k: the same divided difference of N, with sums for differences.
    """
    m, d, e = len(times) - 2, [*values], [noise] * len(times)
    for i, k in _table(m):
        span = times[i - k] - times[i]
        d[i], e[i] = (d[i - 1] - d[i]) / span, (e[i - 1] + e[i]) / span
    most = bound / math.factorial(m + 1)
    middle, radius = [0.0] * (m + 1), [most] + [0.0] * m  # the derivatives at 0, by Horner's rule
    downward = range(m, 0, -1)
    for k in range(m, -1, -1):
        age = times[0] - times[k]
        for mu in downward:
            middle[mu] = age * middle[mu] + mu * middle[mu - 1]
            radius[mu] = age * radius[mu] + mu * radius[mu - 1]
        middle[0], radius[0] = age * middle[0] + d[k], age * radius[0] + e[k]
    return middle, radius, abs(d[-1]) <= most * (1 + 1e-9) + e[-1]


@cache
def _table(m: int) -> list[tuple[int, int]]:
    """Return each row i and column k of a table of divided differences, to fill it in place."""
    return [(i, k) for k in range(1, m + 2) for i in range(m + 1, k - 1, -1)]


def grown(report: Report, axis: Axis, estimate: Sequence[float], now: float) -> list[float]:
    """Return the limit of `estimate`, which was made of one axis of a report at `now`."""
    if math.inf in axis.limit:
        return [math.inf] * len(estimate)
    state, most = axis.state[: report.order + 1], [*axis.limit, axis.bound]
    age, grain = max(now - report.stamp, 0.0), 2 * math.ulp(now) * (report.hops + 1)
    ages = [age]
    if report.shift and age + report.shift > 0:  # if the clocks do agree, this is the true age
        ages.append(age + report.shift)
    rates = [*map(abs, state[1:]), 0.0]
    return [
        max(abs(x - taylor(state, d, mu)) + taylor(most, d + grain, mu) for d in ages)
        + grain * rates[mu]
        for mu, x in enumerate(estimate)
    ]
