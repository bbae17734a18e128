"""What a bag holds of a team: each robot's log, and the leader's samples."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ...._core.leader_types import LEADER_TYPES, POSE_TYPES, check_carries, listed
from ...._core.maths import Floats
from ...._core.pose import Pose, read_pose, stamp_nanoseconds
from ...._core.settings import Settings
from ...._core.validate import InputError, show, within
from ...._ros.messages import message_type, write_pose
from ...._ros.tf_tree import TfTree
from ...recordings.storage import Bag, open_bag
from ...team.names import some
from ...team.spec import Spec
from ...team.topics import OUTPUTS, TF_LINK, leader_links, topic_of
from ..diagnostics import LONGEST_TEXT, SCALAR, read_diagnostic
from ..text import printable

TYPES = {
    'estimate': 'Float64MultiArray',
    'sigma': 'Float64MultiArray',
    'age': 'Float64',
    'status': 'String',
}
Reader = Callable[[float, Any], None]  # takes a message, and the second at which it was recorded


class Series:
    """Rows of numbers, each with its time."""

    def __init__(self, *shape: int) -> None:
        self._shape, self._time, self._values = shape, array('d'), array('d')

    def add(self, time: float, values: Iterable[float]) -> None:
        """Add a row."""
        self._time.append(time)
        self._values.extend(values)

    def first(self) -> float:
        """Return the earliest time, or infinity."""
        return min(self._time, default=np.inf)

    def arrays(self, clock: Callable[[Floats], Floats] = np.asarray) -> tuple[Floats, Floats]:
        """Return the times in order, as `clock` turns them, and the rows."""
        time = np.frombuffer(self._time)
        order = np.argsort(time, kind='stable')
        rows = np.frombuffer(self._values).reshape(len(time), *self._shape)
        return clock(time[order]), rows[order]


class RobotLog:
    """What one observer published."""

    def __init__(self, settings: Settings, order: int) -> None:
        self._shape = settings.width, order + 1
        self.estimate, self.sigma, self.age = Series(*self._shape), Series(*self._shape), Series()
        self.stamps = Series()  # of its diagnostics, by its own clock
        self.statuses: list[tuple[float, str]] = []
        self.reports: list[tuple[float, str, str]] = []  # each diagnostic's status and warning

    def began(self) -> float:
        """Return when its first estimate, status or diagnostic was recorded, or infinity."""
        firsts = [events[0][0] for events in (self.statuses, self.reports) if events]
        return min([*firsts, self.estimate.first()])

    def take(self, name: str, time: float, message: Any) -> None:
        """Take a message from one of the OUTPUTS."""
        if name == 'status':
            self.statuses.append((time, printable(message.data[:LONGEST_TEXT])))
        elif name == 'age':
            self.age.add(time, [message.data])
        else:
            (width, size), numbers, dim = self._shape, message.data, message.layout.dim
            labelled = dim[0].size if len(dim) == 2 else width
            if labelled != width or len(numbers) % width or len(numbers) < width * size:
                raise InputError(
                    f'has {len(numbers)} numbers, but the team file has {width} '
                    f'{"axis" if width == 1 else "axes"} at order {size - 1}. Give the file that '
                    'the team ran with, or --set observer.axes or observer.order.'
                )
            getattr(self, name).add(time, numbers.reshape(width, -1)[:, :size].ravel().tolist())


class LeaderLog:
    """Gathers `samples`, each its stamp (0 for none) and then a number for each axis."""

    def __init__(self, link: str, kind: str, listener: Settings) -> None:
        self.link, self._kind, self._settings = link, kind, listener
        self.samples = Series(1 + listener.width)
        self._frame = listener.team_frame
        self._body = link.removeprefix(TF_LINK) if link.startswith(TF_LINK) else ''
        self._tf = _RecordedTf(self._frame)
        self._stamp = -1  # of the last sample
        self.elsewhere = self._body  # a frame that had to be found in tf
        if self._body:
            return
        if kind not in LEADER_TYPES:
            raise InputError(f'has {kind} messages, but a leader sends {listed()}. Name its topic.')
        check_carries(kind, listener.axes)
        if LEADER_TYPES[kind].geodetic and not listener.origin:
            raise InputError(f'a {kind} needs the `origin` that the team ran with. Set it.')

    @staticmethod
    def topic_for(link: str) -> str:
        """Return the topic that a link's samples come on."""
        return '/tf' if link.startswith(TF_LINK) else link

    def readers(self) -> dict[str, Reader]:
        """Return what takes each topic's messages, with the time at which they were recorded."""
        if not self._body and self._kind not in POSE_TYPES:
            return {self.link: self._take_numbers}
        static: Reader = partial(self._tf.add, static=True)
        tf = {'/tf': self._take_tf, '/tf_static': static}
        return tf if self._body else {**tf, self.link: self._take_pose}

    def why_empty(self) -> str:
        """Return why there may be too few samples, with the fix."""
        if not self.elsewhere:
            return f'{self.link} has too few usable samples. Record for longer.'
        return (
            f"the leader is in the frame '{self.elsewhere}', and the bag does not tell where that "
            f"is in '{self._frame}'. Record /tf and /tf_static too{self._tf.lacking}."
        )

    def _take_numbers(self, time: float, message: Any) -> None:
        values = [message.data] if self._kind == 'Float64' else message.data.tolist()
        if len(values) == self._settings.width:
            self.samples.add(time, [0.0, *values])

    def _take_pose(self, time: float, message: Any) -> None:
        pose = read_pose(self._kind, message, self._settings.origin)
        if pose and pose.frame not in ('', self._frame):
            self.elsewhere, frame = pose.frame, self._tf.find(pose.frame)
            pose = frame and pose.seen_from(frame)
        if pose:
            self._add(time, pose)

    def _take_tf(self, time: float, message: Any) -> None:
        self._tf.add(time, message)
        if self._body and (pose := self._tf.find(self._body)) and pose.nanoseconds != self._stamp:
            self._add(time, pose)

    def _add(self, time: float, pose: Pose) -> None:
        self._stamp = pose.nanoseconds
        self.samples.add(time, [pose.nanoseconds / 1e9, *pose.values(self._settings.axes)])


