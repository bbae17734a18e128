"""The one rule that sets `cascade`'s time constant, from the settings and from the samples.

    τ = max(own, inherited)
    own       = SPACING·T + NOISE·m^(−1/6)·(σ²·T / A²)^(1/(2m+3))
    inherited = the parents' τ + DELAY·√m·(the age of their samples)

T is the time between samples, σ their noise, and A how hard the leader manoeuvres. The power
balances the noise that passes a window τ against the lag A·τ^(m+1). The constants were fitted
together on recorded flights, and the factors in m on a sine. The error changes slowly with each.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arrays import Floats, Ints, Rows, gather
from .settings import Settings
from .tracker import Innovation

SPACING = 0.3  # even clean samples are smoothed a little, or jitter would pass straight through
NOISE = 2.05
DELAY = 0.6  # extrapolating over a delay magnifies noise, so distant robots smooth more

# Users give loose bounds, so A is about three times the RMS of derivative m+1 as estimated, and
# never below a tenth of the bound: A² = ACTIVITY·mean(x_{m+1}²) + CALM·L².
ACTIVITY, CALM = 10.0, 0.01
ACTIVITY_MEMORY = 3.0  # seconds: a few manoeuvres
MEMORY = 50  # samples over which noise, spacing and age are averaged
_WEIGHTS = np.append([0.0, 0.0], 1 / np.arange(1, MEMORY + 1))


class NoiseMeter:
    """Measures white noise as the part of each sample that the two before it did not foretell.

    It works on second differences less the filter's own curvature, so neither the leader's speed
    nor an error in the estimate of it passes for noise.
    """

    def __init__(self, robots: int, width: int) -> None:
        self._variance = np.zeros((robots, width))
        self._left = np.zeros((robots, width))  # the residual that the last correction left
        self._slope = np.zeros((robots, width))  # the rate at which it was then growing
        self._step = np.ones((robots, 1))

    def measure(self, seen: Innovation, weight: Floats) -> Floats:
        """Take in one residual, and return the variance. Call `corrected` once it is applied."""
        rows, step = seen.rows, seen.step
        slope = (seen.residual - self._left[rows]) / step
        surprise, ratio = (slope - self._slope[rows]) * step, step / self._step[rows]
        variance = surprise * surprise / (2 + 2 * ratio * (1 + ratio))
        self._slope[rows], self._step[rows] = slope, step
        return _average(self._variance, rows, variance, weight)

    def corrected(self, seen: Innovation, change: Floats) -> None:
        """Allow for the filter's own correction."""
        self._left[seen.rows] = seen.residual - change[..., 0]
        self._slope[seen.rows] -= change[..., 1]

    def rebase(self, rows: Ints) -> None:
        """Note that x_0 was set to a sample."""
        self._left[rows] = 0.0


def _average(mean: Floats, rows: Rows, value: Floats, weight: Floats) -> Floats:
    """Move a running mean towards `value`, and return it."""
    old = mean[rows]
    mean[rows] = new = old + weight * (value - old)
    return new


class Tuning:
    """The time constants of a batch of robots."""

    def __init__(self, team: Sequence[Settings]) -> None:
        robots, width, order = len(team), team[0].width, team[0].order
        self._period = team[0].period
        self._noise_factor, self._power = NOISE * order ** (-1 / 6), 1 / (2 * order + 3)
        self._delay_factor = DELAY * order**0.5
        self._declared = gather(team, 'noise_bound') ** 2 / 3  # as if it were uniform
        self._activity = gather(team, 'derivative_bound') ** 2  # at first, assume the worst
        self._calm = CALM * self._activity
        self._age = np.full((robots, 1), self._period)
        self.meter = NoiseMeter(robots, width)
        self.spacing = np.full((robots, 1), self._period)
        self.noise = np.sqrt(self._declared)
        self.own = np.full((robots, width), self._period)
        self.tau = self.own.copy()
        self.upstream = np.zeros((robots, width))  # the parents' τ. The leader has none

    def update(self, seen: Innovation, count: Ints, now: float) -> tuple[Floats, Floats]:
        """Return τ for these robots, and the share of it that is inherited."""
        rows, top = seen.rows, seen.predicted[..., -1]
        # The first correction only finds the speed. Each mean starts afresh with the second.
        weight = _WEIGHTS.take(count, mode='clip')[:, None]
        variance = np.maximum(self.meter.measure(seen, weight), self._declared[rows])
        spacing = _average(self.spacing, rows, seen.step, weight)
        age = _average(self._age, rows, np.maximum(now - seen.time, self._period)[:, None], weight)
        pace = seen.step / (seen.step + ACTIVITY_MEMORY)
        activity = _average(self._activity, rows, ACTIVITY * top * top, pace) + self._calm[rows]

        own = (
            SPACING * spacing + self._noise_factor * (variance * spacing / activity) ** self._power
        )
        upstream = self.upstream[rows]
        inherited = upstream + np.sign(upstream) * (self._delay_factor * age)
        tau = np.maximum(own, inherited)
        self.noise[rows], self.own[rows], self.tau[rows] = np.sqrt(variance), own, tau
        return tau, inherited / tau
