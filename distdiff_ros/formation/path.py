"""`path`: a place that is measured along the leader's track.

With C(s) the track at the distance s along it, θ(s) its direction, and the leader at s = ℓ, the
place x + iy is at C(ℓ + x) + iy·e^iθ(ℓ + x). C and its derivatives are read through a smoothing
kernel and that kernel's derivatives, so they agree with each other, and noise bends them little.
"""

from __future__ import annotations

import cmath
import math
from bisect import bisect
from operator import add, mul, sub
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from distdiff_ros.maths import Floats, taylor, wrap
from distdiff_ros.settings import MAX_ORDER, Settings

from .frames import REST_SPEED_M_S, Arm, Frame, NoGoal, Sighting, Sigma, no_direction
from .jets import Jet, compose, magnitude, phase, turned
from .track import MOST_POINTS, Track

STEPS = 10  # of the track, in one turn_distance
SHORTENING = 0.5 / STEPS**2  # the share that the steps may cut off a turn of that radius
# The kernel reaches this far each way: in turn_distances, or up to this long at the leader's speed.
REACH, REACH_S = 0.8, 0.4
SHARPEST = 2.0  # radians that the frame turns at most, in turn_distance or the place's y if more
MOST_PULL = 0.25  # metres by which ℓ makes up for a leap of the track's end, in each metre driven
LOOK = 0.6  # reaches: how far ahead along the track a robot that is catching up steers
HALF = 20  # of its samples lie to each side, and the last of them has no weight
OFFSETS = np.arange(1 - HALF, HALF) / HALF  # in reaches


def _kernels() -> Floats:
    """Return the weights [k, offset] that give derivative k of a smoothed curve.

    The kernel is a bell (1 − u²)⁷ times a − bu², which makes it exact for cubics. So it cuts no
    corners on a steady curve.
    """
    bell, square = Polynomial([1, 0, -1]) ** 7, Polynomial([0, 0, 1])
    m2, m4 = ((bell * square**k)(OFFSETS).sum() for k in (1, 2))
    kernel = bell * (m4 - m2 * square)
    rows = np.array([kernel.deriv(k)(-OFFSETS) for k in range(MAX_ORDER + 2)])
    # Sums only approach the integrals. This makes what a power gives to higher rows exactly 0.
    moments = rows @ np.array([OFFSETS**k / math.factorial(k) for k in range(len(rows))]).T
    return np.linalg.solve(np.tril(moments), rows)


KERNELS = _kernels()
# What row k makes of errors of σ 1, if those a third of the reach apart are independent.
NOISE_GAINS = (np.linalg.norm(KERNELS, axis=1) * math.sqrt(HALF / 3)).tolist()
# Smoothing moves a curve by this many times its fourth derivative, with lengths in reaches.
BIAS_GAIN = abs(float(KERNELS[0] @ OFFSETS**4)) / 24
# [j][k] is the most that row k makes of a bend of curvature 1 that begins at sample j or beyond.
_BENDS = np.maximum(OFFSETS - OFFSETS[HALF - 1 :, None], 0) ** 2 / 2
BEND_GAINS = np.maximum.accumulate(abs(_BENDS @ KERNELS.T)[::-1])[::-1].tolist()
# A tick uses lists, since small NumPy calls are slow in a node that has slept. Each row is even or
# odd, so its far half serves, on the sums or the differences of opposite samples.
_OFFSETS = OFFSETS.tolist()
_HALVES = (KERNELS[:, HALF - 1 :] * np.r_[0.5, np.ones(HALF - 1)]).tolist()


class _Reading(NamedTuple):
    """The smoothed track at one point."""

    s: float
    curve: Jet  # C and its derivatives
    reach: float  # metres, of the kernel
    room: float  # metres to the nearer end of the track. With no end near, it is infinite


