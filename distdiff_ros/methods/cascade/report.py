"""A report of the leader: what it holds, how it travels, and what it says of later times."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

from distdiff_ros.settings import MAX_ORDER
from distdiff_ros.wire import HEADER, Header, malformed

from .tuning import TUNING

# A report's stage:
BARE = 0.0  # a sample alone: its derivatives are not inferred yet
UNSETTLED = 1.0  # the leader has only just appeared or jumped, or σ is in doubt
SETTLED = 2.0

WIDE = 1e3  # the σ of what is not known
MANY_TURNS = 1e7  # radians: a yaw beyond this is nonsense, and is not carried on from
_GROWTH = [1 / (math.factorial(k) * (2 * k + 1) ** 0.5) for k in range(MAX_ORDER + 3)]


class Axis(NamedTuple):
    """One axis of a report, at the report's stamp. On the wire its fields come in this order."""

    state: list[float]  # x_0 … x_m and more, which only serve to extrapolate: see `state_size`
    sigma: list[float]  # of all but the last of them
    drive: float  # the root of the density of the noise that makes σ grow with age
    fade: float  # per second: how fast the last but one entry of the state fades
    bound: float  # the source's derivative_bound
    limit: list[float]  # of x_0 … x_m. On the wire, −1 stands for infinity


class Report(NamedTuple):
    """What a source made of the leader's newest sample."""

    source: float
    sequence: float  # counts the source's reports
    hops: float
    order: int  # the source's
    stamp: float  # the sample's, on the holder's clock
    shift: float  # all that has been added to the leader's own stamp to make it so
    spacing: float  # seconds between the leader's samples, or 0 if that is not known yet
    stage: float
    axes: list[Axis]
    numbers: list[float]  # `axes` as they travel, so that passing them on costs nothing


def beyond_bound(order: int) -> list[float]:
    """Return the `limit` of an axis on which the leader exceeds its bound.

    One infinite entry makes the whole limit so. The others are then free to tell of the breach:
    every reader of version 2 ignores them, and passes them on as they are.
    """
    return [math.inf, *[0.0] * order]


def is_beyond_bound(axis: Axis) -> bool:
    """Return whether an axis's `limit` tells of a breach of the bound."""
    return axis.limit[0] == math.inf and not axis.limit[1]


def state_size(order: int) -> int:
    """Return the length of a state: one more than is published, and at least up to the jerk."""
    return max(order + 2, 4)


def _layout(order: int) -> tuple[int, int, int, Callable[[list[float]], Any]]:
    """Return the order, the state's size, an axis's, and what cuts its numbers into an `Axis`."""
    n = state_size(order)
    drive, fade, bound, limit = range(2 * n - 1, 2 * n + 3)
    fields = itemgetter(slice(n), slice(n, drive), drive, fade, bound, slice(limit, None))
    return order, n, limit + order + 1, fields


_LAYOUTS = {float(order): _layout(order) for order in range(1, MAX_ORDER + 1)}
_STAGES = SETTLED, UNSETTLED, BARE
# These make one from a tuple of its fields, at a third of the cost: there are some in every tick.
new_axis: Callable[[tuple[Any, ...]], Axis] = partial(tuple.__new__, Axis)
new_report: Callable[[tuple[Any, ...]], Report] = partial(tuple.__new__, Report)


def pack(axes: Sequence[Axis]) -> list[float]:
    """Return the numbers of these axes."""
    numbers = []
    for state, sigma, drive, fade, bound, limit in axes:
        numbers += [*state, *sigma, drive, fade, bound]
        numbers += [-1.0 if most == math.inf else most for most in limit]
    return numbers


def unpack(header: Header, message: list[float], width: int, offset: float) -> Report:
    """Return the report in a message, one hop on, with `offset` added to its stamp.

    Raises Refused if it is malformed.
    """
    _, hops, source, sequence, _, _, _, sent, _, _, _, order, stamp, shift, spacing, stage = header
    if order not in _LAYOUTS or stage not in _STAGES or spacing < 0 or stamp > sent:
        raise malformed()
    (m, size, each, fields), numbers = _LAYOUTS[order], message[HEADER:]
    if len(numbers) != width * each:
        raise malformed()
    axes = []
    for start in range(0, len(numbers), each):
        part = numbers[start : start + each]
        if min(part[size:]) < 0:
            part[-m - 1 :] = [math.inf if most == -1 else most for most in part[-m - 1 :]]
            if min(part[size:]) < 0:
                raise malformed()
        axes.append(new_axis(fields(part)))
    stamp, shift = stamp + offset, shift + offset
    return new_report((source, sequence, hops + 1, m, stamp, shift, spacing, stage, axes, numbers))


def mistimed(axis: Axis, seconds: float) -> Axis:
    """Return an axis whose σ allows for its stamp being wrong by up to this much."""
    pairs = zip(axis.sigma, axis.state[1:], strict=True)
    return axis._replace(sigma=[math.hypot(sigma, seconds / 2 * rate) for sigma, rate in pairs])


def extrapolate(
    axis: Axis, age: float, count: int, jerk_fade: float = TUNING.jerk_fade_per_s
) -> list[float]:
    """Return x_0 … x_{count−1}, `age` seconds after the stamp.

    It is Taylor's series, but that its last two terms, a and j, fade: a leader keeps up neither an
    acceleration nor a jerk for long. The k-th integral of exp(−λt) is about tᵏ/k! / (1 + λt/(k+1)).
    """
    x, fade = axis.state, axis.fade * age
    top = len(x) - 2
    a, j, result = x[top], x[-1] * age, []
    for mu in range(count):
        k = top - mu
        value = a / (1 + fade / (k + 1)) + j / (k + 1 + (k + 1) * jerk_fade * age / (k + 2))
        while k:
            value = x[mu + k - 1] + age / k * value
            k -= 1
        result.append(value)
    return result


def deviation(axis: Axis, age: float, count: int) -> list[float]:
    """Return the σ of what `extrapolate` gives: the old errors carried on, and new motion."""
    sigma, result = axis.sigma, []
    top, drive = len(sigma) - 1, axis.drive * age**0.5
    for mu in range(count):
        k, old = top - mu, sigma[top]
        new = drive * age**k * _GROWTH[k]
        while k:
            old = sigma[mu + k - 1] + age / k * old
            k -= 1
        result.append(math.hypot(old, new))
    return result
