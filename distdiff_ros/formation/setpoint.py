"""The setpoint: the safe way from the robot to its goal. It has no ROS, and serves every method.

It is a point with a velocity, which starts at the robot. At each tick it wants to move as the goal
does and to close on it, or with no goal to rest. `Surroundings` bound that velocity, and the point
accelerates towards what is left.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from distdiff_ros.diagnosis import Problems
from distdiff_ros.maths import wrap
from distdiff_ros.methods.method import Table
from distdiff_ros.settings import Settings

from .barriers import Barrier, Detour, within
from .beacons import QUICKEST_S, SLOWEST_S, SPOT_M, TWIN_S, Beacon, Beacons
from .place import Place
from .pursuit import Pursuer, approach_speed
from .robot import Robot
from .surroundings import Surroundings
from .vector import ZERO, Vector, capped

CATCH_UP = 0.2  # the share of the goal's speed at which it is closed on, if place_speed is less
BLOCKED = 0.5  # a robot that loses this share of its closing speed is blocked
LASTING_S = 3.0  # after which being kept from the goal gets a warning
BEACONS_AHEAD = 8.0  # that a robot sends in the time that it would take to reach another
CAUSES = {
    'robot': 'another robot or the leader is in its way, or on its place. Check the places and '
    'clearance. After a restart, give the robot its present place again.',
    'leash': 'the robot does not follow it. Engage its controller, or check pose_topic.',
    'wall': 'the goal is beyond the fence or under the floor. Move the place, or set `fence`.',
    'speed': 'the goal moves faster than max_speed. Slow the leader, or raise max_speed.',
}


class Setpoint:
    """One robot's setpoint, and its beacons."""

    def __init__(self, settings: Settings) -> None:
        self.rows: Table | None = None  # [x, y, z, yaw][derivative]
        self.state = 'none'  # or following, closing, holding or blocked
        self.beacon: list[float] | None = None  # to send after this step
        self.robot, self.beacons = Robot(settings), Beacons(settings)
        self._around = Surroundings(settings, self.robot, self.beacons)
        self._time = 0.0  # the sum of the steps, so that a clock that is set changes nothing
        self._inbox: list[tuple[Sequence[float], str]] = []
        self._point, self._yaw = Pursuer(ZERO, ZERO, settings, 0), Pursuer(0.0, 0.0, settings, 0)
        self._has_yaw = False
        self._fits, self._was_sure = 0, False  # the robot's, when it was last located afresh
        self._starts = 0.0  # how often the point has started at the robot
        self._spot: Vector | None = None  # where that was, until the robot has left
        self._detour = Detour()
        self._cause, self._blocked_s = '', 0.0
        self._sent, self._interval, self._next_turn = -math.inf, QUICKEST_S, 0.0
        self.change(settings)

    def change(self, settings: Settings) -> None:
        """Take other limits, or another place."""
        self._settings = self._around.settings = settings
        self.robot.settings = settings
        bounds = dict(zip(settings.axes, settings.derivative_bound, strict=True))
        turning = bounds.pop('yaw', max(bounds.values()))
        arm = 0.0 if settings.place_frame == 'world' else math.hypot(*settings.place[:2])
        self._point.bound, self._yaw.bound = math.hypot(*bounds.values()) + arm * turning, turning

    def receive_beacon(self, numbers: Sequence[float], sender: str) -> None:
        """Keep a beacon for the next step."""
        self._inbox.append((numbers, sender))

    def step(self, now: float, dt: float, place: Place, leader: Table | None) -> None:
        """Move on by `dt` towards the place's goal. `leader` is its estimate, if it is tracked."""
        self._time += dt
        robot, inbox, self._inbox, self.beacon = self.robot, self._inbox, [], None
        robot.step(self._time, now)
        if not robot.last:
            return
        if robot.fits != self._fits:
            self._start()
        for numbers, sender in inbox:
            self.beacons.hear(numbers, sender, self._spot, self._time, now)
        twins = self.beacons.twins() if self._spot else []
        if any(twin.heard > twin.met + TWIN_S for twin in twins):
            self.rows, self.state = None, 'none'
            self._point.position, self._point.velocity = robot.position, robot.velocity
        else:
            is_ready = robot.is_sure and not (robot.is_blind or twins)
            self._move(place if is_ready and place.goal else None, leader, dt)
        if self._spot and not twins and abs(robot.position - self._spot) > SPOT_M:
            self._spot = None
        if self._time >= self._next_turn:
            self._announce(now)

    def heard(self) -> int:
        """Return how many other robots' beacons are coming in."""
        return sum(not other.is_silent(self._time) for other in self.beacons.others.values())

    def problems(self) -> Problems:
        """Say why there is no setpoint, or what has long kept it from its goal."""
        found, settings = {}, self._settings
        if problem := self.robot.problem():
            found['', 'pose'] = problem
        elif not self.rows:
            names = ', '.join(twin.name or 'another robot' for twin in self.beacons.twins())
            found['', 'setpoint'] = (
                f"no setpoint: this robot and {names} began on one spot of '{settings.frame_id}', "
                f"so each probably calls its own frame '{settings.frame_id}'. Give pose_topic in a "
                'frame that the team shares, or name each frame apart and join them by tf.'
            )
        elif self._blocked_s > LASTING_S:
            found['', 'setpoint'] = f'the setpoint is kept from its goal: {CAUSES[self._cause]}'
        return found

    def _start(self) -> None:
        """Start at the robot. When it is located afresh, only if that leaves the point far off."""
        robot, point, around = self.robot, self._point, self._around
        is_first, self._fits = not self._fits, robot.fits
        reach = 2 * around.leash() if self._was_sure else around.leash_at_rest()
        is_far = is_first or abs(robot.position - point.position) > reach
        if is_far or not self._was_sure:
            around.start()
            if is_far or abs(robot.velocity - point.velocity) > self._settings.place_speed:
                point.velocity = robot.velocity
        self._was_sure = robot.is_sure
        if is_far and robot.last:
            point.position = self._spot = robot.position
            self._starts += 1
            self.beacons.others.clear()
            if not math.isnan(yaw := robot.last.yaw):
                self._yaw.position += wrap(yaw - self._yaw.position)
                self._has_yaw = True

    def _move(self, place: Place | None, leader: Table | None, dt: float) -> None:
        """Move the point and its yaw. `place` has a goal, or is None."""
        point, yaw, goal = self._point, self._yaw, place.goal if place else None
        if not (self.robot.is_sure or self.robot.is_blind):  # it coasts until the first poses agree
            point.position, self.state = point.position + point.velocity * dt, 'holding'
        elif dt > 0:
            barriers = self._around.barriers(point, leader, self._detour.waited, self._time)
            wanted = self._pursue(place, barriers, dt) if place else self._hold(barriers, dt)
            needed, _ = within(point.velocity, barriers, math.inf)
            point.advance(needed, wanted, self._settings.max_acceleration, dt)
            self._turn(goal[3] if goal else None, dt)
        size = self._settings.order + 1
        self.rows = [
            *map(list, zip(point.position, point.velocity, point.acceleration, strict=True)),
            [yaw.position, yaw.velocity, yaw.acceleration],
        ]
        for k, row in enumerate(self.rows):  # derivatives above the acceleration are the goal's
            row += goal[k][3:] if goal and self.state == 'following' else [0.0] * (size - 3)
            del row[size:]

    def _hold(self, barriers: Sequence[Barrier], dt: float) -> Vector:
        self._point.lose_goal()
        self._detour.turn(0.0, dt)
        self.state, self._cause, self._blocked_s, self._around.distance = 'holding', '', 0.0, 0.0
        self._around.is_under_way = False
        return within(ZERO, barriers, self._settings.max_speed)[0]

    def _pursue(self, place: Place, barriers: Sequence[Barrier], dt: float) -> Vector:
        """Return the velocity to want, and judge whether the point is getting to its goal."""
        assert place.goal
        settings, point, around, detour = self._settings, self._point, self._around, self._detour
        goal, beyond = around.reachable(place.goal)
        error, escort = point.error(goal, dt), point.escort(goal, dt)
        around.distance = distance = abs(error)
        is_there = distance < around.leash_at_rest() / 2
        if way := place.way(complex(point.position.x, point.position.y)):
            along, speed = way[0], math.hypot(escort.x, escort.y)
            error = Vector(along.real * way[1], along.imag * way[1], error.z)
            escort = Vector(along.real * speed, along.imag * speed, escort.z)
        fastest = max(settings.place_speed, CATCH_UP * abs(goal[1]))
        speed = min(fastest, approach_speed(abs(error), settings.max_acceleration, dt))
        closing = detour.turned(error * (speed / (abs(error) or 1.0)))
        free = capped(escort + closing, settings.max_speed)
        wanted, barrier = within(free, barriers, settings.max_speed)

        lost = 0.0 if is_there or not barrier else min((free - wanted) @ closing / speed**2, 1.0)
        is_taken = (
            lost > 0
            and not place.is_changing
            and around.is_taken(goal[0], detour.waited, self._time)
        )
        if barrier and not is_taken:
            detour.learn(lost, free, wanted, barrier, dt)
        else:
            detour.turn(0.0, dt)
        if barrier and (lost > BLOCKED or detour.angle > 1):
            cause = barrier.cause
        elif beyond > around.leash_at_rest() / 2:
            cause = 'wall'
        else:
            cause = 'speed' if abs(goal[1]) > settings.max_speed else ''
        self.state = 'blocked' if cause else 'following' if is_there else 'closing'
        self._blocked_s = min(self._blocked_s + dt, 2 * LASTING_S) if cause else 0.0
        self._cause = cause
        around.is_under_way = not (
            (is_there and not place.is_changing) or is_taken or cause == 'leash'
        )
        return wanted

    def _turn(self, goal: list[float] | None, dt: float) -> None:
        """Close on the goal's yaw, or wait at the robot's while that does not follow."""
        yaw, settings, last = self._yaw, self._settings, self.robot.last
        if goal is None:
            yaw.lose_goal()
            wanted = 0.0
        else:
            if not self._has_yaw:
                yaw.position, self._has_yaw = goal[0], True
            if self._cause == 'leash' and last and not math.isnan(last.yaw):
                goal = [last.yaw, 0.0, 0.0]
            closing = approach_speed(wrap(yaw.error(goal, dt)), settings.max_acceleration, dt)
            wanted = yaw.escort(goal, dt) + capped(closing, 2 * settings.place_speed)
        yaw.advance(yaw.velocity, wanted, settings.max_acceleration, dt)

    def _announce(self, now: float) -> None:
        """Send a beacon if one is due: the sooner, the sooner this robot could reach another."""
        robot, point, beacons = self.robot, self._point, self.beacons
        self._next_turn = self._time + QUICKEST_S - self._settings.period / 2
        beacons.forget(robot.position, self._time)
        velocity = point.velocity if robot.is_blind else robot.velocity
        room = min((other.room for other in beacons.others.values()), default=math.inf)
        interval = room / (BEACONS_AHEAD * max(abs(velocity), abs(point.velocity), 1e-9))
        if self._around.is_under_way or (self._spot and beacons.sequence < 10):
            interval = 0.0
        interval = max(min(interval, SLOWEST_S), QUICKEST_S, self._settings.period)
        if robot.is_sure and self._next_turn > self._sent + min(interval, self._interval):
            self._sent, self._interval = self._time, interval
            beacons.sequence += 1
            self.beacon = beacons.pack(
                Beacon(
                    beacons.name,
                    beacons.sequence,
                    now,
                    interval,
                    self._starts,
                    float(self._around.is_under_way),
                    self._detour.waited,
                    robot.position,
                    point.position,
                    velocity,
                )
            )
