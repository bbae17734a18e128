"""The source keeps the shape that docs/architecture.md gives it."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx

from distdiff_ros.methods import METHODS

ROOT = Path(__file__).parents[1]
# Each imports only from those before it.
LAYERS = ['methods', 'formation', 'observer', 'ros']
TOOLS = ['statuses', 'recordings', 'tables', 'team', 'sim', 'scoring', 'report', 'check', 'live']
LAYERS += [f'tools.{name}' for name in (*TOOLS, 'cli')]
FRONT = ['distdiff_ros', 'distdiff_ros.node', 'distdiff_ros.launch', 'distdiff_ros.testing']


def trees(folder):
    for path in sorted((ROOT / folder).rglob('*.py')):
        yield path.relative_to(ROOT), ast.parse(path.read_text(encoding='utf-8'))


def imported(path, tree):
    """Yield the full name of everything that a file imports."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name('.' * node.level + (node.module or ''), '.'.join(path.parent.parts))
            yield from (f'{base}.{alias.name}' for alias in node.names)


def import_graph():
    files = {
        '.'.join(path.with_suffix('').parts).removesuffix('.__init__'): (path, tree)
        for path, tree in trees('distdiff_ros')
    }
    graph = nx.DiGraph()
    for module, file in files.items():
        for name in imported(*file):
            target = name if name in files else name.rpartition('.')[0]
            if target in files:
                graph.add_edge(module, target)
    return graph


def layer(module):
    """The public modules come last, and the other files at the top come first."""
    if module in (*FRONT, 'distdiff_ros.__main__'):
        return len(LAYERS)
    name = f'{module.removeprefix("distdiff_ros.")}.'
    return next((i for i, each in enumerate(LAYERS) if name.startswith(f'{each}.')), -1)


def test_imports_point_one_way():
    graph = import_graph()
    assert len(graph) > len(LAYERS)
    assert [(a, b) for a, b in graph.edges if layer(a) < layer(b)] == []
    assert next(nx.simple_cycles(graph), None) is None


def test_nothing_compares_a_methods_name():
    found = [
        f'{path}:{node.lineno}'
        for path, tree in trees('distdiff_ros')
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare)
        and any(isinstance(x, ast.Constant) and x.value in METHODS for x in ast.walk(node))
    ]
    assert found == []


def test_examples_and_launch_files_use_public_names():
    files = [*trees('examples'), *trees('launch')]
    names = {name for file in files for name in imported(*file) if name.startswith('distdiff_ros')}
    assert names and [name for name in names if name.rpartition('.')[0] not in FRONT] == []
