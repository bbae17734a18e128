"""observer_node's link to the leader, whatever the leader sends."""

from __future__ import annotations

import math
from typing import Any

from rclpy.node import Node

from .._core.leader_types import LEADER_TYPES, POSE_TYPES, listed
from .._core.observer import Observer
from .._core.pose import Pose, read_pose, stamp_nanoseconds
from .._core.settings import Settings
from .._core.validate import show
from . import publishers
from .clock import NodeClock
from .messages import message_type
from .raw import Inbox, best_effort

# `paper` uses the newest sample alone. `cascade` uses a few, when they come faster than ticks.
DEPTH = {'paper': 1, 'cascade': 8}


def open_leader(node: Node, settings: Settings, clock: NodeClock) -> LeaderInput:
    """Start hearing the leader of a robot that has a `leader_link`."""
    return LeaderInput(node, settings, clock)


class LeaderInput:
    """Passes the leader's samples to the observer, and counts them."""

    def __init__(self, node: Node, settings: Settings, clock: NodeClock) -> None:
        self.topic = settings.leader_link
        self.received = self.refused = 0
        self._node, self._settings, self._clock = node, settings, clock
        self._type = settings.leader_type
        self._fault = ''  # in a message since the last inspection
        self._heading, self._heading_time = 0.0, -math.inf
        self._inbox: Inbox | None
        try:
            qos = best_effort(DEPTH[settings.method])
            self._inbox = Inbox(node, message_type(self._type), self.topic, qos)
        except RuntimeError:  # DDS refuses a second type for a topic within one process
            self._inbox = None

    def feed(self, observer: Observer) -> None:
        """Take what has arrived."""
        for message, wall in self._inbox.take() if self._inbox else ():
            self.received += 1
            stamp = stamp_nanoseconds(message) if self._type in POSE_TYPES else 0
            time = self._clock.seconds(stamp or self._clock.sent_at(wall))
            values = self._values(message, time)
            if values is None:
                self.refused += 1
            else:
                observer.receive(self.topic, values, time)

    def inspect(self, silent: bool) -> str:
        """Return what is wrong with this link, with the fix, or nothing."""
        fault, self._fault = self._fault, ''
        fault = fault or (self._other_type() if silent else '')
        return ' '.join(filter(None, (fault, publishers.rivals(self._node, self.topic))))

    def close(self) -> None:
        """Unsubscribe."""
        if self._inbox:
            self._inbox.close()

    def _values(self, message: Any, time: float) -> float | list[float] | None:
        if self._type == 'Float64':
            return float(message)
        if self._type in POSE_TYPES:
            pose = read_pose(self._type, message, self._settings.origin)
            frame = message.header.frame_id.lstrip('/')
            if LEADER_TYPES[self._type].geodetic or frame in (
                '',
                self._settings.frame_id.lstrip('/'),
            ):
                return pose and self._pose(pose, time)
            self._fault = (
                f"{self.topic} is in the frame {show(frame)}, not '{self._settings.frame_id}', so "
                'it is not used. Set frame_id to it on every robot, or transform the poses.'
            )
            return None
        if len(message.data) == self._settings.width:
            return list(message.data)
        self._fault = (
            f'{self.topic} sends {len(message.data)} values, but this node has '
            f'{self._settings.width} axes. Give the whole team the same `axes`.'
        )
        return None

    def _pose(self, pose: Pose, time: float) -> list[float]:
        values, yaw = pose.values(self._settings.axes), self._settings.yaw
        if yaw is not None:
            if not math.isnan(values[yaw]):
                self._heading, self._heading_time = values[yaw], time
            elif abs(time - self._heading_time) > self._settings.timeout / 4:
                values[yaw] = self._heading  # more than a glitch: keep the position coming
                self._fault = (
                    f'{self.topic} has no valid quaternion, so yaw is held. '
                    'Mend its source, or take yaw out of `axes`.'
                )
        return values

    def _other_type(self) -> str:
        other = publishers.other_type(self._node, self.topic, self._type)
        if not other and self._inbox:
            return ''
        known = not other or other.rsplit('/', 1)[-1] in LEADER_TYPES
        fix = 'Set leader_type to match.' if known else f'Republish it as {listed()}.'
        return f'{self.topic} has {other or "another type"}, not {self._type}. {fix}'
