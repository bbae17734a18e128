"""observer_node's link to the leader: a topic of any of the leader types."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from rclpy.node import Node

from ..._core.leader_types import LEADER_TYPES, POSE_TYPES, listed
from ..._core.pose import Pose, read_pose, stamp_nanoseconds
from ..._core.settings import Settings
from ..._core.validate import InputError, show
from ..._methods import method_of
from ..._observer import Observer
from ..clock import NodeClock
from ..messages import message_type
from ..raw import Inbox, best_effort
from . import publishers
from .courier import Courier, Sample
from .neighbor import other_width

if TYPE_CHECKING:
    from .transformer import Transformer

NO_FIX = "has no fix. Check the receiver's view of the sky."
HIDDEN = 'sends zeros, as motion capture does for a body that it cannot see. Check its markers.'


class TopicLeader:
    """A leader that publishes a topic. tf is heard only once a pose comes in another frame."""

    def __init__(self, node: Node, settings: Settings, clock: NodeClock) -> None:
        self.topic, self.settings = settings.leader_link, settings
        self.received = self.refused = 0
        self._node, self._clock, self._type = node, clock, settings.leader_type
        self._courier = Courier(self.topic, clock)
        self._fault = ''  # in a message since the last inspection
        self._heading, self._heading_time = 0.0, -math.inf
        self._transformer: Transformer | None = None
        self._no_tf = ''  # why there can be no transformer
        self._inbox: Inbox | None
        try:
            qos = best_effort(method_of(settings).sample_depth)
            self._inbox = Inbox(node, message_type(self._type), self.topic, qos)
        except RuntimeError:  # DDS refuses a second type for a topic within one process
            self._inbox = None

    def feed(self, observer: Observer) -> None:
        """Pass on what has arrived."""
        read = self._read_pose if self._type in POSE_TYPES else self._read_numbers
        samples = []
        for message, wall, _ in self._inbox.take_timed() if self._inbox else ():
            self.received += 1
            if sample := read(message, wall):
                samples.append(sample)
        if self._transformer:
            ready, given_up = self._transformer.take(self.settings.timeout)
            samples += [self._sample(pose, stamp) for pose, _, stamp in ready]
            if given_up:
                self._refuse(f'is not used: {self._transformer.missing}', given_up)
        self._courier.deliver(observer, samples, self.settings.timeout)

    def inspect(self, silent: bool) -> str:
        """Return what is wrong with this link, with the fix, or nothing."""
        fault, self._fault = self._fault, ''
        if silent and not fault:
            fault = self._other_type()
        mixed = bool(self._inbox and self._inbox.interleaved())
        return ' '.join(filter(None, (fault, publishers.rivals(self._node, self.topic, mixed))))

    def close(self) -> None:
        """Unsubscribe."""
        if self._inbox:
            self._inbox.close()
        if self._transformer:
            self._transformer.close()

    def _read_numbers(self, message: Any, wall: int) -> Sample | None:
        values = [message] if self._type == 'Float64' else list(message.data)
        if len(values) == self.settings.width:
            return Sample(values, self._clock.sent_at(wall) / 1e9)
        self._refuse(other_width(len(values), self.settings.width))
        return None

    def _read_pose(self, message: Any, wall: int) -> Sample | None:
        """Return the sample in a message, unless it has none, or goes to the transformer."""
        pose = read_pose(self._type, message, self.settings.origin)
        geodetic = LEADER_TYPES[self._type].geodetic
        if pose is None:
            self._refuse(NO_FIX if geodetic else HIDDEN)
            return None
        stamp = stamp_nanoseconds(message) or self._clock.sent_at(wall)
        frame, own = message.header.frame_id.lstrip('/'), self.settings.team_frame
        if frame in ('', own) or geodetic:  # a fix's frame names its antenna
            return self._sample(pose, stamp)
        if transformer := self._start_tf():
            transformer.put(pose, frame, stamp)
        else:
            self._refuse(
                f"is in the frame {show(frame)}, not '{own}', so it is not used. "
                f'Set frame_id to it on every robot, or let tf transform it. {self._no_tf}'
            )
        return None

    def _start_tf(self) -> Transformer | None:
        if not (self._transformer or self._no_tf):
            from .transformer import Transformer

            try:
                self._transformer = Transformer(self._node, self._clock, self.settings.team_frame)
            except InputError as error:
                self._no_tf = str(error)
        return self._transformer

    def _sample(self, pose: Pose, stamp: int) -> Sample:
        own, time = self.settings, stamp / 1e9
        values = pose.values(own.axes)
        if (yaw := own.yaw) is not None:
            if pose.orientation:
                self._heading, self._heading_time = values[yaw], time
            elif abs(time - self._heading_time) > own.timeout / 4:
                values[yaw] = self._heading  # more than a glitch: keep the position coming
                self._fault = (
                    f'{self.topic} has no valid quaternion, so yaw is held. '
                    'Mend its source, or take yaw out of `axes`.'
                )
        return Sample(values, time, pose.rates(own.axes) if own.use_twist else None)

    def _refuse(self, reason: str, samples: int = 1) -> None:
        self.refused += samples
        self._fault = f'{self.topic} {reason}'

    def _other_type(self) -> str:
        other = publishers.other_type(self._node, self.topic, self._type)
        if not other and self._inbox:
            return ''
        known = not other or other.rsplit('/', 1)[-1] in LEADER_TYPES
        fix = 'Set leader_type to match.' if known else f'Republish it as {listed()}.'
        return f'{self.topic} has {other or "another type"}, not {self._type}. {fix}'
