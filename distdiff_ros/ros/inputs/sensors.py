"""What observer_node's sensors say: the leader, on a topic or in tf, and the robot's own pose."""

from abc import abstractmethod
from operator import attrgetter
from typing import Any

from rclpy.node import Node

from distdiff_ros.leader_types import LEADER_TYPES, POSE_TYPES
from distdiff_ros.link import Sample
from distdiff_ros.methods import method_of
from distdiff_ros.observer import Observer
from distdiff_ros.pose import Pose, read_pose
from distdiff_ros.ros.clock import NodeClock
from distdiff_ros.ros.frames import Frames, Transformer
from distdiff_ros.ros.messages import message_type
from distdiff_ros.ros.packing import read_numbers, read_odometry
from distdiff_ros.ros.raw import Inbox
from distdiff_ros.settings import AXES, Settings
from distdiff_ros.validate import InputError, show, within

from .input import Input

STAMP = attrgetter('stamp')
NO_FIX = "has no fix. Check the receiver's view of the sky."
HIDDEN = 'sends zeros, as motion capture does for a body that it cannot see. Check its markers.'


class SensorTopic(Input):
    """A topic of the type that `setting` names. tf is heard once a pose comes in another frame."""

    setting: str

    def __init__(self, node: Node, name: str, settings: Settings, clock: NodeClock) -> None:
        super().__init__(node, name, settings, clock)
        self._type: str = getattr(settings, self.setting)
        self._needed = settings.axes  # a pose that lacks one of these is not used
        self._inbox: Inbox | None = None
        self._transformer: Transformer | None = None
        self._no_tf = ''  # why there can be no transformer

    def inspect(self, silent: bool) -> str:
        """Return what is wrong with this topic, with the fix, or nothing."""
        fault, self._fault = self._fault, ''
        if silent and not fault and (other := self._other_type(self._type, self._inbox)):
            unknown = '/' in other and other.rsplit('/', 1)[-1] not in LEADER_TYPES
            fix = f'Republish it as {self._type}.' if unknown else f'Set {self.setting} to match.'
            fault = f'{self.name} has {other}, not {self._type}. {fix}'
        return f'{fault} {self._rivals(self._inbox)}'.strip() if self._inbox else fault

    def _take(self) -> list[Sample]:
        """Return the samples that have arrived, or that tf has now brought into our frame."""
        samples = []
        for message, sent, received in self._inbox.take_timed() if self._inbox else ():
            self.received += 1
            if sample := self._read(message, sent if self.settings.use_stamps else received):
                samples.append(sample)
        if self._transformer:
            ready, given_up = self._transformer.take(self.settings.timeout)
            samples += map(self._sample, ready)
            if given_up:
                self._refuse(f'is not used: {self._transformer.missing}', given_up)
        return self._due(samples, STAMP)

    def _use(self, pose: Pose | None, wall: int) -> Sample | None:
        """Return the sample in a pose, unless it has none, or goes to the transformer."""
        settings, geodetic = self.settings, LEADER_TYPES[self._type].geodetic
        if pose and not (pose.nanoseconds and settings.use_stamps):
            pose = pose._replace(nanoseconds=self._clock.sent_at(wall))
        if pose is None:
            self._refuse(NO_FIX if geodetic else HIDDEN)
        elif reason := pose.lacks(self._needed):
            self._refuse(reason)
        elif pose.frame in ('', settings.team_frame):
            return self._sample(pose)
        elif transformer := self._start_tf():
            transformer.put(pose)
        else:
            self._refuse(
                f"is in the frame {show(pose.frame)}, not '{settings.team_frame}', so it is not "
                f'used. Set frame_id to it if all robots share it, or use tf. {self._no_tf}'
            )
        return None

    def _start_tf(self) -> Transformer | None:
        if not (self._transformer or self._no_tf):
            try:
                self._transformer = Transformer(self._node, self._clock, self.settings.team_frame)
                self._opened.append(self._transformer)
            except InputError as error:
                self._no_tf = str(error)
        return self._transformer

    @abstractmethod
    def _read(self, message: Any, wall: int) -> Sample | None:
        """Return the sample in a message of that time on the wall, if it has one at once."""

    @abstractmethod
    def _sample(self, pose: Pose) -> Sample:
        """Return what the observer takes of a pose in the team's frame."""


