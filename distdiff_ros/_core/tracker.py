"""The update law of `cascade`: a polynomial filter with one time constant, τ.

The state is x_0 … x_m and one derivative more, which the user's bound L confines. It is kept at
the time of the last sample, so delay is an extrapolation at the output and never acts as noise.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .lanes import Lane, Mask, One, taylor

# The first samples are fitted with a straight line. That acquires any speed at once, and keeps
# the higher derivatives still until the noise has been measured.
WARM_UP = 10
# The extra derivative fades in this many τ: a real leader does not hold its bound for long.
FADE = 8.0
# τ is at least this times (|s|/L)^(1/(m+1)). For a large residual s, the corrections then grow as
# the paper's signed powers of it do, and cannot throw the higher derivatives far.
RESTRAINT = 0.5


class Sample(NamedTuple):
    """The timing of a tick's samples, taken as one."""

    got: Mask  # the robots that have one. For the others, `span` and the residual are 0
    span: Lane  # from the sample before
    step: Lane  # the same, but at least a period
    count: Lane  # samples before this one


@cache
def _placement(size: int) -> list[list[float]]:
    """Return G, for which K_μ = Σ_j G[μ][j] · p^(μ+j+1) puts every pole at 1 − p."""
    step = np.array(
        [[taylor(unit, 1.0, mu) for unit in np.eye(size).tolist()] for mu in range(size)]
    )
    rows = [(np.linalg.matrix_power(step - np.eye(size), j) @ step)[0] for j in range(size)]
    binomials = np.diag([float(math.comb(size, j + 1)) for j in range(size)])
    return [row[mu:] for mu, row in enumerate(np.linalg.solve(rows, binomials).tolist())]


def gains(xp: One, step: Lane, tau: Lane, share: Lane, size: int) -> list[Lane]:
    """Return the gains K_μ for samples `step` seconds apart.

    With `share` 0 they smooth: every pole of the error lies at exp(−step/τ). With `share` 1 they
    are divided by K_0. The robot then takes its parent's x_0 as it is, and repeats the correction
    that the parent made to the derivatives, so that a chain of robots adds no lag of its own.
    At a steady step the filter is stable at both ends, and between them.
    """
    p = -xp.expm1(-step / tau)
    scale, result = p / (-xp.expm1(-size * step / tau)) ** share, []
    for coefficients in _placement(size):
        polynomial = coefficients[-1]
        for coefficient in coefficients[-2::-1]:
            polynomial = coefficient + p * polynomial
        result.append(scale * polynomial)
        scale = scale * p / step
    return result


def line_gains(count: Lane, step: Lane, size: int) -> list[Lane]:
    """Return the gains that add one sample to a least-squares line through `count` of them."""
    scale = (count + 1) * (count + 2)
    return [2 * (2 * count + 1) / scale, 6 / (scale * step), *[0.0] * (size - 2)]


class Tracker:
    """The filter of one axis."""

    def __init__(self, xp: One, initial: list[Lane], bound: Lane) -> None:
        self._xp, self._bound = xp, bound
        self.x = [*initial, xp.full(0.0)]

    def advance(self, span: Lane) -> None:
        """Carry the state to the time of a sample."""
        self.x = [taylor(self.x, span, mu) for mu in range(len(self.x))]

    def correct(self, sample: Sample, residual: Lane, tau: Lane, share: Lane) -> None:
        """Add K·s, for the residual s of the sample that the state was carried to."""
        xp, size = self._xp, len(self.x)
        tau = xp.maximum(tau, RESTRAINT * (abs(residual) / self._bound) ** (1 / (size - 1)))
        gain = gains(xp, sample.step, tau, share, size)
        if xp.any(warming := sample.count < WARM_UP):
            line = line_gains(sample.count, sample.step, size)
            gain = [xp.where(warming, *pair) for pair in zip(line, gain, strict=True)]
        self.x = [x + k * residual for x, k in zip(self.x, gain, strict=True)]
        faded = self.x[-1] * xp.exp(sample.got * sample.step / (-FADE * tau))
        self.x[-1] = xp.minimum(xp.maximum(faded, -self._bound), self._bound)

    def forget(self, robots: Mask) -> None:
        """Keep x_0 alone."""
        self.x[1:] = [self._xp.where(robots, 0.0, x) for x in self.x[1:]]
