"""The derivative_bound and noise_bound that a recorded leader calls for.

If |u^(m+1)| ≤ L and the noise is at most N, any m+2 rows have a divided difference d with
(m+1)!·|d| ≤ L + N·w, where w depends on their stamps alone. An observer gives a finite `limit`
only while that holds. So L is taken from the manoeuvre that stands out most from the noise, with
room for what the noise may hide of it, and N is then raised to explain whatever is quicker. Jumps
count for neither.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from distdiff_ros.maths import Floats

from .signals import Recording

BRIEFEST = 0.05  # seconds between rows, per order: what is over sooner is noise, not a manoeuvre
MARGIN = 1.2  # over the largest derivative seen
LEAST_BOUND = 1e-3  # for an axis that never moves
JUMP = 6.0  # a step is a jump if it misses the speed around it by this times what is usual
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
    axes, spans = [], recording.spans()
    punctual = list(map(recording.punctual_in, spans))
    briefest = round(BRIEFEST * order / recording.spacing)
    for values, delay_noise in zip(recording.values.T, recording.delay_noise.tolist(), strict=True):
        pieces, jumps = _pieces([Piece(recording.time[s], values[s]) for s in punctual], order)
        if not pieces:
            return None
        noise = _white_noise(pieces)
        reached, most = _clearest_manoeuvre(pieces, order, briefest, max(noise, delay_noise))
        bound = max(MARGIN * most, LEAST_BOUND)
        if len(recording.punctual) < len(values):  # to an observer, a late stamp is noise
            pieces += _pieces([Piece(recording.time[s], values[s]) for s in spans], order)[0]
        axes.append(Bounds(reached, bound, max(noise, _unexplained(pieces, order, bound)), jumps))
    return axes


def _pieces(spans: list[Piece], order: int) -> tuple[list[Piece], int]:
    """Return what is long enough to use of the spans once cut at jumps, and how many those are."""
    spans = [span for span in spans if len(span.time) >= order + 4]
    pieces = _between_jumps(spans) if spans else []
    return [piece for piece in pieces if len(piece.time) >= order + 4], len(pieces) - len(spans)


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


def _between_jumps(spans: list[Piece]) -> list[Piece]:
    """Cut the rows wherever a step does not fit the speed around it.

    A running median follows a dead stop exactly, but not a speed that lasts for a row or two.
    """
    from scipy.ndimage import median_filter

    steps = [Piece(np.diff(time), np.diff(value)) for time, value in spans]
    expected = [median_filter(step / dt, 5, mode='mirror') * dt for dt, step in steps]
    misses = [abs(step - usual) for (_, step), usual in zip(steps, expected, strict=True)]
    usual = np.percentile(np.concatenate(misses), 75)
    # Where the leader mostly stands, that is 0. A miss of one step at top speed is no jump.
    most = max(JUMP * usual, np.percentile(abs(np.concatenate(expected)), 99), 1.5 * _grain(spans))
    pieces = []
    for (time, value), miss in zip(spans, misses, strict=True):
        starts = [0, *(np.flatnonzero(miss > most) + 1).tolist()]
        for start, end in zip(starts, [*starts[1:], len(time)], strict=True):
            while start + 1 < end < len(time) and value[end - 1] == value[end - 2]:
                end -= 1  # a pose that froze and then caught up did not stop
            pieces.append(Piece(time[start:end], value[start:end]))
    return pieces


def _white_noise(pieces: list[Piece]) -> float:
    """Return the size that noise seldom exceeds, be it uniform, Gaussian or from rounding."""
    # Smooth motion hardly shows in fourth differences, whose weights are 1, 4, 6, 4 and 1.
    fourth = 16 * np.concatenate([np.divide(*_difference(piece, 3, 1)) for piece in pieces])
    sigma = np.median(fourth) / (0.6745 * math.sqrt(70))  # by a Gaussian's median
    off = [_off_cubic(piece) for piece in pieces if len(piece.time) >= NOISE_WINDOW]
    seen = np.percentile(abs(np.concatenate(off)), 99.5) if off else math.inf
    return float(max(min(seen, MAX_SIGMAS * sigma), _grain(pieces) / 2))


def _off_cubic(piece: Piece) -> Floats:
    """Return how far each row is from a cubic through those around it, however they are spaced."""
    from scipy.signal import savgol_filter

    time, value = (savgol_filter(series, NOISE_WINDOW, 3) for series in piece)
    speed = np.gradient(value) / np.gradient(piece.time).mean()
    return piece.value - value - speed * (piece.time - time)


def _grain(pieces: list[Piece]) -> float:
    """Return the step to which the values were rounded, if enough rows show it."""
    fourth = abs(np.concatenate([np.diff(piece.value, 4) for piece in pieces]))
    largest = max(abs(piece.value).max() for piece in pieces)
    seen = fourth[fourth > 100 * math.ulp(largest)]
    return float(seen.min()) if len(seen) > len(fourth) / 20 + 20 else 0.0
