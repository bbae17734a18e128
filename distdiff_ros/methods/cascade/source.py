"""One sample's way from the leader to a report: checks, the estimator, and the limit."""

import math
from collections import deque
from itertools import islice

from distdiff_ros.diagnosis import REMEMBERED, per_axis
from distdiff_ros.link import Sample
from distdiff_ros.maths import median
from distdiff_ros.sensor import Dropped
from distdiff_ros.settings import Settings
from distdiff_ros.wire import BARE, SETTLED, UNSETTLED, Axis, new_axis, state_size

from .estimator import Estimator
from .gate import Gate
from .initiation import Initiation
from .limit import Breach, Limit
from .repeats import COPY, ResendingSensor
from .report import WIDE, mistimed
from .tuning import TUNING, lost_after, overdue_after
from .twist import Twists

# What the diagnostics say after the leader's topic.
BEYOND_BOUND = (
    'exceeds derivative_bound, so the estimate may lag and its error has no limit. '
    'Raise the bound: `distdiff check` suggests one from a recording.'
)


class Source:
    """Filters one stream of samples. Its times are the leader's stamps, less a constant."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.spacing = 0.0
        self.beyond_bound = False  # in the last result, on some axis
        self.tracks = 0  # how often it has begun afresh
        self.sample = Sample(-math.inf, [])  # the newest that the result rests on
        self._newest = self._paced = -math.inf  # stamps: of any sample, and of one not ignored
        self._resumed = -math.inf  # the stamp of the first sample after a short gap
        self._gaps: deque[float] = deque(maxlen=TUNING.many_samples)
        self._long_gaps: deque[float] = deque(maxlen=2)  # running, that were too long for a stream
        self._sensor, self._twists = ResendingSensor(settings), Twists(settings)
        self._faults: dict[str, tuple[str, float]] = {}  # by kind: the text, and when it was so
        self._breaches = [Breach() for _ in range(settings.width)]
        self._outliers = self._jumps = 0  # those outliers are of the tracks before this one
        self._unknown = [math.inf] * (settings.order + 1)  # as a limit
        self._track: Estimator | None = None
        self.restart()

    def restart(self) -> None:
        """Forget the leader's motion, and begin again with the next sample."""
        self._initiation = Initiation(self._track.noise if self._track else None)
        self._outliers = self._all_outliers()
        self._track, self.tracks = None, self.tracks + 1
        self._limits = [Limit(self.settings.order) for _ in range(self.settings.width)]
        self._started = math.inf  # when the track has first settled
        self._settles = math.inf  # reports of samples from then on are settled
        for breach in self._breaches:
            breach.forget()

    def change(self, settings: Settings) -> None:
        """Take other settings. It was the old bound that the leader may have exceeded."""
        if settings.derivative_bound != self.settings.derivative_bound:
            self._breaches = [Breach() for _ in self._breaches]
        self._sensor.change(settings)
        self.settings = self._sensor.settings

    def take(self, sample: Sample) -> bool:
        """Take a sample that is newer than the last. Return whether there is news to report."""
        checked = self._sensor.check(sample)
        self.settings, self._newest = self._sensor.settings, sample.stamp
        if self._sensor.was_misread:
            self.restart()
        if isinstance(checked, Dropped):
            return self._pass_over(checked)
        self._pace(checked.stamp)
        if self._has_broken(checked):
            self.restart()
        return self._follow(self._track, checked) if self._track else self._begin(checked)

    def result(self, grain: float) -> tuple[float, list[Axis]]:
        """Return the stage and the axes of a report of `sample`. Stamps resolve `grain` seconds."""
        settings, track, time = self.settings, self._track, self.sample.stamp
        self.beyond_bound = False
        if track is None or (time < self._started and time < track.began + self._start_up() / 2):
            stage, axes = BARE, self._bare()
        else:
            stage = UNSETTLED if time < self._settles else SETTLED
            axes = track.slow.widened(track.axes, self.sample)
            axes = axes if time >= self._started else list(map(_shrunk, axes))
        if late := self._sensor.lateness + (0.0 if settings.use_stamps else settings.period):
            axes, grain = [mistimed(axis, late) for axis in axes], late / 2
        if self._sensor.may_be_stale(time):
            axes = [a._replace(sigma=[WIDE] * len(a.sigma), limit=self._unknown) for a in axes]
            return min(stage, UNSETTLED), axes
        limited = []
        for i, axis in enumerate(axes):
            limit = self._limits[i].at_newest(axis, settings.noise_bound[i], grain)
            if limit[0] == math.inf and time >= self._started:
                self._breaches[i].check(time, axis, settings.order)
            if time < self._breaches[i].when + REMEMBERED:
                self.beyond_bound, limit = True, self._unknown
            state, sigma, drive, fade, bound, _ = axis
            limited.append(new_axis((state, sigma, drive, fade, bound, limit)))
        return stage, limited

    def _pass_over(self, dropped: Dropped) -> bool:
        """Return whether to report the last sample again, as in doubt or as a slow one."""
        quiet = self._newest - self.sample.stamp
        if dropped.text:
            self._faults[dropped.kind] = dropped.text, self._newest
        if dropped is not COPY:
            is_long = quiet >= overdue_after(self.settings.timeout / 3, self.spacing)
            return is_long and self._unsettle()
        if self._sensor.interval is not None:
            return False
        self.spacing = max(self.spacing, quiet)
        if self.sample.stamp < self._sensor.changed:  # the gate holds the last fix back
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
                self._track.take(other, settings)
            self._gate = Gate(self._track, [first, *others], floor)
            self._settles = self._started = sample.stamp + self._start_up()
        return True

    def _start_up(self) -> float:
        """Return the seconds that a track takes to settle. Half way, it gives its derivatives.

        Each further derivative takes another sample, and longer to stand out of the noise.
        """
        more = self.settings.order - 1
        return self.settings.timeout + more * (self.settings.timeout / 2 + self.spacing)

    def _follow(self, track: Estimator, sample: Sample) -> bool:
        """Put a sample to the gate, and filter what passes."""
        if passed := self._gate.admit(sample, self.settings):
            self._filter(track, passed)
            return True
        samples, jump, slight, unexplained, diverged = self._gate.explain(self.settings)
        if diverged:
            self.restart()
            return self._begin(sample)
        if jump:
            self._shift(track, jump, slight)
        elif samples:  # they have proved to be a manoeuvre
            track.expect_manoeuvre()
        for passed in samples:
            self._filter(track, passed)
        return self._unsettle() if unexplained else bool(samples)

    def _filter(self, track: Estimator, sample: Sample) -> None:
        has_twist = sample.velocity and self.settings.use_twist
        twist = self._twists.checked(sample, track) if has_twist else None
        track.take(sample, self.settings, twist)
        self._rest_on(sample)

    def _shift(self, track: Estimator, jump: list[float], slight: bool) -> None:
        track.shift(jump)
        for twist, step in zip(self._twists.checks, jump, strict=True):
            twist.shift(step)
        if not slight:
            each = zip(self._names(), jump, strict=True)
            steps = ', '.join(f'{name} by {step:+.3g}' for name, step in each if step)
            text = f'has jumped: {steps}. The velocity is kept. Check its localisation.'
            self._faults['jump'], self._jumps = (text, self._newest), self._jumps + 1
            self._settles = self._newest + self.settings.timeout

    def _rest_on(self, sample: Sample) -> None:
        self.sample = sample
        for i, value in enumerate(sample.values):
            self._limits[i].add(sample.stamp, value)

    def _bridge(self, gap: float) -> None:
        """Let the track outlive a short gap, since a new one would take twice as long to settle."""
        timeout = self.settings.timeout
        lost = lost_after(timeout, self.spacing)
        if overdue_after(timeout, self.spacing) < gap <= lost + TUNING.patience_timeouts * timeout:
            self._resumed = self._paced
            if self._track and gap > lost:
                self._gate.expect_return()
                self._settles = max(self._settles, self._paced + timeout / 2)

    def _pace(self, stamp: float) -> None:
        """Measure the spacing, which is the median of the last few gaps."""
        gap, self._paced = stamp - self._paced, stamp
        if gap > self.settings.timeout:
            self._bridge(gap)
        if gap <= TUNING.slowest_timeouts * self.settings.timeout:
            self._long_gaps.clear()
            self._gaps.appendleft(gap)
            self.spacing = median(islice(self._gaps, TUNING.few_samples - 1))
            if self._sensor.interval and not self._sensor.creeps():
                self.spacing = max(self.spacing, self._sensor.interval)
        elif gap < math.inf:
            self._long_gaps.append(gap)

    def _has_broken(self, sample: Sample) -> bool:
        """Return whether the samples so far are of no use for what follows."""
        settings, track = self.settings, self._track
        quiet = sample.stamp - max(self.sample.stamp, self._resumed)
        if track is None:
            return quiet > TUNING.slowest_timeouts * settings.timeout
        # Bad data can leave a rate of yaw that is wrong by whole turns between samples.
        spin = 0.0 if (yaw := settings.yaw) is None else abs(track.axes[yaw].state[1])
        return (
            quiet > lost_after(settings.timeout, self.spacing)
            or (spin * self.spacing > math.pi and spin * min(self._gaps) > math.pi)
            or self._gate.is_too_wide(sample, settings)
            or track.slow.is_outdone(sample, settings.timeout)
        )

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
        values = {'outliers': str(self._all_outliers()), 'jumps': str(self._jumps)}
        if track := self._track:
            values |= {'residual': per_axis(track.residual), 'noise': per_axis(track.noise)}
        return values

    def problems(self, quiet: float) -> dict[str, str]:
        """Say, by kind, what is wrong with a leader whose last sample came `quiet` seconds ago."""
        lately = self._newest + quiet - REMEMBERED
        found = {kind: text for kind, (text, at) in self._faults.items() if at > lately}
        if any(breach.when > lately for breach in self._breaches):
            found['bound'] = BEYOND_BOUND
        if len(self._long_gaps) > 1:
            found['late'] = (
                f'sends samples {self._long_gaps[-1]:.3g} s apart, which is too slow to infer a '
                'velocity. Raise `timeout` to about that.'
            )
        each = zip(self._names(), self._twists.checks, strict=True)
        if wrong := [name for name, twist in each if twist.disagrees]:
            found['twist'] = (
                f'has a twist that disagrees with its poses in {", ".join(wrong)}, and there it '
                'is not used. Check its frame and scale, or set `use_twist: false`.'
            )
        return found

    def _all_outliers(self) -> int:
        return self._outliers + (self._gate.outliers if self._track else 0)

    def _names(self) -> tuple[str, ...]:
        return self.settings.axes or ('its value',)


def _shrunk(axis: Axis) -> Axis:
    """Draw a young track's derivatives to 0 as far as they may be noise: x·x² / (x² + (2σ)²)."""
    state = axis.state.copy()
    for mu, sigma in enumerate(axis.sigma[1:], 1):
        state[mu] *= (state[mu] / (math.hypot(state[mu], 2 * sigma) or 1.0)) ** 2
    return axis._replace(state=state)
