"""The rigid frames that a place can be measured in: `world`, `heading` and `travel`."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from .jets import BINOMIAL, Jet, leibniz, turned

MOST_GAIN = 1e9  # it only keeps a trailer's σ finite
MOST_DOUBT = 10.0  # as the tangent of half an angle: 169°
REST_SPEED_M_S = 0.05  # a leader is at rest below this, plus what its velocity may be off by

Arm = tuple[Jet, Jet]  # a place's x + iy from the leader, and the angle of the frame's x there
_Frame = TypeVar('_Frame', bound='Frame')


class Sigma(NamedTuple):
    """The standard deviation of each derivative."""

    xy: Jet  # σx + iσy
    z: Jet
    yaw: Jet
    is_measured: bool = True  # or else it is only a rough scale, for a method that gives none


@dataclass(slots=True)
class Sighting:
    """The leader in the plane, at a tick on which it is tracked."""

    time: float
    position: Jet
    z: Jet
    yaw: Jet  # continuous, and 0 if it is not estimated
    is_after_gap: bool  # the leader went unseen since the last such tick
    find_sigma: Callable[[], Sigma]
    recent: Jet  # the σ of `position` a moment ago, which costs nothing
    _sigma: Sigma | None = None

    @property
    def sigma(self) -> Sigma:
        """Its σ, which most ticks do not need."""
        self._sigma = self._sigma or self.find_sigma()
        return self._sigma

    @property
    def noise(self) -> float:
        """The σ of its x or its y, whichever is larger."""
        sigma: complex = self.sigma.xy[0]
        return max(sigma.real, sigma.imag)

    def detour(self, before: Sighting) -> float:
        """Return how far it may have strayed from the straight line since `before`, unseen.

        The cubic that has the right velocity at each end bulges by about a quarter of what those
        velocities miss the line by. What may be mere noise at rest does not count.
        """
        dt, line = self.time - before.time, self.position[0] - before.position[0]
        speeds = before.position[1], self.position[1]
        miss: float = max(abs(velocity * dt - line) for velocity in speeds)
        is_parked = max(map(abs, speeds)) < REST_SPEED_M_S + 3 * abs(self.sigma.xy[1])
        return (min(miss, max(abs(line) - 3 * self.noise, 0.0)) if is_parked else miss) / 4


class NoGoal(Exception):
    """The goal is withheld. The message says why, and what would mend it."""


class Frame:
    """A frame whose origin is the leader. A subclass says how it turns."""

    def __init__(self, scale: float = 0.0) -> None:
        self.scale = scale  # its heading_time or turn_distance

    def rescaled(self: _Frame, scale: float) -> _Frame:
        """Return a frame that starts as this one stands, with another scale."""
        frame = copy(self)
        frame.rescale(scale)
        return frame

    def rescale(self, scale: float) -> None:
        """Take another scale."""
        self.scale = scale

    def advance(self, before: Sighting, leader: Sighting) -> None:
        """Follow the leader from the last tick on which it was tracked to this one."""

    def shift(self, jump: complex) -> None:
        """Move what is remembered along with a leader that has jumped."""

    def is_on_course(self, leader: Sighting) -> bool:
        """Return whether x points along the leader's course, while that is straight."""
        return True

    def locate(self, leader: Sighting, place: Jet) -> Arm:
        """Return where x + iy of this frame is, or raise NoGoal."""
        angle = self._angle(leader)
        return turned(place, angle), angle

    def doubt(self, leader: Sighting, place: complex) -> float:
        """Return the part of a place's σ, in metres, by which robots may disagree on the frame."""
        return 0.0

    def sigma(self, leader: Sighting, place: Jet, arm: Arm) -> Sigma:
        """Return the σ of a place that was located.

        An error δ in the angle moves the arm r by iδ·r. Each term of that product's derivatives
        counts as independent of the others, and of the leader's own error.
        """
        offset, turn, result = arm[0], self._angle_sigma(leader), []
        for k, sigma in enumerate(leader.sigma.xy):
            x, y = sigma.real, sigma.imag
            for j in range(k + 1):
                share = BINOMIAL[k][j] * turn[j] * offset[k - j]
                x, y = math.hypot(x, share.imag), math.hypot(y, share.real)
            result.append(complex(x, y))
        return Sigma(result, leader.sigma.z, turn)

    def _angle(self, leader: Sighting) -> Jet:
        return [0.0] * len(leader.yaw)

    def _angle_sigma(self, leader: Sighting) -> Jet:
        return [0.0] * len(leader.yaw)


class World(Frame):
    """`world`: it does not turn."""

    def is_on_course(self, leader: Sighting) -> bool:
        """Return False, since the leader may go any way."""
        return False

    def locate(self, leader: Sighting, place: Jet) -> Arm:
        """Return the place as it is."""
        return place, self._angle(leader)


