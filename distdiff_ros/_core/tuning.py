"""The one rule that sets `cascade`'s time constant, from the settings and from the samples.

    τ         = max(own, inherited)
    own       = SPACING·T + NOISE·m^(−1/6)·(σ²·T / A²)^(1/(2m+3))
    inherited = a parent's τ + DELAY·√m·(how far that parent extrapolates its samples)

T is the time between samples, σ their noise, and A how hard the leader manoeuvres. The power
balances the noise that passes a window τ against the lag A·τ^(m+1). The constants were fitted
together on recorded flights, and the factors in m on a sine. The error changes slowly with each.
"""

from __future__ import annotations

from .lanes import Lane, Mask, One

SPACING = 0.3  # even clean samples are smoothed a little, or jitter would pass straight through
NOISE = 2.05
DELAY = 0.6  # extrapolating over a delay magnifies noise, so distant robots smooth more

# Users give loose bounds, so A is about three times the RMS of derivative m+1 as estimated, and
# never below a tenth of the bound: A² = ACTIVITY·mean(x_{m+1}²) + CALM·L².
ACTIVITY, CALM = 10.0, 0.01
ACTIVITY_MEMORY = 3.0  # seconds: a few manoeuvres
WINDOW = 5  # samples between revisions
MEMORY = 10  # windows over which noise, spacing and age are averaged
QUIETER = 1e-4  # a window with this much less variance shows that a burst of bad data is over


class Pace:
    """How often a robot's samples come, and how old they are."""

    def __init__(self, xp: One, period: float) -> None:
        self._xp, self._period = xp, period
        self.spacing, self.age = xp.full(period), xp.full(period)
        self.weight = xp.full(0.0)  # of the window just ended in the running means, or 0
        self.since = xp.full(0.0)  # the time of the sample that began this window

    def revise(self, due: Mask, count: Lane, time: Lane, now: float) -> None:
        """End a window for the robots that are `due`, whose last sample was taken at `time`."""
        xp = self._xp
        self.weight = due / xp.minimum(xp.maximum(count / WINDOW, 1), MEMORY)
        spacing = (time - self.since) / (WINDOW - (count == WINDOW))
        self.spacing = _towards(self.spacing, xp.maximum(spacing, self._period), self.weight)
        self.age = _towards(self.age, xp.maximum(now - time, self._period), self.weight)
        self.since = xp.where(due, time, self.since)


class Tuning:
    """The time constant of one axis."""

    def __init__(
        self, xp: One, order: int, period: float, bound: Lane, noise_bound: Lane, timeout: Lane
    ) -> None:
        self._xp = xp
        self._noise_factor, self._power = NOISE * order ** (-1 / 6), 1 / (2 * order + 3)
        self._delay_factor = DELAY * order**0.5
        self._declared = noise_bound * noise_bound / 3  # as if it were uniform
        self._activity, self._calm = bound * bound, CALM * bound * bound  # at first, the worst
        self._variance = xp.full(0.0)
        self.noise = self._declared**0.5  # σ
        self.own, self.tau = xp.full(period), xp.full(period)
        self.share = xp.full(0.0)  # how much of τ is inherited
        self.inherited = xp.full(0.0)  # from the parents. The leader gives none
        self.bequeathed = timeout  # to the followers: cautious, until there is a measurement

    def revise(self, due: Mask, pace: Pace, variance: Lane, top: Lane) -> None:
        """Set τ for the robots that are `due`, from a window's variance and the latest x_{m+1}."""
        xp, spacing = self._xp, pace.spacing
        weight = xp.maximum(pace.weight, 0.5 * (due & (variance < QUIETER * self._variance)))
        self._variance = _towards(self._variance, variance, weight)
        weight = due * spacing / (spacing + ACTIVITY_MEMORY / WINDOW)
        self._activity = _towards(self._activity, ACTIVITY * top * top, weight)

        variance = xp.maximum(self._variance, self._declared)
        smoothing = (variance * spacing / (self._activity + self._calm)) ** self._power
        self.own = xp.where(due, SPACING * spacing + self._noise_factor * smoothing, self.own)
        self.tau = xp.where(due, xp.maximum(self.own, self.inherited), self.tau)
        self.share = xp.where(due, self.inherited / self.tau, self.share)
        self.bequeathed = xp.where(due, self.tau + self._delay_factor * pace.age, self.bequeathed)
        self.noise = variance**0.5


def _towards(mean: Lane, value: Lane, weight: Lane) -> Lane:
    return (1 - weight) * mean + weight * value
