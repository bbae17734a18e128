"""Trials behind a car, a ship and an aircraft. `back` has a tolerance that suits each sensor."""

from __future__ import annotations

import math

from .leaders import during, silent, stepped
from .networks import delayed
from .scores import Case, trial
from .vehicles import AIRCRAFT, CAR, RTK, SHIP, doppler, resent, wandering


@trial(0.3, 0.1, 0.5)
def car_with_a_doppler_velocity(seed: int, at: float, k: float) -> Case:
    """Its GPS wanders by 1.5 m, and its velocity is good to 3 cm/s."""
    gps = {'source': wandering(seed, 1.5 * k, 10), 'noise_bound': 6.0}
    world = CAR.team(twist=doppler(seed, CAR.truth), seed=seed, **gps)
    return Case(world, at, at + 5, tolerance=(6, 0.3))


@trial(4.0, 0.1, 0.5)
def car_whose_gps_states_its_wander(seed: int, at: float, k: float) -> Case:
    """By 1 m, with no twist and no `noise_bound`."""
    world = CAR.team(source=wandering(seed, k, 10), stated=k, seed=seed)
    return Case(world, at, at + 5, tolerance=(5, 2))


@trial(1.5, 0.1, 0.5)
def car_s_poses_are_late(seed: int, at: float, k: float) -> Case:
    """By 0.25 s, with `synchronised_clocks`."""
    net = delayed(lambda message: 0.25 * (message.sender == 'leader'))
    world = CAR.team(net=net, synchronised_clocks=True, seed=seed, **RTK)
    return Case(world, at, at + 3, tolerance=(0.3, 0.6))


@trial(0.3, 0.1, 0.5)
def ship_s_fix_is_resent(seed: int, at: float, k: float) -> Case:
    """Ten times, with new stamps, in UTM's coordinates."""
    world = SHIP.team(rate=10, source=resent(1), seed=seed, **RTK)
    return Case(world, at + 2, at + 8, tolerance=(0.3, 0.3))


@trial(1.0, 0.1, 0.5)
def ship_s_gps_wanders(seed: int, at: float, k: float) -> Case:
    """By 1 m, at 1 Hz."""
    world = SHIP.team(source=wandering(seed, k, 30), noise_bound=4.0, seed=seed)
    return Case(world, at + 5, at + 30, tolerance=(4, 0.6))


@trial(61.0, 0.1, 1.5)
def aircraft_is_found_again_in_a_turn(seed: int, at: float, k: float) -> Case:
    """At 60 m/s and 7 m/s², after 2 s of silence. The first sample has no velocity."""
    world = AIRCRAFT.team(source=during(at, 2 * k, silent), seed=seed, **RTK)
    return Case(world, at, at + 2 * k)


@trial(0.6, 0.3, 1.0)
def aircraft_s_position_jumps(seed: int, at: float, k: float) -> Case:
    """By 10 m, in that turn."""
    jumped = AIRCRAFT._replace(truth=stepped(AIRCRAFT.truth, at, math.copysign(10 * k, k - 1)))
    return Case(jumped.team(seed=seed, **RTK), at, at)
