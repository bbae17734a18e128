"""Which of a sensor's samples are measurements: not those that are blank, frozen or disowned."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from . import geodesy
from .leader_types import LEADER_TYPES
from .link import Sample
from .maths import Floats, median, wrap
from .settings import Settings

PLAIN_FIX = 3.0  # metres: the σ of a GPS with no corrections
NO_IDEA = 1e6  # a σ beyond this says that the sensor does not know
KEPT = 36  # changes of an axis, from which its noise and its speed are told
CLEAR = 14.0  # times the noise: a distance whose length is known to a tenth
ROUNDING = 1e-6  # metres, and seconds of travel. Less noise than this is only arithmetic


class Dropped(NamedTuple):
    """Why a sample is not to be used. It counts as silence."""

    kind: str
    text: str = ''  # to follow the topic's name. Empty while it is too brief for a warning


class Stall(NamedTuple):
    """How an axis came to repeat its value to the last digit."""

    cruising: bool = False  # it had not slowed, and was too fast to stop within a step
    braked: bool = False
    noisy: bool = False  # so it is no script or simulation
    restless: bool = False  # its noise is well above its resolution, so it cannot keep still
    patience: float = 0.0  # seconds for which a stall may be a passing one


class Sensor:
    """Checks one stream of samples. It needs no estimate, so every method can use it."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._channels = [Channel(axis, axis == settings.yaw) for axis in range(settings.width)]
        self._never_known = set(range(settings.width))  # axes whose σ is a mere placeholder
        self._is_gps = LEADER_TYPES[settings.leader_type].geodetic
        if self._is_gps and 'z' in settings.axes:  # so that even a first altitude of 0 is a leap
            self._channels[settings.axes.index('z')].value = settings.origin[2]

    def change(self, settings: Settings) -> None:
        """Take other bounds."""
        self.settings = settings

    def check(self, sample: Sample) -> Sample | Dropped:
        """Return a new, finite sample with a finite σ or none, or the reason to drop it."""
        unknown = {i for i, sigma in enumerate(sample.sigma or ()) if sigma > NO_IDEA}
        self._never_known &= unknown
        if lost := sorted(unknown - self._never_known):
            return self._fault('lost', lost, 'says that it no longer knows {}')
        values = self._as_sent(sample.values)
        if 0 in values and (blank := self._blank(values)):
            return self._fault('zeros', blank, 'sends zeros for {}, as if it saw nothing')
        each = zip(self._channels, values, strict=True)
        stalls = [channel.take(sample.stamp, value, self.settings) for channel, value in each]
        if any(stalls) and (frozen := self._frozen(stalls, sample.stamp)):
            return frozen
        return (
            sample._replace(sigma=self._sigma(sample)) if sample.sigma or self._is_gps else sample
        )

    def _as_sent(self, values: list[float]) -> list[float]:
        """Give a fix its altitude for z, since the earth's curve hides one that is 0 or stuck."""
        axes = self.settings.axes
        if not (self._is_gps and 'z' in axes):
            return values
        given = dict(zip(axes, values, strict=True))
        altitude = geodesy.to_fix([given.get(name, 0.0) for name in 'xyz'], self.settings.origin)[2]
        return list((given | {'z': round(altitude, 5)}).values())

    def _blank(self, values: list[float]) -> list[int]:
        """Return the axes that have leapt to exactly 0, further than a few steps and the noise."""
        each = zip(values, self._channels, self.settings.noise_bound, strict=True)
        return [i for i, (x, channel, most) in enumerate(each) if not x and channel.is_far(most)]

    def _frozen(self, stalls: list[Stall | None], stamp: float) -> Dropped | None:
        """Tell a sensor that has frozen from a leader that has stopped.

        A noisy sensor does not repeat itself, unless its noise ends with the motion, as that of
        wheel odometry does. Then the whole position stands still, and the braking was seen. A
        simulated leader has no noise and may stop dead, which is believed once it has lasted.
        """
        yaw = self.settings.yaw
        stands = all(stall for i, stall in enumerate(stalls) if i != yaw)
        has_stopped = stands and any(stall and stall.braked for stall in stalls)
        frozen, passing = [], False
        for i, stall in enumerate(stalls):
            if stall is None:
                continue
            excused = has_stopped or (i == yaw and stall.braked)
            is_stuck = (stall.cruising and stall.noisy) or (stall.restless and not excused)
            if stamp < self._channels[i].changed + stall.patience:
                passing |= is_stuck or (stall.cruising and all(stalls))
            elif is_stuck:
                frozen.append(i)
        if frozen:
            return self._fault('frozen', frozen, 'is frozen: it repeats {} with new stamps')
        return Dropped('frozen') if passing else None

    def _sigma(self, sample: Sample) -> list[float]:
        """Return what a sample states, or 0. A fix that nobody vouches for is good to metres."""
        unstated = [PLAIN_FIX * (self._is_gps and not most) for most in self.settings.noise_bound]
        each = zip(sample.sigma or unstated, unstated, strict=True)
        return [sigma if 0 < sigma <= NO_IDEA else otherwise for sigma, otherwise in each]

    def _fault(self, kind: str, axes: list[int], text: str) -> Dropped:
        names = ', '.join((self.settings.axes or ['its value'])[i] for i in axes)
        return Dropped(kind, f'{text.format(names)}, so it is not trusted. Check its source.')


