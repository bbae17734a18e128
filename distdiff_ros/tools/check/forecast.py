"""The simulation behind `check`: what the team does once it has started up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from distdiff_ros.methods import method_of
from distdiff_ros.tools.recordings.hindsight import DEGREE, Hindsight
from distdiff_ros.tools.recordings.signals import Recording, Sine, truth
from distdiff_ros.tools.scoring.places import PlaceScores
from distdiff_ros.tools.scoring.summary import Summary
from distdiff_ros.tools.scoring.text import progress
from distdiff_ros.tools.sim.engine import Run, default_duration
from distdiff_ros.tools.statuses import TRACKING
from distdiff_ros.tools.team import structure
from distdiff_ros.tools.team.spec import Spec

from .stretches import Stretch, hardest

# A unit of work is one robot's or one link's share of a tick, which is some 10 µs.
SAMPLE_WORK = 10  # for each axis of a sample that a robot filters
PLACE_WORK = 4  # for a robot's place
ARRAY_WORK = 0.005  # a team that runs on arrays takes this share of the cost ...
ARRAY_OVERHEAD = 3  # ... and this much for each tick
WORK = {Sine: 3e5, Recording: 4e6}  # a sine repeats itself, but a recording may save its worst
LONG_S, LONG_ROWS = 125.0, 125  # a recording with more of both is rehearsed only in stretches
SETTLE_S = 1.0  # after the start-up, from which errors are measured
LEAST_ROWS, SHORTEST_S = 100, 5.0  # of a recording that is worth smoothing
LATEST = 0.75  # of a run: errors are measured from then on, even if the start-up is not over


@dataclass(frozen=True)
class Forecast:
    """A simulation's figures, from the end of the start-up on."""

    summary: Summary  # of the stretches, joined end to end
    places: PlaceScores | None
    stretches: Sequence[Stretch]
    started: float | None  # when the start-up was over, if ever
    whole: float  # the seconds that the run would have had, were it not too much work
    farthest: int  # the robot whose worst-case limit the summary has
    smoothed: bool  # whether the errors are from a recording that was smoothed with hindsight

    def as_json(self) -> dict[str, Any]:
        """Return the figures as `simulate` gives them, except that settling means starting up."""
        errors = [row | {'settling_time': self.started} for row in self.summary.errors()]
        stretches = [[each.scored, each.end] for each in self.stretches]
        return self.summary.as_json() | {'errors': errors, 'stretches': stretches}


def rehearse(spec: Spec) -> Forecast:
    """Simulate a team, with a stand-in for a real leader. Raises InputError if that cannot be."""
    spec, hops = _with_signal(spec), structure.hops(spec.sources)
    farthest, whole = max(sorted(hops), key=hops.__getitem__), default_duration(spec)
    assert spec.leader.signal is not None
    smoothed = _smoothed(spec)
    reference = smoothed or partial(truth, spec.leader.signal, order=spec.listener.order)
    # Arrays give no statuses, so they serve only where real observers would take too long.
    on_arrays = Run(spec, whole).on_arrays and _affordable(spec, False) < whole
    stretches, started = _plan(spec, whole, on_arrays)
    first, *later = stretches
    length = first.end - first.start + sum(each.end - each.scored for each in later)
    names = () if on_arrays else spec.names
    summary = Summary(spec.robots[0], length, first.scored - first.start, names)
    places = PlaceScores(spec) if spec.has_places else None
    runs = [Run(s.of(spec), s.end - s.start, None, farthest, not on_arrays) for s in stretches]
    clock = 0.0  # where a stretch begins in the summary
    with progress(desc='Rehearsing', total=sum(run.ticks for run in runs)) as bar:
        for (start, scored, end), run in zip(stretches, runs, strict=True):
            # The first start-up counts in the statuses. The later ones are no part of the run.
            skipped = scored - start if start > first.start else 0.0
            if places:
                places.begin(run.spec)
            for block in run.blocks():
                if smoothed:
                    state = smoothed(block.time + start)
                    jumped = block.truth[:, :, 0] - run.signal.derivative(block.time)  # by events
                    state[:, :, 0] += jumped
                    block = block._replace(truth=state)
                if places:
                    places.add(block, block.time >= scored - start)
                summary.add_block(block, skipped, clock - skipped)
                bar.update(len(block.time))
            clock += end - start - skipped
    if places:
        places.survey(reference, whole)
    return Forecast(summary, places, stretches, started, whole, farthest, bool(smoothed))


