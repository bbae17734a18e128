"""Tell a source that has frozen, and repeats its last pose, from a leader that has stopped."""

from __future__ import annotations

import math
from collections import deque

from ..._core.link import Sample
from ..._core.settings import Settings
from .screen import Track

SIGMAS = 3.0  # a step within this much noise does not show that the leader moves
BRAKING = 2 / 3  # a last step this much shorter than the one before shows a leader that stops
UNBRAKED = 0.9  # and one at least this long shows none at all
NOISY = 1e-4  # seconds of travel. A source with more noise than that is a sensor, not a simulation


class Freeze:
    """Watches for samples that repeat the one before, to the last digit and on every axis."""

    def __init__(self) -> None:
        self.since = math.inf  # the stamp of the last sample before the source froze
        self._certain = False
        self._samples: deque[Sample] = deque(maxlen=3)

    def is_frozen(self, sample: Sample, track: Track | None, own: Settings) -> bool:
        """Return whether a sample repeats a pose that the leader was moving through."""
        samples = self._samples
        if not samples or sample.values != samples[-1].values:
            self.since, self._certain = math.inf, False
        elif self.since == math.inf and track and len(samples) == 3:
            for axis in range(own.width):
                self._examine(axis, sample.stamp - samples[-1].stamp, track, own)
        if self.since == math.inf:
            samples.append(sample)
        return self.since < math.inf

    def is_silence(self, sample: Sample, patience: float) -> bool:
        """Return whether to ignore a frozen sample.

        After `patience` seconds the leader is taken to have stopped dead, as a simulated one can.
        A real one, at full speed and seen by a noisy sensor, cannot.
        """
        return self._certain or sample.stamp < self.since + patience

    def _examine(self, axis: int, gap: float, track: Track, own: Settings) -> None:
        a, b, c = self._samples
        before = abs(b.values[axis] - a.values[axis]) / (b.stamp - a.stamp)
        last = abs(c.values[axis] - b.values[axis]) / (c.stamp - b.stamp)
        speed, noise = abs(track.axes[axis].state[1]), track.noise[axis]
        could_stop = SIGMAS * noise / gap + own.derivative_bound[axis] * gap**own.order
        if speed > could_stop and last > BRAKING * max(before, speed - could_stop):
            self.since = c.stamp
            self._certain |= (
                last > UNBRAKED * before and noise > NOISY * speed > 0 and (speed > 2 * could_stop)
            )
