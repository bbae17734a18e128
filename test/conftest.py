import os
import signal
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[1] / 'benchmarks'))  # the tests share its trials

# Before anything imports rclpy: stay on this computer, and away from other runs' nodes.
os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
os.environ.pop('ROS_STATIC_PEERS', None)
os.environ['ROS_DOMAIN_ID'] = str(1 + os.getpid() % 100)
if os.environ.get('ROS_DISTRO') == 'humble':
    os.environ['ROS_LOCALHOST_ONLY'] = '1'

# A shell's background job ignores Ctrl-C, and so would the processes that the tests must end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def rig():
    from rig import Rig

    rig = Rig()
    yield rig
    rig.close()


@pytest.fixture
def sim():
    from stepped import Sim

    sim = Sim()
    yield sim
    sim.close()
