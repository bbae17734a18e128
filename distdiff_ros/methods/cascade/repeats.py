"""Samples that are no new measurement: a sensor's zeros, and a value that comes again."""

from __future__ import annotations

import math
import operator
from collections import deque
from dataclasses import replace

from distdiff_ros.link import Sample
from distdiff_ros.maths import wrap
from distdiff_ros.settings import Settings

from .estimator import Estimator
from .tuning import TUNING, lost_after


class Zeros:
    """Tells a sensor that sees nothing, and sends zeros, from a leader that is at the origin."""

    def __init__(self, width: int) -> None:
        self._last = [0.0] * width
        self._step = self._last, self._last  # the last change of position, from and to
        self._since = math.inf  # the stamp of the first of the zeros that are coming now

    def note(self, values: list[float], is_tracked: bool) -> None:
        """Take a sample that is believed. Before there is a track, zeros may have been false."""
        if values != self._last and (is_tracked or any(self._last)):
            self._step = self._last, values
        self._last = values

    def are_false(self, sample: Sample, settings: Settings, spacing: float) -> bool:
        """Return whether to ignore a sample. Zeros that last until the robot is `lost` are true."""
        if any(sample.values):
            self._since = math.inf
            return False
        self._since = min(self._since, sample.stamp)
        each = zip(self._last, *self._step, settings.noise_bound, strict=True)
        far = any(abs(x) > TUNING.spread_ratio * abs(b - a) + 2 * noise for x, a, b, noise in each)
        return far and sample.stamp < self._since + lost_after(settings.timeout, spacing)


class Resends:
    """Tells a slow fix that is sent again, with new stamps, from a leader at rest or creeping."""

    def __init__(self, settings: Settings) -> None:
        self.interval: float | None = None  # between fixes, if known. It is 0 if none is resent
        self.changed = -math.inf  # the stamp of the first copy of the present value
        self.lateness = 0.0  # by which that may be later than the fix itself
        self._grid, self._last, self._copies = Grid(settings.width), Sample(-math.inf, []), 0
        self._runs: deque[int] = deque(maxlen=2)  # how many copies the values before had
        self._speeds = deque([0.0, 0.0], maxlen=2)  # between those values
        self.change(settings)

    def change(self, given: Settings) -> None:
        """Set `settings` to these, with a grid's step for a `noise_bound` that it exceeds."""
        each = zip(given.noise_bound, self._grid.steps, strict=True)
        bounds = tuple(
            most if step <= 2 * most * (1 + TUNING.grid_tolerance) else step for most, step in each
        )
        self._given, self.settings = given, replace(given, noise_bound=bounds)

    def add(self, sample: Sample, is_tracked: bool) -> bool:
        """Take a sample. Return whether it shows that those before it were misread."""
        last, self._last = self._last, sample
        if self._grid.add(sample.values, self.settings.yaw):
            self.change(self._given)
        if sample.values == last.values:
            self._copies += 1
            return False
        known, is_second, copies = self.interval, not self._runs, self._copies
        if last.values and (copies or known != 0 or self._runs[-1]):
            self._time_fix(last, sample)
        self.changed, self._copies = sample.stamp, 0
        if not copies or self.creeps():
            return False
        # What was taken for rest was a slow fix, or the first value was of unknown age.
        was_no_rest = not known and (self.interval or 0) > self.settings.timeout
        return was_no_rest if is_tracked else is_second

    def measurement(self, after: float) -> Sample | None:
        """Return what the newest sample measures: nothing, if it is a copy and a fix may be due.

        One fix may be missed, unless the leader was braking. Then it is at rest, and one copy
        stands for each fix, dated to when that was due. `after` is the last measurement's stamp.
        """
        copy, interval = self._last, self.interval
        if not self._copies or interval == 0 or self.creeps():
            return copy
        waited = copy.stamp - self.changed
        if interval is None:
            return copy if waited >= TUNING.patience_timeouts * self.settings.timeout else None
        overdue = TUNING.overdue_spacings * interval
        missed = 0 if self._speeds[1] < TUNING.braking_ratio * self._speeds[0] else 1
        if waited < overdue + missed * interval or copy.stamp < after + overdue:
            return None
        return copy._replace(stamp=copy.stamp - overdue + interval)

    def creeps(self) -> bool:
        """Return whether copies are measurements, on a grid that is declared or slowly crossed.

        Other equal steps may as well be the resent fixes of a steady leader.
        """
        brisk = 0 < (self.interval or 0) < TUNING.patience_timeouts * self.settings.timeout
        declared = self.settings.noise_bound == self._given.noise_bound
        return any(self._grid.steps) and (declared or not brisk)

    def may_be_stale(self, stamp: float) -> bool:
        """Return whether rest is only a guess, since no stream of fixes has been seen yet."""
        if self.interval is not None or not self._copies:
            return False
        return stamp < self.changed + TUNING.slowest_timeouts * self.settings.timeout

    def _time_fix(self, last: Sample, new: Sample) -> None:
        """Two values running with copies show a slow fix, and two with none a fast one."""
        gap, runs = new.stamp - self.changed, self._runs
        runs.append(self._copies)
        self._speeds.append(math.dist(new.values, last.values) / gap)
        if len(runs) == 2 and gap <= TUNING.slowest_timeouts * self.settings.timeout:
            if not any(runs):
                self.interval = 0.0
            elif all(runs) or self.interval is None:
                self.interval = gap
        resent = self.interval and self._copies and not self.creeps()
        self.lateness = new.stamp - last.stamp if resent else 0.0


