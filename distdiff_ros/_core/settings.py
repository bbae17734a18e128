"""The one definition of an observer's settings.

The ROS parameters, the team file's `observer` section and the reference table all come from it.
"""

from __future__ import annotations

import difflib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from . import validate
from .geodesy import parse_origin
from .leader_types import check_carries, check_origin, leader_type, listed
from .validate import InputError, within

AXES = ('x', 'y', 'z', 'yaw')
METHODS = ('cascade', 'paper')
MAX_ORDER = 5
MIN_PERIOD, MAX_PERIOD = 1e-6, 60.0
# The settings that may change while running. With `paper`, only the first two may.
LIVE = ('neighbors', 'leader_topic', 'derivative_bound', 'noise_bound', 'timeout')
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
    given = replace(current, **parse_values(raw))
    if not given.derivative_bound:
        raise InputError(
            f"derivative_bound is missing. Set it to a bound on the leader's derivative "
            f'{given.order + 1}, such as `derivative_bound: 3.0`.'
        )
    _check_gains(given)
    _check_frames(given)
    if 0 < given.timeout < 2 * given.period:
        raise InputError(f'timeout: must span two periods. Use {2 * given.period:g} or more.')
    bounds: dict[str, Any] = {}
    for name in ('derivative_bound', 'noise_bound', 'scaled_bound'):
        if name != 'scaled_bound' or given.method == 'paper':
            with within(name):
                bounds[name] = validate.per_axis(getattr(given, name), given.width)
    return replace(
        given,
        **bounds,
        leader_type=_full_leader_type(given),
        initial_state=_full_state(given),
        timeout=given.timeout or max(0.35, 5 * given.period),
    )


def check_spelling(names: Collection[str]) -> None:
    """Raise InputError for a parameter that is probably a slip for a setting that is missing.

    Other unknown names pass, since a parameter file may hold other nodes' parameters too.
    """
    missing = SETTINGS.keys() - {*names, *COMMON_NAMES}
    for name in sorted(set(names) - SETTINGS.keys()):
        for close in difflib.get_close_matches(name.lower(), missing, 1, SLIP):
            raise InputError(f"unknown parameter '{name}'. Did you mean '{close}'?")


def _check_frames(given: Settings) -> None:
    if given.leader_topic and given.leader_frame:
        raise InputError(
            'leader_topic and leader_frame are both set, but a robot hears the leader one way. '
            'Remove one of them.'
        )
    for name in ('leader_frame', 'output_frame', 'publish_tf'):
        if getattr(given, name) and not given.axes:
            raise InputError(f'axes is missing. {name} needs a pose, such as `axes: x,y,yaw`.')
        if getattr(given, name) and not given.team_frame:
            raise InputError(f"frame_id is empty. {name} needs the team's frame, such as `map`.")
    if given.leader_frame and given.leader_frame == given.team_frame:
        raise InputError(
            f"leader_frame: '{given.leader_frame}' is also frame_id, in which it never moves. "
            "Name the leader's own frame, such as `leader/base_link`."
        )


def _check_gains(given: Settings) -> None:
    for name in ('gains', 'scaled_bound'):
        if given.method == 'cascade' and getattr(given, name):
            raise InputError(f'{name}: cascade tunes itself. Remove it, or set `method: paper`.')
        if given.method == 'paper' and not getattr(given, name):
            raise InputError(
                f'{name} is missing. `method: paper` needs gains and scaled_bound, which depend '
                'on the whole graph: `distdiff check TEAM` prints them.'
            )
    if given.gains and len(given.gains) != given.order + 1:
        raise InputError(
            f'gains: order {given.order} needs {given.order + 1} values, k_0 to k_{given.order}, '
            f'got {len(given.gains)}. Correct the list or the order.'
        )


def _full_leader_type(given: Settings) -> str:
    name = given.leader_type or given.output_type
    if name == 'Float64' and not given.leader_topic:
        return given.output_type  # unused for now, but a leader may be handed over later
    with within('leader_type'):
        check_carries(name, given.axes)
    check_origin(name, given.origin)
    return name


def _full_state(given: Settings) -> tuple[float, ...]:
    state, size = given.initial_state, given.order + 1
    if len(state) not in (0, size, size * given.width):
        raise InputError(
            f'initial_state: has {len(state)} values. Give x_0 to x_{given.order}, which is '
            f'{size} values, once or for each axis in turn.'
        )
    return state * given.width if len(state) == size else state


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
