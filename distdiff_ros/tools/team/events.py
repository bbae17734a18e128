"""The `events` of a team file: faults and changes of formation to rehearse in a simulation."""

from dataclasses import dataclass
from typing import Any

from distdiff_ros import validate
from distdiff_ros.methods.method import LEADER_NODE, Graph
from distdiff_ros.settings import Settings
from distdiff_ros.validate import InputError, show, within

from .formation import FormationPlan
from .names import LEADER, Roster

KINDS = ('cut', 'heal', 'stop', 'start', 'jump', 'formation')
MAX_EVENTS, MAX_CHANGES = 1000, 100  # in all, and of formation
MAX_PLACES = 30_000  # the changes of formation times the robots


@dataclass(frozen=True)
class Event:
    """Something that happens `at` seconds into a simulation."""

    at: float
    kind: str  # one of KINDS
    robots: tuple[int, ...] = ()  # a link's two ends, or who stops or starts. May be LEADER_NODE
    jump: tuple[float, ...] = ()  # for each axis
    placed: tuple[Settings, ...] = ()  # every robot's settings in the new formation
    lasts: float = 0.0  # seconds that the longest way there takes


def parse_events(
    raw: object, roster: Roster, graph: Graph | None, width: int, plan: FormationPlan
) -> tuple[Event, ...]:
    """Return the events in order of time, and in the file's order where that is the same.

    With no `graph`, any two may have a link.
    """
    timed, events, entries = [], [], validate.items(raw)
    changes = sum(isinstance(entry, dict) and 'formation' in entry for entry in entries)
    most = min(MAX_CHANGES, MAX_PLACES // len(roster))
    if len(entries) > MAX_EVENTS or changes > most:
        raise InputError(
            f'has {len(entries):,}, of which {changes:,} change the formation. The limit is '
            f'{MAX_EVENTS:,}, and {most} such changes. Rehearse them in several runs.'
        )
    for number, entry in enumerate(entries, 1):
        with within(f'event {number}'):
            timed.append((_time(entry), number, entry))
    for at, number, entry in sorted(timed):
        kind = next(kind for kind in KINDS if entry.get(kind) is not None)
        with within(f'event {number}'), within(kind):
            if kind == 'formation':
                events.append(Event(at, kind, (), (), *plan.change(at, entry[kind])))
            else:
                events.append(_fault(at, kind, validate.items(entry[kind]), roster, graph, width))
    return tuple(events)


def _time(raw: object) -> float:
    given = validate.mapping(raw, ('at', *KINDS))
    if 'at' not in given or len(given) != 2:
        raise InputError(
            f'needs `at`, in seconds, and just one of {", ".join(KINDS)}, '
            'as in `{at: 3, cut: [2, 3]}`.'
        )
    with within('at'):
        return validate.number(given['at'], 0)


def _fault(
    at: float, kind: str, values: list[Any], roster: Roster, graph: Graph | None, width: int
) -> Event:
    if kind == 'jump':
        return Event(at, kind, jump=validate.per_axis(tuple(map(validate.number, values)), width))
    robots = tuple(_member(value, roster) for value in values)
    if kind in ('cut', 'heal'):
        _check_link(robots, roster, graph)
    elif len(robots) != 1:
        raise InputError(f'expected one robot or `leader`, got {show(values)}. Use one event each.')
    return Event(at, kind, robots)


def _member(reference: object, roster: Roster) -> int:
    is_leader = isinstance(reference, str) and reference.strip(' /').lower() == LEADER
    return LEADER_NODE if is_leader else roster.index(reference)


def _check_link(ends: tuple[int, ...], roster: Roster, graph: Graph | None) -> None:
    if len(ends) != 2:
        raise InputError('expected the two ends of a link, as in [2, 3] or [leader, 1].')
    ways = [(a, b) for a, b in (ends, ends[::-1]) if b not in (a, LEADER_NODE)]
    if not any(graph is None or a in graph[b] for a, b in ways):
        a, b = (LEADER if end == LEADER_NODE else roster.names[end] for end in ends)
        raise InputError(f'there is no link between {a} and {b}. Name two that hear each other.')
