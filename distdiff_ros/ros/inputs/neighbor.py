"""observer_node's link to one neighbour: its subscriptions, and what is wrong with them."""

from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray

from distdiff_ros.methods import METHODS, method_of
from distdiff_ros.observer import Observer
from distdiff_ros.ros.clock import NodeClock
from distdiff_ros.ros.packing import read_numbers
from distdiff_ros.ros.raw import Inbox, Timed
from distdiff_ros.settings import Settings
from distdiff_ros.topics import sibling_topic
from distdiff_ros.wire import sent_time

from .input import Input

ROUTE_DEPTH = 2


def _sent_time(route: Timed) -> float:
    (numbers, _), _, _ = route
    return sent_time(numbers)


class Neighbor(Input):
    """Passes what one of `neighbors` sends to the observer, and counts it."""

    def __init__(self, node: Node, topic: str, settings: Settings, clock: NodeClock) -> None:
        super().__init__(node, topic, settings, clock)
        self._method = method_of(settings)
        self._output = str(node.resolve_topic_name(topic))
        self._is_observer = self._output.endswith('/observer/output')
        self._other_method: str | None = None  # None: not looked up since the link was silent
        self._route = sibling_topic(self._output, self._method.side_topic)
        self._routes = self._subscribe(Float64MultiArray, self._route, ROUTE_DEPTH, read_numbers)
        self._samples: Inbox | None = None
        if self._method.needs_output or not self._is_observer:  # it may be the leader
            kind, read = (
                (Float64, None) if settings.width == 1 else (Float64MultiArray, read_numbers)
            )
            self._samples = self._subscribe(kind, topic, self._method.sample_depth, read)

    def feed(self, observer: Observer) -> None:
        """Take what has arrived."""
        routes = self._due(self._routes.take_timed(), _sent_time) if self._routes else []
        for (numbers, frame_id), _, _ in routes:
            observer.receive_route(self.name, numbers, frame_id)
        if routes and not self._method.needs_output:
            self.received += len(routes)
            self._is_observer = True
            if self._samples:  # reports say it all, so keep `output` off the wire
                self._opened.pop().close()  # it was the last to be opened
                self._samples = None
        for sample, wall, _ in self._samples.take_timed() if self._samples else ():
            self.received += 1
            if self._other_method is None:
                self._other_method = self._find_other_method()
            values = [sample] if self.settings.width == 1 else list(sample[0])
            if self._other_method:
                self.refused += 1
            elif self._fits(values):
                observer.receive(self.name, values, self._clock.sent_at(wall) / 1e9)

    def inspect(self, silent: bool) -> str:
        """Return what is misconfigured on this link, with the fix, or nothing."""
        method = self._find_other_method() if silent or self._samples else ''
        self._other_method = None if silent and not method else method
        fault, self._fault = self._fault, ''
        if method:
            return (
                f'{self.name} runs method {method}, but this node runs {self.settings.method}, '
                'so it is not used. Give the whole team the same `method`.'
            )
        if silent:
            return fault or self._why_silent()
        inbox = self._samples or self._routes
        return fault or (self._rivals(inbox) if inbox else '')

    def _find_other_method(self) -> str:
        """Return the neighbour's method if its side topic shows that it is not ours."""

        def advertises(name: str) -> bool:
            return bool(self._node.count_publishers(sibling_topic(self._output, name)))

        if advertises(self._method.side_topic):
            return ''
        others = (m for m in METHODS.values() if m.side_topic != self._method.side_topic)
        return ' or '.join(method.name for method in others if advertises(method.side_topic))

    def _why_silent(self) -> str:
        """Return why a topic that is published is not heard, or nothing."""
        if not self._method.needs_output and self._is_observer:
            count = self._node.count_publishers
            if count(self._route) or not count(self._output):
                return ''
            return (
                f'{self.name} is published, but {self._route} is not, and {self._method.name} '
                'needs only that. Carry it over any bridge, or name a leader in leader_topic.'
            )
        kind = self.settings.output_type
        if not (other := self._other_type(kind, self._samples)):
            return ''
        return (
            f'{self.name} has {other}, not {kind}. '
            "Give the whole team the same `axes`, or name a leader's topic in leader_topic."
        )
