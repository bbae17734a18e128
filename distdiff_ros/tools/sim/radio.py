"""The modelled network: which messages get through, and at which tick each is read."""

from __future__ import annotations

import math
import random
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.methods import method_of
from distdiff_ros.methods.method import LEADER_NODE, Graph
from distdiff_ros.tools.recordings.playback import SLACK, Samples
from distdiff_ros.tools.recordings.signals import Recording
from distdiff_ros.tools.team.events import Event
from distdiff_ros.tools.team.names import output_topic
from distdiff_ros.tools.team.spec import Spec

NEVER = -1  # in place of the tick at which a message is read
NEAREST = 32  # robots that a beacon is carried to, so that a large team's cost stays linear
Channel = tuple[int, int]  # a sender, which may be the leader, and a robot that hears it
Letter = tuple[int, str, tuple[Any, ...]]  # a robot, which of its methods to call, and with what


class Traffic(NamedTuple):
    """The fate of all that may be sent in some ticks: when it is read, or NEVER."""

    samples: Samples  # the leader's, with values [sample, leader link, axis]
    sample_due: Ints  # [sample, leader link]
    output_due: Ints  # [tick, link]
    route_due: Ints  # [tick, link]
    sigma: Floats | None  # [sample, axis], as a recording's sensor stated it


