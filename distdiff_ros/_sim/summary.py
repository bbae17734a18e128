"""Measure a run's errors as it goes, in memory that does not grow with its length."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._core.maths import Floats, wrap
from .._core.settings import Settings

SETTLED_SHARE = 0.25  # of the run, at its end, unless the user says from when
BAND = 2.0  # a run has settled once its error stays within this times the settled error
FALLING = 3.0  # it has not if the error falls by this factor between the window's halves
BINS = 2000
DRAWN_ROBOTS = 50


class Summary:
    """The worst robot's error over time, and enough of the run to draw it."""

    def __init__(self, settings: Settings, duration: float, after: float | None = None) -> None:
        self.axes, self.duration = settings.axes or ('0',), duration
        self.after = (1 - SETTLED_SHARE) * duration if after is None else after
        self._yaw = settings.yaw
        shape = settings.width, settings.order + 1
        self.worst = np.full((BINS, *shape), np.nan)  # in each slice of time
        self.trace: list[tuple[Floats, ...]] = []  # (time, estimate, truth, measured) in each
        self._last_bin = -1
        self._halves = np.full((2, *shape), np.nan)  # the worst in each half of the settled window
        self._squares, self._count = np.zeros((2, 1, *shape))  # for each robot
        self._low, self._high = np.full((2, *shape), np.nan)  # of the truth
        self._last_missing = -np.inf  # when a robot last had no estimate of a leader that was there

    def add(self, time: Floats, estimate: Floats, truth: Floats, measured: Floats) -> None:
        """Take in some ticks: estimate [tick, robot, axis, μ], truth [tick, axis, μ]."""
        error = estimate - truth[:, None]
        if self._yaw is not None:
            error[:, :, self._yaw, 0] = wrap(error[:, :, self._yaw, 0])
        worst = np.fmax.reduce(abs(error), axis=1)
        missing = ~np.isfinite(estimate[:, :, 0, 0]).all(1) & np.isfinite(truth[:, 0, 0])
        self._last_missing = time[missing].max(initial=self._last_missing)

        bins = np.minimum(time / self.duration * BINS, BINS - 1).astype(int)
        with np.errstate(invalid='ignore', over='ignore'):
            np.fmax.at(self.worst, bins, worst)
            settled = time >= self.after
            half = (time[settled] > (self.after + self.duration) / 2).astype(int)
            np.fmax.at(self._halves, half, worst[settled])
            self._squares = self._squares + np.nansum(error[settled] ** 2, 0)
        self._count = self._count + np.isfinite(error[settled]).sum(0)
        self._low = np.fmin(self._low, np.fmin.reduce(truth))
        self._high = np.fmax(self._high, np.fmax.reduce(truth))

        first = np.diff(bins, prepend=self._last_bin) > 0
        self._last_bin = bins[-1]
        if first.any():
            drawn = estimate[first, :: -(-estimate.shape[1] // DRAWN_ROBOTS)].copy()
            self.trace.append((time[first], drawn, truth[first], measured[first, :1].copy()))

    @property
    def complete(self) -> bool:
        """Whether every robot had an estimate throughout the settled window."""
        return bool(self._last_missing < self.after)

    def errors(self) -> list[dict[str, Any]]:
        """Return the figures of each axis and derivative, with None for what is unknown."""
        rows, peak = [], np.fmax(abs(self._low), abs(self._high))
        # An error of half the leader's travel, or of twice its speed, is no estimate at all.
        useless = np.stack([(self._high - self._low)[:, 0] / 2, 2 * peak[:, 1]], 1)
        astray = ((useless > 0) & (np.fmax.reduce(self._halves)[:, :2] > useless)).any(1)
        rms = np.sqrt(self._squares / np.maximum(self._count, 1)).max(0)
        for (axis, mu), count in np.ndenumerate(self._count.max(0)):
            halves = self._halves[:, axis, mu]
            worst = float(np.fmax.reduce(halves))
            outside = np.flatnonzero(self.worst[:, axis, mu] > BAND * worst)
            settling = max((outside.max(initial=-1) + 1) * self.duration / BINS, self._last_missing)
            falling = halves[0] > FALLING * halves[1] + 1e-9 * peak[axis, mu]
            steady = not (falling or astray[axis])
            figures = {
                'settling_time': settling if count and self.complete and steady else np.nan,
                'worst_error': worst,
                'rms_error': rms[axis, mu] if count else np.nan,
                'leader_peak': peak[axis, mu],
            }
            known = {k: float(v) if np.isfinite(v) else None for k, v in figures.items()}
            rows.append({'axis': self.axes[axis], 'derivative': mu, **known})
        return rows

    def table(self) -> str:
        """Return the figures for a person to read."""

        def cell(value: float | None, unit: str = '', otherwise: str = '-') -> str:
            return f'{otherwise if value is None else f"{value:.3g}{unit}":>14}'

        lines = [
            f"The worst robot's errors from {self.after:.4g} s to {self.duration:.4g} s:",
            f'{"":8}{"settles in":>14}{"worst error":>14}{"RMS error":>14}{"leader peak":>14}',
        ]
        for row in self.errors():
            lines.append(
                f'  {self.label(row["axis"], row["derivative"]):6}'
                + cell(row['settling_time'], ' s', 'not settled')
                + ''.join(cell(row[key]) for key in ('worst_error', 'rms_error', 'leader_peak'))
            )
        if not self.complete:
            lines.append('Some robots had no estimate for part of that time.')
        return '\n'.join(lines)

    def label(self, axis: str, derivative: int) -> str:
        """Return the name of one estimated quantity."""
        return f'x{derivative}' if axis == '0' else f'{axis} x{derivative}'
