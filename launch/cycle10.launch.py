"""The paper's first example: a ring of ten, of which three hear the leader, at 1 kHz."""

from launch import LaunchDescription

from distdiff_ros._tools.live.launch_files import describe


def generate_launch_description() -> LaunchDescription:
    """Describe the launch."""
    return describe(team='cycle10')
