"""Under launch_testing, vehicles form a V from scattered starts, and change to a column."""

import cmath
import json
import math
import unittest

import pytest

pytest.importorskip('launch_testing', reason='needs the launch packages of a ROS 2 installation')

from launch_testing import asserts, post_shutdown_test

from distdiff_ros import Team
from distdiff_ros.testing import assert_forms, launch_description

from rig import ROOT, Rig
from rover import start_rover

FILE = ROOT / 'examples/formation.yaml'
RADIUS, TURN = 5.0, 0.2
CIRCLE = {'amplitude': RADIUS, 'omega': TURN, 'phase': [math.pi / 2, 0.0]}
CHANGES = {'robots': 3, 'leader.sine': CIRCLE}
TEAM = Team.load(FILE, CHANGES)
STARTS = 2.5 - 1j, -2 + 1j, 1.5 + 2j  # outwards + i·forwards
TOLERANCE = 0.05  # metres: 0.03 for the setpoint, and a period of 0.02 s at the leader's 1 m/s


@pytest.mark.launch_test
@pytest.mark.needs('launch_ros')
def generate_test_description():
    return launch_description(TEAM, per_process=3)


class TestFormation(unittest.TestCase):
    def test_forms_up_and_changes_its_shape(self):
        rig = Rig()
        self.addCleanup(rig.close)
        # Around where the leader will soon be, each on the wrong side for its place.
        ahead = cmath.rect(1, TURN * (rig.now + 8))
        for robot, offset in zip(TEAM.robots, STARTS, strict=True):
            start = ahead * (RADIUS + offset)
            start_rover(rig, robot, start.real, start.imag)
        print('RMS distances from the V:', assert_forms(TEAM, TOLERANCE, window=2))

        changes = {**CHANGES, 'formation.frame': 'path', 'formation.shape': 'column'}
        options = [f'--set={key}={json.dumps(value)}' for key, value in changes.items()]
        form = rig.python('-m', 'distdiff_ros', 'form', FILE, *options)
        column = Team.load(FILE, changes)
        print('RMS distances from the column:', assert_forms(column, TOLERANCE, window=2))
        assert form.wait(10) == 0


@post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info):
        asserts.assertExitCodes(proc_info)
