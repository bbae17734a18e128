"""`distdiff watch`, on teams that it did not start. benchmarks/watch.py times it."""

import json
import math
import re
import signal

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Float64MultiArray, String

from distdiff_ros import Team
from distdiff_ros.ros.raw import LATCHED
from distdiff_ros.tools.cli.main import main

from rig import HEARS

WATCH = '-m', 'distdiff_ros', 'watch'


def until_shown(rig, watch, pattern):
    seen = len(rig.log(watch))
    rig.until(lambda: re.search(pattern, rig.log(watch)[seen:]))


def circle(t):
    return [math.sin(t / 4), math.cos(t / 4)]


def last_state(rig, watch):
    watch.send_signal(signal.SIGINT)
    assert watch.wait(30) == 0
    return json.JSONDecoder().raw_decode(rig.log(watch), rig.log(watch).index('{\n'))[0]['robots']


@pytest.mark.needs('rosbags')
def test_faults_are_shown_and_recorded(rig, tmp_path, capsys):
    from rosbags.highlevel import AnyReader

    team = 'cycle', '--set', 'robots=3', '--set', 'topology=path', '--set', 'observer.period=0.02'
    loaded = Team.load('cycle', {'robots': 3, 'topology': 'path', 'observer.period': 0.02})
    leader, _ = rig.sine(period=0.02), rig.team(loaded, robot='robot1')
    second = rig.team(loaded, robot='robot2')['robot2']
    watch = rig.python(*WATCH, *team, '--json', '--record', tmp_path / 'bag')
    until_shown(rig, watch, r'robot2 +tracking +2 +robot1 +\d+ ms +-?\d\.\d+ ±0\.\d+')
    rig.wait(1)
    second.kill()
    until_shown(rig, watch, r'robot2 +gone')
    leader.set()
    until_shown(rig, watch, r'robot1 +lost .*/leader/output is silent')
    robots = last_state(rig, watch)
    statuses = [(name, robot['status']) for name, robot in robots.items()]
    assert statuses == [('robot2', 'gone'), ('robot3', 'missing'), ('robot1', 'lost')]
    assert robots['robot2']['estimate'] is None

    with AnyReader([tmp_path / 'bag']) as bag:
        assert (tmp_path / 'bag/bag.mcap').exists()
        assert {'/leader/output', '/diagnostics', '/robot2/observer/sigma'} <= set(bag.topics)
    assert main(['report', *team, str(tmp_path / 'bag'), '--json']) == 0
    robots = json.loads(capsys.readouterr().out)['robots']
    assert robots['robot1']['status_share']['gone'] == 0 < robots['robot2']['status_share']['gone']
    assert any('/leader/output is silent' in each['text'] for each in robots['robot1']['warnings'])
    assert not robots['robot3']['recorded']


def test_it_finds_observers_and_leaves_their_numbers_unsubscribed(rig):
    def report(_):
        values = [KeyValue(key='estimate', value='7.0, 8.0')]
        text = 'tracking: \x1b]0;title\x07 mind \x9b2J this'
        return DiagnosticArray(
            status=[
                DiagnosticStatus(name='/far/observer', message=text, values=values),
                DiagnosticStatus(name='/far/battery', message='low'),
            ]
        )

    rig.sine()
    rig.observers(**{'lab/a': {'leader_topic': '/leader/output'}})
    rig.publish('/diagnostics', report, 0.5)
    rig.publish('/odd/observer/status', lambda _: String(data='\x1b[31mred'), 0.5, LATCHED)
    watch = rig.python(*WATCH, '--json')
    for pattern in (r'lab/a +tracking.* ±', r'far +tracking.* 7\.000 .*mind', r'odd +\?\[31mred'):
        rig.until(lambda pattern=pattern: re.search(pattern, rig.log(watch)))
    assert rig.node.count_subscribers('/lab/a/observer/estimate') == 0
    robots = last_state(rig, watch)
    assert set(robots) == {'lab/a', 'far', 'odd'}
    assert robots['far']['estimate'] == [[7.0, 8.0]]
    assert robots['lab/a']['age'] == pytest.approx(0, abs=0.35)
    assert rig.log(watch).replace('\n', '').isprintable()


@pytest.mark.needs('rosbags')
def test_no_observers_is_an_error_once_discovery_is_over_and_leaves_no_bag(rig, tmp_path):
    code = (
        'from distdiff_ros.tools.cli import main, watch; watch.DISCOVERY = 0.5; exit(main.main())'
    )
    watch = rig.python('-c', code, 'watch', '--duration', 0.01, '--record', tmp_path / 'bag')
    assert watch.wait(60) == 2
    assert float(re.search(r'(\S+) s: no observers', rig.log(watch))[1]) >= 0.5
    assert 'no observers were found' in rig.log(watch) and 'ROS_DOMAIN_ID' in rig.log(watch)
    assert not (tmp_path / 'bag').exists()


@pytest.mark.needs('rosbags')
def test_a_bag_with_no_leader_is_pointed_out(rig, tmp_path):
    rig.publish('/a/observer/status', lambda _: String(data='waiting'), 0.1, LATCHED)
    watch = rig.python(*WATCH, '--json', '--record', tmp_path / 'bag')
    rig.until(lambda: (tmp_path / 'bag').exists() and 'waiting' in rig.log(watch))
    rig.wait(1)
    last_state(rig, watch)
    assert 'None is from the leader' in rig.log(watch)


@pytest.mark.needs('rosbags')
def test_goal_and_setpoint_are_shown_and_recorded(rig, tmp_path):
    from rosbags.highlevel import AnyReader

    own = HEARS | {'axes': 'x,y', 'period': 0.05, 'place_speed': 2.0}
    rig.observers(a=own | {'place': [0.0, 2.0]}, b=own | {'place': [0.0, -1.0]}, c=own)
    leader = rig.publish('/leader/output', lambda t: Float64MultiArray(data=circle(t)), 0.05)
    watch = rig.python(*WATCH, '--json', '--record', tmp_path / 'bag')
    until_shown(rig, watch, r'a +tracking .* none ')
    rig.vehicle('a', [0.0, 2.5, 0.0, 0.0])
    until_shown(rig, watch, r'a +tracking .* following ')
    leader.set()
    until_shown(rig, watch, r'a +lost .* holding ')
    robots = last_state(rig, watch)
    assert [robots[name]['setpoint'] for name in 'abc'] == ['holding', 'none', None]
    assert robots['a']['goal'].startswith('no goal') and robots['c']['goal'] is None
    with AnyReader([tmp_path / 'bag']) as bag:
        counts = {each.topic: each.msgcount for each in bag.connections}
    assert counts['/a/observer/goal_odom'] and counts['/a/observer/setpoint_odom']
