"""Everything that observer_node hears, and how often it looks at each link."""

from __future__ import annotations

from rclpy.node import Node

from distdiff_ros.observer import Observer
from distdiff_ros.ros.clock import NodeClock
from distdiff_ros.settings import Settings

from .input import Input
from .neighbor import Neighbor
from .sensors import FrameLeader, TopicLeader

REST = 0.25  # timeouts for which a stand-by link is left unread


class Inputs:
    """The node's links, by the names that its observer knows them by.

    While the link that the observer follows brings news, the others only repeat it, so they rest.
    A message that waited looks late, which would spoil the measurement of its sender's clock. So
    a link rests only after a message that did not wait: one found a tick after the last look.
    """

    def __init__(self, node: Node, settings: Settings, clock: NodeClock) -> None:
        self.links: dict[str, Input] = {}
        self._node, self._clock = node, clock
        self.match(settings)

    def match(self, settings: Settings) -> None:
        """Have the links that these settings name, leaving alone those that stay as they are."""
        leader = FrameLeader if settings.leader_frame else TopicLeader
        kinds = {n: leader if n == settings.leader_link else Neighbor for n in settings.links}
        for name, link in list(self.links.items()):
            if type(link) is not kinds.get(name):
                self.links.pop(name).close()
        self.links = {
            name: self.links.get(name) or kind(self._node, name, settings, self._clock)
            for name, kind in kinds.items()
        }
        for link in self.links.values():
            link.settings = settings
        self._resting: dict[str, int] = {}  # ticks for which each link has rested
        self._rest = int(REST * settings.timeout / settings.period)

    def feed(self, observer: Observer) -> None:
        """Pass in what has arrived."""
        followed = self.links.get(observer.following or '')
        news = followed is not None and _feed(followed, observer)
        for name, link in self.links.items():
            if link is followed:
                continue
            rested = self._resting.pop(name, None)
            if news and rested is not None and rested < self._rest:
                self._resting[name] = rested + 1
            elif _feed(link, observer) and not rested and type(link) is Neighbor:
                self._resting[name] = 0

    def close(self) -> None:
        """Unsubscribe."""
        while self.links:
            self.links.popitem()[1].close()


def _feed(link: Input, observer: Observer) -> bool:
    """Pass in what has arrived on a link, and return whether anything had."""
    before = link.received
    link.feed(observer)
    return link.received > before