class Heading(Frame):
    """`heading`: the leader's yaw ψ, or with T = heading_time the θ of T²θ″ + 2Tθ′ + θ = ψ."""

    _lag = 0.0  # θ − ψ
    _rate: float | None = None  # θ′
    _doubt = 1.0  # radians: the σ of the lag, from turns that this robot did not see

    def advance(self, before: Sighting, leader: Sighting) -> None:
        """Solve the filter exactly for a yaw that turned steadily, so any step is stable."""
        if not (time := self.scale):
            self._lag, self._rate, self._doubt = 0.0, leader.yaw[1], 0.0
        elif self._rate is None:
            self._rate = leader.yaw[1]
        elif dt := leader.time - before.time:
            turning = (leader.yaw[0] - before.yaw[0]) / dt
            # The lag is its steady value, −2Tψ′, plus (a + bt)·e^(−t/T).
            a = self._lag + 2 * time * turning
            b, decay = self._rate - turning + a / time, math.exp(-dt / time)
            self._lag = (a + b * dt) * decay - 2 * time * turning
            self._rate = turning + (b - (a + b * dt) / time) * decay
            self._doubt *= decay ** (2 / 3)  # which is about how (1 + t/T)·e^(−t/T) falls
            if leader.is_after_gap:
                unsteady = max(abs(seen.yaw[1] - turning) for seen in (before, leader))
                self._doubt += unsteady * min(dt / 2, time)

    def doubt(self, leader: Sighting, place: complex) -> float:
        """Return what the turns that the filter did not see do to a place."""
        return abs(place) * self._doubt

    def is_on_course(self, leader: Sighting) -> bool:
        """Return whether the leader goes where it faces, as one on wheels does."""
        velocity = leader.position[1] * cmath.rect(1.0, -leader.yaw[0])
        return bool(abs(velocity.imag) < REST_SPEED_M_S + velocity.real / 5)

    def _angle(self, leader: Sighting) -> Jet:
        if not (time := self.scale):
            return leader.yaw
        angle: Jet = [leader.yaw[0] + self._lag, self._rate]
        for k, yaw in enumerate(leader.yaw[:-2]):
            angle.append((yaw - angle[k] - 2 * time * angle[k + 1]) / time**2)
        return angle

    def _angle_sigma(self, leader: Sighting) -> Jet:
        # The filter amplifies nothing, and passes little that is quicker than 1/T.
        sigma, time = leader.sigma.yaw, self.scale
        if not time:
            return sigma
        return [min(s, sigma[0] / time**k) + self._doubt / time**k for k, s in enumerate(sigma)]


class Trailer(Frame):
    """`travel`: the angle θ of a trailer of length ℓ that the leader pulls: ℓθ′ = Im(v·e^−iθ)."""

    angle: float | None = None  # None until the leader has shown a direction
    _gain = 1.0  # by which backing has magnified the noise in the angle
    _doubt = 0.0  # tan(δ/2), where δ is the σ of the angle from what this robot did not see

    def start(self, angle: float, sigma: float) -> None:
        """Begin at an angle that is only known to within `sigma`."""
        self.angle, self._doubt = angle, math.tan(min(sigma, 3.0) / 2)

    def advance(self, before: Sighting, leader: Sighting) -> None:
        """Along a straight step d, the tangent of half the hitch's angle shrinks by e^(−d/ℓ)."""
        if self.angle is None:
            return
        step = leader.position[0] - before.position[0]
        half = math.remainder(self.angle - cmath.phase(step), math.tau) / 2
        decay = math.exp(-abs(step) / self.scale)
        self.angle += 2 * (math.atan(math.tan(half) * decay) - half)
        slope = decay / (math.cos(half) ** 2 + (decay * math.sin(half)) ** 2)  # of new by old
        self._gain *= slope
        self._doubt *= slope
        if leader.is_after_gap:
            self._doubt += leader.detour(before) / self.scale
        if not 1.0 <= self._gain <= MOST_GAIN:
            self._gain = 1.0 if self._gain < 1.0 else MOST_GAIN
        if self._doubt > MOST_DOUBT:
            self._doubt = MOST_DOUBT

    def doubt(self, leader: Sighting, place: complex) -> float:
        """Return what the unseen past, and noise while the trailer was pushed, do to a place."""
        pushed = (self._gain - 1) * leader.noise / self.scale
        return abs(place) * min(pushed + 2 * math.atan(self._doubt), math.pi)

    def _angle(self, leader: Sighting) -> Jet:
        if self.angle is None:
            raise no_direction()
        velocity, back = leader.position[1:], [cmath.rect(1.0, -self.angle)]
        rate = [(velocity[0] * back[0]).imag / self.scale]
        for k in range(1, len(velocity)):
            back.append(-1j * leibniz(rate, back, k - 1))
            rate.append(leibniz(velocity, back, k).imag / self.scale)
        return [self.angle, *rate]

    def _angle_sigma(self, leader: Sighting) -> Jet:
        # An error e across the trailer turns it by δ, where ℓδ′ = e′ − |v|δ. While the trailer is
        # pushed, that − is a +, and δ grows until the trailer has swung round.
        first, *others = (max(sigma.real, sigma.imag) for sigma in leader.sigma.xy)
        speed, result = abs(leader.position[1]), [first / self.scale + self.doubt(leader, 1.0)]
        for sigma in others:
            result.append(math.hypot(sigma, speed * result[-1]) / self.scale)
        return result


def no_direction() -> NoGoal:
    """Return why `travel` and `path` give nothing at first."""
    return NoGoal(
        'the leader has not moved yet, so it has no direction of travel. '
        'Move it, or add yaw to the axes and stand the robot at its place.'
    )
