"""`method: consensus` through wild values, cuts, restarts, stalls, a dead leader and bad clocks."""

import math
import random
from copy import deepcopy
from functools import cache

import numpy as np
import pytest

from distdiff_ros import Observer, Team

from teams import Loop, path, ring, silence, sine

orders = pytest.mark.parametrize('order', [1, 3])
CALM = 0.15  # m/s of error, behind a leader of up to 0.5


@cache
def settled(order, robots, topology):
    observer = {'method': 'consensus', 'order': order, 'derivative_bound': 0.5 ** (order + 1)}
    graph = {'robots': robots, 'topology': topology, 'leader_access': [1]}
    loop = Loop.of(Team.load(graph | {'observer': observer}))
    loop.run(4)
    assert set(loop.statuses) == {'tracking'}
    return loop


def tracking(order=1, robots=5, topology='cycle'):
    """Return a team that has settled behind sin(t/2)."""
    return deepcopy(settled(order, robots, topology))


def assert_calm_and_recovers(loop, leader=sine, seconds=3):
    statuses, errors = loop.run(seconds, leader)
    assert np.nanmax(errors) < CALM
    assert set(statuses[-1]) == {'tracking'} and errors[-1].max() < 0.01
    return statuses


@pytest.mark.parametrize('link', ['leader', '2'])
@pytest.mark.parametrize('value', [math.nan, math.inf, 1e300, 1e9, 3.0])
def test_one_bad_value_is_dropped(link, value):
    loop = tracking()
    robot = loop.robots[link == '2']
    robot.receive(link, value, loop.now + 0.005)
    statuses, errors = loop.run(0.01, silence)
    assert (
        set(statuses.flat) == set(assert_calm_and_recovers(loop, seconds=0.3).flat) == {'tracking'}
    )
    assert errors.max() < 0.01 and robot.diagnose().links[link].dropped == 1


def test_one_wild_value_is_reported_and_a_start_from_far_apart_is_not():
    loop = Loop.of(Team.load('cycle10', {'observer.method': 'consensus', 'observer.period': 0.01}))
    loop.run(1)
    assert [robot.diagnose().problems for robot in loop.robots] == [{}] * 10
    loop.run(2)
    loop.robots[1].receive('2', 3.0, loop.now + 0.005)
    loop.run(0.1)
    assert 'wild' in loop.robots[1].diagnose().problems['2', 'outliers']


def test_a_stream_of_nonsense_is_never_followed():
    loop, rng = tracking(), random.Random(0)
    statuses, errors = loop.run(2, lambda t: [(rng.uniform(-1e6, 1e6), t)])
    assert 'tracking' not in statuses[10:] and errors.max() < 1
    assert 'wild' in loop.robots[0].diagnose().problems['leader', 'outliers']
    assert set(loop.run(4)[0][-1]) == {'tracking'}


@orders
@pytest.mark.parametrize('by', [0.2, 1000])
def test_a_jump_moves_the_position_and_keeps_the_speed(order, by):
    loop = tracking(order)
    assert_calm_and_recovers(loop, lambda t: [(math.sin(t / 2) + by, t)])
    assert loop.robots[3].output == pytest.approx([math.sin(loop.now / 2) + by], abs=0.01)


def test_a_cut_that_doubles_the_depth():
    """The graph's slowest mode is then three times slower than `connectivity` says."""
    loop = tracking(2, 10)
    loop.cut = {(0, 1)}
    assert_calm_and_recovers(loop, seconds=6)
    loop.cut = set()
    assert_calm_and_recovers(loop)


@orders
@pytest.mark.parametrize('robot', [0, 1])
def test_a_restart(order, robot):
    loop = tracking(order)
    loop.robots[robot] = Observer(**loop.settings[robot])
    assert_calm_and_recovers(loop)


@pytest.mark.parametrize(('order', 'seconds'), [(1, 0.1), (3, 0.3), (1, 2)])
@pytest.mark.parametrize('robot', [0, 1])
def test_a_stalled_tick(order, robot, seconds):
    loop = tracking(order)
    stalled, loop.robots[robot] = loop.robots[robot], Observer(**loop.settings[robot])
    loop.cut = {(robot, near) for near in loop.near[robot]}
    _, errors = loop.run(seconds)
    assert np.fmax.reduce(np.delete(errors, robot, 1), axis=None, initial=0) < 0.3
    loop.robots[robot], loop.cut = stalled, set()
    assert_calm_and_recovers(loop)


def test_all_are_lost_within_two_seconds_of_the_leader_and_come_back():
    loop = tracking(2, 10)
    statuses, errors = loop.run(2.5, silence)
    assert 'tracking' not in statuses[70:] and set(statuses[200:].flat) == {'lost'}
    assert np.nanmax(errors) < 0.5
    assert set(loop.run(4, lambda t: [(math.sin(t / 2) + 50, t)])[0][-1]) == {'tracking'}


def test_a_listener_that_loses_the_leader_follows_its_neighbours():
    loop = Loop(ring(4), (0, 2), method='consensus')
    loop.run(3)
    loop.access = {0}
    assert 'lost' not in assert_calm_and_recovers(loop)
    loop.access = {0, 2}
    assert_calm_and_recovers(loop)


