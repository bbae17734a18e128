"""Which samples reach the filters: those within the track's gate, and those that are explained.

A sample outside the gate is held back, and the next two say what it was. If they are back on the
track, it was an outlier. If they are off by as much, the position has jumped. If they draw away
from where the track was left, the leader manoeuvres. If position and velocity have both changed,
the track is of no more use.
"""

import math
from collections import deque
from operator import gt
from typing import NamedTuple

from distdiff_ros.link import Sample
from distdiff_ros.settings import Settings

from .estimator import Estimator
from .report import deviation, extrapolate
from .tuning import TUNING


def _bend(a: Sample, b: Sample, c: Sample, i: int) -> float:
    """Return how far the third sample is from the line through the first two."""
    ahead = (b.values[i] - a.values[i]) * (c.stamp - b.stamp) / (b.stamp - a.stamp)
    return abs(c.values[i] - b.values[i] - ahead)


class Verdict(NamedTuple):
    """What to do about the samples that are held."""

    samples: list[Sample]  # to filter, now that they are explained
    jump: list[float] | None = None  # by which to move the position first
    slight: bool = False  # the jump is too small to report
    unexplained: bool = False  # three samples running have had no explanation
    diverged: bool = False  # the samples lie on another track altogether, so begin again


class _Gated(NamedTuple):
    sample: Sample
    innovations: list[float]
    gates: list[float]


