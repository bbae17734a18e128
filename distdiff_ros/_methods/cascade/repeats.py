"""Samples that are no new measurement: a sensor's zeros, and a value that comes again."""

from __future__ import annotations

import math
from collections import deque

from ..._core.link import Sample
from ..._core.settings import Settings
from .estimator import Estimator
from .tuning import TUNING


class Zeros:
    """Tells a sensor that sees nothing, and sends zeros, from a leader that is at the origin."""

    def __init__(self, width: int) -> None:
        self._last = [0.0] * width
        self._step = self._last, self._last  # the last change of position, from and to
        self._since = math.inf  # the stamp of the first of the zeros that are coming now

    def note(self, values: list[float], is_tracked: bool) -> None:
        """Take a sample that is believed. Before there is a track, zeros may have been false."""
        if values != self._last and (is_tracked or any(self._last)):
            self._step = self._last, values
        self._last = values

    def are_false(self, sample: Sample, settings: Settings, patience: float) -> bool:
        """Return whether to ignore a sample. Zeros that last for `patience` seconds are true."""
        if any(sample.values):
            self._since = math.inf
            return False
        self._since = min(self._since, sample.stamp)
        each = zip(self._last, *self._step, settings.noise_bound, strict=True)
        far = any(abs(x) > TUNING.origin_steps * abs(b - a) + 2 * noise for x, a, b, noise in each)
        return far and sample.stamp < self._since + patience


class Freeze:
    """Tells a source that has frozen, and repeats its last pose, from a leader that has stopped."""

    def __init__(self) -> None:
        self.since = math.inf  # the stamp of the last sample before the source froze
        self._certain = False
        self._samples: deque[Sample] = deque(maxlen=3)

    def is_frozen(self, sample: Sample, track: Estimator | None, settings: Settings) -> bool:
        """Return whether a sample repeats a pose that the leader was moving through."""
        samples = self._samples
        if not samples or sample.values != samples[-1].values:
            self.since, self._certain = math.inf, False
        elif self.since == math.inf and track and len(samples) == 3:
            for i in range(settings.width):
                self._examine(i, sample.stamp - samples[-1].stamp, track, settings)
        if self.since == math.inf:
            samples.append(sample)
        return self.since < math.inf

    def is_silence(self, sample: Sample, patience: float) -> bool:
        """Return whether to ignore a frozen sample.

        After `patience` seconds the leader is taken to have stopped dead, as a simulated one can.
        A real one, at full speed and seen by a noisy sensor, cannot.
        """
        return self._certain or sample.stamp < self.since + patience

    def _examine(self, i: int, gap: float, track: Estimator, settings: Settings) -> None:
        a, b, c = self._samples
        before = abs(b.values[i] - a.values[i]) / (b.stamp - a.stamp)
        last = abs(c.values[i] - b.values[i]) / (c.stamp - b.stamp)
        speed, noise = abs(track.axes[i].state[1]), track.noise[i]
        could_stop = TUNING.frozen_sigmas * noise / gap
        could_stop += settings.derivative_bound[i] * gap**settings.order
        if speed > could_stop and last > TUNING.braking_ratio * max(before, speed - could_stop):
            cruising = last > TUNING.cruising_ratio * before and speed > 2 * could_stop
            self.since = c.stamp
            self._certain |= cruising and noise > TUNING.sensor_noise_s * speed
