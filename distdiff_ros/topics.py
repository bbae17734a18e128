"""The names of topics, and the patterns that stand for many."""

import re
from fnmatch import fnmatchcase

from .validate import InputError, show

OUTPUT = 'observer/output'  # within a robot's namespace
MAX_LENGTH = 200
MAX_MATCHES = 128  # links that one robot keeps for the patterns in its `neighbors`
_TOPIC = re.compile(r'(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*', re.ASCII)


def sibling_topic(output: str, name: str) -> str:
    """Return the topic beside `…/output`, or below an output that was remapped to another name."""
    return f'{output.removesuffix("/output")}/{name}'


def is_pattern(name: str) -> bool:
    """Return whether one of `neighbors` stands for many."""
    return '*' in name


def matches(pattern: str, name: str) -> bool:
    """Return whether a name fits a pattern, in which `*` stands for any characters but `/`."""
    parts, words = re.sub(r'[?[]', r'[\g<0>]', pattern).split('/'), name.split('/')
    return len(parts) == len(words) and all(map(fnmatchcase, words, parts))


def check_topic(topic: str, pattern: bool = False) -> None:
    """Raise unless ROS accepts this name, or if it may be a `pattern`, what it stands for."""
    name = topic.replace('*', 'x') if pattern else topic
    if len(name) > MAX_LENGTH or not _TOPIC.fullmatch(name) or '__' in name:
        raise InputError(
            f'{show(topic)} is not a topic name. Use letters, digits and single underscores, with '
            'a letter after each slash, as in /robot2/observer/output.'
        )
