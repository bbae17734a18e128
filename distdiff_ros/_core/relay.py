"""Runs each robot's `Router` when it is due, and shares out what announcements carry."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence

from .lanes import One
from .links import Arrival, Links
from .routes import NO_ROUTE, Peer, Route, Router
from .settings import Settings
from .tuning import Tuning

LONGEST = 1000.0  # timeouts: an announced time is believed up to this


class Relay:
    """The routers of a batch of robots. Routing is rare work, so it is done robot by robot."""

    def __init__(
        self, xp: One, team: Sequence[Settings], links: list[Links], tunings: list[Tuning]
    ) -> None:
        # Consecutive names keep a simulation repeatable, since only their order matters.
        first = 1 + int.from_bytes(os.urandom(6), 'big')
        self.routers = [Router(float(first + i), own.timeout, []) for i, own in enumerate(team)]
        self.connected = xp.full(False)
        self.horizon = xp.full(0.0)  # how far the slowest filter from here to the leader lags
        self.upstream_horizon = xp.full(0.0)  # the parents'
        self._xp, self._tunings = xp, tunings
        self._longest = [LONGEST * robot.timeout for robot in team]
        self._turn = [0] * len(team)
        self._peers: dict[tuple[int, str], Peer] = {}
        self.relink(team, links)

    def relink(self, team: Sequence[Settings], links: list[Links]) -> None:
        """Take these links, keeping what is known of those that stay."""
        keys = [(i, name) for i, robot in enumerate(team) for name in robot.links]
        self._peers = {key: self._peers.get(key) or Peer() for key in keys}
        self._places: list[list[tuple[Links, int]]] = [[] for _ in team]  # each robot's links
        self._owners: list[tuple[int, int]] = []  # each link's robot, and its number there
        for router in self.routers:
            router.peers, router.parents = [], []
        places = ((group, index) for group in links for index in range(group.xp.size))
        for (robot, name), place in zip(keys, places, strict=True):
            self._peers[robot, name].named_leader = name == team[robot].leader_topic
            self._owners.append((robot, len(self._places[robot])))
            self._places[robot].append(place)
            self.routers[robot].peers.append(self._peers[robot, name])
        self._due = self._xp.full(-math.inf)

    def step(
        self, now: float, arrivals: list[Arrival], routes: Iterable[tuple[int, Route]]
    ) -> list[tuple[int, Route]]:
        """Take in this tick's samples and (link, route). Return each (robot, route) to send."""
        xp = self._xp
        for link, route in routes:
            robot, number = self._owners[link]
            if self.routers[robot].hear(number, route, now):
                self._due = xp.put(self._due, robot, now)
            if route.echo_to == self.routers[robot].name:
                links, index = self._places[robot][number]
                links.echo = links.xp.put(links.echo, index, route.echo_age)
        due = self._due <= now
        if xp.any(searching := xp.not_(self.connected)):
            for links, present, _, _ in arrivals:
                due = due | searching & (links.xp.total(present, 1) > 0)
        return [(i, self._announcement(i)) for i in xp.which(due) if self._update(i, now)]

    def _update(self, robot: int, now: float) -> bool:
        xp, router, places = self._xp, self.routers[robot], self._places[robot]
        before = router.parents
        announce = router.update([links.xp.get(links.heard, i) for links, i in places], now)
        self._due = xp.put(self._due, robot, router.due)
        if router.parents != before or not before:
            self.connected = xp.put(self.connected, robot, bool(router.parents))
            for number, (links, i) in enumerate(places):
                links.in_use = links.xp.put(links.in_use, i, number in router.parents)
        if router.parents:
            horizon, *taus = self._inheritance(robot)
            self.upstream_horizon = xp.put(self.upstream_horizon, robot, horizon)
            for tuning, tau in zip(self._tunings, taus, strict=True):
                tuning.inherited = xp.put(tuning.inherited, robot, tau)
        return announce

    def _inheritance(self, robot: int) -> list[float]:
        """Return the longest horizon of a robot's parents, then their longest τ on each axis."""
        router = self.routers[robot]
        if router.hops == 1:
            return [0.0] * (len(self._tunings) + 1)
        routes = (router.peers[number].route for number in router.parents)
        times = zip(*[(route.horizon, *route.tau) for route in routes if route], strict=True)
        return [min(max(each), self._longest[robot]) for each in times]

    def _announcement(self, robot: int) -> Route:
        xp, router = self._xp, self.routers[robot]
        followers = [
            (peer.route.sender, links.xp.get(links.least, i))
            for peer, (links, i) in zip(router.peers, self._places[robot], strict=True)
            if peer.route
            and router.hops < peer.route.hops < NO_ROUTE
            and peer.sending_since < math.inf
        ]
        self._turn[robot] += 1
        to, age = followers[self._turn[robot] % len(followers)] if followers else (0.0, 0.0)
        horizon = xp.get(self.horizon, robot)
        taus = tuple(xp.get(tuning.bequeathed, robot) for tuning in self._tunings)
        return Route(router.name, router.hops, router.source, router.beat, to, age, horizon, taus)
