"""The one definition of an observer's settings.

The ROS parameters, the team file's `observer` section and the reference table all come from it.
"""

from __future__ import annotations

import difflib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from . import validate
from .consistency import completed
from .geodesy import parse_origin
from .leader_types import leader_type, listed
from .validate import InputError, within

AXES = ('x', 'y', 'z', 'yaw')
METHODS = ('cascade', 'paper')
MAX_ORDER = 5
MIN_PERIOD, MAX_PERIOD = 1e-6, 60.0
# The settings that may change while running. With `paper`, only the first two may.
LIVE = ('neighbors', 'leader_topic', 'derivative_bound', 'noise_bound', 'timeout')
# The settings that leader_node takes too, with the same meaning.
WITH_LEADER = ('axes', 'period', 'method', 'frame_id', 'child_frame_id', 'origin')
SLIP = 0.82  # how like a setting's name a word must be, to count as a slip for it
# Other nodes have parameters named much like these, so a word that resembles one is no slip.
COMMON_NAMES = ('origin', 'use_twist', 'leader_frame', 'output_frame', 'publish_tf')


def _neighbors(value: object) -> tuple[str, ...]:
    names = [name for name in map(validate.text, validate.items(value)) if name]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"'{twice}' is listed twice. List each neighbour once.")
    return tuple(names)


def _axes(value: object) -> tuple[str, ...]:
    words = ['y' if item is True else validate.text(item) for item in validate.items(value)]
    names = [validate.choice(word, AXES) for word in ' '.join(words).replace(',', ' ').split()]
    if len(set(names)) < len(names):
        raise InputError(f'{",".join(names)} repeats an axis. Name each once.')
    return tuple(names)


def _frame(value: object) -> str:
    return validate.text(value).lstrip('/')  # ROS 1 wrote a slash in front, which tf2 refuses


def _flag(value: object) -> bool:
    return validate.choice(value, ('true', 'false')) == 'true'


def _each(parse: Callable[[Any], float]) -> Callable[[Any], tuple[float, ...]]:
    return lambda value: tuple(map(parse, validate.items(value)))


def _state(value: object) -> tuple[float, ...]:
    return tuple(validate.number(x) for row in validate.items(value) for x in validate.items(row))


