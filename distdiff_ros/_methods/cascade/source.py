"""One sample's way from the leader to a report: checks, the estimator, and the limit."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from itertools import islice

from ..._core.diagnosis import REMEMBERED, per_axis
from ..._core.link import Sample
from ..._core.maths import median
from ..._core.settings import Settings
from .estimator import Estimator
from .gate import Gate, Initiation
from .limit import Breach, Limit
from .repeats import ALIKE, Freeze, Grid, Resends, Zeros
from .report import (
    BARE,
    SETTLED,
    UNSETTLED,
    WIDE,
    Axis,
    beyond_bound,
    mistimed,
    new_axis,
    state_size,
)
from .tuning import TUNING, lost_after, overdue_after
from .twist import TwistCheck

# What the diagnostics say after the leader's topic, by kind.
FROZEN = (
    'is frozen: with new stamps, it repeats a pose that the leader was moving through. '
    'Check its source.'
)
ZEROS = 'sends zeros, as a sensor does that sees nothing, and they are not used. Check its source.'
BEYOND_BOUND = (
    'exceeds derivative_bound, so the estimate may lag and its error has no limit. '
    'Raise the bound: `distdiff check` suggests one from a recording.'
)


class Source:
    """Filters one stream of samples. Its times are the leader's stamps, less a constant."""

    def __init__(self, settings: Settings) -> None:
        self._given = self.settings = settings  # the second has the noise of a grid, if one shows
        self.spacing = 0.0
        self.sample = Sample(-math.inf, [])  # the newest that the result rests on
        self._newest = self._paced = -math.inf  # stamps: of any sample, and of one not ignored
        self._gaps: deque[float] = deque(maxlen=TUNING.many_samples)
        self._long_gaps: deque[float] = deque(maxlen=2)  # running, that were too long for a stream
        self._freeze, self._zeros = Freeze(), Zeros(settings.width)
        self._resends, self._grid = Resends(), Grid(settings.width)
        self._twists = [TwistCheck() for _ in range(settings.width)]
        self._faults: dict[str, tuple[str, float]] = {}  # by kind: the text, and when it was so
        self._breaches = [Breach() for _ in range(settings.width)]
        self._outliers = self._jumps = 0
        self._track: Estimator | None = None
        self.restart()

    def restart(self) -> None:
        """Forget the leader's motion, and begin again with the next sample."""
        self._initiation = Initiation(self._track.noise if self._track else None)
        self._track = None
        self._limits = [Limit(self.settings.order) for _ in range(self.settings.width)]
        self._settles = math.inf  # reports of samples from then on are settled
        for breach in self._breaches:
            breach.forget()

    def change(self, settings: Settings) -> None:
        """Take other settings. It was the old bound that the leader may have exceeded."""
        if settings.derivative_bound != self.settings.derivative_bound:
            self._breaches = [Breach() for _ in self._breaches]
            self._faults.pop('bound', None)
        self._given = self.settings = settings
        self._allow_for_grid()

    def take(self, sample: Sample) -> bool:
        """Take a sample that is newer than the last. Return whether there is news to report."""
        settings, self._newest = self.settings, sample.stamp
        quiet = sample.stamp - self.sample.stamp
        if self._zeros.are_false(sample, settings, self.spacing):
            self._faults['zeros'] = ZEROS, sample.stamp
            return self._ignore(quiet)
        if not (measured := self._unless_resent(sample)):
            return self._await_fix(quiet)
        sample, settings, track = measured, self.settings, self._track
        if self._freeze.is_frozen(sample, track, settings):
            self._faults['frozen'] = FROZEN, sample.stamp
            if self._freeze.is_silence(sample, overdue_after(settings.timeout, self.spacing)):
                return self._ignore(quiet)
            if track and track.stamp <= self._freeze.since:  # so it stopped dead after all
                self.restart()
        self._pace(sample.stamp)
        if self._has_broken(sample, quiet):
            self.restart()
        return self._follow(self._track, sample) if self._track else self._begin(sample)

    def result(self, grain: float) -> tuple[float, list[Axis]]:
        """Return the stage and the axes of a report of `sample`. Stamps resolve `grain` seconds."""
        settings, track, time = self.settings, self._track, self.sample.stamp
        if track is None or time < track.began + self._start_up() / 2:
            stage, axes = BARE, self._bare()
        else:
            stage, axes = UNSETTLED if time < self._settles else SETTLED, track.axes
            if self.sample.sigma or any(track.slow.sigma):
                axes = list(map(_with_slow_noise, axes, track.slow.sigma, _stated(self.sample)))
        resends = self._resends
        if resends.lateness and not self._creeps():
            axes, grain = [mistimed(axis, resends.lateness) for axis in axes], resends.lateness / 2
        may_be_stale = time < resends.changed + TUNING.slowest_timeouts * settings.timeout
        if resends.interval is None and resends.copies and may_be_stale:  # rest is only a guess
            unknown = [math.inf] * (settings.order + 1)
            return stage, [a._replace(sigma=[WIDE] * len(a.sigma), limit=unknown) for a in axes]
        axes = [
            new_axis((*axis[:-1], limit.at_newest(axis, most, grain)))
            for axis, limit, most in zip(axes, self._limits, settings.noise_bound, strict=True)
        ]
        for i, breach in enumerate(self._breaches):
            if track and time >= track.began + self._start_up():
                breach.check(time, axes[i], settings.order)
            if time < breach.when + REMEMBERED:
                self._faults['bound'] = BEYOND_BOUND, breach.when
                axes[i] = axes[i]._replace(limit=beyond_bound(settings.order))
        return stage, axes

    def _unless_resent(self, sample: Sample) -> Sample | None:
        """Return what a sample measures, which is nothing if it is a copy and a fix is due."""
        resends, timeout = self._resends, self.settings.timeout
        known, follows_copies = resends.interval, resends.copies
        resends.add(sample, TUNING.slowest_timeouts * timeout)
        if self._grid.add(sample.values, self.settings.yaw):
            self._allow_for_grid()
        if not (follows_copies or resends.copies) or self._creeps():
            return sample
        if resends.copies:
            return resends.as_rest(sample, self._paced, TUNING.patience_timeouts * timeout)
        was_no_rest = not known and (resends.interval or 0) > timeout
        if was_no_rest if self._track else resends.is_second:
            self.restart()
        return sample

    def _creeps(self) -> bool:
        """Return whether copies are measurements on a grid that was declared or is slowly crossed.

        Other equal steps may as well be the resent fixes of a steady leader.
        """
        brisk = 0 < (self._resends.interval or 0) < TUNING.patience_timeouts * self.settings.timeout
        declared = self.settings.noise_bound == self._given.noise_bound
        return any(self._grid.steps) and (declared or not brisk)

    def _allow_for_grid(self) -> None:
        """Take a step that `noise_bound` does not cover for that bound."""
        each = zip(self._given.noise_bound, self._grid.steps, strict=True)
        bounds = tuple(most if step <= 2 * most * (1 + ALIKE) else step for most, step in each)
        self.settings = replace(self._given, noise_bound=bounds)

    def _await_fix(self, quiet: float) -> bool:
        """Return whether to report the last sample again, to say that the next may take longer."""
        if self._resends.interval is not None:
            return False
        self.spacing = max(self.spacing, quiet)
        if self.sample.stamp < self._resends.changed:  # the gate holds the last fix back
            self._unsettle()
        return True

    def _begin(self, sample: Sample) -> bool:
        """Take a sample while there is no track, and start one if the samples now agree."""
        settings, agreed = self.settings, self._initiation.add(sample, self.settings)
        self._rest_on(self._initiation.samples[-1])
        if agreed:
            (first, *others), floor = agreed
            span = others[-1].stamp - first.stamp
            speeds = [(b - a) / span for a, b in zip(first.values, others[-1].values, strict=True)]
            self._track = Estimator(settings.order, first, speeds, span / len(others))
            for other in others:
                self._track.update(
                    other.stamp,
                    other.values,
                    settings.derivative_bound,
                    None,
                    self._declared(other),
                )
            self._gate = Gate(self._track, [first, *others], floor)
            self._settles = sample.stamp + self._start_up()
        return True

    def _start_up(self) -> float:
        """Return the seconds that a track takes to settle. Half way, it gives its derivatives.

        Each further derivative takes another sample, and longer to stand out of the noise.
        """
        more = self.settings.order - 1
        return self.settings.timeout + more * (self.settings.timeout / 2 + self.spacing)

    def _follow(self, track: Estimator, sample: Sample) -> bool:
        """Put a sample to the gate, and filter what passes."""
        settings = self.settings
        samples, jump, slight, unexplained, diverged = self._gate.judge(sample, settings)
        self._outliers, self._gate.outliers = self._outliers + self._gate.outliers, 0
        if diverged:
            self.restart()
            return self._begin(sample)
        if jump:
            self._shift(track, jump, slight)
        elif len(samples) > 1:  # they were held, and have proved to be a manoeuvre
            track.expect_manoeuvre()
        for passed in samples:
            twist = self._twist(track, passed) if settings.use_twist else None
            track.update(
                passed.stamp,
                passed.values,
                settings.derivative_bound,
                twist,
                self._declared(passed),
            )
            self._rest_on(passed)
        return self._unsettle() if unexplained else bool(samples)

    def _shift(self, track: Estimator, jump: list[float], slight: bool) -> None:
        track.shift(jump)
        for twist, step in zip(self._twists, jump, strict=True):
            twist.shift(step)
        if not slight:
            each = zip(self._names(), jump, strict=True)
            steps = ', '.join(f'{name} by {step:+.3g}' for name, step in each if step)
            text = f'has jumped: {steps}. The velocity is kept. Check its localisation.'
            self._faults['jump'], self._jumps = (text, self._newest), self._jumps + 1
            self._settles = self._newest + self.settings.timeout

    def _declared(self, sample: Sample) -> list[float] | None:
        """Return the σ that the settings or the sample declare, if they do."""
        if not (sample.sigma or any(self.settings.noise_bound)):
            return None
        uniform = [most / 3**0.5 for most in self.settings.noise_bound]
        return list(map(max, uniform, _stated(sample)))

    def _twist(self, track: Estimator, sample: Sample) -> list[float] | None:
        """Return as much of a sample's twist as passes its check."""
        if sample.velocity is None:
            return None
        each = zip(
            self._twists, sample.values, sample.velocity, track.axes, track.slow.sigma, strict=True
        )
        stamp, m = sample.stamp, self.settings.order
        twist = [check.checked(stamp, y, v, axis, slow, m) for check, y, v, axis, slow in each]
        # Slow noise hides a wrong frame for long, and a frame that is wrong in x is so in y.
        level = [i for i, name in enumerate(self.settings.axes) if name in ('x', 'y')]
        if track.slow.longest and any(self._twists[i].disagrees for i in level):
            twist = [math.nan if i in level else v for i, v in enumerate(twist)]
        return None if all(map(math.isnan, twist)) else twist

    def _rest_on(self, sample: Sample) -> None:
        self.sample = sample
        self._zeros.note(sample.values, self._track is not None)
        for limit, value in zip(self._limits, sample.values, strict=True):
            limit.add(sample.stamp, value)

    def _pace(self, stamp: float) -> None:
        """Measure the spacing, which is the median of the last few gaps."""
        gap, self._paced = stamp - self._paced, stamp
        if gap <= TUNING.slowest_timeouts * self.settings.timeout:
            self._long_gaps.clear()
            self._gaps.appendleft(gap)
            self.spacing = median(islice(self._gaps, TUNING.few_samples - 1))
            if self._resends.interval and not self._creeps():
                self.spacing = max(self.spacing, self._resends.interval)
        elif gap < math.inf:
            self._long_gaps.append(gap)

    def _has_broken(self, sample: Sample, quiet: float) -> bool:
        """Return whether the samples so far are of no use for what follows."""
        settings, track = self.settings, self._track
        if track is None:
            return quiet > TUNING.slowest_timeouts * settings.timeout
        # Bad data can leave a rate of yaw that is wrong by whole turns between samples.
        spin = 0.0 if settings.yaw is None else abs(track.axes[settings.yaw].state[1])
        return (
            quiet > lost_after(settings.timeout, self.spacing)
            or (spin * self.spacing > math.pi and spin * min(self._gaps) > math.pi)
            or self._gate.is_too_wide(sample, settings)
        )

    def _ignore(self, quiet: float) -> bool:
        """Pass over a false sample. Return whether that has gone on long enough to be news."""
        return quiet >= overdue_after(self.settings.timeout / 3, self.spacing) and self._unsettle()

    def _unsettle(self) -> bool:
        """Return whether to report the last sample once more, since it is no longer settled."""
        news = self._settles <= self.sample.stamp
        self._settles = max(self._settles, self._newest)
        return news

    def _bare(self) -> list[Axis]:
        """Return the sample as a state, with `initial_state`'s derivatives or with zeros."""
        settings, axes = self.settings, []
        size, given = state_size(settings.order), settings.order + 1
        for i, value in enumerate(self.sample.values):
            state = [value, *settings.initial_state[i * given + 1 : (i + 1) * given], *[0.0] * size]
            sigma = [WIDE] * (size - 1)
            axes.append(Axis(state[:size], sigma, 0.0, 0.0, settings.derivative_bound[i], []))
        return axes

    def values(self) -> dict[str, str]:
        """Describe the filter, for the diagnostics."""
        values = {'outliers': str(self._outliers), 'jumps': str(self._jumps)}
        if track := self._track:
            values |= {'residual': per_axis(track.residual), 'noise': per_axis(track.noise)}
        return values

    def problems(self, quiet: float) -> dict[str, str]:
        """Say, by kind, what is wrong with a leader whose last sample came `quiet` seconds ago."""
        lately = self._newest + quiet - REMEMBERED
        found = {kind: text for kind, (text, at) in self._faults.items() if at > lately}
        if len(self._long_gaps) > 1:
            found['late'] = (
                f'sends samples {self._long_gaps[-1]:.3g} s apart, which is too slow to infer a '
                'velocity. Raise `timeout` to about that.'
            )
        each = zip(self._names(), self._twists, strict=True)
        if wrong := [name for name, twist in each if twist.disagrees]:
            found['twist'] = (
                f'has a twist that disagrees with its poses in {", ".join(wrong)}, and there it '
                'is not used. Check its frame and scale, or set `use_twist: false`.'
            )
        return found

    def _names(self) -> tuple[str, ...]:
        return self.settings.axes or ('its value',)


def _with_slow_noise(axis: Axis, slow: float, stated: float) -> Axis:
    """Widen the position's σ by the slow noise, and to no less than the sensor states."""
    return axis._replace(sigma=[max(math.hypot(axis.sigma[0], slow), stated), *axis.sigma[1:]])


def _stated(sample: Sample) -> list[float]:
    """Return the σ that a sample states for each axis, with 0 for one that says nothing."""
    return [x if 0 < x < WIDE else 0.0 for x in sample.sigma or [0.0] * len(sample.values)]
