"""`method: cascade`: each robot filters what its parents send. It is measured, not proven.

This file joins the parts: `links` times the samples, `routes` picks the parents, `gate` drops
outliers, `noise` and `tuning` set the time constant, and `tracker` is the update law.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from .batch import Batch
from .gate import Gate, Strikes
from .lanes import Lane, Mask, One, taylor, wrap
from .links import Arrival
from .noise import NoiseMeter
from .relay import Relay
from .routes import Route
from .settings import Settings
from .tracker import WARM_UP, Sample, Tracker
from .tuning import WINDOW, Pace, Tuning

COAST = 2.0  # timeouts without a sample before `lost`: one to drop a link, one to find another
BIAS_WEIGHT = 0.15  # of each residual in their running mean
SMALL_SIGMAS = 4.0  # a mean residual is small within this much noise, plus the bound's lag
SETTLING = 5.0  # τ for which it must stay small before `tracking`, and at least a timeout


class Axis(NamedTuple):
    """The parts that each axis has of its own."""

    is_angle: bool
    bound: Lane
    tracker: Tracker
    meter: NoiseMeter
    tuning: Tuning
    gate: Gate


class Cascade(Batch):
    """Robots that follow the neighbours one hop nearer the leader."""

    def __init__(self, team: Sequence[Settings], xp: One) -> None:
        super().__init__(team, xp)
        self._order = order = team[0].order
        self._period = period = team[0].period
        bounds, noises = self._per_axis('derivative_bound'), self._per_axis('noise_bound')
        self.axes = [
            Axis(
                is_angle,
                bound,
                Tracker(xp, x, bound),
                NoiseMeter(xp),
                Tuning(xp, order, period, bound, noise, self._timeout),
                Gate(xp, order, bound, noise, self._timeout, is_angle),
            )
            for x, is_angle, bound, noise in zip(
                self.state, self._is_angle, bounds, noises, strict=True
            )
        ]
        self.relay = Relay(xp, team, self.links, [axis.tuning for axis in self.axes])
        self.outliers = xp.full(0.0)
        self._pace, self._strikes = Pace(xp, period), Strikes(xp)
        self._time = xp.full(0.0)  # of the last sample, which is when the trackers' states hold
        self._count = xp.full(0)  # samples since the start
        self._jumped_at = xp.full(0)  # that count at the last jump
        self._expires = xp.full(math.inf)

    def relink(self, robot: Settings) -> None:
        """Give a batch of one other links, keeping its state and the links that stay."""
        super().relink(robot)
        self.relay.relink(self.team, self.links)

    def step(
        self, now: float, arrivals: Iterable[Arrival], routes: Iterable[tuple[int, Route]]
    ) -> list[tuple[int, Route]]:
        """Route, correct by what the parents sent, and extrapolate to `now`."""
        xp = self.xp
        if xp.any(expired := now > self._expires):
            self.lost = self.lost | expired
            self._expires = xp.where(expired, math.inf, self._expires)
            self._forget(expired)
        accepted = [arrival.links.accept(arrival, now) for arrival in arrivals]
        announcements = self.relay.step(now, accepted, routes)
        self._use(accepted, now)
        age = (now - self._time) * (self._count > 0)
        derivatives = range(self._order + 1)
        self.state = [[taylor(axis.tracker.x, age, mu) for mu in derivatives] for axis in self.axes]
        self.sending = self.relay.connected & (self._count > 1)  # from then on it has a speed
        return announcements

    def _use(self, arrivals: list[Arrival], now: float) -> None:
        """Correct each robot by the mean of its parents' samples that pass the gate."""
        number, refused = self.xp.full(0), self.xp.full(0)
        sums = [0.0] * (len(self.axes) + 1)  # of each axis's residuals, and of the spans
        jumps = [self.xp.full(0.0) for _ in self.axes]
        for links, present, values, time in arrivals:
            lanes, present = links.xp, present & links.in_use
            if not lanes.any(present):
                continue
            if lanes.any(first := present & lanes.spread(self._count == 0)):
                self._start(Arrival(links, first, values, time), now)
                present = present ^ first
            span, passed, residuals = time - lanes.spread(self._time), present, []
            for axis, value in zip(self.axes, values, strict=True):
                residual = value - taylor(list(map(lanes.spread, axis.tracker.x)), span)
                residuals.append(wrap(residual) if axis.is_angle else residual)
                passed = axis.gate.admits(lanes, passed, residuals[-1], span)
            number = number + lanes.total(passed, 1)
            for i, term in enumerate([*residuals, span]):
                sums[i] = sums[i] + lanes.total(passed, term)
            if lanes.any(wild := present ^ passed):
                refused = refused + lanes.total(wild, 1)
                jumps = [lanes.pick(wild, *pair) for pair in zip(residuals, jumps, strict=True)]
        self.outliers = self.outliers + refused
        got = number > 0
        if self.xp.any(jumped := self._strikes.jumped(got, refused > 0)):
            self._jump(jumped, jumps, now)
        if self.xp.any(got):
            *means, span = (total / self.xp.maximum(number, 1) for total in sums)
            step = self.xp.maximum(span, self._period)
            self._correct(Sample(got, span, step, self._count), means, now)

    def _correct(self, sample: Sample, residuals: list[Lane], now: float) -> None:
        xp, got = self.xp, sample.got
        self._time, self._count = self._time + sample.span, self._count + got
        self._expires = xp.where(got, now + COAST * self._timeout, self._expires)
        weight = BIAS_WEIGHT * (got & (self._count > WARM_UP))
        for i, (axis, residual) in enumerate(zip(self.axes, residuals, strict=True)):
            tracker = axis.tracker
            tracker.advance(sample.span)
            axis.meter.record(sample, tracker.x[0] + residual, tracker.x[2])
            tracker.correct(sample, residual, axis.tuning.tau, axis.tuning.share)
            self.residual[i] = self.residual[i] + weight * (residual - self.residual[i])
        if xp.any(due := got & (self._count % WINDOW == 0)):
            self._review(due, now)
        if xp.any(warming := got & (self._count <= WARM_UP)):
            self._unsettle(warming, now)
            for axis in self.axes:
                axis.gate.open(warming)

    def _review(self, due: Mask, now: float) -> None:
        """Retune the filters and the gates, and judge the residuals."""
        xp, large = self.xp, False
        self._pace.revise(due, self._count, self._time, now)
        for axis in self.axes:
            variance = axis.meter.collect(due) / WINDOW
            axis.tuning.revise(due, self._pace, variance, axis.tracker.x[-1])
        lag = 2 * (self._pace.spacing + reduce(xp.maximum, [axis.tuning.own for axis in self.axes]))
        horizon = xp.maximum(lag, self.relay.upstream_horizon)
        self.relay.horizon = xp.where(due, horizon, self.relay.horizon)
        for axis, bias in zip(self.axes, self.residual, strict=True):
            axis.gate.adapt(due, axis.tuning.noise, bias, horizon)
            small = SMALL_SIGMAS * axis.tuning.noise + axis.bound * horizon ** (self._order + 1)
            large = large | (abs(bias) > small)
            if axis.is_angle:  # bad data can leave a rate that turns whole turns between samples
                self._forget(due & (abs(axis.tracker.x[1]) * self._pace.spacing > math.pi))
        overlong = self._settles > now + self._settling()  # τ has shrunk since the wait began
        self._unsettle(due & (large | overlong), now)

    def _start(self, first: Arrival, now: float) -> None:
        """Begin from one sample: the first ever, or the first since `_forget`."""
        xp, (links, present, values, time) = self.xp, first
        robots = links.xp.total(present, 1) > 0
        for i, (axis, value) in enumerate(zip(self.axes, values, strict=True)):
            x = axis.tracker.x
            if axis.is_angle:  # after a restart, yaw carries on from the turn that it was in
                value = links.xp.spread(x[0]) + wrap(value - links.xp.spread(x[0]))
            x[0] = links.xp.pick(present, value, x[0])
            axis.meter.last = xp.where(robots, x[0], axis.meter.last)
            axis.gate.open(robots, fully=True)
            self.residual[i] = xp.where(robots, 0.0, self.residual[i])
        self._time = links.xp.pick(present, time, self._time)
        self._pace.since = xp.where(robots, self._time, self._pace.since)
        self._count = self._count + robots
        self._jumped_at = xp.where(robots, 0, self._jumped_at)
        self.started = self.started | robots
        self.lost = self.lost & xp.not_(robots)
        self._expires = xp.where(robots, now + COAST * self._timeout, self._expires)
        self._unsettle(robots, now)

    def _jump(self, robots: Mask, jumps: list[Lane], now: float) -> None:
        """Move x_0 alone. If that did not help last time, the derivatives are wrong too."""
        for axis, jump in zip(self.axes, jumps, strict=True):
            axis.tracker.x[0] = axis.tracker.x[0] + robots * jump
            axis.meter.last = axis.meter.last + robots * jump
        again = robots & (self._count < self._jumped_at + WARM_UP)
        self._jumped_at = self.xp.where(robots, self._count, self._jumped_at)
        self._expires = self.xp.where(robots, now + COAST * self._timeout, self._expires)
        self._forget(again)
        self._unsettle(robots, now)

    def _forget(self, robots: Mask) -> None:
        """Stand still until the next sample starts the filters again."""
        self._count = self.xp.where(robots, 0, self._count)
        for axis in self.axes:
            axis.tracker.forget(robots)
            axis.meter.collect(robots)

    def _unsettle(self, robots: Mask, now: float) -> None:
        if self.xp.any(robots):
            self._settles = self.xp.where(robots, now + self._settling(), self._settles)

    def _settling(self) -> Lane:
        waits = [SETTLING * axis.tuning.tau for axis in self.axes]
        return reduce(self.xp.maximum, waits, self._timeout)
