"""Keep the leader's samples from overtaking a simulated clock."""

from __future__ import annotations

from typing import NamedTuple

from ..._observer import Observer
from ..clock import NodeClock


class Sample(NamedTuple):
    """What `Observer.receive` takes after the link."""

    values: list[float]
    stamp: float
    velocity: list[float] | None = None


class Courier:
    """Passes samples to an observer, but none before /clock has reached its stamp.

    A simulator stamps by a finer clock than the one that it publishes, and the observer would take
    a stamp from the future for an offset between two clocks.
    """

    def __init__(self, link: str, clock: NodeClock) -> None:
        self._link, self._clock = link, clock
        self._held: list[Sample] = []

    def deliver(self, observer: Observer, samples: list[Sample], patience: float) -> None:
        """Pass on what is due. A stamp more than `patience` seconds ahead is on another clock."""
        if self._clock.simulated:
            now = self._clock.seconds()
            waiting, samples, self._held = self._held + samples, [], []
            for sample in waiting:
                (self._held if 0 < sample.stamp - now <= patience else samples).append(sample)
        for sample in samples:
            observer.receive(self._link, *sample)