class PathFrame(Frame):
    """The frame of the leader's track."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(1.0)
        self.track = Track(self.scale / STEPS)
        # In the time t, the leader's bound L lets it stray L·tⁿ/n! from its course.
        bound = max(settings.derivative_bound[settings.axes.index(axis)] for axis in 'xy')
        self._power = settings.order + 1
        self._stray = bound / math.factorial(self._power)
        self._reach_s = self._find_reach_s()
        # ℓ follows the leader's steps, and so is smooth where the track's end is not. This is the
        # metres by which it is beyond that end, which fade as the leader drives.
        self._lead = 0.0
        self._forward = 1 + 0j  # the track's direction at the leader
        self._reading: _Reading | None = None
        self._patience = 0.0  # metres that the leader may move before the track's end matters
        self._s = -math.inf  # metres along the track, of the place that was last located
        self._left = self._facing = 0.0  # its y, and the frame's angle there
        self._lag = 0.0  # radians by which it has yet to turn, in a sharp corner
        self._carrot = 0.0  # metres along the track: what a robot that is catching up steers for
        self._chaser = complex(math.inf)  # where that robot last was

    def rescale(self, scale: float) -> None:
        """Keep the same track in other steps."""
        self.scale, self.track = scale, self.track.resampled(scale / STEPS)
        self._reading, self._patience, self._reach_s = None, 0.0, self._find_reach_s()

    def shift(self, jump: complex) -> None:
        """Move the track along with a leader that has jumped."""
        self.track.shift(jump)
        self._reading, self._chaser = None, complex(math.inf)

    def advance(self, before: Sighting, leader: Sighting) -> None:
        """Bring the track, and ℓ, up to the leader."""
        if not (track := self.track).points:
            return
        here, forward = leader.position[0], self._forward
        step = here - track.leader
        if abs(step) < self._patience and not (leader.is_after_gap or track.is_due(here)):
            return
        gained = track.follow(before, leader)
        base = max(2 * track.step, abs(leader.position[1]) * REACH_S / 8) + 3 * track.sideways
        behind = track.at(min(track.head - base / track.step, len(track.points) - 2))
        self._forward = cmath.rect(1.0, cmath.phase(track.leader - behind))
        self._lead += (step * (forward + self._forward).conjugate()).real / 2 - gained
        fade = -math.expm1(-abs(step) / self._reach(leader))
        pull = _clip(self._lead * fade, MOST_PULL * abs(step))
        self._lead = 0.0 if leader.is_after_gap else self._lead - pull
        if leader.is_after_gap or (self._reading and self._reading.room < math.inf):
            self._reading = None

    def locate(self, leader: Sighting, place: Jet) -> Arm:
        """Return where x + iy of this frame is, or raise NoGoal."""
        if place[0].real > self.track.step:
            raise NoGoal('the track ends at the leader.')
        reach = self._reach(leader)
        along = self._distance(leader, reach)
        for k, part in enumerate(place):
            along[k] += part.real
        s = self.track.end + along[0]
        curve = self._curve(s, along[0], leader, reach)
        if abs(curve[1]) < 0.1:
            raise NoGoal("the leader's track doubles back here. Turn it less sharply.")
        angle = compose(self._face(s, place[0].imag, phase(curve[1:])), along)
        offset = [*map(sub, compose(curve, along), leader.position)]
        if any(left := [1j * part.imag for part in place]):
            offset = [*map(add, offset, turned(left, angle))]
        return offset, angle

    def way(
        self, point: complex, goal: complex, leader: Sighting, least: float
    ) -> tuple[complex, float] | None:
        """Return the direction and the metres to the goal that was located, by pure pursuit.

        The carrot only moves on, so it cannot flip between the legs of a corner. It also keeps
        ahead of a robot that is off the track, which so joins it at a slant, and passes obstacles.
        """
        track, look = self.track, max(LOOK * self._reach(leader), least)
        moved, self._chaser = abs(point - self._chaser), point
        if (near := look - abs(goal - point)) > 0:
            self._carrot = self._s + near
            return None
        if moved > look:
            self._carrot = track.nearest(point, self._s, 2 * look)
        carrot, forward = track.beside(self._carrot, self._left)
        apart = (carrot - point) / forward
        self._carrot += max(look - abs(apart), min(abs(apart) / 2 - apart.real, 2 * moved), 0.0)
        if self._carrot >= self._s:
            return None
        apart = track.beside(self._carrot, self._left)[0] - point
        return cmath.rect(1.0, cmath.phase(apart)), abs(apart) + self._s - self._carrot

    def doubt(self, leader: Sighting, place: complex) -> float:
        """Return how far from here other robots' tracks may put the place that was located."""
        return self.track.doubt(self._s)

    def sigma(self, leader: Sighting, place: Jet, arm: Arm) -> Sigma:
        """Return the σ of a place that was located.

        ℓ has the errors that the estimate has now. The track's steps also cut corners a little,
        which shortens it.
        """
        now, speed = [max(s.real, s.imag) for s in leader.sigma.xy], abs(leader.position[1])
        errors = self._track_sigma(leader, place[0].real)
        turn = [errors[k + 1] * speed**k for k in range(len(now))]
        turn[0], doubt = math.hypot(turn[0], self._lag), self.doubt(leader, place[0])
        # Each turn_distance of track between the place and the leader may be a corner of its own.
        short = SHORTENING * math.sqrt(self.scale * (self.scale + abs(place[0].real)))
        now[0] = math.hypot(now[0], errors[0], short, doubt)
        errors[0] = math.hypot(errors[0], doubt, place[0].imag * (1 - math.cos(self._lag)))
        now[1] = math.hypot(now[1], 2 * SHORTENING * speed)  # ℓ′ is taken along two steps' chord
        cos, sin, result = math.cos(arm[1][0]), math.sin(arm[1][0]), []
        for k, across in enumerate([errors[0], *(speed * angle for angle in turn[:-1])]):
            along = math.hypot(now[k], place[0].imag * turn[k])
            x, y = math.hypot(along * cos, across * sin), math.hypot(along * sin, across * cos)
            result.append(complex(x, y))
        return Sigma(result, leader.sigma.z, turn)

    def _face(self, s: float, left: float, direction: Jet) -> Jet:
        """Return the frame's angle by s: the track's direction, but no faster than SHARPEST.

        Where a leader has stopped and turned, a place would otherwise whip round the corner.
        """
        if self._lag or abs(direction[1]) * max(self.scale, abs(left)) > SHARPEST:
            most = SHARPEST / max(self.scale, 2 * abs(left))  # at most twice the leader's speed
            turn, ds = wrap(direction[0] - self._facing), s - self._s
            self._lag = turn - _clip(turn, most * abs(ds))
            if self._lag:
                rate = math.copysign(most, self._lag * ds)
                direction = [direction[0] - self._lag, rate, *[0.0] * (len(direction) - 2)]
        self._s, self._left, self._facing = s, left, direction[0]
        return direction

    def _track_sigma(self, leader: Sighting, x: float) -> list[float]:
        """Return the σ of the last reading of C, and of its derivatives by s, across the track.

        The track has the errors that the estimate had there, and its steps and the kernel cut
        corners. Beyond an end it may bend otherwise than its mirror image does, by as much as
        turn_distance and the leader's bound allow.
        """
        assert self._reading
        track, (_, curve, reach, room) = self.track, self._reading
        index = self._index(self._lead + x)
        then = leader.sigma.xy[0] if index < track.assumed else track.sigmas[index] or 0j
        # The fifth derivative stands in for the fourth where that passes through 0. Both are
        # smoothed themselves, and so show only about half of a sharp corner.
        fourth = 2 * math.hypot(abs(curve[4]), abs(curve[5]) * reach / 4)
        error = math.hypot(max(then.real, then.imag), BIAS_GAIN * reach**4 * fourth)
        seconds = reach / max(abs(leader.position[1]), REST_SPEED_M_S)
        bend = min(reach**2 / self.scale, 2 * self._stray * seconds**self._power)
        gains = BEND_GAINS[int(min(max(room / reach * HALF, 0), HALF - 1))]
        result = [
            math.hypot(error * (noise if k else 1), bend * gain) / reach**k
            for k, (noise, gain) in enumerate(zip(NOISE_GAINS, gains, strict=True))
        ]
        result[0] = math.hypot(result[0], abs(curve[2]) * track.step**2 / 3)
        return result

    def _find_reach_s(self) -> float:
        """Return REACH_S, or the time in which the leader can stray turn_distance if less."""
        return float(min(REACH_S, (self.scale / self._stray) ** (1 / self._power)))

    def _reach(self, leader: Sighting) -> float:
        return max(REACH * self.scale, self._reach_s * abs(leader.position[1]))

    def _distance(self, leader: Sighting, reach: float) -> Jet:
        """Return ℓ, as metres beyond the track's end, and its derivatives."""
        here, *velocity = leader.position
        step, speed, back = here - self.track.leader, abs(velocity[0]), self._forward.conjugate()
        pull = _clip(self._lead / reach, MOST_PULL)  # for each metre driven
        rate = (velocity[0] * back).real - pull * speed
        result = [self._lead + (step * back).real - pull * abs(step), rate]
        if len(velocity) == 1:
            return result
        # Wherever the leader turns by less than a radian in a step, ℓ′ changes as its speed does.
        if speed**2 > abs(velocity[1]) * self.track.step + 1e-12:
            velocity, back = magnitude(velocity), rate / speed
        for each in velocity[1:]:
            result.append((each * back).real)
        return result

    def _index(self, along: float) -> int:
        """Return the point that is just behind the place this many metres beyond the end."""
        track = self.track
        return min(math.floor(track.head + along / track.step), len(track.points) - 1)

    def _curve(self, s: float, along: float, leader: Sighting, reach: float) -> Jet:
        """Return C, and one more derivative by s than the leader has, this far beyond the end.

        Reading the track is the dearest part of a tick. So one reading serves as a Taylor series
        for a short way around, or until the part of the track that it read has changed.
        """
        if not self._reading or abs(s - self._reading.s) > reach / 8:
            self._patience = self.track.step * min(-along / reach, 0.5)
            self._reading = _Reading(s, *self._read(along, leader, reach))
        series, ds = self._reading.curve, s - self._reading.s
        return [taylor(series, ds, k) for k in range(len(leader.position) + 1)]

    def _read(self, along: float, leader: Sighting, reach: float) -> tuple[Jet, float, float]:
        """Return C and its derivatives, the kernel's reach, and its room."""
        track, step = self.track, self.track.step
        if not track.points:
            raise no_direction()
        if -along > (MOST_POINTS - 3) * step:
            raise NoGoal(
                f'only {MOST_POINTS * step:g} m of the track are kept. '
                'Bring the place nearer, or raise turn_distance.'
            )
        most = math.ceil(reach / step) + 1
        first, last = self._stretch(self._index(along), most)
        points, end = track.points[first:last], last - first - 1.0  # in steps from the first
        velocity, slow = 0j, 1.0
        if last == len(track.points):
            velocity, slow = leader.position[1], REST_SPEED_M_S + 10 * abs(leader.recent[1])
            points.append(leader.position[0])
            end += abs(points[-1] - points[-2]) / step
        reach, middle = min(reach, end * step), track.head - first + along / step
        samples = _sample(points, end, middle, reach / step, velocity, slow)
        ahead, behind = samples[HALF - 1 :], samples[HALF - 1 :: -1]
        pairs = list(map(add, ahead, behind)), list(map(sub, ahead, behind))
        curve = [sum(map(mul, pairs[k % 2], row)) / reach**k for k, row in enumerate(_HALVES)]
        curve[0] += points[0]
        is_clear = last - first > 2 * most and last < len(track.points)
        return curve, reach, math.inf if is_clear else min(middle, end - middle) * step

    def _stretch(self, index: int, most: int) -> tuple[int, int]:
        """Return the slice of points around `index`, up to `most` each way, with none missed."""
        sigmas = self.track.sigmas
        first, last = max(index - most, 0), min(index + most + 1, len(sigmas))
        if index >= 0 and None in sigmas[first:last]:
            missed = [k for k in range(first, last) if sigmas[k] is None]
            first = max((k + 1 for k in missed if k <= index), default=first)
            last = min((k for k in missed if k > index), default=last)
        if index < first or index + 1 == last < len(sigmas) or last - first < 3:
            raise NoGoal(
                "this robot has not seen the stretch of the leader's track that its place is on. "
                'Drive the leader on, or use another place_frame.'
            )
        return first, last


