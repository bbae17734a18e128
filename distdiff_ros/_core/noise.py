"""Measure the white noise in one axis of a robot's samples, since users seldom know it."""

from __future__ import annotations

from .lanes import Lane, Mask, One
from .tracker import Sample


class NoiseMeter:
    """Noise is how far a sample lies off the line through the two before it.

    The curvature that the filter knew of is taken off. Neither the leader's speed, nor an error in
    the estimate of it, counts.
    """

    def __init__(self, xp: One) -> None:
        self._xp = xp
        self.last = xp.full(0.0)  # the last sample. Move it along with a leader that has jumped
        self._rise, self._span, self._sum = xp.full(0.0), xp.full(0.0), xp.full(0.0)

    def record(self, sample: Sample, value: Lane, curvature: Lane) -> None:
        """Add a sample. They may be spaced in any way."""
        xp, a, b, rise = self._xp, self._span, sample.span, value - self.last
        off = a * rise - b * self._rise - a * b * (a + b) / 2 * curvature
        variance = off * off / (2 * (a * a + a * b + b * b) + 1e-30)
        self._sum = self._sum + variance * (sample.got & (sample.count > 1))
        self.last = xp.where(sample.got, value, self.last)
        self._rise, self._span = xp.where(sample.got, rise, self._rise), xp.where(sample.got, b, a)

    def collect(self, robots: Mask) -> Lane:
        """Return the sum of the samples' variances, and for these robots start it again."""
        total, self._sum = self._sum, self._xp.where(robots, 0.0, self._sum)
        return total
