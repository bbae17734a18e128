"""The statuses of a `paper` team whose leader lives, for a block of ticks at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._core.maths import Floats, Ints
from ..._core.settings import Settings
from ..._methods.paper.law import HOLD, LAG, SMOOTHING, tolerance
from ..scoring.statuses import CONVERGING, TRACKING, WAITING
from .block import BLOCK


class Judge:
    """`Paper`'s test for `tracking`, with its running mean of σ in closed form."""

    def __init__(self, team: Sequence[Settings]) -> None:
        own = team[0]
        self._period, self._timeout = own.period, column(team, 'timeout')
        self._k0, self._bound = column(team, 'gains')[0], column(team, 'scaled_bound')
        self._noise = column(team, 'noise_bound')
        self._weight = own.period / (own.period + SMOOTHING * self._timeout)
        self._decay = (1 - self._weight) ** np.arange(1, BLOCK + 1)[:, None]
        self._residual = np.zeros((own.width, len(team)))
        self._settles = np.full(len(team), -np.inf)  # when `tracking` begins, once it has heard

    def statuses(
        self, time: Floats, estimate: Floats, sigma: Sequence[Floats], degree: Ints
    ) -> Ints:
        """Return the statuses [tick, robot], given σ [axis][tick, robot]."""
        heard, decay = degree > 0, self._decay[: len(time)]
        lag = LAG * self._period * (degree[:1] if (degree[0] == degree[-1]).all() else degree)
        large = heard & ~np.vstack([self._settles > -np.inf, heard[:-1]])
        for axis, series in enumerate(sigma):
            mean = decay * (self._residual[axis] + self._weight * np.cumsum(series / decay, 0))
            self._residual[axis] = mean[-1]
            x = list(estimate[:, :, axis].transpose(2, 0, 1))
            small = tolerance(x, lag, self._k0, self._bound[axis], self._noise[axis])
            large |= heard & ~(abs(mean) <= small)
        settles = self._settles[None]
        if large.any():
            renewed = np.where(large, time[:, None] + HOLD * self._timeout, self._settles)
            settles = np.maximum.accumulate(renewed)
        self._settles = settles[-1]
        return np.where(heard, np.where(time[:, None] >= settles, TRACKING, CONVERGING), WAITING)


def column(team: Sequence[Settings], name: str) -> Floats:
    """Return a setting of every robot, with the robots along the last dimension."""
    return np.array([getattr(robot, name) for robot in team]).T
