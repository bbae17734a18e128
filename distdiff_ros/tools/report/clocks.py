"""Put a bag on one clock. It has three: the recorder's, the robots' and the leader's."""

from __future__ import annotations

import statistics

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.bag import MAX_LATE
from distdiff_ros.validate import InputError

from .logs import Logs

DELAY = 0.2  # seconds. As for an observer, a sample that seems older has another clock's stamp
NOTABLE = 0.02  # seconds between two clocks
PUBLISHING = 0.001  # seconds. Less than this is the time that a node takes to send what it stamped
QUICKEST = 0.1  # the share of messages that are taken to have met no delay


class TeamClock:
    """Turns times of recording into the robots' time, as the stamps of their diagnostics tell."""

    def __init__(self, logs: Logs) -> None:
        self.notes: list[str] = []
        self._leader = logs.leader
        recorded, rows = logs.leader.samples.arrays()
        self._stamped = len(set(rows[:, 0])) > 1 and bool(rows[:, 0].all())
        pairs = [robot.stamps.arrays() for robot in logs.robots.values()]
        pairs = [pair for pair in pairs if len(pair[0]) > 1]
        leader = [(recorded, rows[:, 0])] * self._stamped
        self._ticks = logs.clock.arrays()
        self._between: tuple[Floats, Floats] | None = None
        self._offset = 0.0
        if self._follows_ticks(pairs + leader):
            if (np.diff(self._ticks[1]) < 0).any():
                raise InputError('/clock goes back, as at a reset. Record one run in each bag.')
            return
        self._ticks = np.empty(0), np.empty(0)
        if (pairs or leader) and all(_drifts(*pair) for pair in pairs + leader):
            self._between = max(pairs + leader, key=lambda pair: len(pair[0]))
            self.notes.append(
                'The team ran on simulated time, but the bag has no /clock. Its times are inferred '
                'from stamps, which adds to the errors.'
            )
        elif pairs:
            lags = [np.quantile(time - stamp, QUICKEST) for time, stamp in pairs]
            lag = float(statistics.median_low(lags))
            self._offset = lag if abs(lag) > PUBLISHING else 0.0

    def __call__(self, recorded: Floats) -> Floats:
        """Return the team's time at these times of recording."""
        times, ticks = self._ticks
        if len(ticks):  # a node acts on the last tick of /clock
            return ticks[np.maximum(np.searchsorted(times, recorded, 'right') - 1, 0)]
        return np.interp(recorded, *self._between) if self._between else recorded - self._offset

    def leader_samples(self) -> tuple[Floats, Floats]:
        """Return the leader's finite samples at increasing times, by their stamps if any."""
        recorded, rows = self._leader.samples.arrays()
        time, values = self(recorded), rows[:, 1:]
        if self._stamped:
            stamps = rows[:, 0]
            if np.mean(np.diff(stamps) < 0) > MAX_LATE:
                raise InputError(
                    f'time does not increase on {self._leader.link}. Record one publisher.'
                )
            lag = float(np.quantile(time - stamps, QUICKEST))
            offset = 0.0 if -NOTABLE <= lag <= DELAY else lag
            if offset:
                self.notes.append(
                    f"The leader's stamps are {abs(lag):.3g} s {'behind' if lag > 0 else 'ahead'}, "
                    'which is allowed for. Synchronise the clocks.'
                )
            # A stamp that is far from its arrival is wrong, and says nothing of the motion.
            time = np.where(abs(time - stamps - lag) < 10 * DELAY, stamps + offset, np.nan)
        usable = (abs(values) < 1e15).all(1) & np.isfinite(time)
        time, first = np.unique(time[usable], return_index=True)
        return time, values[usable][first]

    def _follows_ticks(self, pairs: list[tuple[Floats, Floats]]) -> bool:
        if len(self._ticks[0]) < 2:
            return False
        return not pairs or any(
            np.median(abs(self(time) - stamp)) < np.median(abs(time - stamp)) - DELAY
            for time, stamp in pairs
        )


def _drifts(time: Floats, stamp: Floats) -> bool:
    """Return whether a clock runs at another pace than the recorder's, and does not just step."""
    thirds = [np.median(part) for part in np.array_split(time - stamp, 3) if len(part)]
    return len(thirds) == 3 and bool((abs(np.diff(thirds)) > NOTABLE + np.ptp(time) / 3000).all())
