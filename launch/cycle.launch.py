"""A ring of `size` robots at the defaults, of which robot1 hears the leader."""

from launch import LaunchDescription

from distdiff_ros.launch import describe_team


def generate_launch_description() -> LaunchDescription:
    """Describe the launch."""
    return describe_team(team='cycle', size=10)
