"""The names of topics."""

from __future__ import annotations

import re

from .validate import InputError, show

OUTPUT = 'observer/output'  # within a robot's namespace
MAX_LENGTH = 200
_TOPIC = re.compile(r'(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*', re.ASCII)


def sibling_topic(output: str, name: str) -> str:
    """Return the topic beside `…/output`, or below an output that was remapped to another name."""
    return f'{output.removesuffix("/output")}/{name}'


def check_topic(topic: str) -> None:
    """Raise unless ROS accepts this name."""
    if len(topic) > MAX_LENGTH or not _TOPIC.fullmatch(topic) or '__' in topic:
        raise InputError(
            f'{show(topic)} is not a topic name. Use letters, digits and single underscores, with '
            'a letter after each slash, as in /robot2/observer/output.'
        )
