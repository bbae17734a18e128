"""The simulation behind `check`: what the team does once it has started up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from distdiff_ros.methods import method_of
from distdiff_ros.tools.recordings.hindsight import DEGREE, Hindsight
from distdiff_ros.tools.recordings.playback import SLACK
from distdiff_ros.tools.recordings.signals import Recording, Sine, truth
from distdiff_ros.tools.scoring.places import PlaceScores
from distdiff_ros.tools.scoring.rehearsal import default_duration, summarise
from distdiff_ros.tools.scoring.summary import Summary
from distdiff_ros.tools.sim.block import Block
from distdiff_ros.tools.sim.engine import Run
from distdiff_ros.tools.statuses import TRACKING
from distdiff_ros.tools.team import structure
from distdiff_ros.tools.team.spec import Spec

from .stretches import Stretch, Truth, hardest

# A unit of work is one robot's or one link's share of a tick, which is some 10 µs.
SAMPLE_WORK = 10  # for each axis of a sample that a robot filters
PLACE_WORK = 4  # for a robot's place
ARRAY_WORK = 0.005  # a team that runs on arrays takes this share of the cost ...
ARRAY_OVERHEAD = 3  # ... and this much for each tick
WORK = {Sine: 3e5, Recording: 4e6}  # a sine repeats itself, but a recording may save its worst
BUDGET_S, BUDGET_ROWS = 100.0, 100  # whichever is longer: what is rehearsed of a long recording
LONG = 1.25  # times that: a recording that is long
SETTLE_S = 1.0  # after the start-up, from which errors are measured
LEAST_ROWS, SHORTEST_S = 100, 5.0  # of a recording that is worth smoothing
LATEST = 0.75  # of a run: errors are measured from then on, even if the start-up is not over
# On a terminal alone, and after a second. With a size, it also shows on one that states none.
PROGRESS_BAR = {'disable': None, 'delay': 1.0, 'leave': False, 'ncols': 70, 'nrows': 20}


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
    stretches, started = _plan(spec, reference, whole)
    first, *later = stretches
    length = first.end - first.start + sum(each.end - each.scored for each in later)
    summary = Summary(spec.robots[0], length, first.scored - first.start, spec.names)
    places = PlaceScores(spec) if spec.has_places else None
    runs = [Run(each.of(spec), each.end - each.start, limit_of=farthest) for each in stretches]
    ticks, clock = sum(run.ticks for run in runs), 0.0  # where a stretch begins in the summary
    with tqdm(desc='Rehearsing', total=ticks, **PROGRESS_BAR) as progress:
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
                if (kept := block.time >= skipped - SLACK).any():
                    part = Block._make(None if field is None else field[kept] for field in block)
                    summary.add(**part._replace(time=part.time - skipped + clock)._asdict())
                progress.update(len(block.time))
            clock += end - start - skipped
    if places:
        places.survey(reference, whole)
    return Forecast(summary, places, stretches, started, whole, farthest, bool(smoothed))


def _plan(spec: Spec, reference: Truth, whole: float) -> tuple[list[Stretch], float | None]:
    """Return what to rehearse, and when the team has started up, if it does."""
    rows, most = spec.leader.signal, _affordable(Run(spec, whole))
    budget, begin = min(whole, most), 0.0
    if isinstance(rows, Recording):
        enough = min(max(BUDGET_S, BUDGET_ROWS * rows.spacing), most)
        budget = whole if whole <= min(LONG * enough, most) else enough
        if budget < whole:  # a log may begin long before its first fix
            begin = float(rows.time[0])
            budget = min(budget, whole - begin)
    started = _start_up(Run(Stretch(begin, begin, begin + budget).of(spec), budget))
    first = Stretch(begin, begin + _settled(started, budget), min(begin + budget, whole))
    if first.end == whole or started is None or not isinstance(rows, Recording):
        return [first], started
    first, *later = hardest(spec, reference, first, most)
    if not method_of(spec.listener).settles_at_once:  # it may take longer behind a moving leader
        for i, (start, scored, end) in enumerate(later):
            run = Run(replace(later[i].of(spec), events=()), end - start)
            scored = max(scored, start + _settled(_start_up(run), run.duration))
            later[i] = Stretch(start, scored, end)
    return [first, *later], started


def _settled(started: float | None, duration: float) -> float:
    return min(math.inf if started is None else started + SETTLE_S, LATEST * duration)


def _smoothed(spec: Spec) -> Truth | None:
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


def _affordable(run: Run) -> float:
    """Return how many seconds of a run can be simulated while the user waits."""
    spec, period = run.spec, run.settings.period
    rows = run.signal if isinstance(run.signal, Recording) else None
    work = len(spec.robots) * (1 + PLACE_WORK * spec.has_places) + sum(map(len, spec.sources)) / 2
    if run.on_arrays:
        work = ARRAY_WORK * work + ARRAY_OVERHEAD
    else:
        rate = spec.leader.rate or (len(rows.time) / rows.time[-1] if rows else 1 / period)
        listeners = sum(spec.leader.topic in robot.links for robot in spec.robots)
        work += SAMPLE_WORK * run.settings.width * listeners * rate * period
    return max(WORK[Recording if rows else Sine] // work, 1) * period


def _start_up(run: Run) -> float | None:
    """Return when the start-up is over, which is when every robot is first tracking.

    Some methods' errors go on falling long after that. Behind a sine, their settling time tells.
    """
    gradual = not method_of(run.settings).settles_at_once
    if gradual and isinstance(run.signal, Sine) and not run.spec.events:
        times = [row['settling_time'] for row in summarise(run).errors()]
        return None if None in times else max(times)
    for block in run.blocks():
        if len(tracking := block.time[np.all(block.status == TRACKING, 1)]):
            return round(float(tracking[0]), 9)
        if block.time[-1] > LATEST * run.duration:
            break
    return None
