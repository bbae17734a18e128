"""A robot's own differentiator for one axis, which no neighbour feeds back into.

A robot that hears the leader takes its whole state from this. Above order 1, the others take their
higher derivatives from it, by feeding it their own x_0. It is a fading-memory polynomial filter of
degree m+1, whose poles all lie at exp(−spacing/τ). The extra degree keeps x_m from lagging, and
carries x_0 smoothly between the samples of a slow leader.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from operator import mul

import numpy as np

from distdiff_ros.maths import taylor, wrap
from distdiff_ros.settings import Settings

AVERAGING = 0.03  # the weight of each sample in the running means
LEAST_MEMORY = 1 / 6  # τ, in spacings for each state
# A filter that is too slow has residuals that keep their sign, and one that is too quick has
# residuals that alternate. So ln τ follows their correlation, which is clipped to this range:
CORRELATION = -1.0, 4.0
ADAPTATION, TARGET = 0.04, 0.05  # by how much in each sample, and towards which correlation
# Nor is τ less than this many times (noise/L)^(1/(m+1)), at which noise moves x_m no faster than
# the leader can. The noise is measured as the *roughness*, the RMS second difference of the
# residual, in which a transient hardly shows.
NOISE_MEMORY = 1.25
SETTLED = 3.0  # bounds
LEAST_SPACING = 1e-7  # seconds. A sample that follows sooner adds nothing but rounding


@cache
def gain_matrix(size: int) -> list[list[float]]:
    """Return M, so that state μ has the gain Σ_j M[μ][j] · (1 − pole)^(j+1) / spacing^μ.

    For the forward differences of the next prediction, the gains are C(size, j+1)·(1 − pole)^(j+1).
    M turns those into derivatives at this sample, by matching the next `size` predictions.
    """
    steps = range(size)
    powers = [[(i + 1) ** mu / math.factorial(mu) for mu in steps] for i in steps]
    differences = [[math.comb(i, j) * math.comb(size, j + 1) for j in steps] for i in steps]
    matrix: list[list[float]] = np.linalg.solve(powers, differences).tolist()
    return matrix


def across_gap(x: Sequence[float], gap: float, miss: float, bound: float) -> list[float]:
    """Return x_0 … x_m after a gap, at whose end the leader is `miss` beyond where they led.

    The miss counts as far as the bound explains it, and is shared among the derivatives by the
    Kalman gain for a derivative m+1 that is white noise.
    """
    m = len(x) - 1
    most = bound * gap ** (m + 1) / math.factorial(m + 1)
    miss = min(max(miss, -most), most)
    gains = (math.perm(m, mu) * (2 * m + 1) / (2 * m + 1 - mu) / gap**mu for mu in range(m + 1))
    return [taylor(x, gap, mu) + gain * miss for mu, gain in enumerate(gains)]


class Differentiator:
    """The filter. It starts from x_0 … x_m at the time `stamp`."""

    def __init__(self, x: Sequence[float], stamp: float, settings: Settings, axis: int) -> None:
        self._z, self._stamp = [*x, 0.0], stamp
        self._bound, self._is_angle = settings.derivative_bound[axis], axis == settings.yaw
        self._tau, self._longest = 0.0, len(self._z) * settings.timeout
        self._weight = 1.0  # of the next sample in the running means
        self._residual = self._change = 0.0  # the last, and its difference from the one before
        self._spacing = self._variance = self._roughness_squared = 0.0

    def update(self, stamp: float, y: float, least_tau: float = 0.0, noise: float = 0.0) -> None:
        """Take a sample, with the least τ and the least noise to allow for."""
        size, spacing = len(self._z), stamp - self._stamp
        if spacing < LEAST_SPACING:
            return
        z = [taylor(self._z, spacing, mu) for mu in range(size)]
        residual = wrap(z[0] - y) if self._is_angle else z[0] - y
        self._adapt(spacing, residual)
        noise = max(math.sqrt(self._roughness_squared), noise)
        noise_tau = NOISE_MEMORY * (noise / self._bound) ** (1 / (size - 1))
        share = -math.expm1(-spacing / max(self._tau, noise_tau, least_tau))
        powers = [*accumulate([share] * size, mul)]
        for mu, row in enumerate(gain_matrix(size)):
            z[mu] -= sum(map(mul, row, powers)) * residual / spacing**mu
        self._z, self._stamp = z, stamp

    def is_settled(self) -> bool:
        """Return whether derivative m+1 is near its bound, as it is not during a transient."""
        return abs(self._z[-1]) <= SETTLED * self._bound

    def higher_derivatives(self) -> list[float]:
        """Return x_2 … x_m at the last sample."""
        return self._z[2:-1]

    def state(self, x0: float, now: float, dt: float) -> list[float]:
        """Return x_0 … x_m, given the last x_0 carried forward by `dt` to `now`.

        x_0 takes up a correction over τ, or over one spacing if that is longer. The neighbours
        would take a step in it for velocity.
        """
        x = [taylor(self._z, now - self._stamp, mu) for mu in range(len(self._z) - 1)]
        if blend := max(self._spacing, self._tau):
            x[0] = x0 + dt / (dt + blend) * (x[0] - x0)
        return x

    def _adapt(self, spacing: float, residual: float) -> None:
        """Move τ towards the value at which the residuals are white."""
        weight = self._weight
        self._weight = max(weight / (1 + weight), AVERAGING)  # 1, 1/2, 1/3, …
        self._spacing += weight * (spacing - self._spacing)
        self._variance += weight * (residual**2 - self._variance)
        change = residual - self._residual
        self._roughness_squared += weight * ((change - self._change) ** 2 - self._roughness_squared)
        correlation = residual * self._residual / self._variance if self._variance else 0.0
        excess = min(max(correlation - TARGET, CORRELATION[0]), CORRELATION[1])
        least = LEAST_MEMORY * len(self._z) * self._spacing
        self._tau = max(min(self._tau * math.exp(-ADAPTATION * excess), self._longest), least)
        self._residual, self._change = residual, change
