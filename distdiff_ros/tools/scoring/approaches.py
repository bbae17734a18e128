"""How close robots come to each other, be it their places or their vehicles."""

import math
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.tools.recordings.playback import SLACK
from distdiff_ros.tools.team.clearance import DOWNWASH
from distdiff_ros.tools.team.spec import Spec


class Approaches:
    """How near each robot comes to another or the leader, and who is within a `share` of clearance.

    Points are [step, robot and then the leader, x y z], with NaN for one that does not count.
    """

    def __init__(self, spec: Spec, share: float) -> None:
        self._share, self._names, size = share, [*spec.members.values()], len(spec.names)
        self._changes = spec.changes
        self._clearances = np.array([[r.clearance for r in team] for team in spec.formations])
        self._scale = np.tile(DOWNWASH, (size + 1, 1))
        if spec.leader.virtual:  # nobody can hit it
            self._scale[-1] = np.nan
        self.distance = np.full(size, np.inf)
        self._partner, self._time = np.zeros(size, int), np.zeros(size)
        self.breaches: dict[str, tuple[float, str]] = {}  # the worst of each kind, and its words

    def add(self, time: Floats, points: Floats) -> None:
        """Take in some steps."""
        if len(time):
            distance, partner = _nearest(points)
            first = distance.round(9).argmin(0)
            (closer,) = np.nonzero(distance.min(0) < self.distance - SLACK)
            self.distance[closer] = distance[first[closer], closer]
            self._partner[closer] = partner[first[closer], closer]
            self._time[closer] = time[first[closer]]
            self.check(time, points)

    def check(self, time: Floats, points: Floats) -> None:
        """Keep the worst case of two that are too close, and of two that are stacked."""
        clearance = self._clearances[np.searchsorted(self._changes, time + SLACK)]
        room, partner = _nearest(points * self._scale)
        step, robot = np.nonzero(room < self._share * clearance)
        other, room, clearance = partner[step, robot], room[step, robot], clearance[step, robot]
        apart = np.linalg.norm(points[step, robot] - points[step, other], axis=1)
        is_stacked = apart >= self._share * clearance
        for kind, cases in ('too close', ~is_stacked), ('stacked', is_stacked):
            short = (1 - room / clearance).round(6) * cases
            if short.max(initial=0) > self.breaches.get(kind, (0,))[0]:
                i = short.argmax()
                a, b = self._names[robot[i]], self._names[other[i]]
                twice = ', or twice that straight above or below' * bool(is_stacked[i])
                figures = f'within {apart[i]:.2f} m, and clearance is {clearance[i]:g}{twice}'
                words = f'{a} and {b} are {kind} at {time[step[i]]:.4g} s: {figures}.'
                self.breaches[kind] = short[i], words

    def of(self, robot: int) -> dict[str, Any]:
        """Return a robot's closest approach, with None if it met nobody."""
        figures = {
            'closest_approach': self.distance[robot],
            'closest_to': self._names[self._partner[robot]],
            'closest_at': round(self._time[robot], 9),
        }
        return figures if self.distance[robot] < math.inf else dict.fromkeys(figures)


def _nearest(points: Floats) -> tuple[Floats, Ints]:
    """Return the distance [step, robot] to the nearest other, and who that is."""
    distance, partner = np.full(points.shape[:2], np.inf), np.zeros(points.shape[:2], int)
    step, who = np.nonzero(np.isfinite(points).all(2))
    if len(step) > 1:
        # One tree serves every step, since a fourth coordinate keeps the steps far apart.
        known = points[step, who]
        spread = np.column_stack([known, (4 * np.ptp(known, axis=0).max() + 1) * step])
        lengths, found = cKDTree(spread).query(spread, 2)
        other = np.where(found[:, 1] == np.arange(len(step)), found[:, 0], found[:, 1])
        distance[step, who] = np.where(step[other] == step, lengths[:, 1], np.inf)
        partner[step, who] = who[other]
    return distance[:, :-1], partner[:, :-1]
