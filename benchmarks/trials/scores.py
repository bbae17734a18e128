"""Can a controller trust the estimate? Three figures say, each for the worst robot.

peak    the largest velocity error that was published, under any status, in m/s or rad/s
misled  seconds of `tracking` while off by more than 0.1 m + 4σ, or by more than 0.3 m/s + 4σ
back    seconds from the fault's end until it is `tracking` within 0.1 m and 0.3 m/s, 9 ticks in 10
        Behind a GPS, it has a tolerance of its own
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np

from .leaders import wrap
from .world import World

TOLERANCE = 0.1, 0.3  # in position and in velocity
PATIENCE = 3.0  # seconds to be back in, beyond which `back` is infinite


class Figures(NamedTuple):
    """The three figures, or their limits."""

    peak: float
    misled: float
    back: float


class Case(NamedTuple):
    """A world that has yet to run, and when its fault starts and ends."""

    world: World
    start: float
    end: float
    continuous_yaw: bool = False  # whether a step in the published yaw counts as being misled
    tolerance: tuple[float, float] = TOLERANCE  # within which a robot is back


def score(case: Case, patience: float = PATIENCE) -> Figures:
    """Run the case until `patience` has run out, and return the worst robot's figures."""
    case.world.run(case.end + patience + 0.5)
    peak, misled, back = worst(score_robot(case, i) for i in case.world.team)
    return Figures(peak, misled, back if back < patience else math.inf)


def worst(figures: Iterable[Figures]) -> Figures:
    """Return the largest of each figure."""
    return Figures(*np.max(list(figures), 0).tolist())


def errors(world: World, i: int) -> np.ndarray:
    """Return a robot's absolute errors [tick, axis, derivative], to the leader it follows most."""
    time, estimate = world.trace(i, 'time', 'estimate')
    truths = np.array([[truth(t) for t in time.tolist()] for truth, _ in world.leaders.values()])
    known = min(truths.shape[-1], estimate.shape[-1])
    each = estimate[..., :known] - truths[..., :known]
    with np.errstate(invalid='ignore'):  # NumPy 1.21 warns of NaN
        each[:, :, _angles(world), 0] = wrap(each[:, :, _angles(world), 0])
    return min(abs(each), key=np.nansum)


def score_robot(case: Case, i: int) -> Figures:
    """Return one robot's figures, for as far as the world has run."""
    world = case.world
    time, status, estimate, sigma = world.trace(i, 'time', 'status', 'estimate', 'sigma')
    error, tracking, since = errors(world, i)[..., :2], status == 'tracking', time >= case.start
    if not np.isfinite([estimate, sigma])[:, tracking | (status == 'converging')].all():
        raise ArithmeticError(f'robot {i} published a number that is not finite')

    wrong = (error > 4 * sigma[..., :2] + TOLERANCE).any((1, 2))
    if case.continuous_yaw:
        wrong |= abs(np.diff(estimate[:, _angles(world), 0], axis=0, prepend=np.nan)).max(1) > 3

    after = time >= case.end
    good = (tracking & (error <= case.tolerance).all((1, 2)))[after]
    good_from_here = (np.cumsum(good[::-1]) / np.arange(1, len(good) + 1))[::-1]
    return Figures(
        peak=np.nan_to_num(error[since, :, 1]).max(),
        misled=(wrong & tracking)[since].sum() * world.parameters[i]['period'],
        back=min(time[after][good & (good_from_here >= 0.9)], default=math.inf) - case.end,
    )


def _angles(world: World) -> list[bool]:
    return [name == 'yaw' for name in world.parameters[0].get('axes', '').split(',')]


Maker = Callable[[int, float, float], Case]
"""Makes a case from a seed, the fault's moment `at`, and a factor `k`, near 1, on its size."""


@dataclass(frozen=True)
class Trial:
    """One kind of fault, and the most that it may cost."""

    make: Maker
    limits: Figures

    @property
    def name(self) -> str:
        """The name of its function."""
        return self.make.__name__

    def case(self, seed: int) -> Case:
        """Return its case. The seed also draws the fault's moment and size."""
        rng = Random(f'{self.name}{seed}')
        return self.make(seed, rng.uniform(5, 7), rng.uniform(0.8, 1.25))

    def missed(self, figures: Figures) -> list[str]:
        """Return the names of the figures that are beyond their limits."""
        rows = zip(Figures._fields, figures, self.limits, strict=True)
        return [name for name, value, limit in rows if not value <= limit]


def trial(peak: float, misled: float, back: float) -> Callable[[Maker], Trial]:
    """Make a trial with these limits of the function below."""
    return lambda make: Trial(make, Figures(peak, misled, back))
