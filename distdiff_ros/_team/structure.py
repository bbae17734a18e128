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
    depth = nx.single_source_shortest_path_length(graph, LEADER_NODE)
    blocks = [sorted(block, key=depth.__getitem__) for block in nx.biconnected_components(graph)]
    behind = dict.fromkeys(depth, 0)
    # All of a block's news comes through its member that is nearest the leader.
    for entry, *rest in sorted(blocks, key=lambda block: -depth[block[0]]):
        behind[entry] += sum(behind[robot] + 1 for robot in rest)
    robots = {robot: count for robot, count in sorted(behind.items()) if count and robot >= 0}
    bridges = sorted(block for block in blocks if len(block) == 2)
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
