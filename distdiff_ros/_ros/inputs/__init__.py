"""Everything that observer_node hears, and how often it looks at each link."""

from __future__ import annotations

from rclpy.node import Node

from ..._core.settings import Settings
from ..._observer import Observer
from ..clock import NodeClock
from .input import Input
from .leader import FrameLeader, TopicLeader
from .neighbor import Neighbor

REST = 0.25  # timeouts for which a stand-by link is left unread


class Inputs:
    """The node's links, by the names that its observer knows them by.

    While the link that the observer follows brings news, the others only repeat it, so they rest.
    A message that waited looks late, which would spoil the measurement of its sender's clock. So
    a link rests only after a message that did not wait: one found a tick after the last look.
    """

    def __init__(self, node: Node, settings: Settings, clock: NodeClock) -> None:
        self.links: dict[str, Input] = {}
        self._node, self._clock, self._leader = node, clock, ''
        self._resting: dict[str, int] = {}  # ticks for which each link has rested
        self.match(settings)

    def match(self, settings: Settings) -> None:
        """Have the links that these settings name, leaving alone those that stay as they are."""
        before, leader = self._leader, settings.leader_link
        for name in list(self.links):
            if name not in settings.links or (name == before) != (name == leader):
                self.links.pop(name).close()
        self.links = {
            name: self.links.get(name) or self._open(name, settings) for name in settings.links
        }
        for link in self.links.values():
            link.settings = settings
        self._leader, self._resting = leader, {}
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
            elif _feed(link, observer) and not rested and name != self._leader:
                self._resting[name] = 0

    def close(self) -> None:
        """Unsubscribe."""
        while self.links:
            self.links.popitem()[1].close()

    def _open(self, name: str, settings: Settings) -> Input:
        leader = FrameLeader if settings.leader_frame else TopicLeader
        kind = leader if name == settings.leader_link else Neighbor
        return kind(self._node, name, settings, self._clock)


def _feed(link: Input, observer: Observer) -> bool:
    """Pass in what has arrived on a link, and return whether anything had."""
    before = link.received
    link.feed(observer)
    return link.received > before
