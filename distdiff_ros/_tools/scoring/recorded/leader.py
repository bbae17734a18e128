"""The leader's samples in a bag, in the team's frame, whichever way the robots heard them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...._core.leader_types import LEADER_TYPES, POSE_TYPES, check_carries, listed
from ...._core.pose import Pose, read_pose, stamp_nanoseconds
from ...._core.settings import Settings
from ...._core.validate import InputError
from ...._ros.messages import message_type, set_stamp
from ...team.topics import TF_LINK
from .series import Series


class LeaderLog:
    """Gathers `samples`, each its stamp (0 for none) and then a number for each axis."""

    def __init__(self, link: str, kind: str, listener: Settings) -> None:
        self.link, self._kind, self._settings = link, kind, listener
        self.samples = Series(1 + listener.width)
        self._frame = listener.frame_id.lstrip('/')
        self._body = link.removeprefix(TF_LINK) if link.startswith(TF_LINK) else ''
        self._tf = _RecordedTf(self._frame)
        self._stamp = -1  # of the last sample from tf
        self.elsewhere = self._body  # a frame that had to be found in tf
        if self._body:
            return
        if kind not in LEADER_TYPES:
            raise InputError(f'has {kind} messages, but a leader sends {listed()}. Name its topic.')
        check_carries(kind, listener.axes)
        if LEADER_TYPES[kind].geodetic and not listener.origin:
            raise InputError(f'a {kind} needs the `origin` that the team ran with. Set it.')

    @staticmethod
    def topic_for(link: str) -> str:
        """Return the topic that a link's samples come on."""
        return '/tf' if link.startswith(TF_LINK) else link

    def readers(self) -> dict[str, Callable[[float, Any], None]]:
        """Return what takes each topic's messages, with the time at which they were recorded."""
        if not self._body and self._kind not in POSE_TYPES:
            return {self.link: self._take_numbers}
        tf = {'/tf': self._take_tf, '/tf_static': lambda _, m: self._tf.add(m, static=True)}
        return tf if self._body else {**tf, self.link: self._take_pose}

    def why_empty(self) -> str:
        """Return why there may be too few samples, with the fix."""
        if not self.elsewhere:
            return f'{self.link} has too few usable samples. Record for longer.'
        return (
            f"the leader is in the frame '{self.elsewhere}', and the bag does not tell where that "
            f"is in '{self._frame}'. Record /tf and /tf_static too{self._tf.lacking}."
        )

    def _take_numbers(self, time: float, message: Any) -> None:
        values = [message.data] if self._kind == 'Float64' else message.data.tolist()
        if len(values) == self._settings.width:
            self.samples.add(time, [0.0, *values])

    def _take_pose(self, time: float, message: Any) -> None:
        pose, stamp = (
            read_pose(self._kind, message, self._settings.origin),
            stamp_nanoseconds(message),
        )
        frame = message.header.frame_id.lstrip('/')
        if pose and frame not in ('', self._frame) and not LEADER_TYPES[self._kind].geodetic:
            self.elsewhere, found = frame, self._tf.find(frame)
            pose = pose.seen_from(found[0]) if found else None
        if pose:
            self.samples.add(time, [stamp / 1e9, *pose.values(self._settings.axes)])

    def _take_tf(self, time: float, message: Any) -> None:
        self._tf.add(message)
        if self._body and (found := self._tf.find(self._body)) and found[1] != self._stamp:
            pose, self._stamp = found
            self.samples.add(time, [self._stamp / 1e9, *pose.values(self._settings.axes)])


class _RecordedTf:
    """The newest transforms into one frame. A chain of several is left to tf2, if it is there."""

    def __init__(self, frame: str) -> None:
        self._frame, self.lacking = frame, ''
        self._newest: dict[str, tuple[Any, bool]] = {}  # by child frame, with whether it is static
        self._tf: Any = None
        self._buffer: Any = None

    def add(self, message: Any, static: bool = False) -> None:
        for transform in message.transforms:
            self._newest[transform.child_frame_id.lstrip('/')] = transform, static
            if self._buffer is not None:
                self._insert(transform, static)

    def find(self, child: str) -> tuple[Pose, int] | None:
        """Return where a frame is, and the stamp of that."""
        if not self._newest:
            return None
        found, _ = self._newest.get(child, (None, False))
        if not found or found.header.frame_id.lstrip('/') != self._frame:
            found = self._look_up(child)
        pose = found and read_pose('TransformStamped', found)
        return (pose, stamp_nanoseconds(found)) if pose else None

    def _look_up(self, child: str) -> Any:
        if self._buffer is None and not self.lacking:
            try:
                import tf2_ros
            except ImportError:
                self.lacking = ', and source a ROS 2 that has tf2_ros, to follow a chain of frames'
            else:
                self._tf, self._buffer = tf2_ros, tf2_ros.Buffer()
                for transform, static in self._newest.values():
                    self._insert(transform, static)
        if self.lacking:
            return None
        from rclpy.time import Time

        try:
            return self._buffer.lookup_transform_core(self._frame, child, Time())
        except self._tf.TransformException:
            return None

    def _insert(self, recorded: Any, static: bool) -> None:
        own = message_type('TransformStamped')()  # tf2 takes only ROS's own classes
        own.header.frame_id, own.child_frame_id = recorded.header.frame_id, recorded.child_frame_id
        set_stamp(own, stamp_nanoseconds(recorded))
        for part, names in ('translation', 'xyz'), ('rotation', 'xyzw'):
            source, target = getattr(recorded.transform, part), getattr(own.transform, part)
            for name in names:
                setattr(target, name, float(getattr(source, name)))
        (self._buffer.set_transform_static if static else self._buffer.set_transform)(own, 'bag')
