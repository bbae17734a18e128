"""The message types that a leader may send. Every list of them, in any message, is made here."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from . import validate
from .validate import InputError


class LeaderType(NamedTuple):
    """A message type's package, and the dotted names of its fields. Empty: it has no such field."""

    package: str
    position: str = ''
    orientation: str = ''
    covariance: str = ''  # of the pose
    twist: str = ''
    geodetic: bool = False  # it gives latitude, longitude and altitude in place of a position


LEADER_TYPES = {
    'Float64': LeaderType('std_msgs'),
    'Float64MultiArray': LeaderType('std_msgs'),
    'PoseStamped': LeaderType('geometry_msgs', 'pose.position', 'pose.orientation'),
    'PoseWithCovarianceStamped': LeaderType(
        'geometry_msgs', 'pose.pose.position', 'pose.pose.orientation', 'pose.covariance'
    ),
    'Odometry': LeaderType(
        'nav_msgs', 'pose.pose.position', 'pose.pose.orientation', 'pose.covariance', 'twist.twist'
    ),
    'TransformStamped': LeaderType('geometry_msgs', 'transform.translation', 'transform.rotation'),
    'PointStamped': LeaderType('geometry_msgs', 'point'),
    'NavSatFix': LeaderType('sensor_msgs', geodetic=True),
}
# The types that have a header and a position in space. The others are bare numbers.
POSE_TYPES = tuple(name for name, kind in LEADER_TYPES.items() if kind.position or kind.geodetic)


def listed(names: Iterable[str] = LEADER_TYPES) -> str:
    """Return types for a sentence, as in `A, B or C`."""
    *others, last = names
    return f'{", ".join(others)} or {last}' if others else last


def leader_type(value: object) -> str:
    """Return a leader's message type from its short or full name."""
    return validate.choice(validate.text(value).rsplit('/', 1)[-1], LEADER_TYPES)


def check_carries(name: str, axes: Sequence[str]) -> None:
    """Raise InputError unless a message of this type can give these axes."""
    if name in POSE_TYPES and not axes:
        raise InputError(f'axes is missing. Say what to read from a {name}, such as `axes: x,y,z`.')
    if name == 'Float64' and len(axes) > 1:
        others = (other for other in LEADER_TYPES if other != name)
        raise InputError(f'a Float64 cannot carry {len(axes)} axes. Use {listed(others)}.')
    if name in POSE_TYPES and 'yaw' in axes and not LEADER_TYPES[name].orientation:
        oriented = (other for other, kind in LEADER_TYPES.items() if kind.orientation)
        raise InputError(
            f'a {name} has no orientation. Take yaw out of `axes`, or use {listed(oriented)}.'
        )


def check_origin(name: str, origin: Sequence[float]) -> None:
    """Raise InputError if this type needs an origin, and there is none."""
    if LEADER_TYPES[name].geodetic and not origin:
        raise InputError(
            f'origin is missing. A {name} needs to know where frame_id is: '
            'set `origin: [latitude, longitude, altitude]`, the same on every robot.'
        )
