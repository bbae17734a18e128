"""`path`: the leader's own track, and the places along it."""

from __future__ import annotations

from .frames import Arm, Frame, Motion, NoSetpoint
from .jets import Jet


class Track(Frame):
    """The leader's track."""

    def start(self, origin: complex, direction: float, was_at_rest: bool) -> None:
        """Begin the track."""

    def locate(self, leader: Motion, place: Jet) -> Arm:
        """Return where x + iy of this frame is, or raise NoSetpoint."""
        raise NoSetpoint("the leader's track is not kept yet.")
