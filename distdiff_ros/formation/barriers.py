"""Giving way: the velocities that keep a robot clear of others, and how it gets round them.

Each robot, the leader and each wall is a control barrier (Ames et al., IEEE TAC 2017): a half-space
of the velocities that use up the room to it no faster than braking allows. Barriers alone can end
in a deadlock, so a robot that is blocked turns aside, and in time asks the others for more room.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .vector import ZERO, Vector, capped

DOWNWASH = 0.5  # what a metre of height counts for in a distance
TOLERATED = 0.25  # the share of its closing speed that a robot loses before it turns aside
TURN_RATE, MOST_TURN = 4.0, 2.0  # rad/s if it loses all of it, and radians
STALLED, REVERSE_S = 0.3, 1.5  # if it gets on at under this share for so long, it changes sides
ROUNDING_S = 3.0  # for which it tries to get round, before it asks for room
PRESSING_S, PRESSING_TURN = 5.0, 0.5  # it then presses on so, and by turns tries both again
URGENT, URGENT_S = 1e6, 1.0  # the leader's right of way, and how long one that flees it keeps that
BRISK_M_S = 0.2  # from this speed on, a robot's course is plain enough to step off it
BEHIND = 0.1  # the cosine, from the way to the goal, of a barrier that is no reason to turn aside
HEAD_ON = 0.25  # the sine of the widest angle at which two robots meet head-on
UNDECIDED = 0.3  # radians that a robot may have turned, and still take the other side
HALVINGS = 1 / 2, 1 / 4, 1 / 8, 1 / 16  # by which the greatest share of a flight is found
CLAIM_RATE, MOST_CLAIM = 0.3, 0.6  # in clearances a second, and in clearances


class Body(NamedTuple):
    """A robot or the leader. It is somewhere on the line from `tail` to `head`."""

    tail: Vector
    head: Vector
    velocity: Vector
    is_under_way: bool = False  # it closes on its goal, so it will not stay, and turns aside too
    gives_way: bool = False  # it sends beacons, and follows its setpoint
    age: float = 0.0  # of what is known of it
    priority: float = 0.0  # its right of way: see `Detour.priority`
    way: Vector = ZERO  # see `Detour.way`

    def distance(self, point: Vector, height: float) -> tuple[float, Vector]:
        """Return a point's distance, and its gradient. A metre of height counts for `height`."""
        tail, head = self.tail, self.head
        x, y, z = point.x - tail.x, point.y - tail.y, (point.z - tail.z) * height
        dx, dy, dz = head.x - tail.x, head.y - tail.y, (head.z - tail.z) * height
        if (along := x * dx + y * dy + z * dz) > 0:
            share = along / max(dx * dx + dy * dy + dz * dz, along)
            x, y, z = x - share * dx, y - share * dy, z - share * dz
        if (distance := math.hypot(x, y, z)) < 1e-9:
            return 0.0, Vector(1.0)
        return distance, Vector(x / distance, y / distance, z * height / distance)


class Barrier(NamedTuple):
    """The velocities v with normal·v ≥ least."""

    normal: Vector
    least: float
    cause: str  # 'robot', 'leash' or 'wall'
    body: Body | None = None
    is_claimed: bool = False  # that robot has the right of way, and asks for room

    def aside(self, formation: Vector) -> Vector:
        """Return the way off the body's course, against a `formation` that has this velocity.

        It is 1 long straight ahead of the body, and less to its side or if it is slow.
        """
        course = (
            capped((self.body.velocity - formation) * (1 / BRISK_M_S), 1.0) if self.body else ZERO
        )
        left = Vector(-course.y, course.x)
        return left * math.copysign(max(course @ self.normal, 0.0), left @ self.normal)


def within(
    velocity: Vector, barriers: Sequence[Barrier], top_speed: float
) -> tuple[Vector, Barrier | None]:
    """Return the nearest velocity that keeps the barriers, and the one that this is furthest past.

    Where they cannot all be kept, it flees only as fast as it can without running into something.
    Rest runs into nothing, so there is always an answer, and slowing down never spoils it.
    """
    if not barriers:
        return velocity, None
    worst = max(barriers, key=lambda each: each.least - each.normal @ velocity)
    if worst.least <= worst.normal @ velocity:
        return velocity, None
    kept = _fleeing(velocity, barriers, 1.0)
    if kept is None:
        kept, share = _fleeing(velocity, barriers, 0.0), 0.0
        for step in HALVINGS:
            if faster := _fleeing(velocity, barriers, share + step):
                kept, share = faster, share + step
    # The way out of a narrow wedge is fast, but it is no reason to race.
    fastest = abs(velocity) + 2 * max(0.0, *(barrier.least for barrier in barriers))
    return capped(kept or ZERO, min(fastest, top_speed)), worst


def _fleeing(velocity: Vector, barriers: Sequence[Barrier], share: float) -> Vector | None:
    """Return the nearest velocity that flees at this share of the speeds that the barriers ask."""
    return _nearest(velocity, [(b.normal, min(b.least, share * b.least)) for b in barriers])


