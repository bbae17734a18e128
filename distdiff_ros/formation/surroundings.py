"""What bounds a setpoint's velocity: the other robots, the leader, its own robot and the walls."""

import math
from collections.abc import Iterator

from distdiff_ros.methods.method import Table
from distdiff_ros.settings import Settings

from .barriers import DOWNWASH, URGENT, Barrier, Body, claim
from .beacons import Beacons
from .lane import Lane
from .pursuit import Pursuer, approach_speed
from .robot import Robot
from .vector import Vector

MARGIN = 1.05  # clearances that a robot at its goal keeps from one that moves with it
MANOEUVRING = 0.25  # and what it adds otherwise, for the vehicles' own errors
CREEPING = 0.6  # the share of that which one adds that is off its goal, but slow
LEVEL = 0.45  # the z of a barrier's normal, below which a body is beside and not above
HEADWAY_S = 1.0  # of its speed towards us, that is added for one that does not give way
STALE_S = 0.2  # the least age that a beacon counts for, so that each new one is no jolt
SPARE_S = 0.15  # a barrier that the point cannot accelerate to in this time, or a tick, is left out
LEASH_M, LEASH_S = 0.25, 1.0  # the setpoint may lead its robot by this, and by so much travel
SAG_M = 0.1  # a vehicle that holds its height is no further from it
LOOK_S = 0.3  # the longest that a robot is left out of account, for being far
AXES = Vector(1.0), Vector(0.0, 1.0), Vector(0.0, 0.0, 1.0)


