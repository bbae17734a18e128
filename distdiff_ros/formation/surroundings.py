"""What bounds a setpoint's velocity: the other robots, the leader, its own robot and the walls."""

from __future__ import annotations

import math
from collections.abc import Iterator

from distdiff_ros.methods.method import Table
from distdiff_ros.settings import Settings

from .barriers import DOWNWASH, Barrier, apart, claim
from .beacons import Beacons, Other
from .pursuit import Pursuer, approach_speed
from .robot import Robot
from .vector import Vector

# What is kept, in clearances, by a robot at its goal and by one that is a clearance or more from
# it. The rest is for the vehicle's own error, which is largest while it manoeuvres.
MARGIN_THERE, MARGIN_UNDER_WAY = 1.05, 1.3
LEASH_M, LEASH_S = 0.25, 1.0  # the setpoint may lead its robot by this, and by so much travel
SAG_M = 0.1  # a vehicle that holds its height is no further from it
LOOK_S = 0.3  # the longest that a robot is left out of account, for being far
AXES = Vector(1.0), Vector(0.0, 1.0), Vector(0.0, 0.0, 1.0)


class Surroundings:
    """One robot's barriers, and the walls that its goal must be within."""

    def __init__(self, settings: Settings, robot: Robot, beacons: Beacons) -> None:
        self.settings, self._robot, self._beacons = settings, robot, beacons
        self.distance = 0.0  # from the setpoint to its goal
        self.is_under_way = False
        self._floor = self._height = 0.0
        self._leader: tuple[Vector, float] | None = None  # where it is, and what height counts for

    def start(self) -> None:
        """Take the floor and the height from where the robot is."""
        self._height = z = self._robot.position.z
        self._floor = z if self.settings.origin else min(z, 0.0)

    def leash_at_rest(self) -> float:
        """Return how far the setpoint may be from a robot that stands still."""
        return max(LEASH_M, self.settings.clearance / 4) + 2 * self._robot.scatter

    def leash(self) -> float:
        """Return how far the setpoint may be from the robot now."""
        return self.leash_at_rest() + LEASH_S * abs(self._robot.velocity)

    def reachable(self, goal: Table) -> tuple[list[Vector], float]:
        """Return the goal's motion within the walls, and how far beyond them it is."""
        rows, beyond = goal[:3], 0.0
        rest = [0.0] * (len(rows[0]) - 1)
        if not self.settings.has_height:
            rows[2] = [self._height, *rest]
        for axis, side, wall in self._walls():
            if (over := side * (wall - rows[axis][0])) > 0:
                rows[axis], beyond = [wall, *rest], max(beyond, over)
        return list(map(Vector, *rows)), beyond

    def barriers(
        self, point: Pursuer[Vector], leader: Table | None, waited: float, time: float
    ) -> list[Barrier]:
        """Return the barriers that may bind at this tick, with those that must hold last."""
        self._follow_height(point.position.z)
        settings, found = self.settings, []
        clearance = settings.clearance
        keep = MARGIN_THERE * clearance
        keep += (MARGIN_UNDER_WAY - MARGIN_THERE) * min(self.distance, clearance)
        for other in self._beacons.others.values():
            if time >= other.next_look and not other.is_twin:
                found += self._of_robot(point, other, keep, waited, time)
        found += self._of_leader(point, leader, keep)
        found.sort(key=lambda barrier: barrier.least)
        return [*found, *self._of_leash(point), *self._of_walls(point)]

    def is_taken(self, goal: Vector, waited: float, time: float) -> bool:
        """Return whether something is on the goal, and is not about to leave it to us."""
        settings = self.settings
        height = DOWNWASH * settings.has_height
        spots = [self._leader] if self._leader else []
        for other in self._beacons.others.values():
            beacon = other.beacon
            if not beacon.is_under_way or claim(beacon.waited) > claim(waited):
                spots.append((other.extent(time)[0], height))
        keep = MARGIN_THERE * settings.clearance
        return any(apart(goal, spot, spot, height)[0] < keep for spot, height in spots)

    def _follow_height(self, z: float) -> None:
        """Follow a robot that has gone lower, or to another height, other than by its setpoint."""
        actual, sag = self._robot.position.z, SAG_M + 2 * self._robot.scatter
        if not self._robot.is_blind:
            if actual < z - sag:
                self._floor = min(self._floor, actual)
            if abs(actual - self._height) > sag:
                self._height = actual

    def _of_robot(
        self, point: Pursuer[Vector], other: Other, keep: float, waited: float, time: float
    ) -> list[Barrier]:
        settings, beacon = self.settings, other.beacon
        tail, head, velocity = other.extent(time)
        is_moving_on = bool(beacon.is_under_way) and not other.is_silent(time)
        if is_moving_on and beacon.waited > waited and (claimed := claim(beacon.waited)):
            keep = (MARGIN_UNDER_WAY + claimed) * settings.clearance
        height = DOWNWASH * settings.has_height
        other.room, spare, barriers = self._clear_of(point, tail, head, velocity, height, keep)
        # It can be left until both could have used up the spare speed, with some in hand.
        other.next_look = time + min(
            spare / (3 * (settings.max_acceleration + point.extra)), LOOK_S
        )
        return [Barrier(normal, least, 'robot', not is_moving_on) for normal, least in barriers]

    def _of_leader(
        self, point: Pursuer[Vector], leader: Table | None, keep: float
    ) -> list[Barrier]:
        settings, self._leader = self.settings, None
        axes, (x, y, z, *_) = settings.axes, (*settings.place, 0.0)
        height = DOWNWASH * ('z' in axes)
        if not leader or math.hypot(x, y, z * height) < settings.clearance:
            return []
        rows = (leader[axes.index(axis)] if axis in axes else (0.0, 0.0) for axis in 'xyz')
        there, velocity, *_ = map(Vector, *rows)
        self._leader = there, height
        barriers = self._clear_of(point, there, there, velocity, height, keep)[2]
        return [Barrier(normal, least, 'robot') for normal, least in barriers]

    def _clear_of(
        self,
        point: Pursuer[Vector],
        tail: Vector,
        head: Vector,
        velocity: Vector,
        height: float,
        keep: float,
    ) -> tuple[float, float, list[tuple[Vector, float]]]:
        """Return the room to a moving line, the speed to spare, and the half-spaces that keep it.

        Both the setpoint and the robot keep clear, since the robot may lag or be stuck.
        """
        settings, robot = self.settings, self._robot
        braking, period = settings.max_acceleration, settings.period
        distance, gradient = apart(point.position, tail, head, height)
        ends = [(distance, gradient)]
        if not robot.is_blind:
            ends.append(apart(robot.position, tail, head, height))
        room = min(distance, ends[-1][0]) - keep
        spare = approach_speed(room, braking, period) - abs(point.velocity - velocity)
        spaces = []
        if spare < settings.place_speed:
            for distance, gradient in ends:
                scale = 1 / abs(gradient)
                allowed = approach_speed((distance - keep) * scale, braking, period)
                spaces.append((gradient * scale, gradient @ velocity * scale - allowed))
        return room, spare - settings.place_speed, spaces

    def _of_leash(self, point: Pursuer[Vector]) -> Iterator[Barrier]:
        robot, settings = self._robot, self.settings
        back = robot.position - point.position
        if not robot.is_blind and (length := abs(back)) > LEASH_M / 10:
            room, normal = self.leash() - length, back * (1 / length)
            if robot.is_repeating:  # the pose may be frozen, so it stops the point but never drags
                room = max(room, 0.0)
            braking = settings.max_acceleration + point.extra
            allowed = approach_speed(room, braking, settings.period)
            yield Barrier(normal, normal @ robot.velocity - allowed, 'leash')

    def _of_walls(self, point: Pursuer[Vector]) -> Iterator[Barrier]:
        """Yield the walls. A point that is beyond one goes no further, and its goal is within."""
        settings, position = self.settings, tuple(point.position)
        for axis, side, wall in self._walls():
            room = max(side * (position[axis] - wall), 0.0)
            allowed = approach_speed(room, settings.max_acceleration, settings.period)
            yield Barrier(AXES[axis] * side, -allowed, 'wall')

    def _walls(self) -> list[tuple[int, float, float]]:
        """Return each wall's axis, the sign of the side that is within it, and where it is."""
        fence, has_height = self.settings.fence, self.settings.has_height
        if not fence:
            return [(2, 1.0, self._floor)] if has_height else []
        return [
            (k // 2, (-1.0) ** k, wall) for k, wall in enumerate(fence[: 6 if has_height else 4])
        ]
