"""From parameters as people give them to checked settings, of whichever method, and back."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection, Mapping
from typing import Any

from distdiff_ros import validate
from distdiff_ros.consistency import completed
from distdiff_ros.leader_types import listed
from distdiff_ros.settings import PLACE_SETTINGS, Definition, Settings
from distdiff_ros.validate import InputError, within

from . import METHODS

SLIP = 0.82  # how like a setting's name a word must be, to count as a slip for it
# Other nodes have parameters named much like these, so a word that resembles one is no slip.
COMMON_NAMES = (
    'origin', 'use_twist', 'use_stamps', 'leader_frame', 'output_frame', 'publish_tf', 'place',
    'pose_topic', 'pose_type', 'clearance', 'max_acceleration', 'max_speed', 'fence',
)  # fmt: skip


def definitions() -> dict[str, Definition]:
    """Return every setting of every method. One is `live` if it is so with any of them."""
    found = dict(Settings.definitions())
    for method in METHODS.values():
        found = found | {
            k: v for k, v in method.settings_type.definitions().items() if k not in found
        }
        found |= {name: found[name]._replace(live=True) for name in method.live_settings}
    found['method'] = found['method']._replace(
        parse=lambda value: validate.choice(value, METHODS),
        description=found['method'].description.format(listed(METHODS)),
    )
    return found


def parse_values(raw: object) -> dict[str, Any]:
    """Check each given setting by itself."""
    values, known = {}, definitions()
    for name, value in validate.mapping(raw, known).items():
        with within(name):
            values[name] = known[name].parse(value)
    return values


def parse_settings(raw: Mapping[str, Any]) -> Settings:
    """Check the settings, each and together, and fill in the defaults."""
    return change_settings(Settings(), raw)


def change_settings(current: Settings, raw: Mapping[str, Any]) -> Settings:
    """Return settings with some of them changed, checked as a whole. None changes nothing.

    A place with fewer numbers keeps its z and yaw.
    """
    values = vars(current) | parse_values(raw)
    if place := values['place']:
        values['place'] = place + current.place[len(place) :]
    method = METHODS[values['method']]
    for name in sorted(values.keys() - method.settings_type.definitions().keys()):
        if values.pop(name):
            users = (m.name for m in METHODS.values() if name in m.settings_type.definitions())
            raise InputError(
                f'{name}: {method.name} tunes itself without it. '
                f'Remove it, or set `method: {next(users)}`.'
            )
    if values['max_sigma'] not in (None, math.inf) and not method.has_error_bars:
        able = next(m.name for m in METHODS.values() if m.has_error_bars)
        raise InputError(
            f'max_sigma: {method.name} gives no σ. Remove it, or set `method: {able}`.'
        )
    return completed(method.settings_type(**values))


def check_live(settings: Settings, names: Collection[str]) -> None:
    """Raise InputError unless all these settings may change while the observer runs."""
    method = METHODS[settings.method]
    for name in sorted(names):
        if not (method.settings_type.definitions()[name].live or name in method.live_settings):
            raise InputError(
                f'{name}: cannot change while running with `method: {method.name}`. '
                'Restart the observer.'
            )


def check_spelling(names: Collection[str]) -> None:
    """Raise InputError for a parameter that is probably a slip for a setting that is missing.

    Other unknown names pass, since a parameter file may hold other nodes' parameters too.
    """
    known = definitions().keys()
    missing = known - {*names, *COMMON_NAMES}
    if 'place' not in names:  # then these do nothing, and a name like them is another node's
        missing -= {*PLACE_SETTINGS}
    for name in sorted(set(names) - known):
        for close in difflib.get_close_matches(name.lower(), missing, 1, SLIP):
            raise InputError(f"unknown parameter '{name}'. Did you mean '{close}'?")


def as_parameters(robot: Settings) -> dict[str, Any]:
    """Return settings in the form of ROS parameters."""
    return flatten(vars(robot) | {'axes': ','.join(robot.axes)})


def flatten(values: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out what is empty, since ROS cannot pass an empty list, and unwrap single numbers."""
    result = {}
    for name, value in values.items():
        if isinstance(value, (list, tuple)):
            value = value[0] if len(value) == 1 and isinstance(value[0], float) else list(value)
        if value not in (None, '', []):
            result[name] = 'none' if value == math.inf else value
    return result
