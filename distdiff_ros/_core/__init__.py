"""One robot's observer, or a batch of them. No ROS, no I/O: time is passed in."""
