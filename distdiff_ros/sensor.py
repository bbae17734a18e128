"""Which of a sensor's samples are measurements: not those that are blank, frozen or mixed."""

import math
from collections import deque
from itertools import pairwise
from operator import sub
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
MIXED = (
    'alternates between two tracks, as if two vehicles sent under one name, so neither is '
    'trusted. Give each its own topic. If it is one coarse sensor, declare that in noise_bound.'
)


class Dropped(NamedTuple):
    """Why a sample is not to be used. It counts as silence."""

    kind: str
    text: str = ''  # to follow the topic's name. Empty while it is too brief for a warning


class Stall(NamedTuple):
    """How an axis came to repeat its value to the last digit."""

    moving: bool = False  # it had not slowed
    braked: bool = False
    too_fast: bool = False  # to stop within a step, by its bound
    noisy: bool = False  # so it is no script or simulation
    stuck: bool = False  # its noise or its speed would have taken it many steps of its resolution
    patience: float = 0.0  # seconds for which a stall may be a passing one


class Sensor:
    """Checks one stream of samples. It needs no estimate, so every method can use it."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._channels = [Channel(axis, axis == settings.yaw) for axis in range(settings.width)]
        self._never_known = set(range(settings.width))  # axes whose σ is a mere placeholder
        self._count, self._is_mixed = 0, False
        self._is_gps = LEADER_TYPES[settings.leader_type].geodetic
        if self._is_gps and 'z' in settings.axes:  # so that even a first altitude of 0 is a leap
            self._channels[settings.axes.index('z')].value = settings.origin[2]

    def change(self, settings: Settings) -> None:
        """Take other bounds."""
        self.settings = settings

    def check(self, sample: Sample) -> Sample | Dropped:
        """Return a new, finite sample with a finite σ or none, or the reason to drop it."""
        if sample.sigma or self._never_known:
            unknown = {i for i, sigma in enumerate(sample.sigma or ()) if sigma > NO_IDEA}
            self._never_known &= unknown
            if lost := sorted(unknown - self._never_known):
                return self._fault('lost', lost, 'says that it no longer knows {}')
        settings, channels = self.settings, self._channels
        values = self._as_sent(sample.values) if self._is_gps else sample.values
        if 0 in values and (
            blank := [i for i, x in enumerate(values) if x == 0 and channels[i].is_far(settings)]
        ):
            return self._fault('zeros', blank, 'sends zeros for {}, as if it saw nothing')
        is_odd = False
        for channel in channels:
            if stall := channel.take(sample.stamp, values, settings):
                is_odd |= stall.stuck or stall.too_fast
        if is_odd and (frozen := self._frozen(sample.stamp)):
            return frozen
        self._count += 1
        if self._count % (KEPT // 3) == 0:
            self._is_mixed = any(channel.alternates(settings) for channel in channels)
        if self._is_mixed:
            return Dropped('mixed', MIXED)
        return self._with_sigma(sample) if sample.sigma or self._is_gps else sample

    def _as_sent(self, values: list[float]) -> list[float]:
        """Give a fix its altitude for z, since the earth's curve hides one that is 0 or stuck."""
        axes = self.settings.axes
        if 'z' not in axes:
            return values
        given = dict(zip(axes, values, strict=True))
        altitude = geodesy.to_fix([given.get(name, 0.0) for name in 'xyz'], self.settings.origin)[2]
        return list((given | {'z': round(altitude, 5)}).values())

    def _frozen(self, stamp: float) -> Dropped | None:
        """Tell a sensor that has frozen from a leader that has stopped.

        A noisy sensor does not repeat itself, unless its noise ends with the motion, as that of
        wheel odometry does. Then the whole position stands still, and the braking was seen. A
        simulated leader has no noise and may stop dead, which is believed once it has lasted.
        """
        stalls = [channel.stall for channel in self._channels]
        found = {i: stall for i, stall in enumerate(stalls) if stall}
        stands = all(stall for i, stall in enumerate(stalls) if i != self.settings.yaw)
        moving = any(stall.moving and stall.stuck for stall in found.values())
        has_stopped = stands and not moving and any(stall.braked for stall in found.values())
        frozen, passing, ended = [], False, max(channel.changed for channel in self._channels)
        for i, stall in found.items():
            changed = self._channels[i].changed
            is_dead = stall.too_fast and all(stalls) and changed == ended
            is_frozen = (is_dead and stall.noisy) or (stall.stuck and not has_stopped)
            if stamp < changed + stall.patience:
                passing |= is_dead or is_frozen
            elif is_frozen:
                frozen.append(i)
        if frozen:
            return self._fault('frozen', frozen, 'is frozen: it repeats {} with new stamps')
        return Dropped('frozen') if passing else None

    def _with_sigma(self, sample: Sample) -> Sample:
        """Give a sample the σ it states, or 0. A fix that nobody vouches for is good to metres."""
        sigma, noise_bound = [], self.settings.noise_bound
        for i, stated in enumerate(sample.sigma or [0.0] * len(noise_bound)):
            unstated = PLAIN_FIX if self._is_gps and not noise_bound[i] else 0.0
            sigma.append(stated if 0 < stated <= NO_IDEA else unstated)
        return Sample(sample.stamp, sample.values, sample.velocity, sigma)

    def _fault(self, kind: str, axes: list[int], text: str) -> Dropped:
        names = ', '.join((self.settings.axes or ['its value'])[i] for i in axes)
        return Dropped(kind, f'{text.format(names)}, so it is not trusted. Check its source.')


