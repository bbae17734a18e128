"""The accuracy of `method: cascade`, in the simulator."""

import networkx as nx
import numpy as np
import pytest

from distdiff_ros import Team, simulate

from teams import RADIO, Loop, chain, errors, path, velocity_rms, worst


def random_team(seed, order):
    """Return a connected graph up to 10 hops deep, at some scale and offset, and that scale."""
    rng = np.random.default_rng(seed)
    graph, depth = nx.path_graph(10 - seed % 4), dict(enumerate(range(10 - seed % 4)))
    for robot in range(len(graph), len(graph) + rng.integers(15)):
        parent = rng.choice([i for i in depth if depth[i] < 9])
        depth[robot] = depth[parent] + 1
        peers = [i for i in depth if abs(depth[i] - depth[robot]) <= 1 and i != robot]
        graph.add_edges_from((robot, int(i)) for i in [parent, *rng.choice(peers, rng.integers(3))])
    scale = 10.0 ** rng.uniform(-3, 3)
    changes = {
        'robots': len(graph),
        'edges': [[a + 1, b + 1] for a, b in graph.edges],
        'observer': {'order': order, 'derivative_bound': scale * 0.5 ** (order + 1)},
        'leader.sine': {'amplitude': scale, 'offset': rng.choice([0, -40, 5e6])},
    }
    return Team.load('cycle', changes), scale


@pytest.mark.parametrize('seed', range(3))
@pytest.mark.parametrize(('order', 'limits'), [(1, [0.015]), (3, [1e-3, 1e-2, 5e-2])])
def test_any_graph_at_any_scale(seed, order, limits):
    team, scale = random_team(seed, order)
    assert (worst(simulate(team, 20), 12)[1:] / scale <= limits).all()


@pytest.mark.parametrize('order', [2, 4, 5])
def test_every_order_converges_on_radio(order):
    team = chain(observer__order=order, observer__derivative_bound=0.5 ** (order + 1), **RADIO)
    assert (worst(simulate(team, 16), 12)[:3] < [1e-3, 5e-3, 3e-2]).all()


def test_a_slow_leader_does_not_throw_a_high_order_at_the_start():
    team = chain(observer__order=5, observer__derivative_bound=0.5**6, leader__rate=10)
    assert np.nanmax(abs(errors(simulate(team, 6), 0))) < 1


def lively(**changes):
    """Return a chain behind a leader that moves as a small quadrotor does."""
    sine = {'amplitude': 0.7, 'omega': 1.3}
    return chain(leader__sine=sine, observer__derivative_bound=3.0, **changes)


def test_noise_need_not_be_declared():
    declared = velocity_rms(simulate(lively(leader__noise=0.01, observer__noise_bound=0.01), 15), 5)
    undeclared = velocity_rms(simulate(lively(leader__noise=0.01), 15), 5)
    assert undeclared < min(1.1 * declared, 0.11)


def test_a_leader_that_is_already_fast_is_acquired_at_once():
    result = simulate(chain(leader__sine={'amplitude': 3600, 'omega': 1 / 120}), 4)
    assert result.truth[0, 0, 1] == 30
    assert worst(result, 2)[1] < 0.3


@pytest.mark.parametrize(('offset', 'seed'), [(0.05, 0), (0.05, 4), (2, 0), (3600, 0)])
def test_clocks_may_disagree(offset, seed):
    stamps = offset < 0.35  # a leader's stamps that are over a timeout behind count as late
    team = lively(network__clock_offset=offset, observer__use_stamps=stamps, seed=seed)
    assert velocity_rms(simulate(team, 12), 5) < 0.07


def test_the_network_delays_and_loses_and_is_repeatable():
    late = simulate(chain(3, network__delay=0.1), 1)
    assert late.time[np.isfinite(late.estimate[:, 0, 0, 0])][0] == pytest.approx(0.1)
    assert np.isnan(simulate(chain(3, network__loss=1), 1).estimate).all()
    first, again, other = (simulate(chain(3, seed=s, **RADIO), 2).estimate for s in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert (first[-1] != other[-1]).all()


def test_news_travels_at_most_a_hop_a_tick():
    first_known = np.isfinite(simulate(chain(), 1).estimate[:, :, 0, 0]).argmax(0)
    assert first_known[0] == 0
    assert (np.diff(first_known) >= 1).all()


def test_axes_have_their_own_bounds_and_do_not_mix():
    sine = {'amplitude': [1, 100], 'omega': 0.5}
    team = chain(3, observer__axes='x,z', observer__derivative_bound=[0.25, 25], leader__sine=sine)
    estimate = simulate(team, 3).estimate[50:]
    np.testing.assert_allclose(estimate[:, :, 1], 100 * estimate[:, :, 0], atol=1e-6)


def test_the_simulator_gives_the_numbers_of_separate_observers():
    simulated = simulate(chain(4, observer__order=2), 3).estimate[-1]
    loop = Loop(path(4), order=2)
    loop.tick = -1
    loop.run(3.01)
    np.testing.assert_allclose([robot.estimate for robot in loop.robots], simulated, atol=1e-8)
