"""Flooding: news of the leader is taken once, and sent on a few times.

A robot that hears the leader is a *source*, and numbers its news with *beats*. Since no robot takes
a beat twice, news of a dead leader cannot go round a loop, whichever way the links run.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

COPIES = 3  # of each piece of news, on successive ticks, since radios lose messages
KEEP_ALIVE = 0.5  # timeouts between messages when there is no news
SLACK = 10  # beats by which a source may be further on than its pace explains
FORGET = 100.0  # timeouts after which a source is forgotten
MAX_SOURCES = 256  # that are remembered


@dataclass
class _Last:
    beat: float
    when: float
    shift: float
    leap: float = math.inf  # a beat that was too far ahead to be believed alone


class Beats:
    """The last beat that a robot has had from each source."""

    def __init__(self) -> None:
        self._last: dict[float, _Last] = {}

    def is_old(
        self,
        source: float,
        beat: float,
        now: float,
        timeout: float,
        stamp: float = -math.inf,
        shift: float = 0.0,
    ) -> bool:
        """Return whether this beat or a later one was taken. `stamp` and `shift` are a report's."""
        last = self._last.get(source)
        if last is None or beat > last.beat or now > last.when + FORGET * timeout:
            return False
        # If it was made well after we took the last one, then that one's beat was false.
        return stamp - max(shift - last.shift, 0.0) < last.when + timeout

    def take(
        self, source: float, beat: float, now: float, spacing: float, shift: float = 0.0
    ) -> bool:
        """Remember a beat that is not old, and return whether it is believed.

        Beats come about `spacing` seconds apart. One far ahead needs the next to follow it.
        """
        last = self._last.get(source)
        if last is None:
            if len(self._last) >= MAX_SOURCES:
                del self._last[min(self._last, key=lambda name: self._last[name].when)]
            self._last[source] = _Last(beat, now, shift)
            return True
        ahead = beat - last.beat - SLACK
        if ahead > 0 and ahead > 2 * (now - last.when) / max(spacing, 1e-3):
            follows, last.leap = last.leap < beat <= last.leap + SLACK, beat
            if not follows:
                return False
        last.beat, last.when, last.shift, last.leap = beat, now, shift, math.inf
        return True


class Pace:
    """When to send."""

    def __init__(self) -> None:
        self._copies, self._sent = 0, -math.inf

    def is_due(self, news: bool, now: float, timeout: float) -> bool:
        """Return whether to send at this tick."""
        self._copies = COPIES if news else self._copies - 1
        if self._copies <= 0 and now < self._sent + KEEP_ALIVE * timeout:
            return False
        self._sent = now
        return True
