"""What observer_node publishes: a list of outputs. A new one is a class, and a row in `wanted`."""

import math

from rclpy.node import Node

from distdiff_ros.observer import Observer
from distdiff_ros.ros.clock import NodeClock
from distdiff_ros.settings import Settings

from .estimate import LeaderPose, Numbers, ToNeighbors
from .markers import Markers
from .setpoint import Goal, LeaderPath, Setpoint
from .view import Output, View

RECOUNT_NS = 50_000_000  # between looks at who subscribes, which cost as much as a step


def wanted(settings: Settings) -> list[type[Output]]:
    """Return a node's outputs in the order of publishing: first what the neighbours pass on."""
    is_wanted: dict[type[Output], object] = {
        ToNeighbors: True,
        Setpoint: settings.has_setpoint,
        Goal: settings.place,
        Numbers: True,
        LeaderPose: settings.axes,
        LeaderPath: settings.place and settings.place_frame == 'path',
        Markers: {'x', 'y'} <= set(settings.axes),
    }
    return [kind for kind in is_wanted if is_wanted[kind]]


class Outputs:
    """The outputs that the settings ask for, and the view of the estimate that they share."""

    def __init__(
        self, node: Node, settings: Settings, observer: Observer, clock: NodeClock
    ) -> None:
        self._node, self.view = node, View(node, settings, observer, clock)
        self._open: dict[type[Output], Output] = {}
        self.match(settings)

    def match(self, settings: Settings) -> None:
        """Have the outputs that these settings ask for, or raise InputError and change nothing."""
        before, kinds = self._open, wanted(settings)
        self._open = {kind: before.get(kind) or kind(self._node, settings) for kind in kinds}
        for kind in before.keys() - self._open.keys():
            before[kind].close()
        self.view.settings, self._counted = settings, -math.inf

    def publish(self, nanoseconds: int) -> None:
        """Publish the result of the step at this time."""
        if not 0 <= nanoseconds - self._counted < RECOUNT_NS:
            self._counted = nanoseconds
            self._heard = [output for output in self._open.values() if output.recount()]
        self.view.update(nanoseconds)
        for output in self._heard:
            output.publish(self.view)
