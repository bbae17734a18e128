"""The robot's setpoint, with its frame in tf, its goal, and the leader's track."""

import math

import numpy as np
from rclpy.node import Node

from distdiff_ros.observer import goal_rows, place_of, setpoint_rows
from distdiff_ros.ros.messages import message_type, set_stamp, spatial
from distdiff_ros.ros.packing import Topic
from distdiff_ros.settings import Settings

from .stamped import OdometryTopic, PoseTopic, TrajectoryTopic, TransformTopic, set_pose, stamped
from .view import Output, View

FRAME = 'place'  # the setpoint's own
PATH_EVERY_NS = 10**9
PATH_POSES = 100  # a longer track is thinned to these, since building more would delay a tick


class Setpoint(Output):
    """A stream that never pauses, since a vehicle may fall if it does.

    So it goes on by the last transform to the output frame, if tf has none now.
    Raises InputError if the settings ask for tf, and it cannot be had.
    """

    def __init__(self, node: Node, settings: Settings) -> None:
        child, self._tf = f'{node.get_namespace()}/{FRAME}'.strip('/'), None
        if settings.publish_tf:
            fix = 'Give the node a namespace, or rename the other frame.'
            self._tf = TransformTopic(node, settings, FRAME, fix)
        # MAVROS takes zeros for a command, so what is not estimated is left out.
        self._state = TrajectoryTopic(
            node, 'observer/setpoint', settings, child, settings.order > 1
        )
        self._odom = OdometryTopic(node, 'observer/setpoint_odom', settings, child)
        self._pose = PoseTopic(node, 'observer/setpoint_pose', settings)
        self.topics = [topic for topic in (self._tf, self._state, self._odom, self._pose) if topic]

    def publish(self, view: View) -> None:
        """Send the setpoint, once there is one."""
        if not (setpoint := setpoint_rows(view.observer)):
            return
        motion = view.motion(list(zip(*setpoint, strict=True)))
        for topic in self._tf, self._state, self._pose:
            if topic and topic.heard:
                topic.send(motion)
        if self._odom.heard:
            sigma = view.observer.setpoint_sigma
            self._odom.send(motion, [] if sigma is None else sigma.T[:2].tolist())


class Goal(Output):
    """Where the robot's place is now, for a stack that plans its own way there."""

    def __init__(self, node: Node, settings: Settings) -> None:
        child = f'{node.get_namespace()}/goal'.strip('/')
        self._odom = OdometryTopic(node, 'observer/goal_odom', settings, child)
        self._pose = PoseTopic(node, 'observer/goal_pose', settings)
        self.topics = [self._odom, self._pose]

    def publish(self, view: View) -> None:
        """Send the goal, unless it is withheld."""
        if view.fault or not (goal := goal_rows(view.observer)):
            return
        motion = view.motion(list(zip(*goal, strict=True)))
        if self._pose.heard:
            self._pose.send(motion)
        if self._odom.heard:
            sigma = view.observer.goal_sigma
            self._odom.send(motion, [] if sigma is None else sigma.T[:2].tolist())


class LeaderPath(Output):
    """The track that the leader was seen to drive, at the leader's present height."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self.topics = [Topic(node, message_type('Path'), 'observer/leader_path', qos=1)]
        self._sent = -math.inf

    def publish(self, view: View) -> None:
        """Send the track, if that is due."""
        if view.fault or 0 <= view.nanoseconds - self._sent < PATH_EVERY_NS:
            return
        place, estimate = place_of(view.observer), view.observer.estimate
        track = np.array(place.driven() if place else [])
        if estimate is None or len(track) < 2:
            return
        self._sent, path = view.nanoseconds, stamped('Path', view.settings)
        set_stamp(path, view.nanoseconds)
        height = spatial(view.settings.axes, estimate[:, 0].tolist())[2]
        yaws = np.angle(np.gradient(track))
        for i in np.linspace(0, len(track) - 1, min(len(track), PATH_POSES), dtype=int):
            each = message_type('PoseStamped')(header=path.header)
            motion = view.motion([(track[i].real, track[i].imag, height, yaws[i])])
            set_pose(each.pose.position, each.pose.orientation, motion.pose)
            path.poses.append(each)
        self.topics[0].publish(path)
