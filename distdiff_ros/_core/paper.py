"""`method: paper`: the sampled protocol of Aldana-López et al., doi:10.1002/rnc.7901."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .batch import Batch
from .lanes import Floats, Ints, Lane, One, taylor, wrap
from .links import Arrival
from .routes import Route
from .settings import Settings

# The test for `tracking`. It only reports: nothing here feeds back into the update.
SMOOTHING = 0.5  # timeouts over which σ is averaged, so that chatter and noise cancel
HOLD = 3.0  # timeouts for which it must stay small, since transients pass through zero
SMALL = 0.05  # seconds: σ is small if it is what the scaled bound builds up in this time


def paper_step(xp: One, x: list[Lane], sigma: Lane, dt: Lane, gain: list[Lane]) -> list[Lane]:
    """Return x_0 … x_m one step later, by the paper's equation.

        x_μ ← Σ_ν dt^ν/ν! · x_{μ+ν}  −  dt · k_μ · L̃^((μ+1)/(m+1)) · ⌈σ⌋^((m−μ)/(m+1))

    `gain` holds k_μ · L̃^((μ+1)/(m+1)), and ⌈σ⌋^a = |σ|^a · sign(σ). σ is the sum of x_0 − y over
    everything that the robot hears, be y a neighbour's x_0 or the leader's.
    """
    m, size, push = len(x) - 1, abs(sigma), dt * xp.sign(sigma)
    return [
        taylor(x, dt, mu) - gain[mu] * (push * size ** ((m - mu) / (m + 1)) if mu < m else push)
        for mu in range(m + 1)
    ]


class Paper(Batch):
    """Robots that run `paper_step` on the last value heard from each live link."""

    def __init__(self, team: Sequence[Settings], xp: One) -> None:
        super().__init__(team, xp)
        gains, self._bound = self._per_axis('gains'), self._per_axis('scaled_bound')
        self._gain = [
            [k * bound ** ((mu + 1) / len(gains)) for mu, k in enumerate(gains)]
            for bound in self._bound
        ]
        self._k0, self._noise = gains[0], self._per_axis('noise_bound')
        self._mean_step = xp.full(team[0].period)
        self._time = math.inf

    def step(
        self, now: float, arrivals: Iterable[Arrival], routes: Iterable[tuple[int, Route]]
    ) -> list[tuple[int, Route]]:
        """Step by the time that has passed. This method neither reads nor sends routes."""
        xp = self.xp
        for arrival in arrivals:
            self._hold(arrival.links.accept(arrival, now))
        degree, sigma = xp.full(0), [0.0] * len(self.state)
        for links in self.links:
            alive = links.alive(now)
            degree = degree + links.xp.total(alive, 1)
            for axis, x in enumerate(self.state):
                gap = links.xp.spread(x[0]) - links.held[axis]
                sigma[axis] += links.xp.total(alive, wrap(gap) if self._is_angle[axis] else gap)
        # A robot that hears nothing holds still, since it would run away if it coasted. And after
        # a stall, one step of its full length would throw the state far off.
        dt = xp.minimum(max(now - self._time, 0.0), self._timeout) * (degree > 0)
        self.state = [
            paper_step(xp, x, s, dt, gain)
            for x, s, gain in zip(self.state, sigma, self._gain, strict=True)
        ]
        self._time, self.sending = now, self.started
        self._judge(now, dt, sigma, degree)
        return []

    def lockstep(self, source: Ints, leader: Floats, times: Floats) -> Floats:
        """Take many steps of a team on a perfect network, where links need no bookkeeping.

        Link j carries entry `source[j]` of the robots' outputs followed by one tick of `leader`
        [tick, sample, axis]. Returns the states [tick, robot, axis, μ] at `times`, a period apart.
        """
        xp, (links,), robots, dt = self.xp, self.links, len(self.team), self.team[0].period
        owner, sent = links.xp.spread(np.arange(robots)), np.empty(robots + leader.shape[1])
        states: list[list[list[Lane]]] = [[] for _ in self.state]
        for axis, (x, gain) in enumerate(zip(self.state, self._gain, strict=True)):
            for samples in leader[..., axis]:
                sent[:robots], sent[robots:] = x[0], samples
                gap = sent[owner] - sent[source]
                sigma = np.bincount(owner, wrap(gap) if self._is_angle[axis] else gap)
                states[axis].append(x := paper_step(xp, x, sigma, dt, gain))
            self.state[axis], links.held[axis] = x, sent[source]
        self._time, self.lost, links.heard = times[-1], xp.full(False), links.xp.full(times[-1])
        return np.array(states).transpose(1, 3, 0, 2)

    def _hold(self, arrival: Arrival) -> None:
        """Keep each link's newest values. A robot with no state yet starts from them."""
        links, new, values, _ = arrival
        links.held = [links.xp.where(new, *pair) for pair in zip(values, links.held, strict=True)]
        if links.xp.any(first := new & links.xp.spread(self.xp.not_(self.started))):
            for x, value in zip(self.state, values, strict=True):
                x[0] = links.xp.pick(first, value, x[0])
            self.started = links.xp.pick(first, first, self.started)

    def _judge(self, now: float, dt: Lane, sigma: list[Lane], degree: Lane) -> None:
        xp, weight = self.xp, dt / (dt + SMOOTHING * self._timeout)
        self._mean_step = self._mean_step + weight * (dt - self._mean_step)
        lag = 2 * self._mean_step * degree  # of all the links together
        chatter = xp.maximum(self._k0 * lag, SMALL) ** len(self.state[0])
        large = self._settles == math.inf
        self.lost = (degree == 0) & xp.not_(large)
        for axis, x in enumerate(self.state):
            self.residual[axis] = mean = self.residual[axis] + weight * (
                sigma[axis] - self.residual[axis]
            )
            small = self._bound[axis] * chatter + lag * abs(x[1]) + self._noise[axis]
            large = large | (abs(mean) > small)
        unsettled = self.lost | large & (degree > 0)
        self._settles = xp.where(unsettled, now + HOLD * self._timeout, self._settles)