class Grid:
    """Finds the step of a coarse sensor: its value stalls, and then steps as it did before."""

    def __init__(self, width: int) -> None:
        self.steps = [0.0] * width  # or 0 where none shows
        self._last, self._change = [math.nan] * width, [0.0] * width
        self._stalled = [False] * width
        self._watching = False

    def add(self, values: list[float], yaw: int | None) -> bool:
        """Take a sample's values, and return whether `steps` has changed."""
        last, self._last = self._last, values
        if not (self._watching or any(map(operator.eq, values, last))):
            return False
        before = self.steps.copy()
        for i, (old, new) in enumerate(zip(last, values, strict=True)):
            change, step = wrap(new - old) if i == yaw else new - old, self.steps[i]
            if abs(change) <= TUNING.grid_tolerance * abs(self._change[i]):
                self._stalled[i] = True
                continue
            if step and abs(math.remainder(change, step)) > TUNING.grid_tolerance * abs(change):
                self.steps[i] = 0.0
            elif (
                not step
                and self._stalled[i]
                and math.isclose(change, self._change[i], rel_tol=TUNING.grid_tolerance)
            ):
                self.steps[i] = abs(change)
            self._change[i], self._stalled[i] = change, False
        self._watching = any(self._stalled) or any(self.steps)
        return self.steps != before


class Freeze:
    """Tells a source that has frozen, and repeats its last pose, from a leader that has stopped."""

    def __init__(self) -> None:
        self.since = math.inf  # the stamp of the last sample before the source froze
        self._certain = False
        self._samples: deque[Sample] = deque(maxlen=3)

    def is_frozen(self, sample: Sample, track: Estimator | None, settings: Settings) -> bool:
        """Return whether a sample repeats a pose that the leader was moving through."""
        samples = self._samples
        if not samples or sample.values != samples[-1].values:
            self.since, self._certain = math.inf, False
        elif self.since == math.inf and track and len(samples) == 3:
            for i in range(settings.width):
                self._examine(i, sample.stamp - samples[-1].stamp, track, settings)
        if self.since == math.inf:
            samples.append(sample)
        return self.since < math.inf

    def is_silence(self, sample: Sample, patience: float) -> bool:
        """Return whether to ignore a frozen sample.

        After `patience` seconds the leader is taken to have stopped dead, as a simulated one can.
        A real one, at full speed and seen by a noisy sensor, cannot.
        """
        return self._certain or sample.stamp < self.since + patience

    def _examine(self, i: int, gap: float, track: Estimator, settings: Settings) -> None:
        a, b, c = self._samples
        before = abs(b.values[i] - a.values[i]) / (b.stamp - a.stamp)
        last = abs(c.values[i] - b.values[i]) / (c.stamp - b.stamp)
        speed, noise = abs(track.axes[i].state[1]), track.noise[i]
        could_stop = TUNING.noise_sigmas * noise / gap
        could_stop += settings.derivative_bound[i] * gap**settings.order
        if speed > could_stop and last > TUNING.braking_ratio * max(before, speed - could_stop):
            cruising = last > TUNING.cruising_ratio * before and speed > 2 * could_stop
            self.since = c.stamp
            self._certain |= cruising and noise > TUNING.sensor_noise_s * speed
