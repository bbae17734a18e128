"""Load a team from a file, a bundled name or a dict."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import validate
from ..._core.validate import InputError, show, within
from ..._methods.parsing import as_parameters
from ..recordings.files import read_text
from .changes import changed
from .leader import SOURCES
from .names import LEADER_TOPIC, Roster
from .spec import Spec, parse_spec
from .yaml_text import MAX_DEPTH, load_yaml

MAX_MEGABYTES = 1
DICT_SOURCE = 'team'  # what messages call a team that has no file
Description = str | os.PathLike[str] | Mapping[str, Any]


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
    with within(source):
        path = None if isinstance(team, Mapping) else find_team(source)
        raw = load_yaml(read_text(path, MAX_MEGABYTES)) if path else _plain(team)
        if isinstance(raw, dict):
            raw = changed(raw, _plain(changes), path.parent if path else Path())
        if path is None:
            raw['leader'] = _with_source(raw.get('leader'))
        return parse_spec(raw, source, path)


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
