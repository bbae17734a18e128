"""Which column of a table is its time, and how that becomes seconds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.cells import Decimals, is_missing, is_number
from distdiff_ros.validate import InputError

from .dates import DATE, SPELLINGS, Dates, is_moment, parse
from .head import Head
from .labels import TIMES, bare, size_of, stem, unit_in, words

PER_SECOND = {'s': 1.0, 'ms': 1e3, 'us': 1e6, 'ns': 1e9, 'days': TIMES['day']}
TIME_UNITS = (*PER_SECOND, *SPELLINGS)  # the values of `time_unit`
TIME_NAMES = ('t', 'time', 'timestamp', 'stamp')
# A column that is called by these words alone counts rows or frames, and tells no time.
COUNTING = {'index', 'idx', 'row', 'sample', 'seq', 'step', 'tick', 'count', 'counter', *'ikn'}
FILLERS = {'number', 'num', 'no', 'nr', 'id', 'header', 'field', 'unnamed'}
FRAME = re.compile(r'frame(s|no|nr|num|number|id|idx|index|count)?')  # so does one with this word
EPOCH = 3e8, 5e9  # seconds since 1970: the dates of recordings
SPACING = 1e-5, 10  # seconds: how far apart their rows may be


def default_column(head: Head, values: Sequence[int], unit: str, rate: float) -> int:
    """Return the column that is named as a time, or holds clock times, or else the first.

    If the user gave a rate, a column that counts frames comes before all.
    """
    named, first = [i for i in range(len(head.names)) if i not in values], head.name(0)
    choices = [i for i in named if rate and _counts(head.name(i))]
    choices += [i for i, name in enumerate(head.names) if bare(name) in TIME_NAMES]
    # Clock times give way to a first column that can be seconds, and not a count of rows.
    timelike = _tells_time(first) or not head.holds(0, re.compile(r'\d{1,9}').fullmatch)
    if not (
        rate or unit in PER_SECOND or (timelike and 0 not in values and head.holds(0, is_number))
    ):
        choices += head.columns_with(is_moment)
    if choices:
        return choices[0]
    likely = [i for i in named if _tells_time(head.name(i))]
    likely = [i for i in likely if _named_fraction(head, i)] or likely
    if len(likely) == 1 and (not first or _counts(first) or 0 in values):
        return likely[0]
    if 0 in values and first and not _tells_time(first):
        raise InputError('no column is named as a time. Name it with `time`, or add one.')
    return 0


class Clock:
    """Reads each row's time, from one column or two. `unit` and `rate` are as the user gave them.

    The second column has the date of a clock time, or the rest of a whole second.
    """

    def __init__(self, head: Head, column: int, values: Sequence[int], unit: str, rate: float):
        labels = [label.lower() for label in head.labels(column)]
        if 'duration' in labels:
            raise InputError(
                'time does not increase: the rows are polynomial pieces with a duration each. '
                'Sample the trajectory, and give one row for each moment.'
            )
        if head.holds(column, DATE.fullmatch) and head.holds(column + 1, is_moment):
            column += 1
        if not unit and 'hhmmss' in ''.join(labels):
            unit = 'hhmmss'
        self._head, self._unit, self._rate, self.columns = head, unit, rate, [column]
        self._dates, self._parts = None, 0  # of a second, that the second column counts
        if unit in SPELLINGS or head.holds(column, is_moment):
            self._dates = Dates(unit if unit in SPELLINGS else '')
            self.columns += _date_columns(head, column)[:1]
        elif unit in ('', 's') and (fraction := _fraction(head, column, values)):
            self.columns, self._parts = [column, fraction[0]], fraction[1]
        # Among times that count from 1970, 0 is a stamp that was not set.
        stamps = np.array([float(c.replace(',', '.')) for c in head.cells(column) if is_number(c)])
        stamps = stamps[stamps != 0]
        self._skips_zero = len(stamps) and min(stamps) > max(EPOCH[0], 1000 * np.ptp(stamps))

    def read(self, cells: Sequence[str], decimals: Decimals) -> Decimal | None:
        """Return a row's time, if it has one. A float would round nanoseconds since 1970."""
        cell, other = cells[self.columns[0]], cells[self.columns[-1]]
        if is_missing(cell) or is_missing(other):
            return None
        if self._dates:
            return self._dates.read(cell, other if len(self.columns) > 1 else '')
        stamp = Decimal(decimals.read(cell))
        if self._skips_zero and not stamp:
            return None
        return stamp + Decimal(decimals.read(other)) / self._parts if self._parts else stamp

    def per_second(self, first: float, since: Floats) -> float:
        """Return how many of the column's units make a second, given the times since the first."""
        labels, column = self._head.labels(self.columns[0]), self._head.describe(self.columns[0])
        whole = not np.any(since % 1)
        stated = PER_SECOND.get(self._unit) or unit_in(labels, TIMES)
        stated = 1.0 if self._dates or self._parts else stated
        if self._rate and (stated or not whole or first > EPOCH[0]):
            raise InputError(
                f'rate: is for frame numbers, but {column} holds times. '
                'Remove it. To send fewer rows, set `rate` under `leader`.'
            )
        if size := self._rate or stated:
            return size
        steps = np.diff(np.unique(since))
        spacing = float(np.median(steps)) if len(steps) else 0.0
        for size in 1.0, 1e3, 1e6, 1e9:
            if EPOCH[0] < first / size < EPOCH[1] and SPACING[0] < spacing / size <= SPACING[1]:
                return size
        if whole and labels and (_counts(labels[0]) or 'frames' in map(bare, labels)):
            raise InputError(
                f'{column} counts frames, not seconds. Set `rate` under `recording` to the '
                'frames a second, as in `rate: 100`, or name a column with `time`.'
            )
        _check_seconds(column, first + since, spacing)
        return 1.0


