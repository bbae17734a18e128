"""Trials in which noise, outliers or a twist change their ways, or come with a manoeuvre."""

from __future__ import annotations

import math
from random import Random

import numpy as np

from .leaders import SWING, Source, circle, during, steady, stepped, stop_and_go
from .robots import DRONE, PLAIN
from .scores import Case, trial
from .world import team

WHEELED = {'derivative_bound': 3.0, 'period': 0.02, 'rate': 30, 'noise': 0.01}


def _scatter(seed: int, size: float, share: float = 1.0) -> Source:
    """Return a source that throws x off by up to ± `size`, in this share of the samples."""
    rng = Random(f'scatter{seed}')
    return lambda t, y: (t, y + np.array([rng.uniform(-size, size) * (rng.random() < share), 0]))


@trial(1.0, 0.2, 1.0)
def noise_grows_fiftyfold(seed: int, at: float, k: float) -> Case:
    """From ±0.5 mm to ±25 mm, for good."""
    source = during(at, math.inf, _scatter(seed, 0.025 * k))
    return Case(team(circle(1), rate=50, source=source, seed=seed, **DRONE), at, at)


@trial(0.5, 0.1, 0.5)
def a_fifth_of_the_poses_are_wild(seed: int, at: float, k: float) -> Case:
    """By up to 2 m, for 2 s."""
    source = during(at, 2, _scatter(seed, 2 * k, 0.2))
    return Case(team(circle(1), rate=50, source=source, seed=seed, **DRONE), at, at + 2)


@trial(1.5, 0.1, 1.5)
def five_wild_poses_in_a_row(seed: int, at: float, k: float) -> Case:
    """By up to 2 m, at 10 Hz."""
    source = during(at, 0.5, _scatter(seed, 2 * k))
    return Case(team(circle(1), rate=10, source=source, seed=seed, **DRONE), at, at + 0.5)


@trial(1.0, 0.2, 1.0)
def jump_while_braking(seed: int, at: float, k: float) -> Case:
    """A jump of 40 cm, in a stop from 1.5 m/s at the bound."""
    truth = stepped(stop_and_go(1.5, 3.0, at - 0.1), at, 0.4 * k)
    options = PLAIN | {'rate': 50, 'period': 0.02, 'noise': 0.002}
    return Case(team(truth, seed=seed, **options), at, at + 0.4)


@trial(0.5, 0.1, 0.5)
def twist_spikes(seed: int, at: float, k: float) -> Case:
    """A twist that has been good is once 50 m/s off."""

    def twist(t: float) -> list[float]:
        return [SWING(t)[0][1] + 50 * k * (at <= t < at + 1 / WHEELED['rate'])]

    return Case(team(SWING, twist=twist, seed=seed, **WHEELED), at, at)


@trial(0.5, 0.1, 0.5)
def wheels_slip(seed: int, at: float, k: float) -> Case:
    """For 1.5 s the twist is up to 1 m/s too high."""

    def twist(t: float) -> list[float]:
        return [0.3 + k * min(2 * (t - at), 1) * (at <= t < at + 1.5)]

    return Case(team(steady(0.3), twist=twist, seed=seed, **WHEELED), at, at + 1.5)
