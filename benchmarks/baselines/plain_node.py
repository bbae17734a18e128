"""The node that a user would write from the paper in an hour: the baseline for a node's cost.

Arguments: its namespace, then the topics that it hears.
"""

import sys

import rclpy
from rclpy.qos import qos_profile_sensor_data as qos
from std_msgs.msg import Float64, Float64MultiArray

rclpy.init()
node = rclpy.create_node('plain', namespace=sys.argv[1])
output = node.create_publisher(Float64, 'observer/output', qos)
estimate = node.create_publisher(Float64MultiArray, 'observer/estimate', qos)
heard: dict[str, float] = {}
x = [0.0, 0.0]
for topic in sys.argv[2:]:
    node.create_subscription(Float64, topic, lambda m, t=topic: heard.update({t: m.data}), qos)


def tick() -> None:
    """Take one step of the paper's first example, at 100 Hz."""
    s = sum(x[0] - value for value in heard.values())
    sign = (s > 0) - (s < 0)
    x[:] = x[0] + 0.01 * (x[1] - 2 * sign * (2.5 * abs(s)) ** 0.5), x[1] - 0.01 * 2.75 * sign
    output.publish(Float64(data=x[0]))
    estimate.publish(Float64MultiArray(data=x))


node.create_timer(0.01, tick)
rclpy.spin(node)
