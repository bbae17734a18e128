"""A car, a ship and an aircraft, and the sensors that they carry."""

from __future__ import annotations

import math
from collections.abc import Callable
from random import Random
from typing import Any, NamedTuple

import numpy as np

from .leaders import Sample, Source, Truth, faithful
from .world import World, team


def _wave(size: float, omega: float, phase: float, t: float) -> list[float]:
    return [size * omega**k * math.sin(omega * t + phase + k * math.pi / 2) for k in range(4)]


def turning(radius: float, speed: float, centre: float = 0.0) -> Truth:
    """Return x and y, up to the jerk, on a circle about (`centre`, `centre`)."""

    def truth(t: float) -> list[list[float]]:
        axes = [_wave(radius, speed / radius, phase, t) for phase in (math.pi / 2, 0.0)]
        return [[centre + position, *rates] for position, *rates in axes]

    return truth


def on_a_road(t: float) -> list[list[float]]:
    """Return x and y of a car at 25 ± 4 m/s, through bends of 1.5 m/s²."""
    position, speed, *rest = _wave(12, 1 / 3, 1.0, t)
    return [[position + 25 * t, speed + 25, *rest], _wave(6, 0.5, 0.0, t)]


def wandering(seed: float, sigma: float, seconds: float) -> Source:
    """Return a GPS, whose error is a Gauss-Markov process with this σ and this memory."""
    rng, then, error = Random(f'wander{seed}'), -math.inf, 0.0

    def source(t: float, values: np.ndarray) -> Sample:
        nonlocal then, error
        keep, then = math.exp((then - t) / seconds), t
        fresh = np.array([rng.gauss(0, sigma) for _ in values])
        error = keep * error + math.sqrt(1 - keep * keep) * fresh
        return t, values + error

    return source


def swaying(seed: float, most: float) -> Source:
    """Return a GPS with an inertial filter, whose error is smooth and within ± `most`."""
    rng = Random(f'sway{seed}')
    waves = [(rng.uniform(0.3, 2), rng.uniform(0, math.tau)) for _ in range(3)]
    return lambda t, y: (t, y + most / 3 * sum(math.sin(w * t + phase) for w, phase in waves))


def resent(every: float, fix: Source = faithful, quiet: float = 0.0) -> Source:
    """Return a source that has a fix `every` so many seconds, and resends it after `quiet`."""
    number, last = -1.0, None

    def source(t: float, values: np.ndarray) -> Sample:
        nonlocal number, last
        count, since = divmod(t + 1e-6, every)
        if count == number:
            return (t, last[1]) if last and since > quiet else None
        number, last = count, fix(t, values)
        return last

    return source


def rounded(step: float) -> Source:
    """Return a source whose values lie on a grid."""
    return lambda t, y: (t, np.round(y / step) * step)


def doppler(seed: float, truth: Truth, factor: float = 1.0) -> Callable[[float], list[float]]:
    """Return a GPS's velocity, which is good to 3 cm/s unless it is off by a factor."""
    rng = Random(f'doppler{seed}')
    return lambda t: [factor * axis[1] + rng.gauss(0, 0.03) for axis in truth(t)]


class Vehicle(NamedTuple):
    """A leader outdoors, and the settings of a team behind it."""

    truth: Truth
    settings: dict[str, Any]

    def team(self, **options: Any) -> World:
        """Return a team behind it. The options are `world.team`'s."""
        return team(self.truth, **{'axes': 'x,y'} | self.settings | options)


CAR = Vehicle(on_a_road, {'rate': 10, 'period': 0.05, 'derivative_bound': 2.5})
SHIP = Vehicle(turning(300, 6, 5e6), {'rate': 1, 'period': 0.2, 'derivative_bound': 0.2})
AIRCRAFT = Vehicle(
    turning(500, 60), {'rate': 25, 'period': 0.04, 'order': 2, 'derivative_bound': 1.0}
)
RTK = {'noise': 0.03, 'noise_bound': 0.03}
