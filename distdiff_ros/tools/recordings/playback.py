"""Which samples a made-up or replayed leader sends, and when: in `simulate` and `leader_node`."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from distdiff_ros.maths import Floats

from .signals import SLACK as SLACK
from .signals import Recording


class Signal(Protocol):
    """Anything that says where a leader is."""

    def derivative(self, time: Floats, order: int = 0) -> Floats:
        """Return one derivative, shaped [time, axis], with NaN where the leader is silent."""


class Samples(NamedTuple):
    """A leader's samples, oldest first, with times in seconds on its signal's clock."""

    sent: Floats
    stamp: Floats  # before `sent` for a row that waited for its turn
    value: Floats  # [sample, axis]


@dataclass(frozen=True)
class Playback:
    """A signal, and the rule by which it is sent.

    A recording's rows are sent as they are, since a value between two rows would give away one
    that is still to come. With no `rate` each goes at its own stamp. With one, the newest unsent
    row goes at each turn. `paper` assumes a leader that can be sampled at any moment, so for it
    the rows are interpolated. Any other signal is sampled at each turn.
    """

    signal: Signal
    period: float
    rate: float = 0.0  # turns a second. 0: one a period
    interpolate: bool = False

    @property
    def interval(self) -> float:
        """The seconds between turns."""
        return 1 / self.rate if self.rate else self.period

    def turns(self, start: float, end: float) -> Floats:
        """Return when a punctual leader takes its turns, after `start` and up to `end`."""
        first, last = (math.floor((time + SLACK) / self.interval) for time in (start, end))
        return np.arange(max(first + 1, 0), last + 1) * self.interval

    def between(self, start: float, end: float) -> Samples:
        """Return what a punctual leader sends after `start` and up to `end`."""
        if not self.rate:
            return self.at(np.array([end]) if self._rows else self.turns(start, end), start)
        previous = math.floor((start + SLACK) / self.interval) * self.interval
        return self.at(self.turns(start, end), previous)

    def at(self, turns: Floats, previous: float) -> Samples:
        """Return what is sent at these turns, the last one before them having been `previous`."""
        if not (rows := self._rows):
            values = self.signal.derivative(turns)
            known = np.isfinite(values).all(1)
            return Samples(turns[known], turns[known], values[known])
        reached = np.searchsorted(rows.time, np.append(previous, turns) + SLACK)
        if not self.rate:
            due = slice(reached[0], reached[-1])
            return Samples(rows.time[due], rows.time[due], rows.values[due].copy())
        fresh = np.diff(reached) > 0
        newest = reached[1:][fresh] - 1
        return Samples(turns[fresh], rows.time[newest], rows.values[newest])

    @property
    def _rows(self) -> Recording | None:
        return self.signal if isinstance(self.signal, Recording) and not self.interpolate else None
