"""A team file's contents, checked and turned into each robot's settings."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._core import settings, validate
from .._core.gains import BOUND_MARGIN, default_gains
from .._core.settings import Settings
from .._core.validate import InputError, within
from . import structure
from .events import Event, parse_events
from .graph import GRAPH_KEYS, parse_graph
from .leader import Leader, parse_leader
from .names import LEADER_NODE, Roster, check_topic, output_topic

KEYS = (
    'robots',
    *GRAPH_KEYS,
    'directed',
    'leader_access',
    'observer',
    'overrides',
    'initial_state',
    'seed',
    'leader',
    'network',
    'events',
)
REQUIRED = {
    'robots': 'robots: 10',
    'observer': 'observer: {derivative_bound: 0.25}',
    'leader': 'leader: {sine: {amplitude: 1.0, omega: 0.5}}',
}
PER_ROBOT = {
    'neighbors': 'topology, edges or adjacency',
    'leader_topic': 'leader.topic',
    'leader_frame': 'leader.frame',
}
MAX_DELAY = 60.0


@dataclass(frozen=True)
class Network:
    """The radio that `simulate` models."""

    delay: tuple[float, float] = (0.0, 0.0)
    loss: float = 0.0
    clock_offset: float = 0.0


@dataclass(frozen=True)
class Spec:
    """Everything that a team file says."""

    source: str  # the file, for messages
    files: tuple[Path, ...]  # it, and those that it names
    names: tuple[str, ...]
    robots: tuple[Settings, ...]
    common: Settings  # of a robot with no links and no overrides
    sources: list[list[int]]  # whom each robot's links hear: a robot, or LEADER_NODE
    leader: Leader
    network: Network
    seed: int
    derived_gains: bool
    directed: bool = False
    events: tuple[Event, ...] = ()  # in order of time

    @property
    def listener(self) -> Settings:
        """The settings of the first robot that hears the team's leader."""
        return next((own for own in self.robots if self.leader.topic in own.links), self.robots[0])


def parse_spec(raw: object, source: str, path: Path | None) -> Spec:
    """Check a team that the user called `source`, and which came from `path` if from a file."""
    team, folder = validate.mapping(raw, KEYS), path.parent if path else Path()
    for key, example in REQUIRED.items():
        if key not in team:
            raise InputError(f'{key} is missing. Add it, as in `{example}`.')
    with within('robots'):
        roster = Roster(team['robots'])
    with within('seed'):
        seed = validate.integer(team.get('seed', 0), 0, 2**32)
    with within('network'):
        network = _network(team.get('network', {}))
    with within('observer'):
        common = _common(team['observer'])
    with within('leader'):
        leader = parse_leader(
            team['leader'], common.get('axes', ()), folder, common.get('origin', ())
        )
        if leader.type and common.setdefault('leader_type', leader.type) != leader.type:
            raise InputError("type: differs from the observer's leader_type. Keep one of them.")

    with within('directed'):
        directed = _directed(team.get('directed', False), common)
    own = _links(team, roster, leader, folder, directed)
    with within('initial_state'):
        for robot, state in zip(
            own, _initial_states(team, common, len(roster), seed), strict=False
        ):
            robot['initial_state'] = state
    with within('overrides'):
        _override(team.get('overrides', {}), roster, common, own)
    sources = _sources(own, roster)
    with within('events'):
        events = parse_events(team.get('events', []), roster, sources, len(leader.noise))
    derived = common.get('method') == 'paper' and 'gains' not in common
    eigenvalue = structure.least_eigenvalue(structure.undirected(sources)) if derived else None
    with within('observer'):
        shared = _settings(common, eigenvalue)
    robots = []
    for name, values in zip(roster.names, own, strict=True):
        with within(name):
            robots.append(_settings(common | values, eigenvalue))
    named = path, team.get('edges'), team.get('adjacency'), leader.parameters.get('recording.file')
    files = tuple(validate.path(name, folder) for name in named if isinstance(name, (str, Path)))
    return Spec(
        source,
        files,
        roster.names,
        tuple(robots),
        shared,
        sources,
        leader,
        network,
        seed,
        derived,
        directed,
        events,
    )


def _common(raw: object) -> dict[str, Any]:
    common = settings.parse_values(raw)
    for key, instead in PER_ROBOT.items():
        if key in common:
            raise InputError(f'{key}: differs between robots. Use {instead}, or overrides.')
    return common


