"""The leader's samples in a bag, from its topic or from tf, in the team's frame."""

from functools import partial
from typing import Any

from distdiff_ros.leader_types import LEADER_TYPES, POSE_TYPES, check_carries, listed
from distdiff_ros.pose import Pose, read_pose
from distdiff_ros.ros.messages import message_type, write_pose
from distdiff_ros.ros.tf_tree import TfTree
from distdiff_ros.settings import Settings
from distdiff_ros.tools.team.topics import TF_LINK
from distdiff_ros.validate import InputError

from .series import Reader, Series


class LeaderLog:
    """Gathers `samples`, each its stamp (0 for none), a value for each axis, and their σ."""

    def __init__(self, link: str, kind: str, listener: Settings) -> None:
        self.link, self._kind, self.settings = link, kind, listener
        self.samples = Series(1 + 2 * listener.width)
        self._frame = listener.team_frame
        self._body = link.removeprefix(TF_LINK) if link.startswith(TF_LINK) else ''
        self._tf = _RecordedTf(self._frame)
        self._stamp = -1  # of the last sample
        self.elsewhere = self._body  # a frame that had to be found in tf
        if self._body:
            return
        if kind not in LEADER_TYPES:
            raise InputError(f'has {kind} messages, but a leader sends {listed()}. Name its topic.')
        check_carries(kind, listener.axes)
        if LEADER_TYPES[kind].geodetic and not listener.origin:
            raise InputError(f'a {kind} needs the `origin` that the team ran with. Set it.')

    def readers(self) -> dict[str, Reader]:
        """Return what takes each topic's messages, with the time at which they were recorded."""
        if not self._body and self._kind not in POSE_TYPES:
            return {self.link: self._take_numbers}
        static: Reader = partial(self._tf.add, static=True)
        tf = {'/tf': self._take_tf, '/tf_static': static}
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
        if len(values) == self.settings.width:
            self.samples.add(time, [0.0, *values, *[0.0] * len(values)])

    def _take_pose(self, time: float, message: Any) -> None:
        pose = read_pose(self._kind, message, self.settings.origin)
        if pose and pose.frame not in ('', self._frame):
            self.elsewhere, frame = pose.frame, self._tf.find(pose.frame)
            pose = frame and pose.seen_from(frame)
        if pose:
            self._add(time, pose)

    def _take_tf(self, time: float, message: Any) -> None:
        self._tf.add(time, message)
        if self._body and (pose := self._tf.find(self._body)) and pose.nanoseconds != self._stamp:
            self._add(time, pose)

    def _add(self, time: float, pose: Pose) -> None:
        self._stamp, axes = pose.nanoseconds, self.settings.axes
        sigmas = pose.sigmas(axes) or [0.0] * len(axes)
        self.samples.add(time, [pose.nanoseconds / 1e9, *pose.values(axes), *sigmas])


class _RecordedTf:
    """The newest transforms into one frame. A chain of several is left to tf2, if it is there."""

    def __init__(self, frame: str) -> None:
        self._frame, self._time, self.lacking = frame, 0.0, ''
        self._newest: dict[str, tuple[Pose, bool]] = {}  # by child frame, with whether it is static
        self._tree: TfTree | None = None

    def add(self, time: float, message: Any, static: bool = False) -> None:
        self._time = time
        for transform in message.transforms:
            if pose := read_pose('TransformStamped', transform):
                self._newest[child := transform.child_frame_id.lstrip('/')] = pose, static
                self._insert(child, pose, static)

    def find(self, child: str) -> Pose | None:
        """Return where a frame is."""
        if child in self._newest and (pose := self._newest[child][0]).frame == self._frame:
            return pose
        if self._newest and not (self._tree or self.lacking):
            try:
                self._tree = TfTree(lambda: round(self._time * 1e9))
            except InputError:
                self.lacking = ', and source a ROS 2 that has tf2_ros, to follow a chain of frames'
            for name, (pose, static) in self._newest.items():
                self._insert(name, pose, static)
        return self._tree.look_up(child, self._frame) if self._tree else None

    def _insert(self, child: str, pose: Pose, static: bool) -> None:
        if self._tree:  # tf2 takes only ROS's own classes
            transform = message_type('TransformStamped')(child_frame_id=child)
            transform.header.frame_id = pose.frame
            write_pose('TransformStamped', transform, pose, pose.nanoseconds)
            (self._tree.add_static if static else self._tree.add)(transform)
