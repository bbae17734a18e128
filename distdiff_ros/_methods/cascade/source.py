"""From the leader's samples to what a report says: the state, σ, the limit and the stage."""

from __future__ import annotations

import math
from collections import deque
from itertools import islice

from ..._core.diagnosis import per_axis
from ..._core.link import Sample
from ..._core.maths import median
from ..._core.settings import Settings
from .freeze import Freeze
from .limit import Limit
from .report import FIRST, SETTLED, UNSETTLED, WIDE, Axis, state_size
from .start import Start
from .timing import SLOWEST, lost_after, overdue_after
from .tracker import Tracker
from .troubles import Troubles
from .twist import TwistCheck
from .zeros import Zeros

READY = 0.5  # timeouts that the samples must span before their derivatives are given out
GAPS = 5  # between samples, whose median is the leader's spacing
KEPT = 64  # gaps, whose shortest says how fast a spin the samples can show


class Source:
    """Filters one stream of samples. Its times are the leader's stamps, less a constant."""

    def __init__(self, own: Settings) -> None:
        self.own = own
        self.spacing = 0.0
        self.sample = Sample(-math.inf, [])  # the newest that the result rests on
        self._newest = self._paced = -math.inf  # stamps: of any sample, and of one not frozen
        self._gaps: deque[float] = deque(maxlen=KEPT)
        self._freeze, self._zeros, self._troubles = Freeze(), Zeros(own.width), Troubles()
        self._twists = [TwistCheck() for _ in range(own.width)]
        self._tracker: Tracker | None = None
        self.restart()

    def restart(self) -> None:
        """Forget the leader's motion, and begin again with the next sample."""
        self._start = Start(self._tracker.track.noise if self._tracker else None)
        self._tracker = None
        self._limits = [Limit(self.own.order) for _ in range(self.own.width)]
        self._settles = math.inf  # reports of samples from then on are settled

    def take(self, sample: Sample) -> bool:
        """Take a sample that is newer than the last. Return whether there is news to report."""
        own, self._newest = self.own, sample.stamp
        track = self._tracker.track if self._tracker else None
        quiet = sample.stamp - self.sample.stamp
        if self._zeros.are_false(sample, own, lost_after(own.timeout, self.spacing)):
            self._troubles.blind = sample.stamp
            return self._ignore(quiet)
        if self._freeze.is_frozen(sample, track, own):
            self._troubles.frozen = sample.stamp
            if self._freeze.is_silence(sample, overdue_after(own.timeout, self.spacing)):
                return self._ignore(quiet)
            if track and track.stamp <= self._freeze.since:  # so it stopped dead after all
                self.restart()
        self._pace(sample.stamp)
        if self._has_broken(sample, quiet):
            self.restart()
        if self._tracker is None:
            return self._begin(sample)
        return self._follow(self._tracker, sample)

    def result(self, grain: float) -> tuple[float, list[Axis]]:
        """Return the stage and the axes of a report of `sample`. Stamps resolve `grain` seconds."""
        own, tracker, time = self.own, self._tracker, self.sample.stamp
        if tracker is None or time < tracker.began + READY * own.timeout:
            stage, axes = FIRST, self._bare()
        else:
            stage = UNSETTLED if time < self._settles else SETTLED
            _, axes, noise = tracker.track
            if any(own.noise_bound):
                axes = list(map(_with_bias, axes, noise, own.noise_bound))
        return stage, [
            Axis(*axis[:-1], limit.at_newest(axis, most, grain, own.timeout))
            for axis, limit, most in zip(axes, self._limits, own.noise_bound, strict=True)
        ]

    def _pace(self, stamp: float) -> None:
        gap, self._paced = stamp - self._paced, stamp
        if gap <= SLOWEST * self.own.timeout:
            self._troubles.long_gaps = 0
            self._gaps.appendleft(gap)
            self.spacing = median(islice(self._gaps, GAPS))
        elif gap < math.inf:
            self._troubles.long_gaps, self._troubles.gap = self._troubles.long_gaps + 1, gap

    def _has_broken(self, sample: Sample, quiet: float) -> bool:
        """Return whether the samples so far are of no use for what follows."""
        own, tracker = self.own, self._tracker
        if tracker is None:
            return quiet > SLOWEST * own.timeout
        # Bad data can leave a rate of yaw that is wrong by whole turns between samples.
        spin = 0.0 if own.yaw is None else tracker.track.axes[own.yaw].state[1]
        return (
            quiet > lost_after(own.timeout, self.spacing)
            or (abs(spin) * self.spacing > math.pi and abs(spin) * min(self._gaps) > math.pi)
            or tracker.is_spoilt(sample, own)
        )

    def _ignore(self, quiet: float) -> bool:
        """Pass over a false sample. Return whether that has gone on long enough to be news."""
        return quiet >= overdue_after(self.own.timeout / 3, self.spacing) and self._doubt()

    def _doubt(self) -> bool:
        """Return whether to report the last sample once more, since it is no longer settled."""
        news = self._settles <= self.sample.stamp
        self._settles = max(self._settles, self._newest)
        return news

    def _begin(self, sample: Sample) -> bool:
        agreed = self._start.add(sample, self.own)
        self._rest_on(self._start.samples[-1])
        if agreed:
            self._tracker = Tracker(*agreed, self._twists, self.own)
            self._settles = sample.stamp + self.own.timeout
        return True

    def _follow(self, tracker: Tracker, sample: Sample) -> bool:
        troubles, outliers = self._troubles, tracker.screen.outliers
        samples, jump, slight, puzzled, astray = tracker.take(sample, self.own)
        for passed in samples:
            self._rest_on(passed)
        troubles.outliers += tracker.screen.outliers - outliers
        if jump and not slight:
            troubles.jump, troubles.jumped, troubles.jumps = jump, sample.stamp, troubles.jumps + 1
            self._settles = sample.stamp + self.own.timeout
        if tracker.excess > 1:
            troubles.exceeded = sample.stamp
        if astray:
            self.restart()
            return self._begin(sample)
        return self._doubt() if puzzled else bool(samples)

    def _rest_on(self, sample: Sample) -> None:
        self.sample = sample
        self._zeros.note(sample.values, self._tracker is not None)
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


def _with_bias(axis: Axis, measured: float, declared: float) -> Axis:
    """Widen the position's σ by noise that is declared and not seen: it may be a slow wander."""
    unseen = declared * declared / 3 - 2 * measured * measured  # as if it were uniform
    if unseen <= 0:
        return axis
    return axis._replace(sigma=[math.sqrt(axis.sigma[0] ** 2 + unseen), *axis.sigma[1:]])
