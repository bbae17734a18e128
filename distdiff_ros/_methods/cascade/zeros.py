"""Tell a sensor that sees nothing, and sends zeros, from a leader that is at the origin."""

from __future__ import annotations

import math

from ..._core.link import Sample
from ..._core.settings import Settings

REACH = 3.0  # times its last step: from so near the origin, a leader may well arrive there


class Zeros:
    """Watches for samples that are exactly 0 on every axis."""

    def __init__(self, width: int) -> None:
        self._last = [0.0] * width
        self._step = self._last, self._last  # the last change of position, from and to
        self._since = math.inf  # the stamp of the first of the zeros that are coming now

    def note(self, values: list[float], is_tracked: bool) -> None:
        """Take a sample that is believed. Before there is a track, zeros may have been false."""
        if values != self._last and (is_tracked or any(self._last)):
            self._step = self._last, values
        self._last = values

    def are_false(self, sample: Sample, own: Settings, patience: float) -> bool:
        """Return whether to ignore a sample. Zeros that last for `patience` seconds are true."""
        if any(sample.values):
            self._since = math.inf
            return False
        self._since = min(self._since, sample.stamp)
        each = zip(self._last, *self._step, own.noise_bound, strict=True)
        far = any(abs(last) > REACH * abs(b - a) + 2 * noise for last, a, b, noise in each)
        return far and sample.stamp < self._since + patience
