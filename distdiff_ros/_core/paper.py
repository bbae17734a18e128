"""`method: paper`: the sampled protocol of Aldana-López et al., doi:10.1002/rnc.7901."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from .arrays import Floats, Ints, every, gather, sum_by, taylor, wrap
from .batch import Batch
from .links import Samples
from .routes import Route
from .settings import Settings

# The test for `tracking`. It only reports: nothing here feeds back into the update.
SMOOTHING = 0.5  # timeouts over which σ is averaged, so that chatter and noise cancel
HOLD = 3.0  # timeouts for which it must stay small, since transients pass through zero
SMALL = 0.05  # seconds: σ is small if it is what the scaled bound builds up in this time


def paper_step(x: Floats, sigma: Floats, dt: float, gain: Floats) -> Floats:
    """Return the states x [robot, axis, μ] one step later, by the paper's equation.

        x_μ ← Σ_ν dt^ν/ν! · x_{μ+ν}  −  dt · k_μ · L̃^((μ+1)/(m+1)) · ⌈σ⌋^((m−μ)/(m+1))

    `gain` holds k_μ · L̃^((μ+1)/(m+1)), and ⌈σ⌋^a = |σ|^a · sign(σ). σ [robot, axis] is the sum
    of x_0 − y over everything that the robot hears, be y a neighbour's x_0 or the leader's.
    """
    size = x.shape[-1]
    drift = x.reshape(-1, size).dot(_taylor(dt, size)).reshape(x.shape)
    signed_power = abs(sigma) ** _exponents(size) * (dt * np.sign(sigma))
    return drift - gain * signed_power.transpose(1, 2, 0)


_taylor = lru_cache(maxsize=1)(taylor)


@cache
def _exponents(size: int) -> Floats:
    return (np.arange(size - 1, -1, -1) / size)[:, None, None]


class Paper(Batch):
    """Robots that run `paper_step` on the last value heard from each live link."""

    def __init__(self, team: Sequence[Settings]) -> None:
        super().__init__(team)
        size = team[0].order + 1
        gains, bound = gather(team, 'gains'), gather(team, 'scaled_bound')
        self._gain = gains[:, None] * bound[..., None] ** (np.arange(1, size + 1) / size)
        self._k0, self._bound, self._noise = gains[:, :1], bound, gather(team, 'noise_bound')
        self._heard = np.zeros((len(self.links.owner), team[0].width))
        self._period = self._mean_step = team[0].period
        self._longest_step = float(self._timeout.min())
        self._time: float | None = None
        self._next_review = -np.inf
        self.sending = self.started

    def relink(self, team: Sequence[Settings], kept: dict[int, int]) -> None:
        """Change the links, keeping the state."""
        super().relink(team, kept)
        old, self._heard = self._heard, np.zeros((len(self.links.owner), team[0].width))
        self._heard[list(kept)] = old[list(kept.values())]

    def step(
        self, now: float, samples: Samples, routes: Iterable[tuple[int, Route]]
    ) -> list[tuple[int, Route]]:
        """Step by the time that has passed. This method neither reads nor sends routes."""
        link, value, _ = self.links.accept(samples, now)
        self._heard[link] = value
        owner, alive = self.links.owner, self.links.alive(now)
        if not every(self.started):
            first = ~self.started[owner[link]]
            self.state[owner[link[first]], :, 0] = value[first]
            self.started[owner[link]] = True
        # After a stall, one step of its full length would throw the state far off.
        dt = 0.0 if self._time is None else min(now - self._time, self._longest_step)
        self._time = now

        difference = wrap(self.state[owner, :, 0] - self._heard, self._yaw) * alive[:, None]
        sigma = sum_by(owner, difference, len(self.state))
        degree = np.bincount(owner[alive], minlength=len(self.state))
        stepped = paper_step(self.state, sigma, dt, self._gain)
        if every(degree):
            self.state = stepped
        else:  # a robot that hears nothing holds still: left to coast, it would run away
            self.state = np.where(degree[:, None, None] > 0, stepped, self.state)
        self._judge(now, dt, sigma, degree)
        return []

    def lockstep(self, source: Ints, leader: Floats, times: Floats) -> Floats:
        """Take many steps on a perfect network, where links need no bookkeeping.

        Link j carries row `source[j]` of the robots' outputs followed by one tick of `leader`
        [tick, sample, axis]. Returns the states at `times`, which are a period apart.
        """
        x, (robots, width, _) = self.state, self.state.shape
        owner, states = self.links.owner, np.empty((len(leader), *x.shape))
        sent = np.empty((robots + leader.shape[1], width))
        cell = (owner[:, None] * width + np.arange(width)).ravel()
        for tick, samples in enumerate(leader):
            sent[:robots], sent[robots:] = x[..., 0], samples
            difference = wrap(sent.take(owner, 0) - sent.take(source, 0), self._yaw)
            sigma: Any = np.bincount(cell, difference.ravel(), robots * width)
            states[tick] = x = paper_step(x, sigma.reshape(robots, width), self._period, self._gain)
        self.state, self._time, self._heard = x, times[-1], sent.take(source, 0)
        self.links.heard[:], self.lost[:] = times[-1], False
        return states

    def _judge(self, now: float, dt: float, sigma: Floats, degree: Ints) -> None:
        weight = min(dt / (SMOOTHING * self._longest_step), 1.0)
        self.residual += weight * (sigma - self.residual)
        self._mean_step += weight * (dt - self._mean_step)
        hearing, waiting = degree > 0, self._settles == np.inf
        self.lost = ~(hearing | waiting)
        if now < self._next_review and not np.count_nonzero(hearing & waiting):
            return
        self._next_review = now + SMOOTHING * self._longest_step / 2
        lag = 2 * self._mean_step * degree[:, None]  # of all the links together
        chatter = self._bound * np.maximum(self._k0 * lag, SMALL) ** self.state.shape[-1]
        small = chatter + lag * abs(self.state[..., 1]) + self._noise
        large = (abs(self.residual) > small).any(1)
        self._settles = np.where(
            self.lost | hearing & (large | waiting), now + HOLD * self._timeout, self._settles
        )
