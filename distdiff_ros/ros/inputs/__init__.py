"""Everything that observer_node hears, and how often it looks at each link."""

from rclpy.node import Node

from distdiff_ros.methods import METHODS
from distdiff_ros.observer import Observer
from distdiff_ros.ros.clock import NodeClock
from distdiff_ros.settings import Settings
from distdiff_ros.topics import OUTPUT, is_pattern, matches

from .input import Input
from .neighbor import Neighbor
from .sensors import FrameLeader, TopicLeader

REST = 0.25  # timeouts for which a stand-by link is left unread
SCAN_S = 0.5  # between looks in the ROS graph for robots that match a pattern
AT_ONCE = 4  # such robots that one tick subscribes to, at a millisecond or two each
SIDE_TOPICS = {method.side_topic for method in METHODS.values()}


class Inputs:
    """The node's links, by the names that its observer knows them by.

    While the link that the observer follows brings news, the others only repeat it, so they rest.
    A message that waited looks late, which would spoil the measurement of its sender's clock. So
    a link rests only after a message that did not wait: one found a tick after the last look.
    """

    def __init__(self, node: Node, settings: Settings, clock: NodeClock) -> None:
        self.links: dict[str, Input] = {}
        self._node, self._clock = node, clock
        self._resting: dict[str, int] = {}  # ticks for which each link has rested
        self.match(settings)

    def match(self, settings: Settings) -> None:
        """Have the links that these settings name, leaving alone those that stay as they are."""
        self._settings, self._rest = settings, int(REST * settings.timeout / settings.period)
        self._patterns = [name for name in settings.neighbors if is_pattern(name)]
        leader = FrameLeader if settings.leader_frame else TopicLeader
        found = self._find_robots() if self._patterns else []
        new = [name for name in found if name not in self.links]
        self._until_scan = 0 if new[AT_ONCE:] else round(SCAN_S / settings.period)  # in ticks
        kinds = {
            name: leader if name == settings.leader_link else Neighbor
            for name in (*found, *settings.links)
            if not is_pattern(name) and name not in new[AT_ONCE:]
        }
        for name, link in list(self.links.items()):
            if type(link) is not kinds.get(name):
                self.links.pop(name).close()
                self._resting.pop(name, None)
        self.links = {
            name: self.links.get(name) or kind(self._node, name, settings, self._clock)
            for name, kind in kinds.items()
        }
        for link in self.links.values():
            link.settings = settings

    def feed(self, observer: Observer) -> None:
        """Pass in what has arrived."""
        if self._patterns:
            self._until_scan -= 1
            if self._until_scan < 0:
                self.match(self._settings)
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

    def _find_robots(self) -> list[str]:
        """Return the other observers that match, and that DDS has not given up for gone.

        An observer is known by its side topic, which is all that a bridge need carry of some.
        """
        node, found = self._node, []
        own = node.resolve_topic_name(OUTPUT).removesuffix('/output')
        for topic, _ in node.get_topic_names_and_types():
            base, _, last = topic.rpartition('/')
            if last in SIDE_TOPICS and base != own and node.count_publishers(topic):
                names = f'{base}/output', base  # the second, if its output was remapped
                found += [n for n in names if any(matches(p, n) for p in self._patterns)][:1]
        return found


def _feed(link: Input, observer: Observer) -> bool:
    """Pass in what has arrived on a link, and return whether anything had."""
    before = link.received
    link.feed(observer)
    return link.received > before
