"""The one definition of the message between observers: `Observer.route`, or `observer/route`.

It is a list of numbers: a `Header`, and with a `cascade` report a `report.Axis` for each axis.
"""

from __future__ import annotations

import math
import os
import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .settings import AXES, Settings
from .validate import LARGEST, show

VERSION = 2  # version 1 had no such number, and is known by its length
NO_ROUTE = 10**6  # the hop count of a robot that has no news of the leader
_FIRST_VERSION = range(8, 12)  # its lengths. It would misread a message of one, so ours are longer


class Header(NamedTuple):
    """What every message begins with. The first seven numbers mean the same in any version."""

    sender: float  # a random number that names the robot until it restarts
    hops: float  # 1 from a robot that hears the leader
    source: float  # the robot that made the report, or 0 if there is none
    sequence: float  # counts that robot's reports
    echo_to: float  # one neighbour, each in turn, or 0 ...
    echo_age: float  # ... and the least age of its messages at the sender: see `LinkClock`
    version: float
    sent: float  # on the sender's clock
    method: float  # these three are `Membership.numbers`
    axes: float
    frame: float
    order: float = 0.0  # from here on, a report's. A heartbeat has each axis's disagreement
    stamp: float = 0.0
    shift: float = 0.0
    spacing: float = 0.0
    stage: float = 0.0


HEADER = len(Header._fields)


class Refused(Exception):
    """A message cannot be used. The text goes after the link's name in a diagnostic."""

    def __init__(self, kind: str, text: str) -> None:
        super().__init__(text)
        self.kind = kind


def malformed() -> Refused:
    """Return the refusal of a message that no observer would send."""
    return Refused('malformed', 'sends malformed reports, which are dropped. Check its source.')


def new_name() -> float:
    """Return a name that no other robot has, nor this one before it restarted."""
    return float(1 + int.from_bytes(os.urandom(5), 'big'))


def show_name(name: float) -> str:
    """Return a robot's random name as diagnostics give it."""
    return f'{int(name):010x}'


def version_of(method: float) -> float:
    """Return the version that the method of this number sends.

    Release 0.2 knows methods 0 and 1. It would take another's message for a malformed one, and
    still use that robot's samples. A higher version makes it refuse the robot, and say why.
    """
    return float(VERSION + (method > 1))


def read_header(numbers: Sequence[float]) -> Header:
    """Return a message's header. Raises Refused unless the message is sound, and of our version."""
    if not math.hypot(*numbers) <= LARGEST:  # NaN fails too
        raise malformed()
    if len(numbers) < HEADER or (numbers[6] != VERSION and numbers[6] != version_of(numbers[8])):
        raise _other_version(numbers)
    header = tuple.__new__(Header, numbers[:HEADER])  # as `_make`, but quicker
    _, hops, source, sequence = header[:4]
    if (
        not (1 <= hops <= NO_ROUTE and source >= 0 <= sequence)
        or hops % 1
        or source % 1
        or sequence % 1
    ):
        raise malformed()
    if not source and len(numbers) > HEADER:
        raise malformed()
    return header


def _other_version(numbers: Sequence[float]) -> Refused:
    if len(numbers) in _FIRST_VERSION and numbers[6] != VERSION:
        version = 1.0
    elif len(numbers) > 6 and numbers[6] > VERSION:
        version = numbers[6]
    else:
        return malformed()
    release = 'an older' if version < VERSION else 'a newer'
    return Refused(
        'mismatch',
        f'sends version {version:g} of the route message, from {release} release, but this node '
        f'reads version {VERSION}, so it is not used. Upgrade the team, from the leader outwards.',
    )


class Membership:
    """What neighbours must share: the method, the axes and the frame."""

    def __init__(self, settings: Settings, method: int, method_names: Mapping[int, str]) -> None:
        self._settings, self._method_names = settings, method_names
        digits = ''.join(str(AXES.index(axis) + 1) for axis in settings.axes)
        frame = zlib.crc32(settings.frame_id.lstrip('/').encode(errors='replace'))
        self.numbers = float(method), float(digits or 0), float(frame)  # as a `Header` has them

    def mismatch(self, header: Header, frame_id: str) -> Refused:
        """Say how a header differs from ours. `frame_id` is the sender's, if known."""
        settings, (method, axes, _) = self._settings, self.numbers
        digits = f'{header.axes:.0f}'.lstrip('0')
        if header.method not in self._method_names or not set(digits) <= set('1234'):
            return malformed()
        if header.method != method:
            theirs, ours = self._method_names[int(header.method)], settings.method
            key, found = 'method', f'runs method {theirs}, but this node runs'
        elif header.axes != axes:
            theirs = ','.join(AXES[int(digit) - 1] for digit in digits)
            key, found = 'axes', f'has the axes {theirs or "of one scalar"}, but this node has'
            ours = ','.join(settings.axes) or 'one scalar'
        else:
            theirs = f'the frame {show(frame_id)}' if frame_id else 'another frame'
            key, found = 'frame_id', f'is in {theirs}, but this node is in'
            ours = show(settings.frame_id)
        fix = f'Give the whole team the same `{key}`.'
        return Refused('mismatch', f'{found} {ours}, so it is not used. {fix}')
