"""Graphs, and what their links do to a message."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from random import Random
from typing import NamedTuple

Edges = list[tuple[int, int]]


class Message(NamedTuple):
    """One message as it is sent. Robots are numbers, and leaders are names."""

    sender: int | str
    receiver: int
    kind: str  # 'sample' or 'route'
    time: float

    def between(self, a: int | str, b: int | str) -> bool:
        """Return whether it is on this link, in either direction."""
        return {self.sender, self.receiver} == {a, b}


Network = Callable[[Message, Random], list[float]]
"""Gives the delay of each copy that arrives: none if the message is lost."""


def chain(robots: int) -> Edges:
    """Return the edges of a chain."""
    return [(i, i + 1) for i in range(robots - 1)]


def ring(robots: int) -> Edges:
    """Return the edges of a ring."""
    return [*chain(robots), (robots - 1, 0)]


def mesh(robots: int) -> Edges:
    """Return an edge for every pair."""
    return list(itertools.combinations(range(robots), 2))


def radio(least: float = 0.002, most: float = 0.006, loss: float = 0.0) -> Network:
    """Return a network with uniform delay and independent loss."""
    return lambda _, rng: [] if rng.random() < loss else [rng.uniform(least, most)]


WIRE = radio()
WIFI = radio(0.01, 0.03, 0.1)


def cut(when: Callable[[Message], bool], base: Network = WIRE) -> Network:
    """Return `base`, but for the messages that `when` picks, which are lost."""
    return lambda message, rng: [] if when(message) else base(message, rng)


def delayed(extra: Callable[[Message], float], base: Network = WIRE) -> Network:
    """Return `base` with more delay."""
    return lambda message, rng: [delay + extra(message) for delay in base(message, rng)]


def stalling(seed: int, start: float, end: float, base: Network = WIRE) -> Network:
    """Return `base` where each link stalls for 0.1 to 0.4 s in 2, then delivers its backlog."""

    def wait(message: Message) -> float:
        t = message.time
        if not start < t < end:
            return 0.0
        own = Random(f'{seed}{message.sender}{message.receiver}{t // 2}')
        stall, length = t // 2 * 2 + own.uniform(0, 1.5), own.uniform(0.1, 0.4)
        return stall + length - t if stall <= t < stall + length else 0.0

    return delayed(wait, base)


def shuffling(start: float, end: float, most: float, base: Network = WIRE) -> Network:
    """Return `base` where a message comes up to three times, each up to `most` seconds late."""

    def network(message: Message, rng: Random) -> list[float]:
        delays = base(message, rng)
        if not start < message.time < end:
            return delays
        return [delay + rng.uniform(0, most) for delay in delays * rng.randint(1, 3)]

    return network


def one_way_ring(robots: int, base: Network = WIRE) -> Network:
    """Return `base` where each robot reaches only the next of a ring."""
    return cut(lambda m: isinstance(m.sender, int) and m.receiver != (m.sender + 1) % robots, base)
