"""An Odometry in the plane. A vector is a complex number, so a product turns it."""

import cmath
import math
from typing import NamedTuple

from nav_msgs.msg import Odometry


class State(NamedTuple):
    """Where a robot is at a time, and how it moves, in the message's frame."""

    time: float
    position: complex
    yaw: float
    velocity: complex
    turn: float
    frame: str

    @classmethod
    def of(cls, odom: Odometry) -> 'State':
        """Read a message, whose twist is in the robot's own frame."""
        stamp, pose, twist = odom.header.stamp, odom.pose.pose, odom.twist.twist
        yaw = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
        return cls(
            time=stamp.sec + stamp.nanosec / 1e9,
            position=complex(pose.position.x, pose.position.y),
            yaw=yaw,
            velocity=complex(twist.linear.x, twist.linear.y) * cmath.rect(1, yaw),
            turn=twist.angular.z,
            frame=odom.header.frame_id,
        )

    @property
    def heading(self) -> complex:
        """The unit vector that points ahead."""
        return cmath.rect(1, self.yaw)
