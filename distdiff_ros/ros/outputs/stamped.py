"""Topics that show a body's `Motion` in standard messages, in the output frame."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rclpy.node import Node

from distdiff_ros.pose import UNKNOWN
from distdiff_ros.ros.frames import TF_DEPTH
from distdiff_ros.ros.messages import message_type
from distdiff_ros.ros.packing import StampedTopic
from distdiff_ros.ros.tf_tree import import_tf
from distdiff_ros.rotation import Quaternion, about_z, matrix, rotate
from distdiff_ros.settings import Settings
from distdiff_ros.validate import InputError

from .view import Motion

# An axis is unknown if it leans further than this into one that is. Less is a frame's small tilt.
LEAN = math.sin(math.radians(10)) ** 2
NO_SIGMA = [UNKNOWN * (cell % 7 == 0) for cell in range(36)]


class PoseTopic(StampedTopic):
    """A PoseStamped."""

    def __init__(self, node: Node, topic: str, settings: Settings) -> None:
        message = message_type('PoseStamped')()
        message.header.frame_id = settings.output_frame or settings.frame_id
        super().__init__(node, topic, message, message.header, [message.pose])

    def send(self, motion: Motion) -> None:
        """Publish the pose."""
        self._send(motion.nanoseconds, motion.pose)


class OdometryTopic(StampedTopic):
    """An Odometry, whose twist is in the body's own frame, `child`."""

    def __init__(self, node: Node, topic: str, settings: Settings, child: str) -> None:
        message = message_type('Odometry')(child_frame_id=child)
        message.header.frame_id = settings.output_frame or settings.frame_id
        super().__init__(node, topic, message, message.header, [message.pose, message.twist])

    def send(self, motion: Motion, sigma: Sequence[Sequence[float]] = ()) -> None:
        """Publish pose and twist. `sigma` is shaped as the state, and infinite where unknown."""
        of_pose = _covariance(sigma[0], motion.to_output) if sigma else NO_SIGMA
        of_twist = _covariance(sigma[1], motion.to_body) if sigma else NO_SIGMA
        twist = _twist(motion.state[1], motion.to_body)
        self._send(motion.nanoseconds, [*motion.pose, *of_pose, *twist, *of_twist])


class TrajectoryTopic(StampedTopic):
    """A MultiDOFJointTrajectory of one point. Without `accelerations`, that field is empty."""

    def __init__(
        self, node: Node, topic: str, settings: Settings, child: str, accelerations: bool = True
    ) -> None:
        point = message_type('MultiDOFJointTrajectoryPoint')(
            transforms=[message_type('Transform')()],
            velocities=[message_type('Twist')()],
            accelerations=[message_type('Twist')()] if accelerations else [],
        )
        message = message_type('MultiDOFJointTrajectory')(joint_names=[child], points=[point])
        message.header.frame_id = settings.output_frame or settings.frame_id
        twists = [*point.velocities, *point.accelerations][: settings.order]
        super().__init__(node, topic, message, message.header, [*point.transforms, *twists])
        self._highest = len(twists)

    def send(self, motion: Motion) -> None:
        """Publish the pose and its derivatives, along the axes of the output frame."""
        numbers = [*motion.pose]
        for rates in motion.state[1 : self._highest + 1]:
            numbers += _twist(rates, motion.to_output)
        self._send(motion.nanoseconds, numbers)


class TransformTopic(StampedTopic):
    """/tf, for the frame `name` in the node's namespace. Its parent is the team's frame.

    Raises InputError without tf2_ros, or if that frame is in use: then the message ends in `fix`.
    """

    def __init__(self, node: Node, settings: Settings, name: str, fix: str) -> None:
        child = f'{node.get_namespace()}/{name.lstrip("/")}'.strip('/')
        if child in ('', settings.team_frame, settings.leader_frame, settings.output_frame):
            raise InputError(f"cannot broadcast '{child}', which is empty or in use. {fix}")
        import_tf()
        link = message_type('TransformStamped')(child_frame_id=child)
        link.header.frame_id = settings.team_frame
        message = message_type('TFMessage')(transforms=[link])
        super().__init__(node, '/tf', message, link.header, [link.transform], TF_DEPTH)

    def send(self, motion: Motion) -> None:
        """Broadcast the pose."""
        x, y, z, yaw = motion.state[0]
        self._send(motion.nanoseconds, (x, y, z, *about_z(yaw)))


def _twist(rates: Sequence[float], turn: Quaternion | None) -> tuple[float, ...]:
    """Return a Twist's six numbers, from the rates of x, y, z and yaw."""
    x, y, z, yaw = rates
    if not turn:
        return x, y, z, 0.0, 0.0, yaw
    return rotate(turn, (x, y, z)) + rotate(turn, (0.0, 0.0, yaw))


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
