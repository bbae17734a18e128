"""What a team's graph implies: hops, weak spots, and the eigenvalue behind the default gains."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import networkx as nx
import numpy as np

from .graph import Edge

LEADER_NODE = -1


def hops(sources: Sequence[Iterable[int]]) -> dict[int, int]:
    """Return the hop count of each robot that news can reach, given whom each one hears."""
    flow = nx.DiGraph((source, robot) for robot, own in enumerate(sources) for source in own)
    flow.add_node(LEADER_NODE)
    reached = nx.single_source_shortest_path_length(flow, LEADER_NODE)
    return {robot: count for robot, count in reached.items() if robot != LEADER_NODE}


def undirected(sources: Sequence[Iterable[int]]) -> nx.Graph:
    """Return the graph of the robots and the leader."""
    return nx.Graph((source, robot) for robot, own in enumerate(sources) for source in own)


def weak_spots(graph: nx.Graph) -> tuple[dict[int, int], dict[Edge, int]]:
    """Return the robots, and the links, whose loss cuts robots off, and how many each cuts off."""
    dominator = nx.immediate_dominators(graph.to_directed(as_view=True), LEADER_NODE)
    depth = nx.single_source_shortest_path_length(graph, LEADER_NODE)
    behind = dict.fromkeys(depth, 0)
    for robot in sorted(depth, key=depth.__getitem__, reverse=True)[:-1]:
        behind[dominator[robot]] += behind[robot] + 1
    robots = {robot: count for robot, count in sorted(behind.items()) if count and robot >= 0}
    bridges = sorted(sorted(edge, key=depth.__getitem__) for edge in nx.bridges(graph))
    return robots, {(near, far): behind[far] + 1 for near, far in bridges}


def least_eigenvalue(graph: nx.Graph) -> float:
    """Return λ_min of H = Laplacian + diag(leader access), building nothing dense."""
    from scipy import sparse
    from scipy.sparse.linalg import eigsh

    size = len(graph) - 1
    if size == 1:
        return 1.0
    pairs = np.array([edge for edge in graph.edges if LEADER_NODE not in edge], int).reshape(-1, 2)
    links = sparse.coo_matrix((np.ones(len(pairs)), pairs.T), (size, size))
    matrix = sparse.diags([float(graph.degree[i]) for i in range(size)]) - links - links.T
    return float(eigsh(matrix.tocsc(), 1, sigma=0, v0=np.ones(size), tol=1e-10)[0][0])
