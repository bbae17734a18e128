"""The statuses of a `paper` team whose leader lives, for a block of ticks at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distdiff_ros.maths import Floats, Ints, taylor, wrap
from distdiff_ros.methods.disagreement import HOLD, tolerance, tolerance_at_rest
from distdiff_ros.settings import Settings
from distdiff_ros.tools.statuses import CONVERGING, TRACKING, WAITING

from .radio import Radio


class Judge:
    """`Peer`'s test for `tracking`, along shortest paths, as if heartbeats took no time."""

    def __init__(self, team: Sequence[Settings], radio: Radio) -> None:
        self._period, self._yaw = team[0].period, team[0].yaw
        self._hold = HOLD * column(team, 'timeout')
        bounds = map(tuple, column(team, 'scaled_bound').T)
        self._at_rest = np.array(list(map(tolerance_at_rest, team, bounds))).T
        self._listeners = np.array([link.receiver for link in radio.leader_links])
        self._parents = _parents(len(team), radio)
        self._settles = np.full(len(team), -np.inf)  # when `tracking` begins, once it has heard

    def statuses(
        self,
        time: Floats,
        states: Floats,
        samples: Floats,
        stamps: Floats,
        heard: NDArray[np.bool_],
    ) -> Ints:
        """Return the statuses [tick, robot].

        `states` are [axis, tick, μ, robot]. The listeners hold `samples` [axis, tick, listener],
        with `stamps` [tick, listener]. `heard` [tick, robot] says who has a live link.
        """
        large = heard & ~np.vstack([self._settles > -np.inf, heard[:-1]])
        ahead: Any = stamps - time[:, None]
        for axis, (x, y) in enumerate(zip(states, samples, strict=True)):
            gaps = x[:, 0] - x[:, 0, self._parents]
            listening = list(x[:, :, self._listeners].transpose(1, 0, 2))
            gaps[:, self._listeners] = taylor(listening, ahead) - y
            total = self._along_paths(abs(wrap(gaps) if axis == self._yaw else gaps))
            large |= heard & ~(total <= tolerance(self._at_rest[axis], x[:, 1], self._period))
        settles = self._settles[None]
        if large.any():
            renewed = np.where(large, time[:, None] + self._hold, self._settles)
            settles = np.maximum.accumulate(renewed)
        self._settles = settles[-1]
        return np.where(heard, np.where(time[:, None] >= settles, TRACKING, CONVERGING), WAITING)

    def _along_paths(self, gaps: Floats) -> Floats:
        """Sum [tick, robot] over each robot's ancestors, doubling the hops covered in each pass."""
        ancestors = self._parents.copy()
        while len(rest := np.flatnonzero(ancestors >= 0)):
            gaps[:, rest] += gaps[:, ancestors[rest]]
            ancestors[rest] = ancestors[ancestors[rest]]
        return gaps


def _parents(size: int, radio: Radio) -> Ints:
    """Return each robot's neighbour on a shortest path to the leader, or −1 for a listener."""
    hearers: list[list[int]] = [[] for _ in range(size)]
    for link in radio.links:
        hearers[link.sender].append(link.receiver)
    parents = {link.receiver: -1 for link in radio.leader_links}
    queue = list(parents)
    for robot in queue:
        children = [child for child in hearers[robot] if child not in parents]
        parents |= dict.fromkeys(children, robot)
        queue += children
    return np.array([parents[robot] for robot in range(size)])


def column(team: Sequence[Settings], name: str) -> Floats:
    """Return a setting of every robot, with the robots along the last dimension."""
    return np.array([getattr(robot, name) for robot in team]).T
