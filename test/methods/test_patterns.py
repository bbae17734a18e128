"""Patterns in `neighbors`: links that come and go, with every method."""

import gc
import math

import numpy as np
import pytest

from distdiff_ros import InputError, Observer
from distdiff_ros.link import Link
from distdiff_ros.methods.method import LEADER_NODE, worst_chain
from distdiff_ros.methods.peer import grounded_laplacian, least_eigenvalue
from distdiff_ros.topics import MAX_MATCHES, check_topic, matches

from teams import METHODS, Loop, path, silence

every_method = pytest.mark.parametrize('method', METHODS.values(), ids=METHODS)


def moving(edges, method):
    """Return a team whose robots all have the same settings. Only the first hears the leader."""
    loop = Loop(edges, **method)
    loop.settings = [loop.settings[0] | {'neighbors': ['*']}] * len(loop.robots)
    loop.robots = [Observer(**own) for own in loop.settings]
    return loop


def complaints(robot):
    diagnosis = robot.diagnose()
    return [*diagnosis.problems, *(name for name, link in diagnosis.links.items() if link.silent)]


@pytest.mark.parametrize(
    ('pattern', 'name', 'fits'),
    [
        ('/*/observer/output', '/tb1/observer/output', True),
        ('/*/observer/output', '/team/tb1/observer/output', False),
        ('/team_a/*/output', '/team_b/tb1/output', False),
        ('r*', 'r', True),
        ('r*', 'leader', False),
        ('r[1]?*', 'r[1]?x', True),
        ('r[1]?*', 'r1x', False),
        ('*a' * 40 + 'b', 'a' * 200, False),  # which a naive regular expression never finishes
    ],
)
def test_a_star_stands_for_anything_but_a_slash(pattern, name, fits):
    assert matches(pattern, name) == fits


def test_a_star_is_a_topic_only_where_patterns_are_allowed():
    check_topic('/*/observer/output', pattern=True)
    with pytest.raises(InputError, match='not a topic name'):
        check_topic('/*/observer/output')


def test_a_name_that_does_not_match_is_still_an_error():
    with pytest.raises(InputError, match="'q1' is not in neighbors"):
        Observer(neighbors=['r*'], derivative_bound=1).receive('q1', 0.0)


@every_method
def test_links_come_and_go_with_no_warning(method):
    loop = moving(path(3), method)
    assert set(loop.run(3)[0][-1]) == {'tracking'}
    loop.near = [[2], [2], [0, 1]]
    statuses, _ = loop.run(3)
    assert 'lost' not in statuses and set(statuses[-1]) == {'tracking'}
    assert [complaints(robot) for robot in loop.robots] == [[]] * 3
    assert set(loop.robots[1].diagnose().links) == {'2', 'leader'}


@every_method
def test_a_dead_leader_is_lost_within_two_seconds_and_then_missed(method):
    loop = moving(path(4), method)
    loop.run(3)
    assert set(loop.run(2, silence)[0][-1]) == {'lost'}
    assert all('leader' in complaints(robot) for robot in loop.robots)


@every_method
def test_a_robot_never_hears_itself(method):
    plain, echoing = moving(path(2), method), moving(path(2), method)
    echoing.near = [[0, 1], [0, 1]]
    np.testing.assert_array_equal(plain.run(2)[1], echoing.run(2)[1])
    assert set(echoing.robots[1].diagnose().links) == {'0', 'leader'}
    assert not complaints(echoing.robots[1])


@every_method
def test_a_match_is_never_taken_for_the_leader(method):
    robot = Observer(neighbors=['*'], derivative_bound=1, **method)
    for tick in range(300):
        robot.receive('stranger', 5.0)
        robot.step(tick / 100)
    assert robot.status == 'waiting'


@every_method
def test_links_that_are_gone_are_forgotten(method):
    def links():
        gc.collect()
        return sum(isinstance(each, Link) for each in gc.get_objects())

    loop = moving(path(2), method)
    loop.run(1)
    before, (first, second) = links(), loop.robots
    for now in loop.ticks(4):  # a robot passes under each of 40 names
        name = f'passer{math.floor(10 * now)}'
        if first.route:
            second.receive_route(name, first.route)
        second.receive(name, first.output, now)
    assert links() > before + 5
    loop.run(2.5)
    assert links() == before and set(loop.statuses) == {'tracking'}


@every_method
def test_a_crowd_gets_a_warning_and_displaces_nobody(method):
    loop = moving(path(2), method)
    loop.run(2)
    for i in range(10 * MAX_MATCHES):
        loop.robots[1].receive(f'crowd{i}', 0.0)
    assert set(loop.run(0.5)[0].flat) == {'tracking'}
    assert f'more than {MAX_MATCHES}' in loop.robots[1].diagnose().problems['', 'neighbors']
    loop.run(3)
    assert not complaints(loop.robots[1])


def test_a_huddle_that_stretches_into_a_chain_at_once_keeps_tracking():
    loop = moving(path(6), METHODS['cascade'])
    chain, loop.near = loop.near, [[j for j in range(6) if j != i] for i in range(6)]
    huddle = loop.near
    for near, access, seconds in (huddle, range(6), 2), (chain, [0], 6), (huddle, range(6), 3):
        loop.near, loop.access = near, set(access)
        for now in loop.ticks(seconds):
            assert now < 1 or set(loop.statuses) == {'tracking'}
            assert loop.tick % 50 or not any(r.diagnose().problems for r in loop.robots)


@every_method
def test_old_messages_from_a_radio_that_is_back_in_range_are_no_fault(method):
    loop = moving(path(2), method)
    loop.run(2)
    loop.cut, (first, second) = {(0, 1)}, loop.robots
    queued = [(now, first.output, first.route) for now in loop.ticks(0.8)]
    for stamp, output, route in queued:
        second.receive('0', output, stamp)
        if route:
            second.receive_route('0', route)
    loop.cut = set()
    loop.run(1)
    assert not complaints(second)


def test_a_match_of_another_team_is_refused_aloud():
    loop = moving(path(2), METHODS['consensus'])
    loop.robots[1] = Observer(**loop.settings[1] | {'frame_id': 'odom'})
    assert set(loop.run(2)[0][:, 1]) == {'waiting'}
    assert '`frame_id`' in loop.robots[1].diagnose().problems['0', 'mismatch']


def test_no_graph_is_slower_than_the_worst_chain():
    rng, least = np.random.default_rng(0), least_eigenvalue(grounded_laplacian(worst_chain(8))[0])
    assert least == pytest.approx(2 - 2 * math.cos(math.pi / 17))
    for _ in range(20):  # random trees, since a further link only quickens a graph
        tree = [[LEADER_NODE], *([int(rng.integers(i))] for i in range(1, 8))]
        assert least_eigenvalue(grounded_laplacian(tree)[0]) >= least - 1e-9
