"""The estimate as a pose: `leader_odom`, `leader_state` and tf."""

from __future__ import annotations

import math

from rclpy.node import Node

from distdiff_ros.observer import estimate_rows
from distdiff_ros.ros.messages import spatial
from distdiff_ros.settings import Settings
from distdiff_ros.validate import within

from .stamped import OdometryTopic, TrajectoryTopic, TransformTopic
from .view import Output, View


class LeaderPose(Output):
    """Raises InputError if the settings ask for tf, and it cannot be had."""

    def __init__(self, node: Node, settings: Settings) -> None:
        child, self._tf = settings.child_frame_id, None
        if settings.publish_tf:
            with within('publish_tf'):
                self._tf = TransformTopic(node, settings, child, 'Set another child_frame_id.')
        self._odom = OdometryTopic(node, 'observer/leader_odom', settings, child)
        self._state = TrajectoryTopic(node, 'observer/leader_state', settings, child)
        self.topics = [topic for topic in (self._tf, self._odom, self._state) if topic]

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        """Return whether the estimate is a place in space."""
        return bool(settings.axes)

    def publish(self, view: View) -> None:
        """Send the estimate, if there is one."""
        if (estimate := estimate_rows(view.observer)) is None:
            return
        axes = view.settings.axes
        state = [spatial(axes, column) for column in zip(*estimate, strict=True)]
        motion = view.motion(state, 'yaw' in axes)
        if self._tf:
            self._tf.send(motion)
        if view.fault:
            return
        if self._odom.heard:
            sigma = view.observer.sigma
            rows = [] if sigma is None else sigma.T[:2].tolist()
            self._odom.send(motion, [spatial(axes, row, math.inf) for row in rows])
        if self._state.heard:
            self._state.send(motion)
