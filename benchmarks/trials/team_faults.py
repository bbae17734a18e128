"""Trials in which the network, a clock or a robot fails."""

from __future__ import annotations

from random import Random

from .leaders import SWING, circle, sine, steady, stepped, wrap
from .networks import (
    WIFI,
    WIRE,
    Message,
    chain,
    cut,
    delayed,
    one_way_ring,
    radio,
    ring,
    stalling,
)
from .robots import DRONE, FINE, PLAIN
from .scores import Case, trial
from .world import World, team


@trial(2.0, 0.1, 2.0)
def chain_of_20_starts(seed: int, at: float, k: float) -> Case:
    """A long chain on Wi-Fi meets a leader that is already moving."""
    return Case(team(steady(k), chain(20), net=WIFI, seed=seed, **FINE), 0, 1)


@trial(3.0, 0.3, 1.5)
def chain_of_10_after_an_outage(seed: int, at: float, k: float) -> Case:
    """The leader's link is down for 2 s."""
    net = cut(lambda m: m.sender == 'leader' and at < m.time < at + 2, WIFI)
    return Case(team(SWING, chain(10), net=net, seed=seed, **FINE), at, at + 2)


@trial(0.5, 0.1, 0.5)
def a_follower_s_routes_are_lost(seed: int, at: float, k: float) -> Case:
    """For 8 s a robot hears only the `output` of the one behind it."""
    net = cut(lambda m: (m.sender, m.receiver, m.kind) == (2, 1, 'route') and at < m.time < at + 8)
    return Case(team(SWING, chain(4), net=net, seed=seed, **PLAIN), at, at + 8)


@trial(0.5, 0.1, 0.5)
def a_spare_link_loses_9_in_10(seed: int, at: float, k: float) -> Case:
    """The shortest path is the worst."""
    lossy = radio(loss=0.9)

    def net(message: Message, rng: Random) -> list[float]:
        return (lossy if message.between(1, 3) else WIRE)(message, rng)

    return Case(team(SWING, [*chain(4), (1, 3)], net=net, seed=seed, **PLAIN), at, at + 15)


@trial(2.5, 0.3, 1.0)
def a_link_is_a_second_late(seed: int, at: float, k: float) -> Case:
    """A queue builds up in one direction, for 6 s."""
    net = delayed(lambda m: k * ((m.sender, m.receiver) == (0, 1) and at < m.time < at + 6))
    return Case(team(SWING, net=net, seed=seed, **PLAIN), at, at + 6 + k)


@trial(1.8, 0.2, 1.0)
def wifi_stalls_and_a_loose_bound(seed: int, at: float, k: float) -> Case:
    """Each link stalls for 0.1 to 0.4 s in every 2, and the bound is 200 times too large."""
    options = PLAIN | {'derivative_bound': 100.0, 'net': stalling(seed, at, at + 8)}
    return Case(team(sine(2, 0.5), chain(6), seed=seed, **options), at, at + 8.5)


@trial(0.5, 0.1, 0.5)
def two_leaders_at_once(seed: int, at: float, k: float) -> Case:
    """The ends of a chain hear leaders that are 2 m apart."""
    leaders = {'leader': (SWING, [0]), 'other': (stepped(SWING, 0, 2 * k), [4])}
    world = World(chain(5), leaders, net=radio(0.005, 0.02, 0.1), seed=seed, **PLAIN)
    return Case(world, at, at + 5)


@trial(2.5, 0.3, 1.0)
def leader_dies_and_returns(seed: int, at: float, k: float) -> Case:
    """A ring with two listeners has no leader for 4 s."""
    net = cut(lambda m: m.sender == 'leader' and at < m.time < at + 4)
    return Case(team(SWING, ring(6), [0, 3], net=net, seed=seed, **FINE), at, at + 4)


@trial(2.0, 0.3, 1.5)
def a_clock_steps_by_an_hour(seed: int, at: float, k: float) -> Case:
    """A relay's clock leaps ahead, and the next one's is 2 s behind."""
    clocks = {1: lambda t: 3600.0 * (t >= at), 2: lambda t: -2.0 * k}
    return Case(team(SWING, chain(4), clocks=clocks, seed=seed, **FINE), at, at)


@trial(1.0, 0.1, 1.0)
def one_way_links_and_a_restart(seed: int, at: float, k: float) -> Case:
    """A relay restarts in a ring that carries messages one way."""
    world = team(SWING, ring(5), net=one_way_ring(5), seed=seed, **PLAIN)
    return Case(world.at(at, world.start, 2), at, at)


@trial(0.5, 0.1, 0.5)
def a_slow_link_with_true_clocks(seed: int, at: float, k: float) -> Case:
    """A delay of 0.22 s must not be taken for a clock's offset."""
    net = delayed(lambda m: 0.22 * k * m.between(0, 1))
    return Case(team(circle(1), net=net, seed=seed, **DRONE), at, at + 3)


@trial(0.3, 0.02, 0.5)
def yaw_stays_continuous_as_a_listener_restarts(seed: int, at: float, k: float) -> Case:
    """Two listeners come to count the leader's turns differently."""
    options = PLAIN | {'axes': 'yaw', 'noise': 0.001, 'source': lambda t, y: (t, wrap(y))}
    world = team(steady(3 * k), chain(3), [0, 2], net=WIFI, seed=seed, **options)
    return Case(world.at(at, world.start, 2), at + 1, at + 3, continuous_yaw=True)
