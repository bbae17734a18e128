"""The filter: a bank of Kalman filters, averaged by how well each has lately predicted.

There is a filter for each model, at each of a ladder of bandwidths. Each takes the samples to have
unit variance, so its gains depend on the stamps alone and all axes share them. The true size of the
errors is measured afterwards, and scales σ. benchmarks/fit.py fits the constants.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..maths import Floats
from .models import MODELS, transition
from .report import FADE, Axis, deviation, state_size

FASTEST, SLOWEST, RUNGS = 130.0, 1.05, 12  # the ladder, in rad/s
HORIZON = 0.09  # seconds ahead that filters are judged on. One step would chase coloured noise
TRUST = 2.0  # how much a miss counts against a filter ...
RECENT = 0.25  # ... compared with the misses of this many seconds
RETURN = 0.5  # seconds in which the weights return to their habit
HABIT = 1.0  # seconds in which the habit forms
DOUBT = 0.015  # the share of the habit that stays with the prior, so that no filter is ruled out
BEYOND = 2.0  # a filter whose derivative m+1 is this many times the bound is doubted
JERK = 0.5  # at order 1, the share of the bound that a jerk may add to the acceleration
MEMORY = 2.0  # seconds over which σ is calibrated
MARGIN = (1.1, 1.4, 1.35, 1.35, 1.35, 1.35)  # on each σ, since real errors have heavy tails
SPREAD = 1.26  # likewise, on its growth with age
TWIST = (math.inf, 30.0, 3.0)  # a twist's noise over a position's, per second: ignored, poor, good


class _Past(NamedTuple):
    stamp: float
    x: Floats
    weight: Floats
    unit: list[Axis]  # the result, with the σ that samples of unit variance would give


class Bank:
    """The filters of all axes. Arrays are [axis, filter, …], with the filters model by model."""

    def __init__(self, order: int, stamp: float, values: Sequence[float]) -> None:
        self.order, self.size, self.stamp = order, state_size(order), stamp
        self.excess = 0.0  # derivative m+1 over its bound, less noise, on the worst axis
        self.residual = [0.0] * len(values)  # the mean miss, with its sign
        self._variance = [0.0] * len(values)  # of a sample, as the misses show it
        self._recent, self._count = np.zeros((len(values), 1)), 0

        # Each model's ladder is shifted by a part of a rung, so that together they leave no gaps.
        rungs = np.arange(RUNGS) + np.arange(len(MODELS))[:, None] * 0.618 % 1
        bandwidth = FASTEST * (SLOWEST / FASTEST) ** (rungs / (RUNGS - 1))
        plain = 0.01 * bandwidth ** (2 * self.size - 2)
        smooth = np.array([[model.smooth] for model in MODELS])
        self._density = np.where(smooth, plain * bandwidth**2, plain).ravel()
        self._log_drive = np.log(plain).ravel() / 2
        self._prior = bandwidth.ravel() / bandwidth.sum()
        self._twist: Floats | None = None  # each filter's variance for a twist, once there is one

        self._x = np.zeros((len(values), bandwidth.size, self.size))
        self._x[..., 0] = np.array(values)[:, None]
        self._p = np.zeros((bandwidth.size, self.size, self.size))
        self._p[:, 0, 0], self._p[:, 1, 1] = 1.0, 1e8  # any speed, and at first no more than that
        self._weight = self._habit = np.tile(self._prior, (len(values), 1))
        unit = Axis([], [1.0, 1e4] + [0.0] * (self.size - 3), 0.0, 0.0, 0.0, [])
        self._past = deque([_Past(stamp, self._x, self._weight, [unit] * len(values))])

    @property
    def noise(self) -> list[float]:
        """The standard deviation of a sample on each axis, as measured."""
        return [variance**0.5 for variance in self._variance]

    def shift(self, jump: Sequence[float]) -> None:
        """Move the position, and not its derivatives."""
        step = np.outer(jump, np.eye(self.size)[0])[:, None]
        self._x = self._x + step
        self._past = deque(past._replace(x=past.x + step) for past in self._past)

    def update(
        self,
        stamp: float,
        values: Sequence[float],
        bounds: Sequence[float],
        twist: Sequence[float] | None = None,
    ) -> list[Axis]:
        """Take a sample, and return each axis's state and σ. A twist of NaN is none."""
        gap, self.stamp, self._count = stamp - self.stamp, stamp, self._count + 1
        y = np.array(values)[:, None]
        if twist is not None and self._twist is None:
            self._add_twist_filters()
        self._predict(gap)
        self._correct(0, y - self._x[..., 0], 1.0)
        weight = self._weigh(y, gap)
        if self._twist is not None:
            weight = self._use_twist(twist or [math.nan] * len(values), weight)
        return self._average(weight, bounds)

    def _predict(self, gap: float) -> None:
        """X ← F x, and P ← F P Fᵀ + Q."""
        x, p, (ft, q) = self._x, self._p, transition(self.size, gap)
        rows = len(MODELS), -1, self.size  # all of a model's filters take one product
        self._x = (x.reshape(len(x), *rows) @ ft).reshape(x.shape)
        p = ((p.reshape(rows) @ ft).reshape(p.shape).swapaxes(1, 2).reshape(rows) @ ft).reshape(
            p.shape
        )
        p += (self._density.reshape(len(MODELS), -1, 1) * q.reshape(len(MODELS), 1, -1)).reshape(
            p.shape
        )
        self._p = (p + p.swapaxes(1, 2)) / 2

    def _correct(self, mu: int, innovation: Floats, variance: float | Floats) -> None:
        """Make Kalman's correction for a measurement of x_μ."""
        column = self._p[:, mu]
        gain = column / (column[:, mu : mu + 1] + variance)
        self._x = self._x + gain * innovation[..., None]
        self._p = self._p - gain[:, :, None] * column[:, None]
        self._p[:, mu] = self._p[:, :, mu] = gain * variance  # the same, without cancellation

    def _weigh(self, y: Floats, gap: float) -> Floats:
        """Judge what each filter predicted for this sample, a horizon ago."""
        while len(self._past) > 1 and self.stamp - self._past[1].stamp > HORIZON - 1e-6:
            self._past.popleft()
        then, x, old_weight, old_unit = self._past[0]
        ahead = self.stamp - then
        position = transition(self.size, ahead)[0][..., :1]
        miss = y - (x.reshape(len(x), len(MODELS), -1, self.size) @ position).reshape(len(x), -1)

        rate = self._rate(gap, MEMORY)
        for i, mean in enumerate((old_weight * miss).sum(1).tolist()):
            surprise = mean * mean / (1 + deviation(old_unit[i], ahead, 1)[0] ** 2)
            self._variance[i] += rate * (surprise - self._variance[i])
            self.residual[i] += rate * (mean - self.residual[i])

        miss *= miss
        mean = (self._weight * miss).sum(1, keepdims=True)
        self._recent += self._rate(gap, RECENT) * (mean - self._recent)
        blame = (miss.min(1, keepdims=True) - miss) * (TRUST * gap**0.5 / (self._recent + 1e-60))
        weight, back = self._weight * np.exp(blame), -math.expm1(-gap / RETURN)
        weight *= (1 - back) / weight.sum(1, keepdims=True)
        self._weight = weight = weight + back * self._habit
        form = -math.expm1(-gap / HABIT)
        habit = (1 - form) * self._habit + form * (1 - DOUBT) * weight
        self._habit = habit + form * DOUBT * self._prior
        return weight

    def _average(self, weight: Floats, bounds: Sequence[float]) -> list[Axis]:
        x, size = self._x, self.size
        excess = np.square(x[..., self.order + 1] / (BEYOND * np.array(bounds)[:, None]))
        weight = weight / (1 + np.minimum(excess * excess, 100.0))
        weight /= weight.sum(1, keepdims=True)
        states = (weight[:, None] @ x)[:, 0].tolist()
        variances = abs(self._p.reshape(len(self._p), -1)[:, :: size + 1]) + 1e-60
        sigmas = np.exp(weight @ np.log(variances) / 2).tolist()
        drives = np.exp(weight @ self._log_drive).tolist()
        units, axes, self.excess = [], [], 0.0
        for state, sigma, drive, noise, bound in zip(
            states, sigmas, drives, self.noise, bounds, strict=True
        ):
            top = self.order + 1
            self.excess = max(self.excess, (abs(state[top]) - 2 * noise * sigma[top]) / bound)
            sigma = sigma[:-1]
            units.append(Axis(state, sigma, drive, 0.0, bound, []))
            if self.order == 1:  # a hard jerk is brief
                state[-1] /= 1 + (state[-1] / (JERK * FADE * bound)) ** 2
            sigma = [margin * noise * unit for margin, unit in zip(MARGIN, sigma, strict=False)]
            axes.append(Axis(state, sigma, SPREAD * noise * drive, 0.0, bound, []))
        self._past.append(_Past(self.stamp, x, weight, units))
        return axes

    def _add_twist_filters(self) -> None:
        """Copy each filter for each trust in a twist. Until then, none is paid for."""
        copies = len(TWIST)
        self._twist = np.tile(np.minimum(np.square(TWIST), 1e30), len(self._p))[:, None]
        self._density, self._log_drive = (
            np.repeat(a, copies) for a in (self._density, self._log_drive)
        )
        self._p, self._prior = (
            np.repeat(self._p, copies, 0),
            np.repeat(self._prior, copies) / copies,
        )
        self._x = np.repeat(self._x, copies, 1)
        self._weight, self._habit = (
            np.repeat(a, copies, 1) / copies for a in (self._weight, self._habit)
        )
        self._past = deque(
            _Past(stamp, np.repeat(x, copies, 1), np.repeat(weight, copies, 1) / copies, unit)
            for stamp, x, weight, unit in self._past
        )

    def _use_twist(self, twist: Sequence[float], weight: Floats) -> Floats:
        """Correct by the twist. On an axis that has none, count only the filters that ignore it."""
        assert self._twist is not None
        rates = np.array(twist)[:, None]
        missing = np.isnan(rates)
        if not missing.all():
            self._correct(1, np.where(missing, 0.0, rates - self._x[..., 1]), self._twist)
        return np.where(missing & (self._twist.T < 1e30), 0.0, weight)

    def _rate(self, gap: float, seconds: float) -> float:
        """Return a sample's weight in a mean over this many seconds, or over all there are."""
        return max(-math.expm1(-gap / seconds), 1 / self._count)
