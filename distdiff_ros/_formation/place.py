"""One robot's place in the formation, and the setpoint that follows from it."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from .._core.maths import wrap
from .._core.method import Table
from .._core.settings import AXES, Settings
from .frames import Arm, Frame, Heading, Motion, NoSetpoint, Trailer
from .glide import Glide
from .jets import Jet, add, multiply
from .path import Path

REST_SPEED_M_S = 0.05  # a leader is at rest below this, plus what its velocity may be off by
MOST_FRAMES = 4  # that are blended at once. A further change waits for them


@dataclass
class _Share:
    """A frame that the setpoint is measured in. There are several only during a change."""

    frame: Frame
    place: Glide  # x + iy
    weight: Glide
    angle: float | None = None  # of the frame at the last tick

    def unwrapped(self, angle: float) -> float:
        """Return the frame's angle, with the whole turns that keep it continuous."""
        return angle if self.angle is None else self.angle + wrap(angle - self.angle)


class Place:
    """Turns the leader's estimate into a setpoint, tick by tick.

    Every frame follows the leader all the time, so the robot can change to any of them at once.
    A change of frame, or of a frame's scale, fades from the place in one to the place in the other.
    """

    def __init__(self, settings: Settings) -> None:
        self.setpoint: Table | None = None  # [x, y, z, yaw][derivative]
        self.problem = ''  # why there is none though the leader is tracked, or why a change waits
        self._size = settings.order + 1
        self._rows = [settings.axes.index(a) if a in settings.axes else None for a in AXES]
        self._heading, self._world = Heading(), Frame()
        self._trailer, self._path = Trailer(settings.turn_distance), Path(settings.turn_distance)
        self._first: Motion | None = None
        self._leader: Motion | None = None
        self._z_sigma: Jet = []
        self._located: list[tuple[_Share, Jet, Arm]] = []
        self._clock = 0.0  # of the changes. It stands still while the estimate is unfit
        self._is_tracked = self._was_given = self._is_unlocated = False
        self.change(settings)
        self._settle()

    def change(self, settings: Settings) -> None:
        """Take other settings, which the next steps move to."""
        self._settings, self._is_changed = settings, True
        # A filter that is quicker than a tick would only amplify rounding.
        time = settings.heading_time if settings.heading_time >= settings.period else 0.0
        if time != self._heading.scale:
            self._heading = self._heading.rescaled(time)
        if settings.turn_distance != self._trailer.scale:
            self._trailer = self._trailer.rescaled(settings.turn_distance)
            self._path = self._path.rescaled(settings.turn_distance)
        frames = {'heading': self._heading, 'travel': self._trailer, 'path': self._path}
        self._frame = frames.get(settings.place_frame, self._world)

    def shift(self, jump: list[float]) -> None:
        """Move all that is remembered by a jump of the leader, which has a step for each axis."""
        step = complex(*(jump[row or 0] for row in self._rows[:2]))
        for frame in self._frames():
            frame.shift(step)
        self._first, self._leader = (
            m and m._replace(position=[m.position[0] + step, *m.position[1:]])
            for m in (self._first, self._leader)
        )

    def withhold(self) -> None:
        """Give no setpoint at this tick, since the leader is not tracked."""
        self.setpoint, self.problem, self._is_tracked = None, '', False

    def step(self, now: float, state: Table, sigma: Table | None) -> None:
        """Set `setpoint` from a tracked leader's state [axis][derivative], and its σ if known."""
        before, size = self._leader, self._size
        is_after_gap = not (
            before and self._is_tracked and now - before.time <= self._settings.timeout
        )
        if before and not is_after_gap and (self.setpoint or self._is_unlocated):
            self._clock += now - before.time
        x, y, z, yaw = self._coordinates(state)
        sx, sy, self._z_sigma, syaw = self._coordinates(sigma or self._rough_sigma())
        if before and (turns := round((before.yaw[0] - yaw[0]) / math.tau)):
            yaw = [yaw[0] + turns * math.tau, *yaw[1:]]
        position, spread = list(map(complex, x, y)), list(map(complex, sx, sy))
        self._leader = leader = Motion(now, position, yaw, spread, syaw, is_after_gap)
        self._is_tracked = True
        for frame in self._frames():
            frame.advance(before or leader, leader)
        if self._trailer.angle is None:
            self._find_direction(leader)
        self.setpoint, self.problem, self._is_unlocated = None, '', False
        if self._is_changed:
            self._begin_change(leader)
        try:
            arm = self._locate(leader)
        except NoSetpoint as reason:
            self.problem, self._is_unlocated = f'no setpoint: {reason}', True
            return
        if (most := self._settings.max_sigma) and (worst := self._worst_sigma()) > most:
            self.problem = (
                f'no setpoint: its σ is {worst:.2g} m, and max_sigma is {most:g}. '
                "Improve the leader's sensor, bring the place nearer, or raise max_sigma."
            )
            return
        position = add(position, arm.offset)
        self._was_given, self.setpoint = (
            True,
            [
                [p.real for p in position],
                [p.imag for p in position],
                add(z, self._z.at(self._clock, size)),
                add(arm.angle, self._yaw.at(self._clock, size)),
            ],
        )

    def sigma(self) -> Table:
        """Return the σ of `setpoint`. During a change of frame, it is the larger frame's."""
        assert self._leader
        tables = []
        for share, place, arm in self._located:
            xy, yaw = share.frame.sigma(self._leader, place, arm)
            tables.append([[s.real for s in xy], [s.imag for s in xy], self._z_sigma, yaw])
        if len(tables) == 1:
            return tables[0]
        return [list(map(max, *rows)) for rows in zip(*tables, strict=True)]

    @property
    def is_changing(self) -> bool:
        """Whether the setpoint has yet to reach the place that the settings give."""
        return self._was_given and (self._is_changed or self._z.is_moving(self._clock))

    def _worst_sigma(self) -> float:
        return max(row[0] for row in self.sigma()[:3])

    def _coordinates(self, table: Table) -> Table:
        """Return the rows x, y, z and yaw, with zeros for those that are not estimated."""
        return [[0.0] * self._size if row is None else table[row] for row in self._rows]

    def _rough_sigma(self) -> Table:
        """Return the scale of a differentiator's errors, for a method that gives no σ.

        It is L·T^(m+1−k) in derivative k, where T is the period, or the time in which the bound L
        moves the leader by its noise. It only serves to tell motion from noise.
        """
        settings, size, table = self._settings, self._size, []
        for bound, noise in zip(settings.derivative_bound, settings.noise_bound, strict=True):
            time = max(settings.period, (noise / bound) ** (1 / size))
            table.append([bound * time ** (size - k) / 2 for k in range(size)])
        return table

    def _frames(self) -> set[Frame]:
        return {self._heading, self._trailer, self._path, *(s.frame for s in self._shares)}

    def _find_direction(self, leader: Motion) -> None:
        """Start `travel` and `path` from the leader's yaw, or else from its first real movement."""
        first = self._first = self._first or leader
        moved = leader.position[0] - first.position[0]
        noise = max(abs(first.sigma[0]), abs(leader.sigma[0]))
        if self._settings.yaw is not None:
            direction = leader.yaw[0]
        elif abs(moved) > max(self._trailer.scale / 5, 10 * noise):
            direction = cmath.phase(moved)
        else:
            return
        was_at_rest = abs(first.position[1]) <= REST_SPEED_M_S + 3 * abs(first.sigma[1])
        self._trailer.angle = direction
        self._path.track.start(first if was_at_rest else leader, direction, was_at_rest)
        self._path.advance(leader, leader)

    def _goal(self) -> tuple[complex, float, float]:
        x, y, z, yaw = (*self._settings.place, 0.0, 0.0)[:4]
        return complex(x, y), z, yaw

    def _settle(self) -> None:
        """Take the place at once, since there is no setpoint to move from."""
        xy, z, yaw = self._goal()
        self._shares = [_Share(self._frame, Glide(xy), Glide(1.0))]
        self._z, self._yaw = Glide(z), Glide(yaw)
        self._is_changed = self._is_unlocated = False

    def _begin_change(self, leader: Motion) -> None:
        """Send every guide to its goal, all in the time that `place_speed` allows the whole."""
        (xy, z, yaw), now, shares = self._goal(), self._clock, self._shares
        if not self._was_given:
            return self._settle()
        target = next((share for share in shares if share.frame is self._frame), None)
        swing, turn = 0j, 0.0  # how far the change of frame moves the place, and turns it
        if shares != [target]:
            try:
                arms = [self._guide_arm(share, leader) for share in shares]
            except NoSetpoint:
                return self._settle()
            weights = [share.weight.guide(now) for share in shares]
            offset = sum(w * arm[0] for w, arm in zip(weights, arms, strict=True))
            angle = sum(w * arm[1] for w, arm in zip(weights, arms, strict=True))
            is_new, target = not target, target or _Share(self._frame, Glide(xy), Glide(0.0))
            try:
                new_offset, new_angle = self._guide_arm(target, leader)
            except NoSetpoint as reason:
                self.problem = f'the robot keeps its old place for now: {reason}'
                return None
            swing, turn = new_offset - offset, new_angle - angle
            if is_new:
                if len(shares) >= MOST_FRAMES:
                    return None
                target.angle, turn = angle + wrap(turn), wrap(turn)
                shares.append(target)
        assert target
        # The yaw goes the short way round, with the frame's turn counted in.
        turn, spin = wrap(turn + yaw - self._yaw.guide(now)), turn
        across = abs(swing) + abs(xy - target.place.guide(now))
        length = max(math.hypot(across, z - self._z.guide(now)), abs(turn))
        seconds = length / self._settings.place_speed
        target.place.aim(xy, now, seconds)
        self._z.aim(z, now, seconds)
        self._yaw.aim(self._yaw.guide(now) + turn - spin, now, seconds)
        for share in shares:
            share.weight.aim(float(share is target), now, seconds)
            if share is not target:
                share.place.aim(share.place.guide(now), now, seconds)
        self._is_changed = False
        return None

    def _guide_arm(self, share: _Share, leader: Motion) -> tuple[complex, float]:
        """Return the offset and the angle that a share's guide has now."""
        arm = share.frame.locate(
            leader, [share.place.guide(self._clock)] + [0.0] * (self._size - 1)
        )
        return arm.offset[0], share.unwrapped(arm.angle[0])

    def _locate(self, leader: Motion) -> Arm:
        """Return the arm from the leader to the place: the weighted mean of each frame's."""
        now, size = self._clock, self._size
        if len(self._shares) > 1:
            self._shares = [s for s in self._shares if s.weight.goal or s.weight.is_moving(now)]
        self._located = []
        offset = angle = [0.0] * size
        for share in self._shares:
            place = share.place.at(now, size)
            arm = share.frame.locate(leader, place)
            self._located.append((share, place, arm))
            share.angle = share.unwrapped(arm.angle[0])
            turned = [share.angle, *arm.angle[1:]]
            if len(self._shares) == 1:
                return Arm(arm.offset, turned)
            weight = share.weight.at(now, size)
            offset = add(offset, multiply(weight, arm.offset))
            angle = add(angle, multiply(weight, turned))
        return Arm(offset, angle)
