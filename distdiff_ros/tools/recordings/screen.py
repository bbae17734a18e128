"""Which rows of a log show how its leader moved.

Repeats, late stamps, wild rows and frozen poses do not. The rest are cut into runs, at each gap and
each jump. The reference and the suggested bounds both rest on these runs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.validate import LARGEST

GAP_SECONDS, GAP_SPACINGS = 0.5, 5  # rows further apart than both make a gap
BUNCHED, LATE = 0.25, 0.9  # of the usual spacing: see `_punctual`
STRIDE = 12  # rows over which a bunch and the pause before it make up for each other
ROUGH = 5  # the order of the differences in which smooth motion does not show
SURPRISE = 8.0  # standard deviations by which a step must be off, to be wild or a jump
DOUBTED = 4.0  # times the usual σ that a sensor states: a row that would only spoil the others
LEAST_JUMP = 0.02  # metres or radians, or the longest usual step if that is less
# Fixes are rounded before they become metres. The Earth's curve then mixes this share of one axis
# into another, 20 km from the origin, and doubles as large as its radius blur this many metres.
MIXED, BLUR = 3e-3, 5e-7


class Screened(NamedTuple):
    """A log's runs of rows, and what was found on each axis."""

    runs: list[Ints]
    fresh: Ints  # the rows that are no repeats
    punctual: Ints  # those of them whose stamps can be believed
    noise: Floats  # a standard deviation
    delay_noise: Floats  # the most that is left of the delays of rows that were stamped on arrival
    grain: Floats  # the step to which the values were rounded, or 0


def screen(time: Floats, values: Floats) -> Screened:
    """Screen values [row, axis], whose times increase."""
    every, nothing = np.arange(len(time)), np.zeros(values.shape[1])
    if len(time) <= ROUGH:
        return Screened([every], every, every, nothing, nothing, nothing)
    grain = _grain(values)
    fresh = _without_repeats(time, values, grain)
    punctual, delay_noise = _punctual(time[fresh], values[fresh])
    fresh, rows = (fresh, fresh[punctual]) if len(punctual) > ROUGH else (every, every)
    noise = np.quantile(roughness(time[rows], values[rows]), 0.8, axis=0) / 1.28  # as if Gaussian
    noise = np.max([noise, delay_noise / 4, grain / 4], axis=0)
    runs, _ = cut(time[rows], values[rows], noise)
    return Screened([rows[run] for run in runs], fresh, rows, noise, delay_noise, grain)


def doubted(sigma: Floats) -> NDArray[np.bool_]:
    """Return for each row whether its sensor said that it was lost, or far worse than usual.

    A σ that is infinite on every row is a placeholder, and says nothing.
    """
    usual = [np.median(axis[axis < np.inf]) if axis.min() < np.inf else np.inf for axis in sigma.T]
    return np.asarray((sigma > DOUBTED * np.where(usual, usual, LARGEST)).any(1))


def cut(time: Floats, values: Floats, noise: Floats) -> tuple[list[Ints], Ints]:
    """Return the runs between gaps and jumps, less wild rows, and how many steps did not fit."""
    miss, bend = surprise(time, values)
    allowed = SURPRISE * (noise + bend / 2) + 1e-9
    least = min(LEAST_JUMP, np.percentile(abs(np.diff(values, axis=0) - miss).max(1), 99))
    ends = gaps(time, float(np.median(np.diff(time))))
    is_odd = (abs(miss) > allowed) & ~ends[:, None]
    odd, keep = np.flatnonzero(is_odd.any(1)), np.ones(len(time), bool)
    for steps in np.split(odd, np.flatnonzero(np.diff(odd) > 3) + 1) if len(odd) else ():
        first, last = steps[0], steps[-1] + 1
        keep[first + 1 : last] = False
        lasting = abs(miss[first:last].sum(0)) > allowed[first:last].max(0) + least
        ends[first] |= lasting.any() or time[last] - time[first] > GAP_SECONDS
        while ends[steps[0]] and first and (values[first] == values[first - 1]).all():
            keep[first], first = False, first - 1  # a pose that froze and caught up did not stop
    runs = np.split(np.arange(len(time)), np.flatnonzero(ends) + 1)
    return [run[keep[run]] for run in runs], is_odd.sum(0)


def gaps(time: Floats, spacing: float) -> NDArray[np.bool_]:
    """Return for each step whether it is a gap, given the usual seconds between rows."""
    return np.diff(time) > max(GAP_SECONDS, GAP_SPACINGS * spacing)


def roughness(time: Floats, values: Floats) -> Floats:
    """Return divided differences, which a smooth motion lacks, scaled to show white noise as is."""
    count, terms = len(time) - ROUGH, range(ROUGH + 1)
    times = np.array([time[i : i + count] for i in terms])
    weights = 1 / np.array([np.delete(times - times[i], i, 0).prod(0) for i in terms])
    weights /= np.linalg.norm(weights, axis=0)
    rough = sum(weights[i, :, None] * (values[i : i + count] - values[:count]) for i in terms)
    return np.pad(abs(rough), ((ROUGH // 2, ROUGH - ROUGH // 2), (0, 0)), 'edge')


def surprise(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return how far each step is from the median of those around it, and how fast they change.

    A running median follows a dead stop exactly, but not a speed that lasts for a row or two.
    """
    interval = np.diff(time)[:, None]
    slope = np.diff(values, axis=0) / interval
    usual = median_filter(slope, (7, 1), mode='mirror')
    bend = median_filter(abs(np.diff(slope, axis=0, prepend=usual[:1])), (9, 1))
    return (slope - usual) * interval, bend * interval


def _without_repeats(time: Floats, values: Floats, grain: Floats) -> Ints:
    """Drop a value that is briefly repeated, as by a driver that is faster than its sensor."""
    new = np.append(True, np.diff(values, axis=0).any(1))
    stands = np.diff(np.append(time[new], time[-1])) > GAP_SECONDS / 2
    # Rounding repeats values too. Where the leader also stands, its steps alone would be biased.
    creeps = (abs(np.diff(values[new], axis=0)) < 1.5 * grain + BLUR).all(1) & stands.any()
    return np.flatnonzero(new | (stands | np.append(creeps, False))[np.cumsum(new) - 1])


def _punctual(time: Floats, values: Floats) -> tuple[Ints, Floats]:
    """Return the rows whose stamps can be believed, and on each axis the noise that delays leave.

    Row i stays if every later row j has t_j - t_i ≥ c·h·(j - i), where h is the usual spacing.
    c is BUNCHED, which keeps the last of a bunch. But rows that are stamped on arrival show it: a
    short step covers as much ground as any other. Then c is LATE, which keeps those delayed least.
    """
    steps, rows = np.diff(time), np.arange(len(time))
    if len(time) <= STRIDE or steps.min() >= LATE * steps.max():
        return rows, np.zeros(values.shape[1])
    first = (rows[:-1] - STRIDE // 2).clip(0, len(time) - 1 - STRIDE)
    usual = (time[first + STRIDE] - time[first]) / STRIDE
    # A gap skews the mean of that, and a bunch its median.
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


def _grain(values: Floats) -> Floats:
    """Return the least fourth difference on each axis, if enough rows have one."""
    fourth = abs(np.diff(values, 4, axis=0))
    blur = BLUR + 100 * np.spacing(abs(values).max(0)) + MIXED * fourth.max(1, keepdims=True)
    seen = fourth > blur
    enough = seen.sum(0) > len(fourth) / 20 + 20
    return np.where(enough, fourth.min(0, where=seen, initial=np.inf), 0.0)
