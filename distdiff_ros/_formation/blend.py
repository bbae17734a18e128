"""A place as it changes: within its frame it glides, and from one frame to another it fades."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .._core.maths import wrap
from .frames import Arm, Frame, Motion, NoSetpoint
from .glide import Glide
from .jets import Jet, add, multiply

MOST_FRAMES = 4  # that are blended at once. A further change waits for them


@dataclass
class _Share:
    """What one frame has of the place."""

    xy: Glide
    weight: Glide
    angle: float | None = None  # the frame's, at the last tick

    def unwrapped(self, angle: float) -> float:
        """Return the frame's angle, with the whole turns that keep it continuous."""
        return angle if self.angle is None else self.angle + wrap(angle - self.angle)


def _split(place: Sequence[float]) -> tuple[complex, float, float]:
    x, y, z, yaw = (*place, 0.0, 0.0)[:4]
    return complex(x, y), z, yaw


class Blend:
    """The weighted mean of a place in each of some frames. At rest there is only one.

    A frame with another heading_time or turn_distance counts as another frame.
    """

    def __init__(self, frame: Frame, place: Sequence[float]) -> None:
        self.clock = 0.0  # of the changes, in seconds. Its owner moves it on
        xy, z, yaw = _split(place)
        self.shares = {frame: _Share(Glide(xy), Glide(1.0))}
        self._z, self._yaw = Glide(z), Glide(yaw)
        self._located: list[tuple[Frame, Jet, Arm]] = []

    @property
    def is_moving(self) -> bool:
        """Whether a change is under way."""
        return self._z.is_moving(self.clock)

    def aim(self, frame: Frame, place: Sequence[float], speed: float, leader: Motion) -> None:
        """Set off for a place, with every glide's guide taking the same time.

        Raises NoSetpoint, and changes nothing, if the change must wait.
        """
        (xy, z, yaw), now = _split(place), self.clock
        swing, turn = (0j, 0.0) if [*self.shares] == [frame] else self._admit(frame, xy, leader)
        spin = wrap(turn + yaw - self._yaw.guide(now))  # the short way, with the frame's turn
        across = abs(swing) + abs(xy - self.shares[frame].xy.guide(now))
        seconds = max(math.hypot(across, z - self._z.guide(now)), abs(spin)) / speed
        self._z.aim(z, now, seconds)
        self._yaw.aim(self._yaw.guide(now) + spin - turn, now, seconds)
        for each, share in self.shares.items():
            share.weight.aim(float(each is frame), now, seconds)
            share.xy.aim(xy if each is frame else share.xy.guide(now), now, seconds)

    def locate(self, leader: Motion) -> tuple[Jet, Jet, Jet]:
        """Return the place's x + iy and z from the leader, and its yaw, or raise NoSetpoint."""
        now, size = self.clock, len(leader.position)
        if len(self.shares) > 1 and not self.is_moving:
            self.shares = {f: share for f, share in self.shares.items() if share.weight.goal}
        offset, yaw, self._located = [0.0] * size, self._yaw.at(now, size), []
        for frame, share in self.shares.items():
            xy = share.xy.at(now, size)
            arm = frame.locate(leader, xy)
            self._located.append((frame, xy, arm))
            share.angle = share.unwrapped(arm.angle[0])
            angle = [share.angle, *arm.angle[1:]]
            if len(self.shares) == 1:
                offset, yaw = arm.offset, add(yaw, angle)
            else:
                weight = share.weight.at(now, size)
                offset = add(offset, multiply(weight, arm.offset))
                yaw = add(yaw, multiply(weight, angle))
        return offset, self._z.at(now, size), yaw

    def sigma(self, leader: Motion) -> tuple[Jet, Jet]:
        """Return σx + iσy and the yaw's σ, of what was last located: the largest of any frame."""
        (xy, yaw), *others = (frame.sigma(leader, xy, arm) for frame, xy, arm in self._located)
        for other_xy, other_yaw in others:
            pairs = zip(xy, other_xy, strict=True)
            xy = [complex(max(a.real, b.real), max(a.imag, b.imag)) for a, b in pairs]
            yaw = list(map(max, yaw, other_yaw))
        return xy, yaw

    def _admit(self, frame: Frame, xy: complex, leader: Motion) -> tuple[complex, float]:
        """Give `frame` a share, and return how far fading to it moves the place, and turns it."""
        new = _Share(Glide(xy), Glide(0.0))
        target, offset, angle = self.shares.get(frame, new), 0j, 0.0
        try:
            for each, share in self.shares.items():
                weight, there = share.weight.guide(self.clock), self._guide(each, share, leader)
                offset, angle = offset + weight * there[0], angle + weight * there[1]
        except NoSetpoint:  # there is nothing to fade from
            self.shares = {frame: _Share(Glide(xy), Glide(1.0))}
            return 0j, 0.0
        new_offset, new_angle = self._guide(frame, target, leader)
        if target is new:
            if len(self.shares) == MOST_FRAMES:
                raise NoSetpoint('earlier changes of frame have yet to end.')
            self.shares[frame] = new
            new.angle = new_angle = angle + wrap(new_angle - angle)
        return new_offset - offset, new_angle - angle

    def _guide(self, frame: Frame, share: _Share, leader: Motion) -> tuple[complex, float]:
        """Return the offset from the leader, and the frame's angle, at a share's guide."""
        arm = frame.locate(leader, [share.xy.guide(self.clock)] + [0.0] * (len(leader.yaw) - 1))
        return arm.offset[0], share.unwrapped(arm.angle[0])
