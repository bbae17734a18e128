"""A whole controller for a wheeled robot. Run it in the robot's namespace, beside its observer."""

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time
from trajectory_msgs.msg import MultiDOFJointTrajectory as Setpoint


def steer():
    """Move as the setpoint does, and towards it. Stop if it, or the robot's pose, is 0.25 s old."""
    now, command = node.get_clock().now(), Twist()
    ages = [(now - Time.from_msg(message.header.stamp)).nanoseconds for message in last.values()]
    if len(ages) == 2 and max(ages) < 0.25e9:
        point, own = last['setpoint'].points[0], last['odom'].pose.pose
        goal, speed = point.transforms[0].translation, point.velocities[0].linear
        error = complex(goal.x - own.position.x, goal.y - own.position.y)
        heading = complex(own.orientation.w, own.orientation.z) ** 2
        wanted = (complex(speed.x, speed.y) + 1.5 * error / max(abs(error), 1)) / heading
        command.linear.x, command.angular.z = wanted.real, 4.0 * wanted.imag
    wheels.publish(command)


rclpy.init()
node, last = rclpy.create_node('controller'), {}
node.create_subscription(Setpoint, 'observer/setpoint', lambda m: last.update(setpoint=m), 1)
node.create_subscription(Odometry, 'odom', lambda m: last.update(odom=m), 1)
wheels = node.create_publisher(Twist, 'cmd_vel', 1)
node.create_timer(0.04, steer)
rclpy.spin(node)
