"""Who had which status when, for simulated and recorded runs alike."""

from collections.abc import Sequence

import numpy as np

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.tools.statuses import STATUSES

from .text import table

UNHEARD = -1  # in place of a code, before a robot's first word
SLICES = 2000  # of a run's time, for what is kept of it to draw
LISTED = 3  # robots in the table


def slice_of(time: Floats, duration: float) -> Ints:
    """Return the slice of a run that each time falls in."""
    return np.clip(time / duration * SLICES, 0, SLICES - 1).astype(int)


class Timeline:
    """Each robot's seconds in each status, and its worst status in each slice of the run."""

    def __init__(self, names: Sequence[str], duration: float, codes: Sequence[int]) -> None:
        self.names, self.duration, self.codes = names, duration, codes
        self.span = 'the whole run'  # what has been taken in
        self.worst = np.full((SLICES, len(names)), UNHEARD, np.int8)
        self._seconds = np.zeros((len(codes), len(names)))
        self._last_tick: tuple[Floats, Ints] = np.empty(0), np.empty((0, len(names)), int)

    def add(self, time: Floats, status: Ints, robots: slice = slice(None)) -> None:
        """Take in codes [row, robot]. Row k lasts from `time[k]` to `time[k + 1]`."""
        for code, seconds in zip(self.codes, self._seconds, strict=True):
            seconds[robots] += np.diff(time) @ (status == code)
        slices, worst = slice_of(time, self.duration), self.worst[:, robots]
        entered = np.arange(slices[0] + 1, slices[-1] + 1)
        worst[entered] = status[np.searchsorted(slices, entered) - 1]
        begun, first = np.unique(slices[:-1], return_index=True)
        worst[begun] = np.maximum(worst[begun], np.maximum.reduceat(status, first))

    def add_ticks(self, time: Floats, status: Ints) -> None:
        """Take in codes [tick, robot]. Each lasts until the next tick, so the last has to wait."""
        time, status = np.append(self._last_tick[0], time), np.vstack([self._last_tick[1], status])
        self._last_tick = time[-1:], status[-1:]
        if len(time) > 1:
            self.add(time, status[:-1])

    def seconds(self) -> dict[str, dict[str, float]]:
        """Return each robot's seconds in each status."""
        words = [STATUSES[code] for code in self.codes]
        rows = zip(self.names, self._seconds.T.round(9).tolist(), strict=True)
        return {name: dict(zip(words, seconds, strict=True)) for name, seconds in rows}

    def table(self) -> list[str]:
        """Return lines about the robots that were longest not `tracking`."""
        away = self._seconds[1:].sum(0).round(9)
        order = np.argsort(-away, kind='stable').tolist()
        lines = table(
            ['', 'in all', *(STATUSES[code] for code in self.codes[1:])],
            ([self.names[i], away[i], *self._seconds[1:, i]] for i in order[:LISTED]),
        )
        if rest := order[LISTED:]:
            span = dict.fromkeys(f'{away[i]:.3g}' for i in (rest[-1], rest[0]))
            lines.append(f'  {len(rest)} more: {" to ".join(span)}')
        return [f'Seconds not tracking, over {self.span}:', *lines]
