"""The one definition of the message between observers, which is `Observer.route`.

It is a list of numbers: a `Header`, and then a `Heartbeat`, a `Report` or nothing. During a
dispute between sources, their difference on each axis comes last.
"""

import math
import os
import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

from .settings import AXES, MAX_ORDER, Settings
from .validate import LARGEST, show

VERSION = 4.0
NO_ROUTE = 1e6  # the hop count of a robot that has no news of the leader
INFINITE = -1.0  # stands for an infinite limit, disagreement or age: all that is sent is finite

# A report's stage:
BARE = 0.0  # a sample alone: its derivatives are not inferred yet
UNSETTLED = 1.0  # the leader has only just appeared or jumped, or σ is in doubt
SETTLED = 2.0
_STAGES = SETTLED, UNSETTLED, BARE


class Header(NamedTuple):
    """What every message begins with. The first seven numbers mean the same in any version."""

    sender: float  # a random number that names the robot until it restarts
    hops: float  # 1 from a robot that hears the leader
    source: float  # the robot that started the news, or 0 if there is none
    sequence: float  # counts that news
    echo_to: float  # one neighbour, each in turn, or 0 ...
    echo_age: float  # ... and the least age of its messages at the sender: see `LinkClock`
    version: float
    sent: float  # on the sender's clock
    method: float  # these four are `Membership.numbers`
    axes: float
    frame: float
    origin: float
    dispute_age: float  # seconds since any robot saw two sources disagree, or INFINITE


class Heartbeat(NamedTuple):
    """What `paper` and `consensus` say besides x_0. The first three travel in the header."""

    hops: float
    source: float
    sequence: float
    suspects: bool  # that the leader has gone
    disagreement: list[float]  # on each axis. Empty until the sender's path has this sequence


class Axis(NamedTuple):
    """One axis of a report, at the report's stamp."""

    state: list[float]  # x_0 … x_m and more, which only serve to extrapolate: see `state_size`
    sigma: list[float]  # of all but the last of them
    drive: float  # the root of the density of the noise that makes σ grow with age
    fade: float  # per second: how fast the last but one entry of the state fades
    bound: float  # the source's derivative_bound
    limit: list[float]  # of x_0 … x_m


class Report(NamedTuple):
    """What a `cascade` source made of the leader's newest sample."""

    hops: float
    source: float
    sequence: float
    order: int  # the source's
    stamp: float  # the sample's, on the holder's clock
    shift: float  # all that has been added to the leader's own stamp to make it so
    spacing: float  # seconds between the leader's samples, or 0 if that is not known yet
    stage: float
    track: float  # changes when the source starts afresh, or hears another leader
    beyond_bound: float  # 1 while the leader exceeds the source's derivative_bound, or else 0
    axes: list[Axis]
    numbers: list[float]  # `axes` as they travel, so that passing them on costs nothing


News = Heartbeat | Report | None
HEADER = len(Header._fields)
STAMP = HEADER + 1  # where a report has its stamp, and then its shift
AXES_START = HEADER + len(Report._fields[3:-2])
# These make one from a tuple of its fields, at a third of the cost: there are some in every tick.
new_axis: Callable[[tuple[Any, ...]], Axis] = partial(tuple.__new__, Axis)
new_report: Callable[[tuple[Any, ...]], Report] = partial(tuple.__new__, Report)


class Refused(Exception):
    """A message cannot be used. The text goes after the link's name in a diagnostic."""

    def __init__(self, kind: str, text: str) -> None:
        super().__init__(text)
        self.kind = kind


def _malformed() -> Refused:
    return Refused('malformed', 'sends malformed reports, which are dropped. Check its source.')


def sent_time(numbers: Sequence[float]) -> float:
    """Return when a message says that it was sent, without checking it."""
    return Header(*numbers[:HEADER]).sent if len(numbers) >= HEADER else -math.inf


def random_name() -> float:
    """Return a number that tells a robot from all others, until it restarts. It is never 0."""
    return float(1 + int.from_bytes(os.urandom(5), 'big'))


