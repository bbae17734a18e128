"""tf, through tf2_ros, without ever waiting for it. Only a node that uses tf imports that."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from .._core.pose import Pose, read_pose, stamp_nanoseconds
from .._core.validate import InputError, show
from .clock import NodeClock
from .corrections import Correction, is_odometry
from .messages import message_type, set_stamp
from .raw import Inbox, best_effort

TF_DEPTH = 100  # as tf2_ros's own listener and broadcaster have
STATIC = QoSProfile(depth=TF_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
AUTHORITY = 'default_authority'  # tf's name for a sender that is not known
LATEST = 0  # as a time to look up: the newest that every link of the chain can answer for
LAST_STAMP = (2**31 - 10) * 10**9  # a message's seconds have 32 bits
# After a stamp from the future or a reset of time, tf keeps answering with what it had. It is
# emptied when a frame's stamps go back by this many nanoseconds, and for as long no answer was new.
STUCK = 0.25e9
# How a sentence about a missing transform ends.
ABSENT = '. Broadcast one, or check the names of the frames.'
UNTIMELY = " at the time needed. Check its rate, its sender's clock and use_sim_time."
NOT_FINITE = ' that is finite. Check its sender.'


def import_tf() -> Any:
    """Return the module tf2_ros, or raise InputError."""
    try:
        import tf2_ros
    except ImportError:
        raise InputError(
            'tf needs tf2_ros, which comes with ROS 2 but not with the [ros] extra. '
            'Source a ROS 2 that has it: `sudo apt install ros-$ROS_DISTRO-tf2-ros-py`.'
        ) from None
    return tf2_ros


class Placement(NamedTuple):
    """Where one frame is in another, and when."""

    pose: Pose
    nanoseconds: int  # 0: always, since every link of the chain is static


class Frames:
    """A tf buffer that is filled by polling, so that it needs neither a thread nor the executor.

    Raises InputError if there is no tf2_ros.
    """

    def __init__(self, node: Node, clock: NodeClock) -> None:
        self._tf, self._clock = import_tf(), clock
        self._buffer = self._tf.Buffer()
        self._moving = Inbox(node, message_type('TFMessage'), '/tf', best_effort(TF_DEPTH))
        self._static = Inbox(node, message_type('TFMessage'), '/tf_static', STATIC)
        self._corrections: dict[str, Correction] = {}
        self._newest: dict[str, int] = {}  # each frame's stamp
        self._answer = self._answered_at = 0  # the last answer's stamp, and when that was new
        self.missing = ''  # why the last look-up that failed did

    def refresh(self) -> bool:
        """Take in what has been broadcast, and return whether there was anything."""
        static, moving = self._static.take(), self._moving.take()
        for message, _ in static:
            for transform in message.transforms:
                self._buffer.set_transform_static(transform, AUTHORITY)
        for message, wall in moving:
            for transform in message.transforms:
                self._add(transform, wall)
        return bool(static or moving)

    def look_up(self, frame: str, within: str, nanoseconds: int = LATEST) -> Placement | None:
        """Return where a frame is within another, or None and the reason in `missing`."""
        self._hold(frame, nanoseconds)
        self._hold(within, nanoseconds)
        try:
            time = Time(nanoseconds=min(max(nanoseconds, 0), LAST_STAMP))
            found = self._buffer.lookup_transform_core(within, frame, time)
        except self._tf.TransformException as error:
            untimely = isinstance(error, self._tf.ExtrapolationException)
            return self._fail(frame, within, UNTIMELY if untimely else ABSENT)
        pose = read_pose('TransformStamped', found)
        if not (pose and math.isfinite(sum(pose.position))):
            return self._fail(frame, within, NOT_FINITE)
        if (stamp := stamp_nanoseconds(found)) != self._answer:
            self._answer, self._answered_at = stamp, self._clock.nanoseconds()
        return Placement(pose, stamp)

    def close(self) -> None:
        """Unsubscribe."""
        self._moving.close()
        self._static.close()

    def _fail(self, frame: str, within: str, reason: str) -> Placement | None:
        self.missing = f'tf has no transform from {show(frame)} to {show(within)}{reason}'
        return None

    def _add(self, transform: Any, wall: int) -> None:
        if not (stamp := stamp_nanoseconds(transform)):
            set_stamp(transform, stamp := self._clock.sent_at(wall))
        if not 0 < stamp < LAST_STAMP:
            return
        frame = transform.child_frame_id.lstrip('/')
        newest = self._newest.get(frame, 0)
        self._newest[frame] = max(stamp, newest)
        if stamp < newest - STUCK and abs(self._clock.nanoseconds() - self._answered_at) > STUCK:
            self._buffer.clear()  # which keeps what is static
            self._corrections, self._newest = {}, {frame: stamp}
        self._hold(transform.header.frame_id.lstrip('/'), stamp)
        if not is_odometry(frame):
            self._insert(transform)
            return
        if frame not in self._corrections:
            self._corrections[frame] = Correction(self._insert)
        self._corrections[frame].add(transform)

    def _hold(self, frame: str, nanoseconds: int) -> None:
        """If this is an odometry frame, let its last correction stand up to this time."""
        if frame in self._corrections and nanoseconds < LAST_STAMP:
            self._corrections[frame].hold(nanoseconds)

    def _insert(self, transform: Any) -> None:
        self._buffer.set_transform(transform, AUTHORITY)