def _plan(spec: Spec, whole: float, on_arrays: bool) -> tuple[list[Stretch], float | None]:
    """Return what to rehearse, and when the team has started up, if it does."""
    rows, most = spec.leader.signal, _affordable(spec, on_arrays)
    begin, end = 0.0, min(whole, most)
    if isinstance(rows, Recording) and whole > min(max(LONG_S, LONG_ROWS * rows.spacing), most):
        begin = float(rows.time[0])  # a log may begin long before its first fix
        end = min(begin + min(max(LONG_S, LONG_ROWS * rows.spacing), most), whole)
    started = _start_up(Stretch(begin, begin, end).of(spec), end - begin)
    settled = min(math.inf if started is None else started + SETTLE_S, LATEST * (end - begin))
    first = Stretch(begin, begin + settled, end)
    if isinstance(rows, Recording) and end < whole and started is not None:
        return hardest(spec, rows, first, most), started
    return [first], started


def _smoothed(spec: Spec) -> Any:
    """Return a truth without a recording's noise and wild rows, if it has the rows for that."""
    rows, order = spec.leader.signal, spec.listener.order
    if not isinstance(rows, Recording) or len(rows.time) < LEAST_ROWS or rows.time[-1] < SHORTEST_S:
        return None
    reference = Hindsight(rows.time, rows.values, order)
    return None if reference.empty or order >= DEGREE else reference.state


def _with_signal(spec: Spec) -> Spec:
    """Put in place of a real leader a sine of 1 rad/s that just reaches the bound."""
    if spec.leader.signal is not None:
        return spec
    settings = spec.listener
    ones, zeros = (1.0,) * settings.width, (0.0,) * settings.width
    stand_in = Sine(settings.derivative_bound, ones, zeros, zeros)
    noise = spec.leader.noise if any(spec.leader.noise) else settings.noise_bound
    return replace(spec, leader=replace(spec.leader, signal=stand_in, noise=noise))


def _affordable(spec: Spec, on_arrays: bool) -> float:
    """Return how many seconds of a team can be simulated while the user waits."""
    period, signal = spec.listener.period, spec.leader.signal
    rows = signal if isinstance(signal, Recording) else None
    work = len(spec.robots) * (1 + PLACE_WORK * spec.has_places) + sum(map(len, spec.sources)) / 2
    if on_arrays:
        work = ARRAY_WORK * work + ARRAY_OVERHEAD
    else:
        rate = spec.leader.rate or (len(rows.time) / rows.time[-1] if rows else 1 / period)
        listeners = sum(spec.leader.topic in robot.links for robot in spec.robots)
        work += SAMPLE_WORK * spec.listener.width * listeners * rate * period
    return max(WORK[Recording if rows else Sine] // work, 1) * period


def _start_up(spec: Spec, duration: float) -> float | None:
    """Return when the start-up is over, which is when every robot is first tracking.

    Some methods' errors go on falling long after that. Behind a sine, their settling time tells.
    """
    gradual = not method_of(spec.listener).settles_at_once
    if gradual and isinstance(spec.leader.signal, Sine) and not spec.events:
        times = [row['settling_time'] for row in _errors(spec, duration)]
        return None if None in times else max(times)
    run = Run(spec, min(LATEST * duration, _affordable(spec, False)), needs_statuses=True)
    for block in run.blocks():
        if len(tracking := block.time[np.all(block.status == TRACKING, 1)]):
            return round(float(tracking[0]), 9)
    return None


def _errors(spec: Spec, duration: float) -> list[dict[str, Any]]:
    summary = Summary(spec.robots[0], duration)
    for block in Run(spec, duration).blocks():
        summary.add_block(block)
    return summary.errors()
