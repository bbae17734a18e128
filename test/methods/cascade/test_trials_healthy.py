"""What a healthy team gains from a twist, and what it puts on its links."""

import math

import numpy as np
import pytest

from trials.leaders import sine, steady, stop_and_go
from trials.networks import WIFI, WIRE, chain, mesh
from trials.precision import NOISE, TWISTS, Motion, precision, rival, twist_ratios
from trials.world import team


def weaving(t):
    waves = (1.0, 0.7), (0.3, 1.9), (0.04, 4.3)
    return np.sum([sine(*wave)(t) for wave in waves], 0).tolist()


DRONE = Motion('drone', weaving, bound=2.5, rate=20, seconds=12)
ROVER = Motion('rover', stop_and_go(0.5, 2.0, 1.7), bound=2.2, rate=50, seconds=12)
MOTIONS = pytest.mark.parametrize('motion', [DRONE, ROVER], ids=lambda motion: motion.name)


@MOTIONS
def test_a_good_twist_halves_the_error_and_a_bad_one_costs_little(motion):
    ratios = twist_ratios(motion)
    assert all(ratios[kind] <= limit for kind, (*_, limit) in TWISTS.items()), ratios


@MOTIONS
def test_the_error_is_near_the_best_kalman_filters_and_sigma_covers_it(motion):
    options = {'robots': 3, 'noise': NOISE, 'net': WIFI}
    ours = precision(motion, **options)
    assert ours.rms[1] <= 1.5 * rival(motion, **options)
    assert ours.covered.min() >= 0.88


# The format's 20 numbers, and for each axis 12 at order 1 or 13 at order 2.
@pytest.mark.parametrize(('axes', 'order', 'most'), [('x', 1, 32), ('x,y,z,yaw', 2, 72)])
@pytest.mark.parametrize(
    ('edges', 'listeners', 'net'),
    [(chain(3), [0], WIRE), (mesh(6), [0, 2, 4], WIFI)],
    ids=['chain', 'mesh'],
)
def test_a_link_carries_few_and_short_routes_behind_10_hz(axes, order, most, edges, listeners, net):
    truth = lambda t: [[math.sin(t), math.cos(t)]] * len(axes.split(','))  # noqa: E731
    options = {'axes': axes, 'order': order, 'derivative_bound': 1.0, 'rate': 10, 'net': net}
    world = team(truth, edges, listeners, watch=['route', 'status'], **options).run(3)
    for robot in world.team:
        ticks = zip(world.log(robot, 'time'), world.log(robot, 'route'), strict=True)
        sent = [(time, len(route)) for time, route in ticks if route]
        assert world.log(robot, 'status')[-1] == 'tracking'
        assert sum(time > 1 for time, _ in sent) <= 2 * 40
        assert max(length for _, length in sent) <= most


def test_a_leader_that_is_too_slow_for_the_timeout_is_reported():
    world = team(steady(1), chain(1), rate=0.25, period=0.05, derivative_bound=1.0)
    assert ('leader', 'late') not in world.run(5).robots[0].diagnose().problems  # one outage
    assert '4 s apart' in world.run(9).robots[0].diagnose().problems['leader', 'late']


def test_stamps_that_jitter_by_a_millisecond_are_no_jump():
    source = lambda t, y: (t + 0.001 * (t // 0.5 % 2), y)  # noqa: E731
    world = team(steady(1), chain(1), rate=50, source=source, derivative_bound=0.25).run(3)
    assert world.robots[0].diagnose().values['jumps'] == '0'
