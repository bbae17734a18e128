"""One robot's recorded run: its errors against the reference, its statuses and its warnings."""

from typing import NamedTuple

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.observer import ESTIMATING
from distdiff_ros.settings import Settings
from distdiff_ros.tools.recordings.hindsight import Hindsight
from distdiff_ros.tools.scoring.diagnostics import SILENCE
from distdiff_ros.tools.scoring.summary import error_of
from distdiff_ros.tools.scoring.text import gist

from .logs import RobotLog
from .series import Clock


class Spell(NamedTuple):
    """A stretch of time with one status, or one warning."""

    start: float
    end: float
    text: str


class History:
    """A robot's log on the report's clock, which `seconds` gives for a time of recording."""

    def __init__(
        self, log: RobotLog, settings: Settings, reference: Hindsight, seconds: Clock
    ) -> None:
        def dated(events: list[tuple[float, str]]) -> list[tuple[float, str]]:
            events = sorted(events, key=lambda event: event[0])
            times = seconds(np.array([time for time, _ in events])).tolist()
            return [(time, text) for time, (_, text) in zip(times, events, strict=True)]

        self._settings = settings
        self.time, self.estimate = log.estimate.arrays(seconds)
        self.sigma = _nearest(*log.sigma.arrays(seconds), self.time, settings.timeout)
        self.age_time, self.age = log.age.arrays(seconds)
        with np.errstate(invalid='ignore', over='ignore'):  # a bag may hold any number
            self.error = error_of(self.estimate, reference.state(self.time), settings.yaw)
        self._changes = dated(log.statuses + [(time, status) for time, status, _ in log.reports])
        self._warnings = dated([(time, warning) for time, _, warning in log.reports])
        self.heard = np.sort(np.append(self.time, [time for time, _ in self._changes]))

    def latest(self, time: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the estimate, error and σ that stood at these times, or NaN where none did."""
        if not len(self.time):
            nothing = np.full((len(time), *self.estimate.shape[1:]), np.nan)
            return nothing, nothing, nothing
        row = np.searchsorted(self.time, time, 'right') - 1
        fresh = ((row >= 0) & (time - self.time[row] <= self._settings.timeout))[:, None, None]
        estimate, error, sigma = (
            np.where(fresh, values[row], np.nan)
            for values in (self.estimate, self.error, self.sigma)
        )
        return estimate, error, sigma

    def statuses(self, end: float) -> list[Spell]:
        """Return its statuses from its first one until `end`. A node that fell silent is gone."""
        if not self._changes:
            return []
        times = np.array([time for time, _ in self._changes])
        heard = np.append(self.heard[self.heard >= times[0]], end)
        changes = list(self._changes)
        for index in np.flatnonzero(np.diff(heard) > max(SILENCE, 2 * self._settings.period)):
            _, status = self._changes[np.searchsorted(times, heard[index], 'right') - 1]
            if self._warnings or status in ESTIMATING:  # or else it had nothing to say
                changes += [(heard[index], 'gone'), (np.nextafter(heard[index + 1], 0), status)]
        return _spells(sorted(changes, key=lambda change: change[0]), end, np.inf)

    def warnings(self, end: float) -> list[Spell]:
        """Return each spell of a warning, in the words of its first diagnostic."""
        return [spell for spell in _spells(self._warnings, end, SILENCE) if spell.text]


def _spells(changes: list[tuple[float, str]], end: float, longest: float) -> list[Spell]:
    """Join what was said in a row. Each saying lasts until the next, or `longest`."""
    spells: list[Spell] = []
    for (start, text), (until, _) in zip(changes, [*changes[1:], (end, '')], strict=False):
        until = float(min(until, start + longest, end))
        if spells and spells[-1].end >= start and gist(spells[-1].text) == gist(text):
            spells[-1] = spells[-1]._replace(end=until)
        elif until > start + 1e-6 or start == changes[-1][0]:
            spells.append(Spell(float(start), until, text))
    return spells


def _nearest(time: Floats, values: Floats, wanted: Floats, most: float) -> Floats:
    """Return the row nearest each wanted time, or NaN if none is within `most` seconds."""
    if not len(time):
        return np.full((len(wanted), *values.shape[1:]), np.nan)
    row = np.searchsorted((time[1:] + time[:-1]) / 2, wanted)
    return np.where((abs(time[row] - wanted) <= most)[:, None, None], values[row], np.nan)
