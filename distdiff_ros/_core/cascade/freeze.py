"""Tell a source that has frozen, and repeats its last pose, from a leader that has stopped."""

from __future__ import annotations

from collections import deque

from ..link import Sample
from ..settings import Settings
from .screen import Track

SIGMAS = 3.0  # a step within this much noise does not show that the leader moves
BRAKING = 2.0  # a leader may have stopped if its braking would stop it within this many samples


class Freeze:
    """Watches for samples that repeat the one before, to the last digit and on every axis."""

    def __init__(self) -> None:
        self._samples: deque[Sample] = deque(maxlen=3)
        self.since: float | None = None  # the stamp of the last sample before the source froze

    def is_frozen(self, sample: Sample, track: Track | None, own: Settings) -> bool:
        """Return whether a sample repeats a pose that the leader was moving through."""
        samples = self._samples
        if not samples or sample.values != samples[-1].values:
            self.since = None
        elif self.since is None and track and len(samples) == 3:
            gap = sample.stamp - samples[-1].stamp
            if any(self._moves(axis, gap, track, own) for axis in range(own.width)):
                self.since = samples[-1].stamp
        if self.since is None:
            samples.append(sample)
        return self.since is not None

    def _moves(self, axis: int, gap: float, track: Track, own: Settings) -> bool:
        """Return whether the leader was too fast to have stopped, and was not seen to brake."""
        a, b, c = self._samples
        before = abs(b.values[axis] - a.values[axis]) / (b.stamp - a.stamp)
        last = abs(c.values[axis] - b.values[axis]) / (c.stamp - b.stamp)
        slow = SIGMAS * track.noise[axis] / gap + own.derivative_bound[axis] * gap**own.order
        return abs(track.axes[axis].state[1]) > slow and last > BRAKING * (before - last)
