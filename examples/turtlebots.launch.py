"""A launch file of your own: the whole team, or with `robot:=tb2` the robot on this computer."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from distdiff_ros.launch import team_actions


def observers(context: LaunchContext) -> list:
    """Return the observers. Your drivers and controllers go beside them."""
    arguments = context.launch_configurations
    return team_actions(
        Path(__file__).with_name('turtlebots.yaml'),
        robot=arguments['robot'] or None,
        use_sim_time=arguments['use_sim_time'].lower() == 'true',
    )


def generate_launch_description() -> LaunchDescription:
    """Describe the launch."""
    return LaunchDescription(
        [
            DeclareLaunchArgument('robot', default_value=''),
            DeclareLaunchArgument('use_sim_time', default_value='false'),
            OpaqueFunction(function=observers),
        ]
    )
