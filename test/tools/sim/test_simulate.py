"""`simulate`: the modelled network, events, and what the leader sends."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from distdiff_ros import InputError, Observer, Result, Team, simulate
from distdiff_ros.tools.recordings.playback import Playback
from distdiff_ros.tools.recordings.signals import Recording, Sine
from distdiff_ros.tools.sim.engine import Run
from distdiff_ros.tools.team.team import spec_of

from teams import Loop

RADIO = {'delay': [0.01, 0.03], 'loss': 0.1, 'clock_offset': 0.002}


def chain(robots=3, observer=(), leader=(), **keys):
    return {
        'robots': robots,
        'topology': 'path',
        'leader_access': [1],
        'observer': {'derivative_bound': 0.25, **dict(observer)},
        'leader': {'sine': {}, **dict(leader)},
    } | keys


def at(result, seconds):
    return result.status[np.searchsorted(result.time, seconds)].tolist()


def errors(result, after):
    return abs(result.estimate - result.truth[:, None])[result.time >= after]


def test_it_gives_what_observers_stepped_by_hand_give():
    team = Team.load(chain())
    result = simulate(team, 2.5)
    loop = Loop.of(team)
    loop.tick = -1  # a simulation's first tick is at 0
    for _ in loop.ticks(2.51, lambda now: [(result.truth[loop.tick, :, 0], now)]):
        assert loop.statuses == result.status[loop.tick].tolist()
        for i, robot in enumerate(loop.robots):
            for ours, theirs in (result.estimate, robot.estimate), (result.sigma, robot.sigma):
                expected = np.nan if theirs is None else theirs
                np.testing.assert_array_equal(ours[loop.tick, i], expected)
    assert at(result, 0) == ['converging', 'waiting', 'waiting']
    assert at(result, 2.5) == ['tracking'] * 3


def test_a_result_can_be_made_as_released():
    result = Result(np.zeros(1), np.zeros((1, 1, 1, 2)), np.zeros((1, 1, 2)))
    assert result.sigma is None and result.status is None


def test_the_seed_decides_the_run():
    first, again, other = (
        simulate(chain(leader={'noise': 0.01}, network=RADIO, seed=seed), 1) for seed in (4, 4, 5)
    )
    np.testing.assert_array_equal(first.estimate, again.estimate)
    np.testing.assert_array_equal(first.sigma, again.sigma)
    assert (first.estimate[-1] != other.estimate[-1]).all()


@pytest.mark.parametrize(
    ('delay', 'ticks'), [(0, [0, 1, 2]), (0.03, [3, 6, 9]), (0.031, [4, 8, 12])]
)
def test_news_takes_the_delay_on_each_hop(delay, ticks):
    result = simulate(chain(network={'delay': delay}), 0.2)
    assert (result.status == 'waiting').sum(0).tolist() == ticks


@pytest.fixture
def heard(monkeypatch):
    """The (stamp, value) of each sample that the leader's listeners are handed."""
    samples, receive = [], Observer.receive

    def spy(self, link, value, stamp):
        if link == '/leader/output':
            samples.append((stamp, *value))
        receive(self, link, value, stamp)

    monkeypatch.setattr(Observer, 'receive', spy)
    return samples


def test_the_share_that_is_lost_is_the_networks(heard):
    simulate(chain(1, network={'loss': 0.3}), 10)
    assert len(heard) == pytest.approx(700, abs=45)


@pytest.mark.parametrize('rate', [7, 100, 250])
def test_the_leader_keeps_its_rate_whatever_the_period(heard, rate):
    simulate(chain(1, leader={'rate': rate}), 3)
    stamps, values = np.transpose(heard)
    np.testing.assert_allclose(stamps, np.arange(3 * rate + 1) / rate, atol=1e-12)
    np.testing.assert_allclose(values, np.sin(stamps / 2), atol=1e-12)


