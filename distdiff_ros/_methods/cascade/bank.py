"""The bank: Kalman filters, averaged by how well each predicts, and the σ of that average.

benchmarks/fit.py fits the constants, here and in `filters`, `weights` and `report`.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.link import Sample
from ..._core.maths import Floats
from .filters import TWIST, Filters
from .report import Axis, deviation, extrapolate, state_size
from .weights import Weights

JUDGE_EVERY = 0.015  # seconds, at the least. Faster samples tell little more about the filters
HORIZON = 0.045  # seconds ahead, at the least, that predictions are judged on
BEYOND = 1.0  # a filter whose derivative m+1 is this many times the bound counts half ...
SCEPTIC = 100.0  # ... and at worst 1 in this to the power m, since the bound may be wrong

# At order 1, for leaders that start and stop hard. An acceleration is expected to last about as
# long as it has lasted, so one that has only just appeared fades quickly when it is extrapolated.
SUDDEN = 0.038  # seconds in which an acceleration ceases to be new
SLIGHT = 1.2  # times the bound: below this, a new one hardly counts
BRIEF = 60.0  # per second: how fast one fades that is wholly new
MOST = 1.0  # times the bound: the most that a new one counts, since more is a jolt that is over
JERK = 5.3  # per second, times the bound: a jerk above this is over before it can be used

MEMORY = 2.0  # seconds over which σ is calibrated ...
CALM, FEWEST = 0.4, 6  # ... but after so many seconds, and so many misses, that were all small ...
CALMER = 3.0  # ... the noise is at most this times the largest, or one surprise would linger
MARGIN = (1.1, 1.4, 1.35)  # on σ of x_0, x_1 and the rest, since real errors have heavy tails
SPREAD = 1.26  # likewise, on its growth with age
RESTLESS = 1.0  # σ grows at least as if this share of a, and of j, were renewed each second ...
STIR = 0.02  # ... and this share of the bound, since a leader at rest may set off
WILDEST = 5.0  # and at most as if a went anywhere within its peak and the bound in 1/this² seconds


class _Past(NamedTuple):
    stamp: float
    x: Floats
    axes: list[Axis]  # the average, with the σ that samples of unit variance would give


class Bank:
    """The filters of all axes. Inside, positions are from an origin, which keeps their digits."""

    def __init__(self, order: int, first: Sample, speeds: Sequence[float], spacing: float) -> None:
        """Begin at a sample, with a guess of each axis's speed and of the samples' spacing."""
        (stamp, values, *_), width, size = first, len(speeds), state_size(order)
        self.order, self.stamp = order, stamp
        self.noise = [0.0] * width  # the standard deviation of a sample, as the misses show it
        self.residual = [0.0] * width  # the mean miss, with its sign
        self.excess = 0.0  # derivative m+1 over its bound, less noise, on the worst axis
        self._origin, self._lasting, self._peak = list(values), [0.0] * width, [0.0] * width
        kept = max(round(CALM / max(spacing, JUDGE_EVERY)), FEWEST)
        self._surprises: list[deque[float]] = [deque(maxlen=kept) for _ in speeds]
        self._filters = Filters(size, speeds, spacing)
        self._weights = Weights(self._filters.bandwidth, width)
        self._has_twist: list[bool] = []
        self._judged, self._count = stamp, 0
        rest = [0.0] * (size - 3)
        units = [Axis([0.0, v, 0.0, *rest], [1.0, 1e4, *rest], 0.0, 0.0, 0.0, []) for v in speeds]
        self._past = deque([_Past(stamp, self._filters.x, units)])

    def shift(self, jump: Sequence[float]) -> None:
        """Move the position, and not its derivatives."""
        self._origin = [origin + step for origin, step in zip(self._origin, jump, strict=True)]

    def alarm(self) -> None:
        """Expect a manoeuvre: start all filters level, or one that lags would win by luck."""
        for x in self._filters.x, *(past.x for past in self._past):
            average = np.einsum('agmr,agmdr->ad', self._share, x[..., :2, :])
            x[..., :2, :] = average[:, None, None, :, None]  # its acceleration may be mostly noise
        self._weights.alarm()

    def update(
        self,
        stamp: float,
        values: Sequence[float],
        bounds: Sequence[float],
        twist: Sequence[float] | None = None,
    ) -> list[Axis]:
        """Take a sample, and return each axis's state and σ. A twist of NaN is none."""
        filters, gap, self.stamp = self._filters, stamp - self.stamp, stamp
        ys = [value - origin for value, origin in zip(values, self._origin, strict=True)]
        y = np.array(ys).reshape(-1, 1, 1, 1, 1)
        if twist and not self._has_twist:
            self._add_groups()
        filters.predict(gap)
        innovation = y - filters.x[..., :1, :]
        filters.correct(0, innovation, 1.0)
        innovations = [innovation, filters.correct_by_twist(twist)] if twist else [innovation]
        has_twist = [x == x for x in twist] if twist else [False] * len(self._has_twist)

        judging = stamp >= self._judged + JUDGE_EVERY or not self._count
        if judging:
            self._judge(ys, y, innovations)
        if judging or has_twist != self._has_twist:
            self._has_twist = has_twist
            self._share_out(bounds)
        states = np.einsum('agmr,agmdr->ad', self._share, filters.x).tolist()
        units = [self._unit(i, state, bounds[i], gap) for i, state in enumerate(states)]
        if judging:
            self._past.append(_Past(stamp, filters.x, units))
        return [self._scaled(i, unit, gap) for i, unit in enumerate(units)]

    def _judge(self, ys: list[float], y: Floats, innovations: list[Floats]) -> None:
        """Weigh the filters by their misses, and calibrate σ by the miss of their average."""
        past, seconds, self._judged = self._past, self.stamp - self._judged, self.stamp
        while len(past) > 1 and self.stamp - past[1].stamp >= HORIZON:
            past.popleft()
        ahead = self.stamp - past[0].stamp
        misses = np.array((y - self._filters.ahead(past[0].x, ahead), *innovations))
        self._weights.judge(misses.reshape(*misses.shape[:3], -1), seconds)

        self._count += 1
        rate = max(-math.expm1(-seconds / MEMORY), 1 / self._count)
        for i, then in enumerate(past[0].axes):
            miss = ys[i] - extrapolate(then, ahead, 1)[0]
            surprise = abs(miss) / math.hypot(1, deviation(then, ahead, 1)[0])
            self._surprises[i].append(surprise)
            variance = (1 - rate) * self.noise[i] ** 2 + rate * surprise * surprise
            self.noise[i] = min(variance**0.5, CALMER * max(self._surprises[i]))
            self.residual[i] += rate * (miss - self.residual[i])

    def _share_out(self, bounds: Sequence[float]) -> None:
        """Set each filter's share of the average, and the σ of samples of unit variance."""
        filters, m = self._filters, self.order
        top = filters.x[..., m + 1, :] / (BEYOND * np.array(bounds).reshape(-1, 1, 1, 1))
        doubt = np.square(np.minimum(top * top, SCEPTIC ** (m / 2)))
        share = self._weights.within.reshape(top.shape) / (1 + doubt)
        if self._has_twist:
            groups = self._weights.of_groups(self._has_twist)[..., None]
            share *= groups / share.sum((2, 3), keepdims=True)
        self._share = share = share / share.sum((1, 2, 3), keepdims=True)
        logs = np.log(abs(filters.variances()) + 1e-60)  # they are averaged geometrically
        self._sigmas = np.exp(np.einsum('agmr,gmdr->ad', share, logs) / 2).tolist()
        self._drives = np.exp(np.einsum('agmr,mr->a', share, filters.log_density) / 2).tolist()

    def _unit(self, i: int, state: list[float], bound: float, gap: float) -> Axis:
        """Make an axis of an average state: say how its last two entries are to be extrapolated."""
        fade = 0.0
        if self.order == 1:
            new, lasting = state[2] - self._lasting[i], self._lasting[i]
            self._lasting[i] -= math.expm1(-gap / SUDDEN) * new
            fade = BRIEF * new * new / (new * new + lasting * lasting + (SLIGHT * bound) ** 2)
            state[2] -= new - new / math.hypot(1, new / (MOST * bound))
            state[3] /= 1 + (state[3] / (JERK * bound)) ** 2
        return Axis(state, self._sigmas[i][:-1], self._drives[i], fade, bound, [])

    def _scaled(self, i: int, unit: Axis, gap: float) -> Axis:
        """Give an axis its origin, and the σ that its samples' noise gives."""
        (position, *rates), sigma, drive, fade, bound, _ = unit
        m, noise = self.order, self.noise[i]
        excess = (abs(rates[m]) - 4 * noise * self._sigmas[i][m + 1]) / bound
        self.excess = max(excess, self.excess if i else 0.0)
        sigma = [MARGIN[min(mu, 2)] * noise * each for mu, each in enumerate(sigma)]
        for mu in range(m + 1):
            sigma[mu] = max(sigma[mu], STIR * bound * min(gap, CALM) ** (m + 1 - mu))
        self._peak[i] = peak = max(abs(rates[-2]), self._peak[i] * math.exp(-gap / MEMORY))
        sigma[-1] = min(sigma[-1], peak + bound)
        drive = min(SPREAD * noise * drive, WILDEST * (peak + bound))
        drive = max(drive, RESTLESS * abs(rates[-2]) + STIR * bound)
        return Axis([position + self._origin[i], *rates], sigma, drive, fade, bound, [])

    def _add_groups(self) -> None:
        self._filters.add_groups()
        self._weights.add_groups(len(TWIST))
        self._past = deque(p._replace(x=np.repeat(p.x, len(TWIST), 1)) for p in self._past)
        self._has_twist = [False] * len(self._origin)
