"""The paper's first example: a ring of ten, of which three hear the leader, at 1 kHz."""

from launch import LaunchDescription

from distdiff_ros.launch import describe_team


def generate_launch_description() -> LaunchDescription:
    """Describe the launch."""
    return describe_team(team='cycle10')
