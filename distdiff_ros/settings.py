"""The one definition of an observer's settings.

The ROS parameters, the team file's `observer` section and the reference table all come from it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, NamedTuple

from . import validate
from .geodesy import parse_origin
from .leader_types import POSE_TYPES, leader_type, listed
from .validate import InputError

AXES = ('x', 'y', 'z', 'yaw')
MAX_ORDER = 5
MIN_PERIOD, MAX_PERIOD = 1e-6, 60.0
# The settings that leader_node takes too, with the same meaning.
WITH_LEADER = ('axes', 'period', 'method', 'frame_id', 'child_frame_id', 'origin')
PLACE_SETTINGS = (
    'place', 'place_frame', 'place_speed', 'heading_time', 'turn_distance', 'max_sigma',
    'clearance', 'max_acceleration', 'max_speed', 'fence',
)  # fmt: skip
PLACE_FRAMES = ('world', 'heading', 'travel', 'path')


class Definition(NamedTuple):
    """How a setting is read and described."""

    parse: Callable[[Any], Any]
    shown: str  # its default, in words
    description: str
    live: bool  # it may change while the observer runs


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


def each(parse: Callable[[Any], float]) -> Callable[[Any], tuple[float, ...]]:
    """Return a reader of one number or a list, from a reader of one."""
    return lambda value: tuple(map(parse, validate.items(value)))


def _state(value: object) -> tuple[float, ...]:
    return tuple(validate.number(x) for row in validate.items(value) for x in validate.items(row))


def _is_none(value: object) -> bool:
    """Return whether a setting is switched off. ROS can pass neither None nor an empty list."""
    return isinstance(value, str) and value.strip().lower() in ('', 'none')


def _place(value: object) -> tuple[float, ...]:
    numbers = () if _is_none(value) else validate.items(value)
    if len(numbers) not in (0, 2, 3, 4):
        raise InputError(
            f'expected x, y, and optionally z and yaw, got {validate.show(value)}. '
            'Give a list such as [-1.0, 0.5], or `none`.'
        )
    return tuple(map(validate.number, numbers))


def _limit(value: object) -> float:
    """Read a limit, which is infinite if it is switched off."""
    is_infinite = isinstance(value, float) and value == math.inf
    return math.inf if is_infinite or _is_none(value) else validate.positive(value)


def _or_auto(parse: Callable[[Any], float]) -> Callable[[Any], float | None]:
    """Return a reader that also takes `auto`, for a default that follows from other things."""
    return lambda value: None if str(value).strip().lower() in ('', 'auto') else parse(value)


def _pose_topic(value: object) -> str:
    return 'none' if _is_none(value) else validate.text(value)


def _pose_type(value: object) -> str:
    return validate.choice(validate.text(value).rsplit('/', 1)[-1], POSE_TYPES)


def _fence(value: object) -> tuple[float, ...]:
    walls = () if _is_none(value) else tuple(map(validate.number, validate.items(value)))
    if len(walls) not in (0, 6):
        raise InputError(
            f'expected x from, x to, y from, y to, z from and z to, got {validate.show(value)}. '
            'Give a list such as [-4.0, 4.0, -3.0, 3.0, 0.0, 2.5].'
        )
    for axis, low, high in zip(AXES, walls[::2], walls[1::2], strict=False):
        if low > high:
            raise InputError(f'is inside out: {axis} runs from {low:g} to {high:g}. Swap the two.')
    return walls


def setting(
    default: Any, parse: Callable[[Any], Any], shown: str, description: str, live: bool = False
) -> Any:
    """Return a field of `Settings`, or of a method's subclass of it."""
    definition = Definition(parse, shown, description, live)
    return field(default=default, metadata={'definition': definition})


