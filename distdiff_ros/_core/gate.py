"""The outlier gate of `cascade`: one wild sample does nothing, and a lasting jump is followed."""

from __future__ import annotations

import numpy as np

from .arrays import Bools, Floats, Ints, Rows, each_row, every

STRIKES = 3  # ticks of nothing but outliers that are skipped. On the next, the leader has jumped
SIGMAS = 8.0  # noise has heavy tails, and is itself only an estimate
BIAS = 4.0  # a residual that has built up gradually is the filter's lag, not an outlier
MARGIN = 0.25  # timeouts added to the horizon, for what the bound does not cover
CEILING = 10.0  # timeouts: the widest horizon. It limits what bad data can teach a filter
YAW_CEILING = 1.0  # radians: wider, and a filter could lock on to a whole turn per sample


class Gate:
    """Admits a residual that noise and a leader within its bound can explain."""

    def __init__(
        self, bound: Floats, noise_bound: Floats, timeout: Floats, order: int, yaw: int | None
    ) -> None:
        self._bound, self._power = bound, order + 1
        self._margin = MARGIN * timeout[:, None]
        self._ceiling = bound * (CEILING * timeout[:, None]) ** self._power + SIGMAS * noise_bound
        if yaw is not None:
            self._ceiling[:, yaw] = YAW_CEILING
        self._limit = self._ceiling.copy()
        self._horizon = np.zeros_like(self._margin)
        self._strikes = np.zeros(len(bound), int)
        self.outliers = np.zeros(len(bound), int)

    def open(self, rows: Ints, fully: bool = False) -> None:
        """Admit up to the ceiling, or `fully` anything, while a filter knows too little."""
        self._limit[rows] = np.inf if fully else self._ceiling[rows]

    def adapt(self, rows: Rows, noise: Floats, bias: Floats, horizon: Floats) -> None:
        """Set the width from the noise, the mean residual, and the seconds that a filter lags."""
        self._horizon[rows] = horizon = horizon + self._margin[rows]
        limit = SIGMAS * noise + BIAS * abs(bias) + self._bound[rows] * horizon**self._power
        self._limit[rows] = np.minimum(limit, self._ceiling[rows])

    def screen(self, owner: Ints, residual: Floats, span: Floats) -> tuple[Bools, Bools] | None:
        """Return which samples pass and which show a jump, or None if all pass.

        `span` is how long each sample's robot has gone without one.
        """
        size, limit = abs(residual), self._limit[owner]
        if every(size <= limit):
            self._strikes[owner] = 0
            return None
        coasted = self._bound[owner] * (self._horizon[owner] + abs(span)[:, None]) ** self._power
        passed = each_row(size <= np.maximum(limit, np.minimum(coasted, self._ceiling[owner])))
        self._strikes[owner] += 1  # once per robot, however many samples it got
        self._strikes[owner[passed]] = 0
        jumped = self._strikes[owner] > STRIKES
        self._strikes[owner[jumped]] = 0
        np.add.at(self.outliers, owner, ~(passed | jumped))
        return passed, jumped
