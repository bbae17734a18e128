"""Read a leader's pose from a message. Any object shaped like a ROS message will do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from . import geodesy, rotation
from .leader_types import LEADER_TYPES
from .rotation import Quaternion, Vector, rotate

FIX, NO_FIX, UNSET = 0, -1, -2  # of sensor_msgs/NavSatStatus. Since Jazzy the last is the default
UNKNOWN = 1e6  # the variance of what is not known, since a zero reads as certainty
INDEX = {'x': 0, 'y': 1, 'z': 2}


class Pose(NamedTuple):
    """Where a body is and how it moves, all in one frame. What is not known is None."""

    position: Vector
    orientation: Quaternion | None = None
    twist: tuple[Vector, Vector] | None = None  # linear and angular

    @classmethod
    def level(cls, x: float, y: float, z: float, yaw: float) -> Pose:
        """Return the pose of a body that neither rolls nor pitches."""
        return cls((x, y, z), rotation.about_z(yaw))

    def values(self, axes: Sequence[str]) -> list[float]:
        """Return these axes, with NaN for one that is not known."""
        yaw = rotation.yaw(self.orientation) if self.orientation else math.nan
        return [yaw if axis == 'yaw' else self.position[INDEX[axis]] for axis in axes]

    def rates(self, axes: Sequence[str]) -> list[float] | None:
        """Return how fast these axes change, if the twist is known."""
        if not (self.twist and self.orientation):
            return None
        linear, angular = self.twist
        return [
            rotation.yaw_rate(self.orientation, angular) if axis == 'yaw' else linear[INDEX[axis]]
            for axis in axes
        ]

    def seen_from(self, frame: Pose) -> Pose:
        """Return this pose in another frame, in which its own frame stands still at `frame`."""
        turn = frame.orientation or rotation.about_z(0.0)
        (x, y, z), (dx, dy, dz) = rotate(turn, self.position), frame.position
        return Pose(
            (x + dx, y + dy, z + dz),
            self.orientation and rotation.compose(turn, self.orientation),
            self.twist and (rotate(turn, self.twist[0]), rotate(turn, self.twist[1])),
        )


def read_pose(kind: str, message: Any, origin: Sequence[float] = ()) -> Pose | None:
    """Return the pose in a message of one of the POSE_TYPES, or None if it says that it has none.

    A NavSatFix says so by its status, and motion capture by zeros throughout, quaternion too.
    A NavSatFix is given in metres from `origin`.
    """
    fields = LEADER_TYPES[kind]
    if fields.geodetic:
        return _located(message, origin)
    position = _vector(attrgetter(fields.position)(message))
    if not fields.orientation:
        return Pose(position)
    q = attrgetter(fields.orientation)(message)
    orientation = rotation.unit(q.x, q.y, q.z, q.w)
    if not orientation:
        return Pose(position) if any(position) else None
    if not fields.twist or not 0 <= message.twist.covariance[0] < UNKNOWN:
        return Pose(position, orientation)
    twist = attrgetter(fields.twist)(message)
    linear, angular = _vector(twist.linear), _vector(twist.angular)
    # The twist is in the child frame, which is the body's unless it is named as the pose's own.
    if not message.child_frame_id or message.child_frame_id != message.header.frame_id:
        linear, angular = rotate(orientation, linear), rotate(orientation, angular)
    return Pose(position, orientation, (linear, angular))


def read_place(fix: Any) -> Vector | None:
    """Return a NavSatFix's latitude, longitude and altitude, or None if it has no fix.

    The altitude is NaN from a receiver that has none.
    """
    blank = fix.status.status == UNSET and fix.latitude == fix.longitude == 0
    if (
        blank
        or fix.status.status == NO_FIX
        or not geodesy.is_place((fix.latitude, fix.longitude, 0))
    ):
        return None
    known = geodesy.is_place((0, 0, fix.altitude))
    return fix.latitude, fix.longitude, fix.altitude if known else math.nan


def stamp_nanoseconds(message: Any) -> int:
    """Return the header's stamp. Zero means that the sender did not set it."""
    return int(message.header.stamp.sec) * 10**9 + int(message.header.stamp.nanosec)


def _located(fix: Any, origin: Sequence[float]) -> Pose | None:
    if not (place := read_place(fix)):
        return None
    if not math.isnan(place[2]):
        return Pose(geodesy.to_local(place, origin))
    east, north, _ = geodesy.to_local((*place[:2], origin[2]), origin)
    return Pose((east, north, math.nan))


def _vector(message: Any) -> Vector:
    return message.x, message.y, message.z
