"""Read the estimated axes from a pose. Any object shaped like a ROS message will do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any


def heading(q: Any) -> float:
    """Return a quaternion's yaw, whatever its sign and length, or NaN if it is no rotation."""
    length = math.hypot(q.x, q.y, q.z, q.w)
    if not 1e-6 < length < 1e6:
        return math.nan
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)


def pose_values(message: Any, axes: Sequence[str]) -> list[float]:
    """Return these axes of a PoseStamped or an Odometry."""
    pose = getattr(message.pose, 'pose', message.pose)
    return [
        heading(pose.orientation) if axis == 'yaw' else getattr(pose.position, axis)
        for axis in axes
    ]


def stamp_nanoseconds(message: Any) -> int:
    """Return the header's stamp. Zero means that the sender did not set it."""
    return int(message.header.stamp.sec) * 10**9 + int(message.header.stamp.nanosec)
