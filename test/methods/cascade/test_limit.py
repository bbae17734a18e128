"""`limit` behind the worst leader that its assumptions allow, and behind one that they do not."""

import bisect
import math
from random import Random

import numpy as np
import pytest

from trials.leaders import wrap
from trials.networks import WIFI, WIRE, chain, radio
from trials.scores import errors
from trials.world import team

SECONDS, START_UP = 6.0, 2.0
WATCH = 'estimate', 'limit'


def advance(state, seconds):
    return [
        sum(x * seconds**k / math.factorial(k) for k, x in enumerate(state[mu:]))
        for mu in range(len(state))
    ]


def flips(rng, typical):
    """Return moments from 0 on that are between a fifth and three times `typical` apart."""
    moments = [0.0]
    while moments[-1] < SECONDS:
        moments.append(moments[-1] + typical * rng.uniform(0.2, 3))
    return moments


def bang_bang(order, bound, moments, start=0.0):
    """Return the motion whose derivative order + 1 flips between ±bound at these moments."""
    states = [[start, 1.0, *[0.0] * (order - 1), bound]]
    for seconds in np.diff(moments).tolist():
        *state, top = advance(states[-1], seconds)
        states.append([*state, -top])

    def truth(t):
        piece = bisect.bisect(moments, t) - 1
        return [advance(states[piece], t - moments[piece])]

    return truth


def worst_case(seed, order, bound=2.0, noise=0.005, start=0.0, axes='x', **options):
    """Return a chain of three that has followed such a leader, with noise always at ±noise.

    Both flip at about the pace at which they are hardest to tell apart.
    """
    rng = Random(seed)
    pace = (2 * (order + 1) * noise / bound) ** (1 / (order + 1)) or 0.3
    truth, moments = bang_bang(order, bound, flips(rng, 2 * pace), start), flips(rng, pace / 2)

    def source(t, values):
        values = values + noise * (-1) ** bisect.bisect(moments, t)
        return t, wrap(values) if axes == 'yaw' else values

    settings = {'order': order, 'derivative_bound': bound, 'noise_bound': noise, 'axes': axes}
    options = {'period': 0.02, 'rate': 50, 'net': WIFI, 'watch': WATCH} | settings | options
    return team(truth, chain(3), source=source, seed=seed, **options).run(SECONDS)


def held(world, robot):
    """Assert that no error passed its limit. Return both [tick, derivative], after start-up."""
    time, limit = world.trace(robot, 'time', 'limit')
    error, limit = errors(world, robot)[:, 0], limit[:, 0]
    beyond = (error > limit[:, : error.shape[1]]).any(1)
    assert not beyond.any(), f'robot {robot} at {time[beyond]}'
    return error[time > START_UP], limit[time > START_UP]


CASES = {
    **{f'order {order}': {'order': order} for order in range(1, 6)},
    'wire': {'order': 1, 'net': WIRE, 'rate': 100, 'period': 0.01},
    'poor radio': {'order': 1, 'net': radio(0.02, 0.08, 0.3)},
    '10 Hz': {'order': 2, 'rate': 10},
    'no noise': {'order': 1, 'noise': 0.0},
    'much noise': {'order': 1, 'noise': 0.1, 'bound': 0.5},
    'yaw': {'order': 1, 'axes': 'yaw', 'start': 3.0},
    'yaw at order 2': {'order': 2, 'axes': 'yaw', 'start': -3.0},
    '5,000 km out': {'order': 2, 'start': 5e6},
    '5,000 km out with no noise': {'order': 1, 'start': 5e6, 'noise': 0.0},
}


@pytest.mark.parametrize('case', CASES.values(), ids=CASES)
def test_it_holds_and_is_finite_and_tight(case):
    worlds = [worst_case(seed, **case) for seed in range(2)]
    for robot in range(3):
        error, limit = map(np.concatenate, zip(*(held(w, robot) for w in worlds), strict=True))
        assert np.isfinite(limit).all()
        assert np.median(limit[:, 1]) <= 3 * error[:, 1].max()


def test_it_holds_for_robots_of_other_orders_than_their_source():
    overrides = {1: {'order': 1, 'derivative_bound': 20.0}, 2: {'order': 4}}
    world = worst_case(0, order=2, overrides=overrides)
    assert np.isfinite(held(world, 1)[1]).all()
    _, limit = held(world, 2)
    assert np.isfinite(limit[:, :3]).all() and np.isinf(limit[:, 3:]).all()


@pytest.mark.parametrize('order', range(1, 6))
def test_it_is_infinite_behind_a_leader_at_ten_times_its_bound(order):
    options = {'order': order, 'derivative_bound': 0.2, 'noise': 1e-4, 'noise_bound': 1e-4}
    truth = bang_bang(order, 2.0, [0.0])
    world = team(truth, period=0.02, rate=50, net=WIFI, watch=WATCH, **options).run(4)
    spanned = (order + 1) * (2 * (order + 1) * 1e-4 / 0.2) ** (1 / (order + 1))
    for robot in world.team:  # over a shorter span, the noise could explain the samples
        time, limit = world.trace(robot, 'time', 'limit')
        assert np.isinf(limit[time > spanned + 0.1]).all()


def test_it_is_finite_as_soon_as_the_bound_is_raised_enough():
    world = team(bang_bang(1, 2.0, [0.0]), chain(1), derivative_bound=0.2).run(1)
    robot = world.robots[0]
    assert np.isinf(robot.limit).all()
    robot.set_bounds(derivative_bound=2.5)
    world.run(1.1)
    assert np.isfinite(robot.limit).all()
