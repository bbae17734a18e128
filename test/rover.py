"""A vehicle that drives in a thread of its own, so that it goes on while a test is blocked."""

import numpy as np
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros.ros.raw import Inbox, best_effort

from rig import pose

GAIN, PERIOD = 3.0, 0.02  # 1/s, and seconds


def start_rover(rig, robot, x, y):
    """Steer to the setpoint, with its velocity fed forward. Return the event that ends it."""
    setpoints = Inbox(
        rig.node, MultiDOFJointTrajectory, f'/{robot}/observer/setpoint', best_effort(1)
    )
    position, velocity, then = np.array([x, y], float), np.zeros(2), rig.now

    def drive(now):
        nonlocal position, velocity, then
        position, then = position + velocity * (now - then), now
        for message, sent in setpoints.take():
            to, rate = message.points[0].transforms[0].translation, message.points[0].velocities[0]
            velocity = np.array([rate.linear.x, rate.linear.y])
            velocity += GAIN * ([to.x, to.y] + velocity * (now - sent / 1e9) - position)
        return pose('Odometry', [*position.tolist(), 0.0, 0.0], now)

    return rig.publish(f'/{robot}/odom', drive, PERIOD)
