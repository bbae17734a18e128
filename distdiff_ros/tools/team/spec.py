"""A team file's contents, checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from distdiff_ros import validate
from distdiff_ros.consistency import completed
from distdiff_ros.methods import METHODS
from distdiff_ros.methods.method import LEADER_NODE, Graph, Method
from distdiff_ros.methods.parsing import parse_settings
from distdiff_ros.settings import Settings
from distdiff_ros.validate import InputError, within

from .events import Event, parse_events
from .formation import FormationPlan, parse_places
from .graph import GRAPH_KEYS, parse_graph
from .leader import LeaderSpec, parse_leader
from .names import LEADER, Roster
from .robots import common_values, graph_of, individual_values, shared_origin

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
    'formation',
    'network',
    'vehicles',
    'events',
)
REQUIRED = {
    'robots': 'robots: 10',
    'observer': 'observer: {derivative_bound: 0.25}',
    'leader': 'leader: {sine: {amplitude: 1.0, omega: 0.5}}',
}
MAX_DELAY = 60.0
MODELS = ('ideal', 'point', 'unicycle')


@dataclass(frozen=True)
class Network:
    """The radio that `simulate` models."""

    delay: tuple[float, float] = (0.0, 0.0)
    loss: float = 0.0
    clock_offset: float = 0.0
    range: float = math.inf


@dataclass(frozen=True)
class Vehicles:
    """What follows the setpoints in a simulation."""

    model: str = MODELS[0]
    max_speed: float = math.inf
    start: Mapping[int, tuple[float, ...]] = field(default_factory=dict)  # poses, by robot
    scatter: float = 0.0  # the radius around the leader in which all start at random


@dataclass(frozen=True)
class Spec:
    """Everything that a team file says."""

    source: str  # the file's name, safe for a terminal and a plot
    files: tuple[Path, ...]  # it, and those that it names
    names: tuple[str, ...]
    robots: tuple[Settings, ...]
    common: Settings  # of a robot with no links and no overrides
    graph: Graph  # whom each robot hears. For a moving team, the worst that it can become
    moving: bool
    leader: LeaderSpec
    network: Network
    vehicles: Vehicles
    seed: int
    derived: frozenset[str]  # the method's settings that follow from the graph, not the file
    events: tuple[Event, ...]  # in order of time
    clearance: float  # as the formation gives it at the start, or 0
    derived_clearance: bool  # whether the robots' own follows from their places

    @property
    def formations(self) -> list[tuple[Settings, ...]]:
        """The robots' settings at the start, and after each change of formation."""
        return [self.robots, *(event.placed for event in self.events if event.placed)]

    @property
    def changes(self) -> list[float]:
        """The time of each change of formation."""
        return [event.at for event in self.events if event.placed]

    @cached_property
    def placed(self) -> list[bool]:
        """Whether each robot has a place, at the start or after an event."""
        return [any(robot.place for robot in own) for own in zip(*self.formations, strict=True)]

    @property
    def has_places(self) -> bool:
        """Whether any robot has."""
        return any(self.placed)

    @property
    def links_move(self) -> bool:
        """Whether the links follow from where the vehicles are."""
        return self.moving or self.network.range < math.inf

    @property
    def is_mission(self) -> bool:
        """Whether the file asks about the vehicles themselves, or their links follow from them."""
        return self.links_move or self.vehicles != Vehicles()

    @property
    def title(self) -> str:
        """A line that says which team this is."""
        first, count = self.robots[0], len(self.names)
        return (
            f'{Path(self.source).name}: {count} robot{"s" * (count > 1)}, '
            f'method {first.method}, order {first.order}, {1 / first.period:.4g} Hz'
        )

    @property
    def members(self) -> dict[int, str]:
        """The name of each robot and of the leader, by the index that `graph` gives it."""
        return dict(enumerate(self.names)) | {LEADER_NODE: LEADER}

    @property
    def listener(self) -> Settings:
        """The settings of the first robot that hears the team's leader."""
        return next((r for r in self.robots if self.leader.topic in r.links), self.robots[0])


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
    with within('vehicles'):
        vehicles = _vehicles(team.get('vehicles', {}), roster)
    with within('observer'):
        common = common_values(team['observer'])
    with within('leader'):
        axes, origin = common.get('axes', ()), common.get('origin', ())
        leader = parse_leader(team['leader'], axes, folder, origin)
        if not leader.type and 'leader_type' not in common:  # a bag's own type carries its σ
            leader = replace(leader, type=leader.recorded_type)
        if leader.type and common.setdefault('leader_type', leader.type) != leader.type:
            raise InputError("type: differs from the observer's leader_type. Keep one of them.")

    method = METHODS[common.get('method', Settings.method)]
    with within('directed'):
        directed = _directed(team.get('directed', False), method)
    edges = parse_graph(team, roster, folder, directed)
    individual = individual_values(team, roster, edges, leader, common, seed)
    graph = graph_of(individual, roster, moving := edges is None)
    if origin := shared_origin([common, *individual]):
        common['origin'] = origin
    common['neighbors'] = individual[0]['neighbors'] if moving else []
    given = [common, *(common | values for values in individual)]
    settings, defaults = [], method.defaults(given, graph)
    for place, values, default in zip(('observer', *roster.names), given, defaults, strict=True):
        with within(place):
            settings.append(parse_settings(default | values))
    shared, *robots = settings
    with within('formation'):
        section = team.get('formation', {})
        plan = FormationPlan(section, roster, common, robots, individual, leader.virtual)
        shared = completed(replace(shared, place_frame=plan.first.frame))
    with within('events'):
        links = None if moving else graph
        events = parse_events(team.get('events', []), roster, links, shared.width, plan)
    named = path, team.get('edges'), team.get('adjacency'), leader.parameters.get('recording.file')
    files = tuple(validate.path(name, folder) for name in named if isinstance(name, (str, Path)))
    return Spec(
        source,
        files,
        roster.names,
        plan.robots,
        shared,
        graph,
        moving,
        leader,
        network,
        vehicles,
        seed,
        frozenset(defaults[0].keys() - common.keys()),
        events,
        plan.first.clearance,
        not plan.first.clearance and 'clearance' not in common,
    )


