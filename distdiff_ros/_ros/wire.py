"""Float64 and Float64MultiArray as bytes, since message objects cost more than a tick's sums.

ROS serialises to CDR: four bytes of header, whose second tells the byte order, and then each field
at a multiple of its own size. Any other encoding is left to rclpy.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64, Float64MultiArray, MultiArrayDimension

# What reading raises for bytes that are no such message.
UNREADABLE = (MemoryError, RuntimeError, ValueError, struct.error)
BYTE_ORDERS = {b'\0\0': '>', b'\0\1': '<'}
HEADER = 4
# Reliable, so that any subscriber hears, and keep-last, so that a slow one never blocks the tick.
DEPTH = 10


def read_number(data: bytes) -> float:
    """Return a Float64's number."""
    if order := BYTE_ORDERS.get(data[:2]):
        return float(struct.unpack_from(f'{order}d', data, HEADER)[0])
    return float(deserialize_message(data, Float64).data)


def read_numbers(data: bytes) -> tuple[Sequence[float], str]:
    """Return a Float64MultiArray's numbers, and the label of its layout's first dimension."""
    if order := BYTE_ORDERS.get(data[:2]):
        dimensions, length = struct.unpack_from(f'{order}2I', data, HEADER)
        if dimensions == 1:  # as between observers
            label = data[12 : 11 + length].decode(errors='replace')
            at = 12 + length + -length % 4 + 12  # past the label, size, stride and data_offset
            (count,) = struct.unpack_from(f'{order}I', data, at)
            at += 4 + at % 8 * bool(count)
            return struct.unpack_from(f'{order}{count}d', data, at), label
    message = deserialize_message(data, Float64MultiArray)
    return message.data, message.layout.dim[0].label if message.layout.dim else ''


class Topic:
    """A publisher that remembers whether it is `heard`, so that no message is built in vain."""

    def __init__(self, node: Node, kind: Any, name: str, depth: int = DEPTH) -> None:
        self._node, self._publisher = node, node.create_publisher(kind, name, depth)
        self.publish: Callable[[Any], None] = self._publisher.publish
        self.heard = False

    def recount(self) -> None:
        """Look whether anybody subscribes."""
        self.heard = self._publisher.get_subscription_count() > 0

    def close(self) -> None:
        """Withdraw the topic."""
        self._node.destroy_publisher(self._publisher)


class NumberTopic(Topic):
    """A publisher of numbers.

    `layout` maps how many numbers there are to each dimension's label and size, for a
    Float64MultiArray. Without it, the message is a Float64.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        layout: Callable[[int], dict[str, int]] | None = None,
    ) -> None:
        self._layout = layout
        super().__init__(node, Float64MultiArray if layout else Float64, topic)
        self._formats: dict[int, tuple[bytes, struct.Struct]] = {}  # by how many numbers

    def send(self, values: Sequence[float]) -> None:
        """Publish these numbers."""
        head, numbers = self._formats.get(len(values)) or self._learn(len(values))
        self.publish(head + numbers.pack(*values) if head else self._message(values))

    def _learn(self, count: int) -> tuple[bytes, struct.Struct]:
        """Find what comes before the numbers, or nothing if they are not the message's tail."""
        probe, numbers = [math.pi] * count, struct.Struct(f'={count}d')
        serialised = serialize_message(self._message(probe))
        head, found, _ = serialised.partition(numbers.pack(*probe))
        self._formats[count] = head if found and head[:2] in BYTE_ORDERS else b'', numbers
        return self._formats[count]

    def _message(self, values: Sequence[float]) -> Any:
        if not self._layout:
            return Float64(data=float(values[0]))
        message, stride = Float64MultiArray(data=[*map(float, values)]), len(values)
        for label, size in self._layout(len(values)).items():
            message.layout.dim.append(MultiArrayDimension(label=label, size=size, stride=stride))
            stride //= size
        return message