def _check_seconds(column: str, stamps: Floats, spacing: float) -> None:
    """Raise if times with no unit could as well be something other than seconds."""
    minutes, seconds = np.divmod(stamps, 100)
    span = np.ptp(stamps)
    if spacing < 45 and np.ptp(minutes) and (seconds < 61).all() and (minutes % 100 < 60).all():
        raise InputError(
            f'{column} may hold clock times, as 105956 is 10:59:56. If so, set '
            '`time_unit: hhmmss`. If it holds seconds, set `time_unit: s`.'
        )
    if 0 < spacing < 1 / 1400 and span < 7:  # as days, a minute apart at most, for up to a week
        raise InputError(
            f'{column} spans only {span:.3g}, so it may count days, as spreadsheets do. '
            'If so, set `time_unit: days`. If it holds seconds, set `time_unit: s`.'
        )
    if spacing >= 1 and span >= 1000:  # in milliseconds it would be a flight too
        raise InputError(
            f'the rows are {spacing:g} apart, in a unit of time that the file does not name. '
            'Set `time_unit` to one of: s, ms, us, ns. For frame numbers, set `rate`.'
        )


def _date_columns(head: Head, clock: int) -> list[int]:
    """Return the columns that may give the day of the clock times, nearest first."""
    named = [i for i, name in enumerate(head.names) if 'date' in words(name)]
    found = [i for i in named if head.holds(i, lambda cell: len(cell) > 5 and parse(cell))]
    found += head.columns_with(DATE.fullmatch)
    days = [i for i in found if i != clock and not head.holds(i, is_moment)]
    return sorted(days, key=lambda i: abs(i - clock))


def _fraction(head: Head, column: int, values: Sequence[int]) -> tuple[int, int] | None:
    """Return the column with the rest of each second, as ROS writes stamps, and its parts."""
    named = _named_fraction(head, column)
    if not named and (column + 1 in values or (head.name(column + 1) and head.name(max(values)))):
        return None
    other, parts = named or (column + 1, 10**9)
    pairs = [(row.cell(column), row.cell(other)) for row in head.data]
    pairs = [pair for pair in pairs if not any(map(is_missing, pair))]
    if not pairs or not all(re.fullmatch(r'\d{1,10}', cell) for pair in pairs for cell in pair):
        return None
    seconds, rest = np.array(pairs).astype(np.int64).T
    # Unnamed nanoseconds must be too large for microseconds, beside seconds that step as seconds.
    likely = rest.max() >= 1e6 and np.median(np.diff(seconds, prepend=seconds[0])) <= SPACING[1]
    return (other, parts) if rest.max() < parts and (named or likely) else None


def _named_fraction(head: Head, column: int) -> tuple[int, int] | None:
    """Return the column that is to this as `stamp.nanosec` is to `stamp.sec`, and its parts."""
    name = words(head.name(column))
    if name and size_of(name[-1], TIMES) == 1:
        for index, other in enumerate(map(words, head.names)):
            if other and other[:-1] == name[:-1] and (parts := size_of(other[-1], TIMES) or 0) > 1:
                return index, int(parts)
    return None


def _counts(label: str) -> bool:
    """Return whether a label is that of a counter. pandas gives its index no name."""
    parts = {word for word in words(label) if not word.isdecimal()} - FILLERS
    return parts <= COUNTING or (any(map(FRAME.fullmatch, parts)) and not _tells_time(label))


def _tells_time(label: str) -> bool:
    name, last = ''.join(stem(label)[-1:]), ''.join(words(label)[-1:])
    return name in (*TIME_NAMES, 'elapsed') or (last != 's' and size_of(last, TIMES) == 1)
