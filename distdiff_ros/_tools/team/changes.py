"""Change a team's contents by dotted keys, as `--set` and `Team.load` do."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..._core import validate
from ..._core.settings import Settings
from ..._core.validate import InputError, show, within
from ..._methods.parsing import definitions, parse_values
from .graph import GRAPH_KEYS
from .leader import SOURCES

PATHS = (['edges'], ['adjacency'], ['leader', 'recording', 'file'])  # the keys that name files
MAX_KEYS = 5  # in one dotted key


def changed(team: dict[str, Any], changes: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Return the team with these keys set, and without what they displace.

    A file that a change names is looked for in the team's `folder`, and then in the current one.
    """
    for key, value in changes.items():
        if not isinstance(key, str):
            raise InputError(f"{show(key)} is not a key. Write keys as in 'observer.period'.")
        for displaced in _displaced(team, key, value):
            team = _set(team, displaced, None)
    for key, value in changes.items():
        keys = key.split('.')
        team = _set(team, keys, value)
        for place in (place for place in PATHS if place[: len(keys)] == keys):
            if isinstance(name := _get(team, place), str):
                with within('.'.join(place)):
                    there, here = validate.path(name, folder), validate.path(name, Path())
                if not os.path.exists(there):
                    team = _set(team, place, str(here))
    return team


def _displaced(team: dict[str, Any], key: str, value: Any) -> list[list[str]]:
    section, name, *_ = [*key.split('.'), '']
    if value is None:
        return []
    if section in GRAPH_KEYS:
        return [[other] for other in GRAPH_KEYS]
    if (section, name) == ('formation', 'shape') and not _get(team, [section, name]):
        return [[section, 'places']]  # they stood in for a shape
    if section == 'leader' and name in SOURCES:
        others = [*SOURCES, 'type'] if name == 'frame' else SOURCES
        return [['leader', other] for other in others if other != name]
    if (
        section == 'observer'
        and name in ('method', 'order')
        and isinstance(team.get(section), dict)
    ):
        old = team[section].get(name) or getattr(Settings, name)
        with within(section):
            if parse_values({name: old}) != parse_values({name: value}):
                robots = team['overrides'] if isinstance(team.get('overrides'), dict) else ()
                places = [[section], *(['overrides', robot] for robot in robots)]
                tuned = definitions().keys() - Settings.definitions().keys()  # methods' own
                return [[*place, key] for place in places for key in sorted(tuned)]
    return []


def _set(section: Any, keys: list[str], value: Any) -> dict[str, Any]:
    """Return a copy with one key set, since a YAML alias may share the original."""
    if not isinstance(section, dict | None) or len(keys) > MAX_KEYS:
        shown = '.'.join(keys[:MAX_KEYS])
        raise InputError(f"cannot set '{shown}' there. Set the whole of its parent.")
    section, (key, *rest) = section or {}, keys
    return section | {key: _set(section.get(key), rest, value) if rest else value}


def _get(section: Any, keys: list[str]) -> Any:
    for key in keys:
        section = section.get(key) if isinstance(section, dict) else None
    return section
