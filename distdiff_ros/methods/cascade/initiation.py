"""When a track may start: once several samples lie near one line, and not near two."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

import numpy as np

from distdiff_ros.link import Sample
from distdiff_ros.maths import Floats, median, wrap
from distdiff_ros.settings import Settings
from distdiff_ros.wire import state_size

from .estimator import Estimator
from .noise import declared_sigma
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
        slow = sample.stamp - recent[0].stamp >= settings.timeout
        if len(recent) < (
            min(state_size(settings.order), TUNING.few_samples) if slow else TUNING.few_samples
        ):
            return None
        # For a while the old noise holds, so as not to begin on the fault that broke the track.
        waited, noise = (sample.stamp - self._began) / settings.timeout, self._noise
        noise = (
            noise if noise and waited < TUNING.patience_timeouts else [math.inf] * settings.width
        )
        scatter = [_unexplained(recent, i, each, settings) for i, each in enumerate(noise)]
        if not any(scatter):
            return recent, scatter
        # Samples that do not agree for a timeout more are simply that noisy.
        enough = (
            waited > TUNING.patience_timeouts + 1 and len(self.samples) >= 2 * TUNING.few_samples
        )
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


class Interleaving:
    """Finds two vehicles that send under one name. The filters would take them for one in noise."""

    def __init__(self) -> None:
        self._samples: deque[Sample] = deque(maxlen=4 * TUNING.few_samples)
        self._count, self._found = 0, False
        self._cleared: dict[int, float] = {}  # by axis: the noise that has proved to be just that

    def add(self, sample: Sample, track: Estimator | None, settings: Settings) -> bool:
        """Return whether the last samples lie on two tracks.

        An established track leaves a newcomer to its gate, and is looked at as its noise grows.
        """
        self._samples.append(sample)
        self._count += 1
        if self._count % (2 * TUNING.few_samples):
            return self._found
        is_young = track is None or sample.stamp < track.began + TUNING.memory_s
        brief = (TUNING.slight_timeouts * settings.timeout) ** (settings.order + 1)
        declared, self._found = declared_sigma(sample, settings.noise_bound), False
        for i, bound in enumerate(settings.derivative_bound):
            apart = 4 * declared[i] + bound * brief
            noise = track.noise[i] if track else 0.0
            self._cleared[i] = 0.98 * self._cleared.get(i, 0.0)  # so that it is looked at again
            if i != settings.yaw and (is_young or noise > max(apart / 2, 2 * self._cleared[i])):
                self._cleared[i] = noise
                times, values = np.array([(s.stamp, s.values[i]) for s in self._samples]).T
                self._found |= _is_two_tracks(times - times[-1], values, apart, settings.period)
        return self._found


def _is_two_tracks(times: Floats, values: Floats, apart: float, period: float) -> bool:
    """Return whether values go to and fro between two parabolas, which fit far better than one.

    They must be further `apart` than stamps explain that are off by two ticks and a spacing.
    """
    apart += float(np.ptp(values) * (2 * period / np.ptp(times) + 1 / len(times)))
    if np.ptp(misses := _misses(times, values)) < apart:
        return False
    upper = misses > (misses.max() + misses.min()) / 2
    if min(upper.sum(), (~upper).sum(), np.diff(upper).sum()) < 4:
        return False
    repeats = upper[1:][np.diff(values) == 0]
    if repeats.any() and not repeats.all():  # a coarse sensor that flickers stalls on both sides
        return False
    within = np.concatenate([_misses(times[side], values[side]) for side in (upper, ~upper)])
    return bool(TUNING.gate_sigmas * within.std() < misses.std())


def _misses(times: Floats, values: Floats) -> Floats:
    """Return how far values are from the parabola that fits them best."""
    powers = np.vander(times / np.ptp(times), 3)
    misses: Floats = values - powers @ np.linalg.lstsq(powers, values, rcond=None)[0]
    return misses
