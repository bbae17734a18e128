"""The modelled network: it carries samples and announcements, late or not at all."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from .._core.arrays import Bools, Floats, Ints
from .._core.links import Links, Samples
from .._core.routes import Route
from .._team.spec import Spec
from .._team.structure import LEADER_NODE


class Radio:
    """A mailbox for each coming tick. A message is read at the first tick after it arrives."""

    def __init__(self, spec: Spec, links: Links, rng: np.random.Generator) -> None:
        self._network, self._rng, self._period = spec.network, rng, spec.robots[0].period
        self.source = np.array([source for own in spec.sources for source in own])
        topics = np.array([topic == spec.leader.topic for r in spec.robots for topic in r.links])
        self.leader_links = np.flatnonzero(topics)  # any other leader's topic stays silent
        self.robot_links = np.flatnonzero(self.source != LEADER_NODE)
        self._listeners: list[list[int]] = [[] for _ in spec.robots]
        for link in self.robot_links.tolist():
            self._listeners[self.source[link]].append(link)
        # The paper pairs u[k] with x[k] to make x[k+1]. Cascade corrects with u[k] at tick k.
        self._leader_ticks = int(spec.robots[0].method == 'paper')
        # The core uses only differences of times, so the robots can all run on the true clock, with
        # each stamp off by the difference of two clocks. The last clock is the leader's.
        clocks = np.append(rng.uniform(-1, 1, len(spec.robots)) * spec.network.clock_offset, 0.0)
        self._skew = clocks[self.source] - clocks[links.owner]
        self._samples: dict[int, list[Samples]] = defaultdict(list)
        self._routes: dict[int, list[tuple[int, Route]]] = defaultdict(list)
        self._nothing = Samples(np.zeros(0, int), np.zeros((0, spec.robots[0].width)), np.zeros(0))

    def send_leader(self, tick: int, values: Floats) -> None:
        """Send one sample [link, axis] on each of the leader's links."""
        self._send(tick, self.leader_links, values, self._leader_ticks)

    def send_outputs(self, tick: int, outputs: Floats, sending: Bools) -> None:
        """Send the outputs [robot, axis] of the robots that have one."""
        links = self.robot_links[sending[self.source[self.robot_links]]]
        self._send(tick, links, outputs[self.source[links]], 1)

    def send_routes(self, tick: int, announcements: list[tuple[int, Route]]) -> None:
        """Send each (robot, route) to the robot's neighbours."""
        if announcements:
            mail = [
                (link, route) for robot, route in announcements for link in self._listeners[robot]
            ]
            for message, ticks in zip(mail, self._ticks(len(mail), 1).tolist(), strict=True):
                if ticks > 0:
                    self._routes[tick + ticks].append(message)

    def deliver(self, tick: int) -> tuple[Samples, list[tuple[int, Route]]]:
        """Return what has arrived, in the order in which it was sent."""
        parts = self._samples.pop(tick, [self._nothing])
        samples = Samples(*map(np.concatenate, zip(*parts, strict=True)))
        return samples, self._routes.pop(tick, [])

    def _send(self, tick: int, links: Ints, values: Floats, soonest: int) -> None:
        samples = Samples(links, values, tick * self._period + self._skew[links])
        if not (self._network.loss or self._network.delay[1]):
            self._samples[tick + soonest].append(samples)
            return
        ticks = self._ticks(len(links), soonest)
        for wait in np.unique(ticks[ticks >= 0]).tolist():
            self._samples[tick + wait].append(samples.where(ticks == wait))

    def _ticks(self, count: int, soonest: int) -> Ints:
        """Draw how many ticks each message takes, with -1 for a lost one."""
        delay = self._rng.uniform(*self._network.delay, count)
        ticks = np.maximum(np.ceil(delay / self._period - 1e-9), soonest).astype(int)
        ticks[self._rng.random(count) < self._network.loss] = -1
        return ticks
