"""Any team file, whole or with `robot:=NAME` one robot of it."""

from launch import LaunchDescription

from distdiff_ros._tools.live.launch_files import describe


def generate_launch_description() -> LaunchDescription:
    """Describe the launch."""
    return describe()
