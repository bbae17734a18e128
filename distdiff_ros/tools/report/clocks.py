"""Put a bag on one clock. It has three: the recorder's, the robots' and the leader's."""

import statistics

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.bag import MAX_LATE
from distdiff_ros.validate import InputError

from .logs import Logs

WILD = 2.0  # seconds. A stamp that is this much further from its arrival than most is wrong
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

    def of_leader(self) -> Floats:
        """Return the team's time of each of the leader's samples, or NaN for a wild stamp.

        How a robot judged the stamps is not recorded. They are believed if any robot could have.
        """
        recorded, rows = self._leader.samples.arrays()
        arrival, stamps, settings = self(recorded), rows[:, 0], self._leader.settings
        if not self._stamped or not settings.use_stamps:
            return arrival
        if np.mean(np.diff(stamps) < 0) > MAX_LATE:
            raise InputError(
                f'time does not increase on {self._leader.link}. Record one publisher.'
            )
        lag = float(np.quantile(arrival - stamps, QUICKEST))
        if offset := 0.0 if -NOTABLE <= lag <= settings.timeout else lag:
            self.notes.append(
                f"The leader's stamps are {abs(lag):.3g} s {'behind' if lag > 0 else 'ahead'}, "
                'which is allowed for. Synchronise the clocks.'
            )
        return np.where(abs(arrival - stamps - lag) < WILD, stamps + offset, np.nan)

    def _follows_ticks(self, pairs: list[tuple[Floats, Floats]]) -> bool:
        if len(self._ticks[0]) < 2:
            return False
        return not pairs or any(
            np.median(abs(self(time) - stamp)) < np.median(abs(time - stamp)) - 10 * NOTABLE
            for time, stamp in pairs
        )


def _drifts(time: Floats, stamp: Floats) -> bool:
    """Return whether a clock runs at another pace than the recorder's, and does not just step."""
    thirds = [np.median(part) for part in np.array_split(time - stamp, 3) if len(part)]
    return len(thirds) == 3 and bool((abs(np.diff(thirds)) > NOTABLE + np.ptp(time) / 3000).all())