def _setting(default: Any, parse: Callable[[Any], Any], shown: str, description: str) -> Any:
    metadata = {'parse': parse, 'shown': shown, 'description': description}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Settings:
    """One robot's checked settings. `parse` makes them, with one bound for each axis."""

    neighbors: tuple[str, ...] = _setting(
        (),
        _neighbors,
        'none',
        "The neighbours' output topics. A leader that publishes the same type may be among them.",
    )
    leader_topic: str = _setting(
        '', validate.text, 'none', "The leader's topic, on a robot that hears the leader."
    )
    leader_type: str = _setting(
        '',
        leader_type,
        'Float64, or Float64MultiArray with several axes',
        f'The type of leader_topic: {listed()}.',
    )
    leader_frame: str = _setting(
        '', _frame, 'none', "The leader's frame in tf, to hear it there in place of leader_topic."
    )
    use_twist: bool = _setting(
        True, _flag, 'true', "Use an Odometry's twist, as far as it proves to agree with the poses."
    )
    origin: tuple[float, ...] = _setting(
        (),
        parse_origin,
        'none',
        'The latitude, longitude and altitude of frame_id on WGS 84, with x east and y north. '
        'NavSatFix needs it.',
    )
    axes: tuple[str, ...] = _setting(
        (),
        _axes,
        'one scalar',
        'What is estimated, as a string of x, y, z and yaw with commas between them.',
    )
    order: int = _setting(
        1,
        lambda value: validate.integer(value, 1, MAX_ORDER),
        '1',
        f'm, the highest derivative estimated, 1 to {MAX_ORDER}.',
    )
    period: float = _setting(
        0.01,
        lambda value: validate.positive(value, MIN_PERIOD, MAX_PERIOD),
        '0.01',
        'Seconds between updates.',
    )
    derivative_bound: tuple[float, ...] = _setting(
        (),
        _each(validate.positive),
        'required',
        "L, the bound on the leader's derivative m+1. One number, or one per axis.",
    )
    noise_bound: tuple[float, ...] = _setting(
        (0.0,),
        _each(lambda value: validate.number(value, 0)),
        '0.0',
        "The bound on the noise in the leader's samples. One number, or one per axis.",
    )
    method: str = _setting(
        'cascade',
        lambda value: validate.choice(value, METHODS),
        'cascade',
        'The update law: cascade or paper. Neighbours share it.',
    )
    gains: tuple[float, ...] = _setting(
        (),
        _each(validate.positive),
        'none',
        'k_0 ... k_m, for paper only. A lone node needs them; a team file derives them.',
    )
    scaled_bound: tuple[float, ...] = _setting(
        (),
        _each(validate.positive),
        'none',
        "The paper's scaled L, for paper only. One number, or one per axis. As for gains.",
    )
    initial_state: tuple[float, ...] = _setting(
        (),
        _state,
        'the first sample heard',
        'x_0 ... x_m, for all axes or for each in turn.',
    )
    timeout: float = _setting(
        0.0,
        validate.positive,
        '0.35, or 5 periods if longer',
        'Seconds of silence after which a link is dropped.',
    )
    frame_id: str = _setting(
        'map',
        validate.text,
        'map',
        "The frame that the team estimates in. A leader's poses in another are transformed by tf.",
    )
    child_frame_id: str = _setting(
        'leader', validate.text, 'leader', "The leader's own frame in the stamped outputs."
    )
    output_frame: str = _setting(
        '', _frame, 'frame_id', 'The frame to give leader_odom and leader_state in, through tf.'
    )
    publish_tf: bool = _setting(
        False,
        _flag,
        'false',
        "Broadcast the estimate to tf, as child_frame_id in the node's namespace.",
    )

    @property
    def width(self) -> int:
        """The number of values in one sample."""
        return len(self.axes) or 1

    @property
    def yaw(self) -> int | None:
        """Which axis is an angle, if one is."""
        return self.axes.index('yaw') if 'yaw' in self.axes else None

    @property
    def output_type(self) -> str:
        """The message type that neighbours exchange."""
        return 'Float64' if self.width == 1 else 'Float64MultiArray'

    @property
    def team_frame(self) -> str:
        """`frame_id` as tf spells it."""
        return _frame(self.frame_id)

    @property
    def leader_link(self) -> str:
        """The name of the link to the leader, or nothing on a robot that has none."""
        return f'tf:{self.leader_frame}' if self.leader_frame else self.leader_topic

    @property
    def links(self) -> tuple[str, ...]:
        """Every link that is heard, once, with the leader's last."""
        others = tuple(name for name in self.neighbors if name != self.leader_link)
        return (*others, self.leader_link) if self.leader_link else others


SETTINGS = {setting.name: setting for setting in fields(Settings)}


def parse_values(raw: object) -> dict[str, Any]:
    """Check each given setting by itself."""
    values = {}
    for name, value in validate.mapping(raw, SETTINGS).items():
        with within(name):
            values[name] = SETTINGS[name].metadata['parse'](value)
    return values


def parse(raw: Mapping[str, Any]) -> Settings:
    """Check the settings, each and together, and fill in the defaults."""
    return change(Settings(), raw)


def change(current: Settings, raw: Mapping[str, Any]) -> Settings:
    """Return settings with some of them changed, checked as a whole. None changes nothing."""
    return completed(replace(current, **parse_values(raw)))


def check_spelling(names: Collection[str]) -> None:
    """Raise InputError for a parameter that is probably a slip for a setting that is missing.

    Other unknown names pass, since a parameter file may hold other nodes' parameters too.
    """
    missing = SETTINGS.keys() - {*names, *COMMON_NAMES}
    for name in sorted(set(names) - SETTINGS.keys()):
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
            result[name] = value
    return result
