"""The modelled network: it carries samples and announcements, late or not at all."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from .._core.lanes import Floats, Ints, Lane, Mask
from .._core.links import Arrival, Links
from .._core.routes import Route
from .._team.spec import Spec
from .._team.structure import LEADER_NODE


class Radio:
    """A mailbox for each coming tick. A message is read at the first tick after it arrives."""

    def __init__(self, spec: Spec, links: Links, rng: np.random.Generator) -> None:
        self._links, self._network, self._rng = links, spec.network, rng
        self._period = spec.robots[0].period
        self.source = np.array([source for own in spec.sources for source in own])
        self.from_robot = self.source != LEADER_NODE
        # A link from any other leader's topic is neither, and stays silent.
        self.from_leader = np.array([t == spec.leader.topic for r in spec.robots for t in r.links])
        self._listeners: list[list[int]] = [[] for _ in spec.robots]
        for link in np.flatnonzero(self.from_robot).tolist():
            self._listeners[self.source[link]].append(link)
        # The paper pairs u[k] with x[k] to make x[k+1]. Cascade corrects with u[k] at tick k.
        self._leader_ticks = int(spec.robots[0].method == 'paper')
        # The core uses only differences of times, so the robots can all run on the true clock, with
        # each stamp off by the difference of two clocks. The last clock is the leader's.
        clocks = np.append(rng.uniform(-1, 1, len(spec.robots)) * spec.network.clock_offset, 0.0)
        self._skew = clocks[self.source] - links.xp.spread(clocks)
        self._samples: dict[int, list[Arrival]] = defaultdict(list)
        self._routes: dict[int, list[tuple[int, Route]]] = defaultdict(list)

    def send_leader(self, tick: int, samples: Floats) -> None:
        """Send one sample [link, axis] on each of the leader's links."""
        values = np.zeros((samples.shape[1], len(self.source)))
        values[:, self.from_leader] = samples.T
        self._send(tick, self.from_leader, list(values), self._leader_ticks)

    def send_outputs(self, tick: int, state: list[list[Lane]], sending: Mask) -> None:
        """Send x_0 of the robots that are sending."""
        present = self.from_robot & sending[self.source]
        self._send(tick, present, [x[0][self.source] for x in state], 1)

    def send_routes(self, tick: int, announcements: list[tuple[int, Route]]) -> None:
        """Send each (robot, route) to the robot's neighbours."""
        if mail := [(j, route) for robot, route in announcements for j in self._listeners[robot]]:
            for message, ticks in zip(mail, self._ticks(len(mail), 1).tolist(), strict=True):
                if ticks > 0:
                    self._routes[tick + ticks].append(message)

    def deliver(self, tick: int) -> tuple[list[Arrival], list[tuple[int, Route]]]:
        """Return what has arrived, in the order in which it was sent."""
        arrivals: list[Arrival] = []
        for later in self._samples.pop(tick, []):
            if arrivals and not np.count_nonzero(arrivals[-1].present & later.present):
                later = _merge(arrivals.pop(), later)  # fewer, fuller arrays are quicker
            arrivals.append(later)
        return arrivals, self._routes.pop(tick, [])

    def _send(self, tick: int, present: Mask, values: list[Lane], soonest: int) -> None:
        arrival = Arrival(self._links, present, values, tick * self._period + self._skew)
        if not (self._network.loss or self._network.delay[1]):
            self._samples[tick + soonest].append(arrival)
            return
        ticks = np.where(present, self._ticks(len(present), soonest), -1)
        for wait in np.flatnonzero(np.bincount(ticks + 1)[1:]).tolist():
            self._samples[tick + wait].append(arrival._replace(present=ticks == wait))

    def _ticks(self, count: int, soonest: int) -> Ints:
        """Draw how many ticks each message takes, with -1 for a lost one."""
        delay = self._rng.uniform(*self._network.delay, count)
        ticks = np.maximum(np.ceil(delay / self._period - 1e-9), soonest).astype(int)
        ticks[self._rng.random(count) < self._network.loss] = -1
        return ticks


def _merge(a: Arrival, b: Arrival) -> Arrival:
    values = [np.where(a.present, *pair) for pair in zip(a.values, b.values, strict=True)]
    return Arrival(a.links, a.present | b.present, values, np.where(a.present, a.time, b.time))
