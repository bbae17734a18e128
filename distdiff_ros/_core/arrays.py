"""Array helpers that both methods share. States are shaped [robot, axis, derivative]."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .settings import Settings

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Rows = slice | Ints  # some robots of a batch. All of them is a slice, which copies nothing


@cache
def _taylor_terms(size: int) -> tuple[Floats, Floats]:
    power = np.subtract.outer(np.arange(size), np.arange(size))
    weight = [[1 / math.factorial(p) if p >= 0 else 0.0 for p in row] for row in power]
    return np.maximum(power, 0.0), np.array(weight)


def taylor(dt: float | Floats, size: int) -> Floats:
    """Return the matrix F for which `x @ F` is a value and its derivatives, `dt` later.

    For one matrix per robot, give `dt` the shape [robot, 1, 1].
    """
    power, weight = _taylor_terms(size)
    return dt**power * weight


def wrap(difference: Floats, yaw: int | None) -> Floats:
    """Bring the yaw axis of a difference [sample, axis] into ±π, in place."""
    if yaw is not None:
        angle = difference[:, yaw]
        angle -= math.tau * np.rint(angle / math.tau)
    return difference


def yaw_axis(settings: Settings) -> int | None:
    """Return which axis is an angle, if one is."""
    return settings.axes.index('yaw') if 'yaw' in settings.axes else None


def gather(team: Sequence[Settings], name: str) -> Floats:
    """Return one setting of every robot, with the robot as the first dimension."""
    return np.array([getattr(robot, name) for robot in team], float)


def initial_states(team: Sequence[Settings]) -> tuple[Floats, Bools]:
    """Return the robots' initial states, and which robots were given one."""
    shape = team[0].width, team[0].order + 1
    states = [np.reshape(robot.initial_state or np.zeros(shape), shape) for robot in team]
    return np.array(states), np.array([bool(robot.initial_state) for robot in team])


def sum_by(owner: Ints, values: Floats, robots: int) -> Floats:
    """Add up `values` [sample, axis] for each robot."""
    total = np.empty((robots, values.shape[1]))
    for axis in range(values.shape[1]):
        total[:, axis] = np.bincount(owner, values[:, axis], robots)
    return total


def each_row(mask: Bools) -> Bools:
    """Return which rows of a mask are true throughout."""
    return np.asarray(mask.all(1))


def every(mask: NDArray[Any]) -> bool:
    """Do what `mask.all()` does, several times faster on a node's tiny arrays."""
    return np.count_nonzero(mask) == mask.size
