"""What a simulated team gives for some consecutive ticks."""

from __future__ import annotations

from typing import NamedTuple

from distdiff_ros.maths import Floats, Ints

BLOCK = 200  # ticks


class Readings(NamedTuple):
    """What the robots say after each tick, with NaN where one has no number."""

    estimate: Floats  # [tick, robot, axis, derivative]
    status: Ints  # [tick, robot]: an index into STATUSES
    sigma: Floats | None = None  # as `estimate`. None if the method has no error bars
    limit: Floats | None = None  # [tick, axis, derivative], of the one robot that it was asked of
    setpoint: Floats | None = None  # [tick, robot, coordinate, derivative], if any has a place


class Block(NamedTuple):
    """The robots' readings, and what they were to be read against."""

    time: Floats
    truth: Floats  # [tick, axis, derivative]
    measured: Floats  # [tick, listener, axis]: the leader's newest sample, or NaN if none was sent
    estimate: Floats
    status: Ints
    sigma: Floats | None
    limit: Floats | None
    setpoint: Floats | None = None
