"""A table of several bodies, which must not be spliced into one leader."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.tools.recordings.cells import Row, is_number
from distdiff_ros.validate import InputError, show, within

from .head import Head

_ID = re.compile(
    r'\w*(?<!val)(?<!gr)id|name|label|body|robot|vehicle|drone|uav|agent|object|marker|tag|track'
    r'|device|mmsi|icao\d*|callsign'
)
MOST_UNNAMED = 20  # bodies, in a column whose name does not say that it holds ids
APART = 2.0  # times a body's own longer steps: a step that leads to another body


def rows_where(head: Head, where: str, data: Iterable[Row]) -> Iterable[Row]:
    """Return the rows that have a value in a column, as in `id=1`."""
    name, _, value = map(str.strip, where.partition('='))
    with within('where'):
        if not value:
            raise InputError(f'expected a column and a value, as in id=1, got {show(where)}.')
        column = head.column(name)
    return (row for row in data if row.cell(column).lower() in (value.lower(), f'{value}.0'))


def id_columns(head: Head) -> list[int]:
    """Return the columns that may tell bodies apart: by their name, or by having a few labels."""
    labels = head.columns_with(lambda cell: cell.isdecimal() or not is_number(cell))
    few = [i for i in labels if 1 < len(set(head.cells(i))) <= MOST_UNNAMED]
    return [i for i in head.columns_with(bool) if _is_named(head, i)] + few


def check_one(head: Head, column: int, ids: Sequence[str], time: Floats, at: Floats) -> None:
    """Raise if the leader leaps wherever this column changes, given where it is [row, axis]."""
    moved = np.isfinite(at).all(1) & np.diff(at, axis=0, prepend=np.nan).any(1) & np.isfinite(time)
    labels = {label: code for code, label in enumerate(dict.fromkeys(ids))}
    codes, named = np.array([labels[label] for label in ids])[moved], _is_named(head, column)
    time, at, grouped = time[moved], at[moved], np.argsort(codes, kind='stable')
    changes, same = np.flatnonzero(np.diff(codes)), np.flatnonzero(np.diff(codes[grouped]) == 0)
    if len(changes) < (1 if named else len(codes) / 10) or len(same) < max(len(codes) / 3, 1):
        return

    def lengths_and_speeds(start: Ints, end: Ints) -> Floats:
        length = np.linalg.norm(at[end] - at[start], axis=1)
        return np.stack([length, length / np.maximum(time[end] - time[start], 1e-12)])

    across = np.median(lengths_and_speeds(changes, changes + 1), 1)
    usual = np.quantile(lengths_and_speeds(grouped[same], grouped[same + 1]), 0.95, 1)
    at_once = np.mean(time[changes + 1] <= time[changes]) >= 0.4
    if (across > APART * usual).all() or (named and at_once):
        key = f'{"".join(head.names[column : column + 1]) or column + 1}={ids[0]}'[:120]
        raise InputError(
            f'{head.describe(column)} shows that the table has several bodies: '
            f'{show(list(labels))}. Choose the leader under `recording`, as in `where: {key!r}`.'
        )


def _is_named(head: Head, column: int) -> bool:
    return bool(_ID.fullmatch(''.join(head.label(column).name[-1:])))