def _nearest(point: Vector, spaces: Sequence[tuple[Vector, float]]) -> Vector | None:
    """Return the nearest point v with n·v ≥ least for each (n, least), or None if there is none.

    If the best so far is outside the next half-space, the new best is on that one's plane, where
    the problem has one dimension less (Seidel, 1991).
    """
    best: Vector | None = point
    for k, (normal, least) in enumerate(spaces):
        if best and normal @ best < least - 1e-9:
            if (square := normal @ normal) < 1e-12:
                return None
            shares = [(n, bound, n @ normal / square) for n, bound in spaces[:k]]
            on_plane = [(n - normal * share, bound - least * share) for n, bound, share in shares]
            best = _nearest(point + normal * ((least - normal @ point) / square), on_plane)
    return best


def claim(priority: float) -> float:
    """Return the room that a robot with this right of way asks for, in clearances."""
    return min(max(priority - ROUNDING_S, 0.0) * CLAIM_RATE, MOST_CLAIM)


def _nearer_side(approach: Vector, push: Vector) -> float:
    """Return -1 if a push is clearly to the left of an approach, and otherwise 1 for the right."""
    leftwards = approach.x * push.y - approach.y * push.x
    return -1.0 if leftwards > HEAD_ON * abs(approach) * abs(push) else 1.0


class Detour:
    """A robot that is blocked turns aside, ever further until it gets round.

    It takes the nearer side. Two that are under way judge that by the difference of their ways, so
    they agree. If they meet head-on, both turn right.
    """

    def __init__(self) -> None:
        self.angle = self.waited = 0.0
        self.way = ZERO  # metres that the robot has yet to go, within the formation
        self._side = 1.0  # to the right
        self._direct = ZERO  # the velocity of closing, before it is turned
        self._stalled = self._inherited = self._fleeing_s = 0.0
        self._away = Vector(1.0)  # from what blocks it, for a robot that climbs or sinks

    def priority(self, is_under_way: bool) -> float:
        """Return the robot's right of way: the seconds that it has waited, unless it flees."""
        return self._inherited if self._fleeing_s > 0 else self.waited * is_under_way

    def inherit(self, barriers: Sequence[Barrier], velocity: Vector, dt: float) -> None:
        """Take on the urgency of the leader, or of one that flees it, if `velocity` is too slow.

        The leader gives way to nobody, so those in the way of the escape must, three robots deep.
        """
        self._fleeing_s -= dt
        for normal, least, _, body, _ in barriers:
            if body and body.priority > URGENT / 5 and least > max(normal @ velocity + 0.01, 0.0):
                self._inherited, self._fleeing_s = body.priority / 2, URGENT_S

    def turned(self, closing: Vector, way: Vector) -> Vector:
        """Return the velocity of closing on the goal, turned aside. `way` is all that is left."""
        self._direct, self.way = closing, way
        if not self.angle:
            return closing
        level = Vector(closing.y, -closing.x) * self._side
        aside = level if abs(level) > abs(closing.z) else self._away + Vector(1e-3)
        sideways = abs(self._direct) * math.sin(self.angle) / abs(aside)
        return closing * math.cos(self.angle) + aside * sideways

    def learn(
        self, lost: float, escort: Vector, free: Vector, kept: Vector, barrier: Barrier, dt: float
    ) -> None:
        """Turn further or back, by the share of the closing speed that a barrier took.

        `free` is the velocity that was wanted, and `kept` what the barriers left of it. At `escort`
        the robot would keep its distance from the goal.
        """
        if body := barrier.body:
            if self.angle <= UNDECIDED:
                if body.is_under_way:
                    self._side = _nearer_side(self.way - body.way, barrier.normal)
                else:  # where several stand together, their joint push shows the way round them all
                    self._side = _nearer_side(free - body.velocity, kept - free)
                self._away = Vector(barrier.normal.x, barrier.normal.y)
            is_stalled = self.angle > PRESSING_TURN and self._is_slow(body, escort, kept)
            self._stalled = self._stalled + dt if is_stalled else max(self._stalled - dt, 0.0)
            if self._stalled > REVERSE_S:
                self._side, self._away, self._stalled = -self._side, self._away * -1.0, 0.0
        is_pressing = self.waited % (ROUNDING_S + PRESSING_S) > ROUNDING_S
        most = PRESSING_TURN if is_pressing and body and body.gives_way else MOST_TURN
        is_behind = barrier.normal @ self._direct > BEHIND * abs(self._direct)
        is_in_the_way = not is_behind and (body or (self.angle and barrier.cause == 'wall'))
        self.turn(lost if is_in_the_way else 0.0, dt, most)

    def turn(self, lost: float, dt: float, most: float = MOST_TURN) -> None:
        """Turn further while more than is tolerated is lost, and otherwise back."""
        self.angle = min(max(self.angle + TURN_RATE * (lost - TOLERATED) * dt, 0.0), most)
        self.waited = max(self.waited + (dt if self.angle else -dt), 0.0)

    def _is_slow(self, body: Body, escort: Vector, kept: Vector) -> bool:
        """Return whether the robot hardly gets on round a body."""
        speed = abs(self._direct)
        if body.priority == URGENT:  # a leader that turns can keep a robot at its bow at any speed
            return (kept - escort) @ self._direct < STALLED / 2 * speed**2
        return abs(kept - body.velocity) < STALLED * speed