class Surroundings:
    """One robot's barriers, and the walls that its goal must be within."""

    def __init__(self, settings: Settings, robot: Robot, beacons: Beacons) -> None:
        self.settings, self.robot, self._beacons = settings, robot, beacons
        self._distance = 0.0  # from the setpoint to its goal
        self._next_look = self._leader_look = 0.0  # before which nothing, or no leader, is near
        self._floor = self._height = self._spare = 0.0
        self._leader: tuple[Body, float] | None = None  # with what height counts for
        self._lane = Lane()

    def start(self) -> None:
        """Take the floor and the height from where the robot is."""
        self._height = z = self.robot.position.z
        self._floor = z if self.settings.origin else min(z, 0.0)

    def leash_at_rest(self) -> float:
        """Return how far the setpoint may be from a robot that stands still."""
        return max(LEASH_M, self.settings.clearance / 4) + 2 * self.robot.scatter

    def leash(self) -> float:
        """Return how far the setpoint may be from the robot now."""
        return self.leash_at_rest() + LEASH_S * abs(self.robot.velocity)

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
        self, point: Pursuer[Vector], leader: Table | None, distance: float, priority: float
    ) -> list[Barrier]:
        """Return the barriers that may bind at this tick.

        `distance` is the point's from its goal, and `priority` its own right of way.
        """
        self._distance, time, settings = distance, self._beacons.time, self.settings
        if time < self._next_look:
            return []
        self._spare = (settings.max_acceleration + point.extra) * max(SPARE_S, 2 * settings.period)
        self._follow_height(point.position.z)
        found: list[Barrier] = []
        if not leader:
            self._leader, self._leader_look = None, 0.0
            self._leave_lane(point, found)
        elif time >= self._leader_look:
            self._leader = self._leader_body(leader)
            if self._leader:
                self._lane.see(time, self._leader[0])
                _, self._leader_look = self._keep_clear(point, *self._leader, 0.0, found)
        for other in self._beacons.others.values():
            if time >= other.next_look and not other.is_twin:
                body, height = other.body(time), DOWNWASH * settings.has_height
                claimed = claim(body.priority) if body.priority > priority else 0.0
                other.room, other.next_look = self._keep_clear(point, body, height, claimed, found)
        found += *self._of_leash(point), *self._of_walls(point)
        self._next_look = time if found else time + SPARE_S / 4
        return found

    def is_taken(self, goal: Vector, priority: float) -> bool:
        """Return whether something is on the goal, and is not about to leave it to us."""
        height = DOWNWASH * self.settings.has_height
        bodies = [self._leader] if self._leader else []
        for other in self._beacons.others.values():
            body = other.body(self._beacons.time)
            if not body.is_under_way or claim(body.priority) > claim(priority):
                bodies.append((body, height))
        keep = MARGIN * self.settings.clearance
        return any(body.distance(goal, height)[0] < keep for body, height in bodies)

    def _follow_height(self, z: float) -> None:
        """Follow a robot that has gone lower, or to another height, other than by its setpoint."""
        actual, sag = self.robot.position.z, SAG_M + 2 * self.robot.scatter
        if not self.robot.is_blind:
            if actual < z - sag:
                self._floor = min(self._floor, actual)
            if abs(actual - self._height) > sag:
                self._height = actual

    def _leader_body(self, leader: Table) -> tuple[Body, float] | None:
        axes, (x, y, z, *_) = self.settings.axes, (*self.settings.place, 0.0)
        height = DOWNWASH * ('z' in axes)
        if math.hypot(x, y, z * height) < self.settings.clearance:  # it is meant to be this near
            return None
        rows = (leader[axes.index(axis)] if axis in axes else (0.0, 0.0) for axis in 'xyz')
        there, velocity, *_ = map(Vector, *rows)
        return Body(there, there, velocity, priority=URGENT), height

    def _leave_lane(self, point: Pursuer[Vector], to: list[Barrier]) -> None:
        """Add the barriers of a lost leader's lane, unless it passes above or below."""
        clearance, height = self.settings.clearance, DOWNWASH * ('z' in self.settings.axes)
        lane = self._lane.beside(point.position, self._beacons.time, clearance)
        if lane and abs(lane.tail.z - point.position.z) * height < clearance:
            self._keep_clear(point, lane, 0.0, MANOEUVRING, to)  # more, since it is a forecast

    def _keep_clear(
        self, point: Pursuer[Vector], body: Body, height: float, claimed: float, to: list[Barrier]
    ) -> tuple[float, float]:
        """Add a body's barriers if it is near. Return the room to it, and when to look again."""
        settings, robot = self.settings, self.robot
        braking, period, clearance = settings.max_acceleration, settings.period, settings.clearance
        # The robot keeps clear as well as its setpoint, since it may lag, slip or be stuck.
        ends = [body.distance(point.position, height)]
        if not robot.is_blind:
            ends.append(body.distance(robot.position, height))
        speed = abs(point.velocity - body.velocity)
        haste = max(speed / settings.place_speed, min(self._distance / (clearance or 1), CREEPING))
        keep = clearance * (MARGIN + MANOEUVRING * min(haste, 1.0) + claimed)
        keep += min(abs(robot.position - point.position), MANOEUVRING * clearance)
        if not body.gives_way:  # a vehicle may have to turn before it can get out of the way
            keep += min(HEADWAY_S * max(ends[0][1] @ body.velocity, 0.0), self._distance / 2)
        room = min(ends[0][0], ends[-1][0]) - keep
        slowing = braking / 2 * max(body.age, STALE_S) if body.is_under_way else 0.0
        spare = approach_speed(room, braking, period) - speed - slowing - self._spare
        if spare > 0:  # it can be left until both could have used that up, with some in hand
            return room, self._beacons.time + min(spare / (3 * (braking + point.extra)), LOOK_S)

        for distance, gradient in ends:
            normal = gradient * (scale := 1 / abs(gradient))
            allowed = approach_speed((distance - keep) * scale, braking, period)
            coming = normal @ body.velocity
            if coming < 0:  # it draws away, but may have slowed since
                coming = min(coming + slowing, 0.0)
            elif body.gives_way:  # each takes half of the room. If each fled, the two would swing
                coming = min(coming, abs(allowed) / 2)
            least = coming - allowed
            if abs(normal.z) < LEVEL:  # it steps aside, and neither dives nor climbs
                scale = 1 / math.hypot(normal.x, normal.y)
                least = (least - normal.z * point.velocity.z) * scale
                normal = Vector(normal.x * scale, normal.y * scale)
            to.append(Barrier(normal, least, 'robot', body, claimed > 0))
        return room, 0.0

    def _of_leash(self, point: Pursuer[Vector]) -> Iterator[Barrier]:
        robot, settings = self.robot, self.settings
        back = robot.position - point.position
        if not robot.is_blind and (length := abs(back)) > LEASH_M / 10:
            room, normal = self.leash() - length, back * (1 / length)
            if robot.is_repeating:  # the pose may be frozen, so it stops the point but never drags
                room = max(room, 0.0)
            braking = settings.max_acceleration + point.extra
            allowed = approach_speed(room, braking, settings.period)
            if allowed < abs(point.velocity - robot.velocity) + self._spare:
                yield Barrier(normal, normal @ robot.velocity - allowed, 'leash')

    def _of_walls(self, point: Pursuer[Vector]) -> Iterator[Barrier]:
        """Yield the walls. A point that is beyond one goes no further, and its goal is within."""
        settings, position, speed = self.settings, tuple(point.position), abs(point.velocity)
        for axis, side, wall in self._walls():
            room = max(side * (position[axis] - wall), 0.0)
            allowed = approach_speed(room, settings.max_acceleration, settings.period)
            if allowed < speed + self._spare:
                yield Barrier(AXES[axis] * side, -allowed, 'wall')

    def _walls(self) -> list[tuple[int, float, float]]:
        """Return each wall's axis, the sign of the side that is within it, and where it is."""
        fence, has_height = self.settings.fence, self.settings.has_height
        if not fence:
            return [(2, 1.0, self._floor)] if has_height else []
        walls = fence if has_height else fence[:4]
        return [(k // 2, (-1.0) ** k, wall) for k, wall in enumerate(walls)]
