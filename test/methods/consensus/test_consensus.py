"""`method: consensus` is as stable and accurate as docs/methods.md derives, and gives advice."""

import math
from pathlib import Path

import numpy as np
import pytest

from distdiff_ros import InputError, Observer, Team, simulate
from distdiff_ros.methods.consensus.differentiator import gain_matrix
from distdiff_ros.tools.check.advice import method_advice
from distdiff_ros.tools.team.team import spec_of

from teams import RADIO, Loop, chain, errors, path, ring, velocity_rms, worst


def consensus(robots=10, **changes):
    return chain(robots, observer__method='consensus', observer__period=0.01, **changes)


def chain_mode(robots):
    """Return λ_min of a chain whose first robot follows the leader alone."""
    return 1 - math.cos(math.pi / (2 * robots - 2))


def poles(mode, ticks):
    """Return the roots of the docs' polynomial, for samples that are so many ticks old."""
    z, alpha, beta = np.poly1d([1, 0]), 1.3 / ticks, 1 / (1.2 * ticks) ** 2
    delay, gain = z ** (ticks - 1), alpha * (z - 1) + beta
    own = (z - 1) ** 2 + gain - beta * (ticks - 1) * (z - 1)
    return (delay * own - (1 - mode) * gain).roots


@pytest.mark.parametrize('ticks', [1, 2, 3, 5, 10, 20, 35])
def test_the_linear_regime_is_stable_in_every_mode_of_every_graph(ticks):
    assert max(abs(poles(mode, ticks)).max() for mode in np.geomspace(1e-4, 2, 40)) < 1


@pytest.mark.parametrize(('robots', 'ticks'), [(4, 1), (8, 1), (3, 3)])
def test_a_disturbance_dies_away_as_the_poles_say(robots, ticks):
    team = consensus(robots, network__delay=(ticks - 0.5) / 100, observer__derivative_bound=100)
    result = simulate(team, 9, lambda t: 1e-3 * (t > 3))
    swing = abs(result.estimate[:, -1, 0, 1])
    first, later = swing[400:500].max(), swing[500:600].max()
    modes = [1 - math.cos(math.pi * (2 * i + 1) / (2 * robots - 2)) for i in range(robots - 1)]
    slowest = max(abs(poles(mode, ticks)).max() for mode in modes)
    assert math.log(later / first) / 100 == pytest.approx(math.log(slowest), rel=0.25)


@pytest.mark.parametrize(('robots', 'ticks'), [(3, 1), (6, 1), (3, 3), (4, 4)])
def test_the_lag_behind_an_acceleration_is_as_derived(robots, ticks):
    team = consensus(robots, network__delay=(ticks - 0.5) / 100, observer__derivative_bound=4)
    x0 = simulate(team, 12, lambda t: t**2 / 2).estimate[1100:, :, 0, 0]
    d, steps = ticks / 100, (robots - 1) ** 2  # of a random walk, from the chain's end to its start
    derived = steps * d * (1.44 * d + 1.37 * (d - 0.01))
    assert (x0[:, 0] - x0[:, -1]).mean() == pytest.approx(derived, rel=0.02)


@pytest.mark.parametrize(
    ('order', 'limit'), [(1, 0.004), (2, 0.003), (3, 0.004), (4, 0.006), (5, 0.006)]
)
def test_every_order_on_the_papers_ring(order, limit):
    changes = {'observer.method': 'consensus', 'observer.period': 0.01, 'observer.order': order}
    changes |= {'observer.derivative_bound': 0.5 ** (order + 1)}
    result = simulate(Team.load('cycle10', changes), 12)
    tracking = result.status == 'tracking'
    assert worst(result, 10)[order] < limit and tracking[1000:].all()
    # From states of up to ±5, `tracking` waits until x_0 … x_3 are within 0.1. It only waits for
    # the higher ones to be near their bound, and x_4 is then measured to be up to 0.13 off.
    found = abs(errors(result, 0)[tracking]).max((0, 1))
    assert (found < [0.1, 0.1, 0.1, 0.1, 0.15, 0.15][: order + 1]).all()


@pytest.mark.parametrize('order', [2, 5])
def test_high_orders_stay_calm_on_a_noisy_radio(order):
    noise = {'leader__noise': 0.002, 'observer__noise_bound': 0.002, **RADIO}
    team = consensus(
        5, observer__order=order, observer__derivative_bound=0.5 ** (order + 1), **noise
    )
    result = simulate(team, 15)
    assert (worst(result, 10) < [0.02, 0.05, 0.15, 0.2, 0.2, 0.2][: order + 1]).all()


@pytest.mark.parametrize('leader', [{}, {'leader__rate': 10}, {'leader__noise': 0.01}])
def test_a_rover_costs_little_more_than_with_cascade(leader):
    rover = {'file': Path(__file__).parents[3] / 'benchmarks/data/gazebo_rover.csv', 'columns': 'x'}
    changes = {'leader__recording': rover, 'observer__derivative_bound': 5} | leader
    ours, rival = (simulate(team, 20) for team in (consensus(3, **changes), chain(3, **changes)))
    assert velocity_rms(ours, 2) < 3 * velocity_rms(rival, 2)


def test_a_car_that_is_already_turning_when_first_heard():
    team = consensus(4, observer__order=2, observer__derivative_bound=3.2, observer__axes='x,y')
    result = simulate(team, 8, lambda t: [5e6 + 50 * math.cos(0.4 * t), 50 * math.sin(0.4 * t)])
    tracking = result.status == 'tracking'
    assert tracking[500:].all()
    assert (abs(errors(result, 0)[tracking]).max((0, 1)) < [0.1, 0.3, 0.5]).all()


def test_only_output_carries_the_state():
    told, deaf = (Loop(ring(5), method='consensus') for _ in range(2))
    deaf.carry = lambda sender, route: []
    np.testing.assert_array_equal(told.run(3)[1], deaf.run(3)[1])


def test_the_differentiators_gains_are_the_textbook_fading_memory_ones():
    pole = 0.7
    g, h, k = np.array(gain_matrix(3)) @ (1 - pole) ** np.arange(1, 4)
    assert [g, h, k] == pytest.approx([1 - pole**3, 1.5 * (1 - pole) ** 2 * (1 + pole), 0.3**3])


def test_connectivity_is_derived_and_needed_only_above_order_1():
    assert 'connectivity' not in consensus().parameters(1)
    for robots, mode in (1, 1), (2, 1), (10, chain_mode(10)):
        derived = consensus(robots, observer__order=2).parameters(robots)['connectivity']
        assert derived == pytest.approx(mode)
    given = consensus(observer__order=2, observer__connectivity=0.5)
    assert given.parameters(3)['connectivity'] == 0.5
    assert Loop(path(2), method='consensus').run(2)[0][-1].tolist() == ['tracking'] * 2
    with pytest.raises(InputError, match=r'connectivity is missing.*distdiff check'):
        Observer(method='consensus', order=2, derivative_bound=1)


@pytest.mark.parametrize(
    ('team', 'words'),
    [
        (consensus(10), ''),
        (consensus(6, **RADIO), ''),
        (consensus(30), 'graph is too deep'),
        (consensus(6, network__delay=0.1), 'radio is too slow'),
        (consensus(3, network__clock_offset=0.05), 'clocks are up to 0.05 s off'),
    ],
)
def test_a_team_that_it_does_not_suit_is_sent_to_cascade(team, words):
    warnings = list(method_advice(spec_of(team), None))
    assert [words in text and '`method: cascade`' in text for text in warnings] == [True] * bool(
        words
    )
