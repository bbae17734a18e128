"""The multiple-model estimator: a bank of Kalman filters, combined by their mode probabilities.

The family is that of Bar-Shalom, Li and Kirubarajan, "Estimation with Applications to Tracking and
Navigation", chapter 11. Ours departs from it in two ways. The filters do not interact, unless the
gate has seen a manoeuvre. And the samples' variance is not given, but measured from the errors.
"""

import math
import operator
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distdiff_ros.link import Sample
from distdiff_ros.maths import Floats
from distdiff_ros.settings import Settings
from distdiff_ros.wire import Axis, new_axis, state_size

from .filters import GROUPS, Filters
from .modes import Modes
from .noise import SlowNoise, Weights, declared_sigma, resolution_time
from .report import deviation, extrapolate
from .tuning import TUNING, Tuning


class _Past(NamedTuple):
    stamp: float
    x: Floats
    axes: list[Axis]  # the combined estimate, with the σ that samples of unit variance would give


class Estimator:
    """The track of all axes. Inside, positions are from an origin, which keeps their digits."""

    def __init__(
        self,
        order: int,
        first: Sample,
        speeds: Sequence[float],
        spacing: float,
        tuning: Tuning = TUNING,
    ) -> None:
        """Begin at a sample, with a guess of each axis's speed and of the samples' spacing."""
        width, size = len(speeds), state_size(order)
        self.began = self.stamp = self._updated = first.stamp
        self.axes: list[Axis] = []  # the estimate at `stamp`
        self.noise = [0.0] * width  # the standard deviation of a sample, as the errors show it
        self.slow = SlowNoise(order, width)
        self.weights = Weights(first)
        self.residual = [0.0] * width  # the mean error of the predictions, with its sign
        self._order, self._tuning, self._count = order, tuning, 0
        self._origin, self._lasting, self._peak = list(first.values), [0.0] * width, [0.0] * width
        kept = max(round(tuning.brief_s / max(spacing, tuning.update_s)), tuning.few_samples)
        self._errors: list[deque[float]] = [deque(maxlen=kept) for _ in speeds]
        self._filters = Filters(order, speeds, spacing, tuning)
        self._modes = Modes(self._filters.bandwidth, width, order, tuning)
        self._has_twist: list[bool] = []
        self._without_twist = [1.0] * width  # the weight of the filters that ignore the twist
        self._rates = [0.0] * width  # the filters' mean ln(S)/Δt, while there is slow noise
        rest = [0.0] * (size - 3)
        units = [Axis([0.0, v, 0.0, *rest], [1.0, 1e4, *rest], 0.0, 0.0, 0.0, []) for v in speeds]
        self._past = deque([_Past(first.stamp, self._filters.x, units)])

    def take(self, sample: Sample, settings: Settings, twist: list[float] | None = None) -> None:
        """Filter a sample, and set `axes`. A twist of NaN is none."""
        (stamp, values, _, stated), bounds = sample, settings.derivative_bound
        filters, gap, self.stamp = self._filters, stamp - self.stamp, stamp
        if stated:
            values = self._weighed(sample, gap, settings)
        ys = list(map(operator.sub, values, self._origin))
        y = np.array(ys).reshape(-1, 1, 1, 1, 1)
        if twist and not self._has_twist:
            self._add_groups()
        if stated or self.slow.longest or any(settings.noise_bound):
            sigma = self.weights.usual if stated else declared_sigma(sample, settings.noise_bound)
            self.slow.update(stamp, ys, sigma, bounds)
            filters.tune(self.slow.longest)

        # 1. Each filter predicts, and corrects by its innovation.
        filters.predict(gap)
        innovation = y - filters.x[..., :1, :]
        filters.correct(0, innovation, 1.0)
        innovations = [innovation, filters.correct_by_twist(twist)] if twist else [innovation]
        has_twist = [x == x for x in twist] if twist else [False] * len(self._has_twist)

        # 2. Their likelihoods update the mode probabilities.
        due = stamp >= self._updated + self._tuning.update_s or not self._count
        if due:
            self._update_modes(ys, y, innovations)
        if due or has_twist != self._has_twist:
            self._has_twist = has_twist
            self._weigh(bounds)

        # 3. The estimate is their combination, Σ μ·x.
        units, self.axes = [], []
        for i, state in enumerate(np.einsum('agmr,agmdr->ad', self._weight, filters.x).tolist()):
            fade = self._onset(i, state, bounds[i], gap) if self._order == 1 else 0.0
            if due:
                sigma, drive = self._sigmas[i][:-2], self._sigmas[i][-1]
                units.append(new_axis((state.copy(), sigma, drive, fade, bounds[i], [])))
            sigma, drive = self._sigma(i, state, bounds[i], gap)
            state[0] += self._origin[i]
            self.axes.append(new_axis((state, sigma, drive, fade, bounds[i], [])))
        if due:
            self._past.append(_Past(stamp, filters.x, units))

    def shift(self, jump: Sequence[float]) -> None:
        """Move the position, and not its derivatives."""
        self._origin = [origin + step for origin, step in zip(self._origin, jump, strict=True)]

    def expect_manoeuvre(self) -> None:
        """Mix the filters' positions and velocities, or one that lags would win by luck."""
        for x in self._filters.x, *(past.x for past in self._past):
            mixed = np.einsum('agmr,agmdr->ad', self._weight, x[..., :2, :])
            x[..., :2, :] = mixed[:, None, None, :, None]  # its acceleration may be mostly noise
        self._modes.expect_manoeuvre()

    def _weighed(self, sample: Sample, gap: float, settings: Settings) -> list[float]:
        """Return a sample's values, with only a share of the innovation where its σ is poor."""
        values = list(sample.values)
        for i, weight in enumerate(self.weights.of(sample, self.noise, settings)):
            if weight < 1 and self.axes:
                expected = extrapolate(self.axes[i], gap, 1)[0]
                values[i] = expected + weight * (values[i] - expected)
        return values

    def _update_modes(self, ys: list[float], y: Floats, innovations: list[Floats]) -> None:
        """Judge each filter by its errors, and measure the noise by their combination's.

        That error has the variance noise²·(1 + σ²), where σ is for samples of unit variance.
        """
        tuning, past = self._tuning, self._past
        seconds, self._updated = self.stamp - self._updated, self.stamp
        while len(past) > 1 and self.stamp - past[1].stamp >= tuning.horizon_s:
            past.popleft()
        ahead = self.stamp - past[0].stamp
        errors = np.array((y - self._filters.ahead(past[0].x, ahead), *innovations))
        cost = self.slow.cost(self._filters.rates()) if self.slow.longest else None
        self._modes.update(errors.reshape(*errors.shape[:3], -1), cost, seconds)

        self._count += 1
        rate = max(-math.expm1(-seconds / tuning.memory_s), 1 / self._count)
        for i, then in enumerate(past[0].axes):
            error = ys[i] - extrapolate(then, ahead, 1, tuning.jerk_fade_per_s)[0]
            size = abs(error) / math.hypot(1, deviation(then, ahead, 1)[0])
            self._errors[i].append(size)
            variance = (1 - rate) * self.noise[i] ** 2 + rate * size * size
            # Once the errors are all small again, one surprise is not to linger.
            self.noise[i] = min(variance**0.5, tuning.spread_ratio * max(self._errors[i]))
            self.residual[i] += rate * (error - self.residual[i])

    def _weigh(self, bounds: Sequence[float]) -> None:
        """Set the weights, μ / (1 + (x_{m+1} / L)⁴), and the σ of samples of unit variance."""
        filters, m, tuning = self._filters, self._order, self._tuning
        top = np.square(filters.x[..., m + 1, :])
        if m > 1:  # where it is mostly noise, it passes through 0 by chance, and a wild x_m wins
            top = np.maximum(top, np.multiply.outer(np.square(self.noise), filters.variance(m + 1)))
        top /= np.array([bound * bound for bound in bounds]).reshape(-1, 1, 1, 1)
        against = np.minimum(top, tuning.violent_bounds**m)  # since L may be wrong
        weight = self._modes.probability / (1 + against * against).reshape(*top.shape[:2], -1)
        weight /= np.add.reduce(weight, -1, keepdims=True)
        if self._has_twist:
            groups = self._modes.of_groups(self._has_twist)
            weight *= groups
            self._without_twist = groups[:, 0, 0].tolist()
        self._weight, flat = weight.reshape(top.shape), weight.reshape(len(weight), -1)
        self._sigmas = np.exp(np.dot(flat, filters.log_sigmas())).tolist()  # a geometric mean
        if self.slow.longest:
            self._rates = np.dot(flat, filters.rates().ravel()).tolist()

    def _onset(self, i: int, state: list[float], bound: float, gap: float) -> float:
        """Temper the a and j of a combined state at order 1, and return how fast a is to fade.

        a is split into its running mean and a new part. A leader that starts and stops hard does
        not keep up the new part, which is capped at L and fades at the rate
        onset_fade · new² / (new² + mean² + (onset·L)²).
        """
        new, lasting, tuning = state[2] - self._lasting[i], self._lasting[i], self._tuning
        self._lasting[i] -= math.expm1(-gap / tuning.onset_s) * new
        whole = new * new + lasting * lasting + (tuning.onset_bounds * bound) ** 2
        state[2] -= new - new / math.hypot(1, new / bound)
        state[3] /= 1 + (state[3] / (tuning.jerk_bounds_per_s * bound)) ** 2
        return tuning.onset_fade_per_s * new * new / whole

    def _sigma(self, i: int, x: list[float], bound: float, gap: float) -> tuple[list[float], float]:
        """Return the σ of a combined state, which has three parts, and the drive that widens it.

        1. The filters' own σ, scaled by the measured noise.
        2. Slow noise, which passes into x_μ as slow·ω^μ. ω is the filters' bandwidth, and at least
           one over the track's age, since a twist cannot be checked any sooner.
        3. A manoeuvre goes unseen for a time τ: half a gap and, with no twist, the resolution
           time. So σ_μ ≥ unseen·m·L·τ^k/k!, for k = m + 1 − μ. If τ is less than brief, the floor
           falls as its root, since little is begun in so short a time.
        """
        m, noise, slow, tuning = self._order, self.noise[i], self.slow.sigma[i], self._tuning
        scale = tuning.margin * noise
        *sigma, _, drive = [scale * each for each in self._sigmas[i]]
        if slow:
            omega = max(tuning.slow_bandwidth * self._rates[i], 1 / (self.stamp - self.began))
            for mu in range(1, m + 1):
                sigma[mu] = math.hypot(sigma[mu], slow * omega**mu)
            # A twist's bias shows as positions that are forever drawn one way.
            bias = (1 - self._without_twist[i]) * self.residual[i] * self._rates[i]
            sigma[1] = math.hypot(sigma[1], bias)
        tau = gap / 2 + self._without_twist[i] * resolution_time(math.hypot(noise, slow), bound, m)
        unseen = least = tuning.unseen_bounds * m * bound * min(tau / tuning.brief_s, 1.0) ** 0.5
        if m == 1 and sigma[2] < least:  # only then does the state have a σ of x_{m+1}
            sigma[2] = least
        for mu in range(m, -1, -1):
            least *= tau / (m + 1 - mu)
            if sigma[mu] < least:
                sigma[mu] = least

        # σ of a, and its growth, are no more than its recent peak and L allow.
        peak = max(abs(x[-2]), self._peak[i] * math.exp(-gap / tuning.memory_s))
        self._peak[i], sigma[-1] = peak, min(sigma[-1], peak + bound)
        drive = min(drive, tuning.most_renewal_per_s**0.5 * (peak + bound))
        # It grows at least as if x_{m+1}, and what the jerk soon adds to it, were being renewed.
        swing = math.hypot(x[m + 1], tuning.brief_s * x[-1] if m == 1 else 0.0)
        return sigma, max(drive, tuning.renewal_per_s**0.5 * swing + unseen * tau**0.5)

    def _add_groups(self) -> None:
        self._filters.add_groups()
        self._modes.add_groups()
        self._past = deque(p._replace(x=np.repeat(p.x, GROUPS, 1)) for p in self._past)
        self._has_twist = [False] * len(self._origin)
