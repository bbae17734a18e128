"""Routing by itself."""

import math

import networkx as nx
import numpy as np
import pytest

from distdiff_ros._core.routes import NO_ROUTE, Peer, Route, Router


def announcement(router):
    return Route(router.name, router.hops, router.source, router.beat, 0, 0, 0, (0.1,))


class Mesh:
    """Routers on a graph. Each one's last link is the leader's. Announcements are late or lost."""

    def __init__(self, graph, seed):
        self.near, self.rng = (
            [list(graph[i]) for i in range(len(graph))],
            np.random.default_rng(seed),
        )
        self.routers = [
            Router(i + 1.0, 0.35, [*(Peer() for _ in near), Peer(named_leader=True)])
            for i, near in enumerate(self.near)
        ]
        self.heard = [[-math.inf] * (len(near) + 1) for near in self.near]
        self.mail, self.tick = {}, 0

    def run(self, seconds, access):
        for _ in range(round(seconds * 100)):
            self.tick += 1
            now = self.tick / 100
            for i, link, route in self.mail.pop(self.tick, []):
                self.routers[i].hear(link, route, now)
            for i in access:
                self.heard[i][-1] = now
            for i, router in enumerate(self.routers):
                announce = router.update(self.heard[i], now)
                for j in self.near[i]:
                    link = self.near[j].index(i)
                    if router.parents:
                        self.heard[j][link] = now
                    if announce and self.rng.random() > 0.2:
                        arrival = self.tick + self.rng.integers(1, 4)
                        self.mail.setdefault(arrival, []).append((j, link, announcement(router)))
        return [router.hops for router in self.routers]


@pytest.mark.parametrize('seed', range(12))
def test_routes_are_shortest_end_with_the_leader_and_follow_a_new_one(seed):
    graph = nx.connected_watts_strogatz_graph(16, 2 + 2 * (seed % 2), 0.2, seed=seed)
    mesh = Mesh(graph, seed)

    def shortest(access):
        distance = nx.multi_source_dijkstra_path_length(graph, access)
        return [distance[i] + 1 for i in range(16)]

    assert mesh.run(2, {0, 5}) == shortest({0, 5})
    assert mesh.run(2.5, {5}) == shortest({5})
    assert mesh.run(2, set()) == [NO_ROUTE] * 16
    assert mesh.run(1, set()) == [NO_ROUTE] * 16
    assert mesh.run(3, {11}) == shortest({11})


def test_a_link_that_never_announces_is_the_leader():
    router = Router(1.0, 0.35, [Peer(), Peer()])
    router.hear(1, announcement(Router(2.0, 0.35, [])), 0.0)
    hops = {}
    for tick in range(150):
        router.update([tick / 100] * 2, tick / 100)
        hops[tick] = router.hops
    assert (hops[100], hops[110], router.parents) == (NO_ROUTE, 1, [0])


def test_announcements_survive_the_wire_and_malformed_ones_do_not():
    route = Route(7, 2, 9, 4, 3, -0.5, 0.1, (0.2, 0.3))
    assert Route.unpack(route.pack(), 2) == route
    assert Route.unpack(route.pack(), 1) is None
    for change in ({'hops': 0}, {'hops': 1.5}, {'beat': math.nan}, {'tau': (-1, 1)}):
        assert Route.unpack(route._replace(**change).pack(), 2) is None
