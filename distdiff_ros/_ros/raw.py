"""Everything that leans on rclpy's undocumented side.

Waking the executor costs far more than the observer's arithmetic. So subscriptions are kept out
of it, and each tick takes what has arrived.
"""

from __future__ import annotations

from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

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
        """Return what has arrived, each with the publisher's wall clock in nanoseconds."""
        messages = []
        with self._handle:
            for _ in range(self._depth):
                if (taken := self._handle.take_message(self._kind, False)) is None:
                    break
                messages.append((taken[0], taken[1]['source_timestamp']))
        return messages

    def close(self) -> None:
        """Unsubscribe."""
        self._node.destroy_subscription(self._subscription)


def given_parameters(node: Node) -> dict[str, Any]:
    """Return every parameter that the node was started with, declared or not."""
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}