def _directed(value: object, method: type[Method]) -> bool:
    directed = validate.choice(value, ('true', 'false', 'yes', 'no')) in ('true', 'yes')
    if directed and method.needs_two_way_links:
        raise InputError(
            f'`method: {method.name}` needs two-way links. '
            'Remove `directed`, or use `method: cascade`.'
        )
    return directed


def _network(raw: object) -> Network:
    given = validate.mapping(raw, ('delay', 'loss', 'clock_offset', 'range'))
    with within('delay'):
        delay = [validate.number(x, 0, MAX_DELAY) for x in validate.items(given.get('delay', 0))]
        if len(delay) not in (1, 2) or delay[0] > delay[-1]:
            raise InputError('expected the least and the most seconds, as in [0.01, 0.03].')
    with within('loss'):
        loss = validate.number(given.get('loss', 0), 0, 1)
    with within('clock_offset'):
        offset = validate.number(given.get('clock_offset', 0), 0, 1e10)
    with within('range'):
        reach = validate.positive(given['range']) if 'range' in given else math.inf
    return Network((delay[0], delay[-1]), loss, offset, reach)


def _vehicles(raw: object, roster: Roster) -> Vehicles:
    given = validate.mapping(raw, ('model', 'max_speed', 'start'))
    with within('model'):
        model = validate.choice(given.get('model', MODELS[0]), MODELS)
    with within('max_speed'):
        speed = Settings.definitions()['max_speed'].parse(given.get('max_speed', math.inf))
    with within('start'):
        start = given.get('start', {})
        if isinstance(start, dict) and [*start] == ['random'] and roster.find('random') is None:
            with within('random'):
                return Vehicles(model, speed, scatter=validate.positive(start['random'], most=1e6))
        return Vehicles(model, speed, parse_places(start, roster, {}))
