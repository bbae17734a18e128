"""The estimate as a pose: `leader_odom`, `leader_state` and tf. Frames follow REP 103 and 105."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from rclpy.node import Node

from .._core.maths import Floats
from .._core.observer import Observer
from .._core.pose import UNKNOWN, Pose
from .._core.rotation import Quaternion, about_z, inverse, rotate
from .._core.settings import Settings
from .._core.validate import InputError, within
from . import messages
from .clock import NodeClock
from .frames import Frames, import_tf
from .messages import message_type, spatial
from .wire import DEPTH

OLDEST = 1.5e9  # nanoseconds: no older transform is used for `output_frame`


class Stamped:
    """The publishers of a node that has `axes`. A message that nobody subscribes to is not built.

    Raises InputError if the settings ask for tf, and there is no tf2_ros.
    """

    def __init__(self, node: Node, settings: Settings, clock: NodeClock) -> None:
        self._settings, self._fault = settings, ''
        self._frames = self._broadcaster = None
        if settings.output_frame not in ('', settings.team_frame):
            with within('output_frame'):
                self._frames = Frames(node, clock)
        if settings.publish_tf:
            with within('publish_tf'):
                self._transform = _new_transform(node, settings)
                self._broadcaster = import_tf().TransformBroadcaster(node)
        self._odom, self._state = _new_odom(settings), _new_state(settings)
        self._odom_out = node.create_publisher(type(self._odom), 'observer/leader_odom', DEPTH)
        self._state_out = node.create_publisher(type(self._state), 'observer/leader_state', DEPTH)

    def publish(self, observer: Observer, nanoseconds: int) -> None:
        """Publish the estimate of the step at this time, if there is one."""
        frame = self._team_frame(nanoseconds) if self._frames else None
        placed = frame or not self._frames
        odom = placed and self._odom_out.get_subscription_count()
        state = placed and self._state_out.get_subscription_count()
        if not (odom or state or self._broadcaster) or (estimate := observer.estimate) is None:
            return
        place, *rates = (spatial(self._settings.axes, x) for x in estimate.T[:3].tolist())
        pose = Pose.level(*place)
        if self._broadcaster:
            messages.write_pose('TransformStamped', self._transform, pose, nanoseconds)
            self._broadcaster.sendTransform(self._transform)
        # The rotations from the team's axes to those of the outputs, and to those of the leader.
        to_output, to_leader = frame and frame.orientation, inverse(about_z(place[3]))
        if frame:
            pose = pose.seen_from(frame)
            if self._settings.yaw is None:  # a leader with no heading takes the axes of the outputs
                pose, to_leader = Pose(pose.position, about_z(0.0)), to_output or to_leader
        if odom:
            messages.write_pose('Odometry', self._odom, pose, nanoseconds)
            messages.set_twist(self._odom.twist.twist, rates[0], to_leader)
            if (sigma := observer.sigma) is not None:
                self._odom.pose.covariance = self._covariance(sigma[:, 0], to_output)
                self._odom.twist.covariance = self._covariance(sigma[:, 1], to_leader)
            self._odom_out.publish(self._odom)
        if state:
            (point,) = self._state.points
            messages.set_stamp(self._state, nanoseconds)
            messages.set_transform(point.transforms[0], pose)
            for twist, rate in zip((*point.velocities, *point.accelerations), rates, strict=False):
                messages.set_twist(twist, rate, to_output)
            self._state_out.publish(self._state)

    def inspect(self) -> str:
        """Return what is wrong with the outputs, with the fix, or nothing."""
        return self._fault and f'leader_odom and leader_state are not published: {self._fault}'

    def _team_frame(self, now: int) -> Pose | None:
        """Return where the team's frame is within `output_frame`: now, or else most recently."""
        assert self._frames
        frames = self._settings.team_frame, self._settings.output_frame
        self._frames.refresh()
        found = self._frames.look_up(*frames, now) or self._frames.look_up(*frames)
        if found and abs(now - (found.nanoseconds or now)) <= OLDEST:
            self._fault = ''
            return found.pose
        self._fault = self._frames.missing
        return None

    def _covariance(self, sigma: Floats, turn: Quaternion | None) -> Floats:
        """Return the flat 6×6 covariance of a pose or a twist, from the σ of each axis."""
        unknown = math.sqrt(UNKNOWN)
        x, y, z, yaw = spatial(self._settings.axes, sigma.tolist(), unknown)
        spread = np.diag([x, y, z, unknown, unknown, yaw])
        if turn:
            columns = [rotate(turn, axis) for axis in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]
            matrix = np.array(columns).T
            spread[:3], spread[3:] = matrix @ spread[:3], matrix @ spread[3:]
        return (spread @ spread.T).ravel()


def _new_odom(settings: Settings) -> Any:
    odom = message_type('Odometry')(child_frame_id=settings.child_frame_id)
    odom.header.frame_id = settings.output_frame or settings.frame_id
    odom.pose.covariance[::7] = odom.twist.covariance[::7] = UNKNOWN  # the diagonals
    return odom


def _new_state(settings: Settings) -> Any:
    point = message_type('MultiDOFJointTrajectoryPoint')(
        transforms=[message_type('Transform')()],
        velocities=[message_type('Twist')()],
        accelerations=[message_type('Twist')()],
    )
    state = message_type('MultiDOFJointTrajectory')(
        joint_names=[settings.child_frame_id], points=[point]
    )
    state.header.frame_id = settings.output_frame or settings.frame_id
    return state


def _new_transform(node: Node, settings: Settings) -> Any:
    child = f'{node.get_namespace()}/{settings.child_frame_id.lstrip("/")}'.strip('/')
    if child in ('', settings.team_frame, settings.leader_frame, settings.output_frame):
        raise InputError(
            f"the estimate cannot be broadcast as '{child}', which is empty or in use. "
            'Set another child_frame_id.'
        )
    transform = message_type('TransformStamped')(child_frame_id=child)
    transform.header.frame_id = settings.team_frame
    return transform