def _directed(value: object, common: dict[str, Any]) -> bool:
    directed = validate.choice(value, ('true', 'false', 'yes', 'no')) in ('true', 'yes')
    if directed and common.get('method') == 'paper':
        raise InputError(
            "the paper's proof needs two-way links. Remove `directed`, or use `method: cascade`."
        )
    return directed


def _settings(values: dict[str, Any], eigenvalue: float | None) -> Settings:
    derived: dict[str, Any] = {}
    if values.get('method') == 'paper':
        derived['scaled_bound'] = [BOUND_MARGIN * b for b in values.get('derivative_bound', ())]
    if eigenvalue:
        derived['gains'] = default_gains(values.get('order', 1), eigenvalue)
    return settings.parse(derived | values)


def _links(
    team: dict[str, Any], roster: Roster, leader: Leader, folder: Path, directed: bool
) -> list[dict[str, Any]]:
    own: list[dict[str, Any]] = [{'neighbors': []} for _ in roster.names]
    for a, b in parse_graph(team, roster, folder, directed):
        own[b]['neighbors'].append(output_topic(roster.names[a]))
    with within('leader_access'):
        for reference in validate.items(team.get('leader_access', [])):
            own[roster.index(reference)] |= leader.link
    return own


def _initial_states(
    team: dict[str, Any], common: dict[str, Any], robots: int, seed: int
) -> list[Any]:
    value = team.get('initial_state')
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
    raw: object, roster: Roster, common: dict[str, Any], own: list[dict[str, Any]]
) -> None:
    if not isinstance(raw, dict):
        raise InputError('expected robots as keys, as in `{robot5: {noise_bound: 0.01}}`.')
    seen = set()
    for reference, section in raw.items():
        index = roster.index(reference)
        with within(reference):
            if index in seen:
                raise InputError('this robot is overridden twice. Merge the two entries.')
            seen.add(index)
            values = settings.parse_values(section or {})
            for key in ('axes', 'method'):
                shared = common.get(key, getattr(Settings, key))
                if values.get(key, shared) != shared:
                    raise InputError(f'{key}: the whole team shares it. Set it under `observer`.')
            for topic in filter(None, (*values.get('neighbors', ()), values.get('leader_topic'))):
                check_topic(topic)
            if output_topic(roster.names[index]) in (
                *values.get('neighbors', ()),
                values.get('leader_topic'),
            ):
                raise InputError('the robot would hear itself. Remove its own topic.')
        if values.get('leader_topic') or values.get('leader_frame'):  # in place of the team's
            own[index] |= {'leader_topic': '', 'leader_frame': ''}
        own[index] |= values


def _sources(own: list[dict[str, Any]], roster: Roster) -> list[list[int]]:
    """Work out whom each robot hears, and make sure that news reaches them all."""
    robot_of = {output_topic(name): index for index, name in enumerate(roster.names)}
    links = (Settings(**robot).links for robot in own)
    sources = [[robot_of.get(topic, LEADER_NODE) for topic in topics] for topics in links]
    reached = structure.hops(sources)
    if not reached:
        raise InputError(
            'leader_access: no robot hears the leader. Name at least one: `leader_access: [1]`.'
        )
    if cut_off := [name for index, name in enumerate(roster.names) if index not in reached]:
        more = f' and {len(cut_off) - 10} more' if len(cut_off) > 10 else ''
        raise InputError(
            f'no path to the leader from {", ".join(cut_off[:10])}{more}. '
            'Add an edge from the rest of the team, or add one of them to leader_access.'
        )
    return sources


def _network(raw: object) -> Network:
    given = validate.mapping(raw, ('delay', 'loss', 'clock_offset'))
    with within('delay'):
        delay = [validate.number(x, 0, MAX_DELAY) for x in validate.items(given.get('delay', 0))]
        if len(delay) not in (1, 2) or delay[0] > delay[-1]:
            raise InputError('expected the least and the most seconds, as in [0.01, 0.03].')
    with within('loss'):
        loss = validate.number(given.get('loss', 0), 0, 1)
    with within('clock_offset'):
        offset = validate.number(given.get('clock_offset', 0), 0, 1e10)
    return Network((delay[0], delay[-1]), loss, offset)
