"""The core on ROS 2: nodes, messages and processes."""
