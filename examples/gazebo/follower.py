"""All that runs on one follower: its observer, and a controller that holds a place in the wedge.

The controller reads its own pose and its own observer, and nothing else. It drives only while the
observer says `tracking`, the estimate is recent, and the error bar is narrow enough for the job.
"""

import argparse
import math
import signal
from pathlib import Path

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from planar import State
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args
from scenario import WEDGE
from std_msgs.msg import String

from distdiff_ros import Team
from distdiff_ros.node import ObserverNode

PERIOD = 0.04  # seconds between commands
OLDEST = 0.25  # seconds: an older message means that its sender has died
WIDEST = 0.2  # metres of error bar, at 95%: how well the place must be known
HESITATION = 0.2  # seconds with no doubt before driving again, so as not to stutter
GAIN = 1.5  # m/s for each metre from the place
STEERING = 4.0  # rad/s for each radian from the wanted course
CREEP = 0.1  # m/s: the course of a slower motion means little, so steering fades out
TOP_SPEED = 1.3  # m/s
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Controller(Node):
    """Drives to `place`, which is in the leader's frame, or stands still."""

    def __init__(self, robot: str, place: complex) -> None:
        super().__init__('controller', namespace=robot, start_parameter_services=False)
        self.place, self.status = place, 'waiting'
        self.doubt, self.doubted_at = '', 0.0  # why the robot stands still, and when that last held
        self.leader: Odometry | None = None
        self.own: Odometry | None = None
        # The status is sent only when it changes, so ask for the last one too.
        self.create_subscription(String, 'observer/status', self.on_status, LATCHED)
        self.create_subscription(Odometry, 'observer/leader_odom', self.on_leader, 1)
        self.create_subscription(Odometry, 'odom', self.on_own, 1)
        self.wheels = self.create_publisher(Twist, 'cmd_vel', 1)
        self.create_timer(PERIOD, self.control)

    def on_status(self, status: String) -> None:
        """Keep the observer's status."""
        self.status = status.data

    def on_leader(self, odom: Odometry) -> None:
        """Keep the observer's estimate, whose covariance holds σ²."""
        self.leader = odom

    def on_own(self, odom: Odometry) -> None:
        """Keep this robot's pose."""
        self.own = odom

    def control(self) -> None:
        """Send one command. It runs on a timer, so that silence stops the robot too."""
        now = self.get_clock().now().nanoseconds / 1e9
        if doubt := self.reason_to_stop(now):
            self.doubted_at = now
        elif now - self.doubted_at < HESITATION:
            doubt = self.doubt
        if doubt != self.doubt:
            self.get_logger().info(f'standing still: {doubt}' if doubt else 'driving')
        self.doubt = doubt
        if doubt:
            self.wheels.publish(Twist())
        else:
            self.wheels.publish(steer(State.of(self.own), State.of(self.leader), self.place))

    def reason_to_stop(self, now: float) -> str:
        """Return why it is not safe to drive, or nothing."""
        if self.status != 'tracking':
            return f'the observer says {self.status}'
        # An observer that was killed leaves `tracking` behind, so check that it still speaks.
        for name, odom in ('estimate', self.leader), ('pose of its own', self.own):
            if odom is None or now - State.of(odom).time > OLDEST:
                return f'no recent {name}'
        # `tracking` says that σ can be believed. Whether it is small enough is for us to judge.
        if error_bar(self.leader, self.place) > WIDEST:
            return f'the error bar is over {WIDEST} m'
        return ''


def error_bar(leader: Odometry, place: complex) -> float:
    """Return 1.96σ of the place, in metres. An error in the leader's yaw swings it sideways."""
    x, y, _, _, _, yaw = leader.pose.covariance[::7]  # the diagonal
    return 1.96 * math.sqrt(x + y + abs(place) ** 2 * yaw)


def steer(own: State, leader: State, place: complex) -> Twist:
    """Move as the place does, and towards it, forwards or backwards as is nearer."""
    arm = place * leader.heading
    feed_forward = leader.velocity + 1j * leader.turn * arm
    wanted = feed_forward + GAIN * (leader.position + arm - own.position)
    wanted /= own.heading  # into this robot's frame
    ahead, left = wanted.real, wanted.imag
    off_course = ahead * left / (abs(wanted) ** 2 + CREEP**2)  # in radians, while it is small
    command = Twist()
    command.linear.x = max(-TOP_SPEED, min(ahead, TOP_SPEED))
    command.angular.z = leader.turn + STEERING * off_course
    return command


def main() -> None:
    """Run one follower until it is stopped."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('robot', choices=WEDGE)
    parser.add_argument('--no-twist', action='store_true', help="use the leader's poses alone")
    args = parser.parse_args(remove_ros_args()[1:])
    team = Team.load(Path(__file__).with_name('team.yaml'))
    parameters = team.parameters(args.robot) | {'use_twist': not args.no_twist}
    # rclpy's own handlers would shut ROS down at once, too soon for a last command.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    executor, controller = SingleThreadedExecutor(), Controller(args.robot, WEDGE[args.robot])
    executor.add_node(ObserverNode(parameters, namespace=args.robot))
    executor.add_node(controller)
    while not signals:
        executor.spin_once(0.1)
    controller.wheels.publish(Twist())
    rclpy.shutdown(uninstall_handlers=False)


if __name__ == '__main__':
    main()
