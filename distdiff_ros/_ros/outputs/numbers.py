"""The outputs that are bare numbers: what the neighbours read, and the estimate with its errors."""

from __future__ import annotations

from rclpy.node import Node

from ..._core.settings import Settings
from ..._core.topics import OUTPUT, sibling_topic
from ..._methods import method_of
from ..wire import NumberTopic
from .view import Output, View


class ToNeighbors(Output):
    """`output`, and the method's side topic."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self._method = method_of(settings)
        # This comes first, since neighbours tell the method by it as soon as they see the others.
        route = sibling_topic(node.resolve_topic_name(OUTPUT), self._method.side_topic)
        self._route = NumberTopic(node, route, lambda size: {settings.frame_id: size})
        self._output = NumberTopic(node, OUTPUT, None if settings.width == 1 else lambda _: {})
        self.topics = [self._route, self._output]

    def recount(self) -> bool:
        """Do as any output, but never hold a route back from a neighbour that has just come."""
        self._output.recount()
        return True

    def publish(self, view: View) -> None:
        """Send the route, and `output` moved on to this moment: DDS's stamp is all that it has."""
        observer = view.observer
        if (route := observer.route) is not None:
            self._route.send(route)
        if not self._output.heard or (values := observer.output) is None:
            return
        if not self._method.lockstep and (estimate := observer.estimate) is not None:
            late = max(view.clock.nanoseconds() - view.nanoseconds, 0) / 1e9
            values = [x + late * v for x, v in zip(values, estimate[:, 1].tolist(), strict=True)]
        self._output.send(values)


class Numbers(Output):
    """`estimate`, `sigma`, `limit` and `age`, each named as the observer's attribute."""

    def __init__(self, node: Node, settings: Settings) -> None:
        shape = {'axis': settings.width, 'derivative': settings.order + 1}
        self._tables = {
            name: NumberTopic(node, f'observer/{name}', lambda _: shape)
            for name in ('estimate', 'sigma', 'limit')
        }
        self._age = NumberTopic(node, 'observer/age')
        self.topics = [*self._tables.values(), self._age]

    def publish(self, view: View) -> None:
        """Send those that the observer has."""
        for name, topic in self._tables.items():
            if topic.heard and (table := getattr(view.observer, name)) is not None:
                topic.send(table.ravel().tolist())
        if self._age.heard and (age := view.observer.age) is not None:
            self._age.send([age])
