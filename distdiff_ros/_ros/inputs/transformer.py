"""Bring poses into the team's frame, each as tf stood at its own stamp."""

from __future__ import annotations

from typing import NamedTuple

from rclpy.node import Node

from ..._core.pose import Pose
from ..clock import NodeClock
from ..frames import Frames


class Sighting(NamedTuple):
    """A pose, with the frame and the stamp that it came with."""

    pose: Pose
    frame: str
    nanoseconds: int


class Transformer:
    """A queue in which poses wait for their transform, which often comes a little after them.

    Raises InputError if there is no tf2_ros.
    """

    def __init__(self, node: Node, clock: NodeClock, frame: str) -> None:
        self._frames, self._clock, self._frame = Frames(node, clock), clock, frame
        self._new: list[Sighting] = []
        self._waiting: list[tuple[Sighting, int]] = []  # each with when it arrived

    @property
    def missing(self) -> str:
        """What tf last lacked, with the fix."""
        return self._frames.missing

    def put(self, pose: Pose, frame: str, nanoseconds: int) -> None:
        """Add a pose that has just arrived."""
        self._new.append(Sighting(pose, frame, nanoseconds))

    def take(self, patience: float) -> tuple[list[Sighting], int]:
        """Return the poses that tf can now transform, and how many others were given up.

        Those are the ones that have waited for `patience` seconds.
        """
        now = self._clock.nanoseconds()
        waiting = [entry for entry in self._waiting if 0 <= now - entry[1] <= patience * 1e9]
        given_up = len(self._waiting) - len(waiting)
        # Only news from tf makes a second try worth its cost.
        self._waiting, to_try = ([], waiting) if self._frames.refresh() else (waiting, [])
        ready = []
        for sighting, since in (*to_try, *((new, now) for new in self._new)):
            pose, frame, stamp = sighting
            if found := self._frames.look_up(frame, self._frame, stamp):
                ready.append(Sighting(pose.seen_from(found.pose), self._frame, stamp))
                self._waiting = []  # they are older, so the observer has no more use for them
            else:
                self._waiting.append((sighting, since))
        self._new = []
        return ready, given_up

    def close(self) -> None:
        """Unsubscribe."""
        self._frames.close()
