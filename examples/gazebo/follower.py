"""All that runs on one follower: its observer, and a controller that holds a place in the wedge.

The controller reads its own pose and its own setpoint, and nothing else. The setpoint limits its
own speed, gives way, and brakes when the leader is lost. So the controller checks only that both
messages are fresh, and in one frame.
"""

import argparse
import signal
from functools import partial
from pathlib import Path

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from planar import State
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from distdiff_ros import Team
from distdiff_ros.node import ObserverNode

PERIOD = 0.04  # seconds between commands
TIMEOUT = 0.25  # seconds after which a message is too old to drive by
GAIN = 1.5  # m/s for each metre from the setpoint
STEERING = 4.0  # rad/s for each radian from the wanted course
CREEP = 0.1  # m/s: the course of a slower motion means little, so steering fades out
TOPICS = ('odom', 'observer/setpoint_odom')


class Controller(Node):
    """Drives to the setpoint, or stands still."""

    def __init__(self, robot: str) -> None:
        super().__init__('controller', namespace=robot, start_parameter_services=False)
        self.latest: dict[str, State] = {}
        for topic in TOPICS:
            self.create_subscription(Odometry, topic, partial(self.keep, topic), 1)
        self.wheels = self.create_publisher(Twist, 'cmd_vel', 1)
        self.create_timer(PERIOD, self.control)

    def keep(self, topic: str, odom: Odometry) -> None:
        """Keep a topic's newest message."""
        self.latest[topic] = State.of(odom)

    def control(self) -> None:
        """Send one command. It runs on a timer, so that silence stops the robot."""
        now = self.get_clock().now().nanoseconds / 1e9
        states = [self.latest.get(topic) for topic in TOPICS]
        command = Twist()
        if len({state.frame for state in self.latest.values()}) > 1:
            self.get_logger().error("Set the observer's output_frame to that of odom.", once=True)
        elif all(state and now - state.time < TIMEOUT for state in states):
            command = steer(*states)
        self.wheels.publish(command)


def steer(own: State, setpoint: State) -> Twist:
    """Move as the setpoint does, and towards it, forwards or backwards as is nearer."""
    wanted = setpoint.velocity + GAIN * (setpoint.position - own.position)
    wanted /= own.heading  # into this robot's frame
    ahead, left = wanted.real, wanted.imag
    off_course = ahead * left / (abs(wanted) ** 2 + CREEP**2)  # in radians, while it is small
    command = Twist()
    command.linear.x = ahead
    command.angular.z = setpoint.turn + STEERING * off_course
    return command


def main() -> None:
    """Run one follower until it is stopped."""
    team = Team.load(Path(__file__).with_name('team.yaml'))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('robot', choices=team.robots)
    parser.add_argument('--no-twist', action='store_true', help="use the leader's poses alone")
    args = parser.parse_args(remove_ros_args()[1:])
    parameters = team.parameters(args.robot) | {'use_twist': not args.no_twist}
    # rclpy's own handlers would shut ROS down at once, too soon for a last command.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    executor, controller = SingleThreadedExecutor(), Controller(args.robot)
    executor.add_node(ObserverNode(parameters, namespace=args.robot))
    executor.add_node(controller)
    while not signals:
        executor.spin_once(0.1)
    controller.wheels.publish(Twist())
    rclpy.shutdown(uninstall_handlers=False)


if __name__ == '__main__':
    main()
