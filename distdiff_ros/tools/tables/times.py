"""Which column of a table is its time, and how that becomes seconds."""

import re
from decimal import Decimal

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.cells import Cells, is_number
from distdiff_ros.validate import LARGEST, InputError

from .columns import Layout
from .dates import DATE, SPELLINGS, is_moment, read_moments
from .head import WIDEST, Head
from .names import TIMES, UNITS, Label, bare

TIME_UNITS = (*TIMES, *SPELLINGS)  # the values of `time_unit`
TIME_NAMES = ('t', 'time', 'timestamp', 'stamp')
# A column that is called by these words alone counts rows or frames, and tells no time.
COUNTING = {'index', 'idx', 'row', 'sample', 'seq', 'step', 'tick', 'count', 'counter', *'ikn'}
COUNTING |= {'number', 'num', 'no', 'nr', 'id', 'header', 'field', 'unnamed'}
# So does one whose name has one of these words, or whose note is like that of `time [10 ms]`.
COUNTER = re.compile(r'frame(s|no|nr|num|number|id|idx|index|count)?|counter|index|seq')
TICKS = re.compile(r'frames|\d ?[mun]?s(ec\w*)?\b')
EPOCH = 3e8, 5e9  # seconds since 1970: the dates of recordings
SPACING = 1e-5, 10  # seconds: how far apart their rows may be


class Clock:
    """A table's column of times. Others may have its date, or the rest of its whole second."""

    def __init__(self, head: Head, layout: Layout, values: list[int]) -> None:
        column = head.column(layout.time) if layout.time else _default(head, layout, values)
        column += head.holds(column, DATE.fullmatch) and head.holds(column + 1, is_moment)
        self._label, self.name, self._rate = head.label(column), head.describe(column), layout.rate
        self._counts = head.names and _counts(self._label)
        self.unit = layout.time_unit or 'hhmmss' * ('hhmmss' in ''.join(map(''.join, self._label)))
        self._moments = self.unit in SPELLINGS or head.holds(column, is_moment)
        self._days = _date_columns(head, column)[:1] if self._moments else []
        self._rest = _fraction(head, column, values) if self.unit in ('', 's', *SPELLINGS) else {}
        self.columns = [column, *self._days, *self._rest]

    def read(self, cells: Cells) -> Floats:
        """Return seconds from the first row, or NaN for a stamp that was not set. Sets `unit`."""
        texts, first = cells[self.columns[0]], Decimal(0)
        if self._moments:
            days = cells[self._days[0]] if self._days else [''] * len(texts)
            since = read_moments(cells.lines, texts, days, self.unit)
        else:  # a float would round nanoseconds since 1970
            stamps = list(map(Decimal, cells.numbers(texts, LARGEST * 1e9)))
            first = next(filter(None, stamps), first)
            since = np.array([float(stamp - first) for stamp in stamps])
            unset = since == -float(first)  # among dates since 1970, 0 is no time
            if first > EPOCH[0] and first > 1000 * abs(since[~unset][:500]).max(initial=0):
                since[unset] = np.nan
        for column, parts in self._rest.items():
            since += np.array(list(cells.numbers(cells[column])), float) / parts
        known = since[np.isfinite(since)]
        stated = 's' if self._moments or self._rest else self.unit or _unit(self._label)
        fractions = np.any(known % 1)
        if self._rate and (stated or fractions or first > EPOCH[0]):
            raise InputError(
                f'rate: is for frame numbers, but {self.name} holds times. '
                'Remove it. To send fewer rows, set `rate` under `leader`.'
            )
        if not self.unit and TIMES.get(stated, 1) > 1 and EPOCH[0] < first < EPOCH[1] and fractions:
            raise InputError(f'{self.name} looks like seconds. Set `time_unit`: s, or {stated}.')
        self.unit = 'frames' if self._rate else stated or self._unstated(float(first), known)
        return (since - known[0]) / (self._rate or TIMES[self.unit])

    def _unstated(self, first: float, since: Floats) -> str:
        """Return the unit of a date since 1970, or else seconds, unless it could be another."""
        steps, span = np.diff(np.unique(since)), np.ptp(since)
        spacing, (minutes, seconds) = np.median(steps) if span else 0, np.divmod(first + since, 100)
        for unit in 's', 'ms', 'us', 'ns':
            size = TIMES[unit]
            if EPOCH[0] < first / size < EPOCH[1] and SPACING[0] < spacing / size <= SPACING[1]:
                return unit
        if self._counts and not np.any(since % 1):
            doubt = 'counts frames or ticks. Set `rate` under `recording` to how many make a second'
        elif self._label.name[-1:] in (['min'], ['h']):
            doubt = f'may count minutes or hours. If so, set `time_unit: {self._label.name[-1]}`'
        elif spacing < 45 and np.ptp(minutes) and seconds.max() < 61 and (minutes % 100 < 60).all():
            doubt = 'may hold clock times, as 105956 is 10:59:56. If so, set `time_unit: hhmmss`'
        elif 0 < spacing < 1 / 1400 and span < 7:  # as days, under a minute apart, for a week
            doubt = 'may count days, as spreadsheets do. If so, set `time_unit: days`'
        elif spacing >= 1 and span >= 1000:  # in milliseconds it would be a flight too
            doubt = f'steps by {spacing:g}. Set `time_unit` to ms, us or ns, or `rate` for frames'
        else:
            return 's'
        raise InputError(f'{self.name} {doubt}. For seconds, set `time_unit: s`.')


