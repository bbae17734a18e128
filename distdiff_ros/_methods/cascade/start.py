"""The first samples of a leader: none is filtered until several agree on a line."""

from __future__ import annotations

import math
from itertools import pairwise

from ..._core.link import Sample
from ..._core.maths import median, wrap
from ..._core.settings import Settings
from .report import MANY_TURNS

AGREEING = 6  # samples that must agree ...
AGREEING_SLOWLY = 4  # ... or these, if they take longer than a timeout
SCATTER = 6.0  # times their median distance from the line: how far one of them may be from it
AS_BEFORE = 20.0  # times the noise before a restart: likewise, so as not to begin on the fault ...
WARY = 3.0  # ... for this many timeouts. After that, the noise has grown
GIVE_UP = 4.0  # timeouts after which samples that never agree are taken for noise
MAX_SAMPLES = 200  # that are kept


class Start:
    """Collects samples until the filters can begin."""

    def __init__(self, noise: list[float] | None = None) -> None:
        self.samples: list[Sample] = []
        self._began, self._noise = 0.0, noise  # of each axis, if it has been measured before

    def add(self, sample: Sample, own: Settings) -> tuple[list[Sample], list[float]] | None:
        """Return the samples to begin with and each axis's unexplained noise, or None to wait."""
        if not self.samples:
            self._began = sample.stamp
        if (yaw := own.yaw) is not None:
            last = (self.samples[-1] if self.samples else sample).values[yaw]
            last = last if abs(last) < MANY_TURNS else 0.0
            values = list(sample.values)
            values[yaw] = last + wrap(values[yaw] - last)
            sample = sample._replace(values=values)
        self.samples = [*self.samples[-MAX_SAMPLES:], sample]
        recent = self.samples[-AGREEING:]
        slow = sample.stamp - recent[0].stamp >= own.timeout
        if len(recent) < (AGREEING_SLOWLY if slow else AGREEING):
            return None
        waited = (sample.stamp - self._began) / own.timeout
        noise = self._noise if self._noise and waited < WARY else [math.inf] * own.width
        scatter = [_unexplained(recent, axis, each, own) for axis, each in enumerate(noise)]
        if not any(scatter):
            return recent, scatter
        enough = waited > GIVE_UP and len(self.samples) >= 2 * AGREEING
        return (self.samples, scatter) if enough else None


def _unexplained(samples: list[Sample], axis: int, noise: float, own: Settings) -> float:
    """Return how far the worst step is from the typical one, or 0 if noise and L explain it."""
    steps = [(b.stamp - a.stamp, b.values[axis] - a.values[axis]) for a, b in pairwise(samples)]
    speed = median(rise / gap for gap, rise in steps)
    off = [abs(rise - speed * gap) for gap, rise in steps]
    longest, span = max(gap for gap, _ in steps), samples[-1].stamp - samples[0].stamp
    curve = own.derivative_bound[axis] * longest * span**own.order
    scatter = min(SCATTER * median(off), AS_BEFORE * noise)
    return max(off) if max(off) > scatter + 4 * own.noise_bound[axis] + curve else 0.0
