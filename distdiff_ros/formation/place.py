"""One robot's place in the formation, and the goal that follows from it."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from operator import itemgetter

from distdiff_ros.methods.method import Table
from distdiff_ros.settings import AXES, PLACE_FRAMES, Settings

from .blend import Blend
from .frames import REST_SPEED_M_S, Heading, NoGoal, Sighting, Sigma, Trailer, World
from .jets import Jet, add
from .path import PathFrame

IDLE_S = 0.2  # between the steps of a frame that is not in use
NOISE_SIGMAS = 10.0  # by which a leader must have moved, for that to give its direction
MOST_UNSURE_M_S = 0.5  # no faster leader counts as at rest, however wide its σ


class Place:
    """Turns the leader's estimate into a goal, tick by tick.

    Every frame follows the leader all the time, so that the robot can change to any of them.
    """

    def __init__(self, settings: Settings) -> None:
        self.goal: Table | None = None  # [x, y, z, yaw][derivative]
        self.problem = ''  # why there is none though the leader is tracked, or why a change waits
        # It picks x, y, z and yaw from a table whose last row is zeros, for those not estimated.
        self._pick = itemgetter(
            *(settings.axes.index(a) if a in settings.axes else -1 for a in AXES)
        )
        self._zeros = [0.0] * (settings.order + 1)
        self._world, self._heading = World(), Heading()
        self._trailer = Trailer(settings.turn_distance or 1.0)
        self._path = PathFrame(settings)
        self._first: Sighting | None = None  # the leader when it was first tracked
        self._leader: Sighting | None = None  # and when it was last
        self._idle: Sighting | None = None  # and as the frames that are not in use last saw it
        self._is_tracked = self._was_given = False
        self._is_advancing = False  # the blend's clock runs until the next tick
        self.change(settings)

    def change(self, settings: Settings) -> None:
        """Take other settings, which the next steps move to."""
        self._catch_up()
        # A filter that is quicker than a tick would only amplify rounding.
        time = settings.heading_time if settings.heading_time >= settings.period else 0.0
        if time != self._heading.scale:
            self._heading = self._heading.rescaled(time)
        if (settings.turn_distance or 1.0) != self._trailer.scale:
            self._trailer = self._trailer.rescaled(settings.turn_distance or 1.0)
            self._path = self._path.rescaled(settings.turn_distance or 1.0)
        self._frames = self._world, self._heading, self._trailer, self._path  # as in PLACE_FRAMES
        self._frame = self._frames[PLACE_FRAMES.index(settings.place_frame)]
        self._settings = settings
        self._aim_at = -math.inf if self._was_given else math.inf  # when the blend is next aimed
        if not self._was_given:  # so there is nothing to move from
            self._blend = Blend(self._frame, settings.place, len(self._zeros))

    @property
    def setpoint(self) -> Table | None:
        """The goal, for the readers that have yet to take its new name."""
        return self.goal

    @property
    def is_changing(self) -> bool:
        """Whether the goal has yet to reach the place that the settings give."""
        return self._aim_at < math.inf or self._blend.is_moving

    def driven(self) -> list[complex]:
        """Return the leader's track, as x + iy. It ends where the leader was last tracked."""
        return [*self._path.track.driven(), self._leader.position[0]] if self._leader else []

    def shift(self, jump: list[float]) -> None:
        """Move all that is remembered by a jump of the leader, which has a step for each axis."""
        step = complex(*(jump[self._settings.axes.index(axis)] for axis in 'xy'))
        self._catch_up()
        for frame in {*self._frames, *self._blend.shares}:
            frame.shift(step)
        for seen in {id(m): m for m in (self._first, self._leader) if m}.values():
            seen.position[0] += step

    def withhold(self) -> None:
        """Give no goal at this tick, since the leader is not tracked."""
        self._catch_up()
        self.goal, self.problem, self._is_tracked = None, '', False

    def step(
        self, now: float, state: Table, sigma: Table | Callable[[], Table | None] | None
    ) -> None:
        """Set `goal` from a tracked leader's state [axis][derivative], and its σ if known.

        Given as a function, σ is worked out only on the ticks that need it.
        """
        self._given_sigma, self.problem = sigma, ''
        leader = self._sight(now, state)
        self._follow(leader)
        if self._blend.clock >= self._aim_at:
            self._begin_change(leader)
        try:
            offset, height, yaw = self._locate(self._blend, leader)
        except NoGoal as reason:
            self.goal, self.problem = None, f'no goal: {reason}'
            # A change waits for the robot, which has stopped, unless it is itself the way out.
            self._is_advancing = self._blend.is_moving and self._is_goal_fit(leader)
            return
        xy = add(leader.position, offset)
        self.goal = [[p.real for p in xy], [p.imag for p in xy], add(leader.z, height), yaw]
        self._was_given = self._is_advancing = True

    def sigma(self) -> Table:
        """Return the σ of `goal`."""
        assert self._leader
        xy, z, yaw = self._blend.sigma(self._leader)
        return [[s.real for s in xy], [s.imag for s in xy], z, yaw]

    def _sight(self, now: float, state: Table) -> Sighting:
        """Return the leader in the plane, with a yaw that carries on from the last."""
        x, y, z, yaw = self._pick([*state, self._zeros])
        is_after_gap = not self._is_tracked
        if before := self._leader:
            is_after_gap |= now - before.time > self._settings.timeout
            if turns := round((before.yaw[0] - yaw[0]) / math.tau):  # as after a method's restart
                yaw = [yaw[0] + math.tau * turns, *yaw[1:]]
        return Sighting(now, list(map(complex, x, y)), z, yaw, is_after_gap, self._find_sigma)

    def _follow(self, leader: Sighting) -> None:
        """Bring the frames, and the clock of a change, up to the leader."""
        before = self._leader or leader
        if leader.is_after_gap:
            self._catch_up()
        elif self._is_advancing:
            self._blend.clock += leader.time - before.time
        self._leader, self._is_tracked = leader, True
        for frame in self._blend.shares:
            frame.advance(before, leader)
        is_due = not self._idle or leader.time > self._idle.time + IDLE_S
        if is_due or leader.is_after_gap or self.is_changing:  # frames come and go in a change
            self._catch_up()
        if self._trailer.angle is None:
            self._find_direction(leader)

    def _catch_up(self) -> None:
        """Bring the frames that are not in use up to the last tracked tick."""
        if self._leader and self._leader is not self._idle:
            for frame in self._frames:
                if frame not in self._blend.shares:
                    frame.advance(self._idle or self._leader, self._leader)
            self._idle = self._leader

    def _locate(self, blend: Blend, leader: Sighting) -> tuple[Jet, Jet, Jet]:
        """Return what `blend` locates, or raise NoGoal if its σ is above `max_sigma`."""
        located = blend.locate(leader)
        if not (most := self._settings.max_sigma):
            return located
        xy, z, _ = blend.sigma(leader)
        if (worst := max(xy[0].real, xy[0].imag, z[0])) > most:
            raise NoGoal(
                f'its σ is {worst:.2g} m, and max_sigma is {most:g}. '
                "Improve the leader's sensor, bring the place nearer, or raise max_sigma."
            )
        return located

    def _is_goal_fit(self, leader: Sighting) -> bool:
        try:
            self._locate(Blend(self._frame, self._settings.place, len(self._zeros)), leader)
        except NoGoal:
            return False
        return True

    def _begin_change(self, leader: Sighting) -> None:
        settings = self._settings
        try:
            self._aim_at = self._blend.aim(
                self._frame, settings.place, settings.place_speed, leader
            )
        except NoGoal as reason:
            self.problem = f'the robot keeps its old place for now: {reason}'

    def _find_sigma(self) -> Sigma:
        table = self._given_sigma() if callable(self._given_sigma) else self._given_sigma
        x, y, z, yaw = self._pick([*(table or self._rough_sigma()), self._zeros])
        return Sigma(list(map(complex, x, y)), z, yaw)

    def _rough_sigma(self) -> Table:
        """Return the scale of a differentiator's errors, for a method that gives no σ.

        It is L·T^(m+1−k)/2 in derivative k, where T is the period, or the time in which the bound
        L moves the leader by its noise. It only serves to tell motion from noise.
        """
        settings, size, table = self._settings, len(self._zeros), []
        for bound, noise in zip(settings.derivative_bound, settings.noise_bound, strict=True):
            time = max(settings.period, (noise / bound) ** (1 / size))
            table.append([bound * time ** (size - k) / 2 for k in range(size)])
        return table

    def _find_direction(self, leader: Sighting) -> None:
        """Start `travel` and `path` from the leader's yaw, or else from its first real movement."""
        first = self._first = self._first or leader
        moved = leader.position[0] - first.position[0]
        least = max(self._trailer.scale / 5, NOISE_SIGMAS * abs(leader.sigma.xy[0]))
        unsure = min(3 * abs(first.sigma.xy[1]), MOST_UNSURE_M_S)  # read now, while it is current
        if self._settings.yaw is not None:
            direction = leader.yaw[0]
        elif abs(moved) > least:
            direction = cmath.phase(moved)
        else:
            return
        was_at_rest = abs(first.position[1]) <= REST_SPEED_M_S + unsure
        if leader.is_after_gap and abs(moved) > 2 * least:  # it set off unseen
            was_at_rest = False
        self._catch_up()
        self._trailer.angle = direction
        self._path.track.start(first if was_at_rest else leader, direction, was_at_rest)
        self._path.advance(leader, replace(leader, is_after_gap=True))