class Gate:
    """Judges each sample against the track."""

    def __init__(self, track: Estimator, first: list[Sample], floor: list[float]) -> None:
        """Begin after the samples that the track began with."""
        self.outliers = 0
        triples = list(zip(first, first[1:], first[2:], strict=False))
        self._track, self._began = track, first[-1].stamp
        self._rough = [max(_bend(*t, i) for t in triples) for i in range(len(floor))]
        self._floor = floor  # what each axis's gate admits besides: noise, or a sensor's step
        self._held: list[_Gated] = []
        self._first_gates: list[float] = []  # of the first sample that is held
        self._jumps: list[tuple[float, list[float]]] = []
        self._fastest = [0.0] * len(floor)
        self._off_track = 0  # times running that the held samples lay on another track
        self._last = [math.nan] * len(floor)
        self._recent = deque(first, maxlen=3)
        self._quiet_since, self._quiet = self._began, 0
        self._returning = False

    def expect_return(self) -> None:
        """Keep the gate as it was before a gap, or it would admit a wild sample.

        Samples outside it are then explained as usual, but that the leader has moved is no jump.
        """
        self._returning, self._held = bool(self._first_gates), []

    def admit(self, sample: Sample, settings: Settings) -> Sample | None:
        """Return a sample that is in the gate, and no nearer to one that is held. Or hold it."""
        sample, innovations, gates = self._measure(sample, settings)
        if any(map(gt, map(abs, innovations), gates)) or (self._held and self._joins(innovations)):
            self.outliers += len(self._held) // 3
            self._held = [*self._held[-2:], _Gated(sample, innovations, gates)]
            return None
        self.outliers += len(self._held)
        self._held, self._off_track, self._returning = [], 0, False
        return sample

    def explain(self, settings: Settings) -> Verdict:
        """Say what the samples that are held were, once there are three."""
        if len(self._held) < 3:
            return Verdict([])
        steps = [self._step(i, settings) for i in range(settings.width)]
        if not all(map(math.isfinite, steps)):
            self._off_track = 0 if any(map(math.isnan, steps)) else self._off_track + 1
            return Verdict([], unexplained=True, diverged=self._off_track > 1)
        if not self._off_track and self._is_violent(steps, settings):
            self._off_track = 1  # three wild samples may lie on a line by chance, so await a fourth
            return Verdict([], unexplained=True)
        held, self._held, self._off_track = self._held, [], 0
        stamp = held[-1].sample.stamp
        jump = self._unless_coarse(steps, stamp, settings.yaw)
        each = zip(held[0].gates, settings.derivative_bound, strict=True)
        if self._returning:
            unseen = (stamp - self._track.stamp) ** (settings.order + 1)
            most = [gate + bound * unseen for gate, bound in each]
        else:
            brief = (TUNING.slight_timeouts * settings.timeout) ** (settings.order + 1)
            most = [min(TUNING.spread_ratio * gate, bound * brief) for gate, bound in each]
        slight = all(abs(step) <= size for step, size in zip(jump, most, strict=True))
        self._returning = False
        return Verdict([h.sample for h in held], jump if any(jump) else None, slight)

    def is_too_wide(self, sample: Sample, settings: Settings) -> bool:
        """Return whether good samples have followed nonsense that was taken for noise."""
        self._recent.append(sample)
        a, b, c = self._recent
        span = max(settings.timeout, c.stamp - a.stamp) ** (settings.order + 1)
        for i, noise in enumerate(self._track.noise):
            if (
                noise > settings.derivative_bound[i] * span + settings.noise_bound[i]
                and noise > TUNING.noise_sigmas * self._track.slow.sigma[i]
                and _bend(a, b, c, i) < TUNING.quiet_ratio * noise
            ):
                self._quiet += 1
                lasts = sample.stamp > self._quiet_since + settings.timeout
                return lasts and self._quiet >= TUNING.few_samples
        self._quiet_since, self._quiet = sample.stamp, 0
        return False

    def _measure(
        self, sample: Sample, settings: Settings
    ) -> tuple[Sample, list[float], list[float]]:
        """Return a sample with its yaw brought into the track's turn, its innovations and gates.

        At age d the gate is  gate_sigmas·σ + 2N + L·d^(m+1) + stamp_error·|velocity|.
        Until σ has been measured, it also admits what the first samples were off their line.
        """
        track, (stamp, values, _, stated), innovations, gates = self._track, sample, [], []
        age, yaw = stamp - track.stamp, settings.yaw
        reach = age ** (settings.order + 1)
        young = TUNING.spread_ratio * math.exp((self._began - stamp) / TUNING.brief_s)
        for i, axis in enumerate(track.axes):
            value, expected, speed = values[i], extrapolate(axis, age, 1)[0], abs(axis.state[1])
            if self._floor[i] and value != self._last[i]:
                self._floor[i] *= math.exp(-age / TUNING.proof_s)
            if speed > self._fastest[i]:
                self._fastest[i] = speed
            if i == yaw and (turns := self._turns(i, value - expected)):
                value -= math.tau * turns
                sample = sample._replace(values=[*values[:i], value, *values[i + 1 :]])
            poorer = max(stated[i] - track.weights.usual[i], 0.0) if stated else 0.0
            sigma = math.hypot(deviation(axis, age, 1)[0], track.noise[i], poorer)
            allowed = 2 * settings.noise_bound[i] + settings.derivative_bound[i] * reach
            allowed += self._floor[i] + TUNING.stamp_error_s * speed + young * self._rough[i]
            innovations.append(value - expected)
            gates.append(TUNING.gate_sigmas * sigma + allowed + 4 * math.ulp(value))
        if self._held or self._returning:  # it may then only double, or it would admit any
            gates = [min(gate, 2 * was) for gate, was in zip(gates, self._first_gates, strict=True)]
        else:
            self._first_gates = gates
        self._last = values
        return sample, innovations, gates

    def _turns(self, i: int, innovation: float) -> int:
        """Return the whole turns in a yaw's innovation. Near a half, held samples keep one side."""
        last = self._held[-1].innovations[i] if self._held else 0.0
        return round((innovation - (last if abs(last) > 2 else 0.0)) / math.tau)

    def _joins(self, innovations: list[float]) -> bool:
        """Return whether a sample is no nearer the track than to the last that is held."""
        each = zip(innovations, self._held[-1].innovations, self._held[-1].gates, strict=True)
        return any(abs(last) > gate and abs(new) >= abs(new - last) for new, last, gate in each)

    def _step(self, i: int, settings: Settings) -> float:
        """Return the jump that three held samples show on an axis, or 0 for a manoeuvre.

        Their innovations ν₁, ν₂ and ν₃ must lie near a line, or else the result is NaN. A manoeuvre
        that began at the last good sample, t₀, has reached slope·(t₁ − t₀), or up to twice that if
        it has eased. Any more of ν₁ is a jump, if the speed is as it was. The result is infinite
        if this leader cannot be on that line.
        """
        t0, t1, t2, t3 = self._track.stamp, *(held.sample.stamp for held in self._held)
        v1, v2, v3 = (held.innovations[i] for held in self._held)
        gate, bound, m = self._held[0].gates[i], settings.derivative_bound[i], settings.order
        first, second, slope = (v2 - v1) / (t2 - t1), (v3 - v2) / (t3 - t2), (v3 - v1) / (t3 - t1)
        slack = 2 * gate / (t3 - t1)
        if abs(second - first) > slack + min(abs(first), abs(second)):
            return math.nan
        reach = slope * (t1 - t0)
        beyond = v1 - min(max(v1, min(2 * reach, 0.0)), max(2 * reach, 0.0))
        if abs(beyond) > gate / 2 and abs(v1) > gate:
            return v1 - reach if abs(slope) <= slack + 2 * bound * (t3 - t0) ** m else math.inf
        run_up = bound * (TUNING.patience_timeouts * settings.timeout) ** m
        return 0.0 if abs(slope) <= 2 * self._fastest[i] + run_up + slack else math.inf

    def _is_violent(self, steps: list[float], settings: Settings) -> bool:
        """Return whether the manoeuvre that the held samples show is far beyond the bound."""
        (sample, innovations, gates), n = self._held[-1], settings.order + 1
        reach = TUNING.violent_bounds * (sample.stamp - self._track.stamp) ** n / math.factorial(n)
        each = zip(steps, innovations, gates, settings.derivative_bound, strict=True)
        return any(not step and abs(v) > gate + bound * reach for step, v, gate, bound in each)

    def _unless_coarse(self, jump: list[float], stamp: float, yaw: int | None) -> list[float]:
        """Return the jump, less any axis on which it is the third of its size in a row."""
        if not any(jump):
            return jump
        earlier = [old for then, old in self._jumps if stamp - then < TUNING.memory_s]
        self._jumps = [*self._jumps[-1:], (stamp, jump)]
        kept = []
        for i, step in enumerate(jump):
            alike = sum(abs(old[i] - step) < abs(step) / 2 for old in earlier)
            coarse = alike == 2 and i != yaw
            self._floor[i] = 1.5 * abs(step) if coarse else self._floor[i]
            kept.append(0.0 if coarse else step)
        return kept
