"""What an output is, and the view of the estimate that all outputs share.

Frames follow REP 103 and 105.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from rclpy.node import Node

from distdiff_ros.observer import Observer
from distdiff_ros.pose import Pose
from distdiff_ros.ros.clock import NodeClock
from distdiff_ros.ros.frames import Frames
from distdiff_ros.ros.packing import Topic
from distdiff_ros.rotation import Quaternion, about_z
from distdiff_ros.settings import Settings
from distdiff_ros.validate import within

OLDEST_NS = 1.5e9  # no older transform is used for `output_frame`


class Motion(NamedTuple):
    """A level body, as the stamped outputs show it. A rotation that is None turns nothing."""

    nanoseconds: int
    state: Sequence[Sequence[float]]  # [derivative][x, y, z and yaw], in the team's frame
    pose: tuple[float, ...]  # the position and then the quaternion, in the output frame
    to_output: Quaternion | None  # from the team's axes to those of the output frame
    to_body: Quaternion | None  # from the team's axes to the body's own


class View:
    """The last step, and where the team's frame then was in the output frame.

    Raises InputError if `output_frame` needs tf, and there is no tf2_ros.
    """

    def __init__(
        self, node: Node, settings: Settings, observer: Observer, clock: NodeClock
    ) -> None:
        self.settings, self.observer, self.clock = settings, observer, clock
        self.nanoseconds = 0  # of the step
        self.frame: Pose | None = None  # as last known. None if the two frames are one
        self.fault = ''  # why `frame` is not known now. Only tf and the setpoint then go on
        self.links: list[str] = []  # those that have lately brought anything
        self._frames = None
        if settings.axes and settings.output_frame not in ('', settings.team_frame):
            with within('output_frame'):
                self._frames = Frames(node, clock)
        self.update(clock.nanoseconds())

    def update(self, nanoseconds: int) -> None:
        """Move on to the step at this time. Where tf cannot answer for it, its latest serves."""
        self.nanoseconds = nanoseconds
        if not (frames := self._frames):
            return
        names = self.settings.team_frame, self.settings.output_frame
        frames.refresh(nanoseconds)
        found = frames.look_up(*names, nanoseconds) or frames.look_up(*names)
        if found and abs(nanoseconds - (found.nanoseconds or nanoseconds)) <= OLDEST_NS:
            self.frame, self.fault = found, ''
        else:
            self.fault = frames.missing

    def motion(self, state: Sequence[Sequence[float]], has_heading: bool = True) -> Motion:
        """Return the motion of a body, from its state [derivative][x, y, z and yaw].

        A body with no heading of its own takes the axes of the output frame.
        """
        x, y, z, yaw = state[0]
        heading, to_body = about_z(yaw), about_z(-yaw)
        if self.frame is None:
            return Motion(self.nanoseconds, state, (x, y, z, *heading), None, to_body)
        seen, turn = Pose((x, y, z), heading).seen_from(self.frame), self.frame.orientation
        if has_heading and seen.orientation:
            return Motion(self.nanoseconds, state, seen.position + seen.orientation, turn, to_body)
        return Motion(self.nanoseconds, state, seen.position + about_z(0.0), turn, turn)


class Output(ABC):
    """Topics that show one thing. It is made when the settings first ask for it, even mid-run.

    A constructor that refuses the settings raises InputError before it makes any topic.
    """

    def __init__(self, node: Node, settings: Settings) -> None:
        self.topics: list[Topic] = []

    @abstractmethod
    def publish(self, view: View) -> None:
        """Send the last step on those topics that are `heard`. It is not called if none is."""

    def recount(self) -> bool:
        """Look at who subscribes, and return whether anybody does."""
        heard = [topic.recount() for topic in self.topics]  # each must look
        return any(heard)

    def close(self) -> None:
        """Withdraw the topics."""
        for topic in self.topics:
            topic.close()
