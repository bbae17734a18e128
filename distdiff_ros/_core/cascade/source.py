"""From the leader's samples to what a report says: the state, σ, the limit and the stage."""

from __future__ import annotations

import math
from collections import deque

from ..diagnosis import per_axis
from ..link import Sample
from ..settings import Settings
from .freeze import Freeze
from .limit import Limit
from .report import FIRST, SETTLED, UNSETTLED, WIDE, Axis, state_size
from .start import Start
from .timing import SLOWEST, lost_after, overdue_after
from .tracker import Tracker
from .troubles import Troubles
from .twist import TwistCheck

READY = 0.5  # timeouts that the samples must span before their derivatives are given out
FAR_BEYOND = 10.0  # times its bound: behind a leader that keeps this up, σ is not believed
GAPS = 5  # between samples, whose median is the leader's spacing


class Source:
    """Filters one stream of samples. Its times are the leader's stamps, less a constant."""

    def __init__(self, own: Settings) -> None:
        self.own = own
        self.spacing = 0.0
        self.sample = Sample(-math.inf, [])  # the newest that the result rests on
        self._newest = self._paced = -math.inf  # stamps: of any sample, and of one not frozen
        self._gaps: deque[float] = deque(maxlen=GAPS)
        self._freeze, self._troubles = Freeze(), Troubles()
        self._twists = [TwistCheck() for _ in range(own.width)]
        self.restart()

    def restart(self) -> None:
        """Forget the leader's motion, and begin again with the next sample."""
        self._start = Start()
        self._tracker: Tracker | None = None
        self._limits = [Limit(self.own.order) for _ in range(self.own.width)]
        self._settles = math.inf  # reports of samples from then on are settled

    def take(self, sample: Sample) -> bool:
        """Take a sample that is newer than the last. Return whether there is news to report."""
        own, self._newest = self.own, sample.stamp
        track = self._tracker.track if self._tracker else None
        quiet = sample.stamp - self.sample.stamp
        if self._freeze.is_frozen(sample, track, own):
            self._troubles.frozen = sample.stamp
            if self._freeze.is_silence(sample, overdue_after(own.timeout, self.spacing)):
                return self._doubt(quiet)
            if track and track.stamp <= self._freeze.since:  # so it stopped dead after all
                self.restart()
        self._pace(sample.stamp)
        if quiet > (lost_after(own.timeout, self.spacing) if track else SLOWEST * own.timeout):
            self.restart()
        if self._tracker is None:
            self._begin(sample)
            return True
        return self._follow(self._tracker, sample)

    def result(self, grain: float) -> tuple[float, list[Axis]]:
        """Return the stage and the axes of a report of `sample`. Stamps resolve `grain` seconds."""
        own, tracker, time = self.own, self._tracker, self.sample.stamp
        if tracker is None or time < tracker.began + READY * own.timeout:
            stage, axes = FIRST, self._bare()
        else:
            doubted = time < self._settles or tracker.excess > FAR_BEYOND
            stage, axes = UNSETTLED if doubted else SETTLED, tracker.track.axes
        return stage, [
            Axis(*axis[:-1], limit.at_newest(axis, noise, grain, own.timeout))
            for axis, limit, noise in zip(axes, self._limits, own.noise_bound, strict=True)
        ]

    def _pace(self, stamp: float) -> None:
        gap, self._paced = stamp - self._paced, stamp
        if gap <= SLOWEST * self.own.timeout:
            self._gaps.append(gap)
            self.spacing = sorted(self._gaps)[(len(self._gaps) - 1) // 2]

    def _doubt(self, quiet: float) -> bool:
        """Report once more, unsettled: a leader that seems frozen may have stopped dead."""
        if quiet < overdue_after(self.own.timeout / 3, self.spacing):
            return False
        news = self._settles <= self.sample.stamp
        self._settles = max(self._settles, self._newest)
        return news

    def _begin(self, sample: Sample) -> None:
        agreed = self._start.add(sample, self.own)
        self._rest_on(self._start.samples[-1])
        if agreed:
            self._tracker = Tracker(*agreed, self._twists, self.own)
            self._settles = sample.stamp + self.own.timeout

    def _follow(self, tracker: Tracker, sample: Sample) -> bool:
        troubles, outliers = self._troubles, tracker.screen.outliers
        jump, samples = tracker.take(sample, self.own)
        for passed in samples:
            self._rest_on(passed)
        troubles.outliers += tracker.screen.outliers - outliers
        if jump:
            troubles.jump, troubles.jumped, troubles.jumps = jump, sample.stamp, troubles.jumps + 1
            self._settles = sample.stamp + self.own.timeout
        if tracker.excess > 1:
            troubles.exceeded = sample.stamp
        return bool(samples)

    def _rest_on(self, sample: Sample) -> None:
        self.sample = sample
        for limit, value in zip(self._limits, sample.values, strict=True):
            limit.add(sample.stamp, value)

    def _bare(self) -> list[Axis]:
        """Return the sample as a state, with `initial_state`'s derivatives or with zeros."""
        own, axes = self.own, []
        size, given = state_size(own.order), own.order + 1
        for i, value in enumerate(self.sample.values):
            state = [value, *own.initial_state[i * given + 1 : (i + 1) * given], *[0.0] * size]
            sigma = [WIDE] * (size - 1)
            axes.append(Axis(state[:size], sigma, 0.0, 0.0, own.derivative_bound[i], []))
        return axes

    def values(self) -> dict[str, str]:
        """Describe the filter, for the diagnostics."""
        values = {'outliers': str(self._troubles.outliers), 'jumps': str(self._troubles.jumps)}
        if self._tracker:
            bank = self._tracker.bank
            values |= {'residual': per_axis(bank.residual), 'noise': per_axis(bank.noise)}
        return values

    def problems(self, quiet: float) -> dict[str, str]:
        """Say, by kind, what is wrong with a leader whose last sample came `quiet` seconds ago."""
        twists = [twist.disagrees for twist in self._twists]
        return self._troubles.describe(self._newest + quiet, self.own.axes, twists)
