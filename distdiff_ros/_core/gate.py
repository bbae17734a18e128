"""The outlier gate of `cascade`: one wild sample does nothing, and a lasting jump is followed."""

from __future__ import annotations

import math

from .lanes import Lane, Mask, One

STRIKES = 3  # ticks of nothing but outliers that are skipped. On the next, the leader has jumped
SIGMAS = 8.0  # noise has heavy tails, and is itself only an estimate
BIAS = 4.0  # a residual that has built up gradually is the filter's lag, not an outlier
MARGIN = 0.25  # timeouts added to the horizon, for what the bound does not cover
CEILING = 10.0  # timeouts: the widest horizon. It limits what bad data can teach a filter
YAW_CEILING = 1.0  # radians: wider, and a filter could lock on to a whole turn per sample


class Gate:
    """Admits a residual on one axis that noise and a leader within its bound can explain."""

    def __init__(
        self, xp: One, order: int, bound: Lane, noise_bound: Lane, timeout: Lane, is_angle: bool
    ) -> None:
        self._xp, self._bound, self._power, self._margin = xp, bound, order + 1, MARGIN * timeout
        ceiling = bound * (CEILING * timeout) ** self._power + SIGMAS * noise_bound
        self._ceiling = xp.full(YAW_CEILING) if is_angle else ceiling
        self._limit, self._horizon = self._ceiling, self._margin

    def open(self, robots: Mask, fully: bool = False) -> None:
        """Admit up to the ceiling, or `fully` anything, while a filter knows too little."""
        self._limit = self._xp.where(robots, math.inf if fully else self._ceiling, self._limit)

    def adapt(self, robots: Mask, noise: Lane, bias: Lane, horizon: Lane) -> None:
        """Set the width from the noise, the mean residual, and the seconds that a filter lags."""
        xp = self._xp
        self._horizon = xp.where(robots, horizon + self._margin, self._horizon)
        limit = SIGMAS * noise + BIAS * abs(bias) + self._bound * self._horizon**self._power
        self._limit = xp.where(robots, xp.minimum(limit, self._ceiling), self._limit)

    def admits(self, links: One, present: Mask, residual: Lane, span: Lane) -> Mask:
        """Return which links' samples pass. `span` is how long the robot has gone without one."""
        passed = present & (abs(residual) <= links.spread(self._limit))
        if links.any(present ^ passed):
            reach = (
                links.spread(self._bound) * (links.spread(self._horizon) + abs(span)) ** self._power
            )
            passed = passed | present & (
                abs(residual) <= links.minimum(reach, links.spread(self._ceiling))
            )
        return passed


class Strikes:
    """Tells outliers from a jump, by how long they last."""

    def __init__(self, xp: One) -> None:
        self._xp, self._strikes = xp, xp.full(0)

    def jumped(self, accepted: Mask, refused: Mask) -> Mask:
        """Count a tick in which robots accepted or refused samples. Return who must jump."""
        strikes = self._xp.where(accepted, 0, self._strikes + refused)
        self._strikes = strikes % (STRIKES + 1)
        return strikes > STRIKES
