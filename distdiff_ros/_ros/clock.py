"""A node's time in seconds, on the wall or simulated, and messages' stamps in that time."""

from __future__ import annotations

import time
from bisect import bisect
from collections import deque

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node

HISTORY = 2000  # updates of a simulated clock that are remembered


class NodeClock:
    """Seconds since `origin`, since a float of seconds since 1970 would lose microseconds."""

    def __init__(self, node: Node) -> None:
        self.simulated = bool(node.get_parameter('use_sim_time').value)
        self.origin = 0 if self.simulated else time.time_ns()
        self._clock = node.get_clock()
        self._updates: deque[tuple[int, int]] = deque(maxlen=HISTORY)  # (wall, simulated)
        if self.simulated:
            any_change = JumpThreshold(
                min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
            )
            self._watch = self._clock.create_jump_callback(any_change, post_callback=self._note)

    def nanoseconds(self) -> int:
        """Return the ROS time."""
        return int(self._clock.now().nanoseconds) if self.simulated else time.time_ns()

    def seconds(self, nanoseconds: int) -> float:
        """Convert a ROS time."""
        return (nanoseconds - self.origin) / 1e9

    def sent_at(self, wall: int) -> int:
        """Return the ROS time of a message that DDS stamped, as it always does, on the wall."""
        if not (self.simulated and wall and self._updates):
            return wall if wall and not self.simulated else self.nanoseconds()
        # The sender acted on an update of the clock, which reached us at about the same moment.
        after = bisect(self._updates, (wall, 0))
        near = self._updates[max(after - 1, 0)], self._updates[min(after, len(self._updates) - 1)]
        return min(near, key=lambda update: abs(update[0] - wall))[1]

    def _note(self, _: object) -> None:
        self._updates.append((time.time_ns(), self.nanoseconds()))
