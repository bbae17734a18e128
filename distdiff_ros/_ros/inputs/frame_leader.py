"""observer_node's link to a leader that is a frame in tf."""

from __future__ import annotations

from rclpy.node import Node

from ..._core.settings import Settings
from ..._core.validate import within
from ..._observer import Observer
from ..clock import NodeClock
from ..frames import Frames
from .courier import Courier, Sample


class FrameLeader:
    """Each new stamp that tf can answer for is a sample. Raises InputError without tf2_ros."""

    def __init__(self, node: Node, settings: Settings, clock: NodeClock) -> None:
        self.topic, self.settings = settings.leader_link, settings
        self.received = self.refused = 0
        with within('leader_frame'):
            self._frames = Frames(node, clock)
        self._clock, self._courier = clock, Courier(self.topic, clock)
        self._stamp: int | None = None  # of tf's last answer

    def feed(self, observer: Observer) -> None:
        """Pass on the leader's pose, if tf has a new one."""
        own, samples = self.settings, []
        if self._frames.refresh() or self._stamp == 0:  # a static frame is always news
            found = self._frames.look_up(own.leader_frame, own.team_frame)
            if found and (found.nanoseconds != self._stamp or not found.nanoseconds):
                self.received, self._stamp = self.received + 1, found.nanoseconds
                time = found.nanoseconds / 1e9 or self._clock.seconds()
                samples.append(Sample(found.pose.values(own.axes), time))
        self._courier.deliver(observer, samples, own.timeout)

    def inspect(self, silent: bool) -> str:
        """Return what is wrong with this link, with the fix, or nothing."""
        frames = self.settings.leader_frame, self.settings.team_frame
        if not silent:
            return ''
        if not self._frames.look_up(*frames):
            return self._frames.missing
        return (
            f"tf's transform from '{frames[0]}' to '{frames[1]}' is no longer renewed. "
            'Check that every link between them is still broadcast.'
        )

    def close(self) -> None:
        """Unsubscribe."""
        self._frames.close()
