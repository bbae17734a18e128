"""The leader's motion, from its own samples smoothed with hindsight: a reference to score against.

Splines are fitted with ever fewer knots. At each moment the smoothest one counts that differs from
the one before by no more than the noise explains, so a cruise is smoothed far more than a stop.
Each run of the screened rows has its own curve, so nothing is smoothed across a gap or a jump.
"""

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from distdiff_ros.maths import Floats

from .screen import roughness, screen, surprise

DEGREE = 5
FINEST = 0.01  # seconds between knots, at least. Closer ones would follow the stamps' jitter
FINEST_ABOVE = 0.04  # the same above order 1, since an acceleration magnifies a sensor's glitches
LOCAL = 6.0  # times what noise explains: a change of the fit over four knots that is real motion
OVERALL = 2.0  # the same over a whole run. Here the smoother fit's bias outweighs what it gains
EDGE = 0.5  # seconds, at most, that are left out at each end of a run, where hindsight is lacking


class Hindsight:
    """A smooth curve through samples [time, axis], whose times increase, and its derivatives."""

    def __init__(self, time: Floats, values: Floats, order: int, yaw: int | None = None) -> None:
        self._order, closest = order, FINEST if order == 1 else FINEST_ABOVE
        self._width = values.shape[1]
        self._pieces: list[tuple[float, Floats, Floats, BSpline]] = []
        if yaw is not None:
            values = values.copy()
            values[:, yaw] = np.unwrap(values[:, yaw])
        screened = screen(time, values)
        for run in screened.runs:
            if len(run) >= 2 * DEGREE:
                at, origin = time[run], values[run[0]]
                curve, margin = _smooth(at - at[0], values[run] - origin, screened.noise, closest)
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


def _smooth(time: Floats, values: Floats, noise: Floats, closest: float) -> tuple[BSpline, Floats]:
    """Return the curve, and the seconds at each end in which it rests on too few samples."""
    # A late stamp makes a spike, which is both rough and a surprise. A stop is only rough.
    miss = np.vstack([abs(surprise(time, values)[0]), noise])
    spikes = np.minimum(roughness(time, values), maximum_filter1d(miss, 3, axis=0))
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
