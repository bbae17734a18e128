"""Turn a team into the processes to start. The launch files and `distdiff run` both use this."""

from __future__ import annotations

import json
import os
import sys
from typing import Any, NamedTuple

from .._core import settings, validate
from .._core.validate import InputError, within
from .._ros.main import NEXT_NODE
from .._team.names import LEADER, MAX_ROBOTS, Roster
from .._team.spec import Spec

# Up to this many robots have a process each, so that one can be stopped alone. More would strain
# memory and local DDS discovery, which is sized for 32 processes. They share one for each core.
MAX_PROCESSES = 16
MAX_LOCAL_ROBOTS = 500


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
        """Return the executable's arguments."""
        words = []
        for namespace, parameters in self.nodes.items():
            words += [NEXT_NODE, '--ros-args', '-r', f'__ns:=/{namespace}']
            for name, value in parameters.items():
                words += ['-p', f'{name}:={json.dumps(value, ensure_ascii=False)}']
        return words[1:]

    def command(self) -> list[str]:
        """Return a command line that works wherever the package can be imported."""
        return [sys.executable, '-m', 'distdiff_ros._ros.main', self.executable, *self.arguments()]


def processes(
    spec: Spec, robot: str | None = None, per_process: object = None, use_sim_time: bool = False
) -> list[Process]:
    """Return the processes of a whole team, or of the one `robot`, which may be `leader`."""
    clock = {'use_sim_time': True} if use_sim_time else {}
    leader = [Process('leader_node', {LEADER: _leader(spec) | clock})] if spec.leader.signal else []
    if str(robot).lower() == LEADER:
        if not leader:
            raise InputError(
                f'robot: the leader is a real one, on {spec.leader.topic}. Name a robot.'
            )
        return leader
    chosen = range(len(spec.names))
    if robot is not None:
        with within('robot'):
            index = Roster(spec.names).index(robot)
        chosen, leader = range(index, index + 1), []
    if len(chosen) > MAX_LOCAL_ROBOTS:
        raise InputError(
            f'{spec.source}: robots: over the limit of {MAX_LOCAL_ROBOTS} live robots on one '
            'computer. Use `distdiff simulate`, or start each robot on its own computer.'
        )
    with within('per_process'):
        size = validate.integer(per_process or _per_process(len(chosen)), 1, MAX_ROBOTS)
    nodes = [(spec.names[i], settings.as_parameters(spec.robots[i]) | clock) for i in chosen]
    groups = (dict(nodes[start : start + size]) for start in range(0, len(nodes), size))
    return [*(Process('observer_node', group) for group in groups), *leader]


def _per_process(robots: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, 'sched_getaffinity') else os.cpu_count()
    return 1 if robots <= MAX_PROCESSES else -(-robots // min(cores or 1, MAX_PROCESSES))


def _leader(spec: Spec) -> dict[str, Any]:
    listener = next((r for r in spec.robots if spec.leader.topic in r.links), spec.robots[0])
    shared = settings.as_parameters(listener)
    values = {name: shared.get(name) for name in ('axes', 'period', 'frame_id', 'child_frame_id')}
    values |= {'seed': spec.seed, 'type': spec.leader.type or listener.leader_type}
    return settings.flatten(spec.leader.parameters | values)