class Channel:
    """One axis of a sensor, and when its value last changed."""

    def __init__(self, axis: int, is_angle: bool) -> None:
        self.value, self.changed = math.nan, -math.inf
        self.due = -math.inf  # until then, a copy only stands in for a slow value's successor
        self.stall: Stall | None = None
        self._axis, self._is_angle = axis, is_angle
        self._repeated = -math.inf  # the stamp of the last copy
        self._stamps: deque[float] = deque(maxlen=KEPT)  # of the last changes
        self._values: deque[float] = deque(maxlen=KEPT)

    def take(self, stamp: float, values: list[float], settings: Settings) -> Stall | None:
        """Take a sample. If it repeats this axis's value when a change is due, say how."""
        value, stall = values[self._axis], self.stall
        if stamp <= self.changed:  # the sensor's clock was set back
            self._repeated = -math.inf
        elif value == self.value:
            self._repeated = stamp
            if not stall and stamp >= self.due:
                self.stall = self._examine(settings)
            return self.stall
        has_rested = stall and stall.braked and stamp > self.changed + stall.patience
        if has_rested or stamp <= self.changed:  # the next move is judged by itself
            self._stamps.clear()
            self._values.clear()
        self._stamps.append(stamp)
        self._values.append(value)
        self.due = stamp + 1.5 * self._spacing() if self._repeated > self.changed else stamp
        self.value, self.changed, self.stall = value, stamp, None
        return None

    def is_far(self, settings: Settings) -> bool:
        """Return whether 0 is further than three of the last steps explain."""
        if not (self.value and abs(self.value) > (near := self._near(settings))):
            return False
        distances = [self.value, *_steps(self._values, 6)]
        leap, *steps = (abs(wrap(each) if self._is_angle else each) for each in distances)
        return leap > 3 * median(steps or [0.0]) + near

    def alternates(self, settings: Settings) -> bool:
        """Return whether the value leaps to and fro between two tracks, by the same distance.

        Noise and outliers leap by any distance, and a coarse sensor stalls between its leaps.
        """
        count, near = 2 * KEPT // 3, self._near(settings)
        rises = _steps(self._values, count)
        if self._is_angle or len(rises) < 6 or max(rises) - min(rises) < near:
            return False
        gaps = _steps(self._stamps, count)
        speed = sum(rises) / sum(gaps)
        steps = [rise - speed * gap for rise, gap in zip(rises, gaps, strict=True)]
        largest, mistimed = max(map(abs, steps)), settings.period + sum(gaps) / len(gaps)
        if largest < near + 2 * abs(speed) * mistimed:
            return False
        leaps = [step for step in steps if abs(step) > largest / 4]
        has_stalled = self._repeated > self._stamps[-len(gaps) - 1]
        is_coarse = has_stalled and len(set(list(self._values)[-count:])) < len(leaps) / 2
        return (
            len(leaps) >= 6
            and not is_coarse
            and all(abs(a + b) < abs(b) / 3 for a, b in pairwise(leaps))
        )

    def _near(self, settings: Settings) -> float:
        """Return a leap that the declared noise and a brief jolt explain."""
        reach = (settings.timeout / 3) ** (settings.order + 1)
        return settings.derivative_bound[self._axis] * reach + 2 * settings.noise_bound[self._axis]

    def _spacing(self) -> float:
        return median(_steps(self._stamps, 6)) if len(self._stamps) > 2 else 0.0

    def _examine(self, settings: Settings) -> Stall:
        if len(self._stamps) < 5:
            return Stall()
        times, values = np.array([self._stamps, self._values])[:, ::-1]  # newest first
        values = np.unwrap(values) if self._is_angle else values
        noise, spacing = _noise(times, values), self._spacing()
        if self.due == self.changed:  # a script whose stamps jitter is smooth from step to step
            noise = min(noise, _noise(np.arange(len(times), dtype=float), values))
        last, before = _speeds(times, values, CLEAR * noise)
        moving, braked = last > 0.75 * before, last < 0.5 * before
        could_stop = 2 * settings.derivative_bound[self._axis] * spacing**settings.order
        too_fast, noisy = not braked and last > could_stop, noise > ROUNDING * max(before, 1.0)
        stuck = noisy and max(noise, too_fast * last * spacing) > 5 * _resolution(values, noise)
        return Stall(moving, braked, too_fast, noisy, stuck, max(settings.timeout, 3 * spacing))


def _steps(numbers: deque[float], count: int) -> list[float]:
    """Return the differences between the last so many numbers."""
    last = list(numbers)[-count:]
    return list(map(sub, last[1:], last))


def _noise(times: Floats, values: Floats) -> float:
    """Return the σ that fourth differences show, or 0 unless they alternate as in noise."""
    differences = values
    for k in range(1, 5):
        differences = k * np.diff(differences) / (times[k:] - times[:-k])
    if 3 * np.sum(differences[1:] * differences[:-1] < 0) < len(differences) - 1:
        return 0.0
    # For white noise their σ is √70 times its own, and the median of their sizes 0.67 of that.
    noise = median(abs(differences)) * median(abs(np.diff(times))) ** 4 / (0.67 * 70**0.5)
    return min(noise, 2 * median(abs(np.diff(values))))  # or else it is a few jumps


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
