"""Runs each robot's `Router` when it is due, and shares out what announcements carry."""

from __future__ import annotations

import math
import secrets
from collections.abc import Iterable, Sequence

import numpy as np

from .arrays import Floats, Ints, Rows, every
from .links import Links
from .routes import NO_ROUTE, Peer, Route, Router
from .settings import Settings
from .tuning import Tuning

LONGEST = 1000.0  # timeouts: an announced time constant is believed up to this


class Relay:
    """The routers of a batch of robots. Routing is rare work, so it is done robot by robot."""

    def __init__(self, team: Sequence[Settings], links: Links, tuning: Tuning) -> None:
        # Consecutive names keep a simulation repeatable, since only their order matters.
        first = 1 + secrets.randbelow(2**48)
        self.routers = [Router(float(first + i), own.timeout, []) for i, own in enumerate(team)]
        self.connected = np.zeros(len(team), bool)
        self._tuning = tuning
        self._longest = [LONGEST * robot.timeout for robot in team]
        self._upstream_horizon = np.zeros((len(team), 1))
        self._turn = [0] * len(team)
        self.relink(team, links, {})

    def relink(self, team: Sequence[Settings], links: Links, kept: dict[int, int]) -> None:
        """Change the links. `kept` is {new index: old index}."""
        old = [peer for router in self.routers for peer in router.peers]
        for router, robot, first in zip(self.routers, team, links.first, strict=False):
            router.peers, router.parents = [], []
            for link, name in enumerate(robot.links, first):
                peer = old[kept[link]] if link in kept else Peer()
                peer.named_leader = name == robot.leader_topic
                router.peers.append(peer)
        self._links, self._owner = links, links.owner.tolist()
        self._due = np.full(len(team), -np.inf)
        self.is_parent = np.zeros(len(links.owner), bool)

    def horizon(self, rows: Rows) -> Floats:
        """Return the longest time [robot, 1] that a filter between here and the leader lags."""
        lag = self._tuning.spacing[rows] + self._tuning.own[rows].max(1, keepdims=True)
        return np.maximum(2 * lag, self._upstream_horizon[rows])

    def step(
        self, now: float, sampled: Ints, routes: Iterable[tuple[int, Route]]
    ) -> list[tuple[int, Route]]:
        """Take in (link, route) and the links that brought samples. Return (robot, route)."""
        links = self._links
        for link, route in routes:
            robot = self._owner[link]
            router = self.routers[robot]
            if router.hear(link - links.first[robot], route, now):
                self._due[robot] = now
            if route.echo_to == router.name:
                links.echo[link] = route.echo_age
        if not every(self.connected):
            robots = links.owner[sampled]
            self._due[robots[~self.connected[robots]]] = now
        due = (self._due <= now).nonzero()[0].tolist()
        announcing = [robot for robot in due if self._update(robot, now)]
        if not announcing:
            return []
        rows = np.array(announcing)
        news = zip(
            announcing,
            self.horizon(rows)[:, 0].tolist(),
            self._tuning.tau[rows].tolist(),
            strict=True,
        )
        return [(robot, self._announcement(robot, horizon, tau)) for robot, horizon, tau in news]

    def _update(self, robot: int, now: float) -> bool:
        router, (first, end) = self.routers[robot], self._links.first[robot : robot + 2]
        before = router.parents
        announce = router.update(self._links.heard[first:end].tolist(), now)
        self._due[robot] = router.due
        if router.parents != before or not before:
            self.connected[robot] = router.hops < NO_ROUTE
            self.is_parent[first:end] = [link in router.parents for link in range(end - first)]
        if router.hops == 1:
            self._tuning.upstream[robot] = self._upstream_horizon[robot] = 0.0
        elif router.parents:
            routes = [route for link in router.parents if (route := router.peers[link].route)]
            longest = self._longest[robot]
            taus = zip(*[route.tau for route in routes], strict=True)
            self._tuning.upstream[robot] = [min(max(axis), longest) for axis in taus]
            self._upstream_horizon[robot] = min(max(route.horizon for route in routes), longest)
        return announce

    def _announcement(self, robot: int, horizon: float, tau: list[float]) -> Route:
        router, first = self.routers[robot], self._links.first[robot]
        followers = [
            (peer.route.sender, link)
            for link, peer in enumerate(router.peers, first)
            if peer.route and router.hops < peer.route.hops < NO_ROUTE
        ]
        echo = 0.0, 0.0
        if followers:
            self._turn[robot] += 1
            name, link = followers[self._turn[robot] % len(followers)]
            age = self._links.least.item(link)
            echo = echo if math.isnan(age) else (name, age)
        return Route(
            router.name, router.hops, router.source, router.beat, *echo, horizon, tuple(tau)
        )
