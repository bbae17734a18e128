"""Load YAML safely, and with no surprises.

Every scalar stays text, for `validate` to read as its key requires. YAML's own guesses would turn
`1e-2` into text, `010` into 8, and a robot named `no` into False.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import yaml

from ..._core.validate import InputError, show

MAX_DEPTH = 20
MAX_VALUES = 200_000  # with every alias counted as all that it stands for
NULLS = ('', '~', 'null', 'Null', 'NULL')


def load_yaml(text: str) -> Any:
    """Return the one document in `text`, as dicts, lists, strings and None."""
    try:
        events = yaml.parse(text, getattr(yaml, 'CBaseLoader', yaml.BaseLoader))
        documents = _Builder(events).documents()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f'line {line}: not valid YAML: {error.problem}. Check the brackets, quotes and colons '
            'up to there, and indent with spaces.'
        ) from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError('has characters that YAML forbids. Save it as plain UTF-8.') from None
    if len(documents) > 1:
        raise InputError('holds several YAML documents. Keep one, and remove the `---` between.')
    return documents[0] if documents else None


def _error(event: Any, message: str) -> InputError:
    return InputError(f'line {event.start_mark.line + 1}: {message}')


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def documents(self) -> list[Any]:
        values = (self._value(e, 0) for e in self._events if isinstance(e, yaml.NodeEvent))
        return [value for value in values if value is not None]

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise _error(event, f'nested deeper than the limit of {MAX_DEPTH}. Flatten it.')
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _error(event, f'*{event.anchor} is not defined. Complete its anchor first.')
            value, size = self._anchors[event.anchor]
            self._spend(size, event)
            return value
        if event.tag:
            raise _error(event, f'the tag {show(event.tag)} is not allowed. Remove it.')
        before = self._count
        self._spend(1, event)
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.value in NULLS and not event.style else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for event in self._children():
            key = self._value(event, depth)
            if not isinstance(key, str):
                raise _error(event, f'{show(key)} cannot be a key. Write `name: value`.')
            if key in result:
                raise _error(event, f'duplicate key {show(key)}. Keep one of the two.')
            result[key] = self._value(next(self._events), depth)
        if isinstance(result.get('<<'), dict):
            return {**result.pop('<<'), **result}
        return result

    def _spend(self, values: int, event: Any) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            raise _error(
                event,
                f'over the limit of {MAX_VALUES:,} values, with aliases expanded. '
                'Use fewer aliases, and put a large graph in a file of its own.',
            )
