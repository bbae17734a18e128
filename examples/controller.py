"""A whole controller for a wheeled robot. Run it in the robot's namespace, beside its observer."""

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time
from trajectory_msgs.msg import MultiDOFJointTrajectory as Setpoint


def steer():
    """Move as the setpoint does, and towards it. Stop if it or the pose is 0.25 s old."""
    now, command = node.get_clock().now(), Twist()
    ages = [(now - Time.from_msg(m.header.stamp)).nanoseconds for m in last.values()]
    if len({m.header.frame_id for m in last.values()}) > 1:
        node.get_logger().error("Set the observer's output_frame to that of odom.", once=True)
    elif len(ages) == 2 and max(ages) < 0.25e9:
        point, own = last['setpoint'].points[0], last['odom'].pose.pose
        aim, speed = point.transforms[0].translation, point.velocities[0].linear
        error = complex(aim.x - own.position.x, aim.y - own.position.y)
        heading = complex(own.orientation.w, own.orientation.z) ** 2
        wanted = (complex(speed.x, speed.y) + 1.5 * error) / heading
        command.linear.x, command.angular.z = wanted.real, 4.0 * wanted.imag
    wheels.publish(command)


rclpy.init()
node, last = rclpy.create_node('controller'), {}
node.create_subscription(Setpoint, 'observer/setpoint', lambda m: last.update(setpoint=m), 1)
node.create_subscription(Odometry, 'odom', lambda m: last.update(odom=m), 1)
wheels = node.create_publisher(Twist, 'cmd_vel', 1)
node.create_timer(0.04, steer)
rclpy.spin(node)
