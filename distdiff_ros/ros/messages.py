"""Message types by name, and filling in the stamped ones."""

from collections.abc import Sequence
from importlib import import_module
from operator import attrgetter
from typing import Any

from distdiff_ros import geodesy
from distdiff_ros.leader_types import LEADER_TYPES
from distdiff_ros.pose import FIX, Pose
from distdiff_ros.settings import AXES

PACKAGES = {name: kind.package for name, kind in LEADER_TYPES.items()} | {
    'Path': 'nav_msgs',
    'Point': 'geometry_msgs',
    'Transform': 'geometry_msgs',
    'Twist': 'geometry_msgs',
    'Marker': 'visualization_msgs',
    'MarkerArray': 'visualization_msgs',
    'TFMessage': 'tf2_msgs',
    'MultiDOFJointTrajectory': 'trajectory_msgs',
    'MultiDOFJointTrajectoryPoint': 'trajectory_msgs',
}


def message_type(name: str) -> Any:
    """Import a message class, so that a node loads only the packages that it uses."""
    return getattr(import_module(f'{PACKAGES[name]}.msg'), name)


def spatial(axes: Sequence[str], values: Sequence[float], missing: float = 0.0) -> list[float]:
    """Return x, y, z and yaw, with `missing` for what is not among the axes."""
    given = dict(zip(axes, values, strict=True))
    return [given.get(axis, missing) for axis in AXES]


def write_pose(
    kind: str, message: Any, pose: Pose, nanoseconds: int, origin: Sequence[float] = ()
) -> None:
    """Put a pose and its stamp into a message of one of the POSE_TYPES, as `read_pose` reads it."""
    fields = LEADER_TYPES[kind]
    set_stamp(message, nanoseconds)
    if fields.geodetic:
        fix = geodesy.to_fix(pose.position, origin)
        message.latitude, message.longitude, message.altitude = fix
        message.status.status = FIX
        return
    p = attrgetter(fields.position)(message)
    p.x, p.y, p.z = pose.position
    if fields.orientation and pose.orientation:
        q = attrgetter(fields.orientation)(message)
        q.x, q.y, q.z, q.w = pose.orientation


def set_stamp(message: Any, nanoseconds: int) -> None:
    """Set the header's stamp."""
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(nanoseconds, 10**9)
