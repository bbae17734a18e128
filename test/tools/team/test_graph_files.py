"""Edge lists and adjacency matrices, as people save them."""

import networkx as nx
import numpy as np
import pytest

from distdiff_ros import InputError, Team
from distdiff_ros.tools.team import structure
from distdiff_ros.tools.team.team import spec_of

NAMES = ['ann', 'bo', 'cy', 'di', 'ed']


@pytest.fixture
def read(tmp_path):
    def read(key, text, robots=NAMES):
        (tmp_path / 'graph.txt').write_bytes(text.encode())
        team = Team.load('cycle', {'robots': robots, key: str(tmp_path / 'graph.txt')})
        sources = spec_of(team).graph
        return {frozenset((i, j)) for i, own in enumerate(sources) for j in own if j >= 0}

    return read


def saved(rng, rows):
    separator = rng.choice([' ', ',', ', ', ';', '\t'])
    lines = [separator.join(map(str, row)) for row in rows]
    lines.insert(rng.integers(len(lines)), rng.choice(['', '# a note', separator * 2]))
    title = rng.choice(['', 'Links of our team\n\n', '\ufeff'])
    return (title + '\n'.join(lines) + rng.choice(['', '\n'])).replace(
        '\n', rng.choice(['\n', '\r\n'])
    )


def graph_of(seed):
    graph = nx.connected_watts_strogatz_graph(5, 2, 0.5, seed=seed)
    return graph, set(map(frozenset, graph.edges)), np.random.default_rng(seed)


@pytest.mark.parametrize('seed', range(40))
def test_any_ordinary_matrix(read, seed):
    graph, edges, rng = graph_of(seed)
    one, zero = rng.choice([('1', '0'), ('1.0', '0.0'), ('1.000e+00', '0.000e+00')])
    order = rng.permutation(5) if seed % 2 else range(5)
    rows = [[one if graph.has_edge(i, j) else zero for j in order] for i in order]
    if seed % 2:  # with labels, in an order of their own
        labels = [NAMES[i].title() for i in order]
        rows = [['', *labels], *([label, *row] for label, row in zip(labels, rows, strict=True))]
    assert read('adjacency', saved(rng, rows)) == edges


@pytest.mark.parametrize('seed', range(40))
def test_any_ordinary_edge_list(read, seed):
    graph, edges, rng = graph_of(seed)
    labels = NAMES if seed % 2 else [f'{i:{rng.choice(["d", ".18e"])}}' for i in range(1, 6)]
    pairs = (graph.to_directed() if seed % 3 else graph).edges
    rows = [('source', 'target')] * (seed % 5 == 0) + [(labels[a], labels[b]) for a, b in pairs]
    assert read('edges', saved(rng, rows)) == edges


@pytest.mark.parametrize(
    ('key', 'text', 'message'),
    [
        ('adjacency', '0 1 0\n1 0 1\n0 0 0', 'links robot2 to robot3, but not robot3 to robot2'),
        ('adjacency', '0 1\n1 0', 'has 2 rows for 3 robots'),
        ('adjacency', '0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0', 'has over 3 rows'),
        ('adjacency', '0 1 0\n1 0\n0 1 0', 'line 2: has 2 entries'),
        ('adjacency', '0;0,5;0\n0,5;0;1\n0;1;0', 'no weights'),
        ('edges', '0 1\n1 2', 'line 1: there is no robot .* from 1 to 3'),
        ('edges', '1 2\n2 3 0.5', 'line 2: expected two robots'),
        ('edges', 'robot1 robt2\n2 3', "Did you mean 'robot2'"),
        ('edges', '1,2\n#REF!,3\n2,3', 'line 2: there is no robot'),
        ('edges', '1 2\n2 2', 'links robot2 to itself'),
    ],
)
def test_a_doubtful_graph_is_refused(read, key, text, message):
    with pytest.raises(InputError, match=f'graph.txt: .*{message}'):
        read(key, text, 3)


def heard(graph, **keys):
    """Return the numbers of those whom each of three robots hears."""
    team = Team.load('cycle', {'robots': 3, 'directed': True} | graph | keys)
    return [[j + 1 for j in own if j >= 0] for own in spec_of(team).graph]


