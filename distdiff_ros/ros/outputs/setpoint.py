"""The robot's setpoint, its frame in tf, and the leader's track."""

from __future__ import annotations

import math
import struct
from typing import Any

import numpy as np
from rclpy.node import Node

from distdiff_ros.maths import Floats
from distdiff_ros.observer import place_of
from distdiff_ros.pose import Pose
from distdiff_ros.ros.messages import message_type, spatial
from distdiff_ros.ros.packing import Topic
from distdiff_ros.settings import Settings
from distdiff_ros.validate import within

from .stamped import OdometryTopic, PoseTopic, TrajectoryTopic, TransformTopic
from .view import Output, View

FRAME = 'place'  # the setpoint's own
PATH_EVERY_NS = 10**9


class Setpoint(Output):
    """Raises InputError if the settings ask for tf, and it cannot be had."""

    def __init__(self, node: Node, settings: Settings) -> None:
        child, self._tf = f'{node.get_namespace()}/{FRAME}'.strip('/'), None
        if settings.publish_tf:
            with within('publish_tf'):
                fix = 'Give the node a namespace, or rename the other frame.'
                self._tf = TransformTopic(node, settings, FRAME, fix)
        # MAVROS takes zeros for a command, so what is not estimated is left out.
        self._state = TrajectoryTopic(
            node, 'observer/setpoint', settings, child, settings.order > 1
        )
        self._odom = OdometryTopic(node, 'observer/setpoint_odom', settings, child)
        self._pose = PoseTopic(node, 'observer/setpoint_pose', settings)
        self.topics = [topic for topic in (self._tf, self._state, self._odom, self._pose) if topic]

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        """Return whether the robot has a place."""
        return bool(settings.place)

    def publish(self, view: View) -> None:
        """Send the setpoint, unless it is withheld."""
        if not ((place := place_of(view.observer)) and place.setpoint):
            return
        motion = view.motion(list(zip(*place.setpoint, strict=True))[:3])
        if self._tf:
            self._tf.send(motion)
        if view.fault:
            return
        if self._state.heard:
            self._state.send(motion)
        if self._odom.heard:
            sigma = view.observer.setpoint_sigma
            self._odom.send(motion, [] if sigma is None else sigma.T[:2].tolist())
        if self._pose.heard:
            self._pose.send(motion)


class LeaderPath(Output):
    """The track that the leader was seen to drive, at the leader's present height."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self.topics = [Topic(node, message_type('Path'), 'observer/leader_path', depth=1)]
        self._sent = -math.inf

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        """Return whether the robot has a place on the track."""
        return bool(settings.place) and settings.place_frame == 'path'

    def publish(self, view: View) -> None:
        """Send the track, if that is due."""
        if view.fault or 0 <= view.nanoseconds - self._sent < PATH_EVERY_NS:
            return
        place, estimate = place_of(view.observer), view.observer.estimate
        track = np.array(place.driven() if place else [])
        if estimate is None or len(track) < 2:
            return
        self._sent, settings = view.nanoseconds, view.settings
        height = spatial(settings.axes, estimate[:, 0].tolist())[2]
        half_yaw, zeros = np.angle(np.gradient(track)) / 2, np.zeros(len(track))
        # A `Pose` of arrays: its arithmetic is the same as for one.
        position: Any = track.real, track.imag, zeros + height
        orientation: Any = zeros, zeros, np.sin(half_yaw), np.cos(half_yaw)
        pose: Any = Pose(position, orientation)
        pose = pose.seen_from(view.frame) if view.frame else pose
        poses = np.column_stack([*pose.position, *pose.orientation])
        frame = settings.output_frame or settings.frame_id
        self.topics[0].publish(_path_bytes(poses, frame, view.nanoseconds))


def _path_bytes(poses: Floats, frame: str, nanoseconds: int) -> bytes:
    """Return a Path in CDR. Thousands of message objects would hold up the next ticks."""
    name = frame.encode() + b'\0'
    header = struct.pack('<iII', *divmod(nanoseconds, 10**9), len(name)) + name
    start = header + bytes(-len(header) % 4) + struct.pack('<I', len(poses)) + header
    between = header + bytes(-len(header) % 8)  # a pose's numbers begin at a multiple of 8
    numbers = between.join(pose.tobytes() for pose in poses.astype('<f8'))
    return b'\0\1\0\0' + start + bytes(-len(start) % 8) + numbers
