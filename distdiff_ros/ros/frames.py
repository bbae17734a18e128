"""Hear tf in a node, without ever waiting for it."""

import math

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from distdiff_ros.pose import Pose, stamp_nanoseconds

from .clock import NodeClock
from .messages import message_type, set_stamp
from .raw import Inbox, best_effort
from .tf_tree import TfTree

TF_DEPTH = 100  # as tf2_ros's own listener and broadcaster have
STATIC = QoSProfile(depth=TF_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BLANK_M = 0.25  # a pose of exactly zero is blank, if that is this far from the last pose


class Frames(TfTree):
    """A tree that is filled by polling, so that it needs neither a thread nor the executor."""

    def __init__(self, node: Node, clock: NodeClock) -> None:
        super().__init__(clock.nanoseconds)
        self._clock, self._refreshed = clock, 0
        self._on_tf = Inbox(node, message_type('TFMessage'), '/tf', best_effort(TF_DEPTH))
        self._on_static = Inbox(node, message_type('TFMessage'), '/tf_static', STATIC)

    def refresh(self, now: int) -> bool:
        """Take in what has been broadcast, and return whether there was anything."""
        if now < self._refreshed:  # or tf would answer for the new run from the old one
            self._start()
        self._refreshed = now
        static, moving = self._on_static.take(), self._on_tf.take()
        for message, _ in static:
            for transform in message.transforms:
                self.add_static(transform)
        for message, wall in moving:
            for transform in message.transforms:
                if not stamp_nanoseconds(transform):
                    set_stamp(transform, self._clock.sent_at(wall))
                self.add(transform)
        return bool(static or moving)

    def close(self) -> None:
        """Unsubscribe."""
        self._on_tf.close()
        self._on_static.close()


class Transformer(Frames):
    """A queue in which poses wait for tf to reach their stamps, to be brought into one frame."""

    def __init__(self, node: Node, clock: NodeClock, frame: str) -> None:
        super().__init__(node, clock)
        self._frame = frame
        self._new: list[Pose] = []
        self._waiting: list[tuple[Pose, int]] = []  # each with when it arrived
        self._last: Pose | None = None

    def put(self, pose: Pose) -> None:
        """Add a pose that has just arrived."""
        self._new.append(pose)

    def take(self, patience: float) -> tuple[list[Pose], int]:
        """Return the poses that tf can now transform, and how many others were given up.

        Those have waited for `patience` seconds, or are blank, which transformed would not show.
        """
        now = self._clock.nanoseconds()
        waiting = [entry for entry in self._waiting if 0 <= now - entry[1] <= patience * 1e9]
        given_up = len(self._waiting) - len(waiting)
        # Only news from tf makes a second try worth its cost.
        self._waiting, to_try = ([], waiting) if self.refresh(now) else (waiting, [])
        ready = []
        for pose, since in (*to_try, *((new, now) for new in self._new)):
            if not (frame := self.look_up(pose.frame, self._frame, pose.nanoseconds)):
                self._waiting.append((pose, since))
                continue
            self._waiting = []  # they are older, so the observer has no more use for them
            seen = pose.seen_from(frame)
            leap = math.dist(seen.position, (self._last or seen).position)
            if any(pose.position) or leap <= BLANK_M:
                ready.append(seen)
                self._last = seen
            else:
                self.missing, given_up = 'it has leapt to zero. Check its sensor.', given_up + 1
        self._new = []
        return ready, given_up
