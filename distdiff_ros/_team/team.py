"""Find a team file, apply changes to it, and offer the result."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._core import settings, validate
from .._core.validate import InputError, within
from .._recordings.files import read_text
from .graph import GRAPH_KEYS
from .leader import SOURCES
from .names import Roster
from .spec import Spec, parse_spec
from .yaml_text import load_yaml

MAX_MEGABYTES = 1
GAINS = ('gains', 'scaled_bound')


class Team:
    """A checked team: its robots, their settings, its leader and its network. See `load`."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec

    @classmethod
    def load(cls, path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Team:
        """Read a team file, or a bundled team such as `cycle10`.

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
        return settings.as_parameters(self._spec.robots[Roster(self.robots).index(robot)])


def spec_of(team: Team | str | os.PathLike[str]) -> Spec:
    """Return what is behind a team, loading it first if need be."""
    return team._spec if isinstance(team, Team) else load_spec(team, {})


def load_spec(name: str | os.PathLike[str], changes: Mapping[str, Any]) -> Spec:
    """Read, change and check a team file."""
    with within(os.fspath(name)):
        path = find_team(os.fspath(name))
        raw = load_yaml(read_text(path, MAX_MEGABYTES))
        if isinstance(raw, dict):
            raw = _changed(raw, changes)
        return parse_spec(raw, os.fspath(name), path)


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
    package = Path(__file__).resolve().parents[1]
    folders = [
        package.parent / 'config',
        *(p / 'share/distdiff_ros/config' for p in package.parents),
    ]
    folder = next((f for f in folders if (f / 'cycle10.yaml').is_file()), folders[0])
    return {p.stem: p for p in sorted(folder.glob('*.yaml')) if not p.stem.endswith('_params')}


def _changed(team: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply dotted keys, first dropping what of the file they displace."""
    for key, value in changes.items():
        for displaced in _displaced(team, key, value):
            team = _set(team, displaced, None)
    for key, value in changes.items():
        team = _set(team, key.split('.'), value)
    return team


def _displaced(team: dict[str, Any], key: str, value: Any) -> list[list[str]]:
    section, name, *_ = [*key.split('.'), '']
    if value is None:
        return []
    if section in GRAPH_KEYS:
        return [[other] for other in GRAPH_KEYS]
    if section == 'leader' and name in SOURCES:
        return [['leader', other] for other in SOURCES if other != name]
    if (
        section == 'observer'
        and name in ('method', 'order')
        and isinstance(team.get(section), dict)
    ):
        old = team[section].get(name) or getattr(settings.Settings, name)
        with within(section):
            if settings.parse_values({name: old}) != settings.parse_values({name: value}):
                robots = team['overrides'] if isinstance(team.get('overrides'), dict) else ()
                places = [[section], *(['overrides', robot] for robot in robots)]
                return [[*place, gain] for place in places for gain in GAINS]
    return []


def _set(section: Any, keys: list[str], value: Any) -> dict[str, Any]:
    """Return a copy with one key set, since a YAML alias may share the original."""
    if not isinstance(section, dict | None) or len(keys) > 5:
        raise InputError(f"cannot set '{'.'.join(keys[:5])}' there. Set the whole of its parent.")
    section, (key, *rest) = section or {}, keys
    return section | {key: _set(section.get(key), rest, value) if rest else value}
