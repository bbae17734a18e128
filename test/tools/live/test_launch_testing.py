"""A team under launch_testing, as a user's own test would start it."""

import unittest

import pytest

pytest.importorskip('launch_testing', reason='needs the launch packages of a ROS 2 installation')

from launch_testing import asserts, post_shutdown_test

from distdiff_ros import Team
from distdiff_ros.testing import launch_description

from rig import Rig

TEAM = Team.load('irregular', {'observer.period': 0.02})


@pytest.mark.launch_test
@pytest.mark.needs('launch_ros')
def generate_test_description():
    return launch_description(TEAM, per_process=3)


class TestTeam(unittest.TestCase):
    def test_tracks(self):
        rig = Rig()
        self.addCleanup(rig.close)
        rig.assert_tracks(TEAM.robots, 0.025, settle=2)


@post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info):
        assert len(proc_info.processes()) == 4
        asserts.assertExitCodes(proc_info)
