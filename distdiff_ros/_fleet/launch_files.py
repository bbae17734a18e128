"""The launch actions of a team, and the body that the bundled launch files share."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction
from launch_ros.actions import Node

from .._core import validate
from .._core.validate import InputError, within
from .._team.team import Team, spec_of
from .processes import Process, processes

ARGUMENTS = {
    'robot': 'Start this robot alone, or with `leader` the leader alone.',
    'method': "cascade or paper, in place of the team's.",
    'order': "The highest derivative, in place of the team's.",
    'period': "Seconds between updates, in place of the team's.",
    'per_process': 'Observers in each process. By default one, or several in a large team.',
}


def team_actions(
    team: Team | str | os.PathLike[str],
    *,
    robot: str | None = None,
    use_sim_time: bool = False,
    per_process: int | None = None,
) -> list[Action]:
    """Return the actions that start a team: a `Team`, a team file's path or a bundled name.

    `robot` starts that robot alone, and `robot='leader'` the leader alone. `per_process` is how
    many observers share a process. Raises InputError if the team is wrong.
    """
    return [_action(p) for p in processes(spec_of(team), robot, per_process, use_sim_time)]


def _action(process: Process) -> Action:
    # launch_ros's Node starts one node, of a package that colcon, not pip, has installed.
    if len(process.nodes) > 1 or not _in_ament_index():
        return ExecuteProcess(
            cmd=process.command(), name=process.name.replace('/', '_'), output='screen'
        )
    ((namespace, parameters),) = process.nodes.items()
    return Node(
        package='distdiff_ros',
        executable=process.executable,
        namespace=f'/{namespace}',
        parameters=[parameters],
        output='screen',
    )


def _in_ament_index() -> bool:
    try:
        return Path(get_package_prefix('distdiff_ros'), 'lib/distdiff_ros').is_dir()
    except (PackageNotFoundError, OSError):
        return False


def describe(team: str | None = None, size: int | None = None) -> LaunchDescription:
    """Describe a launch file. With no `team` it takes that as an argument, and so for a `size`."""
    arguments = [
        *(
            DeclareLaunchArgument(name, default_value='', description=text)
            for name, text in ARGUMENTS.items()
        ),
        DeclareLaunchArgument('use_sim_time', default_value='false', description='Follow /clock.'),
    ]
    if team is None:
        arguments.insert(
            0, DeclareLaunchArgument('team', description='A team file, or a bundled name.')
        )
    if size is not None:
        arguments.insert(
            0, DeclareLaunchArgument('size', default_value=str(size), description='Robots.')
        )

    def start(context: LaunchContext) -> list[Action]:
        given = {a.name: context.launch_configurations[a.name] for a in arguments}
        try:
            return _actions(team or given['team'], given)
        except InputError as error:
            # launch would log the exception's type and exit with 1. Bad input is 2 everywhere.
            print(f'distdiff_ros: {error}', file=sys.stderr)
            raise SystemExit(2) from None

    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def _actions(team: str, given: Mapping[str, Any]) -> list[Action]:
    changes = {f'observer.{key}': given[key] for key in ('method', 'order', 'period') if given[key]}
    if 'size' in given:
        changes['robots'] = given['size']
    with within('use_sim_time'):
        simulated = validate.choice(given['use_sim_time'], ('true', 'false', '1', '0')) in (
            'true',
            '1',
        )
    return team_actions(
        Team.load(team, changes),
        robot=given['robot'] or None,
        use_sim_time=simulated,
        per_process=given['per_process'] or None,
    )
