"""Find where a table's data begins, and what the rows above it call each column."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, compress, pairwise, zip_longest

from distdiff_ros.tools.recordings.cells import Row, is_missing, is_number
from distdiff_ros.validate import InputError, show, suggestion

from .dates import DATE, is_moment
from .labels import ANNOUNCING, ANY_UNIT, bare, bracketed, coordinate_in, size_of

LOOK_AHEAD = 3  # a row of numbers is a title if a row of words follows within this many
WIDEST = 300  # columns that are searched by what they hold


@dataclass(frozen=True)
class Head:
    """The top of a table: all that stands above its data, and the first rows of that."""

    names: Sequence[str]  # of the columns. None of them, if there is no header
    units: Sequence[Sequence[str]]  # the rows beside the names that may give units
    groups: Sequence[str]  # the row above the names, which tells repeated names apart
    title: str
    size: int  # how many cells the header has, with the empty ones at its end
    data: Sequence[Row]

    def name(self, column: int) -> str:
        """Return a column's name, or nothing."""
        return self.names[column] if column < len(self.names) else ''

    def describe(self, column: int) -> str:
        """Return a column's name or number, for a message."""
        return f'column {show(self.name(column)) if self.name(column) else column + 1}'

    def labels(self, column: int) -> list[str]:
        """Return all that is written above a column, its name first."""
        return [row[column] for row in (self.names, *self.units) if column < len(row)]

    def cells(self, column: int) -> list[str]:
        """Return a column's first cells that are not missing."""
        return [cell for row in self.data if not is_missing(cell := row.cell(column))]

    def holds(self, column: int, test: Callable[[str], object]) -> bool:
        """Return whether most of the first few of those pass a test."""
        cells = self.cells(column)[:9]
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def columns_with(self, test: Callable[[str], object]) -> list[int]:
        """Return the columns that hold such cells."""
        return [i for i in range(min(self.data[0].size, WIDEST)) if self.holds(i, test)]

    def has(self, name: str) -> bool:
        """Return whether a column has this name."""
        return bool(_matches(name, self.names))

    def column(self, name: str) -> int:
        """Return the index of a column, given its name or its number from 1."""
        if is_position(name):
            if int(name) == 0:
                raise InputError('there is no column 0. Count columns from 1.')
            return int(name) - 1
        found = _matches(name, self.names)
        if len(found) > 1:
            numbers = ', '.join(str(index + 1) for index in found[:20])
            raise InputError(f'several columns are named {show(name)}. Give its number: {numbers}.')
        if not found:
            names = [name for name in self.names if name]
            hint = suggestion(name, names) if names else 'It has no header: give numbers, from 1.'
            raise InputError(f'there is no column {show(name)}. {hint}')
        return found[0]


def is_position(name: str) -> bool:
    """Return whether a column is given by its number."""
    return name.isdecimal() and len(name) < 9


def find_head(top: Sequence[Row], wanted: Sequence[str]) -> Head:
    """Return the head of a table, given its first rows and the columns that the user names."""
    named = [name for name in wanted if not is_position(name)]
    scores = [_score(row, named) for row in top]
    best = max(scores, default=0)
    numbered = _numbered(top, scores.index(best) + 1 if best else 0)
    size = max((int(name) for name in wanted if is_position(name)), default=1)
    start = numbered[0] if best else _after_titles(top, numbered, size)
    data = [row for row in top[start:] if not row.comment]
    above = [_rejoined(row, data[0]) for row in top[:start]]
    candidates = [i for i in range(start) if scores[i] == best]
    if not candidates:
        return Head((), (), (), '', 0, data)
    at = max(candidates, key=lambda i: (not _is_units(above[i].cells), i))
    names, before = above[at].cells, above[at - 1].cells if at else []
    below = [row.cells for row in above[at + 1 :] if not row.comment or _is_units(row.cells)]
    # In a stack of header rows each leaves cells empty, which another fills.
    for cells in (*below, before):
        if cells and not (cells[0] and above[at].cells[0]) and not _is_units(cells):
            names = [name or other for name, other in zip_longest(names, cells, fillvalue='')]
    units = [*below, before] if len(before) == len(names) and _is_units(before) else below
    units.append(_group_units(before, len(names)))
    size = max(len(names), len(above[at].cells) + top[at].size - len(top[at].cells))
    return Head(names, units, before, _title(above), size, data)


def _group_units(groups: Sequence[str], size: int) -> list[str]:
    """Return for each column the unit of its group, such as `Position (mm)` over X, Y and Z."""
    if any(map(is_number, groups)):  # a title
        return []
    cells = ['', *groups[1:], *[''] * (size - len(groups))]  # the first cell may be a title
    spread: Iterator[str] = accumulate(cells, lambda last, cell: cell or last)
    return list(map(bracketed, spread))


