"""How far apart a formation's places are, and the ways between them."""

import cmath
import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.spatial import cKDTree

from distdiff_ros.formation.glide import RAMP_S, Glide, guide_seconds
from distdiff_ros.maths import Floats, Ints
from distdiff_ros.settings import Settings
from distdiff_ros.validate import InputError

from .names import LEADER

ROUNDING = 1e-9  # of the clearance, so that places may stand exactly that far apart
SHARE = 0.4  # of the least distance between places: the clearance of a file that gives none
DOWNWASH = np.array([1, 1, 0.5])  # heights count for half
RAMP_TIMES = np.linspace(0, RAMP_S, 33)  # chords between these are true to 0.002 s of place_speed
Angles = Mapping[str, float] | None  # the frames' directions. By default the leader drives along x


def derived_clearance(robots: Sequence[Settings]) -> float:
    """Return SHARE of the least distance between two places, or infinity if there is none.

    The leader counts as a place, but not for a robot that is meant to be on its spot.
    """
    points = offsets(robots)[:-1, :3]
    points = np.unique(points[np.isfinite(points[:, 0])], axis=0)
    distances = [far for far in np.linalg.norm(points, axis=1) if far >= Settings.clearance]
    if len(points) > 1:
        distances += cKDTree(points).query(points, 2)[0][:, 1].tolist()
    return float(f'{SHARE * min(distances, default=math.inf):.6g}')


def check_places(
    names: Sequence[str],
    robots: Sequence[Settings],
    clearance: float,
    angles: Angles = None,
    is_virtual: bool = False,
) -> None:
    """Raise InputError if a place is too close to another, or to a leader that is not virtual."""
    points = offsets(robots, angles)[: len(robots) + (not is_virtual), :3]
    (placed,) = np.nonzero(np.isfinite(points[:, 0]))
    if clearance and len(placed) > 1:
        distance, nearest = cKDTree(points[placed]).query(points[placed], 2)
        if distance[first := distance[:, 1].argmin(), 1] < clearance * (1 - ROUNDING):
            a, b = ([*names, LEADER][i] for i in sorted(placed[nearest[first]]))
            raise InputError(
                f'the places of {a} and {b} are {distance[first, 1]:.3g} m apart, which is too '
                f'close for a clearance of {clearance:g}. Move one, widen the spacing, or lower '
                'the clearance.'
            )


def check_ways(
    names: Sequence[str],
    before: Sequence[Settings],
    after: Sequence[Settings],
    clearance: float,
    no_setpoint: Collection[str] = (),
    no_beacons: Collection[str] = (),
    angles: Angles = None,
) -> None:
    """Raise InputError if a change brings two within the clearance, and one cannot give way.

    A robot that gains a place comes from who knows where, so its way is not checked.
    """
    causes = dict.fromkeys(no_beacons, 'hears no beacons')
    causes |= dict.fromkeys(no_setpoint, 'has no setpoint')
    old, new = offsets(before, angles), offsets(after, angles)
    ways = _Ways(old, new, [*(robot.place_speed for robot in after), 1.0])
    for i in (i for i, name in enumerate(names) if name in causes and after[i].place):
        distance = ways.closest(i, clearance)
        if names[i] not in no_setpoint or not (old[i, :3].any() and new[i, :3].any()):
            distance[-1] = np.inf  # it sees the leader with no beacon, or is meant to be there
        if distance.min() < clearance * (1 - ROUNDING):
            raise InputError(
                f'on the way there, {names[i]} and {[*names, LEADER][distance.argmin()]} would '
                f'come within {distance.min().round(3):g} m, and clearance is {clearance:g}. '
                f'{names[i]} {causes[names[i]]}, so it cannot give way. Go by a formation in '
                'between, give the robots other places, or lower the clearance.'
            )


class _Ways:
    """The goals' straight ways from rest, on which each gathers and loses speed as a `Glide`."""

    def __init__(self, old: Floats, new: Floats, speeds: Sequence[float]) -> None:
        seconds = list(map(guide_seconds, old.tolist(), new.tolist(), speeds))
        self._seconds, self._start = np.fmax(seconds, ROUNDING), old[:, :3] * DOWNWASH
        self._velocity = (new - old)[:, :3] * DOWNWASH / self._seconds[:, None]
        self._slack = RAMP_S * max(speeds)  # more than a glide ever lags its guide
        unit = Glide(0.0)
        unit.aim(2 * RAMP_S, 0.0, 2 * RAMP_S)
        self._ramp = [unit.at(time, 1)[0] for time in RAMP_TIMES]

    def closest(self, robot: int, clearance: float) -> Floats:
        """Return how near each other goal comes to a robot's, roughly if far past `clearance`."""
        distance = self._closest(robot, np.arange(len(self._start)), np.array([RAMP_S / 2]))
        distance[np.isnan(distance)] = distance[robot] = np.inf
        (near,) = np.nonzero(distance < clearance + self._slack)
        distance[near] = self._closest(robot, near, RAMP_TIMES)
        return distance

    def _closest(self, robot: int, others: Ints, ramp_times: Floats) -> Floats:
        """Go by chords. One goal's way as another sees it bends only while the first one stops."""
        first = np.minimum(self._seconds[others], self._seconds[robot])[:, None]
        time = np.hstack([0 * first, first + ramp_times, 0 * first + self._seconds.max() + RAMP_S])
        apart = self._at(time, others) - self._at(time, np.array([robot]))
        start, chord = apart[:, :-1], np.diff(apart, axis=1)
        share = -(start * chord).sum(-1) / np.maximum((chord**2).sum(-1), np.finfo(float).tiny)
        least: Floats = np.linalg.norm(start + share.clip(0, 1)[..., None] * chord, axis=-1).min(1)
        return least

    def _at(self, time: Floats, robots: Ints) -> Floats:
        """Return x, y and z of these robots' goals at the times [robot, moment]."""
        since = np.array([time, time - self._seconds[robots, None]])  # the guide's start and stop
        driven, spared = np.interp(since, RAMP_TIMES, self._ramp) + np.maximum(since - RAMP_S, 0)
        way = self._velocity[robots, None] * (driven - spared)[..., None]
        position: Floats = self._start[robots, None] + way
        return position


def offsets(robots: Sequence[Settings], angles: Angles = None) -> Floats:
    """Return each robot's x, y, z and yaw from the leader, or NaN, and then the leader's zeros."""
    points = np.zeros((len(robots) + 1, 4))
    for point, robot in zip(points, robots, strict=False):
        x, y, z, yaw = (*robot.place, 0.0, 0.0)[:4] if robot.place else [np.nan] * 4
        angle = (angles or {}).get(robot.place_frame, 0.0)
        turned = complex(x, y) * cmath.rect(1, angle)
        point[:] = turned.real, turned.imag, z, yaw + angle
    return points