@pytest.fixture
def recorded(tmp_path):
    def recorded(time, **leader):
        path = tmp_path / 'rows.csv'
        path.write_text('t,px\n' + ''.join(f'{t},{t * t}\n' for t in time))
        return {'sine': None, 'recording': {'file': path, 'columns': ['px']}, **leader}

    return recorded


def test_rows_go_at_their_own_stamps(heard, recorded):
    time = [0, 0.004, 0.007, 0.5, 1.9951, 2.0, 2.003, 3.5]
    simulate(chain(1, leader=recorded(time)), 4)
    np.testing.assert_allclose(heard, [(t, t * t) for t in time], atol=1e-12)


def test_with_a_rate_the_newest_unsent_row_goes(heard, recorded):
    simulate(chain(1, leader=recorded([0, 0.1, 0.2, 0.3, 1.9, 2.1, 2.25, 3.1], rate=4)), 4)
    assert [stamp for stamp, _ in heard] == pytest.approx([0, 0.2, 0.3, 1.9, 2.25, 3.1])


def test_no_row_is_known_before_its_time(recorded):
    whole, short = (simulate(chain(leader=recorded(np.arange(n) / 4)), 1.24) for n in (9, 5))
    np.testing.assert_array_equal(whole.estimate, short.estimate)


def test_a_late_turn_sends_each_row_once_or_interpolates():
    rows = Recording(np.array([0, 0.1, 0.2, 0.3]), np.array([[0.0], [1], [4], [9]]), None)
    late = np.array([0.25])
    assert Playback(rows, 0.01).at(late, 0.0).value.tolist() == [[1], [4]]
    assert Playback(rows, 0.01).at(late, 0.2).value.size == 0
    assert Playback(rows, 0.01, 5).at(late, 0.0).stamp.tolist() == [0.2]
    assert Playback(rows, 0.01, interpolate=True).at(late, 0.0).value == pytest.approx(6.5)
    assert Playback(Sine((1,), (1,), (0,), (0,)), 0.01).at(late, 0.0).stamp.tolist() == [0.25]


@pytest.mark.parametrize(
    ('fault', 'mend', 'whom', 'lost'),
    [
        ('cut', 'heal', [3, 2], [False, False, True]),
        ('cut', 'heal', ['leader', 1], [True, True, True]),
        ('stop', 'start', 2, [False, True, True]),
        ('stop', 'start', 'leader', [True, True, True]),
    ],
)
def test_a_fault_is_lost_and_its_mending_is_tracked(fault, mend, whom, lost):
    result = simulate(chain(events=[{'at': 2, fault: whom}, {'at': 4, mend: whom}]), 6.5)
    assert at(result, 1.99) == at(result, 6.5) == ['tracking'] * 3
    assert at(result, 3.99) == ['lost' if gone else 'tracking' for gone in lost]
    none = np.isin(result.status, ['waiting', 'lost'])
    assert (np.isnan(result.estimate[:, :, 0, 0]) == none).all()
    assert (np.isnan(result.sigma) == np.isnan(result.estimate)).all()
    assert np.isfinite(result.truth).all() and errors(result, 6).max() < 0.02


def test_a_running_robot_that_is_started_begins_afresh():
    result = simulate(chain(1, events=[{'at': 2, 'start': 1}]), 2)
    assert at(result, 1.99) + at(result, 2) == ['tracking', 'converging']


def test_a_jump_moves_the_truth_and_the_estimates():
    team = chain(observer={'axes': 'x,y'})
    plain, jumped = simulate(team, 4), simulate(team | {'events': [{'at': 2, 'jump': [1, 0]}]}, 4)
    step = np.zeros_like(plain.truth)
    step[200:, 0, 0] = 1
    np.testing.assert_allclose(jumped.truth - plain.truth, step, atol=1e-12)
    assert at(jumped, 2.15) == ['converging'] * 3
    assert errors(jumped, 3.5).max() < 0.02


