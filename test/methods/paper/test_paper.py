"""`method: paper` is the paper's protocol, and behaves as the paper says."""

import math
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from distdiff_ros import Observer, Team, simulate
from distdiff_ros.methods.method import Outlook, worst_chain
from distdiff_ros.methods.paper import Paper, levant_gains
from distdiff_ros.methods.parsing import parse_settings

from teams import Loop, errors, worst

RING = np.roll(np.eye(10), 1, 0) + np.roll(np.eye(10), -1, 0)
ACCESS = np.array([1, 0, 1, 0, 1, 0, 0, 0, 0, 0])
H = np.diag(RING.sum(1) + ACCESS) - RING


def by_the_paper(x, k, scaled, steps, dt=1e-3):
    """The sampled protocol in the paper's vector form, sharing no code with the package."""
    m, states = len(k) - 1, [x]
    for step in range(steps):
        sigma = H @ x[:, 0] - ACCESS * math.sin(step * dt / 2)
        columns = [
            sum(dt**nu / math.factorial(nu) * x[:, mu + nu] for nu in range(m - mu + 1))
            - dt * k[mu] * scaled ** ((mu + 1) / (m + 1))
            * np.sign(sigma) * np.abs(sigma) ** ((m - mu) / (m + 1))
            for mu in range(m + 1)
        ]  # fmt: skip
        states.append(x := np.stack(columns, 1))
    return np.array(states)


@pytest.mark.parametrize(
    ('name', 'k', 'scaled'),
    [('cycle10', [2, 1.1], 2.5), ('cycle10_order3', [50, 14.92, 10.6, 2], 0.625)],
)
def test_the_first_steps_are_the_papers_equation(name, k, scaled):
    ours = simulate(name, 0.5).estimate[:, :, 0]
    assert 4 < abs(ours[0]).max() <= 5
    np.testing.assert_allclose(ours, by_the_paper(ours[0], k, scaled, 500), rtol=0, atol=1e-9)


@pytest.mark.parametrize('order', [2, 4, 5])
def test_other_orders_follow_it_too(order):
    team = Team.load('cycle10', {'observer.order': order})
    own, ours = team.parameters(1), simulate(team, 0.05).estimate[:, :, 0]
    theirs = by_the_paper(ours[0], own['gains'], own['scaled_bound'], 50)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ('name', 'noise', 'after', 'reference'),
    [
        ('cycle10', 0.0, 10, [2.1e-4, 0.024]),
        ('cycle10', 0.1, 10, [0.026, 0.25]),
        ('cycle10_order3', 0.0, 60, [3.7e-4, 0.028, 0.062, 0.29]),
        ('cycle10_order3', 0.1, 60, [0.044, 0.68, 0.53, 0.25]),
    ],
)
def test_the_four_experiments(name, noise, after, reference):
    """The reference is a separate reimplementation's worst error over five seeds."""
    result = simulate(Team.load(name, {'leader.noise': noise}), after + 20)
    assert (worst(result, after) <= 1.5 * np.array(reference)).all()


@pytest.mark.parametrize('noise', [0.0, 0.1])
def test_the_first_experiment_is_tracking_only_once_it_is_near(noise):
    result = simulate(Team.load('cycle10', {'leader.noise': noise}), 11)
    tracking = result.status == 'tracking'
    assert abs(errors(result, 0)[..., 0, 0])[tracking].max() < 0.1
    assert tracking[result.time >= 10].all()


@pytest.mark.parametrize('noise', [0.0, 0.1])
def test_the_second_experiment_is_tracking_only_once_it_is_near(noise):
    """All of it would be slow on real Observers, so they take over from the arrays at 0 and 60 s.

    The limit is the first experiment's 0.1, and the 2·noise_bound that `tracking` allows for.
    """
    team = Team.load('cycle10_order3', {'leader.noise': noise, 'observer.noise_bound': noise})
    states, rng = simulate(team, 60).estimate[:, :, 0], np.random.default_rng(0)
    for start in 0, 60:
        loop = Loop.of(team)
        each = zip(loop.settings, states[1000 * start].tolist(), strict=True)
        loop.robots = [Observer(**own | {'initial_state': x}) for own, x in each]

        def leader(t, start=start):
            return [(math.sin((start + t) / 2) + rng.uniform(-noise, noise), t)]

        for now in loop.ticks(1.6, leader):
            near = pytest.approx([math.sin((start + now) / 2)], abs=0.1 + 2 * noise)
            assert all(r.output == near for r in loop.robots if r.status == 'tracking')
    assert set(loop.statuses) == {'tracking'}


def test_errors_shrink_with_the_period_as_proven():
    periods = [0.001, 0.002, 0.004, 0.008]
    results = (simulate(Team.load('cycle10', {'observer.period': p}), 23) for p in periods)
    slopes = np.polyfit(np.log(periods), np.log([worst(r, 10) for r in results]), 1)[0]
    assert slopes == pytest.approx([2, 1], abs=0.3)


@pytest.mark.parametrize('noise', [0.01, 0.3, 1.0])
def test_noise_is_bounded_as_proven(noise):
    result = simulate(Team.load('cycle10', {'leader.noise': noise}), 23)
    assert (worst(result, 10) <= [0.5 * noise, 1.3 * noise**0.5]).all()


