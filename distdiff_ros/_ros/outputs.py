"""What observer_node publishes. A message that nobody subscribes to is not built."""

from __future__ import annotations

from itertools import chain
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from .._core.observer import ESTIMATING, Observer
from .._core.settings import Settings
from .._team.names import sibling_topic
from . import messages
from .clock import NodeClock
from .raw import LATCHED
from .wire import DEPTH, Outbox


class Outputs:
    """The node's publishers."""

    def __init__(self, node: Node, settings: Settings, clock: NodeClock) -> None:
        self._settings, self._clock, self._logger = settings, clock, node.get_logger()
        self._output = Outbox(
            node, 'observer/output', None if settings.width == 1 else lambda _: {}
        )
        if settings.method == 'cascade':  # before the status: see `Input._other_method`
            self._route = Outbox(node, sibling_topic(self._output.topic, 'route'), lambda _: {})
        self._status = node.create_publisher(String, 'observer/status', LATCHED)
        self._last_status = 'waiting'
        self._status.publish(String(data=self._last_status))
        shape = {'axis': settings.width, 'derivative': settings.order + 1}
        self._estimate = Outbox(node, 'observer/estimate', lambda _: shape)
        self._stamped = _Stamped(node, settings) if settings.axes else None

    def publish(self, observer: Observer, nanoseconds: int) -> None:
        """Publish the result of the step at this time."""
        state = observer._batch.state  # as plain floats
        if (values := observer.output) is not None:
            if self._settings.method == 'cascade':
                # Neighbours time it by DDS's stamp, so make it true of the moment when it leaves.
                late = max(self._clock.nanoseconds() - nanoseconds, 0) / 1e9
                values = [x[0] + late * x[1] for x in state]
            self._output.send(values)
        if (route := observer.route) is not None:
            self._route.send(route)
        if (status := observer.status) != self._last_status:
            self._last_status = status
            self._status.publish(String(data=status))
            self._logger.info(status)
        if status not in ESTIMATING:
            return
        if self._estimate.subscribers():
            self._estimate.send([*chain(*state)])
        if self._stamped:
            self._stamped.publish(state, nanoseconds)


class _Stamped:
    """`leader_odom` and `leader_state`."""

    def __init__(self, node: Node, settings: Settings) -> None:
        def new(name: str, **fields: Any) -> Any:
            return messages.message_type(name)(**fields)

        self._axes = settings.axes
        self._odom = new('Odometry', child_frame_id=settings.child_frame_id)
        self._point = new(
            'MultiDOFJointTrajectoryPoint',
            transforms=[new('Transform')],
            velocities=[new('Twist')],
            accelerations=[new('Twist')],
        )
        self._state = new(
            'MultiDOFJointTrajectory', joint_names=[settings.child_frame_id], points=[self._point]
        )
        self._odom.header.frame_id = self._state.header.frame_id = settings.frame_id
        self._odom_out = node.create_publisher(type(self._odom), 'observer/leader_odom', DEPTH)
        self._state_out = node.create_publisher(type(self._state), 'observer/leader_state', DEPTH)

    def publish(self, estimate: list[list[float]], nanoseconds: int) -> None:
        odom, state = (out.get_subscription_count() for out in (self._odom_out, self._state_out))
        if not (odom or state):
            return
        pose, velocity, *higher = (
            messages.spatial(self._axes, x) for x in zip(*estimate, strict=True)
        )
        if odom:
            messages.set_stamp(self._odom, nanoseconds)
            messages.set_pose(self._odom.pose.pose.position, self._odom.pose.pose.orientation, pose)
            messages.set_twist(self._odom.twist.twist, messages.in_own_frame(velocity, pose[3]))
            self._odom_out.publish(self._odom)
        if state:
            transform = self._point.transforms[0]
            messages.set_stamp(self._state, nanoseconds)
            messages.set_pose(transform.translation, transform.rotation, pose)
            messages.set_twist(self._point.velocities[0], velocity)
            if higher:
                messages.set_twist(self._point.accelerations[0], higher[0])
            self._state_out.publish(self._state)