def test_yaw_goes_round_and_round():
    loop = Loop(path(3), method='consensus', axes='x,yaw')
    loop.run(6, lambda t: [([t, (3 * t + math.pi) % math.tau - math.pi], t)])
    assert set(loop.statuses) == {'tracking'}
    (x, yaw), rates = loop.robots[2].estimate.T
    assert [x, math.remainder(yaw - 18, math.tau), *rates] == pytest.approx([6, 0, 1, 3], abs=1e-3)


def cruise(offset=0.0):
    return lambda t: [(10 * t, t + offset)]


@pytest.mark.parametrize('offset', [-0.1, 0.04, 0.1, 0.3, -5, 1e6])
def test_a_robot_whose_clock_is_off_says_so_and_is_not_tracking(offset):
    loop = Loop(path(3), method='consensus')
    loop.clock[2] = offset
    statuses, _ = loop.run(2.5, cruise())
    assert 'tracking' not in statuses[:, 2]
    warning = loop.robots[2].diagnose().problems['1', 'clock']
    assert 'Synchronise the clocks' in warning and 'is allowed for' not in warning
    assert loop.statuses[0] == 'tracking'


@pytest.mark.parametrize('offset', [0.04, -0.1, -0.3, 5, -1e6])
def test_a_leader_whose_clock_is_off_is_diagnosed(offset):
    loop = Loop(path(2), method='consensus')
    statuses, _ = loop.run(3, cruise(offset))
    assert 'Synchronise the clocks' in loop.robots[0].diagnose().problems['leader', 'clock']
    assert 'tracking' not in statuses


def test_late_samples_are_no_fault_once_the_clocks_are_known_to_agree():
    loop = Loop(path(2), method='consensus', synchronised_clocks=True)
    loop.run(3, lambda t: [(10 * (t - 0.25), t - 0.25)])
    assert set(loop.statuses) == {'tracking'} and not loop.robots[0].diagnose().problems
    assert loop.robots[1].estimate[0] == pytest.approx([30, 10], abs=1e-3)


def test_lateness_that_may_be_an_offset_counts_against_tracking():
    """At 10 m/s, a leader's clock that is 150 ms behind would put the team 1.5 m ahead."""
    loop = Loop(path(2), method='consensus')
    assert 'tracking' not in loop.run(3, cruise(-0.15))[0]
    assert 'synchronised_clocks' in loop.robots[0].diagnose().problems['leader', 'clock']


@pytest.mark.parametrize('offset', [-0.3, -0.07, 0.07, 0.3])
@pytest.mark.parametrize('since', [0, 3])
def test_a_neighbour_whose_clock_is_off_is_left_out(offset, since):
    loop = Loop([*ring(4), (0, 2), (1, 3)], method='consensus')
    loop.run(since)
    loop.clock[3] = offset
    loop.run(3)
    statuses, errors = loop.run(2)
    assert set(statuses[:, :3].flat) == {'tracking'} and 'tracking' not in statuses[:, 3]
    assert errors[:, :3].max() < 0.01  # as `assert_calm_and_recovers` asks of a healthy team


@pytest.mark.parametrize('seconds', [0.5, 0.7, 1.0, 1.2])
@pytest.mark.parametrize('cut', [False, True], ids=['the leader', 'a link'])
def test_tracking_is_back_within_half_a_second_of_a_gap(seconds, cut):
    loop = tracking(1, 4, 'path')
    loop.cut = {(0, 1)} if cut else set()
    loop.run(seconds, sine if cut else silence)
    loop.cut = set()
    statuses, errors = loop.run(2)
    assert set(statuses[50:].flat) == {'tracking'}
    assert errors[statuses == 'tracking'].max() < CALM


@pytest.mark.parametrize('start', [5.0, 5.8, 6.6])
def test_the_acceleration_is_not_stale_when_tracking_is_back(start):
    settings = {'order': 2, 'derivative_bound': 1.2, 'noise_bound': 0.001, 'connectivity': 0.13}
    loop, rng, worst = Loop(path(4), method='consensus', **settings), random.Random(0), 0.0

    def leader(t):  # at 20 Hz, with up to 1 m/s²
        is_due = loop.tick % 5 == 0 and not start < t < start + 1.1
        return [(math.sin(t) + rng.uniform(-0.001, 0.001), t)] * is_due

    for t in loop.ticks(start + 3, leader):
        for robot in loop.robots:
            if t > start + 1.1 and robot.status == 'tracking':
                worst = max(worst, abs(robot.estimate[0, 2] + math.sin(t)))
    assert 0 < worst < 0.5  # half of what it may have changed by in the gap


@pytest.mark.parametrize(('order', 'spacing'), [(1, 1), (1, 10), (2, 1)])
def test_so_it_is_behind_a_noisy_or_slow_leader_and_at_order_2(order, spacing):
    settings = {'order': order, 'derivative_bound': 0.5 ** (order + 1), 'noise_bound': 0.002}
    loop = Loop(path(4), method='consensus', connectivity=0.13, **settings)
    rng = random.Random(0)

    def leader(t):
        is_due = (loop.tick - 1) % spacing == 0
        return [(math.sin(t / 2) + rng.uniform(-0.002, 0.002), t)] * is_due

    loop.run(3, leader)
    loop.run(1, silence)
    statuses, errors = loop.run(1.5, leader)
    assert set(statuses[50:].flat) == {'tracking'}
    assert errors[statuses == 'tracking'].max() < CALM
