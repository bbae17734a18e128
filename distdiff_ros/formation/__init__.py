"""From the leader's estimate to one robot's goal and setpoint, with any method and with no ROS.

A point of the plane is the complex number x + iy, so to turn it by θ is to multiply it by e^iθ.
"""
