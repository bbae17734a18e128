"""The modelled network: which messages get through, and at which tick each is read."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.methods import method_of
from distdiff_ros.methods.method import LEADER_NODE
from distdiff_ros.tools.recordings.playback import SLACK, Samples
from distdiff_ros.tools.team.spec import Spec

NEVER = -1  # in place of the tick at which a message is read
Letter = tuple[int, str, tuple[Any, ...]]  # a robot, which of its methods to call, and with what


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
        return ticks


class Post:
    """Carries messages to `Observer`s, as the radio has drawn their fates and past no cut link."""

    def __init__(self, spec: Spec, radio: Radio) -> None:
        self._radio, self._period = radio, spec.robots[0].period
        self._outgoing: defaultdict[int, list[tuple[int, Channel]]] = defaultdict(list)
        for links in radio.links, radio.leader_links:
            for column, link in enumerate(links):
                self._outgoing[link.sender].append((column, link))
        self._working = self._outgoing.copy()
        self._cuts: set[frozenset[int]] = set()
        self._mail: defaultdict[int, list[Letter]] = defaultdict(list)  # by the tick of reading

    def set_link(self, ends: tuple[int, ...], works: bool) -> None:
        """Cut a link both ways, or heal it."""
        (self._cuts.discard if works else self._cuts.add)(frozenset(ends))
        for end in ends:
            links = self._outgoing[end]
            self._working[end] = [x for x in links if frozenset(x[1][:2]) not in self._cuts]

    def expect(self, ticks: Ints, traffic: Traffic) -> None:
        """Take the fates of what will be sent at these ticks."""
        self._first, self._traffic = int(ticks[0]), traffic
        self._unsent = 0  # the first of the leader's samples that has yet to be sent

    def collect(self, tick: int) -> list[Letter]:
        """Begin a tick, and return what is to be read at it."""
        samples, sample_due, output_due, route_due = self._traffic
        self._output_due = output_due[tick - self._first].tolist()
        self._route_due = route_due[tick - self._first].tolist()
        sent = int(np.searchsorted(samples.sent, tick * self._period + SLACK, 'right'))
        for number in range(self._unsent, sent):
            values, dues = samples.value[number].tolist(), sample_due[number].tolist()
            for column, (_, receiver, name) in self._working[LEADER_NODE]:
                # Rounding must not put a stamp after the tick that reads it.
                stamp = min(float(samples.stamp[number]), dues[column] * self._period)
                letter = receiver, 'receive', (name, values[column], stamp)
                self._mail[dues[column]].append(letter)
        self._unsent = sent
        self._mail.pop(NEVER, None)
        return self._mail.pop(tick, [])

    def send_output(self, sender: int, output: list[float], stamp: float) -> None:
        """Send a robot's `output` to its neighbours."""
        for column, (_, receiver, name) in self._working[sender]:
            letter = receiver, 'receive', (name, output, stamp)
            self._mail[self._output_due[column]].append(letter)

    def send_route(self, sender: int, route: list[float]) -> None:
        """Send a robot's `route` to its neighbours."""
        for column, (_, receiver, name) in self._working[sender]:
            self._mail[self._route_due[column]].append((receiver, 'receive_route', (name, route)))
