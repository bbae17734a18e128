"""What a bag holds of a team: each robot's log, and the leader's samples."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from distdiff_ros.pose import stamp_nanoseconds
from distdiff_ros.settings import Settings
from distdiff_ros.tools.recordings.storage import Bag, open_bag
from distdiff_ros.tools.scoring.diagnostics import LONGEST_TEXT, SCALAR, read_diagnostic
from distdiff_ros.tools.scoring.text import printable, progress
from distdiff_ros.tools.team.names import some
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.tools.team.topics import TF_LINK, leader_links, topic_of
from distdiff_ros.validate import InputError, show, within

from .leader_log import LeaderLog
from .series import Reader, Series

TYPES = {
    'estimate': 'Float64MultiArray',
    'sigma': 'Float64MultiArray',
    'age': 'Float64',
    'status': 'String',
}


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
        """Take a message from one of its topics, which TYPES lists."""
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


class Logs:
    """A team's topics, read from a bag in one pass. Times are seconds of the recorder's clock."""

    def __init__(self, path: Path, spec: Spec, order: int) -> None:
        self.robots = {n: RobotLog(r, order) for n, r in zip(spec.names, spec.robots, strict=True)}
        self.clock, self._axes = Series(), spec.robots[0].axes or SCALAR
        standard: dict[tuple[str, str], Reader] = {
            ('/clock', 'Clock'): self._take_clock,
            ('/diagnostics', 'DiagnosticArray'): self._take_diagnostics,
        }
        for name, robot in self.robots.items():
            for output, kind in TYPES.items():
                standard[topic_of(name, output), kind] = partial(robot.take, output)
        with open_bag(path) as bag:
            filled = (c for c in bag.connections if c.msgcount)
            kinds = {_absolute(c.topic): c.msgtype.split('/')[-1] for c in filled}
            readers = {t: reader for (t, kind), reader in standard.items() if kinds.get(t) == kind}
            if not any(topic_of(name, 'estimate') in readers for name in spec.names):
                raise InputError(
                    f"has no estimates of this team's robots, such as "
                    f'{topic_of(spec.names[0], "estimate")}. Give the file of the team that ran, '
                    f'or record with `distdiff watch TEAM --record BAG`. It has {_listed(kinds)}.'
                )
            self.leader = _leader(spec, kinds)
            _read(bag, self.leader.readers() | readers)

    def _take_clock(self, time: float, message: Any) -> None:
        self.clock.add(time, [message.clock.sec + message.clock.nanosec / 1e9])

    def _take_diagnostics(self, time: float, message: Any) -> None:
        for row in filter(None, map(read_diagnostic, message.status)):
            if not (robot := self.robots.get(row.name)):
                continue
            if 'axes' in row.values and tuple(row.axes) != self._axes:
                raise InputError(
                    f'{row.name} ran with the axes {show(row.values["axes"])}, which the team file '
                    'does not have. Give the file that it ran with, or --set observer.axes.'
                )
            robot.reports.append((time, row.status, row.warning))
            if stamp := stamp_nanoseconds(message):
                robot.stamps.add(time, [stamp / 1e9])


def _read(bag: Bag, readers: dict[str, Reader]) -> None:
    connections = [c for c in bag.connections if _absolute(c.topic) in readers]
    messages, count = bag.messages(connections), sum(c.msgcount for c in connections)
    with progress(messages, 'reading', count, unit=' messages', unit_scale=True) as bar:
        for connection, time, raw in bar:
            topic = _absolute(connection.topic)
            try:
                readers[topic](time / 1e9, bag.deserialize(raw, connection.msgtype))
            except InputError as error:  # `within` would be slow on every message
                raise InputError(f'{topic}: {error}') from None


def _leader(spec: Spec, kinds: dict[str, str]) -> LeaderLog:
    links = leader_links(spec) or [spec.leader.topic]
    topics = ['/tf' if link.startswith(TF_LINK) else link for link in links]
    for link, topic in zip(links, topics, strict=True):
        if topic in kinds:
            listener = next((r for r in spec.robots if link in r.links), spec.robots[0])
            with within(link):
                return LeaderLog(link, kinds[topic], listener)
    raise InputError(
        f"has no message on {topics[0]}, the leader's topic, which the estimates are scored "
        'against. Record it too, or name the right one with `--set leader.topic=TOPIC`. '
        f'It has {_listed(t for t in kinds if "/observer/" not in t)}.'
    )


def _absolute(topic: str) -> str:
    return topic if topic.startswith('/') else f'/{topic}'


def _listed(topics: Iterable[str]) -> str:
    names = sorted(map(printable, topics), key=lambda name: (not name.endswith('/estimate'), name))
    return some(names, 5) or 'nothing else'
