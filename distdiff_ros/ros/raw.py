"""Polled subscriptions and given parameters, by rclpy's undocumented side.

Waking the executor costs far more than the observer's arithmetic. So subscriptions are kept out
of it, and each tick takes what has arrived.
"""

import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64

from .packing import UNREADABLE, read_number

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SEQUENCE = 'publication_sequence_number'  # in a message's info, but for Humble and Cyclone DDS

Timed = tuple[Any, int, int]  # a message, and the wall's nanoseconds at its sending and arrival


def best_effort(depth: int) -> QoSProfile:
    """Return a subscriber's QoS that hears any publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class Polled(ReentrantCallbackGroup):
    """The group of the subscriptions that an executor is to leave alone."""

    def can_execute(self, entity: Any) -> bool:
        """Refuse."""
        return False


class Inbox:
    """A subscription that is polled.

    `read` turns a message's serialised bytes into what `take` returns. Without it, a Float64
    comes as a float, and any other type as its message.
    """

    def __init__(
        self,
        node: Node,
        kind: Any,
        topic: str,
        qos: QoSProfile,
        read: Callable[[bytes], Any] | None = None,
    ) -> None:
        self.topic, self._node, self._kind, self._depth = topic, node, kind, qos.depth
        self._read = read or (read_number if kind is Float64 else None)
        self._number = self._steps_back = 0
        self._subscription = node.create_subscription(
            kind, topic, lambda _: None, qos, callback_group=Polled()
        )
        self._take = self._subscription.handle.take_message

    def take(self) -> list[tuple[Any, int]]:
        """Return what has arrived, each with the publisher's wall clock in nanoseconds."""
        return [(message, sent) for message, sent, _ in self.take_timed()]

    def take_timed(self) -> list[Timed]:
        """Do as `take`, and add to each our own wall clock at its arrival."""
        arrived, read = [], self._read
        for _ in range(self._depth):
            try:
                if (taken := self._take(self._kind, read is not None)) is None:
                    break
                message, info = read(taken[0]) if read else taken[0], taken[1]
            except UNREADABLE:
                continue
            if number := info.get(SEQUENCE):
                self._steps_back += number <= self._number
                self._number = number
            received = info['received_timestamp'] or time.time_ns()
            arrived.append((message, info['source_timestamp'] or received, received))
        return arrived

    def interleaved(self) -> bool:
        """Return whether two publishers have sent in turn since the last call, if DDS can tell."""
        steps_back, self._steps_back = self._steps_back, 0
        return steps_back > 1  # one step back is a restart

    def close(self) -> None:
        """Unsubscribe."""
        self._node.destroy_subscription(self._subscription)


def given_parameters(node: Node) -> dict[str, Any]:
    """Return the parameters that the node was started with, declared or not."""
    values = {name: given.value for name, given in node._parameter_overrides.items()}
    # `ros2 param dump` writes null for what is not set, and rcl reads that back as text.
    return {name: value for name, value in values.items() if value not in (None, 'null')}
