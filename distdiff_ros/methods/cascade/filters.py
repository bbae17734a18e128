"""The mode-matched Kalman filters: one for each model of motion, at each of a ladder of bandwidths.

A state is a chain of integrators that ends in (a, j), where a' = j and j' = −stiffness·a − fade·j.
At orders 1 and 2 these are the acceleration and the jerk. Every filter takes the samples to have
unit variance, so its gains depend on the stamps alone, and all axes share them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.wire import state_size

from .tuning import TUNING, Tuning

GROUPS = 3  # once a twist has come: filters that ignore it, take it as poor, and take it as good
TINY = 1e-60  # keeps the variance of exact samples above 0
IGNORED = 1e15  # the σ of a measurement that is to change nothing
PER_OCTAVE = 32  # lengths of a step of P
TERMS, LONGEST = 24, 0.25  # a series of so many terms is exact to rounding for so many seconds
_POWERS = np.arange(float(TERMS))


class Model(NamedTuple):
    """One kind of motion."""

    stiffness: float
    fade: float
    smooth: bool = False  # white noise drives j alone. Otherwise it drives a, which then fades


def models(tuning: Tuning) -> tuple[Model, ...]:
    """Return two accelerations that fade, as in Singer's model, a lasting jerk, and two sways."""
    return (
        Model(0.0, tuning.slow_fade_per_s),
        Model(0.0, tuning.quick_fade_per_s),
        Model(0.0, tuning.lasting_jerk_per_s, smooth=True),
        Model(tuning.slow_sway_per_s2, tuning.slow_sway_fade_per_s),
        Model(tuning.quick_sway_per_s2, tuning.quick_sway_fade_per_s),
    )


class Filters:
    """x is [axis, group, model, derivative, rung], and P is [group, model, size², rung]."""

    def __init__(self, order: int, speeds: Sequence[float], spacing: float, tuning: Tuning) -> None:
        size = state_size(order)
        self._size, self._models, self._tuning = size, models(tuning), tuning
        self._f, self._q = series(self._models, size)
        self._fastest = min(tuning.fastest_per_s, math.tau / spacing)  # any faster are alike
        self._resolution, self._gap = math.inf, spacing
        self.tune(0.0)
        shape = len(self._models), size, tuning.rungs
        self.x = np.zeros((len(speeds), 1, *shape))
        self.x[..., 1, :] = np.reshape(speeds, (-1, 1, 1, 1))
        self._p = np.zeros((1, shape[0], size * size, tuning.rungs))
        self._p[..., 0, :], self._s = 1.0, np.ones(0)
        for mu in range(1, order + 1):  # the leader may be doing anything
            self._p[..., mu * (size + 1), :] = tuning.diffuse_variance / spacing ** (2 * mu)

    def tune(self, resolution: float) -> None:
        """Keep the ladder, and the trust in a twist, fit for slow noise of this resolution time."""
        if self._resolution / 2 <= resolution <= 2 * self._resolution:
            return
        tuning, self._resolution = self._tuning, resolution
        slow = tuning.slow_bandwidth / resolution if resolution else math.inf
        slowest = min(tuning.slowest_per_s, self._fastest / tuning.ladder_ratio, slow / 2)
        # Each model's ladder is shifted by a part of a rung, so that together they leave no gaps.
        steps = np.arange(tuning.rungs) + np.arange(len(self._models))[:, None] * 0.618 % 1
        self.bandwidth = self._fastest * (slowest / self._fastest) ** (steps / (tuning.rungs - 1))
        density = 0.01 * self.bandwidth ** (2 * self._size - 2)  # gives that bandwidth at 100 Hz
        self._logs = np.tile(0.5 * np.log(density)[..., None], (GROUPS, 1, 1, self._size + 1))
        smooth = np.array([[model.smooth] for model in self._models])
        self._density = np.where(smooth, density * self.bandwidth**2, density)[:, None]
        self._steps: dict[int, tuple[Floats, Floats]] = {}  # of P, by their rounded length
        good = min(tuning.good_twist_per_s, slow)
        sigmas = IGNORED, tuning.poor_twist_ratio * good, good
        self._twist_variance = np.square(sigmas).reshape(-1, 1, 1, 1)

    def predict(self, seconds: float) -> None:
        """Step on: x ← F x, and P ← F P Fᵀ + Q.

        P only sets the gains, so its step is rounded. Stamps that jitter then share a few matrices.
        """
        self.x, self._gap = transition(self._f, seconds) @ self.x, seconds
        rounded = round(math.log2(seconds) * PER_OCTAVE)
        if rounded not in self._steps:
            if len(self._steps) > 2 * PER_OCTAVE:
                self._steps.clear()
            both_sides, q = _covariance_step(self._f, self._q, 2 ** (rounded / PER_OCTAVE))
            self._steps[rounded] = both_sides, q * self._density
        both_sides, q = self._steps[rounded]
        self._p = both_sides @ self._p
        self._p += q

    def correct(self, mu: int, innovation: Floats, variance: float | Floats) -> None:
        """Measure x_μ: S = H P Hᵀ + R, K = P Hᵀ / S, x ← x + K ν, and P ← P − K H P."""
        row = self._p[:, :, mu * self._size : (mu + 1) * self._size]
        s = row[:, :, mu : mu + 1] + variance
        gain, self._s = row / s, self._s if mu else s
        self.x += gain * innovation
        self._p -= (gain[:, :, :, None] * row[:, :, None]).reshape(self._p.shape)
        # K·R is row and column μ of P, without cancellation. A position's R is 1.
        row[...] = self._p[:, :, mu :: self._size] = gain * variance if mu else gain

    def correct_by_twist(self, twist: Sequence[float]) -> Floats:
        """Correct the velocities, and return their innovations.

        Where a twist is NaN, the first group's estimate stands in: the axes share gains that count
        on a twist, and without one those can be unstable.
        """
        given, speeds = np.reshape(twist, (-1, 1, 1, 1, 1)), self.x[..., 1:2, :]
        innovation = np.where(np.isnan(given), speeds[:, :1], given) - speeds
        self.correct(1, innovation, self._twist_variance)
        innovation[:, 0] = 0.0  # that group is not to be judged by it
        return innovation

    def add_groups(self) -> None:
        """Copy the filters for each trust in a twist. Until there is one, none is paid for."""
        self.x, self._p = np.repeat(self.x, GROUPS, 1), np.repeat(self._p, GROUPS, 0)

    def ahead(self, x: Floats, seconds: float) -> Floats:
        """Return the positions that an earlier `x` predicts."""
        return transition(self._f, seconds)[:, :1] @ x

    def rates(self) -> Floats:
        """Return ln(S)/Δt of the last position, which is how fast it is followed: [group, mode]."""
        return np.log(abs(self._s)).reshape(len(self._s), -1) / self._gap

    def variance(self, mu: int) -> Floats:
        """Return P of x_μ: [group, model, rung]."""
        return self._p[:, :, mu * (self._size + 1)]

    def log_sigmas(self) -> Floats:
        """Return the logarithms of each filter's σ of x_0, x_1, … and of its process noise."""
        logs, variances = self._logs[: len(self._p)], self._p[:, :, :: self._size + 1]
        logs[..., :-1] = 0.5 * np.log(abs(variances) + TINY).swapaxes(2, 3)
        return logs.reshape(-1, self._size + 1)


