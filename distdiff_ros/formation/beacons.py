"""Beacons: what a robot tells all in range of where it is, and what it knows of them in turn."""

import math
import struct
import zlib
from collections import deque
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from distdiff_ros.settings import Settings
from distdiff_ros.validate import LARGEST
from distdiff_ros.wire import random_name

from .barriers import Body
from .vector import ZERO, Vector

QUICKEST_S, SLOWEST_S = 0.1, 0.5  # between a robot's beacons
AHEAD = 8  # beacons that it sends in the time that it would take to reach another, and at first
MISSES = 5  # a robot that has missed so many beacons is taken to have stopped
LONGEST_DELAY_S = 0.5  # a steady lateness beyond this is another clock
# A silent robot is remembered for longer if it was at rest, since it is likely to be there still.
FORGET_S, FORGET_PARKED_S = 10.0, 60.0
PARKED_M_S = 0.05
SPOT_M = 0.1  # no two robots are closer than this
TWIN_S = 0.5  # for which a robot on our spot must be heard, lest it be our own last run
MOST_ROBOTS = 1000  # that are remembered
_LAYOUT = struct.Struct('<19d')


class Beacon(NamedTuple):
    """On the wire it is these numbers in turn, and then a checksum."""

    sender: float  # a random number that names the robot until it restarts
    sequence: float
    stamp: float
    interval: float  # the most seconds until the next beacon
    starts: float  # how often the setpoint has started at the robot
    is_under_way: float  # 1 while it closes on its goal, and so will not stay where it is
    priority: float  # its right of way: see `Detour.priority`
    position: Vector
    setpoint: Vector
    velocity: Vector
    way: Vector  # that it has yet to go within the formation, while it is under way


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
            return Body(position, setpoint + velocity * (MISSES * QUICKEST_S), ZERO)
        tail, head = position + velocity * age, setpoint + velocity * (age + self.doubt)
        gives_way = bool(beacon.is_under_way) or abs(setpoint - position) < 2 * SPOT_M
        is_under_way, priority, age = bool(beacon.is_under_way), beacon.priority, age + self.doubt
        return Body(tail, head, velocity, is_under_way, gives_way, age, priority, beacon.way)


class Beacons:
    """One robot's beacons, out and in."""

    def __init__(self, settings: Settings) -> None:
        self.time = 0.0  # the sum of the steps
        self.others: dict[float, Other] = {}
        self.twins: list[Other] = []  # those that were first heard on our own spot
        self._name, self._period = random_name(), settings.period
        self._sequence = self._starts = 0.0
        self._spot: Vector | None = None  # where this robot started, until it has left
        self._sent, self._interval, self._next_turn = -math.inf, QUICKEST_S, 0.0
        # The checksum starts from the frame, so another frame's beacons fail it too.
        self._seed = zlib.crc32(ascii((settings.team_frame, settings.origin)).encode())

    def start(self, spot: Vector) -> None:
        """Meet the others afresh, since this robot has only now learnt where it is."""
        self._spot, self._starts, self.others = spot, self._starts + 1, {}

    def step(
        self, now: float, dt: float, inbox: Sequence[tuple[Sequence[float], str]], here: Vector
    ) -> None:
        """Take in the beacons that have come, but none that is unsound, old or our own."""
        self.time += dt
        for numbers, name in inbox:
            if (beacon := self._unpack(numbers)) and beacon.sender != self._name:
                self._hear(beacon, name, now)
        if self._spot:
            self.twins = [other for other in self.others.values() if other.is_twin]
            if not self.twins and abs(here - self._spot) > SPOT_M:
                self._spot = None

    def has_proven_twin(self) -> bool:
        """Return whether another robot has been on our spot for too long to be our last run."""
        return any(twin.heard > twin.met + TWIN_S for twin in self.twins)

    def heard(self) -> int:
        """Return how many other robots' beacons are coming in."""
        return sum(not other.is_silent(self.time) for other in self.others.values())

    def announce(
        self, now: float, motion: Sequence[Vector], is_under_way: bool, priority: float
    ) -> list[float] | None:
        """Return a beacon if one is due: the sooner, the sooner this robot could reach another.

        `motion` is the beacon's position, setpoint, velocity and way.
        """
        if self.time < self._next_turn:
            return None
        self._next_turn = self.time + QUICKEST_S - self._period / 2
        self._forget(motion[0])
        room = min((other.room for other in self.others.values()), default=math.inf)
        interval = room / (AHEAD * max(abs(motion[2]), 1e-9))
        if is_under_way or self.twins or self._sequence < AHEAD:
            interval = 0.0
        interval = max(min(interval, SLOWEST_S), QUICKEST_S, self._period)
        if self._next_turn <= self._sent + min(interval, self._interval):
            return None
        self._sent, self._interval, self._sequence = self.time, interval, self._sequence + 1
        head = self._name, self._sequence, now, interval, self._starts
        numbers = [*head, float(is_under_way), priority, *chain(*motion)]
        return [*numbers, float(zlib.crc32(_LAYOUT.pack(*numbers), self._seed))]

    def _unpack(self, numbers: Sequence[float]) -> Beacon | None:
        try:
            *x, checksum = numbers
            if checksum != zlib.crc32(_LAYOUT.pack(*x), self._seed):
                return None
        except (struct.error, TypeError, ValueError, OverflowError):
            return None
        beacon = Beacon._make([*x[:7], *map(Vector, x[7::3], x[8::3], x[9::3])])
        return beacon if math.hypot(*x) <= LARGEST else None

    def _hear(self, beacon: Beacon, name: str, now: float) -> None:
        other = self.others.get(beacon.sender)
        if other and beacon.sequence <= other.beacon.sequence:
            return
        if not other or beacon.starts != other.beacon.starts:
            if len(self.others) >= MOST_ROBOTS:
                return
            is_twin = self._spot is not None and abs(beacon.position - self._spot) < SPOT_M
            other = self.others[beacon.sender] = Other(beacon, name, is_twin, self.time)
        other.hear(beacon, self.time, now)

    def _forget(self, here: Vector) -> None:
        """Drop the silent robots that were heard long ago, or on whose spot another now is."""
        silent = {other for other in self.others.values() if other.is_silent(self.time)}
        for other in silent:
            beacon = other.beacon
            if other.is_twin:
                kept = FORGET_S if other.heard > other.met + TWIN_S else 0.0
            else:
                live = (o.beacon.position for o in self.others.values() if o not in silent)
                is_replaced = any(abs(p - beacon.position) < 2 * SPOT_M for p in (here, *live))
                is_parked = abs(beacon.velocity) < PARKED_M_S
                kept = 0.0 if is_replaced else FORGET_PARKED_S if is_parked else FORGET_S
            if self.time > other.heard + kept:
                del self.others[beacon.sender]
