"""Faults from the field, on observers that the test steps by hand."""

import math

import numpy as np
import pytest

from distdiff_ros import InputError, Observer

from teams import Loop, path, ring, silence


def settled(edges, **options):
    loop = Loop(edges, **options)
    loop.run(3)
    assert set(loop.statuses) == {'tracking'}
    return loop


def assert_tracks(loop, within, *leader):
    loop.run(within, *leader)
    statuses, errors = loop.run(1, *leader)
    assert (statuses == 'tracking').all()
    assert errors.max() < 0.015


@pytest.mark.parametrize(('edges', 'access'), [(path(10), [0]), (ring(10), [0, 2, 4])])
def test_all_are_lost_soon_after_the_leader_and_track_when_it_returns(edges, access):
    loop = settled(edges, access=access)
    statuses, errors = loop.run(6, silence)
    assert (statuses[150:] == 'lost').all()
    assert np.isnan(errors[150:]).all()
    assert_tracks(loop, 3)


def test_a_cut_off_part_is_lost_and_heals():
    loop = settled([*path(3), (2, 3), (3, 4), (4, 5), (5, 3)])
    loop.cut = {(2, 3)}
    statuses, _ = loop.run(5)
    assert (statuses[:, :3] == 'tracking').all() and (statuses[150:, 3:] == 'lost').all()
    loop.cut = set()
    assert_tracks(loop, 3)


def test_a_broken_ring_reroutes():
    loop = settled(ring(10))
    loop.cut = {(0, 1)}
    assert np.sqrt(np.mean(loop.run(2)[1] ** 2, 0)).max() < 0.02
    assert_tracks(loop, 0.5)


def test_the_leader_is_handed_over_to_one_with_another_clock_and_place():
    loop = settled(path(5))
    loop.robots[0].set_links(leader_topic='')
    loop.robots[4].set_links(leader_topic='leader')
    loop.access = {4}
    assert_tracks(loop, 3, lambda t: [(math.sin(t / 2) + 7, t - 5000)])
    assert loop.robots[0].estimate[0, 0] == pytest.approx(math.sin(loop.now / 2) + 7, abs=0.01)


def test_a_leader_that_nobody_was_told_about():
    loop = Loop(path(3))
    loop.robots[0].set_links(neighbors=['1', 'leader'], leader_topic='')
    assert_tracks(loop, 3)


