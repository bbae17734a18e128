"""Carry the example's topics between Gazebo and ROS. With ros_gz_bridge, carry the same ones.

    Gazebo                      ROS              Type
    /clock                  ->  /clock           rosgraph_msgs/Clock
    /model/NAME/odometry    ->  /NAME/odom       nav_msgs/Odometry
    /model/NAME/cmd_vel     <-  /NAME/cmd_vel    geometry_msgs/Twist
    /model/leader/truth     ->  /leader/truth    nav_msgs/Odometry, for the score alone

Standard input is a socket to gazebo_end.py, which speaks to Gazebo.
"""

import json
import signal
import socket
import threading
from contextlib import suppress
from functools import partial
from typing import Any

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from scenario import WEDGE

ROVERS = ('leader', *WEDGE)
ODOMETRY = {f'/model/{name}/odometry': f'/{name}/odom' for name in ROVERS}
ODOMETRY['/model/leader/truth'] = '/leader/truth'
COMMANDS = {f'/model/{name}/cmd_vel': f'/{name}/cmd_vel' for name in ROVERS}
DEPTH = 1000


class Bridge(Node):
    """The ROS end. It knows each topic by its name in Gazebo."""

    def __init__(self, gazebo: socket.socket) -> None:
        super().__init__('bridge', start_parameter_services=False)
        self.gazebo, self.odom = gazebo, Odometry()  # reused, since one is slow to make
        self.clock = self.create_publisher(Clock, '/clock', 10)
        self.odometry = {
            topic: self.create_publisher(Odometry, name, DEPTH) for topic, name in ODOMETRY.items()
        }
        for topic, name in COMMANDS.items():
            self.create_subscription(Twist, name, partial(self.command, topic), 1)
        self.send(list(ODOMETRY), list(COMMANDS))

    def send(self, *line: Any) -> None:
        """Send one line to the other end, if that is still there."""
        with suppress(ConnectionError):
            self.gazebo.sendall(json.dumps(line).encode() + b'\n')

    def command(self, topic: str, twist: Twist) -> None:
        """Pass a command to Gazebo."""
        self.send(topic, [twist.linear.x, twist.angular.z])

    def read(self) -> None:
        """Publish what the other end sends, until it has gone."""
        with suppress(ConnectionError):
            for line in self.gazebo.makefile():
                self.publish(*json.loads(line))

    def publish(self, topic: str, values: Any) -> None:
        """Pass a message from Gazebo."""
        if topic == '/clock':
            message = Clock()
            message.clock.sec, message.clock.nanosec = values
            self.clock.publish(message)
            return
        odom, pose, twist = self.odom, self.odom.pose.pose, self.odom.twist.twist
        odom.header.stamp.sec, odom.header.stamp.nanosec = values['stamp']
        odom.header.frame_id, odom.child_frame_id = values['frames']
        parts = pose.position, pose.orientation, twist.linear, twist.angular
        for part, vector in zip(parts, values['vectors'], strict=True):
            part.x, part.y, part.z = vector
        pose.orientation.w = values['w']
        self.odometry[topic].publish(odom)


def main() -> None:
    """Run for as long as Gazebo's end does, which is stopped together with this one."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    bridge = Bridge(socket.socket(fileno=0))
    reader = threading.Thread(target=bridge.read, daemon=True)
    reader.start()
    executor = SingleThreadedExecutor()
    executor.add_node(bridge)
    while reader.is_alive():
        executor.spin_once(0.1)
    rclpy.shutdown(uninstall_handlers=False)


if __name__ == '__main__':
    main()
