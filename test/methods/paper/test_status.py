"""`paper` and `consensus` never say `tracking` while they are far off."""

import math
import random

import numpy as np
import pytest

from distdiff_ros import Observer, simulate
from distdiff_ros.wire import unpack_heartbeat

from teams import Loop, chain, errors, sine

both = pytest.mark.parametrize('method', ['paper', 'consensus'])
FAR = 0.2  # metres. The tolerance is 0.03 with `consensus`, and 0.09 with `paper`


def team(method, robots=4, **changes):
    return chain(robots, observer__method=method, observer__period=0.01, **changes)


def misled(loop, seconds, leader=sine):
    """Return the times at which a robot is `tracking` and far off."""
    return [
        now
        for now in loop.ticks(seconds, leader)
        for robot in loop.robots
        if robot.status == 'tracking' and abs(robot.estimate[0, 0] - leader(now)[0][0]) > FAR
    ]


def moved(by):
    return lambda t: [(math.sin(t / 2) + by, t)]


@pytest.mark.parametrize(
    ('method', 'events'),  # any event takes `paper` off its array loop
    [('paper', []), ('paper', [{'at': 99, 'stop': 1}]), ('consensus', [])],
)
@pytest.mark.parametrize(
    'start',
    [
        {'observer__initial_state': [0, 0], 'leader__sine__offset': 8},
        {'initial_state__random': 2, 'network__loss': 0.2, 'topology': 'cycle'},
        {'observer__initial_state': [0, 0], 'observer__axes': 'x,yaw', 'leader__sine__offset': 3},
    ],
)
def test_from_a_distant_or_scattered_start(method, start, events):
    result = simulate(team(method, events=events, **start), 4 if method == 'consensus' else 25)
    error = errors(result, 0)[..., 0]
    error[..., 1:] = (error[..., 1:] + math.pi) % math.tau - math.pi
    assert abs(error[result.status == 'tracking']).max() < FAR
    assert set(result.status[-1]) == {'tracking'}


@both
@pytest.mark.parametrize('named', [True, False])
def test_a_jump_ends_tracking_as_fast_as_the_news_can_travel(method, named):
    loop = Loop.of(team(method))
    if not named:
        loop.robots[0].set_links(neighbors=['1', 'leader'], leader_topic='')
    loop.run(3)
    assert set(loop.statuses) == {'tracking'}
    assert max(misled(loop, 10, moved(1.5))) < 3 + 5.5 * loop.period
    assert set(loop.statuses) == {'tracking'}


@both
def test_the_diagnostics_give_a_bound_on_the_error(method):
    loop = Loop.of(team(method, observer__initial_state=[0, 0]))
    loop.run(3)
    for _ in loop.ticks(0.08, moved(100)):
        pass
    shown = [float(robot.diagnose().values['disagreement']) for robot in loop.robots]
    assert shown == pytest.approx([100] * 4, abs=2)


@both
@pytest.mark.parametrize('kept', [0.0, 0.3])
def test_with_heartbeats_that_get_lost(method, kept):
    loop, rng = Loop.of(team(method)), random.Random(0)
    loop.run(3)
    loop.carry = lambda sender, route: [route] * (rng.random() < kept)
    assert max(misled(loop, 3, moved(30))) < 3 + 1.1
    if not kept:
        assert set(loop.statuses[1:]) == {'converging'}


@both
def test_the_news_of_a_jump_survives_a_lost_heartbeat_on_every_link(method):
    loop, lost = Loop.of(team(method)), set()
    loop.run(3)

    def carry(sender, route):
        if max(unpack_heartbeat(route, 1).disagreement, default=0) < 1 or sender in lost:
            return [route]
        lost.add(sender)
        return []

    loop.carry = carry
    assert max(misled(loop, 1, moved(30))) < 3 + 8.5 * loop.period


@both
def test_an_observer_that_never_sends_a_heartbeat_is_no_leader(method):
    link = '/robot1/observer/output'
    robot = Observer(**team(method, 2).parameters(2))
    for tick in range(300):
        robot.receive(link, 5.0, tick / 100)
        robot.step(tick / 100)
        assert robot.status != 'tracking'
    assert 'no heartbeat' in robot.diagnose().problems[link, 'heartbeat']


@both
def test_a_robot_that_restarts_far_off_and_a_link_that_is_cut(method):
    loop = Loop.of(team(method, 5, topology='cycle'))
    loop.run(3)
    loop.robots[1] = Observer(**loop.settings[1] | {'initial_state': [3, 0]})
    assert not misled(loop, 9)
    loop.cut = {(0, 1)}
    assert not misled(loop, 5)
    assert set(loop.statuses) == {'tracking'}


@pytest.mark.parametrize(
    ('ours', 'theirs'),
    [
        ('paper', 'consensus'),
        ('consensus', 'paper'),
        ('consensus', 'cascade'),
        ('cascade', 'consensus'),
    ],
)
def test_a_neighbour_with_another_method_is_refused(ours, theirs):
    loop = Loop.of(team(theirs, 2))
    loop.robots[1] = Observer(**Loop.of(team(ours, 2)).settings[1])
    statuses, _ = loop.run(3)
    assert 'tracking' not in statuses[:, 1] and loop.robots[1].estimate is None
    assert f'runs method {theirs}' in loop.robots[1].diagnose().problems['0', 'mismatch']
    assert loop.statuses[0] == 'tracking'


def test_noise_that_was_not_declared_is_named_as_a_cause():
    loop, rng = Loop.of(team('consensus', 1)), np.random.default_rng(0)
    loop.run(7, lambda t: [(rng.uniform(-0.2, 0.2), t)])
    assert 'noise_bound' in loop.robots[0].diagnose().problems['', 'disagreement']
