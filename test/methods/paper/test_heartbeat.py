"""`method: paper` when the leader dies. Its word changes nothing while the leader lives."""

import math
import random

import numpy as np
import pytest

from distdiff_ros import Observer, Team, simulate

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
def test_a_return_while_the_team_still_doubts(length):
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


class Ring:
    """Five observers. `carries(sender, tick)` says whether that robot's word gets out."""

    def __init__(self, carries=lambda sender, tick: True, **changes):
        team = Team.load('cycle10', SMALL | changes)
        self.robots = [Observer(**team.parameters(name)) for name in team.robots]
        self.carries, self.tick, self.words = carries, 0, 0

    def run(self, seconds, leader='/leader/output'):
        """Return what each robot shows and sends at each tick."""
        seen = []
        for _ in range(round(seconds / 0.005)):
            now, self.tick = self.tick * 0.005, self.tick + 1
            for robot in self.robots:
                robot.step(now)
            if leader:
                self.robots[0].receive(leader, math.sin(now / 2), now)
            for i, robot in enumerate(self.robots):
                name = f'/robot{i + 1}/observer/output'
                self.words += robot.route is not None
                for near in self.robots[i - 1], self.robots[(i + 1) % 5]:
                    if robot.output is not None:
                        near.receive(name, robot.output, now)
                    if robot.route is not None and self.carries(i, self.tick):
                        near.receive_route(name, robot.route)
            seen.append(
                [(r.status, r.output, np.asarray(r.estimate).tolist()) for r in self.robots]
            )
        return seen

    @property
    def statuses(self):
        return {robot.status for robot in self.robots}


@pytest.mark.parametrize('start', [{}, {'initial_state': None}])
def test_words_change_no_number_while_the_leader_lives(start):
    rng = random.Random(0)
    never = Ring(lambda *_: False, **start).run(5)
    assert {status for status, *_ in never[-1]} == {'tracking'}
    for carries in (
        lambda *_: True,
        lambda *_: rng.random() < 0.3,
        lambda sender, tick: tick < 100 or sender != 0,
    ):
        assert Ring(carries, **start).run(5) == never


def test_the_word_is_rare():
    ring = Ring()
    ring.run(2)
    assert 5 <= ring.words / 5 / 2 <= 7
    ring.run(3, leader=None)
    assert ring.words / 5 / 5 <= 8


def test_a_neighbour_that_sends_no_words_is_taken_for_the_leader():
    silent = Ring(lambda *_: False)
    mixed = Ring(lambda sender, _: sender != 2)
    assert mixed.run(1) + mixed.run(3, leader=None) == silent.run(1) + silent.run(3, leader=None)
    assert 'lost' not in mixed.statuses


def test_a_leader_among_the_neighbours_is_missed_too():
    neighbors = ['/robot2/observer/output', '/robot5/observer/output', '/leader/output']
    ring = Ring(leader_access=[], overrides={'robot1': {'neighbors': neighbors}})
    ring.run(3)
    assert ring.statuses == {'tracking'}
    ring.run(1, leader=None)
    assert ring.statuses == {'lost'}
    assert all(robot.output is None for robot in ring.robots)


def test_a_leader_that_is_unlinked_is_missed_too():
    ring = Ring()
    ring.run(1)
    ring.robots[0].set_links(leader_topic='')
    ring.run(1, leader=None)
    assert ring.statuses == {'lost'}
    ring.robots[0].set_links(leader_topic='other')
    ring.run(2.5, leader='other')
    assert ring.statuses == {'tracking'}


def test_false_words_do_no_lasting_harm():
    ring, link = Ring(), '/robot3/observer/output'
    ring.run(3)
    while (word := ring.robots[2].route) is None:
        ring.run(0.005)
    for index, value in (3, 1e12), (3, math.nan), (15, 1.0), (1, -1.0):
        ring.robots[1].receive_route(link, [*word[:index], value, *word[index + 1 :]])
        assert {status for row in ring.run(0.6) for status, *_ in row} == {'tracking'}
    assert (link, 'malformed') in ring.robots[1].diagnose().problems
    ring.run(1, leader=None)
    assert ring.statuses == {'lost'}
