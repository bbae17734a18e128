"""What observer_node publishes. A message that nobody subscribes to is not built."""

from __future__ import annotations

import math

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import String

from ..._core.settings import Settings
from ..._core.topics import sibling_topic
from ..._methods import method_of
from ..._observer import Observer
from ..clock import NodeClock
from ..raw import LATCHED
from ..wire import Outbox

OUTPUT = 'observer/output'
RECOUNT = 50_000_000  # nanoseconds between looks at who subscribes, which cost as much as a step


class Outputs:
    """The node's publishers."""

    def __init__(self, node: Node, settings: Settings, clock: NodeClock) -> None:
        self._method, self._clock, self._logger = method_of(settings), clock, node.get_logger()
        # This comes first, since neighbours tell the method by it as soon as they see the others.
        route = sibling_topic(node.resolve_topic_name(OUTPUT), self._method.side_topic)
        self._route = Outbox(node, route, lambda size: {settings.frame_id: size})
        output = Outbox(node, OUTPUT, None if settings.width == 1 else lambda _: {})
        self._status = node.create_publisher(String, 'observer/status', LATCHED)
        self._last_status = 'waiting'
        self._status.publish(String(data=self._last_status))
        shape = {'axis': settings.width, 'derivative': settings.order + 1}
        # Each is named as the observer's attribute that it carries.
        self._optional = {'output': output} | {
            name: Outbox(node, f'observer/{name}', lambda _: shape)
            for name in ('estimate', 'sigma', 'limit')
        }
        self._optional['age'] = Outbox(node, 'observer/age')
        self._wanted: list[tuple[str, Outbox]] = []
        self._counted = -math.inf
        self._stamped = None
        if settings.axes:
            from .stamped import Stamped  # here, so that other nodes start sooner

            self._stamped = Stamped(node, settings, clock)

    def publish(self, observer: Observer, nanoseconds: int) -> None:
        """Publish the result of the step at this time."""
        if (route := observer.route) is not None:
            self._route.send(route)
        self._set_status(observer.status)
        if not 0 <= nanoseconds - self._counted < RECOUNT:
            self._wanted = [
                (name, box) for name, box in self._optional.items() if box.subscribers()
            ]
            self._counted = nanoseconds
        for name, outbox in self._wanted:
            if (value := getattr(observer, name)) is None:
                continue
            if name == 'output':
                outbox.send(self._on_leaving(value, observer, nanoseconds))
            else:
                outbox.send([value] if name == 'age' else value.ravel().tolist())
        if self._stamped:
            self._stamped.publish(observer, nanoseconds)

    def inspect(self) -> str:
        """Return what is wrong with the outputs, with the fix, or nothing."""
        return self._stamped.inspect() if self._stamped else ''

    def say_lost(self) -> None:
        """Say that no more estimates will come."""
        self._set_status('lost')

    def wait_until_heard(self, seconds: float) -> None:
        """Give reliable subscribers up to this long to acknowledge the status."""
        self._status.wait_for_all_acked(Duration(seconds=seconds))

    def _set_status(self, status: str) -> None:
        if status != self._last_status:
            self._last_status = status
            self._status.publish(String(data=status))
            self._logger.info(status)

    def _on_leaving(self, values: list[float], observer: Observer, nanoseconds: int) -> list[float]:
        """Move `output` on to this moment, since DDS's stamp is all the time it has."""
        if self._method.lockstep or (estimate := observer.estimate) is None:
            return values
        late = max(self._clock.nanoseconds() - nanoseconds, 0) / 1e9
        return [x + late * speed for x, speed in zip(values, estimate[:, 1].tolist(), strict=True)]
