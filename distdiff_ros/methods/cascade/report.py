"""What a report of the leader says of later times."""

import math

from distdiff_ros.settings import MAX_ORDER
from distdiff_ros.wire import Axis

from .tuning import TUNING

WIDE = 1e3  # the σ of what is not known
MANY_TURNS = 1e7  # radians: a yaw beyond this is nonsense, and is not carried on from
_GROWTH = [1 / (math.factorial(k) * (2 * k + 1) ** 0.5) for k in range(MAX_ORDER + 3)]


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
    if top == 2:  # the loop below, written out for orders 1 and 2: it runs in every tick
        twice = a / (1 + fade / 3) + j / (3 + 3 * jerk_fade * age / 4)
        if count == 1:
            return [x[0] + age * (x[1] + age / 2 * twice)]
        once = a / (1 + fade / 2) + j / (2 + 2 * jerk_fade * age / 3)
        rate, acceleration = x[1] + age * once, a / (1 + fade) + j / (1 + jerk_fade * age / 2)
        return [x[0] + age * (x[1] + age / 2 * twice), rate, acceleration][:count]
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
