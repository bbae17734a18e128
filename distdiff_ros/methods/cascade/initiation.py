"""When a track may start: once several samples lie near a line."""

import math
from itertools import pairwise

from distdiff_ros.link import Sample
from distdiff_ros.maths import median, wrap
from distdiff_ros.settings import Settings
from distdiff_ros.wire import state_size

from .report import MANY_TURNS
from .tuning import TUNING

MAX_WAITING = 200  # samples that are kept while a track cannot start


class Initiation:
    """Collects samples until several agree on a line, and a track can start."""

    def __init__(self, noise: list[float] | None = None) -> None:
        self.samples: list[Sample] = []
        self._began, self._noise = 0.0, noise  # of each axis, if it has been measured before

    def add(self, sample: Sample, settings: Settings) -> tuple[list[Sample], list[float]] | None:
        """Return the samples to begin with and each axis's unexplained noise, or None to wait."""
        if not self.samples:
            self._began = sample.stamp
        if (yaw := settings.yaw) is not None:
            last = (self.samples[-1] if self.samples else sample).values[yaw]
            last = last if abs(last) < MANY_TURNS else 0.0
            values = list(sample.values)
            values[yaw] = last + wrap(values[yaw] - last)
            sample = sample._replace(values=values)
        self.samples = [*self.samples[-MAX_WAITING:], sample]
        recent = self.samples[-TUNING.few_samples :]
        is_slow = sample.stamp - recent[0].stamp >= settings.timeout
        needed = state_size(settings.order) if is_slow else math.inf
        if len(recent) < min(needed, TUNING.few_samples):
            return None
        # For a while the old noise holds, so as not to begin on the fault that broke the track.
        overdue = (sample.stamp - self._began) / settings.timeout - TUNING.patience_timeouts
        noise = self._noise if self._noise and overdue < 0 else [math.inf] * settings.width
        scatter = [_unexplained(recent, i, each, settings) for i, each in enumerate(noise)]
        if not any(scatter):
            return recent, scatter
        # Samples that do not agree for a timeout more are simply that noisy.
        enough = overdue > 1 and len(self.samples) >= 2 * TUNING.few_samples
        return (self.samples, scatter) if enough else None


def _unexplained(samples: list[Sample], i: int, noise: float, settings: Settings) -> float:
    """Return how far the worst step is from the typical one, or 0 if noise and L explain it."""
    steps = [(b.stamp - a.stamp, b.values[i] - a.values[i]) for a, b in pairwise(samples)]
    speed = median(rise / gap for gap, rise in steps)
    off = [abs(rise - speed * gap) for gap, rise in steps]
    longest, span = max(gap for gap, _ in steps), samples[-1].stamp - samples[0].stamp
    curve = settings.derivative_bound[i] * longest * span**settings.order
    scatter = TUNING.gate_sigmas * min(median(off), TUNING.spread_ratio * noise)
    return max(off) if max(off) > scatter + 4 * settings.noise_bound[i] + curve else 0.0
