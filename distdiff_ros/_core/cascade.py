"""`method: cascade`: each robot filters what its parents send. It is measured, not proven.

This file joins the parts: `links` times the samples, `routes` picks the parents, `gate` drops
outliers, `tuning` sets the time constant and `tracker` is the update law.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from .arrays import Floats, Ints, Rows, every, gather, sum_by, wrap
from .batch import Batch
from .gate import Gate
from .links import Samples
from .relay import Relay
from .routes import Route
from .settings import Settings
from .tracker import WARM_UP, Innovation, Tracker
from .tuning import Tuning

ALL = slice(None)
COAST = 2.0  # timeouts without a sample before `lost`: one to drop a link, one to find another
BIAS_WEIGHT = 0.15  # of each residual in their running mean
SMALL_SIGMAS = 4.0  # a mean residual is small within this much noise, plus the bound's lag
SETTLING = 5.0  # τ for which it must stay small before `tracking`, and at least a timeout


class Cascade(Batch):
    """Robots that follow the neighbours one hop nearer the leader."""

    def __init__(self, team: Sequence[Settings]) -> None:
        super().__init__(team)
        self._period, self._order = team[0].period, team[0].order
        self._bound = gather(team, 'derivative_bound')
        noise_bound = gather(team, 'noise_bound')
        self.tracker = Tracker(self.state, self._bound)
        self.tuning = Tuning(team)
        self.gate = Gate(self._bound, noise_bound, self._timeout, self._order, self._yaw)
        self.relay = Relay(team, self.links, self.tuning)
        self._expires = np.full(len(team), np.inf)
        self._jumped_at = np.full(len(team), -np.inf)  # in samples since the start
        self._each_once = np.arange(len(team))

    def relink(self, team: Sequence[Settings], kept: dict[int, int]) -> None:
        """Change the links, keeping the state."""
        super().relink(team, kept)
        self.relay.relink(team, self.links, kept)

    def step(
        self, now: float, samples: Samples, routes: Iterable[tuple[int, Route]]
    ) -> list[tuple[int, Route]]:
        """Route, correct by what the parents sent, and extrapolate to `now`."""
        expired = now > self._expires
        if np.count_nonzero(expired):
            self.lost |= expired
            self._expires[expired] = np.inf
            self.tracker.forget(np.flatnonzero(expired))
        samples = self.links.accept(samples, now)
        announcements = self.relay.step(now, samples.link, routes)
        link, value, time = samples.where(self.relay.is_parent[samples.link])
        if len(link):
            self._use(self.links.owner[link], value, time, now)
        count = self.tracker.count
        if not every(count):
            self.tracker.time[count == 0] = now
        self.state = self.tracker.at(now, ALL)[..., :-1]
        self.sending = self.relay.connected & (count > 1)  # from two samples on, it has a speed
        return announcements

    def _use(self, owner: Ints, value: Floats, time: Floats, now: float) -> None:
        """Sort the parents' samples into first ones, outliers, jumps and corrections."""
        tracker = self.tracker
        running = tracker.count[owner] > 0
        if not every(running):
            self._start(owner[~running], value[~running], time[~running], now)
            owner, value, time = owner[running], value[running], time[running]
        predicted = tracker.at(time, owner)
        residual = wrap(value - predicted[..., 0], self._yaw)
        verdict = self.gate.screen(owner, residual, time - tracker.time[owner])
        if verdict:
            passed, jumped = verdict
            if np.count_nonzero(jumped):
                self._jump(owner[jumped], residual[jumped], now)
            owner, time = owner[passed], time[passed]
            predicted, residual = predicted[passed], residual[passed]
        if len(owner):
            self._correct(self._merge(owner, time, predicted, residual), now)

    def _merge(self, owner: Ints, time: Floats, predicted: Floats, residual: Floats) -> Innovation:
        """Average each robot's samples into one."""
        robots = len(self._each_once)
        rows: Rows = ALL
        if len(owner) != robots or not every(owner == self._each_once):
            number = np.bincount(owner, minlength=robots)
            if not every(number):
                rows = np.flatnonzero(number)
            time = np.bincount(owner, time, robots)[rows] / number[rows]
            residual = sum_by(owner, residual, robots)[rows] / number[rows, None]
            predicted = self.tracker.at(time, rows)
        step = np.maximum(time - self.tracker.time[rows], self._period)[:, None]
        return Innovation(rows, time, step, predicted, residual)

    def _correct(self, seen: Innovation, now: float) -> None:
        rows, tuning, timeout = seen.rows, self.tuning, self._timeout[seen.rows]
        tau, share = tuning.update(seen, self.tracker.count[rows], now)
        change = self.tracker.correct(seen, tau, share)
        tuning.meter.corrected(seen, change)
        self._expires[rows] = now + COAST * timeout

        self.residual[rows] += BIAS_WEIGHT * (seen.residual - self.residual[rows])
        bias, noise, horizon = self.residual[rows], tuning.noise[rows], self.relay.horizon(rows)
        self.gate.adapt(rows, noise, bias, horizon)
        small = SMALL_SIGMAS * noise + self._bound[rows] * horizon ** (self._order + 1)
        calm, warm = abs(bias) <= small, self.tracker.count[rows] > WARM_UP
        if not (every(calm) and every(warm)):
            robots = self._each_once[rows]
            self.gate.open(robots[~warm])
            self.residual[robots[~warm]] = 0.0
            self._unsettle(robots[~(calm.all(1) & warm)], now)

    def _start(self, rows: Ints, value: Floats, time: Floats, now: float) -> None:
        if self._yaw is not None:  # after a restart, yaw carries on from the turn that it was in
            last = self.tracker.x[rows, :, 0]
            turned = last + wrap(value - last, self._yaw)
            value[:, self._yaw] = turned[:, self._yaw]
        self.tracker.start(rows, value, time)
        self.tuning.meter.rebase(rows)
        self.gate.open(rows, fully=True)
        self.started[rows], self.lost[rows], self._jumped_at[rows] = True, False, 0
        self._expires[rows] = now + COAST * self._timeout[rows]
        self._unsettle(rows, now)

    def _jump(self, rows: Ints, residual: Floats, now: float) -> None:
        """Move x_0 alone. If that did not help last time, the derivatives are wrong too."""
        count = self.tracker.count[rows]
        self.tracker.x[rows, :, 0] += residual
        self.tracker.forget(rows[count < self._jumped_at[rows] + WARM_UP])
        self.tuning.meter.rebase(rows)
        self._jumped_at[rows] = count
        self._unsettle(rows, now)

    def _unsettle(self, rows: Ints, now: float) -> None:
        wait = np.maximum(SETTLING * self.tuning.tau[rows].max(1), self._timeout[rows])
        self._settles[rows] = now + wait
