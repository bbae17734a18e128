"""Load a team from a file, a bundled name or a dict, and change it by dotted keys."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

from distdiff_ros import validate
from distdiff_ros.methods.parsing import as_parameters, definitions, parse_values
from distdiff_ros.settings import Settings
from distdiff_ros.tools.recordings.files import read_text
from distdiff_ros.validate import InputError, show, within

from .graph import GRAPH_KEYS
from .leader import SOURCES
from .names import LEADER_TOPIC, Roster
from .spec import Spec, parse_spec
from .yaml_text import MAX_DEPTH, load_yaml

MAX_MEGABYTES = 1
DICT_SOURCE = 'team'  # what messages call a team that has no file
Description = str | os.PathLike[str] | Mapping[str, Any]
PATHS = (['edges'], ['adjacency'], ['leader', 'recording', 'file'])  # the keys that name files
MAX_KEYS = 5  # in one dotted key


class Team:
    """A checked team: its robots, their settings, its leader and its network. See `load`."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec

    @classmethod
    def load(cls, path: Description, changes: Mapping[str, Any] | None = None) -> Team:
        """Read a team file, a bundled team such as `cycle10`, or a dict with a team file's keys.

        A dict's paths start at the current folder. If it names no source for the leader, that is
        whatever publishes /leader/output, or the function that `simulate` is given.

        `changes` sets keys as `--set` does: `{'observer.period': 0.002}`. None removes a key.
        Raises InputError, which names the file, the key or line, and the fix.
        """
        return cls(load_spec(path, changes or {}))

    @property
    def robots(self) -> tuple[str, ...]:
        """The robots' names, which are also their namespaces."""
        return self._spec.names

    def parameters(self, robot: str | int) -> dict[str, Any]:
        """Return a robot's parameters, for an `Observer` or `ObserverNode`. Numbers start at 1."""
        return as_parameters(self._spec.robots[Roster(self.robots).index(robot)])


def spec_of(team: Team | Description) -> Spec:
    """Return what is behind a team, loading it first if need be."""
    return team._spec if isinstance(team, Team) else load_spec(team, {})


def load_spec(team: Description, changes: Mapping[str, Any]) -> Spec:
    """Read, change and check a team."""
    if not isinstance(team, (str, os.PathLike, Mapping)):
        raise InputError(
            f"{show(team)} is not a team. Give a path, a bundled team's name or a dict."
        )
    source = DICT_SOURCE if isinstance(team, Mapping) else os.fspath(team)
    shown = ''.join(c if c.isprintable() else '?' for c in source)
    with within(shown):
        path = None if isinstance(team, Mapping) else find_team(source)
        raw = load_yaml(read_text(path, MAX_MEGABYTES)) if path else _plain(team)
        if isinstance(raw, dict):
            raw = _changed(raw, _plain(changes), path.parent if path else Path())
        if path is None:
            raw['leader'] = _with_source(raw.get('leader'))
        return parse_spec(raw, shown, path)


def _with_source(leader: Any) -> Any:
    """Let a dict leave out the leader's source, which a function may stand in for."""
    if isinstance(leader, dict | None) and all((leader or {}).get(key) is None for key in SOURCES):
        return (leader or {}) | {'topic': LEADER_TOPIC}
    return leader


def _plain(value: Any, depth: int = 0) -> Any:
    """Return a copy that is made of dicts, lists, numbers and text, whatever Python gave."""
    if depth > MAX_DEPTH:
        raise InputError(f'is nested deeper than the limit of {MAX_DEPTH}. Flatten it.')
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, (set, frozenset)):
        value = sorted(value, key=str)
    if isinstance(value, Mapping) and not isinstance(value, Set):  # networkx's edges are both
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, Collection) and not isinstance(value, (str, bytes)):
        return [_plain(item, depth + 1) for item in value]
    return value


def find_team(name: str) -> Path:
    """Return the file of this path or bundled name."""
    path = validate.path(name, Path())
    bundled = bundled_teams()
    if os.path.isfile(path):
        return path
    if name.lower().removesuffix('.yaml') in bundled:
        return bundled[name.lower().removesuffix('.yaml')]
    raise InputError(f'there is no such file. Give a path, or one of: {", ".join(bundled)}.')


def bundled_teams() -> dict[str, Path]:
    """Return the teams that come with the package, in a checkout or wherever it is installed."""
    package = Path(__file__).resolve().parents[2]
    folders = [
        package.parent / 'config',
        *(p / 'share/distdiff_ros/config' for p in package.parents),
    ]
    folder = next((f for f in folders if (f / 'cycle10.yaml').is_file()), folders[0])
    return {p.stem: p for p in sorted(folder.glob('*.yaml')) if not p.stem.endswith('_params')}


def _changed(team: dict[str, Any], changes: Mapping[str, Any], folder: Path) -> dict[str, Any]:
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
    """Return the keys that cannot stand beside this one's new value."""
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
    needs_retuning = section == 'observer' and name in ('method', 'order')
    if needs_retuning and isinstance(team.get(section), dict):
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
