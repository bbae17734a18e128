"""What a simulated or replayed leader does."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.validate import InputError

GAP_SECONDS, GAP_SPACINGS = 0.5, 5  # rows further apart than both make a gap
SMOOTHING = 0.025  # seconds each side of a reference derivative, times the square of its order
BUNCHED, LATE = 0.25, 0.9  # of the usual spacing: see `punctual`
STRIDE = 12  # rows over which a bunch and the pause before it make up for each other


@dataclass(frozen=True)
class Sine:
    """offset + amplitude · sin(omega · t + phase), for each axis."""

    amplitude: tuple[float, ...]
    omega: tuple[float, ...]
    phase: tuple[float, ...]
    offset: tuple[float, ...]

    def derivative(self, time: Floats, order: int = 0) -> Floats:
        """Return one derivative, shaped [time, axis]."""
        omega = np.array(self.omega)
        angle = np.outer(time, omega) + self.phase + order * np.pi / 2
        wave = self.amplitude * omega**order * np.sin(angle)
        return wave if order else wave + self.offset


def punctual(time: Floats, values: Floats) -> tuple[Ints, Floats]:
    """Return the rows whose stamps can be believed, and on each axis the noise that delays leave.

    Row i stays if every later row j has t_j - t_i ≥ c·h·(j - i), where h is the usual spacing.
    c is BUNCHED, which keeps the last of a bunch. But rows that are stamped on arrival show it: a
    short step covers as much ground as any other. Then c is LATE, which keeps those delayed least.
    """
    from scipy.ndimage import median_filter, uniform_filter1d

    steps, rows = np.diff(time), np.arange(len(time))
    if len(time) <= STRIDE or steps.min() >= LATE * steps.max():
        return rows, np.zeros(values.shape[1])
    first = (rows[:-1] - STRIDE // 2).clip(0, len(time) - 1 - STRIDE)
    usual = (
        time[first + STRIDE] - time[first]
    ) / STRIDE  # a gap skews its mean, a bunch its median
    usual = np.minimum(uniform_filter1d(usual, 5 * STRIDE), median_filter(usual, 5 * STRIDE))
    usual = np.maximum(usual, np.median(usual) / 2)  # h, even within a long bunch
    moved, mean = np.diff(values, axis=0), (values[first + STRIDE] - values[first]) / STRIDE
    share = (steps / usual)[:, None]
    by_row, by_stamp = (abs(moved - mean * k)[share[:, 0] < LATE].sum() for k in (1, share))
    on_arrival = by_row < 0.8 * by_stamp
    delay = time - (LATE if on_arrival else BUNCHED) * np.cumsum(np.append(0, usual))
    rows = rows[delay <= np.minimum.accumulate(delay[::-1])[::-1]]
    # Where delays are common, a lost row can hide one, and no later row vouches for the last.
    common = min(10 * (1 - len(rows) / len(time)), 1) * on_arrival
    step = np.quantile(abs(mean), 0.9, axis=0) * min(len(time) / len(rows), 4)
    return rows[:-1] if common else rows, common * step / 2


class Recording:
    """Rows joined by straight lines. In a gap, and outside the rows, the leader is silent."""

    def __init__(self, time: Floats, values: Floats, yaw: int | None) -> None:
        present = np.isfinite(values).all(1)
        self.time, first = np.unique(time[present], return_index=True)  # repeats are not samples
        if np.count_nonzero(present) < 2:
            raise InputError('has fewer than two rows with every value. Check the columns or axes.')
        if len(self.time) < max(2, np.count_nonzero(present) / 3):
            raise InputError(
                'time does not increase: most rows repeat a stamp. Name the column of moments '
                'with `time`, and save it with all its digits.'
            )
        self.values = values[present][first]
        if yaw is not None:
            self.values[:, yaw] = np.unwrap(self.values[:, yaw])
        self.punctual, self.delay_noise = punctual(self.time, self.values)
        steps = np.diff(self.time)
        self.spacing = float(
            np.median(steps[self.punctual[:-1]] if len(self.punctual) > 1 else steps)
        )
        self._gap = np.append(steps > max(GAP_SECONDS, GAP_SPACINGS * self.spacing), True)
        self._derivatives = {0: self.values}

    def derivative(self, time: Floats, order: int = 0) -> Floats:
        """Return one derivative, shaped [time, axis], with NaN where the leader is silent.

        A recording holds values only. Their derivatives are a reference, not truth: they come
        from polynomials fitted to the rows before and after.
        """
        if order not in self._derivatives:
            self._derivatives[order] = np.concatenate([self._fit(s, order) for s in self.spans()])
        result = np.stack([np.interp(time, self.time, v) for v in self._derivatives[order].T], 1)
        row = np.searchsorted(self.time, time + 1e-9) - 1
        result[(row < 0) | self._gap[row] & (time > self.time[row] + 1e-9)] = np.nan
        return result

    def spans(self) -> list[slice]:
        """Return the runs of rows between the gaps."""
        ends = (np.flatnonzero(self._gap) + 1).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    def punctual_in(self, span: slice) -> Ints:
        """Return the rows of a span whose stamps can be believed."""
        return self.punctual[slice(*np.searchsorted(self.punctual, [span.start, span.stop]))]

    def _fit(self, span: slice, order: int) -> Floats:
        from scipy.interpolate import CubicSpline
        from scipy.signal import savgol_filter

        rows = self.punctual_in(span)
        time, values = self.time[rows], self.values[rows] - self.values[span][0]
        window = 2 * max(round(SMOOTHING * order**2 / self.spacing), order + 1) + 1
        if len(time) < window:
            return np.full(self.values[span].shape, np.nan)
        even, step = np.linspace(time[0], time[-1], len(time), retstep=True)
        resampled = CubicSpline(time, values)(even)
        fitted = savgol_filter(resampled, window, order + 1, order, step, axis=0)
        return np.stack([np.interp(self.time[span], even, axis) for axis in fitted.T], 1)


Signal = Sine | Recording


def truth(signal: Signal, time: Floats, order: int) -> Floats:
    """Return the leader's state, shaped [time, axis, derivative]."""
    return np.stack([signal.derivative(time, mu) for mu in range(order + 1)], -1)
