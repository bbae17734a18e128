"""What a team's graph implies: hops and weak spots."""

from typing import Any

import networkx as nx

from distdiff_ros.methods.method import LEADER_NODE, Graph

from .graph import Edge


def flow(sources: Graph) -> nx.DiGraph:
    """Return the robots and the leader, with an arrow from each to those who hear it."""
    graph = nx.DiGraph((source, robot) for robot, heard in enumerate(sources) for source in heard)
    graph.add_node(LEADER_NODE)
    return graph


def hops(sources: Graph) -> dict[int, int]:
    """Return the hop count of each robot that news can reach."""
    reached = nx.single_source_shortest_path_length(flow(sources), LEADER_NODE)
    return {robot: count for robot, count in reached.items() if robot != LEADER_NODE}


def one_way_links(graph: nx.DiGraph) -> list[Edge]:
    """Return the arrows between robots that have no arrow back."""
    return sorted((a, b) for a, b in graph.edges if a != LEADER_NODE and not graph.has_edge(b, a))


def weak_spots(graph: nx.DiGraph) -> tuple[dict[int, int], dict[Edge, int]]:
    """Return the robots, and the links, whose loss cuts robots off, and how many each cuts off.

    To be cut off by one loss is to be dominated by it: every path from the leader passes there.
    With a node put in the middle of each link, robots and links are found alike.
    """
    links = list(graph.to_directed(as_view=True).edges)
    halves = nx.DiGraph(half for link in links for half in ((link[0], link), (link, link[1])))
    halves.add_node(LEADER_NODE)
    behind = dict.fromkeys(halves, 0)
    for node, dominator in reversed(_dominators(halves, LEADER_NODE)):
        behind[dominator] += behind[node] + (node in graph)
    return (
        {robot: behind[robot] for robot in sorted(graph) if robot != LEADER_NODE and behind[robot]},
        {link: behind[link] for link in sorted(links) if behind[link]},
    )


def _dominators(graph: nx.DiGraph, root: int) -> list[tuple[Any, Any]]:
    """Return each node with its nearest dominator, which comes before it in the list.

    This is Lengauer and Tarjan's method, in its semi-NCA form. networkx's is quadratic on a ring.
    Nodes are numbered in the order of a depth-first search.
    """
    tree = [(root, root), *nx.dfs_edges(graph, root)]
    nodes = [node for _, node in tree]
    number = {node: index for index, node in enumerate(nodes)}
    dominator = [number[parent] for parent, _ in tree]
    semi = list(range(len(nodes)))  # the earliest node with a path here through later ones only
    above, least = dominator.copy(), semi.copy()  # a shortcut up the tree; the least semi on it
    for w in range(len(nodes) - 1, 0, -1):
        for v in (number[node] for node in graph.predecessors(nodes[w]) if node in number):
            path = [v]
            while above[path[-1]] > w:
                path.append(above[path[-1]])
            for node in reversed(path[:-1]):
                least[node], above[node] = min(least[node], least[above[node]]), above[path[-1]]
            semi[w] = min(semi[w], least[v])
        least[w] = semi[w]
    for w in range(1, len(nodes)):
        while dominator[w] > semi[w]:
            dominator[w] = dominator[dominator[w]]
    return [(nodes[w], nodes[dominator[w]]) for w in range(1, len(nodes))]
