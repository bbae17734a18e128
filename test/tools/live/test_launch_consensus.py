"""`ros2 launch distdiff_ros cycle10.launch.py method:=consensus period:=0.01`."""

import unittest

import pytest

pytest.importorskip('launch_testing', reason='needs the launch packages of a ROS 2 installation')

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing import asserts, post_shutdown_test
from launch_testing.actions import ReadyToTest

from rig import ROOT, Rig

ROBOTS = [f'robot{number}' for number in range(1, 11)]


@pytest.mark.launch_test
@pytest.mark.needs('launch_ros')
def generate_test_description():
    arguments = {'method': 'consensus', 'period': '0.01'}.items()
    file = str(ROOT / 'launch/cycle10.launch.py')
    return LaunchDescription(
        [IncludeLaunchDescription(file, launch_arguments=arguments), ReadyToTest()]
    )


class TestRing(unittest.TestCase):
    def test_tracks(self):
        rig = Rig()
        self.addCleanup(rig.close)
        # A twentieth of the leader's top speed of 0.5, which a team that only starts would miss.
        # On the wall clock a busy computer halves the ticks, so test_whole_teams.py holds the
        # accuracy, on a stepped clock.
        rig.assert_tracks(ROBOTS, 0.025, settle=2)
        assert rig.until_diagnosed('robot8')['method'] == 'consensus'


@post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info):
        asserts.assertExitCodes(proc_info)
