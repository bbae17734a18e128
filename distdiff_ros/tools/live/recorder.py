"""Record what `distdiff report` reads, and goals and setpoints, as `ros2 bag record` would."""

import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from rclpy.serialization import deserialize_message

from distdiff_ros.ros.frames import STATIC
from distdiff_ros.ros.packing import UNREADABLE
from distdiff_ros.ros.raw import Inbox, best_effort
from distdiff_ros.tools.scoring.diagnostics import RobotView
from distdiff_ros.tools.team.names import LEADER_TOPIC
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.tools.team.topics import RECORDED, TF, TF_LINK, leader_links, robot_of, topic_of

from .bag_writer import BagWriter
from .tool_node import ToolNode

DEPTH = 1000  # messages that may wait on a topic: a second's worth at the fastest rates
IN_FLIGHT = 10**8  # nanoseconds. A message that seems to take longer has another clock's stamp
NO_LEADER = (
    'None is from the leader, and `distdiff report` needs those. Check that it publishes, and '
    'give a team file that names its topic.'
)


class Recorder:
    """Subscribes to a team's topics as they appear, and writes what comes."""

    def __init__(self, tool: ToolNode, spec: Spec | None, bag: BagWriter) -> None:
        self._tool, self._bag = tool, bag
        self._leaders = set(leader_links(spec) if spec else [LEADER_TOPIC])
        self._frames: set[str] = set()  # that the robots estimate in
        self._leader_frames: dict[str, str] = {}  # that each leader's first message named
        self._sources: dict[str, tuple[Inbox, Any]] = {}  # with its type, by topic
        self._tried: set[str] = set()
        self._surveyed: object = None

    def record(self, rows: Sequence[RobotView]) -> list[str]:
        """Write what has arrived from these robots and their leader. Return any new notices."""
        topics, notices = self._tool.topics(), []
        if topics is not self._surveyed and any(row.found for row in rows):
            self._surveyed = topics
            for topic in sorted((self._wanted(rows) & topics.keys()) - self._tried):
                self._tried.add(topic)
                if not self._subscribe(topic, topics[topic]):
                    kinds = ' or '.join(topics[topic])
                    notices.append(f'{topic} is not recorded: its type, {kinds}, is unknown here.')
        complete = time.time_ns() - 2 * IN_FLIGHT  # nothing older can come after this look
        for topic, (inbox, kind) in self._sources.items():
            for data, sent, received in inbox.take_timed():
                # The time of sending is free of the network's jitter, if it is by our own clock.
                moment = sent if 0 <= received - sent < IN_FLIGHT else received
                self._bag.write(topic, moment, data)
                if topic in self._leaders and topic not in self._leader_frames:
                    self._leader_frames[topic] = _frame_of(data, kind)
        self._bag.save(complete)
        return notices

    def close(self) -> list[str]:
        """End the bag, and return what the user should know of it."""
        self._bag.close()
        if not self._bag.messages:
            return []
        count = f'{self._bag.messages:,} messages are in {self._bag.path}'
        return [count] if self._leader_frames or '/tf' in self._sources else [count, NO_LEADER]

    def _wanted(self, rows: Sequence[RobotView]) -> set[str]:
        self._leaders |= {row.leader for row in rows if row.leader}
        self._frames |= {row.frame for row in rows if row.frame}
        wanted = {'/diagnostics', '/clock', *self._leaders}
        # /tf can be the busiest topic on a network, so it is left alone unless the leader needs it.
        elsewhere = self._frames and set(self._leader_frames.values()) - {'', *self._frames}
        if elsewhere or any(link.startswith(TF_LINK) for link in self._leaders):
            wanted.update(TF)
        return wanted | {topic_of(row.name, name) for row in rows for name in RECORDED}

    def _subscribe(self, topic: str, names: Sequence[str]) -> bool:
        if len(names) != 1 or not self._bag.knows(names[0]):
            return False
        package, _, name = names[0].split('/')
        try:
            kind = getattr(import_module(f'{package}.msg'), name)
        except (ImportError, AttributeError):
            return False
        latched = topic == '/tf_static' or robot_of(topic, 'status') is not None
        qos = STATIC if latched else best_effort(DEPTH)
        inbox = Inbox(self._tool.node, kind, topic, qos, read=bytes)
        self._bag.add_topic(topic, names[0], latched)
        self._sources[topic] = inbox, kind
        return True


def _frame_of(data: bytes, kind: Any) -> str:
    with suppress(AttributeError, *UNREADABLE):  # bare numbers have no header
        return str(deserialize_message(data, kind).header.frame_id).lstrip('/')
    return ''
