"""Values that come again from a sound sensor: a slow fix that is resent, or a coarse one."""

import math
import operator
from collections import deque
from dataclasses import replace

from distdiff_ros.link import Sample
from distdiff_ros.maths import wrap
from distdiff_ros.sensor import Dropped, Sensor
from distdiff_ros.settings import Settings

from .tuning import TUNING

COPY = Dropped('copy')


class ResendingSensor(Sensor):
    """A `Sensor` that also tells a slow fix, sent again with new stamps, from rest or a creep."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.interval: float | None = None  # between fixes, if known. It is 0 if none is resent
        self.changed = -math.inf  # the stamp of the first copy of the present value
        self.lateness = 0.0  # by which that may be later than the fix itself
        self.was_misread = False  # whether the last sample shows that those before it were
        self._grid, self._last, self._copies = Grid(settings), Sample(-math.inf, []), 0
        self._runs: deque[int] = deque(maxlen=2)  # how many copies the values before had
        self._speeds = deque([0.0, 0.0], maxlen=2)  # between those values
        self._given, self._measured = settings, -math.inf  # the stamp of the last that was passed

    def change(self, settings: Settings) -> None:
        """Take these settings, with a grid's step for a `noise_bound` that it exceeds."""
        each = zip(settings.noise_bound, self._grid.steps, strict=True)
        bounds = tuple(
            most if step <= 2 * most * (1 + TUNING.grid_tolerance) else step for most, step in each
        )
        self._given, self.settings = settings, replace(settings, noise_bound=bounds)

    def check(self, sample: Sample) -> Sample | Dropped:
        """Return what a sample measures, or the reason to drop it, which may be COPY."""
        checked, self.was_misread = super().check(sample), False
        if isinstance(checked, Dropped):
            if checked.kind == 'frozen':  # it may prove to be resent
                self._add(sample)
            return checked
        self._add(sample)
        measured = self._as_rest(checked) if self._copies and not self.creeps() else checked
        if measured:
            self._measured = measured.stamp
        return measured or COPY

    def creeps(self) -> bool:
        """Return whether copies are measurements, on a grid that is declared or slowly crossed.

        Other equal steps may as well be the resent fixes of a steady leader.
        """
        brisk = 0 < (self.interval or 0) < TUNING.patience_timeouts * self.settings.timeout
        declared = self.settings.noise_bound == self._given.noise_bound
        return any(self._grid.steps) and (declared or not brisk)

    def may_be_stale(self, stamp: float) -> bool:
        """Return whether rest is only a guess, since no stream of fixes or twist shows it."""
        twist = self._last.velocity
        if self.interval is not None or not self._copies or (twist and math.hypot(*twist) < 1e-3):
            return False
        return stamp < self.changed + TUNING.first_fix_s

    def _add(self, sample: Sample) -> None:
        last, self._last = self._last, sample
        if self._grid.add(sample.values):
            self.change(self._given)
        if sample.values == last.values:
            self._copies += 1
            return
        known, is_second = self.interval, not self._runs
        if last.values and (self._copies or known != 0 or self._runs[-1]):
            self._time_fix(last, sample)
        if self._copies and not self.creeps():
            # What was taken for rest was a slow fix, or the first value was of unknown age.
            was_no_rest = not known and (self.interval or 0) > self.settings.timeout
            self.was_misread = was_no_rest if self._measured > self.changed else is_second
        self.changed, self._copies = sample.stamp, 0

    def _as_rest(self, copy: Sample) -> Sample | None:
        """Return a copy as a sample of a leader at rest, unless a fix may still be due.

        One fix may be missed, unless the leader was braking, which halves its speed between the
        last two. At rest, one copy stands for each fix, dated to when that was due.
        """
        waited, interval = copy.stamp - self.changed, self.interval
        if interval is None:
            return copy if waited >= TUNING.patience_timeouts * self.settings.timeout else None
        if not interval:  # a resent fix may seem a fast one for a while, if its copies are lost
            return None if any(copy.stamp < channel.due for channel in self._channels) else copy
        overdue = TUNING.overdue_spacings * interval
        missed = 0 if self._speeds[1] < self._speeds[0] / 2 else 1
        if waited < overdue + missed * interval or copy.stamp < self._measured + overdue:
            return None
        return copy._replace(stamp=copy.stamp - overdue + interval)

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

    def __init__(self, settings: Settings) -> None:
        width, self._yaw = settings.width, settings.yaw
        self.steps = [0.0] * width  # or 0 where none shows
        self._last, self._change = [math.nan] * width, [0.0] * width
        self._stalled, self._watching = [False] * width, False

    def add(self, values: list[float]) -> bool:
        """Take a sample's values, and return whether `steps` has changed."""
        last, self._last = self._last, values
        if not (self._watching or any(map(operator.eq, values, last))):
            return False
        before, tolerance = self.steps.copy(), TUNING.grid_tolerance
        for i, new in enumerate(values):
            change, step = wrap(new - last[i]) if i == self._yaw else new - last[i], self.steps[i]
            if abs(change) <= tolerance * abs(self._change[i]):
                self._stalled[i] = True
                continue
            if step:
                if abs(math.remainder(change, step)) > tolerance * abs(change):
                    self.steps[i] = 0.0
            elif self._stalled[i] and math.isclose(change, self._change[i], rel_tol=tolerance):
                self.steps[i] = abs(change)
            self._change[i], self._stalled[i] = change, False
        self._watching = any(self._stalled) or any(self.steps)
        return self.steps != before
