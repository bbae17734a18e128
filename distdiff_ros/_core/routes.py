"""Routing for `cascade`: which neighbours are one hop nearer the leader.

Plain hop counts run to infinity when the leader goes, and nobody learns that it has. So a robot
that hears the leader is a *source* and counts *beats*, which the others pass on. A robot takes a
longer route than it had only if that route brings a beat that the robot has not passed on itself.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .validate import LARGEST

NO_ROUTE = 10**6  # the hop count of a robot with no path to the leader
REPEATS = 4  # a changed hop count is announced on this many ticks, since radios lose messages

# In timeouts:
BEAT = 0.5  # between a source's beats
KEEP_ALIVE = 0.6  # between announcements when no beat arrives
OUTLIVED = 0.5  # another source must beat this long after ours did, or it may have died with it
LEADER_AFTER = 3.0  # a link that sends for this long, and does not announce, is the leader
REMEMBER = 10.0  # announcements and beats hold this long: a few lost ones crown no neighbour


class Route(NamedTuple):
    """An announcement. Its size depends on the number of axes, never on the team."""

    sender: float  # a random number that names the robot until it restarts
    hops: float
    source: float
    beat: float
    echo_to: float  # one neighbour, each in turn, or 0 ...
    echo_age: float  # ... and the least age of its samples here, for `links.clock_offset`
    horizon: float  # for the outlier gate, in seconds
    tau: tuple[float, ...]  # the time constant that a follower inherits on each axis, in seconds

    def pack(self) -> list[float]:
        """Return the numbers that go on the wire."""
        return [*map(float, self[:-1]), *self.tau]

    @classmethod
    def size(cls, width: int) -> int:
        """Return how many numbers go on the wire, with this many axes."""
        return len(cls._fields) - 1 + width

    @classmethod
    def unpack(cls, data: Sequence[float], width: int) -> Route | None:
        """Return the announcement in `data`, or None if it is not one."""
        if len(data) != cls.size(width) or not all(abs(number) <= LARGEST for number in data):
            return None
        route = cls._make([*map(float, data[:-width]), tuple(map(float, data[-width:]))])
        whole = route.hops == int(route.hops) and 1 <= route.hops <= NO_ROUTE
        return route if whole and min(route.horizon, *route.tau) >= 0 else None


@dataclass
class Peer:
    """What is known of the far end of one link."""

    named_leader: bool = False
    route: Route | None = None
    announced: float = -math.inf
    last_beat: float = -math.inf  # when its route last showed that the leader is alive
    sending_since: float = math.inf


class Router:
    """One robot's choice of parents."""

    def __init__(self, name: float, timeout: float, peers: list[Peer]) -> None:
        self.name, self.peers = name, peers
        self.hops, self.source, self.beat = NO_ROUTE, 0.0, 0.0
        self.parents: list[int] = []
        self.due = -math.inf  # `update` need not run before this, unless `hear` says so
        self._timeout = timeout
        self._last_hops = NO_ROUTE
        self._last_beat = self._announced = -math.inf
        self._own_beats = self._repeats = 0
        self._passed_on: dict[float, tuple[float, float]] = {}  # source: its highest beat, and when

    def hear(self, link: int, route: Route, now: float) -> bool:
        """Note an announcement, and return whether it may change our route."""
        peer, old = self.peers[link], self.peers[link].route
        if old and route.source == old.source:
            news = route.beat > old.beat
        else:  # it takes news to gain a route, or to change to a longer one
            news = old is None or old.hops == NO_ROUTE or route.hops > old.hops
        if news:
            peer.last_beat = now
        peer.route, peer.announced = route, now
        return route.hops < self.hops or link in self.parents

    def update(self, heard: Sequence[float], now: float) -> bool:
        """Choose parents, given when each link was last heard. Return whether to announce."""
        offers = [self._offer(peer, at, now) for peer, at in zip(self.peers, heard, strict=True)]
        before = self.hops, self.source, self.beat
        self.hops = min(min(offers, default=NO_ROUTE) + 1, NO_ROUTE)
        self.parents = [link for link, hops in enumerate(offers) if hops + 1 == self.hops]
        if self.parents:
            self._last_hops = self.hops
            self._follow_beat(heard, now)

        if self.hops != before[0]:
            self._repeats = REPEATS
        pause = (BEAT if self.hops == 1 else KEEP_ALIVE) * self._timeout
        announce = (
            self._repeats > 0
            or (self.source, self.beat) != before[1:]
            or now >= self._announced + pause
        )
        if announce:
            self._announced, self._repeats = now, max(self._repeats - 1, 0)
        expiries = [heard[link] + self._timeout for link in self.parents]
        self.due = now if self._repeats else min([self._announced + pause, *expiries])
        return announce

    def _offer(self, peer: Peer, heard: float, now: float) -> int:
        """Return the hop count that a link offers, if it is safe to take."""
        if now >= heard + self._timeout:
            peer.sending_since = math.inf
            return NO_ROUTE
        peer.sending_since = min(peer.sending_since, now)
        if peer.named_leader:
            return 0
        if peer.route is None or now - peer.announced > REMEMBER * self._timeout:
            return 0 if now - peer.sending_since > LEADER_AFTER * self._timeout else NO_ROUTE
        route = peer.route
        outlived = peer.last_beat > self._last_beat + OUTLIVED * self._timeout
        comparable = outlived or route.source == self.source
        newer = comparable and self._is_new(route.source, route.beat, now)
        return int(route.hops) if newer or route.hops < self._last_hops else NO_ROUTE

    def _is_new(self, source: float, beat: float, now: float) -> bool:
        highest, when = self._passed_on.get(source, (0.0, -math.inf))
        return beat > highest or now > when + REMEMBER * self._timeout

    def _follow_beat(self, heard: Sequence[float], now: float) -> None:
        if self.hops == 1:
            news = max(heard[link] for link in self.parents) > self._last_beat
            if news and now >= self._last_beat + BEAT * self._timeout:
                self._own_beats += 1
            beat = self.name, float(self._own_beats)
        else:
            routes = [self.peers[link].route for link in self.parents]
            beat = max((route.source, route.beat) for route in routes if route)
        self.source, self.beat = beat
        if self._is_new(*beat, now):
            oldest = now - REMEMBER * self._timeout
            self._passed_on = {s: last for s, last in self._passed_on.items() if last[1] > oldest}
            self._passed_on[self.source], self._last_beat = (self.beat, now), now
