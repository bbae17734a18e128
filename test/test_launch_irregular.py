"""An irregular graph converges, under launch_testing. This is all that a user's test needs."""

import unittest

import pytest

pytest.importorskip('launch_ros', reason='needs the launch packages of a ROS 2 installation')

from distdiff_ros.testing import assert_converges, launch_description


@pytest.mark.launch_test
def generate_test_description():
    return launch_description('irregular')


class TestIrregular(unittest.TestCase):
    def test_converges(self):
        assert_converges('irregular', tolerance=[0.01, 0.025])
