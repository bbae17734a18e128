"""What the live benchmarks share."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros.ros.localhost import ALLOW_NETWORK, LOCAL, OLD_PROFILE, stay_local
from distdiff_ros.ros.messages import set_stamp
from distdiff_ros.ros.raw import Inbox, best_effort
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.tools.team.team import load_spec

os.environ.pop(ALLOW_NETWORK, None)  # whatever the user's robots need, these leaders are not real
stay_local()
OUTER_NETWORK = '_DISTDIFF_OUTER_NETWORK'


class Vehicle:
    """An ideal one: at each `step` it is at its newest setpoint, and publishes its odometry."""

    def __init__(self, node: Node, name: str, x: float, y: float) -> None:
        self.setpoints = 0  # how many it has had
        self._longest_pause = 0.0  # between the arrivals of two of them, in seconds
        self._arrived = self._looked = 0  # nanoseconds on the wall
        self._odometry = Odometry()
        self._odometry.header.frame_id = 'map'
        self.position = self._odometry.pose.pose.position
        self.position.x, self.position.y = x, y
        self._publisher = node.create_publisher(Odometry, f'/{name}/odom', best_effort(1))
        topic = f'/{name}/observer/setpoint'
        self._inbox = Inbox(node, MultiDOFJointTrajectory, topic, best_effort(1000), bytes)

    def step(self) -> None:
        """Follow, and publish."""
        self._looked, taken = time.time_ns(), self._inbox.take_timed()
        for _, _, arrived in taken:
            pause = (arrived - (self._arrived or arrived)) / 1e9
            self._longest_pause, self._arrived = max(self._longest_pause, pause), arrived
        if taken:
            self.setpoints += len(taken)
            (pose,) = (
                deserialize_message(taken[-1][0], MultiDOFJointTrajectory).points[0].transforms
            )
            to, at = pose.translation, self.position
            at.x, at.y, at.z = to.x, to.y, to.z
            self._odometry.pose.pose.orientation = pose.rotation
        set_stamp(self._odometry, time.time_ns())
        self._publisher.publish(self._odometry)

    def take_longest_pause(self) -> float:
        """Return the longest since the last call, counting one that has not ended."""
        ongoing = (self._looked - self._arrived) / 1e9 if self._arrived else math.inf
        longest, self._longest_pause = self._longest_pause, 0.0
        return max(longest, ongoing)


def paper_ring(changes: dict[str, Any] | None = None) -> Spec:
    """Return the paper's ring at the node's defaults."""
    return load_spec('cycle', {'leader_access': [1, 3, 5]} | (changes or {}))


def isolate(*namespaces: str) -> None:
    """Start this script again in a private network with only loopback, unless it is in one now."""
    network = os.readlink('/proc/self/ns/net')
    if os.environ.setdefault(OUTER_NETWORK, network) == network:
        os.execvp('unshare', ['unshare', '--net', *namespaces, sys.executable, *sys.argv])
    if subprocess.check_output(['ip', '-o', 'address']):
        sys.exit(f'This is no empty network. Unset {OUTER_NETWORK}.')
    subprocess.run(['ip', 'link', 'set', 'lo', 'up'], check=True)
    use_network()


def use_network() -> None:
    """Give DDS its own defaults back, in a network that `isolate` made: there is no way out."""
    if os.environ.get(OUTER_NETWORK) in (None, os.readlink('/proc/self/ns/net')):
        sys.exit('This is no private network.')
    for name in (*LOCAL, OLD_PROFILE):
        os.environ.pop(name, None)


def plain_command(name: str, topics: Sequence[str]) -> list[str]:
    """Return the command of one baseline node."""
    script = Path(__file__).parent / 'baselines/plain_node.py'
    return [sys.executable, str(script), f'/{name}', *topics]


@contextmanager
def running(commands: Sequence[Sequence[str]]) -> Iterator[list[subprocess.Popen[bytes]]]:
    """Run these commands quietly, and end them on leaving."""
    children = []
    try:
        for command in commands:
            quiet = subprocess.DEVNULL
            children.append(subprocess.Popen(command, stdout=quiet, stderr=quiet))
        yield children
    finally:
        for child in children:
            child.terminate()
        for child in children:
            try:
                child.wait(10)
            except subprocess.TimeoutExpired:
                child.kill()


def cpu_seconds(pid: int) -> float:
    """Return the CPU time of all a process's threads."""
    return time.clock_gettime(~pid << 3 | 2)  # the clock that clock_getcpuclockid(3) gives


def megabytes(pid: int, private: bool = False) -> float:
    """Return a process's resident memory, or only the `private` part, where a leak would be."""
    resident, shared = map(int, Path(f'/proc/{pid}/statm').read_text().split()[1:3])
    return (resident - shared * private) * os.sysconf('SC_PAGE_SIZE') / 2**20
