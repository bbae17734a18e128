"""Read a leader's pose from a message. Any object shaped like a ROS message will do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from . import geodesy, rotation
from .leader_types import LEADER_TYPES
from .rotation import Quaternion, Vector, rotate

FIX, NO_FIX = 0, -1  # of sensor_msgs/NavSatStatus
UNKNOWN = 1e6  # the variance of what is not known, since a zero reads as certainty
INDEX = {'x': 0, 'y': 1, 'z': 2}


class Pose(NamedTuple):
    """Where a body is and how it moves, all in one frame. What is not known is None."""

    position: Vector
    orientation: Quaternion | None = None
    twist: tuple[Vector, Vector] | None = None  # linear and angular
    sigma: Vector | None = None  # of the position, as its sensor states it
    frame: str = ''  # as tf spells it. Empty: the team's, whatever that is called
    nanoseconds: int = 0  # the stamp, or 0 if the sender set none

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

    def sigmas(self, axes: Sequence[str]) -> list[float] | None:
        """Return the stated σ of these axes, with NaN for one that has none."""
        return self.sigma and [self.sigma[INDEX[axis]] for axis in axes]

    def seen_from(self, frame: Pose) -> Pose:
        """Return this pose in another frame, in which its own frame stands still at `frame`."""
        turn = frame.orientation or rotation.about_z(0.0)
        (x, y, z), (dx, dy, dz) = rotate(turn, self.position), frame.position
        return Pose(
            (x + dx, y + dy, z + dz),
            self.orientation and rotation.compose(turn, self.orientation),
            self.twist and (rotate(turn, self.twist[0]), rotate(turn, self.twist[1])),
            frame=frame.frame,
            nanoseconds=self.nanoseconds,
        )


def read_pose(kind: str, message: Any, origin: Sequence[float] = ()) -> Pose | None:
    """Return the pose in a message of one of the POSE_TYPES, or None if it says that it has none.

    Motion capture says so by zeros throughout, quaternion too. A NavSatFix is given in metres from
    `origin`, and so in the team's frame: its header names only its antenna.
    """
    fields, stamp = LEADER_TYPES[kind], stamp_nanoseconds(message)
    if fields.geodetic:
        place = read_place(message)
        return place and Pose(_local(place, origin), sigma=_stated(message), nanoseconds=stamp)
    position, orientation, twist = _vector(attrgetter(fields.position)(message)), None, None
    if fields.orientation:
        q = attrgetter(fields.orientation)(message)
        orientation = rotation.unit(q.x, q.y, q.z, q.w)
        if not (orientation or any(position)):
            return None
    if orientation and fields.twist and 0 <= message.twist.covariance[0] < UNKNOWN:
        given = attrgetter(fields.twist)(message)
        twist = _vector(given.linear), _vector(given.angular)
        # The twist is in the child frame, which is the body's unless it is named as the pose's own.
        if not message.child_frame_id or message.child_frame_id != message.header.frame_id:
            twist = rotate(orientation, twist[0]), rotate(orientation, twist[1])
    return Pose(position, orientation, twist, None, message.header.frame_id.lstrip('/'), stamp)


def read_place(fix: Any) -> Vector | None:
    """Return a NavSatFix's latitude, longitude and altitude, or None if it has no fix.

    Exactly 0°, 0° is none, whatever the status: drivers send it blank, and on Humble a blank status
    reads as a fix. The altitude is NaN from a receiver that has none.
    """
    place = fix.latitude, fix.longitude, 0
    if fix.status.status == NO_FIX or not (any(place) and geodesy.is_place(place)):
        return None
    known = geodesy.is_place((0, 0, fix.altitude))
    return fix.latitude, fix.longitude, fix.altitude if known else math.nan


def stamp_nanoseconds(message: Any) -> int:
    """Return the header's stamp. Zero means that the sender did not set it."""
    return int(message.header.stamp.sec) * 10**9 + int(message.header.stamp.nanosec)


def _local(place: Vector, origin: Sequence[float]) -> Vector:
    if not math.isnan(place[2]):
        return geodesy.to_local(place, origin)
    east, north, _ = geodesy.to_local((*place[:2], origin[2]), origin)
    return east, north, math.nan


def _stated(fix: Any) -> Vector | None:
    """Return σ east, north and up, unless the covariance's type is 0, which is unknown."""
    if not fix.position_covariance_type:
        return None
    variances = fix.position_covariance[::4]  # the diagonal
    east, north, up = (math.sqrt(v) if 0 < v < math.inf else math.nan for v in variances)
    return east, north, up


def _vector(message: Any) -> Vector:
    return message.x, message.y, message.z
