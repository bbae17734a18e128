"""Carry the example's topics between Gazebo and ROS. With ros_gz_bridge, carry the same ones.

    Gazebo                      ROS              Type
    /clock                  ->  /clock           rosgraph_msgs/Clock
    /model/NAME/odometry    ->  /NAME/odom       nav_msgs/Odometry
    /model/NAME/cmd_vel     <-  /NAME/cmd_vel    geometry_msgs/Twist
    /model/leader/truth     ->  /leader/truth    nav_msgs/Odometry, for the score alone

The arguments are the major version of Gazebo Sim, and the folder of its Python bindings.
"""
# ruff: noqa: E402

import signal
import sys
from contextlib import suppress
from functools import partial
from typing import Any

from installation import import_bindings

# Before ROS, since Gazebo's C++ runtime may be the newer of the two, and the first one loaded wins.
gz = import_bindings(int(sys.argv[1]), sys.argv[2])

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from scenario import WEDGE

# Gazebo's clock ticks with the physics, at 500 Hz, and every tick would wake every Python node.
CLOCK_STEP = 10_000_000  # nanoseconds
DEPTH = 1000


class Bridge(Node):
    """A node on both sides. Gazebo calls it from a thread of its own."""

    def __init__(self) -> None:
        super().__init__('bridge', start_parameter_services=False)
        self.gazebo = gz.Node()
        self.clock = self.create_publisher(Clock, '/clock', 10)
        self.gazebo.subscribe(gz.Clock, '/clock', self.carry_clock)
        odometry = {'/model/leader/truth': '/leader/truth'}
        for name in ('leader', *WEDGE):
            odometry[f'/model/{name}/odometry'] = f'/{name}/odom'
            wheels = self.gazebo.advertise(f'/model/{name}/cmd_vel', gz.Twist)
            self.create_subscription(Twist, f'/{name}/cmd_vel', partial(carry_twist, wheels), 1)
        for source, target in odometry.items():
            publisher = self.create_publisher(Odometry, target, DEPTH)
            self.gazebo.subscribe(
                gz.Odometry, source, partial(carry_odometry, publisher, Odometry())
            )

    def carry_clock(self, source: Any) -> None:
        """Pass on one tick in five."""
        if source.sim.nsec % CLOCK_STEP == 0:
            message = Clock()
            message.clock.sec, message.clock.nanosec = source.sim.sec, source.sim.nsec
            self.clock.publish(message)


def carry_odometry(publisher: Any, odom: Odometry, source: Any) -> None:
    """Pass on a pose and a twist, with Gazebo's stamp and frames, in a message that is reused."""
    frames = {entry.key: entry.value[0] for entry in source.header.data}
    odom.header.stamp.sec = source.header.stamp.sec
    odom.header.stamp.nanosec = source.header.stamp.nsec
    odom.header.frame_id, odom.child_frame_id = frames['frame_id'], frames['child_frame_id']
    copy(source.pose.position, odom.pose.pose.position)
    copy(source.pose.orientation, odom.pose.pose.orientation, 'xyzw')
    copy(source.twist.linear, odom.twist.twist.linear)
    copy(source.twist.angular, odom.twist.twist.angular)
    publisher.publish(odom)


def carry_twist(publisher: Any, source: Twist) -> None:
    """Pass on a command."""
    twist = gz.Twist()
    copy(source.linear, twist.linear)
    copy(source.angular, twist.angular)
    publisher.publish(twist)


def copy(source: Any, target: Any, fields: str = 'xyz') -> None:
    """Copy a vector or a quaternion, whose fields have the same names on both sides."""
    for field in fields:
        setattr(target, field, getattr(source, field))


def main() -> None:
    """Run until told to stop. Gazebo's thread must stop publishing before ROS shuts down."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    bridge, executor = Bridge(), SingleThreadedExecutor()
    executor.add_node(bridge)
    with suppress(KeyboardInterrupt):
        while True:
            executor.spin_once(0.1)
    for topic in bridge.gazebo.subscribed_topics():
        bridge.gazebo.unsubscribe(topic)
    rclpy.shutdown()


if __name__ == '__main__':
    main()
