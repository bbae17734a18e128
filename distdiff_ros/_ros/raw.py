"""Everything that leans on rclpy's undocumented side.

Waking the executor costs far more than the observer's arithmetic. So subscriptions are kept out
of it, and each tick takes what has arrived. Message objects cost as much again, so plain numbers
travel as bytes.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message
from std_msgs.msg import Float64

# A Float64 on the wire: four bytes of header, whose second tells the byte order, and the number.
_FLOAT64 = struct.Struct('>4xd'), struct.Struct('<4xd')
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def best_effort(depth: int) -> QoSProfile:
    """Return a subscriber's QoS that hears any publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class _NeverExecuted(CallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class Inbox:
    """A subscription that is polled."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: QoSProfile) -> None:
        self._node, self._kind, self._depth = node, kind, qos.depth
        self._subscription = node.create_subscription(
            kind, topic, lambda _: None, qos, callback_group=_NeverExecuted()
        )
        self._handle = self._subscription.handle

    def take(self) -> list[tuple[Any, int]]:
        """Return what has arrived, each with the publisher's wall clock in nanoseconds.

        A Float64 comes as a float.
        """
        messages, raw = [], self._kind is Float64
        with self._handle:
            for _ in range(self._depth):
                try:
                    taken = self._handle.take_message(self._kind, raw)
                except (RuntimeError, ValueError):  # bytes that are no such message
                    continue
                if taken is None:
                    break
                message, info = taken
                if raw:
                    message = _FLOAT64[message[1] & 1].unpack_from(message.ljust(12, b'\xff'))[0]
                messages.append((message, info['source_timestamp']))
        return messages

    def close(self) -> None:
        """Unsubscribe."""
        self._node.destroy_subscription(self._subscription)


class Outbox:
    """A publisher of a Float64, or of a Float64MultiArray that keeps its layout and length."""

    def __init__(self, node: Node, template: Any, size: int, topic: str, depth: int) -> None:
        self.publisher = node.create_publisher(type(template), topic, depth)
        template.data = math.pi if isinstance(template, Float64) else [math.pi] * size
        serialised, self._numbers = serialize_message(template), struct.Struct(f'={size}d')
        self._head = serialised[: serialised.index(struct.pack('=d', math.pi))]

    def send(self, values: Iterable[float]) -> None:
        """Publish these numbers, which are the message's last field."""
        self.publisher.publish(self._head + self._numbers.pack(*values))


def given_parameters(node: Node) -> dict[str, Any]:
    """Return every parameter that the node was started with, declared or not."""
    values = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
    # `ros2 param dump` writes null for what is not set, and rcl reads that back as text.
    return {name: value for name, value in values.items() if value not in (None, 'null')}
