"""Who hears whom: a named topology, an edge list or an adjacency matrix, inline or in a file."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, permutations
from pathlib import Path
from typing import Any

from distdiff_ros import validate
from distdiff_ros.tools.recordings.cells import Row, is_number, rows
from distdiff_ros.tools.recordings.files import read_text
from distdiff_ros.validate import InputError, show, within

from .names import Roster

GRAPH_KEYS = ('topology', 'edges', 'adjacency')
TOPOLOGIES = ('cycle', 'path', 'star', 'complete', 'moving')
SENDERS = ('source', 'from', 'src', 'sender')  # as an edge list's header may call its columns
HEARERS = ('target', 'to', 'dst', 'destination', 'receiver')
MAX_EDGES = 100_000
MAX_MEGABYTES = 8
MARKUP = re.compile(r'^ {0,8}([\[{<]|- )|[\[{]\r?$', re.MULTILINE)  # how its lines begin or end
Edge = tuple[int, int]


def parse_graph(
    team: dict[str, Any], roster: Roster, folder: Path, directed: bool
) -> list[Edge] | None:
    """Return every pair of indices (a, b) in which b hears a, sorted. None for a moving team."""
    keys = [key for key in GRAPH_KEYS if key in team]
    if not keys and len(roster) == 1:
        return []
    if len(keys) != 1:
        raise InputError(
            f'has {" and ".join(keys) or "no graph"}. Give one of topology, edges and adjacency, '
            'such as `topology: cycle`.'
        )
    key, value = keys[0], team[keys[0]]

    def read(table: Iterator[Row], place: str) -> list[Edge]:
        if key == 'edges':
            return _collect(_edge_list(table, roster, place), directed)
        return _collect(_adjacency(table, roster, place, directed), directed)

    with within(key):
        if key == 'topology':
            name = validate.choice(value, TOPOLOGIES)
            return None if name == 'moving' else _collect(_topology(name, len(roster)), directed)
        if not isinstance(value, str):
            return read(_inline(value), 'row')
        with within(path := validate.path(value, folder)):
            text = read_text(path, MAX_MEGABYTES)
            table = (row for row in rows(text) if not row.comment)
            if not MARKUP.search(text):
                return read(_without_title(table, roster), 'line')
            with suppress(InputError):  # a table's title may look like markup
                if edges := read(_without_title(table, roster), 'line'):
                    return edges
            raise InputError(
                'is no list of pairs, and no matrix: it looks like JSON, YAML, XML or DOT. Save a '
                'table with two robots on each line, as in `1, 2`, or with rows of 0 and 1.'
            )


def _collect(pairs: Iterable[Edge], directed: bool) -> list[Edge]:
    edges = set()
    for count, (a, b) in enumerate(pairs):
        if a != b:
            edges.add((a, b) if directed else (min(a, b), max(a, b)))
        if len(edges) > MAX_EDGES or count > 2 * MAX_EDGES:
            raise InputError(f'is over the limit of {MAX_EDGES:,} edges. Use a sparser graph.')
    return sorted(edges if directed else edges | {(b, a) for a, b in edges})


def _topology(name: str, size: int) -> Iterable[Edge]:
    """Return a named graph's edges. If they are one-way, news flows away from the first robot."""
    if name == 'complete':
        return permutations(range(size), 2)
    if name == 'star':
        return ((0, i) for i in range(1, size))
    return ((i, (i + 1) % size) for i in range(size if name == 'cycle' else size - 1))


def _inline(value: object) -> Iterator[Row]:
    for number, row in enumerate(validate.items(value), 1):
        cells = [
            str(c) if isinstance(c, (str, int, float)) else show(c) for c in validate.items(row)
        ]
        yield Row(number, cells, False, len(cells))


