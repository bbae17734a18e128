"""Which column of a table is its time, and how that becomes seconds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...._core.maths import Floats
from ...._core.validate import InputError
from ..cells import Row, is_missing, is_number
from .header import Header
from .labels import TIME_UNITS, TIMES, bare, size_of, stem, unit_in, words

TIME_NAMES = ('t', 'time', 'timestamp', 'stamp')
# A column that is called by these words alone counts rows or frames, and tells no time.
COUNTING = {'index', 'idx', 'row', 'sample', 'seq', 'step', 'tick', 'count', 'counter', *'ikn'}
FILLERS = {'number', 'num', 'no', 'nr', 'id', 'header', 'field', 'unnamed'}
FRAME = re.compile(r'frame(s|no|nr|num|number|id|idx|index|count)?')  # so does one with this word
EPOCH = 3e8, 5e9  # seconds since 1970: the dates of recordings
SPACING = 1e-5, 10  # seconds: how far apart their rows may be


class Clock(NamedTuple):
    """The column of a table's times."""

    column: int
    fraction: int | None = None  # another that holds the rest of each second ...
    parts: int = 10**9  # ... in this many parts


def default_column(header: Header, values: Sequence[int], counted: bool) -> int:
    """Return the column that is named as a time, or else the first.

    If the user gave a rate, it is `counted` in frames, and a column of those comes before all.
    """
    columns = [i for i in range(len(header.names)) if i not in values]
    choices = [i for i in columns if counted and _counts(header.name(i))]
    choices += [i for i, name in enumerate(header.names) if bare(name) in TIME_NAMES]
    if choices:
        return choices[0]
    likely = [i for i in columns if _tells_time(header.name(i))]
    likely = [i for i in likely if _named_fraction(header, i)] or likely
    first = header.name(0)
    if len(likely) == 1 and (not first or _counts(first) or 0 in values):
        return likely[0]
    if 0 in values and first and not _tells_time(first):
        raise InputError('no column is named as a time. Name it with `time`, or add one.')
    return 0


def find_clock(header: Header, column: int, data: Sequence[Row], values: Sequence[int]) -> Clock:
    """Return the clock, with nanoseconds if they stand beside the seconds, as ROS writes them."""
    if 'duration' in map(str.lower, header.labels(column)):
        raise InputError(
            'time does not increase: the rows are polynomial pieces with a duration each. '
            'Sample the trajectory, and give one row for each moment.'
        )
    if named := _named_fraction(header, column):
        clock = Clock(column, *named)
    elif column + 1 in values or (header.name(column + 1) and header.name(max(values))):
        return Clock(column)
    else:
        clock = Clock(column, column + 1)
    pairs = [(row.cell(column), row.cell(clock.fraction or 0)) for row in data]
    pairs = [pair for pair in pairs if not any(map(is_missing, pair))]
    if not pairs or not all(re.fullmatch(r'\d{1,10}', cell) for pair in pairs for cell in pair):
        return Clock(column)
    seconds, rest = np.array(pairs).astype(np.int64).T
    # Unnamed nanoseconds must be too large for microseconds, beside seconds that step as seconds.
    likely = rest.max() >= 1e6 and np.median(np.diff(seconds, prepend=seconds[0])) <= SPACING[1]
    return clock if rest.max() < clock.parts and (named or likely) else Clock(column)


def are_dates(data: Sequence[Row], column: int) -> bool:
    """Return whether the times count from 1970. Among those, 0 is a stamp that was not set."""
    cells = [row.cell(column).replace(',', '.') for row in data if is_number(row.cell(column))]
    moments = [float(cell) for cell in cells if float(cell)]
    return bool(moments) and min(moments) > EPOCH[0] and np.ptp(moments) < min(moments) / 1000


def per_second(header: Header, clock: Clock, first: float, since: Floats, rate: float) -> float:
    """Return how many of the column's units make a second, given the times `since` the first."""
    labels, whole = header.labels(clock.column), not np.any(since % 1)
    stated = 1.0 if clock.fraction is not None else unit_in(labels, TIMES)
    if rate:
        if stated or not whole or first > EPOCH[0]:
            raise InputError(
                f'rate: is for frame numbers, but {header.describe(clock.column)} holds times. '
                'Remove it. To send fewer rows, set `rate` under `leader`.'
            )
        return rate
    if stated:
        return stated
    steps = np.diff(np.unique(since))
    spacing = float(np.median(steps)) if len(steps) else 0.0
    for size in TIME_UNITS.values():
        if EPOCH[0] < first / size < EPOCH[1] and SPACING[0] < spacing / size <= SPACING[1]:
            return size
    if whole and labels and (_counts(labels[0]) or 'frames' in map(bare, labels)):
        raise InputError(
            f'{header.describe(clock.column)} counts frames, not seconds. Set `rate` under '
            '`recording` to the frames a second, as in `rate: 100`, or name a column with `time`.'
        )
    if spacing >= 1 and since[-1] >= 1000:  # in milliseconds it would be a flight too
        raise InputError(
            f'the rows are {spacing:g} apart, in a unit of time that the file does not name. '
            f'Set `time_unit` to one of: {", ".join(TIME_UNITS)}. For frame numbers, set `rate`.'
        )
    return 1.0


def _counts(label: str) -> bool:
    """Return whether a label is that of a counter. pandas gives its index no name."""
    parts = {word for word in words(label) if not word.isdecimal()} - FILLERS
    return parts <= COUNTING or (any(map(FRAME.fullmatch, parts)) and not _tells_time(label))


def _tells_time(label: str) -> bool:
    parts = stem(label)
    return bool(parts) and (parts[-1] in (*TIME_NAMES, 'elapsed') or _is_seconds(words(label)[-1]))


def _is_seconds(word: str) -> bool:
    return word != 's' and size_of(word, TIMES) == 1


def _named_fraction(header: Header, column: int) -> tuple[int, int] | None:
    """Return the column that is to this as `stamp.nanosec` is to `stamp.sec`, and its parts."""
    own = words(header.name(column))
    if own and size_of(own[-1], TIMES) == 1:
        for index, other in enumerate(map(words, header.names)):
            if other and other[:-1] == own[:-1] and (parts := size_of(other[-1], TIMES) or 0) > 1:
                return index, int(parts)
    return None
