"""Keep a formation's places, and the ways between them, `clearance` apart.

A change sends each robot's guide straight to its new place at `place_speed`, and the setpoint is
the guide smoothed (`formation.glide`). That law is linear. So if R(t) is its answer to a guide
that sets off at 0 with unit speed, a leg of velocity v from t₀ to t₁ adds v·(R(t−t₀) − R(t−t₁)).
"""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from distdiff_ros.formation.glide import RAMP_S, Glide, guide_seconds
from distdiff_ros.maths import Floats, Ints, wrap
from distdiff_ros.settings import Settings
from distdiff_ros.validate import InputError

from .names import LEADER

ROUNDING = 1e-9  # of the clearance, so that places may stand exactly that far apart
RAMP_TIMES = np.linspace(0, RAMP_S, 17)  # chords between these are true to 0.002 s × place_speed
MOST_SLICES = 256  # of a change, in each of which the robots that are near each other are found
PAIRS_AT_ONCE = 5000


class _Leg(NamedTuple):
    """One change, with a row for each robot."""

    start: float
    stop: Floats  # when the guide arrives, or is sent somewhere else
    velocity: Floats  # in x, y, z and yaw


def check_places(
    names: Sequence[str],
    robots: Sequence[Settings],
    clearance: float,
    angles: Mapping[str, float] | None = None,
) -> None:
    """Raise InputError if two places, or a place and the leader, are too close.

    `angles` are the frames' directions in the world. By default the leader drives along its x.
    """
    points = _points(robots, angles)
    (placed,) = np.nonzero(np.isfinite(points[:, 0]))
    if clearance and len(placed) > 1:
        distance, nearest = cKDTree(points[placed, :3]).query(points[placed, :3], 2)
        if distance[first := distance[:, 1].argmin(), 1] < clearance * (1 - ROUNDING):
            a, b = ([*names, LEADER][i] for i in sorted(placed[nearest[first]]))
            raise InputError(
                f'the places of {a} and {b} are {distance[first, 1]:.3g} m apart, and clearance '
                f'is {clearance:g}. Move one, widen the spacing, or lower the clearance.'
            )


