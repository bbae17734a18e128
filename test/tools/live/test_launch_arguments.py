"""The launch files and their arguments, through the real `ros2 launch`."""

import json
import re
import signal

import numpy as np
import pytest

from distdiff_ros import InputError, Team
from distdiff_ros.tools.team.team import bundled_teams

from rig import ROOT, pose

pytestmark = pytest.mark.needs('launch_ros', 'ros2launch')

TEAMS = [*bundled_teams().values(), *sorted((ROOT / 'examples').glob('*.yaml'))]
OVERRIDE = r'launch argument (\S+) overrides the team file'
PARENT = f"""
launch:
  - arg: {{name: period, default: '0.05'}}
  - include: {{file: {ROOT}/launch/cycle.launch.py, arg: [{{name: robot, value: leader}}]}}
"""
SCOPED = """
from launch import LaunchDescription
from launch.actions import GroupAction
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap

from distdiff_ros import Team
from distdiff_ros.launch import team_actions


def generate_launch_description():
    team = Team.load('cycle', {'robots': 3, 'topology': 'star'})
    scope = [
        PushRosNamespace('lab'),
        SetParameter('use_sim_time', True),
        SetParameter('period', -1.0),
        SetRemap('observer/status', 'mood'),
    ]
    return LaunchDescription([GroupAction([*scope, *team_actions(team, per_process=2)])])
"""


def launch(rig, file, *arguments, cwd=ROOT):
    return rig.start('ros2', 'launch', '--noninteractive', ROOT / file, *arguments, cwd=cwd)


@pytest.mark.parametrize('file', TEAMS, ids=lambda file: file.stem)
def test_every_team_starts_hears_its_leader_and_ends_cleanly(rig, file):
    team = Team.load(file)
    own = team.parameters(1)
    if own['leader_topic'] != '/leader/output':
        kind, frame = own['leader_type'], own['frame_id']
        rig.publish(own['leader_topic'], lambda t: pose(kind, [1.0, 2.0, 3.0, 0.5], t, frame), 0.05)
    child = launch(rig, 'launch/team.launch.py', f'team:={file}', 'per_process:=10')
    rig.until(lambda: all([len(rig.estimates(robot)[0]) for robot in team.robots]))  # noqa: C419
    child.send_signal(signal.SIGINT)
    child.wait(30)
    assert 'has died' not in rig.log(child) and 'finished cleanly' in rig.log(child)


def test_columns_that_yaml_would_misread(rig, tmp_path):
    time = np.arange(0, 120, 0.05)
    rows = np.c_[time, 0 * time, 0.5 * time, 0 * time]
    np.savetxt(tmp_path / 'on: #1.csv', rows, delimiter=',', header='no,x,y,off', comments='')
    recording = {'file': 'on: #1.csv', 'time': 'no', 'columns': ['x', 'y', 'off']}
    observer = {'axes': 'x,y,z', 'derivative_bound': 1, 'frame_id': '1e3', 'child_frame_id': 'n'}
    leader = {'recording': recording, 'type': 'Odometry'}
    team = {'robots': 1, 'leader_access': [1], 'observer': observer, 'leader': leader}
    (tmp_path / 'team.yaml').write_text(json.dumps(team))
    child = launch(rig, 'launch/team.launch.py', 'team:=team.yaml', cwd=tmp_path)
    rig.assert_tracks(['robot1'], 0.02, window=1, truth=lambda t: 0.5, column=3)
    assert 'has died' not in rig.log(child)


@pytest.mark.needs('tf2_ros')
def test_a_leader_in_tf_over_one_way_links(rig, tmp_path):
    import tf2_ros

    team = {'robots': 2, 'directed': True, 'edges': [[1, 2]], 'leader_access': [1]}
    team |= {'observer': {'axes': 'x,y', 'derivative_bound': 1}, 'leader': {'frame': 'lead'}}
    (tmp_path / 'team.yaml').write_text(json.dumps(team))
    broadcaster, start = tf2_ros.TransformBroadcaster(rig.node), rig.now

    def broadcast():
        now = rig.now
        message = pose('TransformStamped', [(now - start) / 2, 0.0, 0.0, 0.0], now)
        message.child_frame_id = 'lead'
        broadcaster.sendTransform(message)

    rig.every(0.02, broadcast)
    launch(rig, 'launch/team.launch.py', f'team:={tmp_path}/team.yaml')
    rig.assert_tracks(['robot1', 'robot2'], 0.02, window=1, truth=lambda t: 0.5)
    assert not rig.node.count_subscribers('/robot2/observer/route')


def test_a_ring_of_any_size_order_and_grouping(rig):
    arguments = 'size:=3', 'order:=2', 'period:=2e-2', 'per_process:=2'
    child = launch(rig, 'launch/cycle.launch.py', *arguments)
    rig.assert_tracks(['robot1', 'robot2', 'robot3'], 0.025, window=1, settle=2)
    assert rig.estimates('robot3')[1].shape[1] == 3
    assert sorted(re.findall(OVERRIDE, rig.log(child))) == sorted(arguments[:3])
    assert 'is a stand-in, and is kept to this computer' in rig.log(child)


def test_a_parents_argument_that_overrides_the_team_file_is_logged(rig, tmp_path):
    (tmp_path / 'parent.launch.yaml').write_text(PARENT)
    child = launch(rig, tmp_path / 'parent.launch.yaml')
    rig.until(lambda: 'is a stand-in' in rig.log(child))
    assert re.findall(OVERRIDE, rig.log(child)) == ['period:=0.05']


def test_a_stand_in_is_refused_where_it_cannot_be_kept_to_this_computer(monkeypatch):
    from distdiff_ros.launch import team_actions

    monkeypatch.setenv('RMW_IMPLEMENTATION', 'rmw_zenoh_cpp')
    with pytest.raises(InputError, match='DISTDIFF_ALLOW_NETWORK=1'):
        team_actions('irregular')
    assert team_actions('irregular', robot='leader')
    assert team_actions(ROOT / 'examples/turtlebots.yaml')  # whose leader is real


def test_one_robot_per_computer_and_one_that_joins(rig):
    rig.sine()
    team = 'launch/team.launch.py', 'team:=cycle10', 'method:=cascade', 'period:=0.02'
    launch(rig, *team, 'robot:=robot1')
    launch(rig, *team, 'robot:=guest', 'neighbors:=robot1,robot2')
    rig.assert_tracks(['robot1', 'guest'], 0.025, window=1, settle=2)
    assert rig.statuses('robot2') == []


def test_scoping_is_the_same_for_a_lone_node_and_for_nodes_that_share_a_process(rig, tmp_path):
    (tmp_path / 'scoped.launch.py').write_text(SCOPED)
    launch(rig, tmp_path / 'scoped.launch.py')
    for robot in ('robot1', 'robot2', 'robot3'):
        rig.until_diagnosed(robot, '/clock stands still')
        rig.until(lambda robot=robot: rig.node.count_publishers(f'/{robot}/mood'))
        assert not rig.node.count_publishers(f'/{robot}/observer/status')


def test_a_users_launch_file(rig):
    child = launch(rig, 'examples/turtlebots.launch.py', 'robot:=tb2', 'use_sim_time:=true')
    rig.until_status('waiting', 'tb2')
    rig.until(lambda: 'use_sim_time is set' in rig.log(child))


def test_a_bad_team_starts_nothing(rig):
    child = launch(rig, 'launch/cycle10.launch.py', 'period:=0')
    assert child.wait(60) == 2
    assert 'period: must be positive' in rig.log(child)
    assert 'Traceback' not in rig.log(child) and 'process started' not in rig.log(child)