class TopicLeader(SensorTopic):
    """A leader that publishes poses, or bare numbers."""

    setting = 'leader_type'

    def __init__(self, node: Node, name: str, settings: Settings, clock: NodeClock) -> None:
        super().__init__(node, name, settings, clock)
        depth = method_of(settings).sample_depth
        read = read_numbers if self._type == 'Float64MultiArray' else None
        self._inbox = self._subscribe(message_type(self._type), name, depth, read)

    def feed(self, observer: Observer) -> None:
        """Pass on what has arrived."""
        for stamp, values, velocity, sigma in self._take():
            observer.receive(self.name, values, stamp, velocity, sigma)

    def _read(self, message: Any, wall: int) -> Sample | None:
        if self._type in POSE_TYPES:
            return self._use(read_pose(self._type, message, self.settings.origin), wall)
        values = [message] if self._type == 'Float64' else list(message[0])
        return Sample(self._clock.sent_at(wall) / 1e9, values) if self._fits(values) else None

    def _sample(self, pose: Pose) -> Sample:
        axes = self.settings.axes
        rates = pose.rates(axes) if self.settings.use_twist else None
        return Sample(pose.nanoseconds / 1e9, pose.values(axes), rates, pose.sigmas(axes))


class OwnPose(SensorTopic):
    """The robot's own pose. Only the newest counts, so no older one is even read."""

    setting = 'pose_type'

    def __init__(self, node: Node, settings: Settings, clock: NodeClock) -> None:
        topic = node.resolve_topic_name(settings.pose_topic, only_expand=True)
        super().__init__(node, topic, settings, clock)
        self._needed = tuple(axis for axis in settings.axes if axis != 'yaw')
        read = read_odometry if self._type == 'Odometry' else None
        self._inbox = self._subscribe(message_type(self._type), topic, 1, read)

    def feed(self, observer: Observer) -> None:
        """Pass on what has arrived."""
        for sample in self._take():
            observer.receive_pose(sample.values, sample.stamp)

    def _read(self, message: Any, wall: int) -> Sample | None:
        kind = self._type
        pose = message if kind == 'Odometry' else read_pose(kind, message, self.settings.origin)
        if not pose or pose.frame or LEADER_TYPES[kind].geodetic:
            return self._use(pose, wall)
        self._refuse('names no frame, so it is not used. Have its source set header.frame_id.')
        return None

    def _sample(self, pose: Pose) -> Sample:
        return Sample(pose.nanoseconds / 1e9, pose.values(AXES))


class FrameLeader(Input):
    """Each new stamp that tf can answer for is a sample. Raises InputError without tf2_ros."""

    def __init__(self, node: Node, name: str, settings: Settings, clock: NodeClock) -> None:
        super().__init__(node, name, settings, clock)
        with within('leader_frame'):
            self._frames = Frames(node, clock)
        self._opened.append(self._frames)
        self._stamp: int | None = None  # of tf's last answer

    def feed(self, observer: Observer) -> None:
        """Pass on the leader's pose, if tf has a new one."""
        settings, samples, now = self.settings, [], self._clock.nanoseconds()
        if self._frames.refresh(now) or self._stamp == 0:  # a static frame is always news
            pose = self._frames.look_up(settings.leader_frame, settings.team_frame)
            if pose and (pose.nanoseconds != self._stamp or not pose.nanoseconds):
                self.received, self._stamp = self.received + 1, pose.nanoseconds
                samples.append(Sample((pose.nanoseconds or now) / 1e9, pose.values(settings.axes)))
        for sample in self._due(samples, STAMP):
            observer.receive(self.name, sample.values, sample.stamp)

    def inspect(self, silent: bool) -> str:
        """Return what is wrong with this link, with the fix, or nothing."""
        frames = self.settings.leader_frame, self.settings.team_frame
        if not silent:
            return ''
        if not self._frames.look_up(*frames):
            return self._frames.missing
        return (
            f"tf's transform from '{frames[0]}' to '{frames[1]}' is no longer renewed. "
            'Check that every link between them is still broadcast.'
        )
