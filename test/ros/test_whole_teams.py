"""Whole teams of real nodes. With `pytest -s` they print the figures in the docs."""

import itertools
import math
import signal
import time

import numpy as np
import pytest
from std_msgs.msg import Float64, Float64MultiArray

from distdiff_ros import Team
from distdiff_ros.testing import assert_converges

from rig import HEARS, rms
from teams import chain

RING = Team.load('cycle', {'leader_access': [1, 3, 5]})


def check(name, figure, limit):
    print(f'{name}: {figure:.4f}')
    assert figure <= limit, name


def first_said(rig, status, robots, since):
    """Wait until every robot has said this status, and return how long the last one took."""

    def times(robot):
        heard = rig.heard(f'/{robot}/observer/status')
        return [at for message, at in heard if at > since and message.data == status]

    rig.until(lambda: all(map(times, robots)))
    return max(times(robot)[0] for robot in robots) - since


def test_the_papers_ring_converges_and_outlives_its_leader(sim):
    team, sim.step = Team.load('cycle10', {'observer.period': 0.004}), 0.004
    for name in team.robots:
        sim.statuses(name)
        sim.team(team, robot=name)
    leader = sim.sine(period=0.004)
    sim.wait(6)
    # The error is in proportion to the period, and `make demo` has up to 0.03 at 1 ms.
    check('velocity RMS', sim.measure(team.robots, 0.5), 4 * 0.03)

    leader.set()
    died = sim.now
    check('seconds to lost', first_said(sim, 'lost', team.robots, died), 2)
    speeds = [sim.estimates(robot, died)[1][:, 1] for robot in team.robots]
    check('fastest meanwhile', abs(np.concatenate(speeds)).max(), 8)

    sim.sine(period=0.004)
    check('seconds to track again', first_said(sim, 'tracking', team.robots, sim.now), 12)


def test_consensus_on_the_papers_ring_at_100_hz(rig):
    changes = {'observer.method': 'consensus', 'observer.period': 0.01, 'initial_state': None}
    team, start = Team.load('cycle10', changes), rig.now
    for name in team.robots:
        rig.team(team, robot=name)

    def leader(now):
        return Float64(data=2.5 * math.sin(0.3 * (now - start)) + 0.25 * (now - start))

    def speed(now):
        return 0.75 * np.cos(0.3 * (now - start)) + 0.25

    rig.publish('/leader/output', leader)
    print('velocity RMS', rig.assert_tracks(team.robots, 0.015, window=4, truth=speed))


def test_consensus_through_a_death_a_restart_and_a_lost_leader(sim):
    team = chain(4, topology='cycle', observer__method='consensus', observer__order=2)
    for name in team.robots:
        sim.team(team, robot=name)
    leader = sim.sine()
    sim.assert_tracks(team.robots, 0.01, window=0.5)
    assert float(sim.until_diagnosed('robot3')['disagreement']) < 0.01

    sim.kill('robot2')
    check('after a death', sim.measure(['robot3', 'robot4'], 1), 0.02)
    sim.team(team, robot='robot2')
    sim.assert_tracks(team.robots, 0.01, window=0.2, settle=0)

    leader.set()
    check('seconds to lost', sim.until_status('lost', *team.robots), 2)
    sim.sine(period=0.1)
    sim.assert_tracks(team.robots, 0.01, window=0.5)


@pytest.mark.parametrize('other', ['cascade', 'paper'])
def test_consensus_and_another_method_refuse_each_other(sim, other):
    gains = {'gains': [2, 1.1], 'scaled_bound': 1.0} if other == 'paper' else {}
    sim.observers(
        a=HEARS | {'method': 'consensus', 'neighbors': ['/b/observer/output']},
        b={'method': other, 'neighbors': ['/a/observer/output']} | gains,
    )
    sim.sine()
    sim.until_diagnosed('a', f'runs method {other}')
    sim.until_diagnosed('b', 'consensus', 'the same `method`')
    sim.until_status('tracking', 'a')
    sim.until(lambda: sim.statuses('b')[-1:] in (['waiting'], ['lost']))
    assert 'tracking' not in sim.statuses('b')


