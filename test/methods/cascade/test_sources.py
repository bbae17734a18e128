"""What every robot learns of the source: which it follows, a jump, and a broken bound."""

import math

import numpy as np
import pytest

from distdiff_ros.methods.cascade.report import extrapolate
from distdiff_ros.wire import Axis

from teams import Loop, path, ring, silence, sine
from trials.leaders import circle, stepped
from trials.networks import chain, cut, radio
from trials.world import World

RADIO = radio(0.005, 0.04, 0.1)


def two_sources(apart, **options):
    leaders = {'leader': (circle(1), [0]), 'other': (stepped(circle(1), 0, apart), [2])}
    settings = {'axes': 'x,yaw', 'rate': 20, 'period': 0.02, 'derivative_bound': 1, 'noise': 0.01}
    return World(chain(3), leaders, watch=['status', 'following'], **settings | options)


def test_a_robot_stays_with_one_source_while_it_is_fresh_and_then_takes_the_other():
    world = two_sources(0.5, net=RADIO, noise_bound=0.51).run(8)
    time, following = map(np.array, (world.log(1, 'time'), world.log(1, 'following')))
    (followed,) = set(following[time > 1])
    world.net = cut(lambda message: message.between(int(followed[1]), 1), RADIO)
    assert {world.run(9).robots[1].following, followed} == {'r0', 'r2'}
    assert set(np.array(world.log(1, 'status'))[len(time) :]) == {'tracking'}


@pytest.mark.parametrize('access', [(0, 5), (0, 2, 4), range(10)])
def test_the_last_reports_of_other_sources_do_not_keep_a_dead_leader_alive(access):
    loop = Loop(ring(10), access)
    assert set(loop.run(2)[0][-1]) == {'tracking'}
    statuses, _ = loop.run(0.8, silence)  # the timeout is 35 ticks, and news takes up to 4
    assert 'tracking' not in statuses[40:] and set(statuses[-1]) == {'lost'}


def jumps(loop, seconds, leader):
    """Return each robot's jumps of its first axis."""
    each = [[robot._method.jump for robot in loop.robots] for _ in loop.ticks(seconds, leader)]
    return [[jump[0] for jump in robot if jump] for robot in zip(*each, strict=True)]


@pytest.mark.parametrize('size', [0.05, -3.0])
def test_every_robot_learns_of_a_jump_once(size):
    loop = Loop(path(4))
    assert jumps(loop, 2, sine) == [[]] * 4
    found = jumps(loop, 1, lambda t: [(math.sin(t / 2) + size, t)])
    assert found == [[pytest.approx(size, abs=1e-3)]] * 4


def flying_away(t):
    return [([math.sin(t / 2), 1.25 * max(t - 2, 0) ** 2 + t], t)]


def test_every_robot_hears_that_the_leader_has_broken_its_bound():
    def warned():
        return [any(k == 'bound' for _, k in robot.diagnose().problems) for robot in loop.robots]

    loop = Loop(path(4), axes='x,y', noise_bound=1e-6)
    assert list(loop.ticks(2, flying_away)) and warned() == [False] * 4
    assert list(loop.ticks(1, flying_away)) and warned() == [True] * 4
    assert (
        'heard through 2, exceeds derivative_bound'
        in loop.robots[3].diagnose().problems['2', 'bound']
    )
    assert np.isfinite(loop.robots[3].limit).tolist() == [[True, True], [False, False]]
    loop.robots[0].set_bounds(derivative_bound=3)
    assert list(loop.ticks(0.2, flying_away)) and warned() == [False] * 4


def test_the_quick_extrapolation_of_low_orders_is_the_general_one():
    """A state with one more entry takes the general way, and its derivatives are the same."""
    axis = Axis([1.0, -2.0, 3.0, 5.0], [], 0.0, 7.0, 1.0, [])
    longer = axis._replace(state=[0.0, *axis.state])
    assert extrapolate(axis, 0.3, 3) == extrapolate(longer, 0.3, 4)[1:]
