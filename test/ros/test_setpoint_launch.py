"""A formation of real nodes under launch_testing: it holds a V, and changes to a column."""

import cmath
import math
import unittest

import numpy as np
import pytest

pytest.importorskip('launch_testing', reason='needs the launch packages of a ROS 2 installation')

from launch_testing import asserts, post_shutdown_test
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros import Team
from distdiff_ros.testing import launch_description

from rig import ROOT, Rig

FILE = ROOT / 'examples/formation.yaml'
RADIUS, TURN, SPACING = 5.0, 0.2, 0.7
CIRCLE = {'amplitude': RADIUS, 'omega': TURN, 'phase': [math.pi / 2, 0.0]}
TEAM = Team.load(FILE, {'robots': 3, 'leader.sine': CIRCLE})


@pytest.mark.launch_test
@pytest.mark.needs('launch_ros')
def generate_test_description():
    return launch_description(TEAM, per_process=3)


def places(heard, since):
    """Return the times of a robot's setpoints, and each as ahead + i·left of the true leader."""
    stamps = np.array([m.header.stamp.sec + m.header.stamp.nanosec / 1e9 for m, _ in heard])
    points = [m.points[0].transforms[0].translation for m, _ in heard]
    turned = np.array([complex(p.x, p.y) for p in points]) * np.exp(-1j * TURN * stamps)
    return stamps[stamps > since], ((turned - RADIUS) / 1j)[stamps > since]


class TestFormation(unittest.TestCase):
    def test_holds_and_changes_its_shape(self):
        rig = Rig()
        self.addCleanup(rig.close)
        heard = [rig.heard(f'/{r}/observer/setpoint', MultiDOFJointTrajectory) for r in TEAM.robots]
        rig.until(lambda: all(heard))
        rig.wait(6)
        # On a circle, a trailer of 1 m settles at this angle to the leader's course.
        trailer, arm = cmath.rect(1, -math.asin(1 / RADIUS)), cmath.rect(SPACING, 0.75 * math.pi)
        for history, place in zip(heard, [arm, arm.conjugate(), 2 * arm], strict=True):
            assert abs(places(history, rig.now - 2)[1] - place * trailer).max() < 0.03

        began = rig.now
        changes = 'robots=3', 'formation.frame=path', 'formation.shape=column'
        form = rig.python('-m', 'distdiff_ros', 'form', FILE, *(f'--set={c}' for c in changes))
        rig.until(lambda: form.poll() is not None)
        assert form.returncode == 0
        rig.wait(7)
        for k, history in enumerate(heard, 1):
            times, seen = places(history, began)
            on_track = 1j * RADIUS * (1 - cmath.rect(1, -k * SPACING / RADIUS))
            assert abs(seen[times > rig.now - 2] - on_track).max() < 0.03
            assert (abs(seen[10:] - seen[:-10]) / (times[10:] - times[:-10])).max() < 1.1


@post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info):
        asserts.assertExitCodes(proc_info)
