"""The `events` of a team file: faults and changes of formation to rehearse in a simulation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from distdiff_ros import validate
from distdiff_ros.methods.method import LEADER_NODE, Graph
from distdiff_ros.settings import Settings
from distdiff_ros.validate import InputError, show, within

from .formation import FormationPlan
from .names import LEADER, Roster

KINDS = ('cut', 'heal', 'stop', 'start', 'jump', 'formation')


@dataclass(frozen=True)
class Event:
    """Something that happens `at` seconds into a simulation."""

    at: float
    kind: str  # one of KINDS
    robots: tuple[int, ...] = ()  # a link's two ends, or who stops or starts. May be LEADER_NODE
    jump: tuple[float, ...] = ()  # for each axis
    placed: tuple[Settings, ...] = ()  # every robot's settings in the new formation
    clearance: float = 0.0  # of the new formation, in metres


def parse_events(
    raw: object, roster: Roster, sources: Graph, width: int, plan: FormationPlan
) -> tuple[Event, ...]:
    """Return the events in order of time, and in the file's order where that is the same."""
    timed, events = [], []
    for number, entry in enumerate(validate.items(raw), 1):
        with within(f'event {number}'):
            timed.append((_time(entry), number, entry))
    changes = [at for at, _, entry in sorted(timed) if entry.get('formation') is not None]
    following = iter([*changes[1:], math.inf])
    for at, number, entry in sorted(timed):
        kind = next(kind for kind in KINDS if entry.get(kind) is not None)
        with within(f'event {number}'), within(kind):
            if kind == 'formation':
                placed = plan.change(entry[kind], at, next(following))
                events.append(Event(at, kind, placed=placed, clearance=plan.latest.clearance))
            else:
                events.append(_fault(at, kind, validate.items(entry[kind]), roster, sources, width))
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
    at: float, kind: str, values: list[Any], roster: Roster, sources: Graph, width: int
) -> Event:
    if kind == 'jump':
        return Event(at, kind, jump=validate.per_axis(tuple(map(validate.number, values)), width))
    robots = tuple(_member(value, roster) for value in values)
    if kind in ('cut', 'heal'):
        _check_link(robots, roster, sources)
    elif len(robots) != 1:
        raise InputError(f'expected one robot or `leader`, got {show(values)}. Use one event each.')
    return Event(at, kind, robots)


def _member(reference: object, roster: Roster) -> int:
    is_leader = isinstance(reference, str) and reference.strip(' /').lower() == LEADER
    return LEADER_NODE if is_leader else roster.index(reference)


def _check_link(ends: tuple[int, ...], roster: Roster, sources: Graph) -> None:
    if len(ends) != 2:
        raise InputError('expected the two ends of a link, as in [2, 3] or [leader, 1].')
    if not any(to != LEADER_NODE and source in sources[to] for source, to in (ends, ends[::-1])):
        a, b = (LEADER if end == LEADER_NODE else roster.names[end] for end in ends)
        raise InputError(f'there is no link between {a} and {b}. Name two that hear each other.')
