"""Robots' names, and the topics that follow from them."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any

from distdiff_ros import validate
from distdiff_ros.validate import InputError, show

MAX_ROBOTS = 10_000
MAX_NAME = 100
LEADER = 'leader'
LEADER_TOPIC = f'/{LEADER}/output'
START_TOPIC = f'/{LEADER}/start'
_NAME = re.compile(r'[A-Za-z]\w*(/[A-Za-z]\w*)*', re.ASCII)
_DECIMAL = re.compile(r'\d(\d{0,9}\.\d*)?(e[+-]?\d+)?', re.ASCII)


def output_topic(robot: str) -> str:
    """Return the topic on which a robot's neighbours hear it."""
    return f'/{robot}/observer/output'


def output_patterns(robots: Sequence[str]) -> list[str]:
    """Return what matches these robots' topics, and any like them in their common namespace."""
    parts = [robot.split('/') for robot in robots]
    levels = zip(*(each[:-1] for each in parts), strict=False)
    prefix = [level[0] for level in takewhile(lambda level: len(set(level)) == 1, levels)]
    depths = sorted({len(each) - len(prefix) for each in parts})
    return [output_topic('/'.join(prefix + ['*'] * depth)) for depth in depths]


def some(names: Sequence[str], most: int = 10) -> str:
    """Return a list for a person to read, with a count in place of its tail."""
    more = f' and {len(names) - most} more' if len(names) > most else ''
    return ', '.join(names[:most]) + more


class Roster:
    """A team's robots, to be looked up by name or by number from 1."""

    def __init__(self, value: object) -> None:
        if isinstance(value, (list, tuple)):
            if not 1 <= len(value) <= MAX_ROBOTS:
                raise InputError(f'has {len(value)} names. The limit is 1 to {MAX_ROBOTS}.')
            self.names = tuple(map(_name, value))
        else:
            count = validate.integer(value, 1, MAX_ROBOTS)
            self.names = tuple(f'robot{number}' for number in range(1, count + 1))
        self._index: dict[str, int] = {}
        for index, name in enumerate(self.names):
            if name.lower() in self._index:
                raise InputError(f"'{name}' is listed twice. Give each robot a name of its own.")
            self._index |= dict.fromkeys((name.lower(), str(index + 1)), index)

    def __len__(self) -> int:
        return len(self.names)

    def find(self, reference: object) -> int | None:
        """Return a robot's index, or None if there is no such robot."""
        if isinstance(reference, (list, dict)):
            return None
        key = str(reference).strip().lstrip('/').lower()
        if key not in self._index and _DECIMAL.fullmatch(key):
            key = str(float(key)).removesuffix('.0')  # as NumPy and spreadsheets write them
        return self._index.get(key)

    def index(self, reference: object) -> int:
        """Return a robot's index."""
        index = self.find(reference)
        if index is None:
            hint = f'Use a name, or a number from 1 to {len(self)}.'
            if isinstance(reference, str) and reference[:1].isalpha():
                hint = validate.suggestion(reference, self.names)
            raise InputError(f'there is no robot {show(reference)}. {hint}')
        return index

    def entries(self, raw: object, example: str) -> Iterator[tuple[int, object, Any]]:
        """Yield the index, the key and the value of each entry of a section with robots as keys."""
        if not isinstance(raw, dict):
            raise InputError(f'expected robots as keys, as in {example}.')
        seen = set()
        for reference, value in raw.items():
            if (index := self.index(reference)) in seen:
                raise InputError(f'{reference}: this robot is given twice. Merge the two entries.')
            seen.add(index)
            yield index, reference, value


def _name(value: object) -> str:
    name = value.strip().removeprefix('/') if isinstance(value, str) else ''
    if len(name) > MAX_NAME or not _NAME.fullmatch(name) or '__' in name:
        raise InputError(
            f'{show(value)} cannot name a robot. Use up to {MAX_NAME} letters, digits and single '
            'underscores, starting with a letter, as in cf231.'
        )
    if name.lower() == LEADER:
        raise InputError(f"'{name}' is kept for the leader. List only the followers.")
    return name
