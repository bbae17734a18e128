"""What a simulated or replayed leader does."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._core.maths import Floats
from ..._core.validate import InputError

GAP_SECONDS, GAP_SPACINGS = 0.5, 5  # rows further apart than both make a gap
SMOOTHING = 0.025  # seconds each side of a reference derivative, times the square of its order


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
        steps = np.diff(self.time)
        self.spacing = float(np.median(steps))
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

    def _fit(self, span: slice, order: int) -> Floats:
        from scipy.interpolate import CubicSpline
        from scipy.signal import savgol_filter

        time, values = self.time[span], self.values[span] - self.values[span][0]
        step = (time[-1] - time[0]) / max(len(time) - 1, 1)
        window = 2 * max(round(SMOOTHING * order**2 / self.spacing), order + 1) + 1
        if len(time) < window:
            return np.full(values.shape, np.nan)
        even = np.linspace(time[0], time[-1], len(time))
        resampled = CubicSpline(time, values)(even)
        fitted = savgol_filter(resampled, window, order + 1, order, step, axis=0)
        return np.stack([np.interp(time, even, axis) for axis in fitted.T], 1)


Signal = Sine | Recording


def truth(signal: Signal, time: Floats, order: int) -> Floats:
    """Return the leader's state, shaped [time, axis, derivative]."""
    return np.stack([signal.derivative(time, mu) for mu in range(order + 1)], -1)
