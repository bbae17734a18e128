"""Nothing that arrives makes an observer raise, publish NaN, or stay wrong once it is over."""

import math
from random import Random

import numpy as np
import pytest

from teams import METHODS, Loop, path, ring

PERIOD, EPOCH = 0.02, 1.8e9
VERSION = 6  # its place in a route
ODD = [math.nan, math.inf, 1e308, 1e15, 9e14, 2.0**53, 1e9, 1e6, 3.0, 1.0, 0.5, 1e-9, 5e-324, 0.0]


def truth(t):
    """Return [x and yaw][position, velocity]."""
    return np.array([[math.sin(t / 2), math.cos(t / 2) / 2], [0.3 * t, 0.3]])


def odd(rng, genuine):
    """Return an awkward number: an extreme, or the genuine one moved or scaled by one."""
    extreme = rng.choice([-1, 1]) * rng.choice(ODD)
    return rng.choice([extreme, genuine + extreme, genuine * extreme])


def garbled(rng, numbers):
    numbers = list(numbers)
    for _ in range(rng.choice([0, 1, 1, 1, 2, 8])):
        place = rng.randrange(len(numbers))
        numbers[place] = odd(rng, numbers[place])
    return numbers


class Pair(Loop):
    """A listener and its follower. What is passed to them goes through `sample` and `route`."""

    def __init__(self, order=1):
        super().__init__(path(2), axes='x,yaw', order=order, period=PERIOD, derivative_bound=1.0)
        self.clock, self.follower = [EPOCH] * 2, self.robots[1]

    def run(self, seconds, sample=lambda *sample: [sample], route=lambda route: [route]):
        def leader(t):
            position, velocity = truth(t).T.tolist()
            return sample(position, EPOCH + t, velocity)

        self.carry = lambda _, numbers: route(numbers)
        for _ in self.ticks(seconds, leader):
            for robot in self.robots:
                assert_finite(robot)
        return self

    def assert_recovers(self):
        for robot in self.robots:
            robot.diagnose()
        self.run(3)
        for _ in range(10):
            self.run(0.05)
            for name, robot in enumerate(self.robots):
                assert robot.status == 'tracking', name
                error = robot.estimate[:, :2] - truth(self.now)
                error[1, 0] = math.remainder(error[1, 0], math.tau)
                assert (abs(error) < [0.02, 0.05]).all(), name
                assert (robot.sigma[:, :2] < 0.5).all(), name


def assert_finite(robot):
    if robot.status in ('converging', 'tracking'):
        assert np.isfinite([robot.estimate, robot.sigma]).all()
        assert np.isfinite([*(robot.output or []), robot.age]).all()
        assert (robot.limit >= 0).all() and (robot.sigma >= 0).all() and robot.age >= 0


def nonsense_samples(rng):
    """Return a `sample` that spoils values, stamps and twists, in spells of one kind."""
    spell = {}

    def sample(position, stamp, velocity):
        if rng.random() < 0.1 or not spell:
            spell.update(seed=rng.random(), steady=rng.random() < 0.5, copies=rng.randrange(4))
        own = Random(spell['seed']) if spell['steady'] else rng
        return [
            (
                garbled(own, position) if own.random() < 0.5 else position,
                own.choice([stamp, stamp, None, odd(own, stamp), stamp + own.uniform(-0.1, 0.1)]),
                own.choice([None, velocity, garbled(own, velocity)]),
            )
            for _ in range(spell['copies'])
        ]

    return sample


def nonsense_routes(rng):
    """Return a `route` that garbles, cuts, pads and replays, in spells of one kind."""
    seen, spell = [], {}

    def route(numbers):
        seen.append(numbers)
        if rng.random() < 0.1 or not spell:
            spell.update(seed=rng.random(), steady=rng.random() < 0.5)
        own = Random(spell['seed']) if spell['steady'] else rng
        resized = (numbers * 2)[: own.randrange(2 * len(numbers))]
        choices = [garbled(own, numbers)] * 4 + [resized, rng.choice(seen)]
        return own.choices(choices, k=own.randrange(3))

    return route


@pytest.mark.parametrize('seed', range(10))
@pytest.mark.parametrize('kinds', ['sample', 'route', 'sample route'])
def test_a_pair_survives_nonsense(kinds, seed):
    rng = Random(f'{kinds}{seed}')
    nonsense = {'sample': nonsense_samples(rng), 'route': nonsense_routes(rng)}
    pair = Pair(order=1 + seed % 5).run(rng.choice([0, 0.04, 1]))
    pair.run(rng.uniform(0.1, 2), **{kind: nonsense[kind] for kind in kinds.split()})
    pair.assert_recovers()


@pytest.mark.parametrize('seed', range(3))
@pytest.mark.parametrize('method', METHODS.values(), ids=METHODS)
def test_a_moving_team_survives_nonsense_and_links_that_change(method, seed):
    rng, loop = Random(seed), Loop(ring(3), period=PERIOD, **method)
    for _ in range(12):
        loop.cut = {pair for pair in ring(3) if rng.random() < 0.4}
        loop.access = {i for i in range(3) if rng.random() < 0.3}
        for robot, near in zip(loop.robots, loop.near, strict=True):
            robot.set_links(rng.choice([['*'], list(map(str, near))]), 'leader')
        spoil = nonsense_routes(rng) if rng.random() < 0.3 else lambda route: [route]
        loop.carry = lambda _, route, spoil=spoil: spoil(route)
        loop.run(rng.choice([0.1, 0.5, 2.5]))
        for robot in loop.robots:
            robot.diagnose()
            assert robot.estimate is None or np.isfinite(robot.estimate).all()
    loop.cut, loop.access, loop.carry = set(), {0}, lambda _, route: [route]
    assert set(loop.run(12)[0][-1]) == {'tracking'}


def replaced(place, number):
    return lambda route: [*route[:place], number, *route[place + 1 :]]


BAD_ROUTES = {
    'empty': (lambda route: [], 'malformed'),
    'cut to its first six': (lambda route: route[:6], 'malformed'),
    'one short': (lambda route: route[:-1], 'malformed'),
    'one over': (lambda route: [*route, 0.0], 'malformed'),
    'ending in NaN': (lambda route: [*route[:-1], math.nan], 'malformed'),
    'from a sender that is NaN': (replaced(0, math.nan), 'malformed'),
    'of a later version': (replaced(VERSION, 99.0), 'mismatch'),
}


@pytest.mark.parametrize(('spoil', 'kind'), BAD_ROUTES.values(), ids=BAD_ROUTES)
def test_a_bad_route_is_dropped_and_reported_and_crowns_nobody(spoil, kind):
    pair = Pair()
    for _ in range(20):  # for longer than a link takes to be counted as the leader
        pair.run(0.1, route=lambda route: [spoil(route)])
        assert (pair.follower.status, pair.follower.estimate) == ('waiting', None)
    assert ('0', kind) in pair.follower.diagnose().problems
    pair.assert_recovers()
