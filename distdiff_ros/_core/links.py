"""A link's timing: which samples are new, and when they were taken on our own clock."""

from __future__ import annotations

import math
from typing import NamedTuple

from .lanes import Lane, Mask, One
from .validate import LARGEST

# These are in timeouts, so that a team on a slower network scales them with one setting.
EARLY = 0.3  # a stamp further ahead of the link's quickest is wrong, or the clock has stepped
STEADY = 0.25  # after a step, ages agree to within this; those of a backlog keep shrinking
STEP_AFTER = 0.5  # how long they must agree before the step is believed
TRUSTED_DELAY = 0.3  # with no echo, a least age up to this is delay; from twice this, an offset
WINDOW = 6.0  # the least age is forgotten this often, to follow clock drift


class Arrival(NamedTuple):
    """At most one sample on each of some links."""

    links: Links
    present: Mask
    values: list[Lane]  # one for each axis
    time: Lane


def clock_offset(xp: One, least: Lane, echo: Lane, timeout: Lane) -> Lane:
    """Return how far our clock is ahead of the sender's.

    `least` is the least age of its samples here: delay plus offset. `echo` is the least age of
    ours there: delay minus offset, or NaN from a leader, which reports nothing. Stamps are trusted
    for as long as delay alone explains the ages, and distrust sets in gradually beyond that.
    """
    two_way = abs(least + echo) < 2 * timeout  # a round trip any longer is not believed
    offset = xp.where(two_way, (least - echo) / 2, least)
    delay = xp.where(two_way, (least + echo) / 2, (least > 0) * TRUSTED_DELAY * timeout)
    distrust = abs(offset) / xp.maximum(delay, 1e-9) - 1
    return offset * xp.minimum(xp.maximum(distrust, 0.0), 1.0)


class Links:
    """One incoming link of a node, or all those of a simulated team."""

    def __init__(self, xp: One, timeout: Lane, period: float, width: int) -> None:
        self.xp, self._timeout, self._period = xp, timeout, period
        self.heard = xp.full(-math.inf)  # when a new sample last arrived
        self.offset = xp.full(0.0)  # added to stamps
        self.least = xp.full(0.0)  # the least age of the link's samples
        self.echo = xp.full(math.nan)  # the least age of ours at the far end
        self.dropped = xp.full(0)
        self.in_use = xp.full(True)  # `cascade` uses only the links from its parents
        self.held = [xp.full(0.0) for _ in range(width)]  # `paper` keeps the last values here
        self._stamp = xp.full(math.inf)  # of the last sample. Infinite: none yet
        self._recent = xp.full(math.inf)  # the least age in this window
        self._odd_age, self._odd_since = xp.full(math.inf), xp.full(-math.inf)
        self._early = -EARLY * timeout
        self._next_review = self._next_window = xp.full(-math.inf)

    def alive(self, now: float) -> Mask:
        """Return which links have brought a new sample within the timeout."""
        return now - self.heard < self._timeout

    def age(self, now: float) -> Lane:
        """Return how old each link's newest sample is."""
        return self.xp.where(self._stamp < math.inf, now - self._stamp - self.offset, math.inf)

    def accept(self, arrival: Arrival, now: float) -> Arrival:
        """Return the samples that are sane and new, timed on our own clock."""
        xp, (_, present, values, stamp) = self.xp, arrival
        age = now - stamp
        sane = present & (abs(age) <= LARGEST)
        for value in values:
            sane = sane & (abs(value) <= LARGEST)  # NaN fails too
        excess = age - self.least
        new = sane & (stamp > self._stamp) & (excess < self._timeout) & (excess > self._early)
        if xp.any(present ^ new):
            new = new | self._start_clock(sane ^ new, stamp, now)
            self.dropped = self.dropped + (present ^ new)
        self.heard = xp.where(new, now, self.heard)
        self._stamp = xp.where(new, stamp, self._stamp)
        self._recent = xp.where(new & (age < self._recent), age, self._recent)
        if xp.any(due := new & (now >= self._next_review)):
            self._review(due, now)
        return Arrival(self, new, values, stamp + self.offset)

    def _start_clock(self, odd: Mask, stamp: Lane, now: float) -> Mask:
        """Of the stamps that do not fit, accept a link's first and those after a clock step."""
        xp, age = self.xp, now - stamp
        unbroken = self.heard <= self._odd_since
        restart = odd & xp.not_(unbroken & (abs(age - self._odd_age) < STEADY * self._timeout))
        self._odd_age = xp.where(restart, age, self._odd_age)
        self._odd_since = xp.where(restart, now, self._odd_since)
        stepped = now - self._odd_since >= STEP_AFTER * self._timeout
        was_late = (age >= 0) & (age < self.least) & (stamp > self._stamp)  # as first samples are
        start = odd & (stepped | was_late | (self._stamp == math.inf))
        self.least = xp.where(start, age, self.least)
        self.echo = xp.where(start, math.nan, self.echo)
        self._recent = xp.where(start, age, self._recent)
        self._odd_age = xp.where(start, math.inf, self._odd_age)
        self._next_review = xp.where(start, now, self._next_review)
        return start

    def _review(self, due: Mask, now: float) -> None:
        xp = self.xp
        forget = due & (now >= self._next_window)
        self.least = xp.where(forget | due & (self._recent < self.least), self._recent, self.least)
        self._recent = xp.where(forget, math.inf, self._recent)
        self._next_window = xp.where(forget, now + WINDOW * self._timeout, self._next_window)
        self._next_review = xp.where(due, now + self._timeout, self._next_review)
        offset = clock_offset(xp, self.least, self.echo, self._timeout)
        # Each change of offset shakes the estimate, so jitter must not move it.
        moved = (abs(offset - self.offset) > self._period / 2) | (offset == 0)
        self.offset = xp.where(due & moved, offset, self.offset)
