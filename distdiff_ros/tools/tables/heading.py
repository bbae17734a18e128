"""A table's yaw: from a quaternion, or from an angle that may be in degrees or a compass's."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from distdiff_ros import rotation
from distdiff_ros.maths import Floats
from distdiff_ros.validate import InputError

from .head import Head, is_position
from .labels import bare, stem, words

YAW_FROM = ('north', 'east')  # clockwise from north, as on a compass, or anticlockwise as in ROS
COMPASS = {'compass', 'bearing', 'azimuth', 'course', 'cog', 'track'}  # a yaw so named may be one
ALIGNED = 0.8  # the mean cosine between yaw and travel, of a leader that faces where it goes
PARTS = 'xyzw'
MAX_SPIN = math.tau  # rad/s. A heading that goes past a turn faster than this may be in degrees
SPIN_WINDOW = 0.25  # seconds over which that is measured, so that noise does not count


def yaw_columns(head: Head, name: str) -> list[int]:
    """Return the column of the yaw, or the columns x, y, z and w of the quaternion that has it.

    That is the quaternion of which `name` is a part, or the only one if there is no column `yaw`.
    """
    quaternions = _quaternions(head)
    if is_position(name) or name.lower() != 'yaw' or head.has(name):
        column = head.column(name)
        return next((columns for columns in quaternions if column in columns), [column])
    if not quaternions and all(list(map(bare, head.names)).count(part) == 1 for part in PARTS):
        return [head.column(part) for part in PARTS]
    if not quaternions:
        raise InputError(
            "there is no column 'yaw', and no quaternion. Name the heading's column in `columns`, "
            'or give the file a header that names a quaternion, as in `# t x y z qx qy qz qw`.'
        )
    if len(quaternions) > 1:
        choices = ' or '.join(head.describe(columns[-1]) for columns in quaternions)
        raise InputError(f'there are several quaternions. In place of yaw, name {choices}.')
    return quaternions[0]


def _quaternions(head: Head) -> list[list[int]]:
    """Return the sets of four columns whose names differ only in x, y, z and w, first or last."""
    names = [re.sub(r'^([xyzw])[_. ](.*[^xyzw])$', r'\2_\1', bare(name)) for name in head.names]
    families = defaultdict(list)
    for index, name in enumerate(names):
        if name.endswith(tuple(PARTS)):
            # Motive has X, Y, Z and W under Rotation, and X, Y and Z again under Position.
            repeated = names.count(name[:-1] + 'x') > 1
            group = ''.join(head.groups[index : index + 1]) if repeated else ''
            families[name[:-1], group].append((PARTS.index(name[-1]), index))
    return [
        [index for _, index in sorted(family)]
        for (prefix, group), family in families.items()
        if sorted(part for part, _ in family) == [0, 1, 2, 3] and (prefix or group)
    ]


def check_z_is_up(head: Head, floor: Sequence[int]) -> None:
    """Raise if the columns taken for x and y show that the file's vertical is another axis."""
    letters = ''.join(''.join(stem(head.name(column)))[-1:] for column in floor)
    if len(letters) == 2 and set(letters) <= set('xyz') and letters != 'xy':
        raise InputError(
            f"a quaternion gives the yaw about the file's z, from its x towards its y, but x and y "
            f'are its {" and ".join(letters)}. Export it with z up, or take yaw out of `axes`.'
        )


def yaw_of(quaternions: Floats) -> Floats:
    """Return each row's heading, or NaN where it has no rotation."""
    length = np.linalg.norm(quaternions, axis=1)
    if np.count_nonzero(abs(length[length > 0] - 1) > 0.1) > np.count_nonzero(length > 0) / 2:
        raise InputError(
            'the columns that are named as a quaternion do not have length 1. '
            "Name the heading's column in `columns`."
        )
    units = (rotation.unit(*row) for row in quaternions.tolist())
    return np.array([rotation.yaw(q) if q else math.nan for q in units])


def check_anticlockwise(head: Head, column: int, values: Mapping[str, Floats], gps: bool) -> None:
    """Raise if a yaw may be a compass's: if it stands beside GPS fixes, or is named like one.

    That is settled without asking where the leader faces the way it travels, as ROS reads the yaw.
    """
    fits = {'east': 0.0, 'north': 0.0}
    if 'x' in values and 'y' in values:
        known = np.isfinite(values['x'] + values['y'] + values['yaw'])
        place, yaw = (values['x'] + 1j * values['y'])[known], values['yaw'][known]
        stride = max(len(yaw) // 500, 1)  # so that noise counts for little
        steps, yaw = np.diff(place[::stride]), yaw[::stride][1:]
        for start, angle in ('east', yaw), ('north', math.pi / 2 - yaw):
            fits[start] = (steps * np.exp(-1j * angle)).real.sum() / (abs(steps).sum() or 1)
    name = set(words(head.name(column)))
    if gps or name & COMPASS:
        unclear = fits['east'] <= max(fits['north'], ALIGNED)
    else:
        unclear = bool(name & {'heading', 'hdg'}) and fits['north'] > max(fits['east'], ALIGNED)
    if unclear:
        raise InputError(
            f'{head.describe(column)} may be a compass heading. If it turns clockwise from north, '
            'set `yaw_from: north`. If anticlockwise from east, as in ROS, set `yaw_from: east`.'
        )


def check_radians(time: Floats, yaw: Floats) -> None:
    """Raise if a heading with no unit looks like degrees, and not like radians that count turns."""
    time, yaw = time[np.isfinite(yaw)], yaw[np.isfinite(yaw)]
    if np.count_nonzero(abs(yaw) > 1.01 * math.tau) < min(3, max(len(yaw), 1)):
        return
    spin = abs(np.interp(time + SPIN_WINDOW, time, yaw) - yaw) / SPIN_WINDOW
    if abs(yaw[0]) > 2 * math.tau or spin.max() > MAX_SPIN or abs(np.diff(yaw)).max() > math.pi:
        raise InputError(
            f'the yaw reaches {abs(yaw).max():.4g}, so it may be in degrees. '
            'Say which, with `units: deg` or `units: rad`.'
        )
