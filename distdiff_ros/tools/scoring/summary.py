"""Measure a run's errors as it goes, in memory that does not grow with its length."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from distdiff_ros.maths import Floats, Ints, wrap
from distdiff_ros.settings import Settings
from distdiff_ros.tools.recordings.playback import SLACK
from distdiff_ros.tools.sim.observers import Block
from distdiff_ros.tools.statuses import OF_A_NODE

from .text import figure, table
from .timeline import SLICES, Timeline, slice_of

SETTLED_SHARE = 0.25  # of the run, at its end, unless the user says from when
BAND = 2.0  # a run has settled once its error stays within this times the settled error
FALLING = 3.0  # it has not if the error falls by this factor between the window's halves
BAR = 1.96  # an error bar, in σ: it holds 95% of Gaussian errors
DRAWN_ROBOTS = 50
SMOOTHED = 'Errors are measured from the rows smoothed with hindsight, so they are approximate.'


def error_of(estimate: Floats, truth: Floats, yaw: int | None) -> Floats:
    """Return the error of states [..., axis, derivative]. Whole turns of yaw are no error."""
    error = estimate - truth
    if yaw is not None:
        error[..., yaw, 0] = wrap(error[..., yaw, 0])
    return error


class Summary:
    """The worst robot's errors from `after` on, and every robot's statuses if `names` are given."""

    def __init__(
        self,
        settings: Settings,
        duration: float,
        after: float | None = None,
        names: Sequence[str] = (),
    ) -> None:
        self.axes, self.duration, self.names = settings.axes or ('0',), duration, names
        self.after = (1 - SETTLED_SHARE) * duration if after is None else after
        self.yaw = settings.yaw
        shape = settings.width, settings.order + 1
        self.worst = np.full((SLICES, *shape), np.nan)  # in each slice of time
        self.timeline = Timeline(names, duration, OF_A_NODE)
        self._drawn: defaultdict[str, list[Floats]] = defaultdict(list)
        self._last_slice = -1
        self._halves = np.full((2, *shape), np.nan)  # the worst in each half of the settled window
        # Sums over that window, for each robot: of the errors, and of those that have a σ
        self._squares, self._count = np.zeros((2, 1, *shape))
        self._variance, self._covered, self._barred = np.zeros((3, 1, *shape))
        self._limits: list[Floats] = []
        self._low, self._high = np.full((2, *shape), np.nan)  # of the truth
        self._last_missing = -np.inf  # when a robot last had no estimate of a leader that was there

    def add_block(self, block: Block, since: float = 0.0, shift: float = 0.0) -> None:
        """Take in a simulation's ticks from the time `since` on, as if `shift` seconds later."""
        sent, _, values = block.samples
        measured = np.full(block.truth.shape[:2], np.nan)  # by the first robot that hears them
        measured[np.searchsorted(block.time[:-1], sent - SLACK)] = values[:, 0]
        parts = block.estimate, block.truth, measured, block.status, block.sigma, block.limit
        if (kept := block.time >= since - SLACK).any():
            rest: Any = [None if part is None else part[kept] for part in parts]
            self.add(block.time[kept] + shift, *rest)

    def add(
        self,
        time: Floats,
        estimate: Floats,
        truth: Floats,
        measured: Floats | None = None,
        status: Ints | None = None,
        sigma: Floats | None = None,
        limit: Floats | None = None,
    ) -> None:
        """Take in some ticks, laid out as a `Block`'s. `measured` is [tick, axis]."""
        slices, settled = slice_of(time, self.duration), time >= self.after
        half = (time[settled] > (self.after + self.duration) / 2).astype(int)
        with np.errstate(invalid='ignore', over='ignore'):
            error = error_of(estimate, truth[:, None], self.yaw)
            worst = np.fmax.reduce(abs(error), axis=1)
            np.fmax.at(self.worst, slices, worst)
            np.fmax.at(self._halves, half, worst[settled])
            self._sum(error[settled], None if sigma is None else sigma[settled])
        missing = ~np.isfinite(estimate[:, :, 0, 0]).all(1) & np.isfinite(truth[:, 0, 0])
        self._last_missing = time[missing].max(initial=self._last_missing)
        self._low = np.fmin(self._low, np.fmin.reduce(truth))
        self._high = np.fmax(self._high, np.fmax.reduce(truth))
        if status is not None and self.names:
            self.timeline.add_ticks(time, status)
        if limit is not None:
            self._limits.append(limit[settled])
        first = np.flatnonzero(np.diff(slices, prepend=self._last_slice))
        self._last_slice, every = slices[-1], -(-estimate.shape[1] // DRAWN_ROBOTS)
        for name, values in ('time', time), ('truth', truth), ('measured', measured):
            if values is not None and len(first):
                self._drawn[name].append(values[first])
        for name, values in ('estimate', estimate), ('sigma', sigma):
            if values is not None and len(first):
                self._drawn[name].append(values[first, ::every])

    def drawn(self) -> dict[str, Floats]:
        """Return enough of the run to draw it: the first tick of each slice, of some robots."""
        return {name: np.concatenate(pieces) for name, pieces in self._drawn.items()}

    def _sum(self, error: Floats, sigma: Floats | None) -> None:
        self._squares = self._squares + np.nansum(error**2, 0)
        self._count = self._count + np.isfinite(error).sum(0)
        if sigma is not None:
            barred = np.isfinite(error + sigma)
            self._variance = self._variance + np.where(barred, sigma**2, 0).sum(0)
            self._covered = self._covered + (barred & (abs(error) <= BAR * sigma)).sum(0)
            self._barred = self._barred + barred.sum(0)

    @property
    def complete(self) -> bool:
        """Whether every robot had an estimate throughout the settled window."""
        return bool(self._last_missing < self.after)

    def errors(self) -> list[dict[str, Any]]:
        """Return the figures of each axis and derivative, with None for what is unknown."""
        rows, peak = [], np.fmax(abs(self._low), abs(self._high))
        # An error of half the leader's travel, or of twice its speed, is no estimate at all.
        useless = np.stack([(self._high - self._low)[:, 0] / 2, 2 * peak[:, 1]], 1)
        diverged = ((useless > 0) & (np.fmax.reduce(self._halves)[:, :2] > useless)).any(1)
        rms = np.sqrt(self._squares / np.maximum(self._count, 1)).max(0)
        barred = np.where(self._barred, self._barred, np.nan)
        sigma = np.fmax.reduce(np.sqrt(self._variance / barred))
        covered = np.fmin.reduce(self._covered / barred)
        for (axis, mu), count in np.ndenumerate(self._count.max(0)):
            halves = self._halves[:, axis, mu]
            worst = float(np.fmax.reduce(halves))
            outside = np.flatnonzero(self.worst[:, axis, mu] > BAND * worst)
            settling = max(
                (outside.max(initial=-1) + 1) * self.duration / SLICES, self._last_missing
            )
            falling = halves[0] > FALLING * halves[1] + 1e-9 * peak[axis, mu]
            steady = not (falling or diverged[axis])
            figures = {
                'settling_time': settling if count and self.complete and steady else np.nan,
                'worst_error': worst,
                'rms_error': rms[axis, mu] if count else np.nan,
                'leader_peak': peak[axis, mu],
                'rms_sigma': sigma[axis, mu],
                'covered': covered[axis, mu],
            }
            rows.append(self._row(axis, mu, figures))
        return rows

    def limits(self) -> list[dict[str, Any]] | None:
        """Return figures of the worst-case limit that was taken in, if one was."""
        if not self._limits:
            return None
        rows, limits = [], np.concatenate(self._limits)
        for axis, mu in np.ndindex(limits.shape[1:]):
            series = limits[:, axis, mu]
            finite = series[np.isfinite(series)]
            figures = {
                'median': np.median(finite) if len(finite) else np.nan,
                'worst': finite.max() if len(finite) else np.nan,
                'finite_share': len(finite) / max(len(series), 1),
            }
            rows.append(self._row(axis, mu, figures))
        return rows

    def as_json(self) -> dict[str, Any]:
        """Return the figures, with each named robot's seconds in each status over the whole run."""
        return {
            'duration': self.duration,
            'after': self.after,
            'complete': self.complete,
            'errors': self.errors(),
            'status_seconds': self.timeline.seconds(),
        }

    def table(self, settling: bool = True) -> str:
        """Return the figures for a person to read, with or without the settling times."""
        has_bars = bool(self._barred.any())
        heads = ['worst error', 'RMS error', 'leader peak'] + ['RMS sigma', 'covered'] * has_bars
        rows = [
            [self.label(row['axis'], row['derivative'])]
            + [figure(row['settling_time'], '{:.3g} s', 'not settled')] * settling
            + [row['worst_error'], row['rms_error'], row['leader_peak']]
            + [row['rms_sigma'], figure(row['covered'], '{:.0%}')] * has_bars
            for row in self.errors()
        ]
        lines = [f"The worst robot's errors from {self.after:.4g} s to {self.duration:.4g} s:"]
        lines += table(['', *['settles in'] * settling, *heads], rows)
        if has_bars:
            lines.append(f'An error is covered if it is within its bar of {BAR} sigma.')
        if not self.complete:
            lines.append('Some robots had no estimate for part of that time.')
        return '\n'.join([*lines, '', *self.timeline.table()] if self.names else lines)

    def label(self, axis: str, derivative: int) -> str:
        """Return the name of one estimated quantity."""
        return f'x{derivative}' if axis == '0' else f'{axis} x{derivative}'

    def _row(self, axis: int, derivative: int, figures: dict[str, Any]) -> dict[str, Any]:
        known = {key: float(x) if np.isfinite(x) else None for key, x in figures.items()}
        return {'axis': self.axes[axis], 'derivative': derivative, **known}
