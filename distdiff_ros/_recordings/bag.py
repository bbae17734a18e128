"""Read a leader's track from a ROS 2 bag, through the optional `rosbags` library."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._core.maths import Floats
from .._core.pose import pose_values, stamp_nanoseconds
from .._core.settings import POSE_TYPES
from .._core.validate import InputError


def is_bag(path: Path) -> bool:
    """Return whether a path is a bag's folder, or a file of one."""
    return path.suffix.lower() in ('.mcap', '.db3') or path.name == 'metadata.yaml' or path.is_dir()


def read_bag(path: Path, topic: str, axes: Sequence[str]) -> tuple[Floats, Floats]:
    """Return seconds from the first message, and these axes of the poses on `topic`.

    Times are the headers' stamps, or the times of recording where those are unset or frozen.
    """
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError(
            "reading a bag needs rosbags. Install the [bag] extra: pip install '.[bag]'."
        ) from None
    if not path.exists():
        raise InputError('there is no such bag. Check the path.')
    stamps, recorded, values = [], [], []
    try:
        folder = path.parent if path.name == 'metadata.yaml' else path
        with AnyReader([folder], default_typestore=get_typestore(Stores.LATEST)) as reader:
            for connection, time, raw in reader.messages(_connections(reader.connections, topic)):
                message = reader.deserialize(raw, connection.msgtype)
                stamps.append(stamp_nanoseconds(message))
                recorded.append(time)
                values.append(pose_values(message, axes))
    except InputError:
        raise
    except Exception as error:  # a damaged bag fails inside any of several decoders
        raise InputError(
            f'cannot be read as a ROS 2 bag ({error}). Give its folder, or try `ros2 bag reindex`.'
        ) from None
    if not values:
        raise InputError(f'no message on {topic} could be read. Try `ros2 bag reindex`.')
    times = np.array(stamps if all(stamps) and len(set(stamps)) > 1 else recorded)
    late = times < np.maximum.accumulate(times)
    if np.mean(late) > 0.1:
        raise InputError(f'time does not increase on {topic}. Record one run, from one publisher.')
    order = np.argsort(times, kind='stable')
    return (times[order] - times.min()) / 1e9, np.array(values, float)[order]


def _connections(connections: Sequence[Any], topic: str) -> list[Any]:
    chosen = [c for c in connections if c.topic.strip('/') == topic.strip('/') and c.msgcount]
    if chosen and all(c.msgtype.rsplit('/', 1)[-1] in POSE_TYPES for c in chosen):
        return chosen
    listed = ', '.join(f'{c.topic} ({c.msgtype}, {c.msgcount} messages)' for c in connections)
    problem = f'has no PoseStamped or Odometry messages on {topic}' if topic else 'needs a `topic`'
    raise InputError(f'the bag {problem}. Choose among its topics: {listed or "none"}.')
