"""The parts of `cascade`, each against a closed form or a case that can be checked by hand."""

import math
from random import Random

import numpy as np
import pytest
from scipy.linalg import expm

from distdiff_ros import Observer
from distdiff_ros.clock import LinkClock
from distdiff_ros.methods.cascade.filters import LONGEST, models, series, transition
from distdiff_ros.methods.cascade.limit import enclose
from distdiff_ros.methods.cascade.report import WIDE
from distdiff_ros.methods.cascade.tuning import TUNING

from teams import Loop, path


def follow(leader, seconds, rate=50, **settings):
    """Yield the time and a listener, which gets `leader(t)`: a value, or a value and a twist."""
    robot = Observer(leader_topic='leader', period=1 / rate, **{'derivative_bound': 1} | settings)
    for t in np.arange(round(seconds * rate)) / rate:
        value, *twist = leader(t) if isinstance(leader(t), tuple) else [leader(t)]
        robot.receive('leader', value, t, *twist)
        robot.step(t)
        yield t, robot


@pytest.mark.parametrize('seconds', [0.01, LONGEST, 2.3])
@pytest.mark.parametrize('size', [4, 7])
def test_the_filters_step_by_the_matrix_exponential(size, seconds):
    kinds = models(TUNING)
    for model, step in zip(kinds, transition(series(kinds, size)[0], seconds), strict=True):
        dynamics = np.eye(size, k=1)
        dynamics[-1, -2:] = -model.stiffness, -model.fade
        np.testing.assert_allclose(step, expm(dynamics * seconds), atol=1e-10)


def test_the_limit_at_order_1_is_the_known_one():
    bound, noise, apart = 3.0, 0.01, 0.2
    middle, radius, agree = enclose([0, -apart, -2 * apart], [5, 4, 3], bound, noise)
    assert agree and middle == pytest.approx([5, 1 / apart])
    assert radius == pytest.approx([noise, 2 * noise / apart + bound * apart / 2])


@pytest.mark.parametrize('order', range(1, 6))
def test_the_worst_leader_in_the_worst_noise_reaches_the_limit(order):
    rng, bound, noise = Random(order), 2.0, 0.01
    times = -np.cumsum([0, *(rng.uniform(0.1, 0.5) for _ in range(order + 1))])
    leader = -bound * times ** (order + 1) / math.factorial(order + 1)  # at rest at time 0
    samples = leader + noise * (-1) ** np.arange(order + 2)
    middle, radius, agree = enclose(times, samples, bound, noise)
    assert agree and middle == pytest.approx(radius)
    assert not enclose(times, 1e3 * samples, bound, noise)[2]


@pytest.mark.parametrize(
    ('delay', 'ahead', 'echoes', 'offset'),
    [(0.1, 0, False, 0), (0.3, 0, True, 0), (0.01, 5, True, 5), (0.01, -5, False, -4.99)],
)
def test_a_links_clock_tells_delay_from_offset(delay, ahead, echoes, offset):
    clock = LinkClock(timeout=0.35)
    for now in np.arange(100) / 50:
        if echoes:
            clock.hear_echo(delay - ahead, now)
        assert clock.accept(now - delay - ahead, now)
    assert clock.offset == pytest.approx(offset, abs=1e-9)


def test_a_measured_offset_is_as_uncertain_as_an_uneven_round_trip_can_make_it():
    clock = LinkClock(timeout=0.35)
    for now in np.arange(100) / 50:  # all of the round trip is spent on the way here
        clock.hear_echo(-5, now)
        clock.accept(now - 0.04 - 5, now)
    assert [clock.offset - 5, clock.uncertainty(now)] == pytest.approx([0.02, 0.02])


def test_the_first_sample_is_an_estimate_that_claims_nothing():
    _, robot = next(follow(lambda t: 7.0, 1, initial_state=[0, 0.5]))
    assert (robot.status, robot.estimate.tolist()) == ('converging', [[7.0, 0.5]])
    assert (robot.sigma >= WIDE).all() and np.isinf(robot.limit).all()


@pytest.mark.parametrize(
    'leader',
    [lambda t: 0.4 * min(t - 3, 0) ** 2, lambda t: round(1 - 0.3 * t, 1) + 0.0],
    ids=['parks there', 'passes it in coarse steps'],
)
def test_a_leader_may_be_at_the_origin(leader):
    assert {robot.status for t, robot in follow(leader, 5, rate=10) if t > 2.8} == {'tracking'}


@pytest.mark.parametrize('order', [1, 3])
def test_a_twist_on_one_axis_leaves_the_other_sound(order):
    def leader(t):
        return [math.sin(t / 2), 0.3 * t], [math.nan, 0.3]

    *_, (t, robot) = follow(leader, 8, axes='x,y', order=order)
    assert robot.estimate[:, 1] == pytest.approx([math.cos(t / 2) / 2, 0.3], abs=1e-3)


def test_a_twist_is_used_at_a_higher_order_while_the_leader_accelerates():
    def error(twist):
        rng = Random(0)

        def leader(t):
            return math.sin(t) + rng.uniform(-0.01, 0.01), twist(t)

        run = follow(leader, 6, order=2)
        return np.std([robot.estimate[0, 1] - math.cos(t) for t, robot in run if t > 3])

    assert error(math.cos) < 0.2 * error(lambda t: None)


def test_a_derivative_that_the_source_lacks_is_zero_and_unknown():
    loop = Loop(path(2))
    loop.robots[1] = Observer(**loop.settings[1] | {'order': 3})
    loop.run(3)
    follower = loop.robots[1]
    assert follower.status == 'tracking' and not follower.estimate[0, 2:].any()
    assert (follower.sigma[0, 2:] >= WIDE).all() and np.isinf(follower.limit[0, 2:]).all()
    assert np.isfinite(follower.limit[0, :2]).all()


def test_a_robots_own_longer_timeout_holds():
    loop = Loop(path(3))
    loop.robots[2].set_bounds(timeout=2.0)
    loop.run(4)
    loop.run(1.5, lambda t: [])
    assert loop.statuses == ['lost', 'lost', 'tracking']
    assert loop.robots[2].age == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize('at', [3.0, 3.005, 3.018])
def test_a_simulated_dead_stop_is_neither_a_jump_nor_a_freeze(at):
    def leader(t):  # it comes to rest within a few roundings, as a physics engine's does
        return 0.5 * min(t, at) + 1e-13 * min(t, at + 0.1)

    for t, robot in follow(leader, 4.5, derivative_bound=5):
        if t > at + 0.2:
            assert robot.status == 'tracking' and abs(robot.estimate[0, 1]) < 0.05
    assert robot.sigma[0, 1] < 0.01 and not robot.diagnose().problems.get(('leader', 'jump'))
