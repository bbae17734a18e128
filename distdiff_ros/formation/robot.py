"""Where the robot itself is: its own poses, less those that are wild, blank or frozen."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from distdiff_ros.clock import OTHER_CLOCK
from distdiff_ros.settings import Settings
from distdiff_ros.validate import LARGEST

from .vector import ZERO, Vector, capped

FIT = 5  # poses that start a track. Their medians outvote one that is wild
DOUBT_S = 1.0  # for which poses must agree on a leap, before the robot is believed to be there
HARDEST_M_S2 = 10.0  # no robot brakes or turns harder
GATE_M, GATE_SCATTERS = 0.3, 5.0  # how far a pose may be from where the robot could have got
PATIENCE_INTERVALS = 2.5  # so one pose may be missed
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
        self._last = Seen(-math.inf, ZERO, math.nan)  # the newest pose that is believed
        self._fault = 'has not come'  # what was wrong with the newest pose
        self._setpoint = ZERO
        self._time = 0.0  # the sum of the steps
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
            self._fault = 'is not finite'

    @property
    def yaw(self) -> float:
        """The robot's, or NaN if its sensor has none."""
        return self._last.yaw

    def step(self, now: float, dt: float, setpoint: Vector) -> None:
        """Move on by `dt`, to `now` on the stamps' clock, and take the newest pose."""
        self._time, self._setpoint = self._time + dt, setpoint
        patience = max(self.settings.timeout, PATIENCE_INTERVALS * self._interval)
        if self._newest:
            (position, yaw, stamp), self._newest = self._newest, None
            age = now - stamp if stamp and 0 < now - stamp < OTHER_CLOCK else 0.0
            if age > patience:
                self._fault = f'is {age:.2f} s late'
            elif self._time - age > self._last.time and (not stamp or stamp != self._stamp):
                take = self._take if self.is_sure else self._start
                take(Seen(self._time - age, position, yaw))
            self._stamp = stamp
        self.is_blind, age = self._time - self._heard > patience, self._time - self._last.time
        if self.is_blind or (self.is_repeating and age > 2 * self._interval):
            self.position, self.velocity = self._last.position, ZERO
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
        outcome, fault = 'the setpoint holds' if self.fits else 'no setpoint', self._fault
        fix = 'Check pose_topic and pose_type, or set `pose_topic: none` and read the goal.'
        if 'late' in fault:
            fix = "Raise `timeout`, or if the sensor's clock is behind, set `use_stamps: false`."
        return f"{outcome}: the robot's own pose {fault}. {fix}"

    def _take(self, seen: Seen) -> None:
        dt, step = seen.time - self._last.time, seen.position - self._last.position
        speed = abs(self._slope)
        # A silence does not widen the gate, since the first pose after it may be wild too.
        recent = min(dt, PATIENCE_INTERVALS * self._interval)
        slack = GATE_SCATTERS * self.scatter + HARDEST_M_S2 * recent**2 / 2
        gate, miss = GATE_M + slack + speed * dt, abs(step - self._slope * dt)
        leaps = zip(seen.position, step, strict=True) if abs(step) > GATE_M else ()
        if not (abs(step) or abs(seen.yaw - self.yaw) > 0):
            self.is_repeating, self._fault = True, 'is frozen'
            # It is at rest if it could have stopped so soon, or has long been where it was sent.
            is_there = dt > DOUBT_S and abs(seen.position - self._setpoint) < 2 * PULL_M
            if is_there or speed <= HARDEST_M_S2 * self._intervals[-1]:
                self._hear()
        elif any(x == 0 and abs(leap) > GATE_M + slack for x, leap in leaps):
            self._fault = 'is blank'
        elif miss > gate:
            self._stray(seen, gate)
        else:
            self._filter(seen.position, dt, PULL_M + slack + speed * dt if dt == recent else gate)
            self.scatter += 0.1 * (min(miss, GATE_M + 2 * self.scatter) - self.scatter)
            self._believe(seen, step * (1 / dt), [dt])
            self._strays.clear()

    def _filter(self, position: Vector, dt: float, most: float) -> None:
        """Correct the track, with critical damping, and the more gently the noisier the poses."""
        keep = math.exp(-dt / max(QUICKEST_S, math.sqrt(self.scatter / HARDEST_M_S2)))
        predicted = self._filtered + self._rate * dt
        innovation = capped(position - predicted, most)
        self._filtered = predicted + innovation * (1 - keep**2)
        self._rate += innovation * ((1 - keep) ** 2 / dt)

    def _hear(self) -> None:
        self._heard, self._fault = self._time, 'has stopped'  # which is so if no other pose comes

    def _believe(self, seen: Seen, slope: Vector, intervals: Iterable[float]) -> None:
        self._last, self._slope, self.is_repeating = seen, slope, False
        self._intervals.extend(intervals)
        self._interval = median(self._intervals or [0.0])
        self._hear()

    def _start(self, seen: Seen) -> None:
        """Go by the medians of the first poses, until there are enough for a track."""
        poses = self._strays
        if poses and seen.time <= poses[-1].time:
            return
        poses.append(seen)
        self._hear()
        if len(poses) % 2:
            self._adopt([*poses])
        if len(poses) == FIT or (len(poses) == 3 and seen.time > poses[0].time + DOUBT_S):
            self.is_sure = True
            poses.clear()

    def _stray(self, seen: Seen, gate: float) -> None:
        """Start a new track from poses that are off the old one, once they have long agreed."""
        poses, self._fault = self._strays, 'has leapt'
        if not poses:
            self._strayed = seen.time
        elif seen.time <= poses[-1].time:
            return
        elif not abs(seen.position - poses[-1].position) and not self.is_repeating:
            return  # a sensor that is stuck on a wild value
        poses.append(seen)
        waited = seen.time - self._strayed
        was_blank = not abs(self._last.position)  # a sensor that had yet to find the robot
        is_proven = len(poses) == FIT and (waited >= DOUBT_S or was_blank)
        if is_proven and _fit(poses)[2] < gate * (1 + waited):
            self._adopt([*poses])
            self._strays.clear()

    def _adopt(self, poses: Sequence[Seen]) -> None:
        self._filtered, self._rate, self.scatter = _fit(poses)
        nearest = min(reversed(poses), key=lambda seen: abs(seen.position - self._filtered))
        intervals = (b.time - a.time for a, b in pairwise(poses))
        self._believe(Seen(poses[-1].time, self._filtered, nearest.yaw), self._rate, intervals)
        self.fits += 1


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