def _default(head: Head, layout: Layout, values: list[int]) -> int:
    """Return the column that is named as a time, or holds clock times, or else the first."""
    free = {i: label for i, label in enumerate(head.labels) if i not in values}
    choices = [i for i, label in free.items() if layout.rate and _counts(label)]  # before all
    choices += [i for i, name in enumerate(head.names) if bare(name).lower() in TIME_NAMES]
    first = head.label(0)
    usable = head.holds(0, is_number) and 0 not in values and first.name != ['duration']
    # Clock times give way to a first column that can be seconds, and not a count of rows.
    timelike = _tells_time(first) or not head.holds(0, re.compile(r'\d{1,9}').fullmatch)
    if not (layout.rate or layout.time_unit in TIMES or (usable and timelike)):
        choices += head.columns_with(is_moment)
    likely = [i for i, label in free.items() if _tells_time(label)]
    if len(likely) == 1 and (not usable or _counts(first)):
        choices += likely
    if not (choices or usable):
        why = 'is read as a value' if 0 in values else 'has no times'
        raise InputError(
            f'there is no time: no column is named as a time, and {head.describe(0)} {why}. '
            'Name the column of moments with `time`, or add one.'
        )
    return choices[0] if choices else 0


def _date_columns(head: Head, clock: int) -> list[int]:
    """Return the columns that may give the day of the clock times, nearest first."""
    named = [i for i, label in enumerate(head.labels[:WIDEST]) if 'date' in label.name]
    found = [i for i in named if head.holds(i, re.compile(r'(?=.{6}).*\d').match)]
    found += head.columns_with(DATE.fullmatch)
    days = [i for i in found if i != clock and not head.holds(i, is_moment)]
    return sorted(days, key=lambda i: abs(i - clock))


def _fraction(head: Head, column: int, values: list[int]) -> dict[int, float]:
    """Return the column with the rest of each whole second, if there is one, and its parts.

    It is named like `stamp.nanosec` beside `stamp.sec`, or `ms` beside `time`. In what
    `ros2 topic echo --csv` writes, it is the next column, and has no name.
    """
    name, cells, unit = head.label(column).name, head.cells(column), _unit(head.label(column))
    if unit not in ('', 's') or any(re.search(r'\d[.,]\d+$', cell) for cell in cells):
        return {}
    repeats = len(set(cells)) < len(cells)
    for other, label in enumerate(head.labels[:WIDEST]):
        paired = unit and label.name[:-1] == name[:-1]
        beside = label.name[:-1] in ([], name) and (repeats or other == column + 1)
        parts = TIMES.get(_unit(label), 0) if (paired or beside) and other not in values else 0
        if parts > 1 and _largest(head.cells(other)) < parts:
            return {other: parts}
    if column + 1 in values or (head.label(column + 1).name and head.label(max(values)).name):
        return {}
    # Unnamed nanoseconds must be too large for microseconds, beside seconds that step as seconds.
    slow = _largest(cells) < 1e10 and _largest(cells) - float(cells[0]) <= SPACING[1] * len(cells)
    return {column + 1: 1e9} if slow and 1e6 <= _largest(head.cells(column + 1)) < 1e9 else {}


def _largest(cells: list[str]) -> float:
    """Return the largest of some whole numbers, or infinity if they are none."""
    return max((float(cell) if cell.isdecimal() else np.inf for cell in cells), default=np.inf)


def _unit(label: Label) -> str:
    """Return the unit of time that a label gives. Here a name may be one itself, as `ms` is."""
    unit = Label(['time', *label.name], label.notes).unit(TIMES)
    return '' if TICKS.search(' '.join(label.notes)) else unit


def _counts(label: Label) -> bool:
    """Return whether a label is that of a counter. pandas gives its index no name."""
    parts = {word for word in label.name if not word.isdecimal()}
    named = parts <= COUNTING or (any(map(COUNTER.fullmatch, parts)) and not _tells_time(label))
    return named or bool(TICKS.search(' '.join(label.notes)))


def _tells_time(label: Label) -> bool:
    """Return whether a name ends as in `gps_time_ms` or `stamp.sec`, but not `stamp.nanosec`."""
    name, last = [word for word in label.name if word not in UNITS], ''.join(label.name[-1:])
    timed = name[-1:] in (['time'], ['t'], ['timestamp'], ['elapsed']) or last == 'stamp'
    return timed or (last != 's' and UNITS.get(last) == 's')