def transition(f_series: Floats, seconds: float) -> Floats:
    """Return each model's F. A long step is two halves."""
    if seconds > LONGEST:
        half = transition(f_series, seconds / 2)
        return half @ half
    return _summed(f_series, seconds)


def _covariance_step(f_series: Floats, q_series: Floats, seconds: float) -> tuple[Floats, Floats]:
    """Return for each model the map from a flat P to F P Fᵀ, and a flat Q for unit noise."""
    if seconds > LONGEST:
        half, q = _covariance_step(f_series, q_series, seconds / 2)
        return half @ half, half @ q + q
    f, q = _summed(f_series, seconds), _summed(q_series, seconds).reshape(len(q_series), -1, 1)
    both = f[:, :, None, :, None] * f[:, None, :, None, :]
    both = (both + both.swapaxes(1, 2)) / 2  # which keeps P symmetric
    return both.reshape(len(f), f[0].size, -1), q


def _summed(terms: Floats, seconds: float) -> Floats:
    total: Floats = terms.reshape(-1, TERMS).dot(seconds**_POWERS)
    return total.reshape(terms.shape[:-1])


@cache
def series(kinds: tuple[Model, ...], size: int) -> Floats:
    """Return the Taylor series of F = exp(At) and Q = ∫ F G Gᵀ Fᵀ: [model, row, column, power]."""
    both = []
    for stiffness, fade, smooth in kinds:
        dynamics, push = np.eye(size, k=1), np.zeros(size)
        dynamics[-1, -2:] = -stiffness, -fade
        push[-2:] = (0, 1) if smooth else (1, -fade)
        f, q, rate, terms = np.eye(size), np.zeros((size, size)), np.outer(push, push), []
        rate[-2, -2] *= 1 + TUNING.drift_share
        for k in range(1, TERMS + 1):
            terms.append([f, q])
            f, q, rate = dynamics @ f / k, rate, (dynamics @ rate + rate @ dynamics.T) / (k + 1)
        both.append(terms)
    return np.array(both).transpose(2, 0, 3, 4, 1).copy()