@pytest.mark.parametrize('rate', [4, 10])
def test_a_slow_leader_gives_no_sawtooth_and_no_flapping(rate):
    def slow(t):
        return [(math.sin(t / 2), t)] * (round(t * 100) % (100 // rate) == 0)

    loop = Loop(path(4))
    loop.run(6, slow)
    statuses, errors = loop.run(13, slow)
    assert (statuses == 'tracking').all()
    assert errors.max() < 0.25 / rate  # below what holding the last slope would give


@pytest.mark.parametrize('kind', ['bunched', 'equal', 'zero'])
def test_bad_stamps_leave_the_estimate_bounded(kind):
    def bursts(t):
        stamps = {'bunched': t + np.arange(5) * 1e-5, 'equal': [t] * 5, 'zero': [0.0] * 5}[kind]
        samples = [(math.sin((t - 0.04 + i / 100) / 2), stamp) for i, stamp in enumerate(stamps)]
        return samples * (round(t * 100) % 5 == 0)

    loop = Loop(path(3))
    statuses, errors = loop.run(10, bursts)
    assert np.nanmax(errors) < 2
    assert statuses[-1, 0] == ('lost' if kind == 'zero' else 'tracking')
    assert kind == 'zero' or errors[300:].max() < 0.1


def test_a_backlog_is_not_used():
    loop = settled(path(3))
    loop.run(5, silence)
    backlog = [(-50.0, loop.now - 5 + i / 100) for i in range(450)]
    statuses, _ = loop.run(0.09, lambda t: [backlog.pop(0) for _ in range(50)])
    assert (statuses == 'lost').all()
    assert_tracks(loop, 2)


@pytest.mark.parametrize('step', [-3600, -2, 0.05, 2, 3600])
def test_one_robots_clock_steps(step):
    loop = settled(path(4))
    loop.clock[1] = step
    assert_tracks(loop, 8)


@pytest.mark.parametrize('size', [0.05, 2.0, 1e9])
def test_one_wild_sample_does_nothing_and_a_lasting_jump_is_followed(size):
    def swapped(t):
        return [(math.sin(t / 2) + size, t)]

    loop = settled(path(6))
    statuses, errors = map(np.concatenate, zip(loop.run(0.01, swapped), loop.run(1), strict=True))
    assert (statuses == 'tracking').all() and errors.max() < 0.005
    statuses, errors = loop.run(1, swapped)
    assert (statuses == 'converging').any(0).all() and errors.max() < 0.05
    assert_tracks(loop, 1, swapped)
    assert loop.robots[5].estimate[0, 0] == pytest.approx(math.sin(loop.now / 2) + size, abs=0.01)


def test_a_leader_far_beyond_its_bound_is_followed_and_reported():
    loop = Loop([], derivative_bound=0.01)
    loop.run(5, lambda t: [(10 * math.sin(t), t)])
    (robot,) = loop.robots
    assert robot.estimate[0, 1] == pytest.approx(10 * math.cos(loop.now), abs=0.01)
    assert np.isinf(robot.limit).all()
    assert 'exceeds derivative_bound' in robot.diagnose().problems['leader', 'bound']


@pytest.mark.parametrize('method', [{}, {'method': 'paper', 'gains': [3, 1.1], 'scaled_bound': 1}])
def test_yaw_is_continuous_and_a_late_robot_agrees(method):
    def turning(t):
        return [(math.remainder(2 * t, math.tau), t)]

    loop = Loop(path(2), axes='yaw', **method)
    loop.run(8, turning)
    loop.robots[1] = Observer(**loop.settings[1])
    loop.run(8, turning)
    for _ in range(1600):  # five turns
        loop.run(0.01, turning)
        (first, rate), (late, late_rate) = (robot.estimate[0] for robot in loop.robots)
        assert first == pytest.approx(2 * loop.now, abs=0.05)
        assert abs(math.remainder(late - first, math.tau)) < 0.05
        assert (rate, late_rate) == pytest.approx((2, 2), abs=0.1)


@pytest.mark.parametrize(
    ('theirs', 'words'),
    [
        ({'axes': 'x,y,z'}, 'has the axes x,y,z, but this node has x,y,yaw'),
        ({'frame_id': 'odom'}, "is in the frame 'odom', but this node is in 'map'"),
        ({'method': 'paper', 'gains': [2, 1.1], 'scaled_bound': 1}, 'runs method paper, but'),
    ],
)
def test_a_neighbour_of_another_team_is_refused_by_name(theirs, words):
    ours = {'axes': 'x,y,yaw', 'derivative_bound': 1}
    other, robot = Observer(leader_topic='leader', **ours | theirs), Observer(neighbors='n', **ours)
    for now in np.arange(200) / 100:
        other.receive('leader', [1, 2, 3], now)
        other.step(now)
        robot.receive('n', other.output or [1, 2, 3], now)
        if other.route:
            robot.receive_route('n', other.route, theirs.get('frame_id', ''))
        robot.step(now)
    assert robot.status == 'waiting'
    assert words in robot.diagnose().problems['n', 'mismatch']


def test_an_observer_names_what_is_wrong():
    observer = Observer(leader_topic='mocap', axes='x,y', derivative_bound=1)
    with pytest.raises(InputError, match="Did you mean 'mocap'"):
        observer.receive('mocop', [0, 0])
    with pytest.raises(InputError, match='3 values for 2 axes'):
        observer.receive('mocap', np.zeros(3))
    with pytest.raises(InputError, match='now'):
        observer.step(math.nan)
    with pytest.raises(InputError, match='gains is missing'):
        Observer(method='paper', derivative_bound=1)
