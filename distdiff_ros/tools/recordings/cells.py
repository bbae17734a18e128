"""Split delimited text into cells, and read its numbers, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from distdiff_ros.validate import LARGEST, InputError, show

MAX_LINE = 500_000  # characters
MISSING = {'', 'nan', '-nan', 'nat', 'na', 'n/a', '#n/a', 'null', 'none', 'inf', '-inf'}
_NUMBER = re.compile(r'[+-]?(\d+\.?|\d*[.,]\d+)([eE][+-]?\d{1,3})?', re.ASCII)
_SPREADSHEET_ERROR = re.compile(r'#(N/A|[A-Z/0]+[!?])')  # a cell, though it looks like a comment
_COMMENT = re.compile(rf'\s*(?!{_SPREADSHEET_ERROR.pattern})#+')
_REMARK = re.compile(rf'\s(?!{_SPREADSHEET_ERROR.pattern})#.*')
_THOUSANDS = re.compile(r'[+-]?[1-9]\d{0,2},\d{3}')


class Row(NamedTuple):
    """One line that is not empty."""

    line: int
    cells: list[str]  # without the empty ones at the end
    comment: bool  # it began with '#', which is removed
    size: int  # how many cells it has, those empty ones included

    def cell(self, column: int) -> str:
        """Return a cell, which is empty beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ''


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with a decimal point or comma."""
    return len(cell) < 400 and _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Return whether a cell marks a dropout."""
    return cell.lower() in MISSING


def rows(text: str) -> Iterator[Row]:
    """Yield the rows of a table, with whichever separator it uses."""
    separator = _separator(text)
    for line, match in enumerate(re.finditer('(?m)^.*', text), 1):
        if len(content := match[0]) > MAX_LINE:
            raise InputError(f'line {line} is over {MAX_LINE:,} characters. Put one row on a line.')
        comment = _COMMENT.match(content)
        content = content[comment.end() :] if comment else _REMARK.sub('', content)
        cells, size = _split(content, separator)
        if comment and len(cells) == 1:
            cells = cells[0].split()
        if cells:
            yield Row(line, cells, bool(comment), size)


def _split(line: str, separator: str) -> tuple[list[str], int]:
    if '"' in line and len(line) < csv.field_size_limit():
        quoted = line.strip() if separator == ' ' else line
        cells = next(csv.reader([quoted], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = line.split(None if separator == ' ' else separator)
    cells, size = [cell.strip() for cell in cells], len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return cells, size


def _separator(text: str) -> str:
    """Return the separator that makes most sense of the last lines, which are surely data."""
    tail = text.rstrip()[-MAX_LINE:].split('\n')
    lines = [line.partition('#')[0] for line in tail if re.match(r'[^#\w]*\w', line)][-20:]
    clocks = any(re.search(r'\d:\d\d', line) for line in lines)  # a date may have spaces in it

    def merit(separator: str) -> tuple[bool, bool, int, float]:
        table = [_split(line, separator)[0] for line in lines]
        cells = [cell for row in table for cell in row[:50]] or ['']
        # Between tabs, text may have spaces, unless some rows are split by spaces alone.
        tabbed = separator == '\t' and all(len(row) > 1 for row in table)
        other = r'[,;|]' if tabbed else r'[\s,;|]'
        whole = sum(is_number(cell) or not re.search(other, cell) for cell in cells)
        splits = 2 * sum(len(row) > 1 for row in table) >= len(table)
        numbers = sum(map(is_number, cells))
        return splits, clocks and separator != ' ' and numbers > 0, numbers, whole / len(cells)

    return max(';|\t, ', key=merit)


class Cells(dict[int, list[str]]):
    """Some columns of a table's rows, as text."""

    def __init__(self, data: Iterable[Row], columns: Iterable[int], width: int) -> None:
        super().__init__({column: [] for column in columns})
        self.lines: list[int] = []
        self._marks: dict[str, str] = {}  # the first number with each decimal mark, and its line
        for row in data:
            if len(row.cells) > width:
                raise InputError(
                    f'line {row.line} has {len(row.cells)} cells, not {width}. Correct the row. '
                    'If it has decimal commas, separate the columns with semicolons.'
                )
            self.lines.append(row.line)
            for column, cells in self.items():
                cells.append(row.cell(column))

    def numbers(self, cells: Iterable[str], most: float = LARGEST) -> Iterator[str]:
        """Yield a column's numbers with decimal points, and `nan` for a dropout."""
        for line, cell in zip(self.lines, cells, strict=True):
            number = 'nan' if is_missing(cell) else cell.replace(',', '.')
            if number != 'nan' and not (is_number(cell) and abs(float(number)) <= most):
                raise InputError(
                    f'line {line}: {show(cell)} is not a number, or is too large. Write plain '
                    'numbers with no units or thousands separators, and remove other rows.'
                )
            mark = '?' if _THOUSANDS.fullmatch(cell) else ',' * (',' in cell) + '.' * ('.' in cell)
            if mark not in self._marks:
                self._marks[mark] = f'{cell} on line {line}'
            yield number

    def check_marks(self) -> None:
        """Raise unless the numbers that were read have one meaning."""
        point, comma, either = map(self._marks.get, '.,?')
        fix = 'Save it with one decimal mark and no thousands separators.'
        if point and (comma or either):
            raise InputError(f'has both commas ({comma or either}) and points ({point}). {fix}')
        if either and not comma:
            raise InputError(f'{either} may have a decimal comma or a thousands separator. {fix}')
