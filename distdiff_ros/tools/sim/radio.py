"""The modelled network: which messages get through, and at which tick each is read."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.methods import method_of
from distdiff_ros.methods.method import LEADER_NODE
from distdiff_ros.tools.recordings.playback import SLACK, Samples
from distdiff_ros.tools.team.spec import Spec

NEVER = -1  # in place of the tick at which a message is read


class Channel(NamedTuple):
    """One way between two robots, or from the leader to a robot."""

    sender: int
    receiver: int
    name: str  # as the receiver knows it


class Traffic(NamedTuple):
    """The fate of all that may be sent in some ticks: when it is read, or NEVER."""

    samples: Samples  # the leader's, with values [sample, leader link, axis]
    sample_due: Ints  # [sample, leader link]
    output_due: Ints  # [tick, link]
    route_due: Ints  # [tick, link]


class Radio:
    """Draws every message's fate ahead, so that what the robots do cannot change it.

    A message is read at the first tick at or after its arrival. What a robot sends after its step
    is read a tick later at the soonest. So is the leader's sample with `paper`, whose equation
    pairs u[k] with x[k] to make x[k+1].
    """

    def __init__(self, spec: Spec, rng: np.random.Generator) -> None:
        self._network, self._rng, self._period = spec.network, rng, spec.robots[0].period
        self._lockstep = method_of(spec.robots[0]).lockstep
        self._cuts = [event for event in spec.events if event.kind in ('cut', 'heal')]
        heard = [
            Channel(sender, receiver, name)
            for receiver, robot in enumerate(spec.robots)
            for sender, name in zip(spec.sources[receiver], robot.links, strict=True)
        ]
        self.links = [link for link in heard if link.sender != LEADER_NODE]
        # A link from any other leader is in neither list, and stays silent.
        self.leader_links = [link for link in heard if link.name == spec.leader.topic]
        # How far each robot's clock is ahead of the true one, which the leader keeps
        self.clocks = rng.uniform(-1, 1, len(spec.robots)) * spec.network.clock_offset

    def carry(self, ticks: Ints, samples: Samples) -> Traffic:
        """Draw the fate of the leader's samples, and of what the robots may send at these ticks."""
        time = ticks * self._period
        return Traffic(
            samples,
            self._due(samples.sent, self.leader_links, self._lockstep),
            self._due(time, self.links, True),
            self._due(time, self.links, True),
        )

    def _due(self, sent: Floats, links: list[Channel], next_tick: bool) -> Ints:
        shape, (least, most) = (len(sent), len(links)), self._network.delay
        delay = self._rng.uniform(least, most, shape) if least < most else least
        due = np.ceil((sent[:, None] + delay - SLACK) / self._period)
        if next_tick:
            due = np.maximum(due, np.floor((sent[:, None] + SLACK) / self._period) + 1)
        ticks: Ints = np.broadcast_to(due.astype(int), shape)
        if self._network.loss:
            ticks = np.where(self._rng.random(shape) < self._network.loss, NEVER, ticks)
        return np.where(self._cut(sent, links), NEVER, ticks) if self._cuts else ticks

    def _cut(self, sent: Floats, links: list[Channel]) -> Ints:
        cut = np.zeros((len(sent), len(links)), int)
        for event in self._cuts:
            named = np.array([{*link[:2]} == {*event.robots} for link in links], bool)
            cut[np.ix_(sent >= event.at - SLACK, named)] = event.kind == 'cut'
        return cut
