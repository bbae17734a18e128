"""The stamped outputs of observer_node. A message that nobody subscribes to is not built."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node

from .._core.observer import Observer
from .._core.settings import Settings
from . import messages

DEPTH = 10


class Stamped:
    """`leader_odom` and `leader_state`."""

    def __init__(self, node: Node, settings: Settings) -> None:
        def new(name: str, **fields: Any) -> Any:
            return messages.message_type(name)(**fields)

        self._axes = settings.axes
        self._odom = new('Odometry', child_frame_id=settings.child_frame_id)
        self._point = new(
            'MultiDOFJointTrajectoryPoint',
            transforms=[new('Transform')],
            velocities=[new('Twist')],
            accelerations=[new('Twist')],
        )
        self._state = new(
            'MultiDOFJointTrajectory', joint_names=[settings.child_frame_id], points=[self._point]
        )
        self._odom.header.frame_id = self._state.header.frame_id = settings.frame_id
        self._odom_out = node.create_publisher(type(self._odom), 'observer/leader_odom', DEPTH)
        self._state_out = node.create_publisher(type(self._state), 'observer/leader_state', DEPTH)

    def publish(self, observer: Observer, nanoseconds: int) -> None:
        """Publish the estimate of the step at this time, if there is one."""
        odom, state = (out.get_subscription_count() for out in (self._odom_out, self._state_out))
        if not (odom or state) or (estimate := observer.estimate) is None:
            return
        pose, velocity, *higher = (messages.spatial(self._axes, x) for x in estimate.T.tolist())
        if odom:
            messages.set_stamp(self._odom, nanoseconds)
            messages.set_pose(self._odom.pose.pose.position, self._odom.pose.pose.orientation, pose)
            messages.set_twist(self._odom.twist.twist, messages.in_own_frame(velocity, pose[3]))
            self._odom_out.publish(self._odom)
        if state:
            transform = self._point.transforms[0]
            messages.set_stamp(self._state, nanoseconds)
            messages.set_pose(transform.translation, transform.rotation, pose)
            messages.set_twist(self._point.velocities[0], velocity)
            if higher:
                messages.set_twist(self._point.accelerations[0], higher[0])
            self._state_out.publish(self._state)

    def inspect(self) -> str:
        """Return what is wrong with the outputs, with the fix, or nothing."""
        return ''

    def close(self) -> None:
        """Let go of tf."""
