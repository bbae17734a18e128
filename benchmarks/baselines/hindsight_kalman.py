"""What a good engineer would build instead: relay the leader's samples into a Kalman filter.

The filter is a constant-acceleration or Singer one, at whichever of 36 tunings turns out best on
the case at hand, which no real filter can know. It takes the very samples that the listener gets.
A robot extrapolates from the newest that could have reached it, passed on once a tick.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import expm

FADES = 1e-3, 1.0, 4.0  # per second, of the acceleration. The first is as good as constant
DENSITIES = 0.01 * np.geomspace(1.5, 300, 12) ** 6  # of the jerk, over a sample's variance


class Relay:
    """Stands in for an `Observer`, to learn which of the listener's samples a robot could hold."""

    output = None

    def __init__(self, **_: Any) -> None:
        self.samples: list[tuple[float, float]] = []
        self.route: int | None = None  # the index of the newest

    def receive(self, link: str, value: Sequence[float], stamp: float, *_: Any) -> None:
        """Keep the leader's sample, if it is the newest."""
        if not self.samples or stamp > self.samples[-1][0]:
            self.samples.append((stamp, value[0]))
            self.route = len(self.samples) - 1

    def receive_route(self, link: str, route: int) -> None:
        """Learn of a sample from a neighbour."""
        self.route = max(route, self.route or 0)

    def step(self, now: float) -> None:
        """Do nothing: the filtering is done afterwards."""


def velocities(
    stamps: np.ndarray, positions: np.ndarray, time: np.ndarray, held: np.ndarray
) -> np.ndarray:
    """Return [tuning, tick] for a robot that at `time[tick]` has the samples up to `held[tick]`."""
    age, rows = time - stamps[held], []
    for fade in FADES:
        _, velocity, acceleration = _filter(stamps, positions, fade)[held].T
        rows.append(velocity - acceleration * np.expm1(-fade * age) / fade)
    return np.concatenate(rows)


def _filter(stamps: np.ndarray, positions: np.ndarray, fade: float) -> np.ndarray:
    """Return the states [sample, density, derivative]."""
    gaps = np.diff(stamps, prepend=stamps[0]).round(4)
    models = {gap: _discretise(fade, gap) for gap in set(gaps)}
    x = np.tile([positions[0], 0, 0], (len(DENSITIES), 1))
    p = np.tile(np.diag([1, 1e6, 1e8]), (len(DENSITIES), 1, 1))
    states = []
    for gap, position in zip(gaps, positions, strict=True):
        f, q = models[gap]
        x, p = x @ f.T, f @ p @ f.T + DENSITIES[:, None, None] * q
        gain = p[..., 0] / (p[:, :1, 0] + 1)
        x, p = x + gain * (position - x[:, :1]), p - gain[..., None] * p[:, None, 0]
        states.append(x)
    return np.array(states)


def _discretise(fade: float, gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the transition, and the process covariance at unit density, by Van Loan's method."""
    a = np.array([[0, 1, 0], [0, 0, 1], [0, 0, -fade]])
    block = expm(np.block([[-a, np.diag([0, 0, 1])], [0 * a, a.T]]) * gap)
    transition = block[3:, 3:].T
    return transition, transition @ block[:3, 3:]
