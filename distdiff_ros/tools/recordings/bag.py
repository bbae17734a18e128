"""Read a leader's track from a bag."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from distdiff_ros.leader_types import LEADER_TYPES, POSE_TYPES, check_carries, listed
from distdiff_ros.pose import read_fix, read_pose, stamp_nanoseconds
from distdiff_ros.validate import InputError, show, within

from .signals import Track
from .storage import Bag, open_bag

MAX_LATE = 0.1  # the share of messages that may be stamped before one that came earlier


def read_bag(path: Path, topic: str, axes: Sequence[str], origin: Sequence[float]) -> Track:
    """Read these axes, by the headers' stamps, or as recorded where those are unset or frozen."""
    stamps, recorded, values, sigmas, frames = [], [], [], [], set()
    with open_bag(path) as bag:
        connections, kind = _connections(bag, topic)
        with within(topic):
            check_carries(kind, axes)
        geodetic = LEADER_TYPES[kind].geodetic
        for connection, time, raw in bag.messages(connections):
            message = bag.deserialize(raw, connection.msgtype)
            if geodetic and not origin:
                _ask_for_origin(message)
                continue
            pose, stamp = read_pose(kind, message, origin), stamp_nanoseconds(message)
            if pose or stamp:
                stamps.append(stamp)
                recorded.append(time)
                values.append(pose.values(axes) if pose else [math.nan] * len(axes))
                sigmas.append((pose and pose.sigmas(axes)) or [0.0] * len(axes))
            if pose and pose.frame:
                child = getattr(message, 'child_frame_id', '').lstrip('/')
                frames.add(f'{pose.frame} to {child}' if child else pose.frame)
    if not values:
        raise InputError(f'no message on {topic} has a position. Choose another topic.')
    if len(frames) > 1:
        raise InputError(
            f'{topic} mixes the frames {show(sorted(frames))}. Record one body, in one frame.'
        )
    times = np.array(stamps if all(stamps) and len(set(stamps)) > 1 else recorded)
    if np.mean(times < np.maximum.accumulate(times)) > MAX_LATE:
        raise InputError(f'time does not increase on {topic}. Record one run, from one publisher.')
    order = np.argsort(times, kind='stable')
    time = (times[order] - times.min()) / 1e9
    zero = '`origin`' if geodetic else f'the frame {show("".join(frames))}'
    readings = [f'{", ".join(axes)}: the {kind} on {topic!r}, in m and rad, from {zero}']
    return Track(time, np.array(values, float)[order], readings, np.array(sigmas)[order], kind)


def _connections(bag: Bag, topic: str) -> tuple[list[Any], str]:
    """Return the topic's connections, and the type that they carry."""
    chosen = [c for c in bag.connections if c.topic.strip('/') == topic.strip('/') and c.msgcount]
    kinds = {c.msgtype.rsplit('/', 1)[-1] for c in chosen}
    if len(kinds) == 1 and kinds <= set(POSE_TYPES):
        return chosen, kinds.pop()
    counts: dict[tuple[str, str], int] = {}
    for c in bag.connections:
        counts[c.topic, c.msgtype] = counts.get((c.topic, c.msgtype), 0) + c.msgcount
    topics = ', '.join(
        f'{repr(name)[1:-1]} ({kind}, {n} messages)' for (name, kind), n in counts.items()
    )
    problem = f'has no {listed(POSE_TYPES)} messages on {topic}' if topic else 'needs a `topic`'
    raise InputError(f'the bag {problem}. Choose among its topics: {topics or "none"}.')


def _ask_for_origin(message: Any) -> None:
    """Raise at the first message that has a fix, which makes a good origin."""
    if fix := read_fix(message):
        latitude, longitude, altitude = np.nan_to_num(fix)
        raise InputError(
            'a NavSatFix needs `origin` under `observer`. To measure from the first fix, set '
            f'`origin: [{latitude:.8f}, {longitude:.8f}, {altitude:.2f}]`.'
        )
