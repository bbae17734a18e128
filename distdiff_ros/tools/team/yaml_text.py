"""Load YAML safely, and with no surprises.

Every scalar stays text, for `validate` to read as its key requires. YAML's own guesses would turn
`1e-2` into text, `010` into 8, and a robot named `no` into False.
"""

from typing import Any

import yaml

from distdiff_ros.validate import InputError, show

MAX_DEPTH = 20
MAX_VALUES = 200_000  # with every alias counted as all that it stands for
NULLS = ('', '~', 'null', 'Null', 'NULL')
_BaseLoader: Any = getattr(yaml, 'CBaseLoader', yaml.BaseLoader)


def load_yaml(text: str) -> Any:
    """Return the one document in `text`, as dicts, lists, strings and None."""
    try:
        documents = [each for each in yaml.load_all(text, _Loader) if each is not None]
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


class _LimitedComposer(yaml.composer.Composer):
    """Refuses tags, and stops at the limits before anything large or endless is built."""

    def __init__(self, text: str) -> None:
        _BaseLoader.__init__(self, text)
        self.anchors: dict[str, Any] = {}
        self._sizes: dict[str, int] = {}  # the values under each anchor that is complete
        self._depth = self._count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event, before = self.peek_event(), self._count
        is_alias = isinstance(event, yaml.AliasEvent)
        if self._depth > MAX_DEPTH:
            raise _error(event, f'nested deeper than the limit of {MAX_DEPTH}. Flatten it.')
        if is_alias and event.anchor not in self._sizes:
            raise _error(event, f'*{event.anchor} is not defined. Complete its anchor first.')
        if not is_alias and event.tag:
            raise _error(event, f'the tag {show(event.tag)} is not allowed. Remove it.')
        self._count += self._sizes[event.anchor] if is_alias else 1
        if self._count > MAX_VALUES:
            raise _error(
                event,
                f'over the limit of {MAX_VALUES:,} values, with aliases expanded. '
                'Use fewer aliases, and put a large graph in a file of its own.',
            )
        if not is_alias and event.anchor in self._sizes:  # a name may be used again
            del self._sizes[event.anchor]
            self.anchors.pop(event.anchor, None)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        if event.anchor:
            self._sizes[event.anchor] = self._count - before
        return node


class _Loader(_LimitedComposer, _BaseLoader):
    """Adds nulls and `<<` to the loader that keeps scalars as text, and refuses repeated keys."""

    def construct_scalar(self, node: Any) -> Any:
        return None if node.value in NULLS and not node.style else node.value

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key := self.construct_object(key_node), str):
                raise _error(key_node, f'{show(key)} cannot be a key. Write `name: value`.')
            if key in result:
                raise _error(key_node, f'duplicate key {show(key)}. Keep one of the two.')
            result[key] = self.construct_object(value_node)
        return result.pop('<<') | result if isinstance(result.get('<<'), dict) else result


def _error(where: Any, message: str) -> InputError:
    return InputError(f'line {where.start_mark.line + 1}: {message}')
