"""The update law of `cascade`: a polynomial filter with one time constant, τ.

The state is x_0 … x_m and one derivative more, which the user's bound L confines. It is kept at
the time of the last sample, so delay is an extrapolation at the output and never acts as noise.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, Rows, every, taylor

# The first samples are fitted with a straight line. That acquires any speed at once, and keeps
# the higher derivatives still until the noise has been measured.
WARM_UP = 10
# The extra derivative fades in this many τ: a real leader does not hold its bound for long.
FADE = 8.0


class Innovation(NamedTuple):
    """What one tick's samples say to the robots that got any."""

    rows: Rows
    time: Floats  # the samples' mean time
    step: Floats  # [robot, 1]: since the samples before, and at least a period
    predicted: Floats  # the state at that time
    residual: Floats  # [robot, axis]: s, the mean of sample minus prediction


@cache
def _pole_placement(size: int) -> Floats:
    """Return G, for which (p, p², …) @ G are the gains that put every pole at 1 − p."""
    step = taylor(1.0, size).T
    rows = [(np.linalg.matrix_power(step - np.eye(size), j) @ step)[0] for j in range(size)]
    binomials = np.diag([float(math.comb(size, j + 1)) for j in range(size)])
    return np.linalg.solve(rows, binomials).T


def gains(step: Floats, tau: Floats, share: Floats, size: int) -> Floats:
    """Return the gains K [robot, axis, μ] for samples `step` [robot, 1] seconds apart.

    With `share` 0 they smooth: every pole of the error lies at exp(−step/τ). With `share` 1 they
    are divided by K_0. The robot then takes its parent's x_0 as it is, and repeats the correction
    that the parent made to the derivatives, so that a chain of robots adds no lag of its own.
    The filter is stable at both ends and between them.
    """
    order = np.arange(size)
    p = -np.expm1(-step / tau)[..., None]
    gain = p ** (order + 1) @ _pole_placement(size)
    return gain / (gain[..., :1] ** share[..., None] * step[..., None] ** order)


def line_gains(count: Ints, step: Floats, size: int) -> Floats:
    """Return the gains [robot, 1, μ] that add a sample to a line fitted to `count` of them."""
    gain = np.zeros((len(count), 1, size))
    gain[..., 0] = 2 * (2 * count + 1) / ((count + 1) * (count + 2))
    gain[..., 1] = 6 / ((count + 1) * (count + 2) * step)
    return gain


class Tracker:
    """The filters of a batch of robots."""

    def __init__(self, initial: Floats, bound: Floats) -> None:
        self.x = np.concatenate([initial, np.zeros_like(initial[..., :1])], axis=-1)
        self.time = np.zeros(len(initial))  # the moment that x describes
        self.count = np.zeros(len(initial), int)  # samples since the start
        self._bound = bound
        self._size = self.x.shape[-1]

    def at(self, time: float | Floats, rows: Rows) -> Floats:
        """Return the states of these robots, carried to `time`."""
        return self.x[rows] @ taylor((time - self.time[rows])[:, None, None], self._size)

    def start(self, rows: Ints, value: Floats, time: Floats) -> None:
        """Begin from one sample each."""
        self.x[rows, :, 0], self.time[rows], self.count[rows] = value, time, 1

    def forget(self, rows: Ints) -> None:
        """Stand still until the next sample starts the filter again."""
        self.x[rows, :, 1:], self.count[rows] = 0.0, 0

    def correct(self, seen: Innovation, tau: Floats, share: Floats) -> Floats:
        """Apply x ← Taylor(x) + K·s, and return K·s."""
        rows, step = seen.rows, seen.step
        gain = gains(step, tau, share, self._size)
        count = self.count[rows]
        warm = count >= WARM_UP
        if not every(warm):
            gain = np.where(warm[:, None, None], gain, line_gains(count[:, None], step, self._size))
        change = gain * seen.residual[..., None]
        x, bound = seen.predicted + change, self._bound[rows]
        faded = x[..., -1] * np.exp(step / (-FADE * tau))
        x[..., -1] = np.minimum(np.maximum(faded, -bound), bound)
        self.x[rows], self.time[rows], self.count[rows] = x, seen.time, count + 1
        return change