def _clip(value: float, most: float) -> float:
    return -most if value < -most else most if value > most else value


def _sample(
    points: list[complex], end: float, middle: float, reach: float, velocity: complex, slow: float
) -> list[complex]:
    """Return a curve at OFFSETS around `middle`, as seen from its first point.

    Lengths are in steps, and the last point is at `end`. Beyond an end the curve goes on as its own
    mirror image, which needs its direction there. A circle through three points gives that, but
    late. So at the far end it yields to the leader's `velocity`, once that is well above `slow`.
    """
    origin, top = points[0], len(points) - 2
    slopes = list(map(sub, points[1:], points))
    slopes[top] /= (end - top) or 1.0

    def at(places: list[float]) -> list[complex]:
        return [
            points[k := int(u) if 0 < u < top else top * (u > 0)] - origin + (u - k) * slopes[k]
            for u in places
        ]

    def beyond(edge: float, inward: float, known: complex, places: list[float]) -> list[complex]:
        tip, b, a, *inside = at(
            [edge, edge + inward / 2, edge + inward, *[2 * edge - u for u in places]]
        )
        angle = cmath.phase(tip - b) + cmath.phase(tip - a) - cmath.phase(b - a)
        mirror = cmath.rect(1.0, cmath.phase(cmath.rect(slow**2, 2 * angle) + known**2))
        return [tip - mirror * (point - tip).conjugate() for point in inside]

    places = [middle + reach * offset for offset in _OFFSETS]
    start, stop = bisect(places, 0.0), bisect(places, end)
    before = beyond(0.0, reach, 0j, places[:start]) if start else []
    after = beyond(end, -reach, velocity, places[stop:]) if stop < len(places) else []
    return before + at(places[start:stop]) + after