def test_a_one_way_link_carries_nothing_back():
    team = chain(topology=None, edges=[[1, 2], [2, 3]], directed=True, leader_access=[1, 3])
    result = simulate(team | {'events': [{'at': 1, 'cut': ['leader', 1]}]}, 3)
    assert at(result, 3) == ['lost', 'lost', 'tracking']


@pytest.mark.parametrize('method', ['cascade', 'paper'])
def test_a_function_gives_what_the_same_sine_gives(method):
    team = chain(observer={'method': method}, leader={'noise': 0.01, 'rate': 50})
    sine = simulate(team, 0.5)
    team['leader'] |= {'sine': None, 'topic': '/mocap'}
    function = simulate(team, 0.5, leader=lambda t: np.sin(0.5 * t))
    np.testing.assert_allclose(function.estimate, sine.estimate, atol=1e-9)
    np.testing.assert_allclose(function.truth, sine.truth, atol=1e-9)


def test_a_functions_derivatives_are_found_within_the_run():
    def leader(t):
        assert 0 <= t <= 1
        return math.sin(2 * t), (3 * t + 4) % math.tau - math.pi

    result = simulate(chain(1, observer={'axes': 'x,yaw', 'order': 5}), 1, leader=leader)
    for mu in range(1, 6):
        expected = 2**mu * np.sin(2 * result.time + mu * math.pi / 2)
        np.testing.assert_allclose(result.truth[:, 0, mu], expected, atol=5e-3 * 2**mu)
        np.testing.assert_allclose(result.truth[:, 1, mu], 3 * (mu == 1), atol=1e-4)


def test_a_functions_steps_and_corners_do_not_spoil_its_derivatives():
    team = chain(1, observer={'order': 2})
    result = simulate(team, 1, leader=lambda t: [5e6 + min(t, 0.6001) + (t >= 0.3)])
    np.testing.assert_allclose(result.truth[:, 0, 1], result.time < 0.6001, atol=1e-4)
    np.testing.assert_allclose(result.truth[:, 0, 2], 0, atol=1e-2)


@pytest.mark.parametrize(
    ('leader', 'message'),
    [
        ([1, 2], 'expected a function of the time'),
        (lambda: 0, 'must take the time alone'),
        (lambda t: [math.sqrt(0.5 - t), 0], 'at 0.51 s the function raised ValueError'),
        (lambda t: None, 'returned nothing. Return one number per axis: 2, for x, y'),
        (lambda t: t, 'one number per axis'),
        (lambda t: ['1', '2'], 'one number per axis'),
        (lambda t: [[t, 1], [t]], 'one number per axis'),
        (lambda t: [1j, 0], 'one number per axis'),
        (lambda t: [0, math.nan], 'Return finite numbers'),
    ],
)
def test_a_bad_function_is_named(leader, message):
    with pytest.raises(InputError, match=message):
        simulate(chain(1, observer={'axes': 'x,y'}), 1, leader=leader)


def test_the_statuses_of_a_run_on_arrays_are_those_of_real_observers():
    team, gain = chain(observer={'method': 'paper'}, network=RADIO | {'loss': 0.05}), [1.0]
    arrays = simulate(team, 4, lambda t: gain[0] * math.sin(t / 2))
    separate = simulate(team | {'events': [{'at': 9, 'stop': 1}]}, 4, lambda t: math.sin(t / 2))
    gain[0] = 100.0  # the statuses are worked out later, but of the leader as it was
    assert (pickle.loads(pickle.dumps(arrays)).status == separate.status).all()
    assert set(arrays.status.flat) == {'waiting', 'converging', 'tracking'}


def test_what_a_recordings_sensor_states_reaches_the_observers():
    spec, time = spec_of(chain(2, observer={'period': 0.1})), np.arange(40) / 10

    def sigma(stated):
        rows = Recording(time, np.sin(time)[:, None], None, np.full((40, 1), stated))
        (block,) = Run(replace(spec, leader=replace(spec.leader, signal=rows)), 3).blocks()
        return block.sigma[-1, :, 0, 0]

    assert sigma(np.nan).max() < 0.1 and sigma(2.0).min() > 1
