"""One robot's place in the formation, and the goal that follows from it."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from operator import itemgetter

from distdiff_ros.methods.method import Table
from distdiff_ros.settings import AXES, PLACE_FRAMES, Settings

from .blend import Blend
from .frames import Heading, NoGoal, Sighting, Sigma, Trailer, World
from .path import PathFrame
from .vector import Vector

IDLE_S = 0.25  # between the steps of a frame that is not in use, and the checks of a small σ
NOISE_S = 3.0  # the leader's noise is its least σ in this time, since σ grows between samples
NOISE_SIGMAS = 10.0  # a movement or a trailer that is this long stands out from the noise
LINED_UP = 1 / 3  # a robot stands at its place if it is off by less than this share of the arm


class Place:
    """Turns the leader's estimate into a goal, tick by tick.

    Every frame follows the leader all the time, so that the robot can change to any of them.
    """

    def __init__(self, settings: Settings) -> None:
        self.robot: complex | None = None  # where this robot is, if its owner knows
        # It picks x, y, z and yaw from a table whose last row is zeros, for those not estimated.
        self._pick = itemgetter(
            *(settings.axes.index(a) if a in settings.axes else -1 for a in AXES)
        )
        self._settings, self._zeros = settings, [0.0] * (settings.order + 1)
        self.restart()

    def restart(self) -> None:
        """Forget the leader's track and its direction, as when another leader takes over."""
        self.goal: Table | None = None  # [x, y, z, yaw][derivative]
        self.problem = ''  # why there is none though the leader is tracked, or why a change waits
        self._world, self._heading = World(), Heading()
        self._trailer, self._path = Trailer(1.0), PathFrame(self._settings)
        self._first: Sighting | None = None  # the leader when it was first tracked
        self._leader: Sighting | None = None  # and when it was last
        self._idle: Sighting | None = None  # and as the frames that are not in use last saw it
        self._due = -math.inf  # when they next do
        self._noises: deque[float] = deque(maxlen=round(NOISE_S / IDLE_S))
        self._is_tracked = self._was_given = False
        self._is_advancing = False  # the blend's clock runs until the next tick
        self._is_doubtful = True  # so σ is checked at the next tick
        self.change(self._settings)

    def change(self, settings: Settings) -> None:
        """Take other settings, which the next steps move to."""
        self._catch_up()
        # A filter that is quicker than a tick would only amplify rounding.
        time = settings.heading_time if settings.heading_time >= settings.period else 0.0
        if time != self._heading.scale:
            self._heading = self._heading.rescaled(time)
        if (length := settings.turn_distance or self._noise_distance()) != self._trailer.scale:
            self._trailer, self._path = self._trailer.rescaled(length), self._path.rescaled(length)
        self._frames = self._world, self._heading, self._trailer, self._path  # as in PLACE_FRAMES
        self._frame = self._frames[PLACE_FRAMES.index(settings.place_frame)]
        self._settings = settings
        self._aim_at = -math.inf if self._was_given else math.inf  # when the blend is next aimed
        if not self._was_given:  # so there is nothing to move from
            self._blend = Blend(self._frame, settings.place, len(self._zeros))

    @property
    def is_changing(self) -> bool:
        """Whether the goal has yet to reach the place that the settings give."""
        return self._aim_at < math.inf or self._blend.is_moving

    @property
    def turn_distance(self) -> float:
        """The setting of that name, or what the leader's noise has made it."""
        return self._trailer.scale

    def gliding(self) -> tuple[Vector, Vector]:
        """Return the goal's velocity within the formation, and the way that its change has left."""
        return self._blend.gliding()

    def driven(self) -> list[complex]:
        """Return the leader's track, as x + iy. It ends where the leader was last tracked."""
        return [*self._path.track.driven(), self._leader.position[0]] if self._leader else []

    def way(self, point: complex, least: float = 0.0) -> tuple[complex, float] | None:
        """Return the unit direction from `point` to the goal along the track, and the metres.

        It aims at `least` metres ahead. It is None where going straight is right: in other frames,
        near the goal, and ahead of it.
        """
        if self.goal and self._leader and [*self._blend.shares] == [self._path]:
            goal = complex(self.goal[0][0], self.goal[1][0])
            return self._path.way(point, goal, self._leader, least)
        return None

    def shift(self, jump: list[float]) -> None:
        """Move all that is remembered by a jump of the leader, which has a step for each axis."""
        x, y, _, _ = self._pick([*jump, 0.0])
        self._catch_up()
        for frame in {*self._frames, *self._blend.shares}:
            frame.shift(complex(x, y))
        if self._leader:
            self._leader.position[0] += complex(x, y)
        self._first, self._is_doubtful = None, True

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
        self._given_sigma, self.problem, blend = sigma, '', self._blend
        leader = self._sight(now, state)
        self._follow(leader)
        if blend.clock >= self._aim_at:
            self._begin_change(leader)
        try:
            self.goal = blend.locate(leader)
            if self._is_doubtful:
                self._is_doubtful = self._check(blend, leader, self.goal)
        except NoGoal as reason:
            self.goal, self.problem, self._is_doubtful = None, f'no goal: {reason}', True
            # A change waits for the robot, which has stopped, unless it is itself the way out.
            self._is_advancing = blend.is_moving and not self._new_place_problem(leader)
        else:
            self._was_given = self._is_advancing = True

    def sigma(self) -> Table:
        """Return the σ of `goal`."""
        assert self._leader
        xy, z, yaw, _ = self._blend.sigma(self._leader)
        return [[s.real for s in xy], [s.imag for s in xy], z, yaw]

    def _sight(self, now: float, state: Table) -> Sighting:
        """Return the leader in the plane, with a yaw that carries on from the last."""
        x, y, z, yaw = self._pick([*state, self._zeros])
        before, is_after_gap = self._leader, True
        if before:
            is_after_gap = not self._is_tracked or now - before.time > self._settings.timeout
            if abs(behind := before.yaw[0] - yaw[0]) > math.pi:  # as after a method's restart
                yaw = [yaw[0] + math.tau * round(behind / math.tau), *yaw[1:]]
        xy, recent = [*map(complex, x, y)], before.recent if before else []
        leader = Sighting(now, xy, z, yaw, is_after_gap, self._find_sigma, recent)
        if is_after_gap or now > self._due:
            leader.recent = leader.sigma.xy
        return leader

    def _follow(self, leader: Sighting) -> None:
        """Bring the frames, and the clock of a change, up to the leader."""
        before, blend = self._leader or leader, self._blend
        if leader.is_after_gap:
            self._catch_up()
        elif self._is_advancing:
            blend.clock += leader.time - before.time
        self._leader, self._is_tracked = leader, True
        for frame in blend.shares:
            frame.advance(before, leader)
        if leader.time > self._due or leader.is_after_gap:
            self._catch_up()
            self._fit_to_noise(leader)
            self._due, self._is_doubtful = leader.time + IDLE_S, True
        elif blend.is_moving or self._aim_at < math.inf:  # frames come and go in a change
            self._catch_up()
            self._is_doubtful = True
        if self._trailer.angle is None:
            self._find_direction(leader)

    def _catch_up(self) -> None:
        """Bring the frames that are not in use up to the last tracked tick."""
        if self._leader and self._leader is not self._idle:
            for frame in self._frames:
                if frame not in self._blend.shares:
                    frame.advance(self._idle or self._leader, self._leader)
            self._idle = self._leader

    def _noise_distance(self) -> float:
        return max(NOISE_SIGMAS * min(self._noises, default=0.0), 1.0)

    def _fit_to_noise(self, leader: Sighting) -> None:
        """Keep the default turn_distance long enough. All robots hear the same σ, and so agree."""
        self._noises.append(leader.noise)
        if not self._settings.turn_distance:
            length = self._trailer.scale = self._noise_distance()
            if not 2 / 3 < length / self._path.scale < 3 / 2:  # since new steps blur the track
                self._path.rescale(length)

    def _find_direction(self, leader: Sighting) -> None:
        """Start `travel` and `path` once the leader has moved, or the robot is lined up on it.

        The leader's yaw, or else its first movement, is only a guess: robots that have followed it
        for longer may know better. But a robot that stands at its place shows the frame.
        """
        first = self._first = leader if leader.is_after_gap else self._first or leader
        moved = leader.position[0] - first.position[0]
        has_moved = abs(moved) > max(self._trailer.scale / 5, NOISE_SIGMAS * leader.noise)
        if self._settings.yaw is None and not has_moved:
            return
        guess = cmath.phase(moved) if self._settings.yaw is None else leader.yaw[0]
        place = complex(*self._settings.place[:2])
        stance = self._stance(place * cmath.rect(1.0, guess), first, leader)
        turn, doubt = stance or (0.0, math.pi / 2)
        if doubt > LINED_UP and not has_moved:
            return
        self._catch_up()
        self._trailer.start(guess + turn, doubt)
        self._trailer.advance(first, leader)
        track, is_lined_up = self._path.track, doubt <= LINED_UP
        lead_in = self._path.scale - place.real if is_lined_up else 0.0
        track.start(first, guess + turn if stance else cmath.phase(moved), lead_in)
        track.add_doubt(doubt * abs(place) if is_lined_up else 0.0)
        self._path.advance(leader, replace(leader, is_after_gap=True))

    def _stance(self, arm: complex, *sightings: Sighting) -> tuple[float, float] | None:
        """Return the turn that brings `arm` to the robot, and its σ, if the robot may be in place.

        It may have waited while the leader set off, or have moved along with it.
        """
        is_in_use = self._trailer in self._blend.shares or self._path in self._blend.shares
        if self.robot is None or not is_in_use or min(self._noises) >= LINED_UP * abs(arm):
            return None
        ratios = ((self.robot - leader.position[0]) / arm for leader in sightings)
        length, turn = cmath.polar(min(ratios, key=lambda ratio: abs(ratio - 1)))
        return (turn, math.hypot(turn, length - 1)) if abs(length - 1) <= LINED_UP else None

    def _check(self, blend: Blend, leader: Sighting, goal: Table) -> bool:
        """Raise NoGoal if a goal is too unsure. Return whether it may be so by the next tick."""
        settings, offset = self._settings, complex(goal[0][0], goal[1][0]) - leader.position[0]
        most = settings.max_sigma or max(math.hypot(*settings.place[:3]) / 2, abs(offset) / 2, 1.0)
        if most == math.inf:
            return False
        # A method with no σ cannot tell of the doubt, so it is held to a quarter of the limit.
        if (doubt := blend.doubt(leader)) > (most if leader.sigma.is_measured else most / 4):
            raise NoGoal(
                f'robots that saw more of the leader may put this place {doubt:.2g} m away. '
                'Drive the leader on, or use another place_frame.'
            )
        if not leader.sigma.is_measured:
            return False
        xy, z, _, _ = blend.sigma(leader)
        if (worst := max(xy[0].real, xy[0].imag, z[0])) > most:
            raise NoGoal(
                f'its σ is {worst:.2g} m, and max_sigma is {most:.3g}. '
                "Improve the leader's sensor, bring the place nearer, or raise max_sigma."
            )
        return bool(settings.max_sigma) or 3 * worst > most

    def _new_place_problem(self, leader: Sighting) -> str:
        """Return why the place that the settings give would have no goal, or '' if it would."""
        blend = Blend(self._frame, self._settings.place, len(self._zeros))
        try:
            self._check(blend, leader, blend.locate(leader))
        except NoGoal as reason:
            return str(reason)
        return ''

    def _begin_change(self, leader: Sighting) -> None:
        """Set off for the new place, unless that would trade a goal for a frame that has none."""
        place, speed = self._settings.place, self._settings.place_speed
        is_leaving = self.goal and self._frame not in self._blend.shares
        try:
            if is_leaving and (problem := self._new_place_problem(leader)):
                raise NoGoal(problem)
            self._aim_at = self._blend.aim(self._frame, place, speed, leader)
        except NoGoal as reason:
            self.problem = f'the robot keeps its old place for now: {reason}'

    def _find_sigma(self) -> Sigma:
        table = self._given_sigma() if callable(self._given_sigma) else self._given_sigma
        x, y, z, yaw = self._pick([*(table or self._rough_sigma()), self._zeros])
        return Sigma([*map(complex, x, y)], z, yaw, table is not None)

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