class _RecordedTf:
    """The newest transforms into one frame. A chain of several is left to tf2, if it is there."""

    def __init__(self, frame: str) -> None:
        self._frame, self._time, self.lacking = frame, 0.0, ''
        self._newest: dict[str, tuple[Pose, bool]] = {}  # by child frame, with whether it is static
        self._tree: TfTree | None = None

    def add(self, time: float, message: Any, static: bool = False) -> None:
        self._time = time
        for transform in message.transforms:
            if pose := read_pose('TransformStamped', transform):
                self._newest[child := transform.child_frame_id.lstrip('/')] = pose, static
                self._insert(child, pose, static)

    def find(self, child: str) -> Pose | None:
        """Return where a frame is."""
        if child in self._newest and (pose := self._newest[child][0]).frame == self._frame:
            return pose
        if self._newest and not (self._tree or self.lacking):
            try:
                self._tree = TfTree(lambda: round(self._time * 1e9))
            except InputError:
                self.lacking = ', and source a ROS 2 that has tf2_ros, to follow a chain of frames'
            for name, (pose, static) in self._newest.items():
                self._insert(name, pose, static)
        return self._tree.look_up(child, self._frame) if self._tree else None

    def _insert(self, child: str, pose: Pose, static: bool) -> None:
        if self._tree:  # tf2 takes only ROS's own classes
            transform = message_type('TransformStamped')(child_frame_id=child)
            transform.header.frame_id = pose.frame
            write_pose('TransformStamped', transform, pose, pose.nanoseconds)
            (self._tree.add_static if static else self._tree.add)(transform)


