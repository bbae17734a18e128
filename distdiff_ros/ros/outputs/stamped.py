"""Topics that show a body's `Motion` in standard messages, in the output frame."""

import math
from collections.abc import Sequence
from typing import Any

from rclpy.node import Node

from distdiff_ros.pose import UNKNOWN
from distdiff_ros.ros.frames import TF_DEPTH
from distdiff_ros.ros.messages import message_type, set_stamp
from distdiff_ros.ros.packing import Topic
from distdiff_ros.ros.tf_tree import import_tf
from distdiff_ros.rotation import Quaternion, about_z, matrix, rotate
from distdiff_ros.settings import Settings
from distdiff_ros.validate import InputError, within

from .view import Motion

# An axis is unknown if it leans further than this into one that is. Less is a frame's small tilt.
LEAN = math.sin(math.radians(10)) ** 2
NO_SIGMA = [UNKNOWN * (cell % 7 == 0) for cell in range(36)]


class PoseTopic(Topic):
    """A PoseStamped. As in the others here, one message is filled in again and again."""

    def __init__(self, node: Node, topic: str, settings: Settings) -> None:
        self._message = stamped('PoseStamped', settings)
        super().__init__(node, type(self._message), topic)

    def send(self, motion: Motion) -> None:
        """Publish the pose."""
        message = self._message
        set_stamp(message, motion.nanoseconds)
        set_pose(message.pose.position, message.pose.orientation, motion.pose)
        self.publish(message)


class OdometryTopic(Topic):
    """An Odometry, whose twist is in the body's own frame, `child`."""

    def __init__(self, node: Node, topic: str, settings: Settings, child: str) -> None:
        self._message = stamped('Odometry', settings, child_frame_id=child)
        super().__init__(node, type(self._message), topic)

    def send(self, motion: Motion, sigma: Sequence[Sequence[float]] = ()) -> None:
        """Publish pose and twist. `sigma` is shaped as the state, and infinite where unknown."""
        pose, twist = self._message.pose, self._message.twist
        set_stamp(self._message, motion.nanoseconds)
        set_pose(pose.pose.position, pose.pose.orientation, motion.pose)
        _set_twist(twist.twist, motion.state[1], motion.to_body)
        pose.covariance[:] = _covariance(sigma[0], motion.to_output) if sigma else NO_SIGMA
        twist.covariance[:] = _covariance(sigma[1], motion.to_body) if sigma else NO_SIGMA
        self.publish(self._message)


class TrajectoryTopic(Topic):
    """A MultiDOFJointTrajectory of one point. Without `accelerations`, that field is empty."""

    def __init__(
        self, node: Node, topic: str, settings: Settings, child: str, accelerations: bool = True
    ) -> None:
        self._transform = message_type('Transform')()
        self._twists = [message_type('Twist')() for _ in range(1 + accelerations)]
        point = message_type('MultiDOFJointTrajectoryPoint')(
            transforms=[self._transform],
            velocities=self._twists[:1],
            accelerations=self._twists[1:],
        )
        self._message = stamped(
            'MultiDOFJointTrajectory', settings, joint_names=[child], points=[point]
        )
        super().__init__(node, type(self._message), topic)

    def send(self, motion: Motion) -> None:
        """Publish the pose and its derivatives, along the axes of the output frame."""
        set_stamp(self._message, motion.nanoseconds)
        set_pose(self._transform.translation, self._transform.rotation, motion.pose)
        for twist, rates in zip(self._twists, motion.state[1:], strict=False):
            _set_twist(twist, rates, motion.to_output)
        self.publish(self._message)


class TransformTopic(Topic):
    """/tf, for the frame `name` in the node's namespace. Its parent is the team's frame.

    Raises InputError without tf2_ros, or if that frame is in use: then the message ends in `fix`.
    """

    def __init__(self, node: Node, settings: Settings, name: str, fix: str) -> None:
        child = f'{node.get_namespace()}/{name.lstrip("/")}'.strip('/')
        with within('publish_tf'):
            if child in ('', settings.team_frame, settings.leader_frame, settings.output_frame):
                raise InputError(f"cannot broadcast '{child}', which is empty or in use. {fix}")
            import_tf()
        self._link = message_type('TransformStamped')(child_frame_id=child)
        self._link.header.frame_id = settings.team_frame
        self._message = message_type('TFMessage')(transforms=[self._link])
        super().__init__(node, type(self._message), '/tf', TF_DEPTH)

    def send(self, motion: Motion) -> None:
        """Broadcast the pose."""
        (x, y, z, yaw), transform = motion.state[0], self._link.transform
        set_stamp(self._link, motion.nanoseconds)
        set_pose(transform.translation, transform.rotation, (x, y, z, *about_z(yaw)))
        self.publish(self._message)


def stamped(kind: str, settings: Settings, **fields: Any) -> Any:
    """Return a new message in the output frame."""
    message = message_type(kind)(**fields)
    message.header.frame_id = settings.output_frame or settings.frame_id
    return message


def set_pose(p: Any, q: Any, pose: Sequence[float]) -> None:
    """Fill in a message's position and quaternion."""
    p.x, p.y, p.z, q.x, q.y, q.z, q.w = map(float, pose)


def _set_twist(twist: Any, rates: Sequence[float], turn: Quaternion | None) -> None:
    """Fill in a Twist, from the rates of x, y, z and yaw."""
    (x, y, z, yaw), v, w = map(float, rates), twist.linear, twist.angular
    if turn:
        v.x, v.y, v.z = rotate(turn, (x, y, z))
        w.x, w.y, w.z = rotate(turn, (0.0, 0.0, yaw))
    else:
        v.x, v.y, v.z, w.z = x, y, z, yaw


def _covariance(sigma: Sequence[float], turn: Quaternion | None) -> list[float]:
    """Return the flat 6×6 covariance of a pose or a twist, from the σ of x, y, z and yaw.

    Each 3×3 block is R diag(σ²) Rᵀ over the axes that are known. UNKNOWN is a flag and no variance,
    so it is not turned: half a degree would make metres of it.
    """
    cells, rows = NO_SIGMA.copy(), matrix(turn or about_z(0.0))
    for corner, block in (0, sigma[:3]), (21, (math.inf, math.inf, sigma[3])):
        u, v, w = [each == math.inf for each in block]
        p, q, r = [0.0 if each == math.inf else each * each for each in block]
        known = [
            (i, a, b, c)
            for i, (a, b, c) in enumerate(rows)
            if u * a * a + v * b * b + w * c * c <= LEAN
        ]
        for i, a, b, c in known:
            for j, d, e, f in known:
                cells[corner + 6 * i + j] = p * a * d + q * b * e + r * c * f
    return cells
