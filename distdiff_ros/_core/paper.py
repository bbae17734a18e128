"""`method: paper`: the sampled protocol of Aldana-López et al., doi:10.1002/rnc.7901."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .diagnosis import Diagnosis, per_axis
from .link import Link
from .maths import Number, taylor, wrap
from .message import NO_ROUTE, VERSION, Header, Refused
from .method import Method, Routes, Samples
from .settings import Settings

# The test for `tracking`. It only reports: nothing here feeds back into the update.
SMOOTHING = 0.5  # timeouts over which σ is averaged, so that chatter and noise cancel
HOLD = 3.0  # timeouts for which it must stay small, since transients pass through zero
SMALL = 0.05  # seconds: σ is small if it is what the scaled bound builds up in this time

# The word that the leader lives, in timeouts:
BEAT = 0.5  # between a source's beats
BEREFT = 3.0  # without a new beat before a robot is `lost`


def paper_step(
    x: Sequence[Number], sigma: Number, dt: float, gain: Sequence[Number]
) -> list[Number]:
    """Return x_0 … x_m one step later, by the paper's equation.

        x_μ ← Σ_ν dt^ν/ν! · x_{μ+ν}  −  dt · k_μ · L̃^((μ+1)/(m+1)) · ⌈σ⌋^((m−μ)/(m+1))

    `gain` holds k_μ · L̃^((μ+1)/(m+1)), and ⌈σ⌋^a = |σ|^a · sign(σ). σ is the sum of x_0 − y over
    everything that the robot hears, be y a neighbour's x_0 or the leader's. The numbers are one
    robot's floats, or arrays with an entry for each robot.
    """
    sign = np.sign(sigma) if isinstance(sigma, np.ndarray) else (sigma > 0) - (sigma < 0)
    m, size, push = len(x) - 1, abs(sigma), dt * sign
    return [
        taylor(x, dt, mu) - gain[mu] * (push * size ** ((m - mu) / (m + 1)) if mu < m else push)
        for mu in range(m + 1)
    ]


def scaled_gains(settings: Settings) -> list[list[float]]:
    """Return the `gain` of `paper_step` for each axis."""
    size = settings.order + 1
    return [
        [k * bound ** ((mu + 1) / size) for mu, k in enumerate(settings.gains)]
        for bound in settings.scaled_bound
    ]


class Paper(Method):
    """A robot that runs `paper_step` on the last value heard from each live link."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        size, given = settings.order + 1, settings.initial_state
        self.state = [list(given[start : start + size]) for start in range(0, len(given), size)]
        self._gain = scaled_gains(settings)
        self._held: dict[Link, list[float]] = {}
        self._residual, self._mean_step = [0.0] * settings.width, settings.period
        self._settles = math.inf  # when `tracking` begins. Infinite: no data yet
        self._worded: dict[Link, float] = {}  # when each link last sent a word
        self._began = self._news = math.inf
        self._word, self._own_beats = (float(NO_ROUTE), 0.0, 0.0), 0.0  # hops, source, beat

    def step(self, now: float, samples: Samples, routes: Routes) -> None:
        """Step by the time that has passed."""
        elapsed, timeout = self._advance(now), self.settings.timeout
        news = self._hear_words(routes)
        for link, sample in samples:
            if not link.is_mismatched(now) and link.admits(sample, now):
                self._held[link] = sample.values
                self.state = self.state or [
                    [y] + [0.0] * self.settings.order for y in sample.values
                ]
        live = [link for link in self.links.values() if now - link.used < timeout]
        self._send_word(self._vouch(live) or news)
        self.sending = bool(self.state)
        if not live or now > self._news + BEREFT * timeout:
            # Hold still, since a robot or a team that hears no leader would run away.
            if self.status != 'waiting':
                self.status, self._settles = 'lost', now + HOLD * timeout
            return
        sigma = [self._sigma(axis, live) for axis in range(len(self.state))]
        dt = min(elapsed, timeout)  # after a stall, a step of its length would throw the state far
        self.state = [
            paper_step(x, s, dt, gain)
            for x, s, gain in zip(self.state, sigma, self._gain, strict=True)
        ]
        self._judge(dt, sigma, len(live))

    def diagnose(self) -> Diagnosis:
        """Add the mean of σ."""
        diagnosis = super().diagnose()
        diagnosis.values['residual'] = per_axis(self._residual)
        return diagnosis

    def _sigma(self, axis: int, live: list[Link]) -> float:
        gaps = [self.state[axis][0] - self._held[link][axis] for link in live]
        return sum(map(wrap, gaps) if axis == self.settings.yaw else gaps)

    def _judge(self, dt: float, sigma: list[float], degree: int) -> None:
        own = self.settings
        weight = dt / (dt + SMOOTHING * own.timeout)
        self._mean_step += weight * (dt - self._mean_step)
        lag = 2 * self._mean_step * degree  # of all the links together
        chatter = max(own.gains[0] * lag, SMALL) ** (own.order + 1)
        large = self._settles == math.inf
        for axis, x in enumerate(self.state):
            self._residual[axis] += weight * (sigma[axis] - self._residual[axis])
            small = own.scaled_bound[axis] * chatter + lag * abs(x[1]) + own.noise_bound[axis]
            large = large or abs(self._residual[axis]) > small
        if large:
            self._settles = self.now + HOLD * own.timeout
        self.status = 'tracking' if self.now >= self._settles else 'converging'

    def _hear_words(self, routes: Routes) -> bool:
        now, timeout, news = self.now, self.settings.timeout, False
        if self._began == math.inf:
            self._began = self._news = now
        for link, numbers, frame_id in routes:
            try:
                word = link.read(numbers, frame_id)
            except Refused as fault:
                link.note(fault, now)
                continue
            self._worded[link] = now
            if word.source in (0, self.name):
                continue
            old = self._beats.is_old(word.source, word.beat, now, timeout)
            new = not old and self._beats.take(word.source, word.beat, now, BEAT * timeout)
            if new and now >= self._news + BEAT * timeout / 2:
                self._word = min(word.hops + 1, NO_ROUTE), word.source, word.beat
                self._news, news = now, True
        return news

    def _vouch(self, live: list[Link]) -> bool:
        """Count a beat if the leader is heard, or a link that sends no words and so may be it."""
        now, timeout = self.now, self.settings.timeout
        if now < self._news + BEAT * timeout or not any(
            link.used == now
            and (
                link.name == self.settings.leader_link
                or now > self._worded.get(link, self._began - timeout) + 2 * timeout
            )
            for link in live
        ):
            return False
        self._own_beats += 1
        self._word, self._news = (1.0, self.name, self._own_beats), now
        return True

    def _send_word(self, news: bool) -> None:
        now, timeout, self.route = self.now, self.settings.timeout, None
        if self._pace.is_due(news, now, timeout):
            word = self._word if now < self._news + timeout else (float(NO_ROUTE), 0.0, 0.0)
            self.route = list(Header(self.name, *word, 0.0, 0.0, float(VERSION), now, *self._team))
