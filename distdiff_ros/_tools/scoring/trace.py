"""Enough of a run to draw it, in memory that does not grow with its length."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..._core.maths import Floats, Ints

DRAWN_ROBOTS = 50


class Trace:
    """Series that hold one row for each slice of time that has a tick."""

    def __init__(self) -> None:
        self._pieces: defaultdict[str, list[Floats]] = defaultdict(list)
        self._last_bin = -1

    def add(self, bins: Ints, status: Ints | None, **series: Floats | None) -> None:
        """Keep the first tick of each slice, but its worst status, so that no outage is missed."""
        first = np.flatnonzero(np.diff(bins, prepend=self._last_bin))
        self._last_bin = bins[-1]
        for name, values in series.items():
            if values is not None and len(first):
                step = -(-values.shape[1] // DRAWN_ROBOTS) if values.ndim == 4 else None
                self._pieces[name].append(values[first, ::step] if step else values[first])
        if status is None:
            return
        kept, spill = self._pieces['status'], first[0] if len(first) else len(bins)
        if spill:  # ticks of the slice that the last call began
            kept[-1][-1] = np.maximum(kept[-1][-1], status[:spill].max(0))
        if len(first):
            kept.append(np.maximum.reduceat(status, first).astype(np.int8))

    def __contains__(self, name: str) -> bool:
        return name in self._pieces

    def __getitem__(self, name: str) -> Floats:
        return np.concatenate(self._pieces[name])
