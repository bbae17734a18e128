"""Find where a table's data begins, and what the rows above it call each column."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from distdiff_ros.tools.recordings.cells import Row, is_missing, is_number
from distdiff_ros.validate import InputError, show, suggestion

from .dates import DATE, is_moment
from .names import AXIS_OF, UNITS, Label, bare, bracketed, label, words

WIDEST = 300  # columns that are searched by what they hold
MAX_COLUMNS = 10_000


@dataclass(frozen=True)
class Head:
    """The top of a table: all that stands above its data, and the first rows of that."""

    data: Sequence[Row]
    names: Sequence[str] = ()  # of the columns. None of them, if there is no header
    labels: Sequence[Label] = ()
    groups: Sequence[str] = ()  # the row above the names, which tells repeated names apart
    title: str = ''  # the words of the file's name, and of all rows but the names
    size: int = 0  # how many cells the header has, with the empty ones at its end

    def label(self, column: int) -> Label:
        """Return the words above a column."""
        return self.labels[column] if 0 <= column < len(self.labels) else Label([], [])

    def describe(self, column: int) -> str:
        """Return a column's name or number, for a message."""
        return f'column {repr(self.names[column][:60]) if self.label(column).name else column + 1}'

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

    def column(self, name: str) -> int:
        """Return the index of a column, given its name or its number from 1."""
        found = [int(name[:9]) - 1] if name.isdecimal() else matches(name, self.names)
        if len(found) > 1:
            numbers = ', '.join(str(index + 1) for index in found[:20])
            raise InputError(f'several columns are named {show(name)}. Give its number: {numbers}.')
        if found in ([], [-1]):
            names = [repr(name[:60])[1:-1] for name in self.names if name]
            hint = suggestion(name, names) if names else 'It has no header: give numbers, from 1.'
            raise InputError(f'there is no column {show(name)}. {hint}')
        return found[0]


def matches(name: str, names: Sequence[str]) -> list[int]:
    """Return the columns of this name: as it is, or else in any case, or else without its unit."""
    for same in (str, str.lower, lambda text: bare(text).lower()):
        if found := [i for i, other in enumerate(names) if same(other) == same(name)]:
            return found
    return []


def find_head(top: Sequence[Row], wanted: Sequence[str], file_name: str) -> Head:
    """Return the head of a table, given its first rows and the columns that the user asks for.

    The header is the row with most of the wanted names. Of equals, it is the last before the data
    that is no row of units.
    """
    if wide := [row.line for row in top if row.size > MAX_COLUMNS]:
        raise InputError(f'line {wide[0]} is over the limit of {MAX_COLUMNS:,} columns. Cut some.')
    named = [name for name in wanted if name and not name.isdecimal()]
    scores = [_score(row, named) for row in top]
    start = _start_of_data(top, scores.index(max(scores)) + 1 if any(scores) else 0)
    data = [row for row in top[start:] if not row.comment]
    if not start:
        return Head(data, title=' '.join(words(file_name)))
    header = max(range(start), key=lambda i: (scores[i], not _is_units(top[i]), i))
    return _read_header([_rejoined(row, data[0]) for row in top[:start]], header, data, file_name)


def _score(row: Row, wanted: Sequence[str]) -> float:
    """Return how many of these names a row has. A longitude is nearly as good as x, and so on."""
    texts = [] if any(map(is_number, row.cells)) else row.cells
    axes = {AXIS_OF.get(label(text).quantity()) for text in texts}
    return sum(1 if matches(name, row.cells) else 0.9 * (name in axes) for name in wanted)


