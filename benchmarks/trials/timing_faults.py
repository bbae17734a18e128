"""Trials in which samples and reports come at the wrong pace, order or time."""

from __future__ import annotations

import math

from .leaders import SWING, circle, during, silent, steady
from .networks import WIFI, chain, cut, delayed, one_way_ring, ring, shuffling
from .robots import DRONE, PLAIN, ROVER
from .scores import Case, trial
from .world import team

EASY = PLAIN | {'rate': 50, 'period': 0.02}


@trial(0.3, 0.1, 2.0)
def rate_drops_to_2_hz(seed: int, at: float, k: float) -> Case:
    """From 30 Hz, for good."""
    source = during(at, math.inf, lambda t, y: None if round(t * ROVER['rate']) % 15 else (t, y))
    return Case(team(circle(0.3 * k), source=source, seed=seed, **ROVER), at, at)


@trial(0.3, 0.1, 0.5)
def leader_at_2_hz_on_wifi(seed: int, at: float, k: float) -> Case:
    """Each of five links loses one message in ten."""
    world = team(circle(0.3 * k), chain(5), net=WIFI, seed=seed, **ROVER | {'rate': 2})
    return Case(world, at, at + 4)


@trial(0.5, 0.1, 0.5)
def messages_are_shuffled_and_repeated(seed: int, at: float, k: float) -> Case:
    """For 2 s, each comes up to three times and up to 0.1 s late."""
    net = shuffling(at, at + 2, 0.1 * k)
    return Case(team(SWING, chain(4), net=net, seed=seed, **EASY), at, at + 2)


@trial(2.5, 0.1, 1.0)
def the_leader_s_samples_queue_up(seed: int, at: float, k: float) -> Case:
    """They stop for a second, and then all arrive at once."""
    net = delayed(lambda m: (at + k - m.time) * (m.sender == 'leader' and at < m.time < at + k))
    return Case(team(SWING, net=net, seed=seed, **EASY), at, at + k)


@trial(0.3, 0.1, 0.5)
def one_stamp_is_early(seed: int, at: float, k: float) -> Case:
    """By 0.1 s."""
    source = during(at, 0.02, lambda t, y: (t + 0.1 * k, y))
    return Case(team(circle(1), rate=50, source=source, seed=seed, **DRONE), at, at + 0.02)


@trial(0.5, 0.3, 1.2)
def a_robot_s_clock_is_set_forward(seed: int, at: float, k: float) -> Case:
    """By 0.25 s, which could pass for a delay, on the listener or on a follower."""
    clocks = {seed % 3: lambda t: 0.25 * k * (t >= at)}
    return Case(team(circle(1), rate=50, clocks=clocks, seed=seed, **DRONE), at, at)


@trial(0.5, 0.1, 0.5)
def one_of_two_listeners_is_always_late(seed: int, at: float, k: float) -> Case:
    """By 0.5 s, which could pass for a clock's offset."""
    net = delayed(lambda m: 0.5 * k * ((m.sender, m.receiver) == ('leader', 0)))
    return Case(team(SWING, chain(4), [0, 3], net=net, seed=seed, **EASY), at, at)


@trial(0.5, 0.1, 0.5)
def one_of_two_listeners_goes_deaf(seed: int, at: float, k: float) -> Case:
    """Half of a chain must turn to the other."""
    net = cut(lambda m: (m.sender, m.receiver) == ('leader', 0) and m.time > at)
    return Case(team(SWING, chain(5), [0, 4], net=net, seed=seed, **EASY), at, at)


@trial(1.0, 0.1, 1.5)
def leader_dies_behind_a_long_one_way_ring(seed: int, at: float, k: float) -> Case:
    """For 2 s, while its last reports circle among twelve robots."""
    options = {'net': one_way_ring(12), 'source': during(at, 2, silent)}
    return Case(team(steady(0.5 * k), ring(12), seed=seed, **EASY | options), at, at + 2)
