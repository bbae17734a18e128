"""A place as it changes: within its frame it glides, and from one frame to another it fades."""

from __future__ import annotations

import cmath
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass

from distdiff_ros.maths import wrap
from distdiff_ros.methods.method import Table

from .frames import Arm, Frame, NoGoal, Sighting, Sigma
from .glide import RAMP_S, Glide
from .jets import add, multiply
from .vector import ZERO, Vector

MOST_FRAMES = 4  # that are blended at once. A further change waits for them


@dataclass
class _Share:
    """What one frame has of the place."""

    xy: Glide
    weight: Glide
    angle: float | None = None  # the frame's, at the last tick

    def unwrapped(self, angle: float) -> float:
        """Return the frame's angle, with the whole turns that keep it continuous."""
        last = angle if self.angle is None else self.angle
        return last + math.remainder(angle - last, math.tau)


def _split(place: Sequence[float]) -> tuple[complex, float, float]:
    x, y, z, yaw = (*place, 0.0, 0.0)[:4]
    return complex(x, y), z, yaw


class Blend:
    """The weighted mean of a place in each of some frames. At rest there is only one.

    A frame with another heading_time or turn_distance counts as another frame.
    """

    def __init__(self, frame: Frame, place: Sequence[float], size: int) -> None:
        self.clock = 0.0  # of the changes, in seconds. Its owner moves it on
        xy, z, yaw = _split(place)
        self.shares = {frame: _Share(Glide(xy), Glide(1.0))}
        self._z, self._yaw = Glide(z), Glide(yaw)
        self.is_moving = False  # a change is under way
        self._arms: list[Arm] = []
        self._glide(size)

    def aim(self, frame: Frame, place: Sequence[float], speed: float, leader: Sighting) -> float:
        """Set off for a place, with every glide's guide taking the same time.

        Returns the time on `clock` at which to call again for the rest of the way, or infinity.
        Raises NoGoal, and changes nothing, if the change must wait.
        """
        (xy, z, yaw), now, last = _split(place), self.clock, frame
        frame = self._first_frame(last, xy, leader)
        gap, turn = (0, 0) if [*self.shares] == [frame] else self._admit(frame, xy, speed, leader)
        spin = wrap(turn + yaw - self._yaw.guide(now))  # the short way, with the frame's turn
        # Where both a weight and a place glide, their product ends up to twice as fast.
        target = self.shares[frame]
        across = gap + (2 - target.weight.guide(now)) * abs(xy - target.xy.guide(now))
        length = max(math.hypot(across, z - self._z.guide(now)), abs(spin))
        seconds = max(length / speed, RAMP_S / 100)
        self.is_moving = True
        self._z.aim(z, now, seconds)
        self._yaw.aim(self._yaw.guide(now) + spin - turn, now, seconds)
        for each, share in self.shares.items():
            share.weight.aim(float(each is frame), now, seconds)
            share.xy.aim(xy if each is frame else share.xy.guide(now), now, seconds)
        return math.inf if frame is last else now + seconds

    def locate(self, leader: Sighting) -> Table:
        """Return where the place is, as [x, y, z, yaw][derivative], or raise NoGoal."""
        if self.is_moving:
            self._glide(len(leader.position))
            if self.is_moving:
                return self._locate_moving(leader)
        frame, share, place, _ = self._parts[0]
        offset, angle = arm = frame.locate(leader, place)
        self._arms, x, y, z, yaw = [arm], [], [], [*leader.z], [*angle]
        for point in map(operator.add, leader.position, offset):
            x.append(point.real)
            y.append(point.imag)
        share.angle = share.unwrapped(angle[0])
        z[0] += self._z.goal
        yaw[0] = share.angle + self._yaw.goal
        return [x, y, z, yaw]

    def gliding(self) -> tuple[Vector, Vector]:
        """Return how what was last located moves within the formation, and how far it has to."""
        if not self.is_moving:
            return ZERO, ZERO
        rate = rest = 0j
        for (_, share, xy, weight), (offset, angle) in zip(self._parts, self._arms, strict=True):
            turn = cmath.rect(weight[0], angle[0])
            rate += weight[1] * offset[0] + turn * xy[1]
            rest += (share.weight.goal - weight[0]) * offset[0] + turn * (share.xy.goal - xy[0])
        return Vector(rate.real, rate.imag, self._z_jet[1]), Vector(rest.real, rest.imag)

    def doubt(self, leader: Sighting) -> float:
        """Return the metres by which robots may disagree on what was last located."""
        return max([frame.doubt(leader, place[0]) for frame, _, place, _ in self._parts])

    def sigma(self, leader: Sighting) -> Sigma:
        """Return the σ of what was last located: the largest that any frame gives."""
        pairs = zip(self._parts, self._arms, strict=True)
        sigma, *others = [frame.sigma(leader, xy, arm) for (frame, _, xy, _), arm in pairs]
        for other in others:
            both = zip(sigma.xy, other.xy, strict=True)
            xy = [complex(max(a.real, b.real), max(a.imag, b.imag)) for a, b in both]
            sigma = Sigma(xy, sigma.z, list(map(max, sigma.yaw, other.yaw)))
        return sigma

    def _locate_moving(self, leader: Sighting) -> Table:
        xy, yaw, self._arms = leader.position, self._yaw_jet, []
        for frame, share, place, weight in self._parts:
            self._arms.append(arm := frame.locate(leader, place))
            share.angle = share.unwrapped(arm[1][0])
            xy = add(xy, multiply(weight, arm[0]))
            yaw = add(yaw, multiply(weight, [share.angle, *arm[1][1:]]))
        return [[p.real for p in xy], [p.imag for p in xy], add(leader.z, self._z_jet), yaw]

    def _glide(self, size: int) -> None:
        """Bring the place up to the clock. Once it has arrived, the other frames are let go."""
        now = self.clock
        self.is_moving = self._z.is_moving(now)
        if not self.is_moving:
            self.shares = {f: share for f, share in self.shares.items() if share.weight.goal}
        self._z_jet, self._yaw_jet = self._z.at(now, size), self._yaw.at(now, size)
        self._parts = [
            (frame, s, s.xy.at(now, size), s.weight.at(now, size))
            for frame, s in self.shares.items()
        ]

    def _first_frame(self, frame: Frame, xy: complex, leader: Sighting) -> Frame:
        """Return the frame to go to first, on the way to a place in `frame`.

        Frames that point along the leader's course agree on a straight, where `clearance` is
        checked. In a curve, robots that changed place and frame at once would cross each other's
        ways. So they change place in the old frame, if that has it, and only then fade.
        """
        (old, share), *others = self.shares.items()
        if others or share.xy.guide(self.clock) == xy:
            return frame
        try:
            for each in old, frame:
                self._arm(each, xy, leader)
        except NoGoal:
            return frame
        return old if old.is_on_course(leader) and frame.is_on_course(leader) else frame

    def _admit(
        self, frame: Frame, xy: complex, speed: float, leader: Sighting
    ) -> tuple[float, float]:
        """Give `frame` a share, and return how far fading to it moves the place, and turns it."""
        new, now = _Share(Glide(xy), Glide(0.0)), self.clock
        target, offset, angle = self.shares.get(frame, new), [0j, 0j], 0.0
        try:
            for each, share in self.shares.items():
                part, turn = self._arm(each, share.xy.guide(now), leader)
                weight = share.weight.guide(now)
                offset = add(offset, [weight * value for value in part])
                angle += weight * share.unwrapped(turn[0])
        except NoGoal:
            if len(self._arms) == len(self._parts):  # the place was located, if not its guide
                raise
            self.shares = {frame: _Share(Glide(xy), Glide(1.0))}  # there is nothing to fade from
            return 0.0, 0.0
        part, turn = self._arm(frame, target.xy.guide(now), leader)
        if target is new:
            if len(self.shares) == MOST_FRAMES:
                raise NoGoal('earlier changes of frame have yet to end.')
            self.shares[frame], new.angle = new, angle
        # Frames that are drawing apart fast will soon be further apart than they are now.
        gap, parting = (abs(a - b) for a, b in zip(part, offset, strict=False))
        gap = min(gap + max(parting - speed / 2, 0) * RAMP_S, abs(part[0]) + abs(offset[0]))
        return gap, target.unwrapped(turn[0]) - angle

    def _arm(self, frame: Frame, xy: complex, leader: Sighting) -> Arm:
        return frame.locate(leader, [xy] + [0.0] * (len(leader.yaw) - 1))
