"""The derivative_bound and noise_bound that a recorded leader calls for.

If |u^(m+1)| ≤ L and the noise is at most N, any m+2 rows have a divided difference d with
(m+1)!·|d| ≤ L + N·w, where w depends on their stamps alone. An observer gives a finite `limit`
only while that holds. So L is taken from the manoeuvre that stands out most from the noise, with
room for what the noise may hide of it, and N is then raised to explain whatever is quicker. Jumps
count for neither.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from distdiff_ros.maths import Floats

from .screen import GAP_SPACINGS, SURPRISE, cut
from .signals import Recording

BRIEFEST = 0.05  # seconds between rows, per order: what is over sooner is noise, not a manoeuvre
MARGIN = 1.2  # over the largest derivative seen
LEAST_BOUND = 1e-3  # for an axis that never moves
NOISE_WINDOW = 21  # rows in the cubic from which noise is measured
MAX_SIGMAS = 3.5  # white noise stays within this. Anything further from that cubic is motion
CLEAR = 1.4  # times what noise explains: a derivative that is surely no chance
AVERAGED = 1.4  # the mean of n rows has at most this times N/√n of noise, but for rare chance


class Bounds(NamedTuple):
    """What one axis of a recording shows."""

    reached: float  # by derivative m+1, for certain
    derivative_bound: float
    noise_bound: float
    jumps: int  # steps that the bounds leave out. A wild row makes two


class Piece(NamedTuple):
    """Rows of one axis with no gap and no jump between them."""

    time: Floats
    value: Floats


def needed_bounds(recording: Recording, order: int) -> list[Bounds] | None:
    """Return each axis's bounds, or None if there are too few rows between the gaps."""
    time, values, screened = recording.sure.time, recording.sure.values, recording.sure.screened
    runs = [run for run in screened.runs if len(run) >= order + 4]
    if not runs:
        return None
    # To an observer a late stamp is noise, and so is a glitch of less than a step at top speed.
    step = np.max([np.percentile(abs(np.diff(values[run], axis=0)), 99, axis=0) for run in runs], 0)
    fresh = screened.fresh
    heard, jumps = cut(time[fresh], values[fresh], np.maximum(screened.noise, step / SURPRISE))
    heard = [fresh[run] for run in heard if len(run) >= order + 4]
    axes, briefest = [], round(BRIEFEST * order / recording.spacing)
    for axis, series in enumerate(values.T):
        pieces = [Piece(time[run], series[run]) for run in runs]
        noise = max(_white_noise(pieces), float(screened.grain[axis]) / 2)
        hidden = max(noise, screened.delay_noise[axis])
        reached, most = _clearest_manoeuvre(pieces, order, briefest, hidden)
        bound = max(MARGIN * most, LEAST_BOUND)
        pieces += [Piece(time[run], series[run]) for run in heard]
        noise = max(noise, _unexplained(pieces, order, bound))
        axes.append(Bounds(reached, bound, noise, int(jumps[axis])))
    return axes


def _unexplained(pieces: list[Piece], order: int, bound: float) -> float:
    """Return the least N that explains every difference, given L."""
    least = 0.0
    for piece in pieces:
        for stride in _strides(1, (len(piece.time) - 1) // (order + 1)):
            size, weight = _difference(piece, order, stride)
            least = max(least, float(np.max((size - bound) / weight)))
    return least


def _clearest_manoeuvre(
    pieces: list[Piece], order: int, briefest: int, noise: float
) -> tuple[float, float]:
    """Return the least and the most that the derivative can be, where it stands out most.

    A manoeuvre is seen in rows that are `briefest` or more apart.
    """
    briefest = min(briefest, max(len(piece.time) for piece in pieces) // (order + 2))
    best = 0.0, 0.0, 0.0
    for piece in pieces:
        for stride in _strides(max(briefest, 1), len(piece.time) // (order + 2)):
            size, weight = _difference(_averaged(piece, stride), order, stride)
            explained = noise * weight * min(AVERAGED / math.sqrt(stride), 1)
            at = np.argmax(size - CLEAR * explained)
            best = max(best, tuple(size[at] + explained[at] * k for k in (-CLEAR, -1, 1)))
    return float(best[1]), float(best[2])


def _strides(stride: int, most: int) -> Iterator[int]:
    while stride <= most:
        yield stride
        stride += max(stride // 3, 1)


def _averaged(piece: Piece, rows: int) -> Piece:
    """Return the running mean, whose derivatives are no larger and whose noise is smaller."""
    sums = (np.cumsum(np.append(0, series - series[0])) for series in piece)
    return Piece(*((total[rows:] - total[:-rows]) / rows for total in sums))


def _difference(piece: Piece, order: int, stride: int) -> tuple[Floats, Floats]:
    """Return (m+1)!·|d| and w, for each m+2 rows that are `stride` apart."""
    d, w = piece.value, np.ones(len(piece.value))
    for k in range(1, order + 2):
        step = (piece.time[k * stride :] - piece.time[: -k * stride]) / k
        d, w = (d[stride:] - d[:-stride]) / step, (w[stride:] + w[:-stride]) / step
    return abs(d), w


def _white_noise(pieces: list[Piece]) -> float:
    """Return the size that noise seldom exceeds, be it uniform or Gaussian."""
    # Smooth motion hardly shows in fourth differences, whose weights are 1, 4, 6, 4 and 1.
    fourth = 16 * np.concatenate([np.divide(*_difference(piece, 3, 1)) for piece in pieces])
    sigma = np.median(fourth) / (0.6745 * math.sqrt(70))  # by a Gaussian's median
    off = [_off_cubic(piece) for piece in pieces if len(piece.time) >= NOISE_WINDOW]
    seen = np.percentile(abs(np.concatenate(off)), 99.5) if off else math.inf
    return float(min(seen, MAX_SIGMAS * sigma))


def _off_cubic(piece: Piece) -> Floats:
    """Return how far each row is from a cubic through those around it, or 0 beside a hole."""
    from scipy.signal import savgol_filter  # here, since it is slow to import

    time, value = (savgol_filter(series, NOISE_WINDOW, 3) for series in piece)
    speed = np.gradient(value) / np.gradient(piece.time).mean()
    steps = np.gradient(piece.time)
    even = maximum_filter1d(steps, NOISE_WINDOW) < GAP_SPACINGS * np.median(steps)
    return (piece.value - value - speed * (piece.time - time)) * even
