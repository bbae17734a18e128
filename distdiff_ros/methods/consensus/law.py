"""The law of `method: consensus`, and its gains. docs/methods.md derives when it is stable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distdiff_ros import validate
from distdiff_ros.methods.method import Graph
from distdiff_ros.methods.peer import grounded_laplacian, least_eigenvalue
from distdiff_ros.settings import Settings, setting
from distdiff_ros.validate import InputError

# With every sample d seconds old, τ is 1.2·d, and x_0 moves by 1.3·e in d. Both are just inside
# what is stable on any graph. Ages that vary break up the oscillation that sets those limits, so
# each counts an age between the mean and the least.
LAG, LAG_TOWARDS_LEAST, LEAST_LAG_STEPS = 1.2, 0.25, 1.12
PULL, PULL_TOWARDS_LEAST, LEAST_PULL_STEPS = 1.3, 0.5, 0.9
BOUND_MARGIN = 1.5  # x_1 changes at most this many times faster than the leader's velocity can
RESPONSE = 1.3  # the slowest mode turns a radian in about this many times τ/√connectivity
SMOOTHING = 0.4  # higher derivatives are smoothed over this share of that time, for each state


def consensus_step(
    x: Sequence[float], error: float, dt: float, lag: float, k0: float, bound: float
) -> tuple[float, float]:
    """Return x_0 and x_1, already carried forward by `dt`, once corrected.

        x_0 ← x_0 − dt · k_0 · e/τ      x_1 ← x_1 − dt · e/τ²      τ = max(lag, √(|e|/L̃))

    The consensus `error` e is the mean of x_0 − y over the links, each at the stamp of its y. L̃ is
    a margin over the `bound` on the leader's acceleration. With no lag this is the paper's
    correction at order 1. With one it is linear near agreement, and so does not chatter.
    """
    tau = max(lag, math.sqrt(abs(error) / (BOUND_MARGIN * bound)))
    return x[0] - dt * k0 * error / tau, x[1] - dt * error / tau**2


def lag_and_k0(mean_age: float, least_age: float, dt: float) -> tuple[float, float]:
    """Return the least τ, and k_0, for samples of these ages and steps of `dt`."""
    spread = mean_age - least_age
    lag = max(LAG * (mean_age - LAG_TOWARDS_LEAST * spread), LEAST_LAG_STEPS * dt)
    return lag, PULL * lag / max(mean_age - PULL_TOWARDS_LEAST * spread, LEAST_PULL_STEPS * dt)


def response_time(lag: float, connectivity: float) -> float:
    """Return 1/ω of the team's slowest mode. A leader's acceleration a leaves it a/ω² behind."""
    return RESPONSE * lag / math.sqrt(connectivity)


def slowest_mode(graph: Graph, is_told: Sequence[bool]) -> float:
    """Return λ_min of I − W, where W averages over each robot's links.

    A robot that `is_told` which link is the leader follows that alone, and counts as the leader.
    """
    laplacian, degrees = grounded_laplacian(graph)
    rest = np.flatnonzero(np.logical_not(is_told))
    return min(least_eigenvalue(laplacian[rest][:, rest], degrees[rest]), 1.0)


@dataclass(frozen=True)
class ConsensusSettings(Settings):
    """The settings, with what orders above 1 must know of the graph."""

    connectivity: float | None = setting(
        None,
        lambda value: validate.positive(value, most=1.0),
        'none',
        "The graph's slowest mode, up to 1, for consensus above order 1. A team file derives it.",
    )

    def checked(self) -> ConsensusSettings:
        """Require `connectivity` where higher derivatives are smoothed by it."""
        if self.order > 1 and not self.connectivity:
            raise InputError(
                f'connectivity is missing. `method: consensus` needs it at order {self.order}, '
                'and it depends on the whole graph: `distdiff check TEAM` prints it.'
            )
        return self
