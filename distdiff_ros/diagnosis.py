"""What `Observer.diagnose` returns."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

REMEMBERED = 3.0  # seconds for which a passing fault is reported, so that a person can read it

Problems = dict[tuple[str, str], str]


class LinkState(NamedTuple):
    """How one link is doing."""

    silent: bool
    age: float  # of its newest message, in seconds
    offset: float  # how far the sender's clock is ahead of ours
    dropped: int  # messages that were not finite, repeated, late or malformed
    is_observer: bool


class Diagnosis(NamedTuple):
    """An observer's own account of itself, for people to read."""

    problems: Problems  # by (link or '', kind): a sentence that names the cause and the fix
    values: dict[str, str]
    links: dict[str, LinkState]


def per_axis(values: Iterable[float]) -> str:
    """Return a number for each axis as text."""
    return ', '.join(f'{value:.3g}' for value in values)
