"""One Crazyflie's observer, in the same executor as its controller: `embedded.py cf232`."""

import sys
from contextlib import suppress
from pathlib import Path

import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros import Team
from distdiff_ros.node import ObserverNode


class Controller(Node):
    """Stands in for yours."""

    def __init__(self, robot: str) -> None:
        super().__init__('controller', namespace=robot)
        self.pose = PoseStamped()
        self.create_subscription(PoseStamped, 'pose', lambda pose: setattr(self, 'pose', pose), 1)
        self.create_subscription(MultiDOFJointTrajectory, 'observer/setpoint', self.steer, 1)

    def steer(self, setpoint: MultiDOFJointTrajectory) -> None:
        """Steer to the position, and feed the rest forward."""
        if setpoint.header.frame_id != self.pose.header.frame_id:
            return  # positions in two frames cannot be subtracted
        point = setpoint.points[0]
        error = point.transforms[0].translation.x - self.pose.pose.position.x
        velocity, acceleration = point.velocities[0].linear.x, point.accelerations[0].linear.x
        text = f'x setpoint: {error:.2f} m away, {velocity:.2f} m/s, {acceleration:.2f} m/s²'
        self.get_logger().info(text, throttle_duration_sec=1.0)


if __name__ == '__main__':
    robot = sys.argv[1] if len(sys.argv) > 1 else 'cf231'
    team = Team.load(Path(__file__).with_name('crazyflies.yaml'))
    # rclpy's own handler would shut ROS down at Ctrl-C, before the observer can say `lost`.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    observer = ObserverNode(team.parameters(robot), namespace=robot)
    executor = SingleThreadedExecutor()
    executor.add_node(observer)
    executor.add_node(Controller(robot))
    with suppress(KeyboardInterrupt):
        while True:
            executor.spin_once(0.1)
    observer.destroy_node()
