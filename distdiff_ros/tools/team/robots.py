"""What a team file gives to every robot, and to each: links, an initial state and overrides."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from distdiff_ros import validate
from distdiff_ros.methods.method import LEADER_NODE, Graph, worst_chain
from distdiff_ros.methods.parsing import parse_values
from distdiff_ros.settings import Settings
from distdiff_ros.topics import check_topic, is_pattern, matches
from distdiff_ros.validate import InputError, within

from . import structure
from .graph import Edge
from .leader import LeaderSpec
from .names import Roster, output_patterns, output_topic, some

PER_ROBOT = {
    'neighbors': 'topology, edges or adjacency',
    'leader_topic': 'leader.topic',
    'leader_frame': 'leader.frame',
}


def common_values(raw: object) -> dict[str, Any]:
    """Check the `observer` section, which is for every robot."""
    common = parse_values(raw)
    for key, instead in PER_ROBOT.items():
        if key in common:
            raise InputError(f'{key}: differs between robots. Use {instead}, or overrides.')
    return common


def individual_values(
    team: dict[str, Any],
    roster: Roster,
    edges: Iterable[Edge] | None,
    leader: LeaderSpec,
    common: dict[str, Any],
    seed: int,
) -> list[dict[str, Any]]:
    """Return what each robot has for itself: its links, its initial state and its overrides.

    A moving team has no `edges`.
    """
    patterns, access = (output_patterns(roster.names), roster.names) if edges is None else ([], ())
    individual: list[dict[str, Any]] = [{'neighbors': [*patterns]} for _ in roster.names]
    for a, b in edges or ():
        individual[b]['neighbors'].append(output_topic(roster.names[a]))
    with within('leader_access'):
        for reference in validate.items(team.get('leader_access', access)):
            individual[roster.index(reference)] |= leader.link
    with within('initial_state'):
        states = _initial_states(team.get('initial_state'), common, len(roster), seed)
        for robot, state in zip(individual, states, strict=False):
            robot['initial_state'] = state
    with within('overrides'):
        _override(team.get('overrides', {}), roster, common, individual)
        if patterns and any(list(robot['neighbors']) != patterns for robot in individual):
            raise InputError('neighbors: a moving team hears whoever is in range. Remove them.')
    return individual


def shared_origin(sections: Iterable[dict[str, Any]]) -> tuple[float, ...]:
    """Return the team's origin. Given to one robot, it is that of all."""
    origins = {values['origin'] for values in sections if values.get('origin')}
    if len(origins) > 1:
        raise InputError(
            'overrides: origin: differs between robots, so one position would mean several spots. '
            'Set one for all, under `observer`.'
        )
    return next(iter(origins), ())


def graph_of(individual: list[dict[str, Any]], roster: Roster, moving: bool) -> Graph:
    """Work out whom each robot hears, and make sure that news reaches them all."""
    robot_of = {output_topic(name): index for index, name in enumerate(roster.names)}
    links = [Settings(**{k: r[k] for k in PER_ROBOT if k in r}).links for r in individual]
    if all(topic in robot_of or is_pattern(topic) for topics in links for topic in topics):
        raise InputError(
            'leader_access: no robot hears the leader. Name at least one: `leader_access: [1]`.'
        )
    if moving:
        return worst_chain(len(roster))
    graph = [
        [robot_of.get(topic, LEADER_NODE) for topic in _expanded(topics, robot_of, own)]
        for topics, own in zip(links, robot_of, strict=True)
    ]
    reached = structure.hops(graph)
    if cut_off := [name for index, name in enumerate(roster.names) if index not in reached]:
        raise InputError(
            f'no path to the leader from {some(cut_off)}. '
            'Add an edge from the rest of the team, or add one of them to leader_access.'
        )
    return graph


def _expanded(links: Iterable[str], outputs: Collection[str], own: str) -> Iterable[str]:
    """Return a robot's links, with each pattern replaced by the teammates that it matches."""
    found = ([t for t in outputs if matches(x, t)] if is_pattern(x) else [x] for x in links)
    return dict.fromkeys(topic for topics in found for topic in topics if topic != own)


def _initial_states(value: object, common: dict[str, Any], robots: int, seed: int) -> list[Any]:
    if value is None:
        return []
    if 'initial_state' in common:
        raise InputError('is also under `observer`. Keep one of the two.')
    if isinstance(value, dict):
        with within('random'):
            size = validate.number(validate.mapping(value, ['random']).get('random'), 0)
        shape = robots, max(len(common.get('axes', ())), 1) * (common.get('order', 1) + 1)
        return list(np.random.default_rng(seed).uniform(-size, size, shape))
    if len(rows := validate.items(value)) != robots:
        raise InputError(f'has {len(rows)} rows. Give {robots}, one per robot, or `{{random: 5}}`.')
    return rows


def _override(
    raw: object, roster: Roster, common: dict[str, Any], individual: list[dict[str, Any]]
) -> None:
    for index, reference, section in roster.entries(raw, '`{robot5: {noise_bound: 0.01}}`'):
        with within(reference):
            values = parse_values(section or {})
            for key in ('axes', 'method'):
                shared = common.get(key, getattr(Settings, key))
                if values.get(key, shared) != shared:
                    raise InputError(f'{key}: the whole team shares it. Set it under `observer`.')
            for topic in filter(None, (*values.get('neighbors', ()), values.get('leader_topic'))):
                check_topic(topic, pattern=topic != values.get('leader_topic'))
                if topic == output_topic(roster.names[index]):
                    raise InputError('the robot would hear itself. Remove its own topic.')
        if values.get('leader_topic') or values.get('leader_frame'):  # in place of the team's
            individual[index] |= {'leader_topic': '', 'leader_frame': ''}
        individual[index] |= values