class Membership:
    """A robot's name, and what its neighbours must share with it."""

    def __init__(self, settings: Settings, method: int, method_names: Mapping[int, str]) -> None:
        self._settings, self._method_names = settings, method_names
        self.name = random_name()
        axes = ''.join(str(AXES.index(axis) + 1) for axis in settings.axes)
        origin = [round(x * 1e8) for x in settings.origin]  # a millimetre, in degrees
        frame, origin_hash = (zlib.crc32(ascii(x).encode()) for x in (settings.team_frame, origin))
        self.numbers = float(method), float(axes or 0), float(frame), float(origin_hash)

    def pack(
        self, news: News, echo: tuple[float, float], dispute: list[float] | None, now: float
    ) -> list[float]:
        """Return the message that carries this news. A `dispute` is an age, then differences."""
        hops, source, sequence = news[:3] if news else (NO_ROUTE, 0.0, 0.0)
        numbers = [self.name, hops, source, sequence, *echo, VERSION, now, *self.numbers, INFINITE]
        if isinstance(news, Report):
            _, _, _, order, stamp, shift, spacing, stage, track, beyond_bound, _, axes = news
            stamp = stamp if stamp < now else now
            spacing = spacing if spacing > self._settings.period else self._settings.period
            numbers += [float(order), stamp, shift, spacing, stage, track, beyond_bound, *axes]
        elif news:
            numbers += float(news.suspects), *_finite(news.disagreement)
        if dispute:
            numbers[HEADER - 1] = dispute[0]
            numbers += dispute[1:]
        return numbers

    def read_header(self, numbers: Sequence[float], frame_id: str) -> Header:
        """Return a message's header. Raises Refused unless it is sound, and from our team.

        `frame_id` is the sender's, if known.
        """
        if not math.hypot(*numbers) <= LARGEST:  # NaN fails too
            raise _malformed()
        if len(numbers) > 6 and numbers[6] != VERSION:
            raise Refused(
                'mismatch',
                f'sends another version of the message than {VERSION:g}, so it is not used. '
                'Install the same release on every robot, and restart the team together.',
            )
        if len(numbers) < HEADER:
            raise _malformed()
        header = tuple.__new__(Header, numbers[:HEADER])  # as `_make`, but quicker
        hops, source, sequence = header[1:4]
        is_whole = not (hops % 1 or source % 1 or sequence % 1)
        if not (is_whole and 1 <= hops <= NO_ROUTE and source >= 0 <= sequence):
            raise _malformed()
        if header[8:12] != self.numbers:
            raise self._mismatch(header, frame_id)
        return header

    def _mismatch(self, header: Header, frame_id: str) -> Refused:
        settings, (method, axes, frame, _) = self._settings, self.numbers
        digits = f'{header.axes:.0f}'.lstrip('0')
        if header.method not in self._method_names or not set(digits) <= set('1234'):
            return _malformed()
        if header.method != method:
            theirs, ours = self._method_names[int(header.method)], settings.method
            key, found = 'method', f'runs method {theirs}, but this node runs'
        elif header.axes != axes:
            theirs = ','.join(AXES[int(digit) - 1] for digit in digits)
            key, found = 'axes', f'has the axes {theirs or "of one scalar"}, but this node has'
            ours = ','.join(settings.axes) or 'one scalar'
        elif header.frame != frame:
            theirs = f'the frame {show(frame_id)}' if frame_id else 'another frame'
            key, found = 'frame_id', f'is in {theirs}, but this node is in'
            ours = show(settings.frame_id)
        else:
            key, found = 'origin', 'has another origin than this node, which has'
            ours = str(list(settings.origin) or 'none')
        fix = f'Give the whole team the same `{key}`.'
        return Refused('mismatch', f'{found} {ours}, so it is not used. {fix}')


def take_differences(message: list[float], width: int) -> list[float]:
    """Remove a dispute's differences from a message, and return them. Raises Refused."""
    differences = message[-width:]
    if len(message) < HEADER + width or min(differences) < 0:
        raise _malformed()
    del message[-width:]
    return differences


def unpack_heartbeat(message: list[float], width: int) -> Heartbeat:
    """Return the heartbeat in a message whose header is sound. Raises Refused."""
    if len(message) - HEADER not in (1, 1 + width) or message[HEADER] not in (0, 1):
        raise _malformed()
    hops, source, sequence = message[1:4]
    suspects, *disagreement = message[HEADER:]
    return Heartbeat(hops, source, sequence, bool(suspects), _distances(disagreement))


def state_size(order: int) -> int:
    """Return the length of a state: one more than is published, and at least up to the jerk."""
    return max(order + 2, 4)


def pack_axes(axes: Sequence[Axis]) -> list[float]:
    """Return a report's `numbers`."""
    numbers = []
    for state, sigma, drive, fade, bound, limit in axes:
        numbers += [*state, *sigma, drive, fade, bound, *_finite(limit)]
    return numbers


def _layout(order: int) -> tuple[int, int, int, Callable[[list[float]], Any]]:
    """Return the order, the state's size, an axis's, and what cuts its numbers into an `Axis`."""
    n = state_size(order)
    drive, fade, bound, limit = range(2 * n - 1, 2 * n + 3)
    fields = itemgetter(slice(n), slice(n, drive), drive, fade, bound, slice(limit, None))
    return order, n, limit + order + 1, fields


_LAYOUTS = {float(order): _layout(order) for order in range(1, MAX_ORDER + 1)}


def unpack_report(header: Header, message: list[float], width: int, offset: float) -> Report:
    """Return a message's report, one hop on, with `offset` added to its stamp. Raises Refused."""
    if len(message) <= AXES_START or message[HEADER] not in _LAYOUTS:
        raise _malformed()
    order, stamp, shift, spacing, stage, track, beyond = message[HEADER:AXES_START]
    (m, size, each, fields), numbers = _LAYOUTS[order], message[AXES_START:]
    is_timed = spacing >= 0 and stamp <= header.sent
    if not (is_timed and stage in _STAGES and len(numbers) == width * each):
        raise _malformed()
    axes = []
    for start in range(0, len(numbers), each):
        part = numbers[start : start + each]
        if min(part[size:]) < 0:
            part[-m - 1 :] = _distances(part[-m - 1 :])
            if min(part[size:]) < 0:
                raise _malformed()
        axes.append(new_axis(fields(part)))
    hops, source, sequence = header[1:4]
    stamp, shift = stamp + offset, shift + offset
    return new_report(
        (hops + 1, source, sequence, m, stamp, shift, spacing, stage, track, beyond, axes, numbers)
    )


def _finite(distances: list[float]) -> list[float]:
    if sum(distances) < LARGEST / 100:  # as nearly always
        return distances
    return [x if x < LARGEST / 100 else INFINITE for x in distances]


def _distances(numbers: list[float]) -> list[float]:
    if any(x < 0 and x != INFINITE for x in numbers):
        raise _malformed()
    return [math.inf if x == INFINITE else x for x in numbers]
