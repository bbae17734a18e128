"""Beacons: what a robot tells all in range of where it is, and what it knows of them in turn."""

from __future__ import annotations

import math
import os
import struct
import zlib
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from distdiff_ros.settings import Settings
from distdiff_ros.validate import LARGEST

from .barriers import Body
from .vector import ZERO, Vector

QUICKEST_S, SLOWEST_S = 0.1, 0.5  # between a robot's beacons
MISSES = 5  # a robot that has missed so many beacons is taken to have stopped
LONGEST_DELAY_S = 0.5  # a steady lateness beyond this is another clock
# A silent robot is remembered for longer if it was at rest, since it is likely to be there still.
FORGET_S, FORGET_PARKED_S = 10.0, 60.0
PARKED_M_S = 0.05
SPOT_M = 0.1  # no two robots are closer than this
TWIN_S = 0.5  # for which a robot on our spot must be heard, lest it be our own last run
MOST_ROBOTS = 1000  # that are remembered
_LAYOUT = struct.Struct('<16d')


class Beacon(NamedTuple):
    """On the wire it is these numbers in turn, and then a checksum."""

    sender: float  # a random number that names the robot until it restarts
    sequence: float
    stamp: float
    interval: float  # the most seconds until the next beacon
    starts: float  # how often the setpoint has started at the robot
    is_under_way: float  # 1 while it closes on its goal, and so will not stay where it is
    waited: float  # seconds for which it has been blocked, which give it the right of way
    position: Vector
    setpoint: Vector
    velocity: Vector


class Other:
    """Another robot, by its newest beacon."""

    def __init__(self, beacon: Beacon, name: str, is_twin: bool, time: float) -> None:
        self.beacon, self.name, self.heard = beacon, name, time
        self.is_twin, self.met = is_twin, time  # a twin was first heard on our own spot
        self.delay = self.doubt = 0.0  # how late its beacon is, and how much later it may be
        self.room = math.inf  # metres that were left between us, when we last looked
        self.next_look = -math.inf  # it cannot be in the way before then
        self._lateness: deque[float] = deque(maxlen=20)

    def hear(self, beacon: Beacon, time: float, now: float) -> None:
        """Take a newer beacon. The least lateness may be a delay, or the offset of its clock."""
        self._lateness.append(lateness := now - beacon.stamp)
        least = min(self._lateness)
        self.beacon, self.heard, self.delay = beacon, time, lateness - least
        self.doubt = least if 0 < least < LONGEST_DELAY_S else 0.0

    def is_silent(self, time: float) -> bool:
        """Return whether it has missed so many beacons that it has presumably stopped."""
        return time - self.heard + self.delay > MISSES * self.beacon.interval

    def body(self, time: float) -> Body:
        """Return where it is: between its pose and its setpoint, both carried on to `time`."""
        beacon, age = self.beacon, time - self.heard + self.delay
        position, setpoint, velocity = beacon.position, beacon.setpoint, beacon.velocity
        if self.is_silent(time):
            return Body(position, setpoint + velocity * (MISSES * QUICKEST_S), ZERO, False)
        tail, head = position + velocity * age, setpoint + velocity * (age + self.doubt)
        return Body(tail, head, velocity, bool(beacon.is_under_way))


class Beacons:
    """One robot's beacons, out and in. `time` is the setpoint's own, which never steps."""

    def __init__(self, settings: Settings) -> None:
        self.name, self.sequence = float(int.from_bytes(os.urandom(5), 'big')), 0.0
        self.others: dict[float, Other] = {}
        # The checksum starts from the frame, so another frame's beacons fail it too.
        self._seed = zlib.crc32(ascii((settings.team_frame, settings.origin)).encode())

    def pack(self, beacon: Beacon) -> list[float]:
        """Return a beacon as numbers."""
        numbers = [*beacon[:7], *beacon.position, *beacon.setpoint, *beacon.velocity]
        return [*numbers, float(zlib.crc32(_LAYOUT.pack(*numbers), self._seed))]

    def hear(
        self, numbers: Sequence[float], name: str, here: Vector | None, time: float, now: float
    ) -> None:
        """Take in a beacon, unless it is unsound, old or our own. `here` is our starting spot."""
        beacon = self._unpack(numbers)
        if not beacon or beacon.sender == self.name:
            return
        other = self.others.get(beacon.sender)
        if other and beacon.sequence <= other.beacon.sequence:
            return
        if not other or beacon.starts != other.beacon.starts:
            if len(self.others) >= MOST_ROBOTS:
                return
            is_twin = here is not None and abs(beacon.position - here) < SPOT_M
            other = self.others[beacon.sender] = Other(beacon, name, is_twin, time)
        other.hear(beacon, time, now)

    def twins(self) -> list[Other]:
        """Return the robots that were first heard on our own spot."""
        return [other for other in self.others.values() if other.is_twin]

    def forget(self, here: Vector, time: float) -> None:
        """Drop the silent robots that were heard long ago, or on whose spot another now is."""
        silent = [other for other in self.others.values() if other.is_silent(time)]
        if not silent:
            return
        taken = [here, *(o.beacon.position for o in self.others.values() if o not in silent)]
        for other in silent:
            beacon = other.beacon
            kept = FORGET_PARKED_S if abs(beacon.velocity) < PARKED_M_S else FORGET_S
            is_replaced = any(abs(point - beacon.position) < 2 * SPOT_M for point in taken)
            if other.is_twin or is_replaced or time > other.heard + kept:
                del self.others[beacon.sender]

    def _unpack(self, numbers: Sequence[float]) -> Beacon | None:
        try:
            *x, checksum = numbers
            if checksum != zlib.crc32(_LAYOUT.pack(*x), self._seed) or math.hypot(*x) > LARGEST:
                return None
        except (struct.error, TypeError, ValueError, OverflowError):
            return None
        return Beacon._make([*x[:7], Vector(*x[7:10]), Vector(*x[10:13]), Vector(*x[13:])])
