"""Messages as bytes, since message objects cost more than a tick's sums.

ROS serialises to CDR: four bytes of header, whose second tells the byte order, and then each field
at a multiple of its own size. Any other encoding is left to rclpy.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64, Float64MultiArray, MultiArrayDimension

# What reading raises for bytes that are no such message.
UNREADABLE = (MemoryError, RuntimeError, ValueError, struct.error)
BYTE_ORDERS = {b'\0\0': '>', b'\0\1': '<'}
HEADER = 4
# Methods of a publisher's handle: undocumented, and cheaper than the publisher's own.
PUBLISH, COUNT = 'publish_raw', 'get_subscription_count'
STAMP = struct.Struct('=iI')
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
        self._publish_bytes = getattr(self._publisher.handle, PUBLISH, self.publish)
        self._count = getattr(self._publisher.handle, COUNT, self._publisher.get_subscription_count)
        self.heard = False

    def recount(self) -> bool:
        """Look whether anybody subscribes, and return that."""
        self.heard = bool(self._count())
        return self.heard

    def close(self) -> None:
        """Withdraw the topic."""
        self._node.destroy_publisher(self._publisher)


class NumberTopic(Topic):
    """A publisher of numbers.

    `layout` maps how many numbers there are to each dimension's label and size, for a
    Float64MultiArray. Without it, the message is a Float64.
    """

    def __init__(
        self, node: Node, topic: str, layout: Callable[[int], dict[str, int]] | None = None
    ) -> None:
        self._layout = layout
        super().__init__(node, Float64MultiArray if layout else Float64, topic)
        self._formats: dict[int, tuple[bytes, struct.Struct]] = {}  # by how many numbers

    def send(self, values: Sequence[float]) -> None:
        """Publish these numbers."""
        head, numbers = self._formats.get(len(values)) or self._learn(len(values))
        if head:
            self._publish_bytes(head + numbers.pack(*values))
        else:
            self.publish(self._message(values))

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


class StampedTopic(Topic):
    """A publisher of one message, in which only `header`'s stamp and the numbers of `parts` change.

    Where those lie among its bytes is found once, by serialising it with numbers that stand out.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        message: Any,
        header: Any,
        parts: Sequence[Any],
        depth: int = DEPTH,
    ) -> None:
        super().__init__(node, type(message), topic, depth)
        self._message, self._stamp = message, header.stamp
        self._setters = [setter for part in parts for setter in _setters(part)]
        probe, stamp = [math.pi + i for i in range(len(self._setters))], (2**31 - 2, 10**9 - 1)
        self._bytes = data = bytearray(serialize_message(self._filled(stamp, probe)))
        self._stamp_at = data.find(STAMP.pack(*stamp))
        at = [data.find(struct.pack('=d', x)) for x in probe]
        self._is_known = min(self._stamp_at, *at) >= 0 and bytes(data[:2]) in BYTE_ORDERS
        starts = [i for i in range(len(at)) if not i or at[i] != at[i - 1] + 8]
        self._runs = [  # of numbers that lie side by side
            (struct.Struct(f'={end - i}d'), at[i], slice(i, end))
            for i, end in pairwise([*starts, len(at)])
        ]

    def _send(self, nanoseconds: int, numbers: Sequence[float]) -> None:
        """Publish with this stamp, and these numbers in the order of the fields of `parts`."""
        stamp = divmod(nanoseconds, 10**9)
        if not self._is_known:
            self.publish(self._filled(stamp, numbers))
            return
        STAMP.pack_into(self._bytes, self._stamp_at, *stamp)
        for run, offset, which in self._runs:
            run.pack_into(self._bytes, offset, *numbers[which])
        self._publish_bytes(bytes(self._bytes))

    def _filled(self, stamp: tuple[int, int], numbers: Sequence[float]) -> Any:
        self._stamp.sec, self._stamp.nanosec = stamp
        for setter, number in zip(self._setters, numbers, strict=True):
            setter(float(number))
        return self._message


def _setters(part: Any) -> Iterator[Callable[[float], None]]:
    """Yield what sets each number of a message that has only doubles, at any depth."""
    for name, kind in part.get_fields_and_field_types().items():
        field = getattr(part, name)
        if kind == 'double':
            yield partial(setattr, part, name)
        elif kind.startswith('double['):
            yield from (partial(field.__setitem__, i) for i in range(len(field)))
        else:
            yield from _setters(field)
