"""Whole teams of real processes. With `pytest -s` they print the figures in the docs."""

import itertools
import math
import re
import time

import numpy as np
import pytest
from std_msgs.msg import Float64

from distdiff_ros import Team
from distdiff_ros.testing import assert_converges

from rig import rms
from teams import chain

RING = Team.load('cycle', {'leader_access': [1, 3, 5]})


def within(limit, episode):
    """Check a figure from a fixed time. A stall of the machine can spoil it, so try again."""
    figures = []
    while len(figures) < 4 and not any(figure <= limit for figure in figures):
        figures.append(episode())
    print(episode.__name__, figures)
    assert figures[-1] <= limit


def test_the_papers_ring_converges_and_every_node_ends_cleanly(rig):
    children = rig.team('cycle10')
    assert_converges('cycle10', [0.03, 0.06], timeout=90)
    for _ in range(3):  # launch sends a second signal during clean-up
        for child in children.values():
            child.send_signal(2)
        time.sleep(0.02)
    assert [child.wait(30) for child in children.values()] == [0] * 11


def test_an_irregular_graph_converges(rig):
    rig.team('irregular', per_process=3)
    assert assert_converges('irregular', [0.01, 0.025], window=2).shape == (8, 1, 2)


def test_forty_robots_on_one_machine(rig):
    team = Team.load('cycle', {'robots': 40, 'observer.period': 0.02})
    rig.team(team)
    assert assert_converges(team, [0.03, 0.06], window=2, timeout=90).shape == (40, 1, 2)


def test_the_helper_fails_a_frozen_robot_and_a_dead_one(rig):
    rig.team(chain(3), robot='leader')
    rig.observers(robot1={'leader_topic': '/leader/output'}, robot2={'leader_topic': '/frozen'})
    rig.publish('/frozen', lambda _: Float64(data=0.0))
    rig.until_status('tracking', 'robot1', 'robot2')

    def names_both():
        with pytest.raises(AssertionError) as failure:
            assert_converges(chain(3), [0.03, 0.06], timeout=4, window=1)
        return re.search(r'robot2 \(tracking\): \[.*\n.*robot3 .*no estimates', str(failure.value))

    rig.until(names_both)


def test_the_ring_through_bad_samples_a_death_a_restart_and_a_lost_leader(rig):
    robots, others = RING.robots, [name for name in RING.robots if name != 'robot10']
    children = {name: rig.team(RING, robot=name)[name] for name in robots}
    leader, bad = [rig.sine()], itertools.cycle([math.nan, math.inf, -math.inf, 1e300])

    def ready():
        rig.until_tracks(robots, 0.025, window=1)
        return time.time()

    def steady():
        start = ready()
        rig.wait(3)
        return rig.speed_error(robots, start)

    def bad_samples():
        start, topics = ready(), ('/leader/output', '/robot2/observer/output')
        noise = [rig.publish(t, lambda _: Float64(data=next(bad)), period=0.03) for t in topics]
        rig.wait(2)
        for stop in noise:
            stop.set()
        return rig.speed_error(robots, start)

    def death_and_restart():
        start = ready()
        children['robot10'].kill()  # robot9's only parent
        rig.wait(3)
        killed, start = rig.speed_error(others, start), time.time()
        children.update(rig.team(RING, robot='robot10'))
        rig.until_tracks(['robot10'], 0.025, window=1)
        restarted = rig.speed_error(others, start)
        print('killed', killed, 'restarted', restarted)
        return max(killed / 0.04, restarted / 0.06)

    def seconds_to_lost():
        start = ready()
        leader.pop().set()
        rig.until_status('lost', *robots)
        lost_at = max(rig.heard(f'/{name}/observer/status')[-1][1] for name in robots)
        rig.wait(0.5)
        assert not any(len(rig.estimates(name, lost_at)[0]) for name in robots)
        leader.append(rig.sine(period=0.1))
        return lost_at - start

    def ten_hertz_leader():
        return steady()

    for name in robots:
        rig.statuses(name)
    within(0.025, steady)
    within(0.04, bad_samples)
    within(1.0, death_and_restart)
    within(2.0, seconds_to_lost)
    within(0.08, ten_hertz_leader)


def test_leader_node_plays_a_recording_once_with_noise(rig, tmp_path):
    np.savetxt(tmp_path / 'a b.csv', [[100, 0], [104, 2]], delimiter=';', header='t;y')
    recording = {'file': str(tmp_path / 'a b.csv'), 'columns': ['y']}
    rig.heard('/leader/output', Float64)
    rig.team(chain(1, leader__recording=recording, leader__noise=0.05), robot='leader')
    rig.until(lambda: (heard := rig.heard('/leader/output')) and heard[-1][1] < time.time() - 1)
    values, times = np.array(rig.heard('/leader/output')).T
    slope, offset = np.polyfit(times - times[0], values, 1)
    assert slope == pytest.approx(0.5, abs=0.03) and values[-1] == pytest.approx(2, abs=0.2)
    assert rms(values - offset - slope * (times - times[0])) == pytest.approx(0.029, abs=0.01)