def _without_title(table: Iterator[Row], roster: Roster) -> Iterator[Row]:
    """Skip the first rows, for as long as they are mostly neither numbers nor robots.

    If the last of them puts an edge's target before its source, the two are swapped.
    """
    swapped = False
    for row in table:
        known = [is_number(cell) or roster.find(cell) is not None for cell in row.cells]
        if known[0] or 2 * sum(known) >= len(known):
            rest = chain([row], table)
            turned = (r._replace(cells=r.cells[1::-1] + r.cells[2:]) for r in rest)
            return turned if swapped else rest
        swapped = row.cells[0].lower() in HEARERS and row.cell(1).lower() in SENDERS
    return table


def _edge_list(table: Iterator[Row], roster: Roster, place: str) -> Iterator[Edge]:
    for line, cells, *_ in table:
        try:
            if len(cells) < 2 or not all(_is_remark(cell, roster) for cell in cells[2:]):
                raise InputError(f'expected two robots and no weight, got {show(cells)}.')
            a, b = roster.index(cells[0]), roster.index(cells[1])
            if a == b:
                raise InputError(f'links {roster.names[a]} to itself. Name two different robots.')
        except InputError as error:  # `within` would be slow on every line
            raise InputError(f'{place} {line}: {error}') from None
        yield a, b


def _is_remark(cell: str, roster: Roster) -> bool:
    """Return whether a cell after the two robots can be ignored, as a weight of 1 can."""
    return cell in ('1', '1.0') or (roster.find(cell) is None and not re.search(r'\d', cell))


def _adjacency(table: Iterator[Row], roster: Roster, place: str, directed: bool) -> Iterator[Edge]:
    size = len(roster)
    matrix = [row for row, _ in zip(table, range(size + 2), strict=False)]
    labels = None
    if len(matrix) == size + 1 and _is_header(matrix[0].cells):
        labels = matrix.pop(0).cells[-size:]
    if len(matrix) != size:
        count = f'over {size}' if len(matrix) > size else len(matrix)
        raise InputError(f'has {count} rows for {size} robots. Correct the matrix, or `robots`.')
    has_extra_column = all(len(row.cells) == size + 1 for row in matrix)
    if has_extra_column and _is_header([row.cells[0] for row in matrix]):
        labels, across = [row.cells.pop(0) for row in matrix], labels
        if across and list(map(str.lower, across)) != list(map(str.lower, labels)):
            raise InputError('rows and columns have different labels. Put them in one order.')
    order = _order(labels, roster)

    ones: set[Edge] = set()
    for i, (line, cells, *_) in enumerate(matrix):
        with within(f'{place} {line}'):
            if len(cells) != size:
                raise InputError(f'has {len(cells)} entries for {size} robots. Give one for each.')
            linked = {cell for cell in set(cells) if _entry(cell)}
        for j in (j for j, cell in enumerate(cells) if cell in linked):
            ones.add((order[i], order[j]))
            yield order[j], order[i]  # row i hears column j
    for a, b in sorted(ones):
        if not directed and (b, a) not in ones:
            raise InputError(
                f'is not symmetric: it links {roster.names[a]} to {roster.names[b]}, but not '
                f'{roster.names[b]} to {roster.names[a]}. Set both or neither, or for one-way '
                'links set `directed: true`, so that row i hears column j.'
            )


def _is_header(cells: Sequence[str]) -> bool:
    """Return whether cells are labels: entries, being 0 or 1, soon repeat."""
    return len(set(cells)) == len(cells) and not set(cells) <= {'0', '1'}


def _order(labels: list[str] | None, roster: Roster) -> Sequence[int]:
    """Return the robot of each row: as labelled, or in order where the labels are not robots."""
    from_zero = [str(i) for i in range(len(roster))]
    if not labels or labels == from_zero or all(roster.find(label) is None for label in labels):
        return range(len(roster))
    order = [roster.index(label) for label in labels]
    if len(set(order)) != len(roster):
        raise InputError('the labels do not name each robot once. Correct them.')
    return order


def _entry(cell: str) -> bool:
    words = {'true': 1, 'false': 0}
    value = float(cell.replace(',', '.')) if is_number(cell) else words.get(cell.lower())
    if value not in (0, 1):
        raise InputError(f'has the entry {show(cell)}. Links have no weights: use 0 or 1.')
    return bool(value)
