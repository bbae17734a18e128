"""The statuses as small numbers, and how long each robot spends in each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._core.maths import Floats, Ints

STATUSES = np.array(['tracking', 'converging', 'waiting', 'lost'])  # from best to worst
TRACKING, CONVERGING, WAITING, LOST = range(len(STATUSES))
CODES = {status: code for code, status in enumerate(STATUSES.tolist())}
LISTED = 3  # robots in the table


class StatusTimes:
    """Seconds in each status. A status lasts from its tick to the next."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._seconds = np.zeros((len(STATUSES), len(names)))
        self._time: Floats = np.empty(0)
        self._status: Ints = np.empty((0, len(names)), int)

    def add(self, time: Floats, status: Ints) -> None:
        """Take in some ticks' codes [tick, robot]."""
        time, status = np.append(self._time, time), np.vstack([self._status, status])
        for code, seconds in enumerate(self._seconds):
            seconds += np.diff(time) @ (status[:-1] == code)
        self._time, self._status = time[-1:], status[-1:]

    def figures(self) -> dict[str, dict[str, float]]:
        """Return each robot's seconds in each status."""
        rows = zip(self._names, self._seconds.T.round(9).tolist(), strict=True)
        return {name: dict(zip(CODES, seconds, strict=True)) for name, seconds in rows}

    def table(self) -> list[str]:
        """Return lines about the robots that were longest not `tracking`."""
        away = self._seconds[CONVERGING:].sum(0).round(9)
        order = np.argsort(-away, kind='stable').tolist()
        shown = {self._names[i]: (away[i], *self._seconds[CONVERGING:, i]) for i in order[:LISTED]}
        width = max(map(len, shown))
        lines = [
            'Seconds not tracking, over the whole run:',
            ' ' * (width + 2) + ''.join(f'{head:>12}' for head in ('in all', *STATUSES[1:])),
        ]
        for name, seconds in shown.items():
            lines.append(f'  {name:{width}}' + ''.join(f'{value:12.3g}' for value in seconds))
        if rest := order[LISTED:]:
            least, most = (f'{away[i]:.3g}' for i in (rest[-1], rest[0]))
            span = most if least == most else f'{least} to {most}'
            lines.append(f'  {len(rest)} more: {span}')
        return lines
