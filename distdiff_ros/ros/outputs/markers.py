"""What a robot knows, drawn for RViz and Foxglove."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from rclpy.node import Node

from distdiff_ros.observer import estimate_rows, goal_rows, whereabouts
from distdiff_ros.ros.messages import message_type, set_stamp, spatial
from distdiff_ros.ros.packing import Topic
from distdiff_ros.ros.robot import robot_of
from distdiff_ros.settings import Settings

from .view import Output, View

EVERY_NS = 200_000_000
LIFETIME_S = 1  # so that what is no longer sent, as by a robot that has gone, fades by itself
SIGMAS = 2  # the error bar's half-width
# Red, green, blue and opacity.
GREY, BLUE, HAZE = (0.6, 0.6, 0.6, 1.0), (0.2, 0.5, 1.0, 1.0), (0.2, 0.5, 1.0, 0.2)
GREEN, AMBER, RED = (0.1, 0.7, 0.3, 1.0), (1.0, 0.7, 0.0, 1.0), (0.9, 0.2, 0.2, 1.0)
STATUS_COLOURS = {'waiting': GREY, 'converging': AMBER, 'tracking': GREEN, 'lost': RED}


class Markers(Output):
    """The robot's links, the leader with its error bar, the goal and the status."""

    def __init__(self, node: Node, settings: Settings) -> None:
        self.topics = [Topic(node, message_type('MarkerArray'), '/distdiff/markers')]
        self._name, self._sent = node.get_namespace(), -math.inf

    def publish(self, view: View) -> None:
        """Send the markers, if that is due."""
        if not 0 <= view.nanoseconds - self._sent < EVERY_NS:
            self._sent = view.nanoseconds
            self.topics[0].publish(message_type('MarkerArray')(markers=list(self._draw(view))))

    def _draw(self, view: View) -> Iterator[Any]:
        observer, axes, point = view.observer, view.settings.axes, message_type('Point')
        unit = max(view.settings.clearance, 0.1) / 2  # so that drones and cars both look right
        leader = goal = None
        if estimate := estimate_rows(observer):
            leader = spatial(axes, [row[0] for row in estimate])[:3]
            yield self._marker(view, 'leader', 'SPHERE', leader, [unit] * 3, BLUE)
            if (sigma := observer.sigma) is not None:
                size = spatial(axes, (2 * SIGMAS * sigma[:, 0]).tolist(), unit)[:3]
                yield self._marker(view, 'error', 'SPHERE', leader, size, HAZE)
        if rows := goal_rows(observer):
            goal = [row[0] for row in rows[:3]]
            yield self._marker(view, 'goal', 'CUBE', goal, [unit] * 3, GREEN)
        robot, others = whereabouts(observer)
        here = list(robot) if robot else goal  # a robot with neither does not know where it is
        if at := here or leader:
            colour, beside = STATUS_COLOURS[observer.status], [x + 1.5 * unit for x in at]
            status = self._marker(view, 'status', 'TEXT_VIEW_FACING', beside, [unit] * 3, colour)
            status.text = f'{self._name}: {observer.status}'
            yield status
        leader_link = view.settings.leader_link
        ends = (
            leader if name == leader_link else others.get(robot_of(name)) for name in view.links
        )
        if here and (points := [each for end in ends if end for each in (here, end)]):
            links = self._marker(view, 'links', 'LINE_LIST', (0, 0, 0), [unit / 8, 0, 0], GREY)
            links.points = [point(x=x, y=y, z=z) for x, y, z in points]
            yield links

    def _marker(
        self,
        view: View,
        what: str,
        shape: str,
        position: Sequence[float],
        size: Sequence[float],
        colour: Sequence[float],
    ) -> Any:
        marker = message_type('Marker')(ns=f'{self._name}/{what}')
        marker.type, marker.lifetime.sec = getattr(marker, shape), LIFETIME_S
        marker.header.frame_id = view.settings.frame_id
        set_stamp(marker, view.nanoseconds)
        at, scale, tint = marker.pose.position, marker.scale, marker.color
        at.x, at.y, at.z = map(float, position)
        scale.x, scale.y, scale.z = map(float, size)
        tint.r, tint.g, tint.b, tint.a = colour
        return marker
