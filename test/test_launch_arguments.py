"""The launch files' arguments, through `ros2 launch`."""

import shutil

import pytest

from rig import ROOT

pytest.importorskip('launch_ros', reason='needs the launch packages of a ROS 2 installation')
pytestmark = pytest.mark.skipif(not shutil.which('ros2'), reason='needs the ros2 command')


def launch(rig, file, *arguments):
    return rig.start('ros2', 'launch', '--noninteractive', ROOT / file, *arguments)


def test_a_ring_of_any_size_order_and_grouping(rig):
    launch(rig, 'launch/cycle.launch.py', 'size:=3', 'order:=2', 'period:=2e-2', 'per_process:=2')
    rig.until_tracks(['robot1', 'robot2', 'robot3'], 0.025, window=1)
    assert rig.estimates('robot3')[1].shape[1] == 3


def test_one_robot_per_computer_with_another_method(rig):
    for robot in ('robot1', 'leader'):
        launch(rig, 'launch/team.launch.py', 'team:=cycle10', f'robot:={robot}', 'method:=cascade')
    rig.until_tracks(['robot1'], 0.025, window=1)
    assert rig.statuses('robot2') == []


def test_a_users_launch_file(rig):
    child = launch(rig, 'examples/turtlebots.launch.py', 'robot:=tb2', 'use_sim_time:=true')
    rig.until_status('waiting', 'tb2')
    rig.until(lambda: 'use_sim_time is set' in rig.log(child))


def test_a_bad_team_starts_nothing(rig):
    child = launch(rig, 'launch/cycle10.launch.py', 'period:=0')
    assert child.wait(60) == 2
    assert 'period: must be positive' in rig.log(child)
    assert 'Traceback' not in rig.log(child) and 'process started' not in rig.log(child)
