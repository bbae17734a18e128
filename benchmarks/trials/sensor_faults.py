"""Trials in which the leader's samples are spoilt. The team is a chain of three."""

from __future__ import annotations

import math
from random import Random

import numpy as np

from .leaders import Sample, circle, during, frozen, silent, steady, stepped, wrap
from .robots import DRONE, PLAIN, ROVER
from .scores import Case, trial
from .world import team


@trial(0.3, 0.1, 0.5)
def one_wild_pose_at_10_hz(seed: int, at: float, k: float) -> Case:
    """One pose is 1 m off."""
    source = during(at, 0.1, lambda t, y: (t, y + np.array([k, 0])))
    return Case(team(circle(1), rate=10, source=source, seed=seed, **DRONE), at, at + 0.1)


@trial(0.3, 0.15, 0.8)
def jump_of_30_cm(seed: int, at: float, k: float) -> Case:
    """A drone's localisation jumps."""
    return Case(team(stepped(circle(1), at, 0.3 * k), seed=seed, **DRONE), at, at)


@trial(0.6, 0.45, 1.2)
def jump_of_1_m_at_10_hz(seed: int, at: float, k: float) -> Case:
    """A slower localisation jumps further."""
    return Case(team(stepped(circle(1), at, k), rate=10, seed=seed, **DRONE), at, at)


@trial(0.15, 0.25, 0.8)
def rover_relocalises(seed: int, at: float, k: float) -> Case:
    """A jump of 15 cm, at 0.3 m/s."""
    return Case(team(stepped(circle(0.3), at, 0.15 * k), seed=seed, **ROVER), at, at)


@trial(1.0, 0.9, 2.0)
def gps_loses_its_fix(seed: int, at: float, k: float) -> Case:
    """A jump of 2 m, at 5 Hz."""
    options = ROVER | {'rate': 5, 'noise': 0.02, 'timeout': 0.6}
    return Case(team(stepped(circle(0.5), at, 2 * k), seed=seed, **options), at, at)


@trial(3.0, 0.2, 1.0)
def zeros_come_and_go(seed: int, at: float, k: float) -> Case:
    """For 2 s, the pose is all zeros for every other 0.12 s."""
    source = during(at, 2, lambda t, y: (t, y * ((t - at) // (0.12 * k) % 2)))
    return Case(team(circle(1), source=source, seed=seed, **DRONE), at, at + 2)


@trial(0.5, 0.2, 1.0)
def yaw_flips_to_and_fro(seed: int, at: float, k: float) -> Case:
    """For 3 s, the yaw is off by π for every other 0.1 s."""
    flip = np.array([0, math.pi])
    source = during(at, 3, lambda t, y: (t, y + flip * ((t - at) // (0.1 * k) % 2 == 0)))
    return Case(team(circle(1), source=source, seed=seed, **DRONE), at, at + 3)


@trial(0.3, 0.1, 0.6)
def pose_freezes_with_new_stamps(seed: int, at: float, k: float) -> Case:
    """The last pose is repeated for 0.25 s."""
    return Case(team(circle(k), source=frozen(at, 0.25), seed=seed, **DRONE), at - 0.5, at + 0.25)


@trial(1.0, 0.1, 1.0)
def wild_pose_on_return(seed: int, at: float, k: float) -> Case:
    """After 2 s of silence, one of the first three poses is 1 m off."""

    def source(t: float, y: np.ndarray) -> Sample:
        wild = 0 <= t - at - 2 - 0.01 * (seed % 3) < 0.01
        return None if at <= t < at + 2 else (t, y + k * wild)

    return Case(team(steady(0.5), source=source, seed=seed, **PLAIN), at, at + 2)


@trial(0.5, 0.3, 1.0)
def stamps_step_back(seed: int, at: float, k: float) -> Case:
    """The leader's clock is set back by 60 ms."""
    source = during(at, math.inf, lambda t, y: (t - 0.06 * k, y))
    return Case(team(circle(1), rate=50, source=source, seed=seed, **DRONE), at, at)


@trial(0.6, 0.3, 1.2)
def boot_clock_is_synchronised(seed: int, at: float, k: float) -> Case:
    """The leader's clock leaps 54 years to the true date."""
    source = during(0, at, lambda t, y: (t - 1.7e9, y))
    return Case(team(circle(1), rate=50, source=source, seed=seed, **DRONE), at, at)


@trial(0.3, 0.1, 0.5)
def stamps_drift(seed: int, at: float, k: float) -> Case:
    """The leader's clock runs 1% slow."""
    source = during(0, math.inf, lambda t, y: (t * (1 - 0.01 * k), y))
    return Case(team(circle(0.3), source=source, seed=seed, **DRONE), at, at + 8)


@trial(0.15, 0.1, 0.5)
def leader_at_1_hz(seed: int, at: float, k: float) -> Case:
    """Poses come further apart than the timeout."""
    return Case(team(circle(0.2 * k), seed=seed, **ROVER | {'rate': 1}), at + 2, at + 6)


@trial(0.3, 0.1, 0.5)
def noise_that_nobody_declared(seed: int, at: float, k: float) -> Case:
    """Noise of ±20 cm, with `noise_bound` at 0."""
    return Case(team(steady(0.1), derivative_bound=0.01, noise=0.2 * k, seed=seed), at, at + 4)


@trial(0.5, 0.15, 0.5)
def rover_stops_dead(seed: int, at: float, k: float) -> Case:
    """From 0.5 m/s in 0.1 s, at five times the bound, and then the same pose exactly."""

    def truth(t: float) -> list[list[float]]:
        braked = min(max(t - at, 0), 0.1)
        return [[0.5 * min(t, at) + 0.5 * braked - 2.5 * braked**2, 0.5 - 5 * braked], [0, 0]]

    return Case(team(truth, seed=seed, **ROVER | {'rate': 50, 'noise': 0.0}), at, at + 0.1)


@trial(0.6, 0.3, 0.5)
def coarse_positions(seed: int, at: float, k: float) -> Case:
    """Positions are rounded to 10 cm."""
    source = during(0, math.inf, lambda t, y: (t, np.round(y / (0.1 * k)) * 0.1 * k))
    world = team(steady(0.4), rate=10, source=source, derivative_bound=1.0, seed=seed)
    return Case(world, at, at + 4)


@trial(1.0, 0.2, 1.0)
def fast_spin_with_loss(seed: int, at: float, k: float) -> Case:
    """The yaw turns 2 rad between samples, and one in five is lost."""

    def source(t: float, y: np.ndarray) -> Sample:
        return None if t > 1 and Random(f'{seed}{t}').random() < 0.2 else (t, wrap(y))

    world = team(steady(20 * k), axes='yaw', rate=10, source=source, seed=seed, **PLAIN)
    return Case(world, at, at + 6)


@trial(0.6, 0.85, 1.5)
def parked_leader_sends_nothing(seed: int, at: float, k: float) -> Case:
    """A 2 Hz localiser is silent while its robot rests for 5 s."""
    at, speed = round(at) + 0.01, 0.4 * k

    def truth(t: float) -> list[list[float]]:
        return [[speed * (t - min(max(t - at, 0), 5)), 0 if at <= t < at + 5 else speed], [0, 0]]

    world = team(truth, source=during(at, 5, silent), seed=seed, **ROVER | {'rate': 2})
    return Case(world, at, at + 6.5)