class Radio:
    """Draws the fates of the listed links' messages ahead, so that arrays can use them too.

    A message is read at the first tick at or after its arrival. What a robot sends after its step
    is read a tick later at the soonest. So is the leader's sample with `paper`, whose equation
    pairs u[k] with x[k] to make x[k+1].
    """

    def __init__(self, spec: Spec, rng: np.random.Generator) -> None:
        self._signal = spec.leader.signal
        self._network, self._rng, self._period = spec.network, rng, spec.robots[0].period
        self._lockstep = method_of(spec.robots[0]).lockstep
        # A link from any other leader is in neither list, and stays silent.
        self.links = [
            (sender, receiver)
            for receiver, heard in enumerate(() if spec.moving else spec.graph)
            for sender in heard
            if sender != LEADER_NODE
        ]
        listeners = (i for i, robot in enumerate(spec.robots) if spec.leader.topic in robot.links)
        self.leader_links = [(LEADER_NODE, i) for i in listeners]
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
            self._signal.sigma_at(samples.stamp) if isinstance(self._signal, Recording) else None,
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
    """Carries messages to the `Observer`s that are in range, and past no link that is cut."""

    def __init__(self, spec: Spec, radio: Radio) -> None:
        self._spec, self._period = spec, spec.robots[0].period
        self._topics, self._random = list(map(output_topic, spec.names)), random.Random(spec.seed)
        # Lists by sender end with the leader, whose index is −1. This has the columns in `Traffic`.
        self._columns: list[dict[int, int]] = [{} for _ in spec.members]
        for links in radio.links, radio.leader_links:
            for column, (sender, receiver) in enumerate(links):
                self._columns[sender][receiver] = column
        self._points = np.zeros((len(spec.members), 3))
        self._near: list[set[int]] = []  # who is in range of each. Empty if the radio has no range
        self._cuts: set[tuple[int, ...]] = set()
        self._stopped: set[int] = set()
        self._mail: defaultdict[int, list[Letter]] = defaultdict(list)  # by the tick of reading
        self._hearers: list[list[int]] | None = None  # by sender. None until they are worked out
        self.graph: Graph = []  # the same, by receiver

    def apply(self, event: Event) -> None:
        """Cut or heal a link, or take note that a sender has stopped or started."""
        both = {event.robots, event.robots[::-1]}
        if event.kind in ('cut', 'heal'):
            self._cuts = self._cuts | both if event.kind == 'cut' else self._cuts - both
        elif event.kind in ('stop', 'start'):
            (self._stopped.add if event.kind == 'stop' else self._stopped.discard)(*event.robots)
        self._hearers = None

    def locate(self, points: Floats) -> None:
        """Take where the robots and the leader are. One that is NaN stays where it was."""
        self._points = points = np.where(np.isnan(points), self._points, points)
        if (reach := self._spec.network.range) < math.inf:
            near = list(map(set, cKDTree(points[:-1]).query_ball_point(points, reach)))
            if near != self._near:
                self._near, self._hearers = near, None

    def expect(self, ticks: Ints, traffic: Traffic) -> None:
        """Take the fates of what will be sent at these ticks."""
        self._first, self._traffic = int(ticks[0]), traffic
        self._unsent = 0  # the first of the leader's samples that has yet to be sent

    def collect(self, tick: int) -> list[Letter]:
        """Begin a tick: send the leader's samples, and return what is to be read."""
        self._tick, self._hearers = tick, self._hearers or self._relink()
        samples, sample_due, output_due, route_due, sigma = self._traffic
        self._output_due = output_due[tick - self._first].tolist()
        self._route_due = route_due[tick - self._first].tolist()
        sent = int(np.searchsorted(samples.sent, tick * self._period + SLACK, 'right'))
        for number in range(self._unsent, sent):
            stated = () if sigma is None else (None, sigma[number].tolist())
            for receiver in self._hearers[LEADER_NODE]:
                column = self._columns[LEADER_NODE][receiver]
                value, due = samples.value[number, column].tolist(), int(sample_due[number, column])
                # Rounding must not put a stamp after the tick that reads it.
                stamp = min(float(samples.stamp[number]), due * self._period)
                arguments = self._spec.leader.topic, value, stamp, *stated
                self._mail[due].append((receiver, 'receive', arguments))
        self._unsent = sent
        self._mail.pop(NEVER, None)
        return self._mail.pop(tick, [])

    def send_output(self, sender: int, output: list[float], stamp: float) -> None:
        """Send a robot's `output` to its neighbours."""
        self._send(sender, self._output_due, 'receive', (self._topics[sender], output, stamp))

    def send_route(self, sender: int, route: list[float]) -> None:
        """Send a robot's `route` to its neighbours."""
        self._send(sender, self._route_due, 'receive_route', (self._topics[sender], route))

    def send_beacon(self, sender: int, beacon: list[float]) -> None:
        """Send a robot's `beacon` to the nearest in range, be they its neighbours or not."""
        distance = np.linalg.norm(self._points[:-1] - self._points[sender], axis=1)
        for receiver in np.argsort(distance)[: NEAREST + 1].tolist():
            if self._reaches(sender, receiver):
                letter = receiver, 'receive_beacon', (beacon, self._spec.names[sender])
                self._mail[self._draw()].append(letter)

    def _send(self, sender: int, dues: list[int], call: str, arguments: tuple[Any, ...]) -> None:
        assert self._hearers
        columns = self._columns[sender]
        for receiver in self._hearers[sender]:
            due = dues[columns[receiver]] if columns else self._draw()
            self._mail[due].append((receiver, call, arguments))

    def _draw(self) -> int:
        """Return the fate of a message that goes by no listed link."""
        network = self._spec.network
        ticks = math.ceil((self._random.uniform(*network.delay) - SLACK) / self._period)
        return NEVER if self._random.random() < network.loss else self._tick + max(ticks, 1)

    def _reaches(self, sender: int, receiver: int) -> bool:
        is_broken = sender in self._stopped or (sender, receiver) in self._cuts
        is_near = not self._near or receiver in self._near[sender]
        return sender != receiver and is_near and not is_broken

    def _relink(self) -> list[list[int]]:
        """Return who hears each sender now, and renew `graph`."""
        robots, hearers = range(len(self._topics)), []
        graph: list[list[int]] = [[] for _ in robots]
        for sender in *robots, LEADER_NODE:
            listening: Any = self._columns[sender]
            if self._spec.moving and sender != LEADER_NODE:
                listening = sorted(self._near[sender]) if self._near else robots
            hearers.append([each for each in listening if self._reaches(sender, each)])
            for receiver in hearers[-1]:
                graph[receiver].append(sender)
        self.graph = graph
        return hearers
