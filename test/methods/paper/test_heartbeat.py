"""`method: paper` when the leader dies. Its heartbeat changes no number while the leader lives."""

import math
import random

import numpy as np
import pytest

from distdiff_ros import Team, simulate

from teams import Loop, silence, sine

COARSE = {'observer.period': 0.005}  # five times quicker than cycle10's own
DERIVED = {'observer.gains': None, 'observer.scaled_bound': None, 'initial_state': None}
SMALL = COARSE | {'robots': 5, 'leader_access': [1], 'initial_state.random': 0.5}


def outage(changes, death, length, then=3):
    events = [{'at': death, 'stop': 'leader'}, {'at': death + length, 'start': 'leader'}]
    return simulate(Team.load('cycle10', changes | {'events': events}), death + length + then)


def between(result, start, end=math.inf):
    return set(result.status[(result.time >= start) & (result.time < end)].flat)


@pytest.mark.parametrize(
    ('changes', 'death', 'length'),
    [
        ({}, 0.7, 1.5),
        (COARSE, 6.3, 2),
        (COARSE, 0, 2),
        (COARSE | {'network': {'delay': [0, 0.005], 'loss': 0.3}}, 4.9, 2.5),
        (COARSE | DERIVED | {'topology': 'path', 'leader_access': [1], 'network.loss': 0.1}, 3, 2),
        (COARSE | DERIVED | {'topology': 'complete', 'robots': 5, 'observer.axes': 'x,yaw'}, 3, 2),
        (SMALL | {'leader.sine': {'amplitude': 100, 'omega': 0.01}}, 3, 20),
    ],
)
def test_all_are_lost_soon_stay_calm_and_come_back(changes, death, length):
    result, back = outage(changes, death, length), death + length
    assert 'tracking' not in between(result, death + 1, back)
    assert between(result, death + 1.4, back) == {'lost'}
    assert np.nanmax(abs(result.estimate[result.time >= death, ..., 1])) < 8
    assert between(result, back + 2.5) == {'tracking'}
    error = abs(result.estimate - result.truth[:, None])[..., 1].max(2)
    assert error[(result.time > back)[:, None] & (result.status == 'tracking')].max() < 0.3


@pytest.mark.parametrize('length', [0.4, 0.6, 0.87, 0.9])
def test_a_return_while_the_team_still_suspects(length):
    result = outage(SMALL | {'network.loss': 0.2}, 2, length, 5)
    assert between(result, 6.5) == {'tracking'}
    assert abs(result.estimate - result.truth[:, None])[result.time > 6.5].max() < 0.3


def test_only_those_who_are_cut_off_are_lost():
    events = [{'at': 2, 'cut': [1, 2]}, {'at': 4, 'cut': [4, 5]}, {'at': 6, 'heal': [1, 2]}]
    result = simulate(Team.load('cycle10', SMALL | {'events': events}), 9)
    assert 'lost' not in between(result, 0, 4)
    assert result.status[1190].tolist() == ['tracking', 'lost', 'lost', 'lost', 'tracking']
    assert set(result.status[-1]) == {'tracking'}


def test_a_robot_that_restarts_meanwhile_revives_nobody():
    events = [{'at': 1, 'stop': 'leader'}, {'at': 2.5, 'start': 3}, {'at': 2.5, 'start': 4}]
    result = simulate(Team.load('cycle10', SMALL | {'events': events}), 6)
    assert 'tracking' not in between(result, 2)
    assert np.isnan(result.estimate[result.time > 4]).all()


def ring(carries=lambda sender, tick: True, **changes):
    """Return five observers. `carries(sender, tick)` says whether that heartbeat gets out."""
    loop = Loop.of(Team.load('cycle10', SMALL | changes))
    loop.carry = lambda sender, route: [route] * carries(sender, loop.tick)
    return loop


def numbers(loop, seconds, leader=sine):
    """Return what each robot shows and sends at each tick."""
    return [
        [(robot.output, np.asarray(robot.estimate).tolist()) for robot in loop.robots]
        for _ in loop.ticks(seconds, leader)
    ]


@pytest.mark.parametrize('start', [{}, {'initial_state': None}])
def test_heartbeats_change_no_number_while_the_leader_lives(start):
    rng = random.Random(0)
    never = numbers(ring(lambda *_: False, **start), 4)
    assert all(estimate[0][0] == pytest.approx(math.sin(2), abs=0.02) for _, estimate in never[-1])
    for carries in (
        lambda *_: True,
        lambda *_: rng.random() < 0.3,
        lambda sender, tick: tick < 100 or sender != 0,
    ):
        assert numbers(ring(carries, **start), 4) == never


def test_the_heartbeat_is_rare():
    loop = ring()

    def rate(seconds, leader):
        ticks = loop.ticks(seconds, leader)
        return sum(robot.route is not None for _ in ticks for robot in loop.robots) / 5 / seconds

    assert 5 <= rate(2, sine) <= 8
    assert rate(3, silence) <= 9


def test_a_neighbour_that_sends_no_heartbeats_is_taken_for_the_leader():
    silent, mixed = ring(lambda *_: False), ring(lambda sender, _: sender != 2)
    for seconds, leader in (1, sine), (3, silence):
        assert numbers(mixed, seconds, leader) == numbers(silent, seconds, leader)
    assert 'lost' not in mixed.statuses


def test_a_leader_among_the_neighbours_is_missed_too():
    loop = ring()
    loop.robots[0].set_links(neighbors=['1', '4', 'leader'], leader_topic='')
    loop.run(3)
    assert set(loop.statuses) == {'tracking'}
    loop.run(1, silence)
    assert set(loop.statuses) == {'lost'}
    assert all(robot.output is None for robot in loop.robots)


def test_a_leader_that_is_unlinked_is_missed_too():
    loop = ring()
    loop.run(1)
    loop.robots[0].set_links(leader_topic='')
    loop.run(1, silence)
    assert set(loop.statuses) == {'lost'}
    loop.robots[0].set_links(leader_topic='leader')
    loop.run(2.5)
    assert set(loop.statuses) == {'tracking'}


def test_false_heartbeats_do_no_lasting_harm():
    loop = ring()
    loop.run(3)
    true = next(loop.robots[2].route for _ in loop.ticks(1) if loop.robots[2].route)
    for index, value in (3, 1e12), (-1, -5.0), (3, math.nan), (-2, 1.0), (1, -1.0):
        loop.robots[1].receive_route('2', [*true[:index], value, *true[index + 1 :]])
        assert set(loop.run(0.6)[0].flat) == {'tracking'}
    assert ('2', 'malformed') in loop.robots[1].diagnose().problems
    loop.run(1, silence)
    assert set(loop.statuses) == {'lost'}
