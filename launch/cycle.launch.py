"""A ring of `size` robots at the defaults, of which robot1 hears the leader."""

from launch import LaunchDescription

from distdiff_ros._tools.live.launch_files import describe


def generate_launch_description() -> LaunchDescription:
    """Describe the launch."""
    return describe(team='cycle', size=10)
