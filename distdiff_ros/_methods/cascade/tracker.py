"""One unbroken run of the filters: each sample goes through the screen, and then the bank."""

from __future__ import annotations

import math
from collections import deque

from ..._core.link import Sample
from ..._core.settings import Settings
from .bank import Bank
from .screen import Screen, Track, Verdict, bend
from .twist import TwistCheck

EXCESS_MEMORY = 1.0  # seconds over which the leader's derivative m+1 is compared with the bound
QUIET = 0.01  # of the measured noise. Samples this near a line, for a timeout, show it to be false


class Tracker:
    """Follows a leader from the samples that `Start` agreed on, until it has lost the track."""

    def __init__(
        self, samples: list[Sample], floor: list[float], twists: list[TwistCheck], own: Settings
    ) -> None:
        first, *others = samples
        self.began = first.stamp
        span = others[-1].stamp - first.stamp
        speeds = [(b - a) / span for a, b in zip(first.values, others[-1].values, strict=True)]
        self.screen = Screen(samples, floor)
        self.bank = Bank(own.order, first, speeds, span / len(others))
        self.track = Track(first.stamp, [], [])
        self.excess = 0.0  # how many times its bound the leader's derivative m+1 has lately been
        self._twists = twists
        self._recent: deque[Sample] = deque(samples, maxlen=3)
        self._quiet_since, self._quiet = samples[-1].stamp, 0
        for sample in others:
            self._filter(sample._replace(velocity=None), own)

    def take(self, sample: Sample, own: Settings) -> Verdict:
        """Screen a sample, and filter what passes."""
        verdict = self.screen.judge(sample, self.track, own)
        if verdict.jump:
            self.bank.shift(verdict.jump)
            for twist, step in zip(self._twists, verdict.jump, strict=True):
                twist.shift(step)
        elif len(verdict.samples) > 1:  # they were held, and have proved to be a manoeuvre
            self.bank.alarm()
        for passed in verdict.samples:
            self._filter(passed, own)
        return verdict

    def is_spoilt(self, sample: Sample, own: Settings) -> bool:
        """Return whether good samples have followed nonsense that was taken for noise."""
        self._recent.append(sample)
        (a, b, c), span = self._recent, own.timeout ** (own.order + 1)
        quiet = any(
            noise > own.derivative_bound[i] * span + own.noise_bound[i]
            and abs(bend(a, b, c, i)) < QUIET * noise
            for i, noise in enumerate(self.track.noise)
        )
        if not quiet:
            self._quiet_since, self._quiet = sample.stamp, 0
        self._quiet += quiet
        return self._quiet >= 6 and sample.stamp > self._quiet_since + own.timeout

    def _filter(self, sample: Sample, own: Settings) -> None:
        rate = -math.expm1((self.track.stamp - sample.stamp) / EXCESS_MEMORY)
        twist = self._twist(sample, own.order) if own.use_twist else None
        axes = self.bank.update(sample.stamp, sample.values, own.derivative_bound, twist)
        self.track = Track(sample.stamp, axes, self.bank.noise)
        self.excess += rate * (min(self.bank.excess, 10.0) - self.excess)

    def _twist(self, sample: Sample, order: int) -> list[float] | None:
        """Return as much of a sample's twist as passes its check."""
        if sample.velocity is None:
            return None
        each = zip(self._twists, sample.values, sample.velocity, self.track.axes, strict=True)
        twist = [check.screened(sample.stamp, y, v, axis, order) for check, y, v, axis in each]
        return None if all(map(math.isnan, twist)) else twist
