"""What every input of observer_node shares: its counters, and what the ROS graph says of it."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from distdiff_ros.observer import Observer
from distdiff_ros.ros.clock import NodeClock
from distdiff_ros.ros.frames import Frames
from distdiff_ros.ros.messages import PACKAGES
from distdiff_ros.ros.raw import Inbox, best_effort
from distdiff_ros.settings import Settings

NAMED = 4  # publishers that a warning names
LEASE_S = 25.0  # DDS has forgotten a killed node by then


class Input(ABC):
    """A neighbour, the leader or the robot's pose, by the `name` that the observer knows it by."""

    def __init__(self, node: Node, name: str, settings: Settings, clock: NodeClock) -> None:
        self.name, self.settings = name, settings
        self.received = 0  # messages
        self.refused = 0  # those of them that never reached the observer
        self._node, self._clock = node, clock
        self._opened: list[Inbox | Frames] = []
        self._fault = ''  # in a message since the last inspection
        self._early: list[Any] = []  # stamped ahead of /clock
        self._twins_since = math.inf  # when two publishers of one name were first seen

    @abstractmethod
    def feed(self, observer: Observer) -> None:
        """Pass in what has arrived."""

    @abstractmethod
    def inspect(self, silent: bool) -> str:
        """Return what is wrong, with the fix, or nothing."""

    def close(self) -> None:
        """Unsubscribe."""
        while self._opened:
            self._opened.pop().close()

    def _subscribe(
        self, kind: Any, topic: str, depth: int, read: Callable[[bytes], Any] | None = None
    ) -> Inbox | None:
        try:
            inbox = Inbox(self._node, kind, topic, best_effort(depth), read)
        except RuntimeError:  # DDS refuses a second type for a topic within one process
            return None
        self._opened.append(inbox)
        return inbox

    def _due(self, arrived: list[Any], stamp_of: Callable[[Any], float]) -> list[Any]:
        """Return what has arrived, now or earlier, but nothing before /clock has reached its stamp.

        A simulator stamps by a finer clock than the one that it publishes, and a message can
        overtake /clock. That would look like an offset. More than a timeout ahead is an offset.
        """
        if self._clock.simulated:
            now, timeout = self._clock.seconds(), self.settings.timeout
            waiting, arrived, self._early = self._early + arrived, [], []
            for each in waiting:
                (self._early if 0 < stamp_of(each) - now <= timeout else arrived).append(each)
        return arrived

    def _refuse(self, reason: str, samples: int = 1) -> None:
        self.refused += samples
        self._fault = f'{self.name} {reason}'

    def _fits(self, values: list[float]) -> bool:
        """Return whether a sample has one value for each axis, and refuse it if not."""
        if not (fits := len(values) == self.settings.width):
            self._refuse(
                f'sends {len(values)} values, but this node has {self.settings.width} axes. '
                'Give the whole team the same `axes`.'
            )
        return fits

    def _other_type(self, kind: str, inbox: Inbox | None) -> str:
        """Return the type that the topic is published with, if that is not `kind`."""
        types = {info.topic_type for info in self._node.get_publishers_info_by_topic(self.name)}
        return min(
            types - {f'{PACKAGES[kind]}/msg/{kind}'}, default='' if inbox else 'another type'
        )

    def _rivals(self, inbox: Inbox) -> str:
        """Return a warning that names a topic's publishers, if it has more than one.

        A node that was killed stays in the graph for a while, beside itself if it was restarted.
        So publishers of one name count only once their messages are interleaved, or, since Humble
        and Cyclone DDS cannot tell that, once they have outlasted DDS's lease.
        """
        node = self._node
        several = node.count_publishers(node.resolve_topic_name(inbox.topic)) > 1
        found = node.get_publishers_info_by_topic(inbox.topic) if several else []  # which is slow
        names = sorted(f'{info.node_namespace.rstrip("/")}/{info.node_name}' for info in found)
        now, distinct = time.monotonic(), len(set(names))
        self._twins_since = min(self._twins_since, now) if len(names) > distinct else math.inf
        alive = inbox.interleaved() or now > self._twins_since + LEASE_S
        if (len(names) if alive else distinct) < 2:
            return ''
        return (
            f'{inbox.topic} has {len(names)} publishers, whose messages mix: '
            f'{", ".join(names[:NAMED])}. Stop all but one, or give each its own topic.'
        )
