"""What every method does about other teams, other leaders, bad radios and faulty sensors."""

import math
import random

import numpy as np
import pytest

from distdiff_ros import Observer
from distdiff_ros.wire import Header

from teams import METHODS, Loop, path, ring, silence, sine

every_method = pytest.mark.parametrize('method', METHODS.values(), ids=METHODS)
peers = pytest.mark.parametrize('method', [METHODS['paper'], METHODS['consensus']], ids=['p', 'c'])
ZURICH = [47.3977, 8.5456, 488.0]


@every_method
@pytest.mark.parametrize('theirs', [[47.39771, 8.5456, 488.0], [47.3977, 8.5456, 489.0], None])
def test_a_neighbour_with_another_origin_is_refused(method, theirs):
    loop = Loop(path(3), origin=ZURICH, **method)
    loop.robots[2] = Observer(**loop.settings[2] | {'origin': theirs})
    statuses, _ = loop.run(3)
    assert 'tracking' not in statuses[:, 2] and statuses[-1, 1] == 'tracking'
    assert 'same `origin`' in loop.robots[2].diagnose().problems['1', 'mismatch']


@every_method
@pytest.mark.parametrize(('version', 'length'), [(0.05, 8), (2, 16), (3, 16), (5, 40)])
def test_another_version_is_refused_with_one_diagnostic(method, version, length):
    loop, route = Loop(path(2), **method), [1.0] * length
    route[Header._fields.index('version')] = version
    loop.carry = lambda sender, own: [route]
    assert 'tracking' not in loop.run(2)[0][:, 1]
    (problem,) = loop.robots[1].diagnose().problems.values()
    assert 'another version' in problem and 'restart the team together' in problem


@every_method
def test_hops_are_at_index_1(method):
    loop = Loop(path(3), **method)
    loop.run(2)
    sent = [[r.route[1] for _ in loop.ticks(0.5) if r.route] for r in loop.robots]
    assert list(map(set, sent)) == [{1}, {2}, {3}]


def two_leaders(loop, seconds, apart):
    """Step a team whose last robot hears another leader, and yield each time."""
    last = loop.robots[-1]
    last.set_links(leader_topic='other')
    for now in loop.ticks(seconds):
        last.receive('other', math.sin(now / 2) + apart, now)
        yield now


def is_confident(robot, apart):
    return robot.status == 'tracking' and (robot.sigma is None or robot.sigma[0, 0] < apart / 2)


@every_method
@pytest.mark.parametrize(('edges', 'apart'), [(path(2), 2), (path(3), 20), (ring(6), 2)])
def test_nobody_is_confident_between_sources_that_disagree(method, edges, apart):
    loop = Loop(edges, **method)
    for _ in two_leaders(loop, 6, apart):
        assert not any(is_confident(robot, apart) for robot in loop.robots)
    assert all(robot.diagnose().problems for robot in loop.robots)


@pytest.mark.parametrize('name', ['cascade', 'consensus'])
def test_a_dispute_reaches_everybody_soon_and_ends_with_its_cause(name):
    loop = Loop([*ring(5), (4, 5)], **METHODS[name])
    loop.run(2)
    for now in two_leaders(loop, 3, 5.0):
        assert now < 3 or not any(is_confident(robot, 5.0) for robot in loop.robots)
    assert 'two sources disagree by 5' in str(loop.robots[0].diagnose().problems)
    loop.robots[-1].set_links(leader_topic='')
    loop.run(4)
    assert all(is_confident(robot, 0.1) for robot in loop.robots)
    assert 'disagree' not in str([robot.diagnose().problems for robot in loop.robots])


@every_method
def test_sources_that_agree_are_no_dispute(method):
    loop = Loop(path(5), (0, 4), **method)
    loop.run(2)
    for _ in loop.ticks(3):
        assert all(is_confident(robot, 0.1) for robot in loop.robots)


def signals(loop, seconds, leader):
    """Return how often each robot tells of a new track, and of a jump."""
    each = [
        [(robot._method.new_track, bool(robot._method.jump)) for robot in loop.robots]
        for _ in loop.ticks(seconds, leader)
    ]
    return np.sum(each, 0).tolist()


@every_method
@pytest.mark.parametrize('listener', [0, 2])
def test_another_leader_is_a_new_track(method, listener):
    loop = Loop(path(3), **method)
    assert signals(loop, 2, sine) == [[0, 0]] * 3
    loop.robots[0].set_links(leader_topic='')
    loop.robots[listener].set_links(leader_topic='other')
    loop.access = set()

    def other(t):
        loop.robots[listener].receive('other', math.sin(t / 2) + 7, t)
        return []

    assert signals(loop, 15 if 'gains' in method else 3, other) == [[1, 0]] * 3
    assert set(loop.statuses) == {'tracking'}


@every_method
def test_a_gap_is_no_new_track(method):
    loop = Loop(path(3), **method)
    loop.run(2)
    assert signals(loop, 1, silence) == signals(loop, 3, sine) == [[0, 0]] * 3
    assert set(loop.statuses) == {'tracking'}


@peers
@pytest.mark.parametrize(('loss', 'converging'), [(0.3, 0.01), (0.5, 0.1)])
def test_heartbeats_survive_a_bad_radio(method, loss, converging):
    """Every robot misses a link, so any pause in the heartbeats is a suspicion.

    Half the heartbeats lost on each of five hops may cost a tenth of the time, and never `lost`.
    """
    loop, rng = Loop(path(6), range(6), **method), random.Random(0)
    loop.access, loop.carry = {0}, lambda sender, route: [route] * (rng.random() > loss)
    loop.run(6)
    statuses, _ = loop.run(15)
    assert 'lost' not in statuses and (statuses == 'converging').mean(0).max() <= converging
    assert set(loop.run(2, silence)[0][-1]) == {'lost'}


@peers
@pytest.mark.parametrize('fault', ['blank', 'frozen', 'rough'])
def test_a_faulty_sensor_ends_tracking(method, fault):
    loop, rng = Loop(path(2), **method), random.Random(0)
    loop.run(5, lambda t: [(5 + t / 2 + rng.gauss(0, 1e-4), t)])
    assert set(loop.statuses) == {'tracking'}
    last = loop.robots[0]._method.links['leader'].sample.values
    samples = {
        'blank': lambda t: [(0.0, t)],
        'frozen': lambda t: [(last, t)],
        'rough': lambda t: [(5 + t / 2, t, None, 25.0)],
    }
    statuses, _ = loop.run(12, samples[fault])
    assert 'tracking' not in statuses[60:]  # a freeze is believed after the timeout of 35 ticks
    assert 'leader' in [link for link, _ in loop.robots[0].diagnose().problems]