@pytest.mark.parametrize(
    ('graph', 'expected'),
    [
        ({'edges': [[1, 2], [2, 3], [3, 2]]}, [[], [1, 3], [2]]),
        ({'adjacency': [[0, 0, 0], [1, 0, 1], [0, 1, 0]]}, [[], [1, 3], [2]]),
        ({'topology': 'cycle'}, [[3], [1], [2]]),
        ({'topology': 'path'}, [[], [1], [2]]),
        ({'topology': 'star'}, [[], [1], [1]]),
        ({'topology': 'complete'}, [[2, 3], [1, 3], [1, 2]]),
        ({'topology': 'path', 'directed': 'False'}, [[2], [1, 3], [2]]),
    ],
)
def test_one_way_links(graph, expected):
    assert heard(graph) == expected


@pytest.mark.parametrize(
    'text', ['robot1 robot2\nrobot2\trobot3', 'from,to\n1,2\n2,3', 'Links\nTarget;Source\n2;1\n3;2']
)
def test_an_edge_lists_links_go_forwards_unless_its_header_says_otherwise(tmp_path, text):
    (tmp_path / 'links.csv').write_text(text)
    assert heard({'edges': tmp_path / 'links.csv'}) == [[], [1], [2]]


@pytest.mark.parametrize(
    ('changes', 'message'),
    [
        ({'edges': [[1, 2], [3, 2]]}, 'no path to the leader from robot3'),
        ({'observer.method': 'paper'}, 'directed: .*two-way links'),
        ({'directed': 'maybe'}, "directed: .*'maybe'"),
        ({'directed': None, 'adjacency': np.tril(np.ones((3, 3)), -1)}, 'set `directed: true`'),
    ],
)
def test_one_way_links_that_cannot_work_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        heard(changes)


@pytest.mark.parametrize('two_way', [0, 0.5, 1])
def test_weak_spots_are_those_whose_removal_cuts_robots_off(two_way):
    rng, size, found = np.random.default_rng(0), 12, 0
    for _ in range(40):
        order = [-1, *rng.permutation(size).tolist()]
        tree = [(order[rng.integers(max(i - 3, 0), i)], order[i]) for i in range(1, size + 1)]
        extra = [rng.permutation(order[1:])[:2].tolist() for _ in range(rng.integers(10))]
        graph = nx.DiGraph([*tree, *extra, (-1, order[rng.integers(1, size)])])
        graph.add_edges_from([(b, a) for a, b in graph.edges if a >= 0 and rng.random() < two_way])

        def cut_off(nodes=(), edges=(), graph=graph):
            rest = nx.restricted_view(graph, nodes, edges)
            return len(rest) - 1 - len(nx.descendants(rest, -1))

        robots, links = structure.weak_spots(graph)
        assert robots == {i: n for i in range(size) if (n := cut_off(nodes=[i]))}
        assert links == {edge: n for edge in graph.edges if (n := cut_off(edges=[edge]))}
        both_ways = {frozenset(e): n for e in graph.edges if (n := cut_off(edges=[e, e[::-1]]))}
        assert {frozenset(edge): n for edge, n in links.items()} == both_ways
        found += len(robots) + len(links)
    assert found > 100


@pytest.mark.parametrize(
    'text',
    [
        '{\n  "assignments": [\n    {\n      "id": 1,\n      "follow": 0\n    }\n  ]\n}\n',
        '{"links": [{"source": "ann", "target": "bo"}]}',
        '[[1, 2], [2, 3], [3, 4], [4, 5]]',
        'edges:\n  - [1, 2]\n  - [2, 3]\n',
        '<graphml>\n<edge source="1" target="2"/>\n</graphml>\n',
        'graph {\r\n  1 -- 2;\r\n}\r\n',
    ],
)
def test_markup_is_refused_as_no_list_of_pairs(read, text):
    with pytest.raises(InputError, match='is no list of pairs'):
        read('edges', text)


def test_a_title_in_brackets_is_no_markup(read):
    assert len(read('edges', '[our links]\n1 2\n2 3\n3 4\n4 5\n')) == 4
