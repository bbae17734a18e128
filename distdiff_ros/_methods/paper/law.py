"""`method: paper`: the sampled protocol of Aldana-López et al., doi:10.1002/rnc.7901."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..._core.diagnosis import Diagnosis, per_axis
from ..._core.link import Link
from ..._core.maths import Number, taylor, wrap
from ..._core.method import Method, Outlook, Routes, Samples, Sources
from ..._core.settings import Settings
from .gains import BOUND_MARGIN, PaperSettings, default_gains, least_eigenvalue
from .heartbeat import Heartbeat

# The test for `tracking`. It only reports: nothing here feeds back into the update.
SMOOTHING = 0.5  # timeouts over which σ is averaged, so that chatter and noise cancel
HOLD = 3.0  # timeouts for which it must stay small, since transients pass through zero
SMALL = 0.05  # seconds: σ is small if it is what the scaled bound builds up in this time
LAG = 2.0  # steps by which a value that is heard may be out of date

CHATTER = 0.2  # a velocity error above this share of the leader's peak speed gets a warning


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


def step_gains(gains: Sequence[Number], scaled_bound: Number) -> list[Number]:
    """Return the `gain` of `paper_step`, from k_0 … k_m and one axis's L̃."""
    return [k * scaled_bound ** ((mu + 1) / len(gains)) for mu, k in enumerate(gains)]


def tolerance(
    x: Sequence[Number], lag: Number, k0: Number, scaled_bound: Number, noise: Number
) -> Number:
    """Return the largest mean σ that chatter, the links' total `lag` and noise explain."""
    time = np.maximum(k0 * lag, SMALL) if isinstance(lag, np.ndarray) else max(k0 * lag, SMALL)
    return scaled_bound * time ** len(x) + noise + lag * abs(x[1])


class Paper(Method):
    """A robot that runs `paper_step` on the last value heard from each live link."""

    # A node of the first release ignores any neighbour that advertises `route`.
    name, number, side_topic = 'paper', 1, 'heartbeat'
    settings_type = PaperSettings
    needs_two_way_links = lockstep = True
    settings: PaperSettings

    def __init__(self, settings: PaperSettings, method_names: Mapping[int, str]) -> None:
        super().__init__(settings, method_names)
        size, given = settings.order + 1, settings.initial_state
        self.state = [list(given[start : start + size]) for start in range(0, len(given), size)]
        self._gain = [step_gains(settings.gains, bound) for bound in settings.scaled_bound]
        self._held: dict[Link, list[float]] = {}
        self._heartbeat = Heartbeat(self.id, self.membership, settings)
        self._residual, self._mean_step = [0.0] * settings.width, settings.period
        self._settles = math.inf  # when `tracking` begins

    @classmethod
    def defaults(
        cls, robots: Sequence[Mapping[str, Any]], sources: Sources
    ) -> list[dict[str, Any]]:
        """Return the scaled bound, and the gains unless every robot has its own."""
        eigenvalue = (
            None if all('gains' in given for given in robots) else least_eigenvalue(sources)
        )
        return [
            {'scaled_bound': [BOUND_MARGIN * bound for bound in given.get('derivative_bound', ())]}
            | ({'gains': default_gains(given.get('order', 1), eigenvalue)} if eigenvalue else {})
            for given in robots
        ]

    @classmethod
    def advice(cls, settings: Settings, outlook: Outlook) -> Iterator[str]:
        """Warn of a leader or a period that is too slow."""
        if outlook.leader_spacing >= settings.timeout:
            yield (
                f'The leader is slower than the timeout of {settings.timeout:g} s, so its link '
                f'will keep dropping. Set `timeout: {3 * outlook.leader_spacing:.2g}`.'
            )
        if outlook.row_spacing > settings.timeout:
            yield (
                f'The rows are {outlook.row_spacing:.3g} s apart, and `paper` is simulated on '
                'straight lines between them, which a real leader cannot send. Expect far larger '
                'errors than these, or use `method: cascade`.'
            )
        if outlook.velocity_error > CHATTER:
            yield (
                f'With `method: paper` at a period of {settings.period:g} s, the velocity error is '
                f"over {CHATTER:.0%} of the leader's speed: it will chatter, or is slow to "
                'converge. Use `method: cascade`, or a shorter period: the chatter shrinks with it.'
            )

    def step(self, now: float, samples: Samples, routes: Routes) -> None:
        """Step by the time that has passed."""
        elapsed, own, heartbeat = self._advance(now), self.settings, self._heartbeat
        heartbeat.hear(routes, now)
        for link, sample in samples:
            if not link.is_mismatched(now) and link.admits(sample, now):
                self._held[link] = sample.values
                self.state = self.state or [[y] + [0.0] * own.order for y in sample.values]
        live = [link for link in self.links.values() if now - link.used < own.timeout]
        heartbeat.review(live, len(live) < len(self.links), own.leader_link, now)
        self.route = heartbeat.word(now)
        if heartbeat.is_gone(now):
            # The state has run away by now. Start afresh, from the first sample after its return.
            self.state, self._residual = [], [0.0] * own.width
        self.sending = bool(self.state)
        if not (live and self.state):  # hold still, since a robot that coasted would run away too
            if self.status != 'waiting':
                self.status, self._settles = 'lost', now + HOLD * own.timeout
            return
        sigma = [self._sigma(axis, live) for axis in range(own.width)]
        dt = min(elapsed, own.timeout)  # after a stall, a step of its length would throw the state
        self.state = [
            paper_step(x, s, dt, gain)
            for x, s, gain in zip(self.state, sigma, self._gain, strict=True)
        ]
        self._judge(dt, sigma, len(live))

    def change(self, settings: Settings) -> None:
        """Take other links."""
        for link in [link for name, link in self.links.items() if name not in settings.links]:
            self._held.pop(link, None)
            self._heartbeat.unlink(link)
        super().change(settings)

    def diagnose(self) -> Diagnosis:
        """Add the mean of σ."""
        diagnosis = super().diagnose()
        diagnosis.values['residual'] = per_axis(self._residual)
        return diagnosis

    def _sigma(self, axis: int, live: list[Link]) -> float:
        sigma, x0, is_angle = 0.0, self.state[axis][0], axis == self.settings.yaw
        for link in live:  # not `sum`, whose rounding differs between versions of Python
            gap = x0 - self._held[link][axis]
            sigma += wrap(gap) if is_angle else gap
        return sigma

    def _judge(self, dt: float, sigma: list[float], degree: int) -> None:
        own = self.settings
        weight = dt / (dt + SMOOTHING * own.timeout)
        self._mean_step += weight * (dt - self._mean_step)
        lag = LAG * self._mean_step * degree
        unsettled = self.status == 'waiting' or self._heartbeat.is_unsure(self.now)
        for axis, x in enumerate(self.state):
            self._residual[axis] += weight * (sigma[axis] - self._residual[axis])
            small = tolerance(x, lag, own.gains[0], own.scaled_bound[axis], own.noise_bound[axis])
            unsettled = unsettled or not abs(self._residual[axis]) <= small
        if unsettled:
            self._settles = self.now + HOLD * own.timeout
        self.status = 'tracking' if self.now >= self._settles else 'converging'
