"""A seeded team of `Observer`s. Each robot has its own clock, tick phase and jitter."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Mapping, Sequence
from random import Random
from typing import Any

import numpy as np

from distdiff_ros import Observer

from .leaders import Source, Truth, faithful
from .networks import WIRE, Edges, Message, Network, chain

EPOCH = 1.8e9  # the clocks read a date, so that stamps are rounded as real ones are


class World:
    """Robots 0, 1, … joined by `edges`, behind `leaders`: {name: (truth, listeners)}.

    A leader takes `rate` samples a second, with uniform noise of ± `noise`, and sends what
    `source` makes of them, with the velocity `twist(t)` and the σ `stated`. `clocks[robot](t)` is
    how far that robot's clock is ahead. Other keywords are every robot's parameters, and
    `overrides[robot]` are one's own. Each tick's attributes in `watch` are kept for `trace`.
    """

    def __init__(
        self,
        edges: Edges,
        leaders: Mapping[str, tuple[Truth, Sequence[int]]],
        *,
        rate: float = 100,
        noise: float = 0.0,
        source: Source = faithful,
        twist: Callable[[float], Sequence[float]] | None = None,
        stated: float | None = None,
        net: Network = WIRE,
        clocks: Mapping[int, Callable[[float], float]] | None = None,
        overrides: Mapping[int, Mapping[str, Any]] | None = None,
        watch: Sequence[str] = ('status', 'estimate', 'sigma'),
        observer: Callable[..., Any] = Observer,
        seed: int = 0,
        **parameters: Any,
    ) -> None:
        self.leaders, self.rate, self.noise, self.stated = leaders, rate, noise, stated
        self.source, self.twist, self.net, self.clocks = source, twist, net, clocks or {}
        self.team = range(1 + max(map(max, edges), default=0))
        self.neighbors = [[a + b - i for a, b in edges if i in (a, b)] for i in self.team]
        own = overrides or {}
        self.parameters = [{'period': 0.01, **parameters, **own.get(i, {})} for i in self.team]
        self.robots: dict[int, Any] = {}
        self.now = 0.0
        self._observer, self._watch = observer, watch
        self._chance, self._noises = Random(seed), Random(seed)
        self._agenda: list[tuple[Any, ...]] = []
        self._inboxes: list[list[tuple[Any, ...]]] = [[] for _ in self.team]
        self._logs: list[list[list[Any]]] = [[] for _ in self.team]
        self._count = itertools.count()  # breaks ties in the heaps
        for i in self.team:
            self.start(i)
            self.at(self._chance.random() * self.parameters[i]['period'], self._tick, i)
        for name in leaders:
            self.at(0.0, self._lead, name)

    def at(self, time: float, action: Callable[..., object], *arguments: Any) -> World:
        """Call `action` at that time."""
        heapq.heappush(self._agenda, (time, next(self._count), action, arguments))
        return self

    def start(self, i: int) -> None:
        """Start a robot afresh."""
        heard = next((name for name, (_, who) in self.leaders.items() if i in who), '')
        links = {'neighbors': [f'r{j}' for j in self.neighbors[i]], 'leader_topic': heard}
        self.robots[i] = self._observer(**links, **self.parameters[i])

    def run(self, until: float) -> World:
        """Run on to that time."""
        while self._agenda[0][0] < until:
            self.now, _, action, arguments = heapq.heappop(self._agenda)
            action(*arguments)
        return self

    def log(self, i: int, name: str) -> list[Any]:
        """Return a watched attribute of a robot, or the true 'time', at each of its ticks."""
        column = ('time', *self._watch).index(name)
        return [row[column] for row in self._logs[i]]

    def trace(self, i: int, *names: str) -> list[np.ndarray]:
        """Return those logs as arrays, with NaN for an [axis, derivative] array that was None."""
        own = self.parameters[i]
        blank = np.full((own.get('axes', '').count(',') + 1, own.get('order', 1) + 1), np.nan)
        return [np.array([blank if x is None else x for x in self.log(i, name)]) for name in names]

    def _lead(self, name: str) -> None:
        self.at(self.now + 1 / self.rate, self._lead, name)
        truth, listeners = self.leaders[name]
        noisy = [x[0] + self._noises.uniform(-self.noise, self.noise) for x in truth(self.now)]
        twist = self.twist and self.twist(self.now)
        sigma = None if self.stated is None else [self.stated] * len(noisy)
        if sample := self.source(self.now, np.array(noisy)):
            stamp, values = EPOCH + sample[0], sample[1].tolist()
            for i in listeners:
                self._send(Message(name, i, 'sample', self.now), name, values, stamp, twist, sigma)

    def _tick(self, i: int) -> None:
        period = self.parameters[i]['period']
        self.at(self.now + period * self._chance.uniform(0.95, 1.05), self._tick, i)
        robot, inbox = self.robots[i], self._inboxes[i]
        while inbox and inbox[0][0] <= self.now:
            _, _, kind, arguments = heapq.heappop(inbox)
            (robot.receive if kind == 'sample' else robot.receive_route)(*arguments)
        clock = EPOCH + self.now + (self.clocks[i](self.now) if i in self.clocks else 0.0)
        robot.step(clock)
        self._logs[i].append([self.now, *(getattr(robot, name) for name in self._watch)])
        link, output, route = f'r{i}', robot.output, robot.route
        for j in self.neighbors[i]:
            self._send(Message(i, j, 'sample', self.now), link, output, clock)
            self._send(Message(i, j, 'route', self.now), link, route)

    def _send(self, message: Message, link: str, content: Any, *more: Any) -> None:
        # Drawn even with nothing to send, so that rivals meet the same delays and losses.
        for delay in self.net(message, self._chance):
            if content is not None:
                entry = self.now + delay, next(self._count), message.kind, (link, content, *more)
                heapq.heappush(self._inboxes[message.receiver], entry)


def team(
    truth: Truth, edges: Edges | None = None, listeners: Sequence[int] = (0,), **options: Any
) -> World:
    """Return a world with one leader. By default it is a chain of three."""
    return World(chain(3) if edges is None else edges, {'leader': (truth, listeners)}, **options)
