"""The estimate: as the neighbours read it, as bare numbers with its errors, and as a pose."""

import math

from rclpy.node import Node

from distdiff_ros.methods import method_of
from distdiff_ros.observer import estimate_rows
from distdiff_ros.ros.messages import spatial
from distdiff_ros.ros.packing import NumberTopic
from distdiff_ros.settings import Settings
from distdiff_ros.topics import OUTPUT, sibling_topic

from .stamped import OdometryTopic, TrajectoryTopic, TransformTopic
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
        if not self._method.lockstep and (estimate := estimate_rows(observer)):
            late = max(view.clock.nanoseconds() - view.nanoseconds, 0) / 1e9
            values = [x + late * row[1] for x, row in zip(values, estimate, strict=True)]
        self._output.send(values)


class Numbers(Output):
    """`estimate`, `sigma`, `limit` and `age`."""

    def __init__(self, node: Node, settings: Settings) -> None:
        shape = {'axis': settings.width, 'derivative': settings.order + 1}
        self._estimate, self._sigma, self._limit = (
            NumberTopic(node, f'observer/{name}', lambda _: shape)
            for name in ('estimate', 'sigma', 'limit')
        )
        self._age = NumberTopic(node, 'observer/age')
        self.topics = [self._estimate, self._sigma, self._limit, self._age]

    def publish(self, view: View) -> None:
        """Send those that the observer has."""
        observer = view.observer
        if self._estimate.heard and (estimate := estimate_rows(observer)):
            self._estimate.send([x for row in estimate for x in row])
        if self._sigma.heard and (sigma := observer.sigma) is not None:
            self._sigma.send(sigma.ravel().tolist())
        if self._limit.heard and (limit := observer.limit) is not None:
            self._limit.send(limit.ravel().tolist())
        if self._age.heard and (age := observer.age) is not None:
            self._age.send([age])


class LeaderPose(Output):
    """`leader_odom`, `leader_state` and tf. Raises InputError if tf cannot be had."""

    def __init__(self, node: Node, settings: Settings) -> None:
        child, self._tf = settings.child_frame_id, None
        if settings.publish_tf:
            self._tf = TransformTopic(node, settings, child, 'Set another child_frame_id.')
        self._odom = OdometryTopic(node, 'observer/leader_odom', settings, child)
        self._state = TrajectoryTopic(node, 'observer/leader_state', settings, child)
        self.topics = [topic for topic in (self._tf, self._odom, self._state) if topic]

    def publish(self, view: View) -> None:
        """Send the estimate, if there is one."""
        if (estimate := estimate_rows(view.observer)) is None:
            return
        axes = view.settings.axes
        state = [spatial(axes, column) for column in zip(*estimate, strict=True)]
        motion = view.motion(state, 'yaw' in axes)
        if self._tf:
            self._tf.send(motion)
        if view.fault:
            return
        if self._odom.heard:
            sigma = view.observer.sigma
            rows = [] if sigma is None else sigma.T[:2].tolist()
            self._odom.send(motion, [spatial(axes, row, math.inf) for row in rows])
        if self._state.heard:
            self._state.send(motion)
