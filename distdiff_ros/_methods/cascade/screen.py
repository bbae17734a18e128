"""What stands between the leader's samples and the filters.

A sample that surprises is held back, and the next two say what it was. If they are back on the old
track, it was an outlier. If they are off by as much, the position has jumped. If they draw away
from where the track was left, the leader manoeuvres. If position and velocity have both changed,
the track is of no more use.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._core.link import Sample
from ..._core.settings import Settings
from .report import Axis, deviation, extrapolate

SIGMAS = 7.0  # that make a surprise. Noise has heavy tails, and σ is itself only an estimate
STAMP_ERROR = 0.002  # seconds by which a stamp may be off, as when it is the time of sending
ROUGH, YOUNG = 3.0, 0.3  # times the first samples' bends, for so long: σ is not yet measured
WIDEST = 2.0  # how much a gate may widen while samples are held, or it would admit a wild one
RUN_UP = 3.0  # timeouts at the bound: the speed that a leader can gain unseen
SLIGHT, BRIEFLY = 4.0, 0.2  # a slight jump: within so many gates, and what L does in these timeouts
VIOLENT = 10.0  # times the bound: a manoeuvre beyond this is hard to believe
STRAYS = 2  # times running that held samples must lie on another track, before ours is given up
COARSE_WITHIN = 2.0  # seconds. Three like jumps within this are the steps of a coarse sensor ...
COARSE_FADE = 10.0  # ... which is forgotten in this many seconds of values that do not repeat


class Track(NamedTuple):
    """What the filters have made of the samples so far."""

    stamp: float
    axes: list[Axis]
    noise: list[float]


class Verdict(NamedTuple):
    """What to do about a sample."""

    samples: list[Sample]  # to filter, now that they are explained
    jump: list[float] | None = None  # by which to move the position first
    slight: bool = False  # the jump is a twitch of the sensor, too small to speak of
    puzzled: bool = False  # three samples running have had no explanation
    astray: bool = False  # the samples lie on another track altogether, so begin again


class _Held(NamedTuple):
    sample: Sample
    residuals: list[float]
    gates: list[float]  # the residuals that would have been no surprise


def bend(a: Sample, b: Sample, c: Sample, axis: int) -> float:
    """Return how far the third sample is from the line through the first two."""
    ahead = (b.values[axis] - a.values[axis]) * (c.stamp - b.stamp) / (b.stamp - a.stamp)
    return c.values[axis] - b.values[axis] - ahead


class Screen:
    """Judges each sample against the track."""

    def __init__(self, first: list[Sample], floor: list[float]) -> None:
        """Begin after the samples that the filters began with."""
        self.outliers = 0
        triples = list(zip(first, first[1:], first[2:], strict=False))
        self._began = first[-1].stamp
        self._rough = [max(abs(bend(*t, i)) for t in triples) for i in range(len(floor))]
        self._floor = floor  # what each axis's gate admits besides: noise, or a sensor's step
        self._held: list[_Held] = []
        self._widest: list[float] = []  # that each gate may become, while samples are held
        self._jumps: list[tuple[float, list[float]]] = []
        self._fastest = [0.0] * len(floor)
        self._strays = 0  # times running that the held samples lay on another track
        self._last = [math.nan] * len(floor)

    def judge(self, sample: Sample, track: Track, own: Settings) -> Verdict:
        """Pass a sample, hold it back, or explain it and those that were held."""
        new = self._compare(sample, track, own)
        if self._fits(new):
            self.outliers += len(self._held)
            self._held, self._strays = [], 0
            return Verdict([new.sample])
        self.outliers += len(self._held) // 3
        self._held = [*self._held[-2:], new]
        if len(self._held) < 3:
            return Verdict([])
        steps = [self._step(axis, track, own) for axis in range(own.width)]
        if not all(map(math.isfinite, steps)):
            self._strays = 0 if any(map(math.isnan, steps)) else self._strays + 1
            return Verdict([], puzzled=True, astray=self._strays >= STRAYS)
        if not self._strays and self._is_violent(steps, track, own):
            self._strays = 1  # three wild samples may lie on a line by chance, so ask for a fourth
            return Verdict([], puzzled=True)
        held, self._held, self._strays = self._held, [], 0
        samples, jump = [h.sample for h in held], self._unless_coarse(steps, sample.stamp, own)
        brief = (BRIEFLY * own.timeout) ** (own.order + 1)
        each = zip(jump, held[0].gates, own.derivative_bound, strict=True)
        slight = all(abs(step) <= min(SLIGHT * gate, bound * brief) for step, gate, bound in each)
        return Verdict(samples, jump if any(jump) else None, slight)

    def _compare(self, sample: Sample, track: Track, own: Settings) -> _Held:
        """Measure a sample against the track, and bring its yaw into the track's turn."""
        age, values, residuals, gates = sample.stamp - track.stamp, [], [], []
        young = ROUGH * math.exp((self._began - sample.stamp) / YOUNG)
        for i, (axis, value) in enumerate(zip(track.axes, sample.values, strict=True)):
            if self._floor[i] and value != self._last[i]:
                self._floor[i] *= math.exp(-age / COARSE_FADE)
            self._fastest[i] = max(self._fastest[i], abs(axis.state[1]))
            expected = extrapolate(axis, age, 1)[0]
            if i == own.yaw:  # near half a turn, keep the held samples on one side
                last = self._held[-1].residuals[i] if self._held else 0.0
                near = expected + (last if abs(last) > 2 else 0.0)
                value += math.tau * round((near - value) / math.tau)
            spread = math.hypot(deviation(axis, age, 1)[0], track.noise[i])
            allowed = 2 * own.noise_bound[i] + 2 * own.derivative_bound[i] * age ** (own.order + 1)
            allowed += STAMP_ERROR * abs(axis.state[1]) + young * self._rough[i]
            values.append(value)
            residuals.append(value - expected)
            gates.append(SIGMAS * spread + allowed + self._floor[i] + 4 * math.ulp(value))
        if not self._held:
            self._widest = [WIDEST * gate for gate in gates]
        self._last, gates = sample.values, list(map(min, gates, self._widest))
        return _Held(Sample(sample.stamp, values, sample.velocity), residuals, gates)

    def _fits(self, new: _Held) -> bool:
        """Return whether a sample is on the track, and nearer it than to one that is held."""
        for i, residual in enumerate(new.residuals):
            if abs(residual) > new.gates[i]:
                return False
            if self._held:
                last, gate = self._held[-1].residuals[i], self._held[-1].gates[i]
                if abs(last) > gate and abs(residual) >= abs(residual - last):
                    return False
        return True

    def _step(self, axis: int, track: Track, own: Settings) -> float:
        """Return the jump that three held samples show, or 0 for a manoeuvre.

        It is NaN if they do not lie on a line, and infinite if this leader cannot be on that line.
        """
        t1, t2, t3 = (held.sample.stamp for held in self._held)
        r1, r2, r3 = (held.residuals[axis] for held in self._held)
        gate, bound = self._held[0].gates[axis], own.derivative_bound[axis]
        first, second, slope = (r2 - r1) / (t2 - t1), (r3 - r2) / (t3 - t2), (r3 - r1) / (t3 - t1)
        slack = 2 * gate / (t3 - t1)
        if abs(second - first) > slack + min(abs(first), abs(second)):
            return math.nan
        reach = slope * (t1 - track.stamp)  # of a manoeuvre that began at the last good sample
        beyond = r1 - min(max(r1, min(2 * reach, 0.0)), max(2 * reach, 0.0))  # it may have eased
        if abs(beyond) > gate / 2 and abs(r1) > gate:
            same_speed = abs(slope) <= slack + 2 * bound * (t3 - track.stamp) ** own.order
            return r1 - reach if same_speed else math.inf
        fastest = 2 * self._fastest[axis] + bound * (RUN_UP * own.timeout) ** own.order
        return 0.0 if abs(slope) <= fastest + slack else math.inf

    def _is_violent(self, steps: list[float], track: Track, own: Settings) -> bool:
        """Return whether the manoeuvre that the held samples show is far beyond the bound."""
        (sample, residuals, gates), n = self._held[-1], own.order + 1
        reach = VIOLENT * (sample.stamp - track.stamp) ** n / math.factorial(n)
        each = zip(steps, residuals, gates, own.derivative_bound, strict=True)
        return any(not step and abs(r) > gate + bound * reach for step, r, gate, bound in each)

    def _unless_coarse(self, jump: list[float], stamp: float, own: Settings) -> list[float]:
        """Return the jump, less any axis on which it is the third of its size in a row."""
        if not any(jump):
            return jump
        earlier = [old for then, old in self._jumps if stamp - then < COARSE_WITHIN]
        self._jumps = [*self._jumps[-1:], (stamp, jump)]
        kept = []
        for i, step in enumerate(jump):
            alike = sum(abs(old[i] - step) < abs(step) / 2 for old in earlier)
            coarse = alike == 2 and i != own.yaw
            self._floor[i] = 1.5 * abs(step) if coarse else self._floor[i]
            kept.append(0.0 if coarse else step)
        return kept
