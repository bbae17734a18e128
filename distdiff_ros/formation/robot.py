"""Where the robot itself is: its own poses, less those that are wild, blank or frozen."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from distdiff_ros.settings import Settings
from distdiff_ros.validate import LARGEST

from .vector import ZERO, Vector, capped

FIT = 5  # poses that start a track. Their medians outvote one that is wild
DOUBT_S = 1.0  # for which poses must agree on a leap, before the robot is believed to be there
HARDEST_M_S2 = 10.0  # no robot brakes or turns harder
GATE_M, GATE_SCATTERS = 0.3, 5.0  # how far a pose may be from where the robot could have got
PATIENCE_INTERVALS = 2.5  # so one pose may be missed
OTHER_CLOCK_S = 3600.0  # a stamp that is older, or from the future, is on another clock
PULL_M = 0.05  # with clean poses, one that is further off than this pulls the filter no harder
QUICKEST_S = 0.05  # the filter's time constant, with clean poses


class Seen(NamedTuple):
    """One pose. Its yaw is NaN if the sensor has none."""

    time: float
    position: Vector
    yaw: float


class Robot:
    """An alpha-beta filter behind a gate. Poses outside the gate may start a new track."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._newest: tuple[Vector, float, float | None] | None = None  # with its yaw and stamp
        self._stamp: float | None = None  # of the pose before that
        self.fits = 0  # how often the robot was located afresh
        self.is_sure = False  # enough poses have come to outvote a wild one
        self.position = self.velocity = ZERO  # at the last step. While blind, as last known
        self.scatter = 0.0  # metres by which a pose usually misses the line through the last two
        self.is_blind = True
        self.is_repeating = False  # the newest pose is the one before it, to the last digit
        self.last: Seen | None = None  # the newest pose that is believed
        self.fault = ''  # what was wrong with the newest pose
        self._filtered = self._rate = ZERO  # position and velocity at the time of `last`
        self._slope = ZERO  # from the pose before `last`
        self._heard = -math.inf  # when a pose last showed that the sensor is alive
        self._intervals: deque[float] = deque(maxlen=FIT)  # between poses that differ
        self._interval = 0.0  # their median
        self._strays: deque[Seen] = deque(maxlen=FIT)  # poses in a row that no track explains
        self._strayed = 0.0  # when the first of those came

    def receive(self, pose: Sequence[float], stamp: float | None) -> None:
        """Keep x, y, z and yaw for the next step, unless a number that is needed is not finite."""
        x, y, z, yaw = pose
        if math.isnan(z) and not self.settings.has_height:
            z = self.position.z
        if math.hypot(x, y, z, stamp or 0.0) <= LARGEST and not abs(yaw) > LARGEST:
            self._newest = Vector(x, y, z), yaw, stamp
        else:
            self.fault = 'is not finite'

    def step(self, time: float, now: float) -> None:
        """Take the newest pose, and move on to `time`. The same moment is `now` on the stamps."""
        patience = max(self.settings.timeout, PATIENCE_INTERVALS * self._interval)
        if self._newest:
            (position, yaw, stamp), self._newest = self._newest, None
            age = now - stamp if stamp and 0 < now - stamp < OTHER_CLOCK_S else 0.0
            if age > patience:
                self.fault = f'is {age:.2f} s late'
            elif not stamp or stamp != self._stamp:
                self._take(Seen(time - age, position, yaw))
                self._heard += age * (self._heard == time - age)  # a steady delay is no silence
            self._stamp = stamp
        if self.last:
            self.is_blind, age = time - self._heard > patience, time - self.last.time
            is_resting = self.is_repeating and self._heard - self.last.time > 1.5 * self._interval
            if self.is_blind or is_resting:
                self.position, self.velocity = self.last.position, ZERO
            else:
                self.position, self.velocity = self._filtered + self._rate * age, self._rate

    def point(self) -> complex | None:
        """Return the position as x + iy, if it is known."""
        is_known = self.is_sure and not self.is_blind
        return complex(self.position.x, self.position.y) if is_known else None

    def problem(self) -> str:
        """Say why the robot does not know where it is, if it does not."""
        if not self.is_blind:
            return ''
        outcome = 'the setpoint holds' if self.last else 'no setpoint'
        fault = self.fault or ('has stopped' if self.last else 'has not come')
        fix = 'Check pose_topic and pose_type, or set `pose_topic: none` and read the goal.'
        if 'late' in fault:
            fix = "Raise `timeout`, or if the sensor's clock is behind, set `use_stamps: false`."
        return f"{outcome}: the robot's own pose {fault}. {fix}"

    def _take(self, seen: Seen) -> None:
        last = self.last
        if not (last and self.is_sure):
            return self._start(seen)
        if (dt := seen.time - last.time) <= 0:
            return None
        step, speed = seen.position - last.position, abs(self._slope)
        if not (abs(step) or abs(seen.yaw - last.yaw) > 0):
            return self._repeat(seen, speed)
        # A silence does not widen the gate, since the first pose after it may be wild too.
        recent = min(dt, PATIENCE_INTERVALS * self._interval)
        slack = GATE_SCATTERS * self.scatter + HARDEST_M_S2 * recent**2 / 2
        gate, miss = GATE_M + slack + speed * dt, abs(step - self._slope * dt)
        leaps = zip(seen.position, step, strict=True)
        if any(x == 0 and abs(leap) > GATE_M + slack for x, leap in leaps):
            self.fault = 'is blank'
        elif miss > gate:
            self._stray(seen, gate)
        else:
            self._filter(seen.position, dt, PULL_M + slack + speed * dt if dt == recent else gate)
            self.scatter += 0.1 * (min(miss, GATE_M + 2 * self.scatter) - self.scatter)
            self._time([dt])
            self._slope = step * (1 / dt)
            self._believe(seen)
        return None

    def _repeat(self, seen: Seen, speed: float) -> None:
        """Take a pose that comes again for a robot at rest, if it could have stopped so soon."""
        self.is_repeating = True
        if speed <= HARDEST_M_S2 * self._interval:
            self._heard = seen.time
        else:
            self.fault = 'is frozen'

    def _time(self, intervals: Iterable[float]) -> None:
        self._intervals.extend(intervals)
        self._interval = median(self._intervals or [0.0])

    def _filter(self, position: Vector, dt: float, most: float) -> None:
        """Correct the track, with critical damping, and the more gently the noisier the poses."""
        keep = math.exp(-dt / max(QUICKEST_S, math.sqrt(self.scatter / HARDEST_M_S2)))
        predicted = self._filtered + self._rate * dt
        innovation = capped(position - predicted, most)
        self._filtered = predicted + innovation * (1 - keep**2)
        self._rate += innovation * ((1 - keep) ** 2 / dt)

    def _believe(self, seen: Seen) -> None:
        self.last, self._heard, self.is_repeating, self.fault = seen, seen.time, False, ''
        self._strays.clear()

    def _start(self, seen: Seen) -> None:
        """Go by the medians of the first poses, until there are enough for a track."""
        poses = self._strays
        if poses and seen.time <= poses[-1].time:
            return
        poses.append(seen)
        if len(poses) % 2:
            self._adopt([*poses])
        self._heard = seen.time
        if len(poses) == FIT or (len(poses) == 3 and seen.time > poses[0].time + DOUBT_S):
            self.is_sure = True
            poses.clear()

    def _stray(self, seen: Seen, gate: float) -> None:
        """Start a new track from poses that are off the old one, once they have long agreed."""
        assert self.last
        poses, self.fault = self._strays, 'has leapt'
        if not poses:
            self._strayed = seen.time
        elif not abs(seen.position - poses[-1].position) and not self.is_repeating:
            return  # a sensor that is stuck on a wild value
        poses.append(seen)
        waited = seen.time - self._strayed
        was_blank = not abs(self.last.position)  # a sensor that had yet to find the robot
        is_proven = len(poses) == FIT and (waited >= DOUBT_S or was_blank)
        if is_proven and _fit(poses)[2] < gate * (1 + waited):
            self._adopt([*poses])
            self._strays.clear()

    def _adopt(self, poses: Sequence[Seen]) -> None:
        self._filtered, self._rate, self.scatter = _fit(poses)
        self._slope, time = self._rate, poses[-1].time
        self._time(b.time - a.time for a, b in pairwise(poses))
        nearest = min(reversed(poses), key=lambda seen: abs(seen.position - self._filtered))
        self.last, self._heard = Seen(time, self._filtered, nearest.yaw), time
        self.is_repeating, self.fault, self.fits = False, '', self.fits + 1


def _fit(poses: Sequence[Seen]) -> tuple[Vector, Vector, float]:
    """Return the position at the last of these poses, their velocity, and their scatter."""

    def middle(vectors: Sequence[Vector]) -> Vector:
        return Vector(*map(median, zip(*vectors, strict=True)))

    slopes = [(b.position - a.position) * (1 / (b.time - a.time)) for a, b in pairwise(poses)]
    velocity, span = middle([ZERO, *slopes]), poses[-1].time - poses[0].time
    scatter = median([abs(slope - velocity) for slope in slopes] or [0.0]) * span / len(poses)
    if abs(velocity) * span < 2 * scatter:  # that may be noise alone
        velocity = ZERO
    position = middle([seen.position + velocity * (poses[-1].time - seen.time) for seen in poses])
    misses = [abs(s.position + velocity * (poses[-1].time - s.time) - position) for s in poses]
    return position, velocity, 2 * median(misses)
