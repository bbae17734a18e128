"""The simulation behind `check`: what the team does once it has started up."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...._core.maths import Floats
from ...._methods import method_of
from ...._methods.paper import Paper
from ...recordings.hindsight import DEGREE, Hindsight
from ...recordings.signals import Recording, Sine
from ...scoring.statuses import TRACKING
from ...scoring.summary import Summary
from ...sim.block import Block
from ...sim.engine import Run
from ...team import structure
from ...team.spec import Spec
from ..simulate import default_duration, summarise
from ..telling import as_json

# A unit of work is one robot's or one link's share of a tick, which is some 10 µs.
SAMPLE_WORK = 10  # for each axis of a sample that a robot filters
PAPER_WORK = 0.005  # `paper` runs on arrays, at this share of the cost ...
PAPER_OVERHEAD = 3  # ... and this much for each tick
WORK = {Sine: 3e5, Recording: 4e6}  # a sine repeats itself, but a recording may save its worst
SETTLE = 1.0  # seconds after the start-up, from which errors are measured
LEAST_ROWS, SHORTEST = 100, 5.0  # and seconds, of a recording that is worth smoothing
LATEST = 0.75  # of the run: errors are measured from then on, even if the start-up is not over


@dataclass(frozen=True)
class Forecast:
    """A simulation's figures, from the end of the start-up on."""

    summary: Summary
    started: float | None  # when the start-up was over, if ever
    whole: float  # the seconds that the run would have had, were it not too much work
    farthest: int  # the robot whose worst-case limit the summary has
    smoothed: bool  # whether the errors are from a recording that was smoothed with hindsight

    @property
    def complete(self) -> bool:
        """Whether all of a recording, and every event, was simulated."""
        return self.summary.duration >= self.whole

    def as_json(self) -> dict[str, Any]:
        """Return the figures as `simulate` gives them, except that settling means starting up."""
        errors = self.summary.errors()
        for row in errors:
            row['settling_time'] = self.started
        return as_json(self.summary) | {'errors': errors}


def rehearse(spec: Spec) -> Forecast:
    """Simulate a team, with a stand-in for a real leader. Raises InputError if that cannot be."""
    spec, hops = _with_signal(spec), structure.hops(spec.sources)
    farthest = max(sorted(hops), key=hops.__getitem__)
    whole = default_duration(spec)
    duration = min(whole, _affordable(spec))
    started = _start_up(Run(spec, duration))
    after = min(math.inf if started is None else started + SETTLE, LATEST * duration)
    run, smoothed = Run(spec, duration, limit_of=farthest), _smoothed(spec)
    summary = summarise(run, after, truth=smoothed) if smoothed else summarise(run, after)
    return Forecast(summary, started, whole, farthest, bool(smoothed))


def _smoothed(spec: Spec) -> Callable[[Block], Floats] | None:
    """Return a truth without a recording's noise and wild rows, if it has the rows for that."""
    rows = spec.leader.signal
    if not isinstance(rows, Recording) or len(rows.time) < LEAST_ROWS or rows.time[-1] < SHORTEST:
        return None
    reference = Hindsight(rows.time, rows.values, spec.listener.order)

    def truth(block: Block) -> Floats:
        state = reference.state(block.time)
        state[:, :, 0] += block.truth[:, :, 0] - rows.derivative(block.time)  # `jump` events
        return state

    return None if reference.empty or spec.listener.order >= DEGREE else truth


def _with_signal(spec: Spec) -> Spec:
    """Put in place of a real leader a sine of 1 rad/s that just reaches the bound."""
    if spec.leader.signal is not None:
        return spec
    own = spec.listener
    ones, zeros = (1.0,) * own.width, (0.0,) * own.width
    stand_in = Sine(own.derivative_bound, ones, zeros, zeros)
    noise = spec.leader.noise if any(spec.leader.noise) else own.noise_bound
    return replace(spec, leader=replace(spec.leader, signal=stand_in, noise=noise))


def _affordable(spec: Spec) -> float:
    """Return how many seconds can be simulated while the user waits."""
    own, signal = spec.listener, spec.leader.signal
    work = len(spec.robots) + sum(map(len, spec.sources)) / 2
    if method_of(own) is Paper and not spec.events:
        work = PAPER_WORK * work + PAPER_OVERHEAD
    else:
        rate = spec.leader.rate or 1 / (
            signal.spacing if isinstance(signal, Recording) else own.period
        )
        listeners = sum(spec.leader.topic in robot.links for robot in spec.robots)
        work += SAMPLE_WORK * own.width * listeners * rate * own.period
    return max(WORK[Recording if isinstance(signal, Recording) else Sine] // work, 1) * own.period


def _start_up(run: Run) -> float | None:
    """Return when the start-up is over, which is when every robot is first tracking.

    `paper`'s errors go on falling long after that. Behind a sine, their settling time tells.
    """
    gradual = not method_of(run.settings).settles_at_once
    if gradual and isinstance(run.signal, Sine) and not run.spec.events:
        times = [row['settling_time'] for row in summarise(run).errors()]
        return None if None in times else max(times)
    for block in run.blocks():
        if len(tracking := block.time[(block.status == TRACKING).all(1)]):
            return round(float(tracking[0]), 9)
        if block.time[-1] > LATEST * run.duration:
            break
    return None
