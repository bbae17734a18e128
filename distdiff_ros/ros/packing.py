"""Publishers, and the busiest topics as bytes, since message objects cost more than a tick's sums.

ROS serialises to CDR: four bytes of header, whose second tells the byte order, and then each field
at a multiple of its own size. rclpy reads any other encoding.
"""

import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64, Float64MultiArray

from distdiff_ros.pose import Pose, read_pose
from distdiff_ros.rotation import unit

from .messages import message_type

# What reading raises for bytes that are no such message.
UNREADABLE = (MemoryError, RuntimeError, ValueError, struct.error)
BYTE_ORDERS = {b'\0\0': '>', b'\0\1': '<'}
HEADER = b'\0\1\0\0'
DEPTH = 10  # reliable, so that any subscriber hears, and keep-last, so that none is waited for


def read_number(data: bytes) -> float:
    """Return a Float64's number."""
    if order := BYTE_ORDERS.get(data[:2]):
        return float(struct.unpack_from(f'{order}d', data, len(HEADER))[0])
    return float(deserialize_message(data, Float64).data)


def read_numbers(data: bytes) -> tuple[Sequence[float], str]:
    """Return a Float64MultiArray's numbers, and the label of its layout's first dimension."""
    if order := BYTE_ORDERS.get(data[:2]):
        dimensions, length = struct.unpack_from(f'{order}2I', data, len(HEADER))
        if dimensions <= 1:  # as between observers, and from most leaders
            label = data[12 : 11 + length].decode(errors='replace') if dimensions else ''
            at = 12 + dimensions * (length + -length % 4 + 12)  # past those, and data_offset
            (count,) = struct.unpack_from(f'{order}I', data, at)
            at += 4 + at % 8 * bool(count)
            return struct.unpack_from(f'{order}{count}d', data, at), label
    message = deserialize_message(data, Float64MultiArray)
    return message.data, message.layout.dim[0].label if message.layout.dim else ''


def read_odometry(data: bytes) -> Pose | None:
    """Return an Odometry's pose alone, as `read_pose` would, in a tenth of the time."""
    if not (order := BYTE_ORDERS.get(data[:2])):
        return read_pose('Odometry', deserialize_message(data, message_type('Odometry')))
    seconds, nanoseconds, length = struct.unpack_from(f'{order}iII', data, len(HEADER))
    frame, at = data[16 : 15 + length].decode(errors='replace'), 16 + length + -length % 4
    (length,) = struct.unpack_from(f'{order}I', data, at)  # of child_frame_id
    x, y, z, *q = struct.unpack_from(f'{order}7d', data, at + 4 + length + -(at + length) % 8)
    pose = Pose((x, y, z), unit(*q), None, None, frame.lstrip('/'), seconds * 10**9 + nanoseconds)
    return pose if pose.orientation or any(pose.position) else None


def array_head(dimensions: Mapping[str, int], count: int) -> bytes:
    """Return what comes before the `count` numbers of a Float64MultiArray, given label and size."""
    head, stride = struct.pack('<I', len(dimensions)), count
    for label, size in dimensions.items():
        text = label.encode() + b'\0'
        head += struct.pack(f'<I{len(text)}s{-len(text) % 4}x2I', len(text), text, size, stride)
        stride //= size
    head += struct.pack('<2I', 0, count)  # data_offset, and the length of data
    return HEADER + head + bytes(-len(head) % 8)


class Topic:
    """A publisher that remembers whether it is `heard`, so that no message is built in vain."""

    def __init__(self, node: Node, kind: Any, name: str, qos: QoSProfile | int = DEPTH) -> None:
        self._node, self._publisher = node, node.create_publisher(kind, name, qos)
        self._handle = self._publisher.handle  # its methods are cheaper than the publisher's own
        self.publish: Callable[[Any], None] = self._handle.publish
        self.heard = False

    def recount(self) -> bool:
        """Look whether anybody subscribes, and return that."""
        self.heard = bool(self._handle.get_subscription_count())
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
        self,
        node: Node,
        topic: str,
        layout: Callable[[int], dict[str, int]] | None = None,
        qos: QoSProfile | int = DEPTH,
    ) -> None:
        super().__init__(node, Float64MultiArray if layout else Float64, topic, qos)
        self._layout = layout
        self._formats: dict[int, tuple[bytes, struct.Struct]] = {}  # by how many numbers

    def send(self, values: Sequence[float]) -> None:
        """Publish these numbers."""
        if (count := len(values)) not in self._formats:
            head = array_head(self._layout(count), count) if self._layout else HEADER
            self._formats[count] = head, struct.Struct(f'<{count}d')
        head, numbers = self._formats[count]
        self._handle.publish_raw(head + numbers.pack(*values))
