"""A stand-in leader moves no robot unless its file calls it virtual. test_form.py has `form`."""

import json

import pytest

from distdiff_ros import Team
from distdiff_ros.tools.live.processes import newcomer, processes, remarks
from distdiff_ros.tools.team.team import spec_of

from rig import ROOT

TEAM = {
    'robots': ['a', 'b'],
    'topology': 'path',
    'leader_access': ['a'],
    'observer': {'axes': 'x,y', 'derivative_bound': 1, 'period': 0.05},
    'overrides': {'b': {'place': [0, -3]}},
    'leader': {'sine': {}},
    'formation': {'frame': 'world', 'shape': 'line'},
}
LAUNCH = 'ros2', 'launch', '--noninteractive', ROOT / 'launch/team.launch.py'
WITH_LAUNCH = pytest.mark.needs('launch_ros', 'ros2launch')


@pytest.mark.parametrize(
    ('leader', 'moves'),
    [
        ({'sine': {}}, False),
        ({'recording': {'file': 'track.csv'}}, False),
        ({'sine': {}, 'virtual': True}, True),
        ({'topic': '/leader/output'}, True),
    ],
)
def test_however_a_robot_starts(tmp_path, leader, moves):
    (tmp_path / 'track.csv').write_text('t,x,y\n' + ''.join(f'{t},{t},0\n' for t in range(20)))
    (tmp_path / 'team.yaml').write_text(json.dumps(TEAM | {'leader': leader}))
    spec = spec_of(tmp_path / 'team.yaml')
    started = [*processes(spec)[:2], *processes(spec, 'b'), newcomer(spec, 'b', 'leader')]
    assert ['place' in own for p in started for own in p.nodes.values()] == [moves] * 4
    assert bool(remarks(spec, local=False)) != moves


def test_a_team_with_no_places_is_told_nothing():
    assert remarks(spec_of(Team.load('cycle')), local=False) == []


@pytest.mark.parametrize(
    'words',
    [
        pytest.param(None, id='run'),
        pytest.param(['per_process:=2'], id='launch', marks=WITH_LAUNCH),
        pytest.param(['robot:=a', 'neighbors:=leader'], id='joining', marks=WITH_LAUNCH),
    ],
)
def test_a_vehicle_that_listens_gets_nothing_and_the_log_says_why(rig, tmp_path, words):
    (path := tmp_path / 'team.yaml').write_text(json.dumps(TEAM))
    rig.vehicle('a', [5.0, 5.0, 0.0, 0.0])
    if words:
        child = rig.start(*LAUNCH, f'team:={path}', *words)
    else:
        child = rig.python('-m', 'distdiff_ros', 'run', path, '--per-process', 2)
    if words and 'robot:=a' in words:
        rig.team(path, robot='leader')
    rig.until_status('tracking', 'a')
    assert 'setpoint' not in rig.until_diagnosed('a', 'tracking')
    for topic in ('setpoint', 'setpoint_pose', 'goal_pose'):
        assert not rig.node.count_publishers(f'/a/observer/{topic}')
    assert 'get no places' in rig.log(child) and 'virtual: true' in rig.log(child)
