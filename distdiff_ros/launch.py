"""Start a team, or one robot of it, from a launch file: a bundled one, or your own."""

import os
import sys
from collections.abc import Mapping
from typing import Any

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from distdiff_ros import validate
from distdiff_ros.leader_types import listed
from distdiff_ros.methods import METHODS, method_of
from distdiff_ros.ros.localhost import must_stay_local
from distdiff_ros.ros.main import ALL_NODES, STAY_LOCAL
from distdiff_ros.tools.live.processes import Process, newcomer, processes, remarks
from distdiff_ros.tools.team.team import Team, spec_of
from distdiff_ros.validate import InputError, within

__all__ = ['describe_team', 'team_actions']

ARGUMENTS = {
    'robot': 'Start this robot alone, or with `leader` the leader alone, on the network.',
    'neighbors': 'Whom `robot` hears, as in a,b or leader. Then the team need not list it.',
    'method': f"{listed(METHODS)}, in place of the team's.",
    'order': "The highest derivative, in place of the team's.",
    'period': "Seconds between updates, in place of the team's.",
    'per_process': 'Observers in each process. By default one, or several in a large team.',
}
SETTINGS = ('method', 'order', 'period')  # those of the arguments that are the observers'
UNPROVEN = "The paper's proof and gains are for the team file's own two-way links, not for these."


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

    A whole team with a stand-in leader is kept to this computer, as by `stay_local`. Behind
    a stand-in the robots get no places, unless the team calls it `virtual`.

    SetParameter and SetRemap reach every node, though the team's own parameters come first.
    PushRosNamespace has no effect, since a robot's name is its whole namespace.
    """
    spec = spec_of(team)
    plan = processes(spec, robot, per_process, use_sim_time)
    local = robot is None and spec.leader.signal is not None and must_stay_local()
    logs = [LogInfo(msg=text) for text in remarks(spec, local)]
    return [*logs, *(_action(process, local) for process in plan)]


def _action(process: Process, local: bool = False) -> Action:
    """Start a process in one way, however many nodes it has and however we were installed.

    A Node's `parameters` would be written as bare YAML, in which ROS reads a column `y` as true.
    What a Node adds to the command, for SetParameter and SetRemap, comes after ALL_NODES.
    """
    program, *arguments = process.command()
    return Node(
        executable=program,
        arguments=[*arguments, ALL_NODES],
        exec_name=f'{process.executable}_{process.name.replace("/", "_")}',
        output='screen',
        additional_env={STAY_LOCAL: '1' if local else ''},
    )


def describe_team(team: str | None = None, size: int | None = None) -> LaunchDescription:
    """Return a whole launch file for a team, with the launch arguments of `team.launch.py`.

    With no `team`, that is an argument too. `size` adds one for the number of robots, with this
    default, which is the team file's own.
    """
    declare, arguments = DeclareLaunchArgument, []
    if size is not None:
        arguments.append(declare('size', default_value=str(size), description='Robots.'))
    if team is None:
        arguments.append(declare('team', description='A team file, or a bundled name.'))
    for name, text in ARGUMENTS.items():
        arguments.append(declare(name, default_value='', description=text))
    arguments.append(declare('use_sim_time', default_value='false', description='Follow /clock.'))

    def start(context: LaunchContext) -> list[Action]:
        given = {a.name: context.launch_configurations[a.name] for a in arguments}
        try:
            return [*_overrides(given, size), *_actions(team or given['team'], given)]
        except InputError as error:
            # launch would log the exception's type and exit with 1. Bad input is 2 everywhere.
            print(f'distdiff_ros: {error}', file=sys.stderr)
            raise SystemExit(2) from None

    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def _overrides(given: Mapping[str, str], size: int | None) -> list[Action]:
    """Log what overrides the team file, since an included launch sees its parent's arguments."""
    return [
        LogInfo(msg=f'The launch argument {name}:={given[name]} overrides the team file.')
        for name in (*SETTINGS, 'neighbors', 'size')
        if given.get(name) and (name, given[name]) != ('size', str(size))
    ]


def _actions(team: str, given: Mapping[str, Any]) -> list[Action]:
    changes = {f'observer.{key}': given[key] for key in SETTINGS if given[key]}
    if 'size' in given:
        changes['robots'] = given['size']
    with within('use_sim_time'):
        flag = validate.choice(given['use_sim_time'], ('true', '1', 'false', '0'))
    loaded, robot, simulated = Team.load(team, changes), given['robot'], flag in ('true', '1')
    if not given['neighbors']:
        per_process = given['per_process'] or None
        return team_actions(
            loaded, robot=robot or None, use_sim_time=simulated, per_process=per_process
        )
    if not robot:
        raise InputError('neighbors: say whose they are, as in `robot:=NAME neighbors:=a,b`.')
    spec = spec_of(loaded)
    start = _action(newcomer(spec, robot, given['neighbors'], simulated))
    unproven = [UNPROVEN] if method_of(spec.common).needs_two_way_links else []
    return [*(LogInfo(msg=text) for text in unproven + remarks(spec, local=False)), start]
