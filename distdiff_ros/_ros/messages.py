"""Message types by name, and building the stamped ones. Frames follow REP 103 and 105."""

from __future__ import annotations

import math
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from .._core.leader_types import LEADER_TYPES

PACKAGES = {name: kind.package for name, kind in LEADER_TYPES.items()} | {
    'Transform': 'geometry_msgs',
    'Twist': 'geometry_msgs',
    'MultiDOFJointTrajectory': 'trajectory_msgs',
    'MultiDOFJointTrajectoryPoint': 'trajectory_msgs',
}


def message_type(name: str) -> Any:
    """Import a message class, so that a node loads only the packages that it uses."""
    return getattr(import_module(f'{PACKAGES[name]}.msg'), name)


def spatial(axes: Sequence[str], values: Sequence[float]) -> list[float]:
    """Return x, y, z and yaw, with 0 for what is not among the axes."""
    given = dict(zip(axes, values, strict=True))
    return [given.get(axis, 0.0) for axis in ('x', 'y', 'z', 'yaw')]


def set_stamp(message: Any, nanoseconds: int) -> None:
    """Set the header's stamp."""
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(nanoseconds, 10**9)


def set_pose(position: Any, orientation: Any, pose: Sequence[float]) -> None:
    """Fill in a level pose from x, y, z and yaw."""
    position.x, position.y, position.z, yaw = pose
    orientation.z, orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def set_twist(twist: Any, rates: Sequence[float]) -> None:
    """Fill in a twist from the rates of x, y, z and yaw."""
    twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z = rates


def in_own_frame(rates: Sequence[float], yaw: float) -> list[float]:
    """Turn rates in the world into those of a body with this heading."""
    (x, y, *rest), cos, sin = rates, math.cos(yaw), math.sin(yaw)
    return [cos * x + sin * y, cos * y - sin * x, *rest]
