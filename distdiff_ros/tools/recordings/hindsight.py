"""The leader's motion, from its own samples smoothed with hindsight: a reference to score against.

Splines are fitted with ever fewer knots. At each moment the smoothest one counts that differs from
the one before by no more than the noise explains, so a cruise is smoothed far more than a stop.
Nothing is smoothed across a silence or a jump, and of stamps in a bunch only the last is used.
"""

from __future__ import annotations

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from distdiff_ros.maths import Floats, Ints

from .signals import GAP_SECONDS, GAP_SPACINGS, punctual

DEGREE = 5
FINEST = 0.01  # seconds between knots, at least. Closer ones would follow the stamps' jitter
FINEST_ABOVE = 0.04  # the same above order 1, since an acceleration magnifies a sensor's glitches
LOCAL = 6.0  # times what noise explains: a change of the fit over four knots that is real motion
OVERALL = 2.0  # the same over a whole span. Here the smoother fit's bias outweighs what it gains
SURPRISE = 8.0  # standard deviations by which a step must be off, to be wild or a jump
EDGE = 0.5  # seconds, at most, that are left out at each end of a span, where hindsight is lacking
LEAST_JUMP = 0.02  # metres or radians


class Hindsight:
    """A smooth curve through samples [time, axis], whose times increase, and its derivatives."""

    def __init__(self, time: Floats, values: Floats, order: int, yaw: int | None = None) -> None:
        self._order, closest = order, FINEST if order == 1 else FINEST_ABOVE
        self._width = values.shape[1]
        self._pieces: list[tuple[float, Floats, Floats, BSpline]] = []
        time, values = _without_repeats(time, values) if len(time) else (time, values)
        if yaw is not None:
            values[:, yaw] = np.unwrap(values[:, yaw])
        rows, delay_noise = punctual(time, values)
        if len(rows) < 2 * DEGREE:
            return
        time, values = time[rows], values[rows]
        noise = np.quantile(_roughness(time, values), 0.8, axis=0) / 1.28  # as for a Gaussian
        noise = np.maximum(noise, delay_noise / 4)
        for span in _spans(time, values, noise):
            if len(span) >= 2 * DEGREE:
                at, origin = time[span], values[span[0]]
                curve, margin = _smooth(at - at[0], values[span] - origin, noise, closest)
                self._pieces.append((at[0], margin, origin, curve))

    @property
    def empty(self) -> bool:
        """Whether there were too few samples for any curve."""
        return not self._pieces

    def state(self, time: Floats) -> Floats:
        """Return [time, axis, derivative] at increasing times, with NaN where it is not known."""
        state = np.full((len(time), self._width, self._order + 1), np.nan)
        for start, margin, origin, curve in self._pieces:
            first, last = np.searchsorted(time, start + margin * [1, -1] + [0, curve.t[-1]])
            if first < last:
                for mu in range(min(self._order, curve.k - 1) + 1):
                    state[first:last, :, mu] = curve(time[first:last] - start, mu)
                state[first:last, :, 0] += origin
        return state