class Channel:
    """One axis of a sensor, and when its value last changed."""

    def __init__(self, axis: int, is_angle: bool) -> None:
        self.value, self.changed = math.nan, -math.inf
        self._axis, self._is_angle = axis, is_angle
        self._changes: deque[tuple[float, float]] = deque(maxlen=KEPT)  # stamps and values
        self.due = -math.inf  # until then, a copy only stands in for a slow value's successor
        self._is_repeated = False
        self._stall: Stall | None = None

    def take(self, stamp: float, value: float, settings: Settings) -> Stall | None:
        """Take a value. If it is the last one again, and a change is due, say how that came."""
        if stamp <= self.changed:  # the sensor's clock was set back
            self._changes.clear()
        elif value == self.value:
            self._is_repeated = True
            if stamp >= self.due:
                self._stall = self._stall or self._examine(settings)
            return self._stall
        if self._stall and self._stall.braked:  # the next move is a story of its own
            self._changes.clear()
        self._changes.append((stamp, value))
        self.due = stamp + 1.5 * self._spacing() if self._is_repeated else stamp
        self.value, self.changed, self._is_repeated, self._stall = value, stamp, False, None
        return None

    def is_far(self, noise_bound: float) -> bool:
        """Return whether the value is further from 0 than three of its last steps and the noise."""
        if not abs(self.value) > 2 * noise_bound:
            return False
        last = [value for _, value in self._changes][-6:]
        distances = [self.value, *(b - a for a, b in pairwise(last))]
        leap, *steps = (abs(wrap(each) if self._is_angle else each) for each in distances)
        return leap > 3 * max(steps, default=0.0) + 2 * noise_bound

    def _spacing(self) -> float:
        stamps = [stamp for stamp, _ in self._changes][-6:]
        return median(b - a for a, b in pairwise(stamps)) if len(stamps) > 2 else 0.0

    def _examine(self, settings: Settings) -> Stall:
        if len(self._changes) < 5:
            return Stall()
        times, values = np.array(self._changes)[::-1].T  # newest first
        values = np.unwrap(values) if self._is_angle else values
        # A script is smooth in time, or from step to step if its stamps jitter.
        noise = min(_noise(times, values), _noise(np.arange(len(times)), values))
        last, before = _speeds(times, values, CLEAR * noise)
        noisy, braked = noise > ROUNDING * max(before, 1.0), last < before / 2
        spacing = self._spacing()
        could_stop = 2 * settings.derivative_bound[self._axis] * spacing**settings.order
        restless = noisy and _resolution(values, noise) < noise / 5
        patience = max(settings.timeout, 3 * spacing)
        return Stall(last > could_stop and not braked, braked, noisy, restless, patience)


def _noise(times: Floats, values: Floats) -> float:
    """Return the σ that fourth differences show, or 0 unless they alternate as in noise."""
    differences = values
    for k in range(1, 5):
        differences = k * np.diff(differences) / (times[k:] - times[:-k])
    if 3 * np.sum(differences[1:] * differences[:-1] < 0) < len(differences) - 1:
        return 0.0
    # For white noise their σ is √70 times its own, and the median of their sizes 0.67 of that.
    return float(median(abs(differences)) * median(abs(np.diff(times))) ** 4 / (0.67 * 70**0.5))


def _speeds(times: Floats, values: Floats, distance: float) -> tuple[float, float]:
    """Return the speeds over the last k steps and the 3k before, at the least k to go so far."""
    for k in range(1, (len(times) + 1) // 2):
        first = min(4 * k, len(times) - 1)
        last = abs(values[0] - values[k]) / (times[0] - times[k])
        before = abs(values[k] - values[first]) / (times[k] - times[first])
        if max(last, before) * (times[0] - times[k]) > distance:
            return last, before
    return 0.0, 0.0


def _resolution(values: Floats, noise: float) -> float:
    """Return the step of a grid that the values may lie on. Their differences lie on it too."""
    steps = np.diff(np.sort([0.0, *abs(np.diff(values, 4))]))
    return float(min(steps[steps > noise / 50], default=math.inf))
