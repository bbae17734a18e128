"""The setpoint: the safe way from the robot to its goal. It has no ROS, and serves every method.

`Robot` knows where the robot is, and `Beacons` where the others are. `Guidance` is the law.
"""

import math
from collections.abc import Sequence

from distdiff_ros.diagnosis import Problems
from distdiff_ros.maths import wrap
from distdiff_ros.methods.method import Table
from distdiff_ros.settings import Settings

from .beacons import Beacons
from .guidance import Guidance
from .place import Place
from .robot import Robot
from .surroundings import Surroundings

FOLLOWING_M = 0.12  # a robot that is this near its setpoint follows it
LASTING_S = 3.0  # after which being kept from the goal gets a warning
CAUSES = {
    'robot': 'another robot or the leader is in its way, or on its place. Check the places and '
    'clearance. After a restart, give the robot its present place again.',
    'leash': 'the robot does not follow it. Engage its controller, or check pose_topic.',
    'wall': 'the goal is beyond the fence or under the floor. Move the place, or set `fence`.',
    'speed': 'the goal moves faster than max_speed. Slow the leader, or raise max_speed.',
}


class Setpoint:
    """One robot's setpoint. Its time is the sum of its steps, so setting a clock does no harm."""

    def __init__(self, settings: Settings) -> None:
        self.rows: Table | None = None  # [x, y, z, yaw][derivative]
        self.beacon: list[float] | None = None  # to send after this step
        self.robot, self.beacons = Robot(settings), Beacons(settings)
        self.inbox: list[tuple[Sequence[float], str]] = []  # beacons, with their senders' names
        self._settings, self._around = settings, Surroundings(settings, self.robot, self.beacons)
        self._guidance = Guidance(settings, self._around)
        self._fits, self._was_sure = 0, False  # the robot's, when it was last located afresh
        self._blocked_s = 0.0

    @property
    def state(self) -> str:
        """`following`, `closing`, `holding`, `blocked` or `none`."""
        return self._guidance.state if self.rows else 'none'

    def change(self, settings: Settings) -> None:
        """Take other limits, or another place."""
        self._settings = self.robot.settings = self._around.settings = settings
        self._guidance.change(settings)

    def step(self, now: float, dt: float, place: Place, leader: Table | None) -> None:
        """Move on by `dt` towards the place's goal. `leader` is its estimate, if it is tracked."""
        robot, beacons, guidance = self.robot, self.beacons, self._guidance
        inbox, self.inbox, point = self.inbox, [], guidance.point
        robot.step(now, dt, point.position)
        if not robot.fits:
            return
        if robot.fits != self._fits:
            self._start()
        beacons.step(now, dt, inbox, robot.position)
        if not (robot.is_sure or robot.is_blind):  # it coasts until the first poses agree
            point.position += point.velocity * dt
        elif dt > 0:
            guidance.step(None if robot.is_blind or beacons.twins else place, leader, dt)
        self._blocked_s = self._blocked_s + dt if guidance.cause else 0.0
        self.rows = None if beacons.has_proven_twin() else self._rows(place)
        if robot.is_sure:
            # A vehicle that follows will soon move as its setpoint does.
            is_following = robot.is_blind or abs(robot.position - point.position) < FOLLOWING_M
            velocity = point.velocity if is_following else robot.velocity
            motion = robot.position, point.position, velocity, guidance.detour.way
            self.beacon = beacons.announce(now, motion, guidance.is_under_way, guidance.priority)

    def problems(self) -> Problems:
        """Say why there is no setpoint, or what has long kept it from its goal."""
        frame, cause = self._settings.frame_id, self._guidance.cause
        if problem := self.robot.problem():
            return {('', 'pose'): problem}
        if not self.rows:
            names = ', '.join(twin.name or 'another robot' for twin in self.beacons.twins)
            problem = (
                f"no setpoint: this robot and {names} began on one spot of '{frame}', so each "
                f"probably calls its own frame '{frame}'. Give pose_topic in a frame that the team "
                'shares, or name each frame apart and join them by tf.'
            )
        elif self._blocked_s > LASTING_S:
            problem = f'the setpoint is kept from its goal: {CAUSES[cause]}'
        return {('', 'setpoint'): problem} if problem else {}

    def _start(self) -> None:
        """Start at the robot. When it is located afresh, only if that leaves the point far off."""
        robot, around, guidance = self.robot, self._around, self._guidance
        point, is_starting = guidance.point, not self._was_sure
        reach = around.leash_at_rest() if is_starting else 2 * around.leash()
        is_far = not self._fits or abs(robot.position - point.position) > reach
        self._fits, self._was_sure = robot.fits, robot.is_sure
        if is_far or is_starting:
            around.start()
            if is_far or abs(robot.velocity - point.velocity) > self._settings.place_speed:
                point.velocity = robot.velocity
        if is_far:
            point.position = robot.position
            self.beacons.start(robot.position)
            if not math.isnan(robot.yaw):
                guidance.yaw.position += wrap(robot.yaw - guidance.yaw.position)
                guidance.has_yaw = True

    def _rows(self, place: Place) -> Table:
        point, yaw, size = self._guidance.point, self._guidance.yaw, self._settings.order + 1
        p, v, a = point.position, point.velocity, point.acceleration
        rows = [[p.x, v.x, a.x], [p.y, v.y, a.y], [p.z, v.z, a.z]]
        rows.append([yaw.position, yaw.velocity, yaw.acceleration])
        if size <= 3:
            return [row[:size] for row in rows]
        # The derivatives above the acceleration are the goal's, while it moves as the goal does.
        goal = place.goal if self._guidance.state == 'following' else None
        return [row + (goal[k][3:] if goal else [0.0] * (size - 3)) for k, row in enumerate(rows)]