@dataclass(frozen=True)
class Settings:
    """One robot's checked settings. `parse_settings` makes them, with one bound for each axis."""

    neighbors: tuple[str, ...] = setting(
        (),
        _neighbors,
        'none',
        "The neighbours' output topics, or patterns in which * stands for any characters but /.",
        live=True,
    )
    leader_topic: str = setting(
        '',
        validate.text,
        'none',
        "The leader's topic, on a robot that hears the leader.",
        live=True,
    )
    leader_type: str = setting(
        '',
        leader_type,
        'Float64, or Float64MultiArray with several axes',
        f'The type of leader_topic: {listed()}.',
    )
    leader_frame: str = setting(
        '', _frame, 'none', "The leader's frame in tf, to hear it there in place of leader_topic."
    )
    use_twist: bool = setting(
        True, _flag, 'true', "Use an Odometry's twist, as far as it proves to agree with the poses."
    )
    use_stamps: bool = setting(
        True,
        _flag,
        'true',
        "False times the leader's samples and the robot's poses by their arrival.",
    )
    origin: tuple[float, ...] = setting(
        (),
        parse_origin,
        'none',
        'The latitude, longitude and altitude of frame_id on WGS 84, with x east and y north. '
        'NavSatFix needs it. Neighbours share it.',
    )
    axes: tuple[str, ...] = setting(
        (),
        _axes,
        'one scalar',
        'What is estimated, as a string of x, y, z and yaw with commas between them.',
    )
    order: int = setting(
        1,
        lambda value: validate.integer(value, 1, MAX_ORDER),
        '1',
        f'm, the highest derivative estimated, 1 to {MAX_ORDER}.',
    )
    period: float = setting(
        0.01,
        lambda value: validate.positive(value, MIN_PERIOD, MAX_PERIOD),
        '0.01',
        'Seconds between updates.',
    )
    derivative_bound: tuple[float, ...] = setting(
        (),
        each(validate.positive),
        'required',
        "L, the bound on the leader's derivative m+1. One number, or one per axis.",
    )
    noise_bound: tuple[float, ...] = setting(
        (0.0,),
        each(lambda value: validate.number(value, 0)),
        '0.0',
        "The bound on the noise in the leader's samples. One number, or one per axis.",
    )
    method: str = setting(
        'cascade',
        validate.text,
        'cascade',
        'The update law: {}. Neighbours share it.',  # the registry has the choices
    )
    initial_state: tuple[float, ...] = setting(
        (),
        _state,
        'the first sample heard',
        'x_0 ... x_m, for all axes or for each in turn.',
    )
    timeout: float = setting(
        0.0,
        validate.positive,
        '0.35, or 5 periods if longer',
        'Seconds of silence after which a link is dropped.',
    )
    synchronised_clocks: bool = setting(
        False,
        _flag,
        'false',
        "The leader's clock and the robots' agree, so σ need not allow for an offset.",
    )
    frame_id: str = setting(
        'map',
        validate.text,
        'map',
        "The frame that the team estimates in. A leader's poses in another are transformed by tf.",
    )
    child_frame_id: str = setting(
        'leader', validate.text, 'leader', "The leader's own frame in the stamped outputs."
    )
    output_frame: str = setting(
        '', _frame, 'frame_id', 'The frame to give the stamped outputs in, through tf.'
    )
    publish_tf: bool = setting(
        False,
        _flag,
        'false',
        "Broadcast the estimate to tf, as child_frame_id in the node's namespace.",
    )
    pose_topic: str = setting(
        'odom',
        _pose_topic,
        'odom',
        "The robot's own pose, which its setpoint needs. With `none` there is only the goal.",
    )
    pose_type: str = setting(
        'Odometry', _pose_type, 'Odometry', 'The type of pose_topic: any stamped leader_type.'
    )
    place: tuple[float, ...] = setting(
        (),
        _place,
        'none',
        "This robot's offset from the leader: x, y, and optionally z and yaw.",
        live=True,
    )
    place_frame: str = setting(
        'world',
        lambda value: validate.choice(value, PLACE_FRAMES),
        'world',
        f"What the place's x and y are measured along: {listed(PLACE_FRAMES)}.",
        live=True,
    )
    place_speed: float = setting(
        0.5,
        lambda value: validate.positive(value, 1e-3, 1e3),
        '0.5',
        'The speed at which the goal changes place, and the setpoint closes on it, in m/s.',
        live=True,
    )
    heading_time: float = setting(
        0.0,
        lambda value: validate.number(value, 0, 1e3),
        '0.0',
        "With heading: the time constant, in seconds, of a filter on the leader's yaw.",
        live=True,
    )
    turn_distance: float | None = setting(
        None,
        _or_auto(lambda value: validate.positive(value, 0.01, 1e4)),
        'auto: 1.0, or longer behind a noisy leader',
        "With travel: the trailer's length, in metres. With path: ten of the track's steps.",
        live=True,
    )
    max_sigma: float | None = setting(
        None,
        _or_auto(_limit),
        "auto: half the place's distance, and at least 1",
        'With cascade: the goal is withheld while its σ is above this, in metres. Or `none`.',
        live=True,
    )
    clearance: float = setting(
        0.4,
        lambda value: validate.number(value, 0, 1e6),
        '0.4',
        'Metres to keep from other robots and the leader, and twice that above or below them.',
        live=True,
    )
    max_acceleration: float = setting(
        2.0,
        lambda value: validate.positive(value, 1e-3, 1e3),
        '2.0',
        "For braking, catching up and giving way, in m/s². The goal's own comes on top.",
        live=True,
    )
    max_speed: float = setting(math.inf, _limit, 'none', "The setpoint's, in m/s.", live=True)
    fence: tuple[float, ...] = setting(
        (),
        _fence,
        'only a floor',
        "The setpoint's walls in frame_id: x from, x to, y from, y to, z from, z to.",
        live=True,
    )

    @classmethod
    @cache
    def definitions(cls) -> dict[str, Definition]:
        """Return how each of these settings is read and described."""
        return {each.name: each.metadata['definition'] for each in fields(cls)}

    def checked(self) -> Settings:
        """Return these settings once a method has checked its own, and filled them in."""
        return self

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
    def has_setpoint(self) -> bool:
        """Whether the robot is to get a setpoint, and so to send beacons."""
        return bool(self.place) and self.pose_topic != 'none'

    @property
    def has_height(self) -> bool:
        """Whether the goal has a height. If not, the setpoint leaves that to the robot."""
        return 'z' in self.axes or len(self.place) > 2

    @property
    def leader_link(self) -> str:
        """The name of the link to the leader, or nothing on a robot that has none."""
        return f'tf:{self.leader_frame}' if self.leader_frame else self.leader_topic

    @property
    def links(self) -> tuple[str, ...]:
        """Every link that is heard, once, with the leader's last."""
        others = tuple(name for name in self.neighbors if name != self.leader_link)
        return (*others, self.leader_link) if self.leader_link else others
