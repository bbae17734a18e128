"""Write a ROS 2 bag in MCAP, through the optional `rosbags` library."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

from ..._core.validate import InputError

VERSION: Final = 8  # of the bag's metadata: the newest that Humble reads


class BagWriter:
    """A new bag. Its folder is made with its first topic, and `close` makes it readable."""

    def __init__(self, path: Path) -> None:
        try:
            from rosbags.rosbag2 import StoragePlugin, Writer
            from rosbags.typesys import Stores, get_typestore
        except ImportError:
            raise InputError(
                "--record needs rosbags 0.11. Install the [bag] extra: pip install '.[bag]'."
            ) from None
        if os.path.lexists(path):
            raise InputError(f'{path}: exists, and a bag is never overwritten. Name a new folder.')
        self.path, self.messages = path, 0
        with self._writing():  # fail now, and not when the robots are moving
            path.mkdir()
            path.rmdir()
        self._writer = Writer(path, version=VERSION, storage_plugin=StoragePlugin.MCAP)
        self._types = get_typestore(Stores.LATEST)
        self._connections: dict[str, Any] = {}
        self._open = False

    def knows(self, kind: str) -> bool:
        """Return whether a message type, such as `std_msgs/msg/String`, can be written."""
        return kind in self._types.types

    def add_topic(self, topic: str, kind: str, latched: bool = False) -> None:
        """Declare a topic. A latched one is played back as such."""
        with self._writing():
            if not self._open:
                self._writer.open()
                self._open = True
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._types, offered_qos_profiles=[_latched()] * latched
            )

    def write(self, topic: str, nanoseconds: int, data: bytes) -> None:
        """Write one serialised message."""
        try:
            self._writer.write(self._connections[topic], nanoseconds, data)
        except OSError as error:
            raise self._failure(error) from None
        self.messages += 1

    def close(self) -> None:
        """Write the index and the metadata."""
        if self._open:
            self._open = False
            with self._writing():
                self._writer.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> InputError:
        rescue = ' `mcap recover` rescues what was written.' if self.messages else ''
        return InputError(
            f'{self.path}: cannot be written: {error.strerror}. '
            f'Check the folder and the free space.{rescue}'
        )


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
