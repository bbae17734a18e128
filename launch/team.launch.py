"""Any team file, whole or with `robot:=NAME` one robot of it."""

from launch import LaunchDescription

from distdiff_ros.launch import describe_team


def generate_launch_description() -> LaunchDescription:
    """Describe the launch."""
    return describe_team()
