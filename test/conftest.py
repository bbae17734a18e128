import importlib.util
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from distdiff_ros import stay_local

sys.path.append(str(Path(__file__).parents[1] / 'benchmarks'))  # the tests share its trials

# Before anything imports rclpy: stay on this computer, and away from other runs' nodes.
os.environ.pop('DISTDIFF_ALLOW_NETWORK', None)
stay_local()
os.environ['ROS_DOMAIN_ID'] = str(1 + os.getpid() % 100)

# A shell's background job may ignore these, and so would the processes that the tests must end.
signal.signal(signal.SIGINT, signal.default_int_handler)
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)  # unlike ignoring, a handler is not inherited


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if 'rig' in getattr(item, 'fixturenames', ()):  # tests on the wall clock take turns
            item.add_marker(pytest.mark.xdist_group('wall'))
        # A module must not skip itself as it is imported: launch_testing's plugin imports each
        # one while collecting, and would skip the whole suite. It is marked `needs` instead.
        for name in (name for mark in item.iter_markers('needs') for name in mark.args):
            if not importlib.util.find_spec(name):
                item.add_marker(pytest.mark.skip(reason=f'needs {name}, which is not installed'))


def pytest_runtest_teardown(item):
    """A timeout breaks into launch's loop, which then leaves its processes running."""
    if type(item).__module__.startswith('launch_testing'):
        for children in Path('/proc/self/task').glob('*/children'):
            with suppress(OSError):  # the thread or the child has just ended
                for child in children.read_text().split():
                    os.kill(int(child), signal.SIGKILL)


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
