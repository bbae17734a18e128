"""Turn a team into the processes to start. The launch files and `distdiff run` both use this."""

import json
import os
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from distdiff_ros import validate
from distdiff_ros.methods.parsing import as_parameters, change_settings, flatten
from distdiff_ros.ros.localhost import how_to_hear
from distdiff_ros.ros.main import NEXT_NODE
from distdiff_ros.settings import WITH_LEADER, Settings
from distdiff_ros.tools.team.names import LEADER, MAX_ROBOTS, Roster, output_topic
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.topics import check_topic
from distdiff_ros.validate import InputError, within

# Up to this many robots have a process each, so that one can be stopped alone. More would strain
# memory and local DDS discovery, which is sized for 32 processes. They share one for each core.
MAX_PROCESSES = 16
MAX_LOCAL_ROBOTS = 500
STAND_IN = (
    'the leader is a stand-in, which would move any vehicle that listens. If they are to follow '
    'it, say `leader: {virtual: true}` in the team file, beside its sine or recording.'
)
# Python's `-m` would import a `random.py` from the working folder, and 3.10 has no `-P` to stop it.
START = (
    f'import sys; sys.path[:] = {str(Path(__file__).parents[3])!r}, *filter(None, sys.path); '
    'from distdiff_ros.ros.main import main; main()'
)


class Process(NamedTuple):
    """An executable, and the parameters of each node in it, by namespace."""

    executable: str
    nodes: dict[str, dict[str, Any]]

    @property
    def name(self) -> str:
        """What to call it in a message."""
        first, *others = self.nodes
        return f'{first}-{others[-1]}' if others else first

    def arguments(self) -> list[str]:
        """Return the executable's arguments. JSON is YAML with every string in quotes."""
        words = []
        for namespace, parameters in self.nodes.items():
            words += [NEXT_NODE, '--ros-args', '-r', f'__ns:=/{namespace}']
            for name, value in parameters.items():
                words += ['-p', f'{name}:={json.dumps(value, ensure_ascii=False)}']
        return words[1:]

    def command(self) -> list[str]:
        """Return a command line that runs this very package, however it was installed."""
        return [sys.executable, '-c', START, self.executable, *self.arguments()]


def processes(
    spec: Spec, robot: str | None = None, per_process: object = None, use_sim_time: bool = False
) -> list[Process]:
    """Return the processes of a whole team, or of the one `robot`, which may be `leader`."""
    clock = _clock(use_sim_time)
    leader = [Process('leader_node', {LEADER: _leader(spec) | clock})] if spec.leader.signal else []
    if str(robot).lower() == LEADER:
        if not leader:
            raise InputError(
                f'robot: the leader is a real one, on {spec.leader.topic}. Name a robot.'
            )
        return leader
    chosen = list(range(len(spec.names)))
    if robot is not None:
        try:
            chosen, leader = [Roster(spec.names).index(robot)], []
        except InputError as error:
            raise InputError(
                f'robot: {error} To add one, launch team.launch.py with `neighbors:=a,b` too.'
            ) from None
    if len(chosen) > MAX_LOCAL_ROBOTS:
        raise InputError(
            f'{spec.source}: robots: over the limit of {MAX_LOCAL_ROBOTS} live robots on one '
            'computer. Use `distdiff simulate`, or start each robot on its own computer.'
        )
    with within('per_process'):
        size = validate.integer(per_process or _per_process(len(chosen)), 1, MAX_ROBOTS)
    nodes = [(spec.names[i], _observer(spec, spec.robots[i]) | clock) for i in chosen]
    groups = (dict(nodes[start : start + size]) for start in range(0, len(nodes), size))
    return [*(Process('observer_node', group) for group in groups), *leader]


def newcomer(spec: Spec, robot: str, neighbors: str, use_sim_time: bool = False) -> Process:
    """Return the process of one robot that hears these `neighbors`, with commas between them.

    Each is a robot of the team, `leader`, a topic or a pattern. `robot` need not be of the team.
    """
    roster = Roster(spec.names)
    with within('robot'):
        index = roster.find(robot)
        name = Roster([robot]).names[0] if index is None else spec.names[index]
    words = re.findall(r"""[^\s,\[\]'"]+""", neighbors)
    with within('neighbors'):
        topics = [_neighbour_topic(word, roster) for word in words if word.lower() != LEADER]
        if not words:
            raise InputError('is empty. Name the robots that it hears, as in `neighbors:=a,b`.')
        if output_topic(name) in topics:
            raise InputError(f'{name} would hear itself. Remove it from the list.')
    settings = spec.common if index is None else spec.robots[index]
    if LEADER in map(str.lower, words):
        listener = spec.listener
        settings = replace(
            settings, leader_topic=listener.leader_topic, leader_frame=listener.leader_frame
        )
    settings = change_settings(settings, {'neighbors': topics})
    return Process('observer_node', {name: _observer(spec, settings) | _clock(use_sim_time)})


def remarks(spec: Spec, local: bool) -> list[str]:
    """Return what to log as a team starts. `local` says that it is kept to this computer."""
    found = [hint] if local and (hint := how_to_hear()) else []
    if not may_move(spec) and any(robot.place for robot in (spec.common, *spec.robots)):
        found.append(f'The robots get no places: {STAND_IN}')
    return found


def may_move(spec: Spec) -> bool:
    """Return whether real robots are to follow this team's leader."""
    return spec.leader.signal is None or spec.leader.virtual


def _observer(spec: Spec, robot: Settings) -> dict[str, Any]:
    return as_parameters(robot if may_move(spec) else replace(robot, place=()))


def _neighbour_topic(word: str, roster: Roster) -> str:
    if roster.find(word) is None and word.startswith('/') and word.count('/') > 1:
        check_topic(word, pattern=True)
        return word
    try:
        return output_topic(roster.names[roster.index(word)])
    except InputError as error:
        raise InputError(
            f'{error} For a robot that the file does not list, give its topic, such as '
            f'{output_topic("NAME")}.'
        ) from None


def _clock(use_sim_time: bool) -> dict[str, Any]:
    return {'use_sim_time': True} if use_sim_time else {}


def _per_process(robots: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, 'sched_getaffinity') else os.cpu_count()
    return 1 if robots <= MAX_PROCESSES else -(-robots // min(cores or 1, MAX_PROCESSES))


def _leader(spec: Spec) -> dict[str, Any]:
    shared = as_parameters(spec.listener)
    values = {name: shared.get(name) for name in WITH_LEADER}
    values |= {'seed': spec.seed, 'type': spec.leader.type or spec.listener.leader_type}
    return flatten(spec.leader.parameters | values)
