"""Subscriptions and parameters by rclpy's undocumented side, with a way back to its public API.

Waking the executor costs far more than the observer's arithmetic. So subscriptions are kept out
of it, and each tick takes what has arrived.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.callback_groups import CallbackGroup, ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from std_msgs.msg import Float64

from .packing import UNREADABLE, read_number

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# The undocumented names: a method of a subscription's handle, and an attribute of a node.
TAKE, OVERRIDES = 'take_message', '_parameter_overrides'
SEQUENCE = 'publication_sequence_number'  # in a message's info, but for Humble and Cyclone DDS

Timed = tuple[Any, int, int]  # a message, and the wall's nanoseconds at its sending and arrival


def best_effort(depth: int) -> QoSProfile:
    """Return a subscriber's QoS that hears any publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class _NeverExecuted(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


def is_polled(subscription: Subscription) -> bool:
    """Return whether an executor is to leave this subscription alone."""
    return isinstance(subscription.callback_group, _NeverExecuted)


class Inbox:
    """A subscription that is polled.

    Where rclpy cannot be polled, an ordinary callback fills a queue. The node's executor
    must then spin, and a message counts as sent when it arrives.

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
        self.topic, self.polled = topic, True
        self._node, self._kind, self._qos, self._depth = node, kind, qos, qos.depth
        self._read = read or (read_number if kind is Float64 else None)
        self._queue: deque[Timed] = deque(maxlen=qos.depth)
        self._number = self._steps_back = 0
        self._subscription = self._subscribe(_NeverExecuted())
        self._take: Any = getattr(self._subscription.handle, TAKE, None)

    def take(self) -> list[tuple[Any, int]]:
        """Return what has arrived, each with the publisher's wall clock in nanoseconds."""
        return [(message, sent) for message, sent, _ in self.take_timed()]

    def take_timed(self) -> list[Timed]:
        """Do as `take`, and add to each our own wall clock at its arrival."""
        if not self.polled:
            return [self._queue.popleft() for _ in range(len(self._queue))]
        arrived, read = [], self._read
        try:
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
                received = info.get('received_timestamp') or time.time_ns()
                arrived.append((message, info.get('source_timestamp') or received, received))
        except (AttributeError, LookupError, TypeError):  # this rclpy has changed the call
            self.close()
            self.polled, self._subscription = False, self._subscribe(None)
        return arrived

    def interleaved(self) -> bool:
        """Return whether two publishers have sent in turn since the last call, if DDS can tell."""
        steps_back, self._steps_back = self._steps_back, 0
        return steps_back > 1  # one step back is a restart

    def close(self) -> None:
        """Unsubscribe."""
        self._node.destroy_subscription(self._subscription)

    def _subscribe(self, group: CallbackGroup | None) -> Subscription:
        return self._node.create_subscription(
            self._kind,
            self.topic,
            self._keep,
            self._qos,
            callback_group=group,
            raw=bool(self._read),
        )

    def _keep(self, message: Any) -> None:
        now = time.time_ns()
        with suppress(*UNREADABLE):
            self._queue.append((self._read(message) if self._read else message, now, now))


def given_parameters(node: Node, names: Iterable[str] = ()) -> dict[str, Any]:
    """Return the parameters that the node was started with, declared or not.

    The public API can only ask by name, so where it must serve, only `names` are found.
    """
    try:
        values = {name: given.value for name, given in getattr(node, OVERRIDES).items()}
    except (AttributeError, TypeError):
        values, any_type = {}, ParameterDescriptor(dynamic_typing=True)
        for name in names:
            values[name] = node.declare_parameter(name, None, any_type).value
            node.undeclare_parameter(name)
    # `ros2 param dump` writes null for what is not set, and rcl reads that back as text.
    return {name: value for name, value in values.items() if value not in (None, 'null')}