def test_derived_gains_follow_the_rule():
    assert levant_gains(3) == pytest.approx([3, 4.16, 3.06, 1.1], abs=0.005)
    team = Team.load('cycle10', {'observer.gains': None, 'observer.scaled_bound': None})
    k0 = 1.5 * math.sqrt(0.25 / np.linalg.eigvalsh(H)[0])
    assert team.parameters(1)['gains'] == pytest.approx([k0, 1.1])
    assert team.parameters(1)['scaled_bound'] == 0.75
    assert worst(simulate(team, 30), 20)[1] < 0.01


@pytest.mark.parametrize(
    'changes',
    [
        {},
        {'initial_state': None, 'observer.axes': 'x,yaw', 'leader.sine.offset': 3.1},
        {'initial_state': None, 'network.delay': 0.025, 'leader.rate': 30},
        {
            'network': {'delay': [0.001, 0.03], 'loss': 0.1, 'clock_offset': 0.01},
            'leader.rate': 700,
        },
        {
            'observer.order': 2,
            'overrides.robot2': {'timeout': 0.2, 'scaled_bound': 1},
        },
    ],
)
def test_the_array_loop_gives_what_separate_observers_give(changes, monkeypatch):
    changes = {'robots': 5, 'observer.period': 0.004, 'leader.noise': 0.01} | changes
    changes = {'initial_state.random': 0.3} | changes
    with monkeypatch.context() as patch:
        patch.delattr(Observer, 'step')
        arrays = simulate(Team.load('cycle10', changes), 4.5)
    separate = simulate(Team.load('cycle10', changes | {'events': [{'at': 9, 'stop': 1}]}), 4.5)
    np.testing.assert_allclose(arrays.estimate, separate.estimate, rtol=0, atol=1e-9)
    assert (arrays.status == separate.status).all()
    assert set(arrays.status[-1]) == set(separate.status[-1]) == {'tracking'}
    assert set(arrays.status.flat) == {'waiting', 'converging', 'tracking'}
    assert arrays.sigma is separate.sigma is None


def test_a_recording_is_interpolated_and_its_end_is_the_leaders(tmp_path):
    (tmp_path / 'a.csv').write_text('t,px\n' + ''.join(f'{t / 5},{t / 10}\n' for t in range(11)))
    leader = {'recording': {'file': tmp_path / 'a.csv', 'columns': ['px']}}
    changes = {'robots': 5, 'observer.period': 0.004, 'leader': leader, 'initial_state': None}
    result = simulate(Team.load('cycle10', changes), 3)
    assert abs(errors(result, 1.5)[:100, ..., 0]).max() < 0.01  # held rows would leave 0.05
    assert set(result.status[500]) == {'tracking'} and set(result.status[-1]) == {'lost'}


def lone(**links):
    return Observer(method='paper', gains=[2, 1.1], scaled_bound=2.5, derivative_bound=1, **links)


def test_a_leader_among_the_neighbours_gives_the_same_numbers():
    named, unnamed = lone(leader_topic='u', neighbors=['b']), lone(neighbors=['u', 'b'])
    for tick in range(200):
        for robot in (named, unnamed):
            robot.receive('u', math.sin(tick / 100))
            robot.receive('b', math.sin(tick / 100) + 0.01)
            robot.step(tick / 100)
        assert named.estimate.tolist() == unnamed.estimate.tolist()
    assert named.estimate[0, 0] == pytest.approx(math.sin(2), abs=0.02)


def test_it_steps_by_the_time_that_really_passed():
    robot = lone(leader_topic='u', initial_state=[1, 0.5])
    for now in (0.0, 0.037):
        robot.receive('u', 1.0)
        robot.step(now)
    assert robot.estimate[0].tolist() == pytest.approx([1 + 0.037 * 0.5, 0.5])


def test_statuses_and_samples_that_are_not_finite():
    robot, seen = lone(leader_topic='u', period=0.001), []
    for tick in range(7000):
        dropout = tick < 10 or 3000 <= tick < 4000
        robot.receive(
            'u', [math.nan, math.inf, 1e300][tick % 3] if dropout else math.sin(tick / 2000)
        )
        robot.step(tick / 1000)
        assert robot.output is None or abs(robot.output[0]) < 2
        assert (robot.estimate is None) == (robot.status in ('waiting', 'lost'))
        if [robot.status] != seen[-1:]:
            seen.append(robot.status)
    assert seen == ['waiting', 'converging', 'tracking', 'lost', 'converging', 'tracking']


@pytest.mark.parametrize(
    ('gains', 'settles', 'words'),
    [
        ([2, 1.1], True, []),
        ([2, 1.0], True, ['The gains [2, 1] break', 'k_1 > 1']),
        ([0.3, 1.1], False, ['gains [0.3, 1.1]', 'distant start', 'Remove `gains`']),
        ([2, 0.9, 1.1], True, []),  # the theorem asks that of order 1 alone
    ],
)
def test_the_advice_names_gains_that_are_at_fault(gains, settles, words):
    own = {'method': 'paper', 'order': len(gains) - 1, 'gains': gains, 'scaled_bound': 1}
    outlook = Outlook(worst_chain(3), 3, (0, 0), 0, 0, 0, 0, 0, 0, settles)
    advice = ' '.join(Paper.advice(parse_settings(own | {'derivative_bound': 0.25}), outlook))
    assert bool(advice) == bool(words) and all(word in advice for word in words)


def test_one_more_order_gives_the_unknown_input(capsys):
    runpy.run_path(Path(__file__).parents[3] / 'examples/unknown_input.py')
    found = re.findall(r'known to ([\d.]+)', capsys.readouterr().out)
    assert len(found) == 4 and max(map(float, found)) < 0.04  # a tenth of the input
