"""A table of several bodies, which must not be spliced into one leader."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.tools.recordings.cells import Row, is_number
from distdiff_ros.validate import InputError, show, suggestion, within

from .head import Head
from .labels import words

_ID = re.compile(
    r'\w*(?<!val)(?<!gr)id|name|label|body|robot|vehicle|drone|uav|agent|object|marker|tag|track'
    r'|device|mmsi|icao\d*|callsign'
)
MOST_UNNAMED = 20  # bodies, in a column whose name does not say that it holds ids
APART = 2.0  # times a body's own longer steps: a step that leads to another body


def rows_where(head: Head, where: str, data: Iterator[Row]) -> Iterable[Row]:
    """Return the rows that have a value in a column, as in `id=1`."""
    name, _, value = map(str.strip, where.partition('='))
    with within('where'):
        if not value:
            raise InputError(f'expected a column and a value, as in id=1, got {show(where)}.')
        column, spellings = head.column(name), (value.lower(), f'{value}.0')
        chosen = (row for row in data if row.cell(column).lower() in spellings)
        if not (first := next(chosen, None)):
            hint = suggestion(value, dict.fromkeys(head.cells(column)))
            raise InputError(f'no row has {show(value)} in {head.describe(column)}. {hint}')
    return chain([first], chosen)


def id_columns(head: Head, used: Collection[int]) -> list[int]:
    """Return the columns that may tell bodies apart: by their name, or by having a few labels."""
    labels = head.columns_with(lambda cell: cell.isdecimal() or not is_number(cell))
    few = [i for i in labels if 1 < len(set(head.cells(i))) <= MOST_UNNAMED]
    named = [i for i in range(len(head.names)) if _is_named(head, i)]
    return [i for i in dict.fromkeys(named + few) if i not in used]


def check_one(head: Head, column: int, ids: Sequence[str], time: Floats, place: Floats) -> None:
    """Raise if the leader leaps wherever this column changes, given its place [row, axis]."""
    moved = np.isfinite(place).all(1) & np.diff(place, axis=0, prepend=np.nan).any(1)
    labels = {label: code for code, label in enumerate(dict.fromkeys(ids))}
    codes = np.array([labels[label] for label in ids])[moved]
    time, place, grouped = time[moved], place[moved], np.argsort(codes, kind='stable')
    changes, same = np.flatnonzero(np.diff(codes)), np.flatnonzero(np.diff(codes[grouped]) == 0)
    named = _is_named(head, column)
    if len(changes) < (1 if named else len(codes) / 10) or len(same) < max(len(codes) / 3, 1):
        return

    def steps(start: Ints, end: Ints) -> Floats:
        """Return their lengths and speeds."""
        length = np.linalg.norm(place[end] - place[start], axis=1)
        return np.stack([length, length / np.maximum(time[end] - time[start], 1e-12)])

    across = np.median(steps(changes, changes + 1), 1)
    usual = np.quantile(steps(grouped[same], grouped[same + 1]), 0.95, 1)
    at_once = np.mean(time[changes + 1] <= time[changes]) >= 0.4
    if (across > APART * usual).all() or (named and at_once):
        key = f'{head.name(column) or column + 1}={next(iter(labels))}'
        key = key if re.fullmatch(r'[\w=/.]+', key) else "'" + key.replace("'", "''") + "'"
        raise InputError(
            f'{head.describe(column)} shows that the table has several bodies: '
            f'{show(list(labels))}. Choose the leader under `recording`, as in `where: {key}`.'
        )


def _is_named(head: Head, column: int) -> bool:
    return bool(_ID.fullmatch(''.join(words(head.name(column))[-1:])))
