"""One unbroken run of the filters: each sample goes through the screen, and then the bank."""

from __future__ import annotations

import math

from ..link import Sample
from ..settings import Settings
from .bank import Bank
from .screen import Screen, Track
from .twist import TwistCheck

EXCESS_MEMORY = 1.0  # seconds over which the leader's derivative m+1 is compared with the bound


class Tracker:
    """Follows a leader from the samples that `Start` agreed on, until they stop."""

    def __init__(
        self, samples: list[Sample], floor: list[float], twists: list[TwistCheck], own: Settings
    ) -> None:
        first, *others = samples
        self.began = first.stamp
        self.screen, self.bank = Screen(floor), Bank(own.order, first.stamp, first.values)
        self.track = Track(first.stamp, [], [])
        self.excess = 0.0  # how many times its bound the leader's derivative m+1 has lately been
        self._twists = twists
        for sample in others:
            self._filter(sample._replace(velocity=None), own)

    def take(self, sample: Sample, own: Settings) -> tuple[list[float] | None, list[Sample]]:
        """Return how far the position has jumped, if it has, and the samples that were filtered."""
        jump, samples = self.screen.judge(sample, self.track, own)
        if jump:
            self.bank.shift(jump)
            for twist, step in zip(self._twists, jump, strict=True):
                twist.shift(step)
        for passed in samples:
            self._filter(passed, own)
        return jump, samples

    def _filter(self, sample: Sample, own: Settings) -> None:
        rate = -math.expm1((self.track.stamp - sample.stamp) / EXCESS_MEMORY)
        twist = self._twist(sample, own.order) if own.use_twist else None
        axes = self.bank.update(sample.stamp, sample.values, own.derivative_bound, twist)
        self.track = Track(sample.stamp, axes, self.bank.noise)
        self.excess += rate * (self.bank.excess - self.excess)

    def _twist(self, sample: Sample, order: int) -> list[float] | None:
        """Return as much of a sample's twist as passes its check."""
        if sample.velocity is None:
            return None
        _, axes, noise = self.track
        twist = [
            check.screened(
                sample.stamp, sample.values[i], sample.velocity[i], axes[i], noise[i], order
            )
            for i, check in enumerate(self._twists)
        ]
        return None if all(map(math.isnan, twist)) else twist
