"""The `events` of a team file: faults to rehearse in a simulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..._core import validate
from ..._core.method import LEADER_NODE
from ..._core.validate import InputError, show, within
from .names import LEADER, Roster

KINDS = ('cut', 'heal', 'stop', 'start', 'jump')


@dataclass(frozen=True)
class Event:
    """Something that happens `at` seconds into a simulation."""

    at: float
    kind: str  # one of KINDS
    robots: tuple[int, ...] = ()  # a link's two ends, or who stops or starts. May be LEADER_NODE
    jump: tuple[float, ...] = ()  # for each axis


def parse_events(
    raw: object, roster: Roster, sources: Sequence[Sequence[int]], width: int
) -> tuple[Event, ...]:
    """Return the events in order of time, and in the file's order where that is the same."""
    events = []
    for number, entry in enumerate(validate.items(raw), 1):
        with within(f'event {number}'):
            events.append(_event(entry, roster, sources, width))
    return tuple(sorted(events, key=lambda event: event.at))


def _event(raw: object, roster: Roster, sources: Sequence[Sequence[int]], width: int) -> Event:
    given = validate.mapping(raw, ('at', *KINDS))
    kinds = [kind for kind in KINDS if kind in given]
    if 'at' not in given or len(kinds) != 1:
        raise InputError(
            f'needs `at`, in seconds, and just one of {", ".join(KINDS)}, '
            'as in `{at: 3, cut: [2, 3]}`.'
        )
    with within('at'):
        at = validate.number(given['at'], 0)
    kind, values = kinds[0], validate.items(given[kinds[0]])
    with within(kind):
        if kind == 'jump':
            return Event(
                at, kind, jump=validate.per_axis(tuple(map(validate.number, values)), width)
            )
        robots = tuple(_member(value, roster) for value in values)
        if kind in ('cut', 'heal'):
            _check_link(robots, roster, sources)
        elif len(robots) != 1:
            raise InputError(
                f'expected one robot or `leader`, got {show(values)}. Use one event each.'
            )
        return Event(at, kind, robots)


def _member(reference: object, roster: Roster) -> int:
    is_leader = isinstance(reference, str) and reference.strip(' /').lower() == LEADER
    return LEADER_NODE if is_leader else roster.index(reference)


def _check_link(ends: tuple[int, ...], roster: Roster, sources: Sequence[Sequence[int]]) -> None:
    if len(ends) != 2:
        raise InputError('expected the two ends of a link, as in [2, 3] or [leader, 1].')
    if not any(to != LEADER_NODE and source in sources[to] for source, to in (ends, ends[::-1])):
        a, b = (LEADER if end == LEADER_NODE else roster.names[end] for end in ends)
        raise InputError(f'there is no link between {a} and {b}. Name two that hear each other.')
