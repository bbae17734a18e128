"""The Kalman filters of the bank: one for each model of motion, at each of a ladder of bandwidths.

A state is a chain of integrators that ends in (a, j), where a' = j and j' = −stiffness·a − fade·j.
At orders 1 and 2 these are the acceleration and the jerk. Every filter takes the samples to have
unit variance, so its gains depend on the stamps alone, and all axes share them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..._core.maths import Floats


class Model(NamedTuple):
    """One kind of motion."""

    stiffness: float
    fade: float
    smooth: bool = False  # white noise drives j alone. Otherwise it drives a, which then fades


MODELS = (
    Model(0.0, 1.1),  # Singer's model: an acceleration that fades slowly
    Model(0.0, 7.8),  # or quickly
    Model(0.0, 0.13, smooth=True),  # a jerk that lasts
    Model(2.2, 1.3),  # swaying at about 1.5 rad/s
    Model(7.9, 0.92),  # and at about 3 rad/s
)
FASTEST, SLOWEST, RUNGS = 230.0, 1.2, 12  # the ladder, in rad/s
SATURATED = 6.3  # over the spacing: it ends there if that is slower, since faster filters are alike
TWIST = (1e15, 30.0, 3.0)  # a twist's noise over a position's, per second: ignored, poor, good

DRIFT = 0.001  # the share of the noise that is free, so that no mode of a state goes uncorrected
TERMS = 24  # of the series in time, which is then exact to rounding ...
LONGEST = 0.25  # ... for up to this many seconds. A longer step is two halves


class Filters:
    """x is [axis, group, model, derivative, rung], and P is [group, model, size², rung].

    There is one group, until a twist comes. Then there is one for each trust in it.
    """

    def __init__(self, size: int, speeds: Sequence[float], spacing: float) -> None:
        # Each model's ladder is shifted by a part of a rung, so that together they leave no gaps.
        rungs = np.arange(RUNGS) + np.arange(len(MODELS))[:, None] * 0.618 % 1
        fastest = min(FASTEST, SATURATED / spacing)
        slowest = min(SLOWEST, fastest / 30)
        self.bandwidth = fastest * (slowest / fastest) ** (rungs / (RUNGS - 1))  # [model, rung]
        density = 0.01 * self.bandwidth ** (2 * size - 2)  # of the noise that drives a
        self.log_density = np.log(density)
        smooth = np.array([[model.smooth] for model in MODELS])
        self._scale = np.where(smooth, density * self.bandwidth**2, density)[:, None]

        self.size = size
        self.x = np.zeros((len(speeds), 1, len(MODELS), size, RUNGS))
        self.x[..., 1, :] = np.reshape(speeds, (-1, 1, 1, 1))
        self._p = np.zeros((1, len(MODELS), size * size, RUNGS))
        self._p[..., 0, :], self._p[..., size + 1, :] = 1.0, 1e8  # the leader may have any speed

    def predict(self, seconds: float) -> None:
        """X ← F x, and P ← F P Fᵀ + Q."""
        f, both_sides, q = _transition(self.size, round(seconds, 12))
        self.x = f @ self.x
        self._p = both_sides @ self._p + q * self._scale

    def correct(self, mu: int, innovation: Floats, variance: float | Floats) -> None:
        """Make Kalman's correction for a measurement of x_μ."""
        p = self._p.reshape(len(self._p), len(MODELS), self.size, self.size, RUNGS)
        row = p[:, :, mu]
        gain = row / (row[:, :, mu : mu + 1] + variance)
        self.x = self.x + gain * innovation
        p -= gain[:, :, :, None] * row[:, :, None]
        p[:, :, mu] = p[:, :, :, mu] = gain * variance  # the same, without cancellation

    def correct_by_twist(self, twist: Sequence[float]) -> Floats:
        """Correct the velocities, and return by how much they missed.

        Where a twist is NaN, the first group's estimate stands in: the axes share gains that count
        on a twist, and without one those can be unstable.
        """
        given, speeds = np.reshape(twist, (-1, 1, 1, 1, 1)), self.x[..., 1:2, :]
        innovation = np.where(np.isnan(given), speeds[:, :1], given) - speeds
        self.correct(1, innovation, np.square(TWIST).reshape(-1, 1, 1, 1))
        innovation[:, 0] = 0.0  # that group is not to be judged by it
        return innovation

    def add_groups(self) -> None:
        """Copy the filters for each trust in a twist. Until there is one, none is paid for."""
        self.x, self._p = np.repeat(self.x, len(TWIST), 1), np.repeat(self._p, len(TWIST), 0)

    def ahead(self, x: Floats, seconds: float) -> Floats:
        """Return the positions that an earlier `x` predicts."""
        return _transition(self.size, round(seconds, 12))[0][:, :1] @ x

    def variances(self) -> Floats:
        """Return the diagonal of P: [group, model, derivative, rung]."""
        return self._p[:, :, :: self.size + 1]


@lru_cache(32)
def _transition(size: int, seconds: float) -> tuple[Floats, Floats, Floats]:
    """Return for each model F, the map from a flat P to F P Fᵀ, and a flat Q for unit noise."""
    halvings = math.ceil(math.log2(seconds / LONGEST)) if seconds > LONGEST else 0
    powers = (seconds / 2**halvings) ** np.arange(float(TERMS))
    f, q = (powers @ _series(size)).reshape(2, -1, size, size)
    for _ in range(halvings):
        f, q = f @ f, f @ q @ f.swapaxes(1, 2) + q
    both = f[:, :, None, :, None] * f[:, None, :, None, :]
    both = (both + both.swapaxes(1, 2)) / 2  # which keeps P symmetric
    return f, both.reshape(-1, size * size, size * size), q.reshape(-1, size * size, 1)


@cache
def _series(size: int) -> Floats:
    """Return the Taylor coefficients in time of each model's F and Q, a row for each power."""
    models = []
    for stiffness, fade, smooth in MODELS:
        dynamics, push = np.eye(size, k=1), np.zeros(size)
        dynamics[-1, -2:] = -stiffness, -fade
        push[-2:] = (0, 1) if smooth else (1, -fade)
        f, q, rate, terms = np.eye(size), np.zeros((size, size)), np.outer(push, push), []
        rate[-2, -2] *= 1 + DRIFT
        for k in range(1, TERMS + 1):
            terms.append([f, q])
            f, q, rate = dynamics @ f / k, rate, (dynamics @ rate + rate @ dynamics.T) / (k + 1)
        models.append(terms)
    return np.array(models).transpose(1, 2, 0, 3, 4).reshape(TERMS, -1)
