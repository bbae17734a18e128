"""How small a healthy team's error is, and how well σ describes it, behind a motion on one axis."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import Any, NamedTuple

import numpy as np
from baselines import hindsight_kalman

from .leaders import Truth
from .networks import chain
from .scores import errors
from .world import EPOCH, World, team

SETTLE = 5.0  # seconds before errors count
NOISE = 0.01  # on a noisy pose, which no robot is told of

# For each kind of twist: the poses' noise, the twist's factor on the true velocity and its noise,
# and the most velocity error that it may leave, over that with no twist.
TWISTS = {
    'good': (NOISE, 1.0, 0.02, 0.5),
    'zero': (0.0, 0.0, 0.0, 1.25),
    'reversed': (0.0, -1.0, 0.0, 1.25),
    '10% high': (0.0, 1.1, 0.0, 1.25),
}


class Motion(NamedTuple):
    """A leader with the largest acceleration `bound`, sampled at `rate` for `seconds`."""

    name: str
    truth: Truth
    bound: float
    rate: float
    seconds: float

    def run(self, robots: int, **options: Any) -> World:
        """Return a chain that has followed it to the end."""
        options |= {'rate': self.rate, 'derivative_bound': self.bound}
        return team(self.truth, chain(robots), **options).run(self.seconds)


class Precision(NamedTuple):
    """Each is for position and for velocity, on the chain's last robot."""

    rms: np.ndarray
    covered: np.ndarray  # the share of errors within 1.96σ
    width: np.ndarray  # the mean of 1.96σ, over the RMS error


def precision(motion: Motion, robots: int, **options: Any) -> Precision:
    """Measure `cascade` on a chain. The options are `World`'s."""
    world, last = motion.run(robots, **options), robots - 1
    time, sigma = world.trace(last, 'time', 'sigma')
    error, bar = errors(world, last)[time > SETTLE, 0], 1.96 * sigma[time > SETTLE, 0]
    rms = np.sqrt(np.mean(error**2, 0))
    return Precision(rms, np.mean(error <= bar, 0), bar.mean(0) / rms)


def rival(motion: Motion, robots: int, **options: Any) -> float:
    """Return the velocity RMS of the best Kalman filter, on the same samples and links."""
    world = motion.run(robots, observer=hindsight_kalman.Relay, watch=['route'], **options)
    stamps, positions = np.array(world.robots[0].samples).T
    ticks = zip(world.log(robots - 1, 'time'), world.log(robots - 1, 'route'), strict=True)
    time, held = map(np.array, zip(*(tick for tick in ticks if tick[0] > SETTLE), strict=True))
    estimates = hindsight_kalman.velocities(stamps - EPOCH, positions, time, held)
    error = estimates - [motion.truth(t)[0][1] for t in time]
    return float(np.sqrt(np.mean(error**2, 1)).min())


def twist_ratios(motion: Motion, seed: int = 0) -> dict[str, float]:
    """Return a follower's velocity RMS with each kind of twist, over that with none."""

    def twist(factor: float, noise: float) -> Callable[[float], list[float]]:
        rng = Random(f'twist{seed}')
        return lambda t: [factor * motion.truth(t)[0][1] + rng.uniform(-noise, noise)]

    def error(**options: Any) -> float:
        return float(precision(motion, 2, seed=seed, **options).rms[1])

    without = {noise: error(noise=noise) for noise in (0.0, NOISE)}
    return {
        kind: error(noise=noise, twist=twist(factor, twist_noise)) / without[noise]
        for kind, (noise, factor, twist_noise, _) in TWISTS.items()
    }
