"""What a simulated or replayed leader does."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.validate import InputError

if TYPE_CHECKING:
    from .hindsight import Hindsight

SLACK = 1e-9  # seconds: times closer than this differ by rounding alone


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


class Track(NamedTuple):
    """What was read from a table or a bag."""

    time: Floats  # seconds from the first row
    values: Floats  # [row, axis], with NaN for dropouts
    readings: list[str]  # how each column was read, for the user
    sigma: Floats | None = None  # [row, axis], as `Pose.sigmas` gives it
    type: str = ''  # of a bag's messages


class Recording:
    """A log's rows. In a gap, and outside the rows, the leader is silent.

    `sigma` is what the sensor stated of each value, as `Pose.sigmas` gives it. Robots get every
    row. `sure` has those that the sensor did not doubt, on which the reference rests.
    """

    def __init__(
        self, time: Floats, values: Floats, yaw: int | None, sigma: Floats | None = None
    ) -> None:
        from .screen import doubted, gaps, screen  # here, so that a sine needs no SciPy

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
        self._sigma = None if sigma is None else sigma[present][first]
        if yaw is not None:
            self.values[:, yaw] = np.unwrap(self.values[:, yaw])
        self.screened = screen(self.time, self.values)
        self.delay_noise = self.screened.delay_noise
        steps = np.diff(self.time)
        self.spacing = float(np.median(np.append(steps, steps[-1])[self.screened.punctual]))
        self._gap = np.append(gaps(self.time, self.spacing), True)
        self._references: dict[int, Hindsight] = {}  # by order
        self.sure = self
        if self._sigma is not None and 1 < (sure := ~doubted(self._sigma)).sum() < len(sure):
            self.sure = Recording(self.time[sure], self.values[sure], None)

    def derivative(self, time: Floats, order: int = 0) -> Floats:
        """Return the rows joined by straight lines, or a derivative of `state`, as [time, axis]."""
        if order:
            return self.state(time, order)[:, :, order]
        joined = np.stack([np.interp(time, self.time, axis) for axis in self.values.T], 1)
        row = np.searchsorted(self.time, time + SLACK) - 1
        joined[(row < 0) | self._gap[row] & (time > self.time[row] + SLACK)] = np.nan
        return joined

    def state(self, time: Floats, order: int) -> Floats:
        """Return the reference [time, axis, derivative]: the rows, smoothed with hindsight.

        Where there is no hindsight, the rows give the position, and its derivatives are NaN.
        """
        from .hindsight import Hindsight

        if order not in self._references:
            self._references[order] = Hindsight(self.sure.time, self.sure.values, order)
        state, joined = self._references[order].state(time), self.sure.derivative(time)
        state[:, :, 0] = np.where(np.isnan(state[:, :, 0]), joined, state[:, :, 0])
        state[np.isnan(joined)] = np.nan
        return state

    def sigma_at(self, stamps: Floats) -> Floats | None:
        """Return the σ [sample, axis] that the rows of these times stated. A table has none."""
        rows = np.searchsorted(self.time, stamps + SLACK) - 1
        return None if self._sigma is None else self._sigma[rows]

    def part(self, rows: slice, start: float) -> Recording:
        """Return some of the rows, on a clock that is 0 at `start`."""
        time = self.time[rows]
        return Recording(time - start, self.values[rows], None, self.sigma_at(time))


Signal = Sine | Recording


def truth(signal: Signal, time: Floats, order: int) -> Floats:
    """Return the leader's state, shaped [time, axis, derivative]."""
    if isinstance(signal, Recording):
        return signal.state(time, order)
    return np.stack([signal.derivative(time, mu) for mu in range(order + 1)], -1)
