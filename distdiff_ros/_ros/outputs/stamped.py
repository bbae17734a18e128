"""The estimate as a pose: `leader_odom`, `leader_state` and tf. Frames follow REP 103 and 105."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node

from ..._core.maths import Floats
from ..._core.pose import UNKNOWN, Pose
from ..._core.rotation import Quaternion, about_z, inverse, rotate
from ..._core.settings import Settings
from ..._core.validate import InputError, within
from ..._observer import Observer
from .. import messages
from ..clock import NodeClock
from ..frames import Frames, import_tf
from ..messages import message_type, spatial
from ..wire import DEPTH

OLDEST = 1.5e9  # nanoseconds: no older transform is used for `output_frame`


class _View(NamedTuple):
    """The leader as the outputs show it. A rotation that is None turns nothing."""

    pose: Pose
    to_output: Quaternion | None  # from the team's axes to those of the outputs
    to_leader: Quaternion | None  # from the team's axes to the leader's own


def _view(place: list[float], frame: Pose | None, has_heading: bool) -> _View:
    """Return the view of x, y, z and yaw from where the team's frame is at `frame`."""
    pose, to_leader = Pose.level(*place), inverse(about_z(place[3]))
    if frame is None:
        return _View(pose, None, to_leader)
    pose = pose.seen_from(frame)
    if has_heading:
        return _View(pose, frame.orientation, to_leader)
    # With no heading of its own, the leader takes the axes of the outputs.
    return _View(Pose.level(*pose.position, 0.0), frame.orientation, frame.orientation)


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
                self._tf = _new_transform(node, settings)
                self._broadcaster = import_tf().TransformBroadcaster(node)
        self._odom, self._state = _new_odom(settings), _new_state(settings)
        self._odom_out = node.create_publisher(type(self._odom), 'observer/leader_odom', DEPTH)
        self._state_out = node.create_publisher(type(self._state), 'observer/leader_state', DEPTH)

    def publish(self, observer: Observer, nanoseconds: int) -> None:
        """Publish the estimate of the step at this time, if there is one."""
        frame = self._locate(self._frames, nanoseconds) if self._frames else None
        odom = not self._fault and self._odom_out.get_subscription_count()
        state = not self._fault and self._state_out.get_subscription_count()
        if not (odom or state or self._broadcaster) or (estimate := observer.estimate) is None:
            return
        place, *rates = (spatial(self._settings.axes, x) for x in estimate.T[:3].tolist())
        if self._broadcaster:
            messages.write_pose('TransformStamped', self._tf, Pose.level(*place), nanoseconds)
            self._broadcaster.sendTransform(self._tf)
        view = _view(place, frame, has_heading=self._settings.yaw is not None)
        if odom:
            self._publish_odom(view, rates[0], observer.sigma, nanoseconds)
        if state:
            self._publish_state(view, rates, nanoseconds)

    def inspect(self) -> str:
        """Return what is wrong with the outputs, with the fix, or nothing."""
        return self._fault and f'leader_odom and leader_state are not published: {self._fault}'

    def _publish_odom(
        self, view: _View, velocity: list[float], sigma: Floats | None, nanoseconds: int
    ) -> None:
        messages.write_pose('Odometry', self._odom, view.pose, nanoseconds)
        messages.set_twist(self._odom.twist.twist, velocity, view.to_leader)
        if sigma is not None:
            self._odom.pose.covariance = self._covariance(sigma[:, 0], view.to_output)
            self._odom.twist.covariance = self._covariance(sigma[:, 1], view.to_leader)
        self._odom_out.publish(self._odom)

    def _publish_state(self, view: _View, rates: list[list[float]], nanoseconds: int) -> None:
        (point,) = self._state.points
        messages.set_stamp(self._state, nanoseconds)
        messages.set_transform(point.transforms[0], view.pose)
        for twist, rate in zip((*point.velocities, *point.accelerations), rates, strict=False):
            messages.set_twist(twist, rate, view.to_output)
        self._state_out.publish(self._state)

    def _locate(self, frames: Frames, now: int) -> Pose | None:
        """Return where the team's frame is within `output_frame`: now, or else most recently."""
        names = self._settings.team_frame, self._settings.output_frame
        frames.refresh()
        found = frames.look_up(*names, now) or frames.look_up(*names)
        if found and abs(now - (found.nanoseconds or now)) <= OLDEST:
            self._fault = ''
            return found.pose
        self._fault = frames.missing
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
