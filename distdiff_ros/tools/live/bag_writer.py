"""Write a ROS 2 bag in MCAP, through the optional `rosbags` library."""

import math
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

from distdiff_ros.tools.recordings.storage import require_rosbags
from distdiff_ros.validate import InputError

VERSION: Final = 8  # of the bag's metadata: the newest that Humble reads
SAVE_EVERY_NS = 5 * 10**8  # with the wait for late messages, a kill loses less than a second
# How an MCAP file with no index ends: the records Data End and Footer, all zeros, and the magic.
ENDING = struct.pack('<BQ4xBQ20x', 0x0F, 4, 0x02, 20) + b'\x89MCAP0\r\n'


class BagWriter:
    """A new bag. Its folder is made with its first topic, and `close` gives it an index."""

    def __init__(self, path: Path) -> None:
        require_rosbags()
        from rosbags.rosbag2 import StoragePlugin, Writer
        from rosbags.typesys import Stores, get_typestore

        if os.path.lexists(path):
            raise InputError(f'{path}: exists, and a bag is never overwritten. Name a new folder.')
        self.path, self.messages = path, 0
        with self._writing():  # fail now, and not when the robots are moving
            path.mkdir()
            path.rmdir()
        self._writer = Writer(path, version=VERSION, storage_plugin=StoragePlugin.MCAP)
        self._types = get_typestore(Stores.LATEST)
        self._connections: dict[str, Any] = {}
        self._saved = 0
        self._held: list[tuple[int, str, bytes]] = []

    def knows(self, kind: str) -> bool:
        """Return whether a message type, such as `std_msgs/msg/String`, can be written."""
        return kind in self._types.types

    def add_topic(self, topic: str, kind: str, latched: bool = False) -> None:
        """Declare a topic. A latched one is played back as such."""
        with self._writing():
            if not self._connections:
                self._writer.open()
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._types, offered_qos_profiles=[_latched()] * latched
            )

    def write(self, topic: str, nanoseconds: int, data: bytes) -> None:
        """Add one serialised message, which is written by `save` or `close`."""
        self._held.append((nanoseconds, topic, data))
        self.messages += 1

    def save(self, until: int) -> None:
        """Now and then leave a whole file of the messages up to this time, in case of a kill.

        rosbags would hold a megabyte back, and end the file only on closing. What it writes next
        takes the place of this ending. A file with no index is read only if it is in order of time.
        """
        if not self._connections or abs(until - self._saved) < SAVE_EVERY_NS:
            return
        self._saved = until
        mcap: Any = self._writer.storage
        with self._writing():
            self._write_held(until)
            if mcap.chunk.msgs:
                mcap.close_chunk()
            mcap.bio.write(ENDING)
            mcap.bio.seek(-len(ENDING), os.SEEK_CUR)  # which flushes

    def close(self) -> None:
        """Write the rest, the index and the metadata."""
        if self._connections:
            with self._writing():
                self._write_held(math.inf)
                self._writer.close()

    def _write_held(self, until: float) -> None:
        due = sorted(message for message in self._held if message[0] <= until)
        self._held = [message for message in self._held if message[0] > until]
        for nanoseconds, topic, data in due:
            self._writer.write(self._connections[topic], nanoseconds, data)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            rescue = ' `mcap recover` rescues what was written.' if self.messages else ''
            raise InputError(
                f'{self.path}: cannot be written: {error.strerror}. '
                f'Check the folder and the free space.{rescue}'
            ) from None


def _latched() -> Any:
    from rosbags import interfaces as qos

    never = qos.QosTime(9223372036, 854775807)  # rmw's infinite duration
    return qos.Qos(
        history=qos.QosHistory.KEEP_LAST,
        depth=1,
        reliability=qos.QosReliability.RELIABLE,
        durability=qos.QosDurability.TRANSIENT_LOCAL,
        deadline=never,
        lifespan=never,
        liveliness=qos.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=never,
        avoid_ros_namespace_conventions=False,
    )
