"""A node's time, on the wall or simulated, and when messages were sent in that time."""

import math
import time
from bisect import bisect
from collections import deque

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from .raw import Inbox, best_effort

HISTORY = 2000  # updates of a simulated clock that are remembered
AT_ONCE_NS = 10**6  # two clocks were read at once, if that took less than this


class NodeClock:
    """ROS time. Reports carry it from robot to robot, so it has no origin of its own.

    A simulated clock is heard here as well as by rclpy, which keeps only the update that its
    executor has got round to, and not when that was published.
    """

    def __init__(self, node: Node) -> None:
        self.simulated = bool(node.get_parameter('use_sim_time').value)
        self._updates: deque[tuple[int, int]] = deque(maxlen=HISTORY)  # (wall, simulated)
        self._steady = math.inf  # at the last tick
        if self.simulated:
            self._clock = node.get_clock()
            self._inbox = Inbox(node, Clock, '/clock', best_effort(HISTORY))

    def nanoseconds(self) -> int:
        """Return the ROS time, as messages count it."""
        if not self.simulated:
            return time.time_ns()
        for message, wall in self._inbox.take():
            self._updates.append((wall, message.clock.sec * 10**9 + message.clock.nanosec))
        return self._updates[-1][1] if self._updates else int(self._clock.now().nanoseconds)

    def tick(self) -> tuple[int, float | None]:
        """Return the ROS time, and the seconds that have really passed since the last call.

        The two disagree when the system's clock is set. Simulated time is its own measure.
        """
        if self.simulated:
            steady = now = self.nanoseconds()
        else:
            steady = -AT_ONCE_NS
            while time.monotonic_ns() - steady >= AT_ONCE_NS:  # or a pause would look like a step
                steady, now = time.monotonic_ns(), time.time_ns()
        elapsed, self._steady = (steady - self._steady) / 1e9, steady
        return now, elapsed if elapsed >= 0 else None

    def seconds(self) -> float:
        """Return the ROS time, as the observer counts it."""
        return self.nanoseconds() / 1e9

    def sent_at(self, wall: int) -> int:
        """Return the ROS time of a message that DDS stamped, as it always does, on the wall.

        Under simulated time that is the last update published before it: its sender knew no later.
        """
        if not self.simulated:
            return wall
        now = self.nanoseconds()
        if not self._updates or wall >= self._updates[-1][0]:
            return now
        return self._updates[max(bisect(self._updates, (wall, math.inf)) - 1, 0)][1]