def _start_of_data(top: Sequence[Row], first: int) -> int:
    """Return the first row, from `first` on, with times and numbers where the later rows have.

    If no name has marked the header, a row of numbers just above a row of words is a title.
    """
    rows = [i for i in range(first, len(top)) if not top[i].comment and _values(top[i])]
    if not rows:
        raise InputError('found no rows of numbers. Give a time and a value on each row.')
    later = Head([top[i] for i in rows[len(rows) // 2 :]])  # surely data
    numeric = later.columns_with(is_number)
    for count, i in enumerate(rows):
        fits = all(is_number(cell) or is_missing(cell) for cell in map(top[i].cell, numeric))
        timed = 0 in _values(top[i]) or (first and len(_values(top[i])) > 1)
        damaged = timed and top[i].size == later.data[0].size  # so it is reported, and not skipped
        has_words = any(not (row.comment or _values(row)) for row in top[i + 1 : i + 4])
        is_title = count < 3 < len(rows) / 2 and (has_words or top[i].size < later.data[0].size / 2)
        if (fits or damaged) and (first or not is_title):
            return i
    return rows[0]


def _values(row: Row) -> list[int]:
    """Return where a row of several cells has numbers or times."""
    cells = row.cells[:WIDEST] if row.size > 1 else []
    return [i for i, cell in enumerate(cells) if is_number(cell) or is_moment(cell)]


def _read_header(above: Sequence[Row], header: int, data: Sequence[Row], file_name: str) -> Head:
    """Gather the names and units from the header, the rows below it, and the one before it."""
    names, before = above[header].cells, above[header - 1] if header else Row(0, [], False, 0)
    below = [row for row in above[header + 1 :] if not row.comment or _is_units(row)][:3]
    for row in (*below, before):  # in a stack of header rows, each fills cells that one left empty
        if not (row.cell(0) and above[header].cell(0)) and not _is_units(row):
            names = [name or other for name, other in zip_longest(names, row.cells, fillvalue='')]
    units = [row for row in below if any(map(_is_unit, row.cells))]
    units += [before] * (len(before.cells) == len(names) and _is_units(before))
    # A group's unit, as in `Position (mm)`, holds up to the next group. The first cell is a title.
    labels, group, has_groups = [], '', not _values(before)
    is_prose = before.size != above[header].size  # so its brackets count only round a unit
    for i, name in enumerate(names):
        group = before.cell(i)[:100] or group if i and has_groups else ''
        note = '' if is_prose and not _is_unit(bracketed(group)[:-1]) else bracketed(group)
        labels.append(label(name, *(row.cell(i) for row in units), note))
    title = [cell for row in above if row is not above[header] for cell in row.cells]
    for upper, lower in pairwise(above):  # a TRC file has its unit below the word
        title += ['units', lower.cell(upper.cells.index('Units'))] if 'Units' in upper.cells else []
    text = ' '.join([*words(file_name), '.', *words(' '.join(title))])
    return Head(data, names, labels, before.cells, text, max(len(names), above[header].size))


def _is_unit(cell: str) -> bool:
    return cell.startswith(('[', '(', '-')) or cell.split('/')[0].lower() in UNITS


def _is_units(row: Row) -> bool:
    """Return whether most cells hold only a unit, such as `mm` or `m/s`. In a comment, all must."""
    units = [_is_unit(cell) for cell in row.cells if cell]
    return all(units) if row.comment else 2 * sum(units) + sum(units[-1:]) > len(units)


def _rejoined(row: Row, data: Row) -> Row:
    """Mend a header for what the separator split: `covariance[0,0]`, `x [m]`, a date's clock."""
    text = re.sub(r'[\[({][^][(){}]*[])}]', lambda m: m[0].replace('\n', ','), '\n'.join(row.cells))
    if len(row.cells) > data.size:
        text = re.sub(r'\b\n(?=[\[(])', ' ', text)
    cells = text.split('\n')
    for i, (day, clock) in enumerate(pairwise(data.cells)):
        if len(cells) == row.size == data.size - 1 and DATE.fullmatch(day) and is_moment(clock):
            cells.insert(i, 'date')
    return row._replace(cells=cells, size=row.size + len(cells) - len(row.cells))
