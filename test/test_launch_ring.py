"""cycle10.launch.py converges, under launch_testing."""

import unittest
from pathlib import Path

import pytest

# Not `launch`, which the launch/ folder would pass for.
pytest.importorskip('launch_ros', reason='needs the launch packages of a ROS 2 installation')

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing import asserts, post_shutdown_test
from launch_testing.actions import ReadyToTest

from distdiff_ros.testing import assert_converges


@pytest.mark.launch_test
def generate_test_description():
    ring = Path(__file__).parents[1] / 'launch/cycle10.launch.py'
    return LaunchDescription([IncludeLaunchDescription(str(ring)), ReadyToTest()])


class TestRing(unittest.TestCase):
    def test_converges(self):
        assert_converges('cycle10', tolerance=[0.03, 0.06], timeout=90)


@post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info):
        assert len(proc_info.processes()) == 11
        asserts.assertExitCodes(proc_info)
