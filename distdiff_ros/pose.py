"""Read a pose from a message. Any object shaped like a ROS message will do."""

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
LEANS = math.sin(math.radians(10))  # an axis that leans less into an unknown one is still known


class Pose(NamedTuple):
    """Where a body is and how it moves, all in one frame. What is not known is None."""

    position: Vector
    orientation: Quaternion | None = None
    twist: tuple[Vector, Vector] | None = None  # linear and angular
    sigma: tuple[Vector, Vector] | None = None  # linear and angular, as `sigmas` gives them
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
        """Return the σ that the sensor states: 0 where it is silent, and ∞ for a placeholder."""
        if not self.sigma:
            return None
        linear, angular = self.sigma
        return [angular[2] if axis == 'yaw' else linear[INDEX[axis]] for axis in axes]

    def lacks(self, axes: Sequence[str]) -> str:
        """Return why this pose is no sample of these axes, to follow its topic's name, or ''."""
        if 'yaw' in axes and not self.orientation:
            return 'has no valid quaternion, so it is not used. Take yaw out of `axes`, or mend it.'
        if 'z' in axes and math.isnan(self.position[2]):
            return 'has no altitude, so it is not used. Take z out of `axes`, or mend its source.'
        return ''

    def seen_from(self, frame: Pose) -> Pose:
        """Return this pose in another frame, in which its own frame stands still at `frame`."""
        turn = frame.orientation or rotation.about_z(0.0)
        (x, y, z), (dx, dy, dz) = rotate(turn, self.position), frame.position
        return Pose(
            (x + dx, y + dy, z + dz),
            self.orientation and rotation.compose(turn, self.orientation),
            self.twist and (rotate(turn, self.twist[0]), rotate(turn, self.twist[1])),
            self.sigma and (_turned(turn, self.sigma[0]), _turned(turn, self.sigma[1])),
            frame.frame,
            self.nanoseconds,
        )


def read_pose(kind: str, message: Any, origin: Sequence[float] = ()) -> Pose | None:
    """Return the pose in a message of one of the POSE_TYPES, or None if it says that it has none.

    Motion capture says so by zeros throughout, quaternion too. A NavSatFix is given in metres from
    `origin`, and so in the team's frame: its header names only its antenna.
    """
    fields, stamp = LEADER_TYPES[kind], stamp_nanoseconds(message)
    if fields.geodetic:
        fix = read_fix(message)
        position = fix and _local(fix, origin)
        return position and Pose(position, sigma=_sigma_of_fix(message), nanoseconds=stamp)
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
    sigma = _sigma_of_pose(message.pose.covariance, position) if fields.covariance else None
    return Pose(position, orientation, twist, sigma, message.header.frame_id.lstrip('/'), stamp)


def read_fix(message: Any) -> Vector | None:
    """Return a NavSatFix's latitude, longitude and altitude, or None if it has no fix.

    Exactly 0°, 0° is none, whatever the status: drivers send it blank, and on Humble a blank status
    reads as a fix. The altitude is NaN from a receiver that has none.
    """
    level = message.latitude, message.longitude, 0
    if message.status.status == NO_FIX or not (any(level) and geodesy.is_fix(level)):
        return None
    known = geodesy.is_fix((0, 0, message.altitude))
    return message.latitude, message.longitude, message.altitude if known else math.nan


def stamp_nanoseconds(message: Any) -> int:
    """Return the header's stamp. Zero means that the sender did not set it."""
    return int(message.header.stamp.sec) * 10**9 + int(message.header.stamp.nanosec)


def _local(fix: Vector, origin: Sequence[float]) -> Vector | None:
    """Return a fix in metres, unless its latitude or longitude is blank: 0, far from the origin."""
    if any(x == 0 and 1 < abs(x0) < 359 for x, x0 in zip(fix[:2], origin, strict=False)):
        return None
    if not math.isnan(fix[2]):
        return geodesy.to_local(fix, origin)
    east, north, _ = geodesy.to_local((*fix[:2], origin[2]), origin)
    return east, north, math.nan


def _sigma_of_fix(message: Any) -> tuple[Vector, Vector] | None:
    """Return σ east, north and up, unless the covariance's type is 0, which is unknown."""
    if not message.position_covariance_type:
        return None
    east, north, up = (math.sqrt(v) if v > 0 else 0.0 for v in message.position_covariance[::4])
    return (east, north, up), (0.0, 0.0, 0.0)


def _sigma_of_pose(covariance: Any, position: Vector) -> tuple[Vector, Vector] | None:
    """Return the σ on a covariance's diagonal. A z of exactly 0 is assumed, and not measured."""
    x, y, z, roll, pitch, yaw = sigmas = [_sigma(float(v)) for v in covariance[::7]]
    z = z if position[2] or z == math.inf else 0.0
    return ((x, y, z), (roll, pitch, yaw)) if any(sigmas) else None


def _sigma(variance: float) -> float:
    """Return a pose's σ, or ∞ for the huge round variances, like 99999 or 1e6, that mean none."""
    if not variance > 0:
        return 0.0
    digits = math.log10(variance)
    is_placeholder = digits > 12 or (round(digits) >= 5 and abs(digits - round(digits)) < 1e-3)
    return math.inf if is_placeholder else math.sqrt(variance)


def _turned(turn: Quaternion, sigma: Vector) -> Vector:
    """Return the σ along the axes of another frame."""
    x, y, z = (
        math.hypot(
            *(r * s for r, s in zip(row, sigma, strict=True) if s < math.inf or abs(r) > LEANS)
        )
        for row in rotation.matrix(turn)
    )
    return x, y, z


def _vector(message: Any) -> Vector:
    return message.x, message.y, message.z
