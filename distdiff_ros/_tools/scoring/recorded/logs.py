"""What a bag holds of a team: each robot's log, and the leader's samples."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ...._core.pose import stamp_nanoseconds
from ...._core.settings import Settings
from ...._core.validate import InputError, show, within
from ...recordings.storage import Bag, open_bag
from ...team.names import some
from ...team.spec import Spec
from ...team.topics import OUTPUTS, leader_links, topic_of
from ..diagnostics import LONGEST_TEXT, SCALAR, read_diagnostic
from ..text import printable
from .leader import LeaderLog
from .series import Series

TYPES = {
    'estimate': 'Float64MultiArray',
    'sigma': 'Float64MultiArray',
    'age': 'Float64',
    'status': 'String',
}
Reader = Callable[[float, Any], None]  # takes a message, and the second at which it was recorded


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
