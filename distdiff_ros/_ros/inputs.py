"""One link of observer_node: its subscriptions, and what is wrong with its messages."""

from __future__ import annotations

import math
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from .._core.observer import Observer
from .._core.pose import pose_values, stamp_nanoseconds
from .._core.settings import POSE_TYPES, Settings
from .._core.validate import show
from .._team.names import sibling_topic
from .clock import NodeClock
from .messages import PACKAGES, message_type
from .raw import Inbox, best_effort

# `paper` uses the newest sample alone. `cascade` averages a few, when they come faster than ticks.
DEPTH = {'paper': 1, 'cascade': 8}
# Looking costs about as much as a message does. So announcements, and the samples of a link that
# is only a stand-by, wait up to this many ticks, and this many timeouts.
WAIT_TICKS, WAIT_TIMEOUTS = 5, 0.15


class Input:
    """Passes what arrives on one topic to the observer."""

    def __init__(self, node: Node, topic: str, settings: Settings, clock: NodeClock) -> None:
        self.topic, self.is_leader = topic, topic == settings.leader_topic
        self.received = self.refused = 0
        self._node, self._settings, self._clock = node, settings, clock
        self._type = settings.leader_type if self.is_leader else settings.output_type
        self._fault = ''  # in a message since the last inspection
        self._ignored = False
        self._waited = 0
        self._patience = min(
            math.ceil(WAIT_TIMEOUTS * settings.timeout / settings.period), WAIT_TICKS
        )
        self._heading, self._heading_time = 0.0, -math.inf
        self._samples = self._subscribe(message_type(self._type), topic, DEPTH[settings.method])
        self._routes = None
        if settings.method == 'cascade' and not self.is_leader:
            route = sibling_topic(node.resolve_topic_name(topic), 'route')
            self._routes = self._subscribe(Float64MultiArray, route, 1)

    def close(self) -> None:
        """Unsubscribe."""
        for inbox in filter(None, (self._samples, self._routes)):
            inbox.close()

    def feed(self, observer: Observer, urgent: bool) -> None:
        """Take what has arrived, if the link is `urgent` or has waited long enough."""
        self._waited = (self._waited + 1) % self._patience
        if self._waited and not urgent:
            return
        arrived = self._samples.take() if self._samples else []
        self.received += len(arrived)
        for message, wall in arrived:
            stamp = stamp_nanoseconds(message) if self._type in POSE_TYPES else 0
            time = self._clock.seconds(stamp or self._clock.sent_at(wall))
            values = self._values(message, time)
            if values is None or self._ignored:
                self.refused += 1
            else:
                observer.receive(self.topic, values, time)
        if self._routes and not (self._waited and arrived):  # a parent's silence is news
            for message, _ in self._routes.take():
                observer.receive_route(self.topic, message.data)

    def inspect(self, silent: bool) -> str:
        """Return what is misconfigured on this link, with the fix, or nothing."""
        other_method = self._other_method()
        self._ignored = bool(other_method)
        fault, self._fault = self._fault, ''
        return other_method or fault or (self._other_type() if silent else '')

    def _subscribe(self, kind: Any, topic: str, depth: int) -> Inbox | None:
        try:
            return Inbox(self._node, kind, topic, best_effort(depth))
        except RuntimeError:  # DDS refuses a second type for a topic within one process
            return None

    def _values(self, message: Any, time: float) -> float | list[float] | None:
        if self._type == 'Float64':
            return float(message)
        if self._type in POSE_TYPES:
            return self._pose(message, time)
        if len(message.data) == self._settings.width:
            return list(message.data)
        self._fault = (
            f'{self.topic} sends {len(message.data)} values, but this node has '
            f'{self._settings.width} axes. Give the whole team the same `axes`.'
        )
        return None

    def _pose(self, message: Any, time: float) -> list[float] | None:
        frame, axes = message.header.frame_id.lstrip('/'), self._settings.axes
        if frame not in ('', self._settings.frame_id.lstrip('/')):
            self._fault = (
                f"{self.topic} is in the frame {show(frame)}, not '{self._settings.frame_id}', so "
                'it is not used. Set frame_id to it on every robot, or transform the poses.'
            )
            return None
        values = pose_values(message, axes)
        if 'yaw' in axes:
            yaw = axes.index('yaw')
            if not math.isnan(values[yaw]):
                self._heading, self._heading_time = values[yaw], time
            elif abs(time - self._heading_time) > self._settings.timeout / 4:
                values[yaw] = self._heading  # more than a glitch: keep the position coming
                self._fault = (
                    f'{self.topic} has no valid quaternion, so yaw is held. '
                    'Mend its source, or take yaw out of `axes`.'
                )
        return values

    def _other_method(self) -> str:
        """Tell an observer by its status topic, and its method by whether it announces routes."""
        count = self._node.count_publishers
        if self.is_leader or not self.topic.endswith('/observer/output'):
            return ''
        if not count(sibling_topic(self.topic, 'status')):
            return ''
        method = 'cascade' if count(sibling_topic(self.topic, 'route')) else 'paper'
        if method == self._settings.method:
            return ''
        return (
            f'{self.topic} runs method {method}, but this node runs {self._settings.method}, so it '
            'is not used. Give the whole team the same `method`.'
        )

    def _other_type(self) -> str:
        types = {info.topic_type for info in self._node.get_publishers_info_by_topic(self.topic)}
        others = types - {f'{PACKAGES[self._type]}/msg/{self._type}'}
        if not others and self._samples:
            return ''
        fix = (
            'Set leader_type to match.'
            if self.is_leader
            else "Give the whole team the same `axes`, or name a leader's topic in leader_topic."
        )
        return f'{self.topic} has {min(others, default="another type")}, not {self._type}. {fix}'