def _without_repeats(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Drop a value that is briefly repeated, as by a driver that is faster than its sensor."""
    new = np.append(True, np.diff(values, axis=0).any(1))
    lasts = np.diff(np.append(time[new], time[-1]))[np.cumsum(new) - 1]
    keep = new | (lasts > GAP_SECONDS / 2)
    return time[keep], values[keep]


def _roughness(time: Floats, values: Floats) -> Floats:
    """Return divided differences, which a smooth motion lacks, scaled to show white noise as is."""
    count, terms = len(time) - DEGREE, range(DEGREE + 1)
    times = np.array([time[i : i + count] for i in terms])
    weights = 1 / np.array([np.delete(times - times[i], i, 0).prod(0) for i in terms])
    weights /= np.linalg.norm(weights, axis=0)
    rough = sum(weights[i, :, None] * (values[i : i + count] - values[:count]) for i in terms)
    return np.pad(abs(rough), ((DEGREE // 2, DEGREE - DEGREE // 2), (0, 0)), 'edge')


def _surprise(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return how far each step is from the median of those around it, and how fast they change."""
    interval = np.diff(time)[:, None]
    slope = np.diff(values, axis=0) / interval
    usual = median_filter(slope, (7, 1), mode='mirror')
    bend = median_filter(abs(np.diff(slope, axis=0, prepend=usual[:1])), (9, 1))
    return (slope - usual) * interval, bend * interval


def _spans(time: Floats, values: Floats, noise: Floats) -> list[Ints]:
    """Return the samples between silences and jumps, less the wild ones."""
    interval, (surprise, bend) = np.diff(time), _surprise(time, values)
    allowed = SURPRISE * (noise + bend / 2) + 1e-9
    odd = np.flatnonzero((abs(surprise) > allowed).any(1))
    keep = np.ones(len(time), bool)
    ends = interval > max(GAP_SECONDS, GAP_SPACINGS * float(np.median(interval)))
    for run in np.split(odd, np.flatnonzero(np.diff(odd) > 3) + 1) if len(odd) else ():
        first, last = run[0], run[-1] + 1
        keep[first + 1 : last] = False
        lasting = abs(surprise[first:last].sum(0)) > allowed[first:last].max(0) + LEAST_JUMP
        ends[first] |= lasting.any() or time[last] - time[first] > GAP_SECONDS
    return [span[keep[span]] for span in np.split(np.arange(len(time)), np.flatnonzero(ends) + 1)]


def _smooth(time: Floats, values: Floats, noise: Floats, closest: float) -> tuple[BSpline, Floats]:
    """Return the curve, and the seconds at each end in which it rests on too few samples."""
    # A late stamp makes a spike, which is both rough and a surprise. A stop is only rough.
    surprise = np.vstack([abs(_surprise(time, values)[0]), noise])
    spikes = np.minimum(_roughness(time, values), maximum_filter1d(surprise, 3, axis=0))
    spacing = time[-1] / (len(time) - 1)
    finest = every = max(round(closest / spacing), 1)  # samples between knots
    fit = _spline(time, values, every)(time)
    smooth, share = fit.copy(), np.ones_like(fit)  # `share`: how far the latest fit counts
    reach = np.full(2, 4.0 * every)  # the samples that the fit at each end rests on
    while share.any() and 2 * every < len(time):
        every *= 2
        finer, fit = fit, _spline(time, values, every)(time)
        nearby = maximum_filter1d(uniform_filter1d(spikes**2, 4 * every, axis=0), 8 * every, axis=0)
        variance = np.maximum(noise**2, nearby)
        excess = (fit - finer) ** 2 * every / np.maximum(variance, 1e-30)  # 1, for noise alone
        local = uniform_filter1d(np.minimum(excess, 1e6), 4 * every, axis=0, mode='constant')
        calm = maximum_filter1d(local, every, axis=0) < LOCAL
        weight = calm * share
        calm &= (weight * excess).sum(0) < OVERALL * weight.sum(0)
        blend = calm.astype(float)
        for _ in range(3):
            blend = uniform_filter1d(blend, every | 1, axis=0)
        share = share * blend * (blend > 1e-6)
        smooth += share * (fit - finer)
        reach = np.where(share[[0, -1]].max(1) > 0.5, np.maximum(every, reach), reach)
    return _spline(time, smooth, finest), np.minimum(reach * spacing / 2, min(EDGE, time[-1] / 4))


def _spline(time: Floats, values: Floats, every: int) -> BSpline:
    """Fit a spline with a knot at every so many samples."""
    clear = max(every // 2, (DEGREE + 1) // 2)  # of each end, so that no piece is left loose
    inner = time[max(every, clear) : len(time) - clear : every]
    knots = np.concatenate([[time[0]] * (DEGREE + 1), inner, [time[-1]] * (DEGREE + 1)])
    # SciPy's make_lsq_spline does the same, but since 1.15 in a time that grows as the square.
    basis = BSpline.design_matrix(time, knots, DEGREE)
    normal = basis.T @ basis
    bands = np.array([np.pad(normal.diagonal(i), (0, i)) for i in range(DEGREE + 1)])
    bands[0] *= 1 + 1e-13  # solvable, however the stamps bunch
    return BSpline(knots, solveh_banded(bands, basis.T @ values, lower=True), DEGREE)
