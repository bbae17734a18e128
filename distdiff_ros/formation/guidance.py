"""The law of the setpoint: a point that closes on the goal, as far as its barriers let it.

At each tick it wants to move as the goal does and to close on it, or with no goal to rest.
`Surroundings` bound that velocity, and the point accelerates towards what is left.
"""

import math

from distdiff_ros.maths import wrap
from distdiff_ros.methods.method import Table
from distdiff_ros.settings import Settings

from .barriers import Barrier, Detour, within
from .place import Place
from .pursuit import Pursuer, approach_speed
from .surroundings import Surroundings
from .vector import ZERO, Vector, capped

CATCH_UP = 0.2  # the share of the goal's speed at which it is closed on, if place_speed is less
PASSING = 4.0  # clearances along the track that a robot steers for, so as to get past another
BLOCKED = 0.5  # a robot that loses this share of its closing speed is blocked


class Guidance:
    """Moves the point and its yaw, and judges whether they are getting to the goal."""

    def __init__(self, settings: Settings, around: Surroundings) -> None:
        self.point, self.yaw = Pursuer(ZERO, ZERO, settings), Pursuer(0.0, 0.0, settings)
        self.has_yaw = False
        self.state = 'holding'  # or following, closing or blocked
        self.cause = ''  # while it is blocked: a barrier's, or 'speed'
        self.is_under_way, self.priority = False, 0.0  # as a beacon tells them
        self.detour = Detour()
        self._around, self._distance = around, 0.0  # to the goal
        self.change(settings)

    def change(self, settings: Settings) -> None:
        """Take other limits, or another place."""
        self._settings = settings
        bounds = dict(zip(settings.axes, settings.derivative_bound, strict=True))
        turning = bounds.pop('yaw', max(bounds.values()))
        arm = math.hypot(*settings.place[:2]) if settings.place_frame == 'heading' else 0.0
        self.point.bound, self.yaw.bound = math.hypot(*bounds.values()) + arm * turning, turning

    def step(self, place: Place | None, leader: Table | None, dt: float) -> None:
        """Move on by `dt` towards the place's goal, or with no place hold."""
        point, settings = self.point, self._settings
        barriers = self._around.barriers(point, leader, self._distance, self.priority)
        if place and place.goal:
            wanted = self._pursue(place, place.goal, barriers, dt)
            turning = self._turn(place.goal[3], dt)
        else:
            wanted, turning = within(ZERO, barriers, settings.max_speed)[0], 0.0
            self.state, self.cause, self._distance = 'holding', '', 0.0
            self.is_under_way = abs(point.velocity) > settings.place_speed / 5  # it still brakes
            self.detour.way = ZERO
            self.detour.turn(0.0, dt)
            point.lose_goal()
            self.yaw.lose_goal()
        self.detour.inherit(barriers, wanted, dt)
        self.priority = self.detour.priority(self.is_under_way)
        needed = within(point.velocity, barriers, math.inf)[0]
        point.advance(needed, wanted, settings.max_acceleration, dt)
        self.yaw.advance(self.yaw.velocity, turning, settings.max_acceleration, dt)

    def _pursue(self, place: Place, rows: Table, barriers: list[Barrier], dt: float) -> Vector:
        """Return the velocity to want, and judge how the point is getting on."""
        settings, around, detour = self._settings, self._around, self.detour
        goal, beyond = around.reachable(rows)
        escort, closing = self._approach(place, goal, dt)
        free = capped(escort + closing, settings.max_speed)
        wanted, barrier = within(free, barriers, settings.max_speed)
        if barrier and barrier.is_claimed:
            aside = barrier.aside(escort) * settings.place_speed
            wanted = within(wanted + aside, barriers, settings.max_speed)[0]

        near = around.leash_at_rest() / 2
        is_there = self._distance < near
        self.is_under_way = place.is_changing or not is_there
        self.cause = 'wall' if beyond > near else 'speed' * (abs(goal[1]) > settings.max_speed)
        if barrier and self.is_under_way:
            lost = min((free - wanted) @ closing / (closing @ closing + 1e-3), 1.0)
            is_taken = not place.is_changing and around.is_taken(goal[0], self.priority)
            must_wait = is_taken or barrier.is_claimed
            detour.learn(0.0 if must_wait else lost, escort, free, wanted, barrier, dt)
            if lost > BLOCKED or detour.angle > 1:
                self.cause = barrier.cause
            self.is_under_way = self.cause != 'leash'
        else:
            detour.turn(0.0, dt)
        if is_there and not self.is_under_way:
            detour.waited = 0.0
        self.state = 'blocked' if self.cause else 'following' if is_there else 'closing'
        return wanted

    def _approach(self, place: Place, goal: list[Vector], dt: float) -> tuple[Vector, Vector]:
        """Return the velocity that keeps up with the formation, and the one within it.

        The second closes on the goal and follows its change of place. Only that is turned aside.
        """
        settings, point = self._settings, self.point
        error, escort = point.error(goal, dt), point.escort(goal, dt)
        self._distance = abs(error)
        passing = PASSING * settings.clearance if self.detour.waited else 0.0
        if way := place.way(complex(point.position.x, point.position.y), passing):  # on the track
            along, length = Vector(way[0].real, way[0].imag), way[1]
            error = along * length + Vector(z=error.z)
            escort = along * math.hypot(escort.x, escort.y) + Vector(z=escort.z)
        if self.cause == 'leash' and error.z > self._around.leash_at_rest():  # a drone lifts first
            error = capped(Vector(error.x, error.y), error.z / 2) + Vector(z=error.z)
        length = abs(error)
        speed = approach_speed(length, settings.max_acceleration, dt)
        speed = min(speed, max(settings.place_speed, CATCH_UP * abs(goal[1])))
        glide, rest = place.gliding()
        closing = error * (speed / (length or 1.0)) + glide
        return escort - glide, self.detour.turned(closing, error + rest)

    def _turn(self, goal: list[float], dt: float) -> float:
        """Return the yaw rate to want. The yaw waits at the robot's while that does not follow."""
        yaw, settings, own = self.yaw, self._settings, self._around.robot.yaw
        if not self.has_yaw:
            yaw.position, self.has_yaw = goal[0], True
        if self.cause == 'leash' and not math.isnan(own):
            goal = [own, 0.0, 0.0]
        closing = approach_speed(wrap(yaw.error(goal, dt)), settings.max_acceleration, dt)
        return yaw.escort(goal, dt) + capped(closing, 2 * settings.place_speed)