def test_a_team_ends_cleanly_through_repeated_signals(rig):
    children = rig.team(Team.load('cycle10', {'robots': 3, 'leader_access': [1]})).values()
    rig.until(lambda: all('converging' in rig.log(child) for child in list(children)[:3]))
    for _ in range(3):  # launch sends a second signal during clean-up
        for child in children:
            child.send_signal(signal.SIGINT)
        time.sleep(0.02)
    assert [child.wait(30) for child in children] == [0] * 4


def test_forty_robots_on_one_machine(rig):
    slow = {'observer.period': 0.05, 'observer.timeout': 1.0}  # the pace is team_size.py's to test
    team = Team.load('cycle', {'robots': 40, 'leader_access': [1, 11, 21, 31]} | slow)
    rig.team(team)
    print(rig.assert_tracks(team.robots, 0.025, window=1.5))


def test_an_irregular_graph(sim):
    sim.team('irregular')
    sim.assert_tracks(Team.load('irregular').robots, 0.025, window=0.5)


def test_the_ring_through_bad_samples_a_death_a_restart_and_a_lost_leader(sim):
    robots, others = RING.robots, [name for name in RING.robots if name != 'robot10']
    for name in robots:
        sim.team(RING, robot=name)
    leader = sim.sine()
    print('steady', sim.assert_tracks(robots, 0.025, window=1))

    bad = itertools.cycle([math.nan, math.inf, -math.inf, 1e300])
    noise = [
        sim.publish('/leader/output', lambda _: Float64(data=next(bad)), period=0.03),
        sim.publish('/robot2/observer/route', lambda _: Float64MultiArray(data=[next(bad)] * 29)),
    ]
    check('among bad samples', sim.measure(robots, 1), 0.04)
    for stop in noise:
        stop.set()

    sim.kill('robot10')  # robot9's shortest way to the leader
    check('after a death', sim.measure(others, 1.5), 0.04)
    sim.team(RING, robot='robot10')
    check('during a restart', sim.measure(others, 0.5), 0.06)
    sim.assert_tracks(robots, 0.025, window=0.2, settle=0)

    leader.set()
    check('seconds to lost', sim.until_status('lost', *robots), 2)
    since = sim.now
    sim.wait(0.3)
    assert not any(len(sim.estimates(name, since)[0]) for name in robots)

    sim.sine(period=0.1)
    print('a 10 Hz leader', sim.assert_tracks(robots, 0.08, window=1))


def test_the_helper_fails_a_frozen_robot_and_a_dead_one(rig):
    rig.team(chain(3), robot='leader')
    rig.observers(robot1=HEARS, robot2={'leader_topic': '/frozen'})
    rig.publish('/frozen', lambda _: Float64(data=5.0))
    rig.until_status('tracking', 'robot1', 'robot2')
    with pytest.raises(AssertionError, match=r'(?s)robot2 .*robot3 .*no estimates'):
        assert_converges(chain(3), [0.03, 0.06], timeout=2, window=1)


def test_leader_node_plays_a_recording_once_with_noise(sim, tmp_path):
    rows = np.c_[100 + np.arange(401) / 100, np.arange(401) / 200]
    np.savetxt(tmp_path / 'a b.csv', rows, delimiter=';', header='t;y')
    recording = {'file': str(tmp_path / 'a b.csv'), 'columns': ['y']}
    heard = sim.heard('/leader/output', Float64)
    sim.team(chain(1, leader__recording=recording, leader__noise=0.05), robot='leader')
    sim.wait(5)
    values, times = np.array(heard).T
    assert len(values) == pytest.approx(401, abs=2) and times[-1] < sim.now - 0.9
    assert rms(values - (times - times[0]) / 2) == pytest.approx(0.029, abs=0.005)