def _title(above: Sequence[Row]) -> str:
    """Return all the text. What stands below a cell `Units`, as in a TRC file, follows it."""
    beneath = [
        f'units {lower.cell(column)}'
        for upper, lower in pairwise(above)
        for column, cell in enumerate(upper.cells)
        if cell.lower() in ANNOUNCING and upper.size == lower.size > 2
    ]
    return ' '.join([*(cell for row in above for cell in row.cells), *beneath])


def _score(row: Row, wanted: Sequence[str]) -> float:
    """Return how many of these names a row has. A longitude is nearly as good as x, and so on."""
    axes = [] if any(map(is_number, row.cells)) else list(map(coordinate_in, row.cells))
    return sum(1 if _matches(name, row.cells) else 0.9 * (name in axes) for name in wanted)


def _matches(name: str, names: Sequence[str]) -> list[int]:
    for same in (str, str.lower, bare):
        if found := [i for i, other in enumerate(names) if same(other) == same(name)]:
            return found
    return []


def _is_units(cells: Sequence[str]) -> bool:
    """Return whether most cells hold nothing but a unit, such as `mm`, `m/s` or `[V]`."""
    units = [
        cell[0] in '[(-' or bool(size_of(cell.split('/')[0], ANY_UNIT)) for cell in cells if cell
    ]
    written = [cell.lower() for cell in cells if cell]
    if any(word == 'in' and not unit for word, unit in zip(written[1:], units, strict=False)):
        return False  # a remark, such as `positions in mm`, which has no inches
    return 2 * sum(units) > len(units) or (2 * sum(units) == len(units) > 0 and units[-1])


def _rejoined(row: Row, data: Row) -> Row:
    """Mend a header for what the separator split: `covariance[0,0]`, `x [m]`, a date's clock."""
    cells, size = row.cells, data.size
    joined: list[str] = []
    for index, cell in enumerate(cells):
        last = joined[-1] if joined else ''
        if _depth(last) > 0 and any(_depth(later) < 0 for later in cells[index:]):
            joined[-1] += f',{cell}'
        elif len(cells) > size and last[-1:].isalnum() and cell.startswith(('[', '(')):
            joined[-1] += f' {cell}'
        else:
            joined.append(cell)
    for i, (day, clock) in enumerate(pairwise(data.cells)):
        if len(joined) == row.size == size - 1 and DATE.fullmatch(day) and is_moment(clock):
            joined.insert(i, 'date')
    return row._replace(cells=joined)


def _depth(cell: str) -> int:
    return sum(map(cell.count, '[({')) - sum(map(cell.count, '])}'))


def _numbered(top: Sequence[Row], after: int) -> list[int]:
    """Return the rows that look like data, unlike a title or a header with a stray number."""
    late = top[len(top) * 3 // 4].cells if top else []  # surely data
    clocks = [column for column, cell in enumerate(late) if is_moment(cell)]

    def is_data(row: Row) -> bool:
        numbers = sum(
            is_number(cell.strip('NSEW° ') if '.' in cell else cell) for cell in row.cells
        )
        timed = is_number(row.cells[0]) or any(is_moment(row.cell(i)) for i in clocks)
        return not row.comment and (numbers >= 2 or (timed and row.size > 1))

    if not (numbered := [i for i in range(after, len(top)) if is_data(top[i])]):
        raise InputError('found no rows of numbers. Give a time and a value on each row.')
    return numbered


def _after_titles(top: Sequence[Row], numbered: Sequence[int], size: int) -> int:
    """Return where the data begins, when no name marks the header and titles may hold numbers."""
    later = [top[i].cells for i in numbered[len(numbered) // 2 :]]  # surely data
    numeric = [
        2 * sum(map(_is_word, cells)) < len(cells) for cells in zip_longest(*later, fillvalue='')
    ]

    def fits(row: Row) -> bool:
        misplaced = any(map(_is_word, compress(row.cells, numeric)))
        damaged = row.size == top[numbered[-1]].size and is_number(row.cells[0])
        return row.size >= size and (damaged or not misplaced)

    def is_names(row: Row) -> bool:
        return not row.comment and not any(map(is_number, row.cells)) and _is_word(row.cells[-1])

    for count, i in enumerate(numbered):
        is_title = count < LOOK_AHEAD and any(map(is_names, top[i + 1 : i + 1 + LOOK_AHEAD]))
        if fits(top[i]) and not (is_title and len(numbered) > 2 * LOOK_AHEAD):
            return i
    return numbered[0]


def _is_word(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)
