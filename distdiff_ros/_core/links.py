"""A link's timing: which samples are new, and when they were taken on our own clock."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints, each_row, every, gather
from .settings import Settings
from .validate import LARGEST

# These are in timeouts, so that a team on a slower network scales them with one setting.
EARLY = 0.3  # a stamp further ahead of the link's quickest is wrong, or the clock has stepped
STEADY = 0.25  # after a step, ages agree to within this; those of a backlog keep shrinking
STEP_AFTER = 0.5  # how long they must agree before the step is believed
TRUSTED_DELAY = 0.3  # with no echo, a least age up to this is delay; from twice this, an offset
WINDOW = 6.0  # the least age is forgotten this often, to follow clock drift


class Samples(NamedTuple):
    """Samples that arrived, in any order and any number per link."""

    link: Ints
    value: Floats  # [sample, axis]
    time: Floats

    def where(self, mask: Bools) -> Samples:
        """Return the samples that `mask` selects."""
        return self if every(mask) else Samples(self.link[mask], self.value[mask], self.time[mask])


def clock_offset(least: Floats, echo: Floats, timeout: Floats) -> Floats:
    """Return how far our clock is ahead of the sender's.

    `least` is the least age of its samples here: delay plus offset. `echo` is the least age of
    ours there: delay minus offset, or NaN from a leader, which reports nothing. Stamps are trusted
    for as long as delay alone explains the ages, and distrust sets in gradually beyond that.
    """
    two_way = np.isfinite(echo)
    offset = np.where(two_way, (least - echo) / 2, least)
    delay = np.where(two_way, (least + echo) / 2, np.where(least > 0, TRUSTED_DELAY * timeout, 0))
    return offset * np.clip(abs(offset) / np.maximum(delay, 1e-9) - 1, 0, 1)


class Links:
    """Every incoming link of a batch of robots, in the order of each robot's `Settings.links`."""

    def __init__(self, team: Sequence[Settings]) -> None:
        degree = [len(robot.links) for robot in team]
        size = sum(degree)
        self.first = np.cumsum([0, *degree]).tolist()  # robot i has first[i] up to first[i + 1]
        self.owner = np.repeat(np.arange(len(team)), degree)
        self.timeout = gather(team, 'timeout')[self.owner]
        self.heard = np.full(size, -np.inf)  # when a new sample last arrived
        self.offset = np.zeros(size)  # added to stamps
        self.least = np.full(size, np.nan)  # the least age of the link's samples
        self.echo = np.full(size, np.nan)  # the least age of ours at the far end
        self.invalid = np.zeros(size, int)  # samples dropped for their value
        self.stale = np.zeros(size, int)  # samples dropped for their stamp
        self._stamp = np.full(size, -np.inf)
        self._recent = np.full(size, np.inf)  # the least age in this window
        self._odd_age = np.full(size, np.nan)
        self._odd_since = np.zeros(size)
        self._early = -EARLY * self.timeout
        self._period = team[0].period
        self._interval = min(robot.timeout for robot in team)
        self._next_review = self._next_window = -np.inf

    def inherit(self, old: Links, kept: dict[int, int]) -> None:
        """Take over what `old` knew of the links that stay, given as {new index: old index}."""
        for name, array in vars(self).items():
            if isinstance(array, np.ndarray):
                array[list(kept)] = getattr(old, name)[list(kept.values())]

    def alive(self, now: float) -> Bools:
        """Return which links have brought a new sample within the timeout."""
        return now - self.heard < self.timeout

    def age(self, now: float) -> Floats:
        """Return how old each link's newest sample is."""
        return now - self._stamp - self.offset

    def accept(self, samples: Samples, now: float) -> Samples:
        """Return the samples that are sane and new, timed on our own clock."""
        sane = abs(samples.value) <= LARGEST  # NaN fails too
        if not every(sane):
            sane = each_row(sane)
            np.add.at(self.invalid, samples.link, ~sane)
            samples = samples.where(sane)
        link, value, stamp = samples
        age = now - stamp
        excess = age - self.least[link]
        new = (excess < self.timeout[link]) & (excess > self._early[link])
        new &= stamp > self._stamp[link]
        if not every(new):
            for i in np.flatnonzero(~new):
                new[i] = self._starts_a_clock(link[i], stamp[i], now)
            np.add.at(self.stale, link, ~new)
            link, value, stamp, age = link[new], value[new], stamp[new], age[new]
        self.heard[link] = now
        np.maximum.at(self._stamp, link, stamp)
        np.minimum.at(self._recent, link, age)
        if now >= self._next_review:
            self._review(now)
        return Samples(link, value, stamp + self.offset[link])

    def _starts_a_clock(self, link: int, stamp: float, now: float) -> bool:
        """Decide whether a stamp that does not fit is the link's first, or follows a clock step."""
        age, timeout = now - stamp, self.timeout[link]
        if not abs(age) <= LARGEST:
            return False
        was_late = 0 <= age < self.least[link] and stamp > self._stamp[link]  # the first samples
        if not (np.isnan(self.least[link]) or was_late):
            unbroken = self.heard[link] <= self._odd_since[link]
            if not (unbroken and abs(age - self._odd_age[link]) < STEADY * timeout):
                self._odd_age[link], self._odd_since[link] = age, now
            if now - self._odd_since[link] < STEP_AFTER * timeout:
                return False
        self.least[link] = self._recent[link] = age
        self._stamp[link], self.echo[link], self._odd_age[link] = -np.inf, np.nan, np.nan
        self._next_review = -np.inf
        return True

    def _review(self, now: float) -> None:
        self.least = np.minimum(self.least, self._recent)
        if now >= self._next_window:
            self.least = np.where(np.isfinite(self._recent), self._recent, self.least)
            self._recent[:] = np.inf
            self._next_window = now + WINDOW * self._interval
        offset = clock_offset(self.least, self.echo, self.timeout)
        # Each change of offset shakes the estimate, so jitter must not move it.
        moved = (abs(offset - self.offset) > self._period / 2) | (offset == 0)
        self.offset = np.where(moved, offset, self.offset)
        self._next_review = now + self._interval
