"""Topics that show a body's `Motion` in standard messages, in the output frame."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from rclpy.node import Node

from ..._core.maths import Floats
from ..._core.pose import UNKNOWN, Pose
from ..._core.rotation import Quaternion, rotate
from ..._core.settings import Settings
from ..._core.validate import InputError
from .. import messages
from ..frames import TF_DEPTH, import_tf
from ..messages import message_type
from ..wire import Topic
from .view import Motion


class PoseTopic(Topic):
    """A PoseStamped."""

    def __init__(self, node: Node, topic: str, settings: Settings) -> None:
        self._message = message_type('PoseStamped')()
        self._message.header.frame_id = settings.output_frame or settings.frame_id
        super().__init__(node, type(self._message), topic)

    def send(self, motion: Motion) -> None:
        """Publish the pose."""
        messages.write_pose('PoseStamped', self._message, motion.pose, motion.nanoseconds)
        self.publish(self._message)


class OdometryTopic(Topic):
    """An Odometry, whose twist is in the body's own frame, `child`."""

    def __init__(self, node: Node, topic: str, settings: Settings, child: str) -> None:
        self._message = odom = message_type('Odometry')(child_frame_id=child)
        odom.header.frame_id = settings.output_frame or settings.frame_id
        odom.pose.covariance[::7] = odom.twist.covariance[::7] = UNKNOWN  # the diagonals
        super().__init__(node, type(odom), topic)

    def send(self, motion: Motion, sigma: Sequence[Sequence[float]] = ()) -> None:
        """Publish pose and twist. `sigma` is shaped as the state, and infinite where unknown."""
        odom = self._message
        messages.write_pose('Odometry', odom, motion.pose, motion.nanoseconds)
        messages.set_twist(odom.twist.twist, motion.state[1], motion.to_body)
        if sigma:
            odom.pose.covariance = _covariance(sigma[0], motion.to_output)
            odom.twist.covariance = _covariance(sigma[1], motion.to_body)
        self.publish(odom)


class TrajectoryTopic(Topic):
    """A MultiDOFJointTrajectory of one point. Without `accelerations`, that field is empty."""

    def __init__(
        self, node: Node, topic: str, settings: Settings, child: str, accelerations: bool = True
    ) -> None:
        self._point = message_type('MultiDOFJointTrajectoryPoint')(
            transforms=[message_type('Transform')()],
            velocities=[message_type('Twist')()],
            accelerations=[message_type('Twist')()] if accelerations else [],
        )
        kind = message_type('MultiDOFJointTrajectory')
        self._message = kind(joint_names=[child], points=[self._point])
        self._message.header.frame_id = settings.output_frame or settings.frame_id
        super().__init__(node, kind, topic)

    def send(self, motion: Motion) -> None:
        """Publish the pose and its derivatives, along the axes of the output frame."""
        point = self._point
        messages.set_stamp(self._message, motion.nanoseconds)
        messages.set_transform(point.transforms[0], motion.pose)
        twists = (*point.velocities, *point.accelerations)
        for twist, rates in zip(twists, motion.state[1:], strict=False):
            messages.set_twist(twist, rates, motion.to_output)
        self.publish(self._message)


class TransformTopic(Topic):
    """/tf, for the frame `name` in the node's namespace. Its parent is the team's frame.

    Raises InputError without tf2_ros, or if that frame is in use: then the message ends in `fix`.
    """

    def __init__(self, node: Node, settings: Settings, name: str, fix: str) -> None:
        child = f'{node.get_namespace()}/{name.lstrip("/")}'.strip('/')
        if child in ('', settings.team_frame, settings.leader_frame, settings.output_frame):
            raise InputError(f"cannot broadcast '{child}', which is empty or in use. {fix}")
        import_tf()
        self._transform = message_type('TransformStamped')(child_frame_id=child)
        self._transform.header.frame_id = settings.team_frame
        self._message = message_type('TFMessage')(transforms=[self._transform])
        super().__init__(node, type(self._message), '/tf', TF_DEPTH)

    def send(self, motion: Motion) -> None:
        """Broadcast the pose."""
        pose = Pose.level(*motion.state[0])
        messages.write_pose('TransformStamped', self._transform, pose, motion.nanoseconds)
        self.publish(self._message)


def _covariance(sigma: Sequence[float], turn: Quaternion | None) -> Floats:
    """Return the flat 6×6 covariance of a pose or a twist, from the σ of x, y, z and yaw."""
    unknown = math.sqrt(UNKNOWN)
    x, y, z, yaw = (each if each < math.inf else unknown for each in sigma)
    spread = np.diag([x, y, z, unknown, unknown, yaw])
    if turn:
        columns = [rotate(turn, axis) for axis in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]
        matrix = np.array(columns).T
        spread[:3], spread[3:] = matrix @ spread[:3], matrix @ spread[3:]
    return (spread @ spread.T).ravel()