class Ways:
    """The robots' ways from formation to formation, with the leader as the last row.

    A robot that gains a place comes from who knows where, so that way is not checked.
    """

    def __init__(
        self,
        names: Sequence[str],
        robots: Sequence[Settings],
        angles: Mapping[str, float] | None = None,
    ) -> None:
        self._names, self._angles = [*names, LEADER], angles
        self._origin = _points(robots, angles)  # of the legs that are still under way
        self._legs: list[_Leg] = []
        self._known = np.empty(0, int)  # the rows whose way is known
        unit = Glide(0.0)
        unit.aim(2 * RAMP_S, 0.0, 2 * RAMP_S)
        self._ramp = [unit.at(time, 1)[0] for time in RAMP_TIMES]

    def change(self, now: float, robots: Sequence[Settings]) -> None:
        """Send the robots to these places, from wherever they are at this time."""
        legs, self._legs, guide = self._legs, [], self._origin.copy()
        for start, arrival, velocity in legs:
            stop = np.minimum(arrival, now)
            guide += (way := velocity * (stop - start)[:, None])
            if stop.max() + RAMP_S <= now:
                self._origin += way
            else:
                self._legs.append(_Leg(start, stop, velocity))
        goal = _points(robots, self._angles)
        unknown = np.isnan(guide[:, 0] + goal[:, 0])
        self._known, way = np.flatnonzero(~unknown), np.nan_to_num(goal - guide)
        way[:, 3] = wrap(way[:, 3])
        speeds = [*(robot.place_speed for robot in robots), 1.0]
        seconds = np.array(
            [guide_seconds((0, 0), w, speed) for w, speed in zip(way.tolist(), speeds, strict=True)]
        )
        self._origin[unknown] = goal[unknown]
        for leg in self._legs:
            leg.velocity[unknown] = 0
        self._legs.append(_Leg(now, now + seconds, way / np.where(seconds, seconds, 1)[:, None]))

    @property
    def end(self) -> float:
        """When every robot has come to rest."""
        return max(float(leg.stop.max()) for leg in self._legs) + RAMP_S

    def check(self, clearance: float, until: float = np.inf) -> None:
        """Raise InputError if two come too close between the last change and `until`."""
        start, end = self._legs[-1].start, min(self.end, until)
        for pairs in self._near_pairs(start, end, clearance) if clearance else ():
            # Two robots move steadily against each other, but for the ramp after each corner.
            corners = [leg.stop[pairs] for leg in self._legs]
            corners.append(np.tile([leg.start for leg in self._legs], (len(pairs), 1)))
            time = (np.hstack(corners)[..., None] + RAMP_TIMES).reshape(len(pairs), -1)
            time = np.sort(time).clip(start, end)
            apart = self._at(time, pairs[:, :1]) - self._at(time, pairs[:, 1:])
            distance = least_length(apart[:, :-1], apart[:, 1:]).min(1)
            if distance.min() < clearance * (1 - ROUNDING):
                a, b = (self._names[i] for i in pairs[distance.argmin()])
                least = distance.min().round(3)
                raise InputError(
                    f'on the way there, {a} and {b} would come within {least:g} m of '
                    f'each other, and clearance is {clearance:g}. Go by a formation in between, '
                    'give the robots other places, or lower the clearance.'
                )

    def _near_pairs(self, start: float, end: float, clearance: float) -> Iterator[Ints]:
        """Yield, once each and the earliest first, every pair that may come within `clearance`."""
        size, slices = len(self._names), min(len(self._known), MOST_SLICES)
        speed = max(np.linalg.norm(leg.velocity[:, :3], axis=1).max() for leg in self._legs)
        step, seen = (end - start) / slices, np.zeros((size, size), bool)
        for middle in start + step * (np.arange(slices) + 0.5):
            tree = cKDTree(self._at(middle, self._known))
            pairs = self._known[tree.query_pairs(clearance + speed * step, output_type='ndarray')]
            pairs = pairs[~seen[pairs[:, 0], pairs[:, 1]]]
            seen[pairs[:, 0], pairs[:, 1]] = True
            yield from (pairs[i : i + PAIRS_AT_ONCE] for i in range(0, len(pairs), PAIRS_AT_ONCE))

    def _at(self, time: Floats, robots: Ints) -> Floats:
        """Return x, y and z of these robots at these times, which are broadcast together."""

        def ramp(since: Floats) -> Floats:
            return np.interp(since, RAMP_TIMES, self._ramp) + np.maximum(since - RAMP_S, 0)

        position: Floats = self._origin[robots, :3]
        for start, stop, velocity in self._legs:
            seconds = ramp(time - start) - ramp(time - stop[robots])
            position = position + velocity[robots, :3] * seconds[..., None]
        return position


def least_length(first: Floats, last: Floats) -> Floats:
    """Return the least length of vectors that go steadily from `first` to `last`."""
    way = last - first
    share = -(first * way).sum(-1) / np.maximum((way * way).sum(-1), np.finfo(float).tiny)
    length: Floats = np.linalg.norm(first + share.clip(0, 1)[..., None] * way, axis=-1)
    return length


def _points(robots: Sequence[Settings], angles: Mapping[str, float] | None) -> Floats:
    """Return each robot's x, y, z and yaw from the leader, or NaN, and then the leader's zeros."""
    points = np.zeros((len(robots) + 1, 4))
    for point, robot in zip(points, robots, strict=False):
        x, y, z, yaw = (*robot.place, 0.0, 0.0)[:4] if robot.place else [np.nan] * 4
        angle = (angles or {}).get(robot.place_frame, 0.0)
        turned = complex(x, y) * cmath.rect(1, angle)
        point[:] = turned.real, turned.imag, z, yaw + angle
    return points