@dataclass
class Logs:
    """A recorded run. Times are seconds of the recorder's clock."""

    robots: dict[str, RobotLog]
    leader: LeaderLog
    clock: Series  # /clock

    def take_clock(self, time: float, message: Any) -> None:
        """Take a message from /clock."""
        self.clock.add(time, [message.clock.sec + message.clock.nanosec / 1e9])

    def take_diagnostics(self, axes: tuple[str, ...], time: float, message: Any) -> None:
        """Take a message from /diagnostics."""
        for row, values in filter(None, map(read_diagnostic, message.status)):
            if not (robot := self.robots.get(row.name)):
                continue
            if 'axes' in values and tuple(row.axes) != axes:
                raise InputError(
                    f'{row.name} ran with the axes {show(values["axes"])}, which the team file '
                    'does not have. Give the file that it ran with, or --set observer.axes.'
                )
            robot.reports.append((time, row.status, row.warning))
            if stamp := stamp_nanoseconds(message):
                robot.stamps.add(time, [stamp / 1e9])


def read_logs(path: Path, spec: Spec, order: int) -> Logs:
    """Read a team's topics from a bag, in one pass, with a progress bar on a terminal."""
    with open_bag(path) as bag:
        kinds = {
            _absolute(c.topic): c.msgtype.split('/')[-1] for c in bag.connections if c.msgcount
        }
        robots = {name: RobotLog(r, order) for name, r in zip(spec.names, spec.robots, strict=True)}
        if not any(kinds.get(topic_of(name, 'estimate')) == TYPES['estimate'] for name in robots):
            raise InputError(
                f"has no estimates of this team's robots, such as "
                f'{topic_of(spec.names[0], "estimate")}. Give the file of the team that ran, or '
                f'record with `distdiff watch TEAM --record BAG`. It has {_listed(kinds)}.'
            )
        logs = Logs(robots, _leader(spec, kinds), Series())
        standard: list[tuple[str, str, Reader]] = [
            ('/clock', 'Clock', logs.take_clock),
            ('/diagnostics', 'DiagnosticArray', partial(logs.take_diagnostics, _axes(spec))),
            *(
                (topic_of(name, output), TYPES[output], partial(robot.take, output))
                for name, robot in robots.items()
                for output in OUTPUTS
            ),
        ]
        readers = {topic: reader for topic, kind, reader in standard if kinds.get(topic) == kind}
        _read(bag, logs.leader.readers() | readers)
    return logs


def _read(bag: Bag, readers: dict[str, Reader]) -> None:
    connections = [c for c in bag.connections if _absolute(c.topic) in readers]
    messages = tqdm(
        bag.messages(connections),
        'reading',
        sum(c.msgcount for c in connections),
        unit=' messages',
        unit_scale=True,
        delay=0.5,
        leave=False,
        disable=None,
    )
    with messages:
        for connection, time, raw in messages:
            topic = _absolute(connection.topic)
            try:
                readers[topic](time / 1e9, bag.deserialize(raw, connection.msgtype))
            except InputError as error:
                raise InputError(f'{topic}: {error}') from None


def _leader(spec: Spec, kinds: dict[str, str]) -> LeaderLog:
    links = leader_links(spec) or [spec.leader.topic]
    for link in links:
        listener = next((r for r in spec.robots if link in r.links), spec.robots[0])
        if LeaderLog.topic_for(link) in kinds:
            with within(link):
                return LeaderLog(link, kinds[LeaderLog.topic_for(link)], listener)
    raise InputError(
        f"has no message on {LeaderLog.topic_for(links[0])}, the leader's topic, which the "
        f'estimates are scored against. Record it too, or name the right one with '
        f'`--set leader.topic=TOPIC`. It has {_listed(t for t in kinds if "/observer/" not in t)}.'
    )


def _axes(spec: Spec) -> tuple[str, ...]:
    return spec.robots[0].axes or SCALAR


def _absolute(topic: str) -> str:
    return topic if topic.startswith('/') else f'/{topic}'


def _listed(topics: Iterable[str]) -> str:
    names = sorted(map(printable, topics), key=lambda name: (not name.endswith('/estimate'), name))
    return some(names, 5) or 'nothing else'
