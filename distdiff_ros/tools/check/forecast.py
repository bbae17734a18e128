"""The simulation behind `check`: what the team does once it has started up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from distdiff_ros.methods import method_of
from distdiff_ros.methods.method import LEADER_NODE
from distdiff_ros.tools.recordings.signals import Recording, Sine, truth
from distdiff_ros.tools.scoring.mission import Mission
from distdiff_ros.tools.scoring.places import PlaceScores
from distdiff_ros.tools.scoring.summary import Summary
from distdiff_ros.tools.scoring.text import progress
from distdiff_ros.tools.scoring.timeline import Timeline
from distdiff_ros.tools.sim.engine import Run, default_duration
from distdiff_ros.tools.statuses import OF_A_NODE, TRACKING
from distdiff_ros.tools.team import structure
from distdiff_ros.tools.team.spec import Network, Spec, Vehicles

from .stretches import Stretch, hardest

# A unit of work is one robot's or one link's share of a tick, which is some 10 µs.
SAMPLE_WORK = 10  # for each axis of a sample that a robot filters
PLACE_WORK = 15  # for a robot's goal, setpoint and vehicle
IN_RANGE = 8  # links that a robot of a moving team is taken to have
ARRAY_WORK = 0.005  # a team that runs on arrays takes this share of the cost ...
ARRAY_OVERHEAD = 3  # ... and this much for each tick
WORK = {Sine: 3e5, Recording: 4e6}  # a sine repeats itself, but others may save their worst
LONG_S, LONG_ROWS = 125.0, 125  # a recording with more of both is rehearsed only in stretches
SETTLE_S = 1.0  # after the start-up, from which errors are measured
LATEST = 0.75  # of a run: errors are measured from then on, even if the start-up is not over
CREEP_M_S = 0.2  # of the stand-in for a real leader, where the vehicles matter
DISTANT = 20.0  # times derivative_bound: how far off x_0 ... x_m start, as in the paper's example
UNSETTLED = 3.0  # times the error of a start on the leader


@dataclass(frozen=True)
class Forecast:
    """A simulation's figures, from the end of the start-up on."""

    summary: Summary  # of the stretches, joined end to end
    places: PlaceScores | None
    mission: Mission | None
    stretches: Sequence[Stretch]
    started: float | None  # when the start-up was over, if ever
    whole: float  # the seconds that the run would have had, were it not too much work
    farthest: int  # the robot whose worst-case limit the summary has

    def as_json(self) -> dict[str, Any]:
        """Return the figures as `simulate` gives them, except that settling means starting up."""
        errors = [row | {'settling_time': self.started} for row in self.summary.errors()]
        stretches = [[each.scored, each.end] for each in self.stretches]
        return self.summary.as_json() | {'errors': errors, 'stretches': stretches}


def rehearse(team: Spec) -> Forecast:
    """Simulate a team. Raises InputError if that cannot be.

    For a real leader, the errors are those behind a sine at the bound. No formation could follow
    that, so places and vehicles get a leader that creeps along x, and so do links that move.
    """
    if team.leader.signal:
        return _rehearse(team, team)
    if not team.has_places:
        return _rehearse(_behind(team, _at_the_bound(team)), team)
    slow = _rehearse(_behind(team, _creeping(team), fence=()), team)
    if team.links_move:
        return slow
    plain = replace(_behind(team, _at_the_bound(team), place=()), vehicles=Vehicles())
    return replace(_rehearse(plain, plain), places=slow.places, mission=slow.mission)


def _rehearse(spec: Spec, team: Spec) -> Forecast:
    """Simulate `spec`, which is the `team` or else has a stand-in for its leader."""
    farthest, whole = _farthest(spec), default_duration(spec)
    # Arrays serve where real observers would take too long. Those then run only the start-up.
    on_arrays = Run(spec, whole).on_arrays and _affordable(spec, False) < whole
    stretches, started = _plan(spec, whole, on_arrays)
    first, *later = stretches
    length = first.end - first.start + sum(each.end - each.scored for each in later)
    summary = Summary(spec.robots[0], length, first.scored - first.start, spec.names)
    places = PlaceScores(team) if spec.has_places else None
    runs = [
        Run(s.of(spec), s.end - s.start, limit_of=farthest, needs_statuses=not on_arrays)
        for s in stretches
    ]
    mission = Mission(spec, whole) if runs[0].has_vehicles else None
    clock = 0.0  # where a stretch begins in the summary
    with progress(desc='Rehearsing', total=sum(run.ticks for run in runs)) as bar:
        for (start, scored, end), run in zip(stretches, runs, strict=True):
            # The first start-up counts in the statuses. The later ones are no part of the run.
            skipped = scored - start if start > first.start else 0.0
            if places:
                places.begin(run.spec)
            for block in run.blocks():
                if places:
                    places.add(block, block.time >= scored - start)
                if mission:
                    mission.add(block, skipped, start)
                summary.add_block(block, skipped, clock - skipped)
                bar.update(len(block.time))
            clock += end - start - skipped
    if on_arrays:
        summary.timeline, _ = until_tracking(first.of(spec), first.end - first.start)
    if places and (signal := spec.leader.signal):
        places.survey(partial(truth, signal, order=spec.listener.order), whole, spec is team)
    return Forecast(summary, places, mission, stretches, started, whole, farthest)


def settles_from_afar(team: Spec) -> bool:
    """Return whether a distant start ends as well as one on the leader, if there is time to try.

    Both have a perfect radio and a clean sine, so that only the method's own settings can tell.
    """
    first, rng = team.listener, np.random.default_rng(team.seed)
    signal = team.leader.signal if isinstance(team.leader.signal, Sine) else _at_the_bound(team)
    leader = replace(team.leader, signal=signal, noise=(0.0,) * first.width, rate=0.0)
    plain = replace(
        team, leader=leader, network=Network(), vehicles=Vehicles(), events=(), moving=False
    )
    duration, errors = default_duration(plain), []
    if _affordable(plain, True) < duration:
        return True
    robots = [  # in a moving team, only the head of the worst chain hears the leader
        replace(r, place=(), leader_frame='', leader_topic=leader.topic * (LEADER_NODE in heard))
        for r, heard in zip(team.robots, team.graph, strict=True)
    ]
    scale = [[bound * (axis != first.yaw)] for axis, bound in enumerate(first.derivative_bound)]
    for reach in 0.0, DISTANT:
        states = np.tile(truth(signal, np.zeros(1), first.order), (len(team.names), 1, 1))
        states += rng.uniform(-reach, reach, states.shape) * scale  # no yaw is far from another
        starts = zip(robots, states.reshape(len(robots), -1).tolist(), strict=True)
        started = tuple(replace(robot, initial_state=tuple(state)) for robot, state in starts)
        rows = _errors(replace(plain, robots=started), duration)
        errors.append([row['worst_error'] or 0.0 for row in rows if row['derivative'] == 1])
    return bool(np.all(np.array(errors[1]) <= UNSETTLED * np.array(errors[0]) + 1e-9))


def _farthest(spec: Spec) -> int:
    """Return the robot with the most hops, or in a moving team the most distant place."""
    far: dict[int, float] = dict(structure.hops(spec.graph))
    for i in far if spec.moving else ():
        far[i] = max(math.hypot(*team[i].place[:3]) for team in spec.formations)
    return max(sorted(far), key=far.__getitem__)


def _plan(spec: Spec, whole: float, on_arrays: bool) -> tuple[list[Stretch], float | None]:
    """Return what to rehearse, and when the team has started up, if it does."""
    rows, most = spec.leader.signal, _affordable(spec, on_arrays)
    begin, end = 0.0, min(whole, most)
    rows = None if spec.is_mission else rows  # a mission cannot be taken up in the middle
    if isinstance(rows, Recording):
        longest = min(max(LONG_S, LONG_ROWS * rows.spacing), most)
        if whole > longest:
            begin = float(rows.time[0])  # a log may begin long before its first fix
            end = min(begin + longest, whole)
    started = _start_up(Stretch(begin, begin, end).of(spec), end - begin)
    settled = min(math.inf if started is None else started + SETTLE_S, LATEST * (end - begin))
    first = Stretch(begin, begin + settled, end)
    if isinstance(rows, Recording) and end < whole and started is not None:
        return hardest(spec, rows, first, most), started
    return [first], started


def _behind(spec: Spec, stand_in: Sine, **changes: Any) -> Spec:
    """Return a team with a stand-in for its real leader, and these changes to every robot."""
    noise = spec.leader.noise if any(spec.leader.noise) else spec.listener.noise_bound
    leader = replace(spec.leader, signal=stand_in, noise=noise)
    robots = tuple(replace(robot, **changes) for robot in spec.robots)
    events = (
        replace(e, placed=tuple(replace(r, **changes) for r in e.placed)) for e in spec.events
    )
    return replace(spec, leader=leader, robots=robots, events=tuple(events))


def _creeping(spec: Spec) -> Sine:
    """Return so slow a sine that it is a line along x, high enough for the lowest place."""
    slow, axes = 1e-4, spec.listener.axes
    depth = -min(sum(robot.place[2:3]) for team in spec.formations for robot in team)
    amplitude = tuple(CREEP_M_S / slow * (axis == 'x') for axis in axes)
    height = tuple(max(depth, 0.0) * (axis == 'z') for axis in axes)
    return Sine(amplitude, (slow,) * len(axes), (0.0,) * len(axes), height)


def _at_the_bound(spec: Spec) -> Sine:
    """Return a sine of 1 rad/s that just reaches `derivative_bound`."""
    ones, zeros = (1.0,) * spec.listener.width, (0.0,) * spec.listener.width
    return Sine(spec.listener.derivative_bound, ones, zeros, zeros)


def _affordable(spec: Spec, on_arrays: bool) -> float:
    """Return how many seconds of a team can be simulated while the user waits."""
    period, signal = spec.listener.period, spec.leader.signal
    rows = signal if isinstance(signal, Recording) else None
    size, is_near = len(spec.names), spec.network.range < math.inf
    links = size * (IN_RANGE if is_near else size) if spec.moving else sum(map(len, spec.graph))
    work = size * (1 + PLACE_WORK * spec.has_places) + links / 2
    if on_arrays:
        work = ARRAY_WORK * work + ARRAY_OVERHEAD
    else:
        rate = spec.leader.rate or (len(rows.time) / rows.time[-1] if rows else 1 / period)
        listeners = sum(spec.leader.topic in robot.links for robot in spec.robots)
        work += SAMPLE_WORK * spec.listener.width * listeners * rate * period
    budget = WORK[Recording if rows or spec.is_mission or spec.changes else Sine]
    return max(budget // work, 1) * period


def _start_up(spec: Spec, duration: float) -> float | None:
    """Return when the start-up is over, which is when every robot is first tracking.

    Some methods' errors go on falling long after that. Behind a sine, their settling time tells.
    """
    gradual = not method_of(spec.listener).settles_at_once
    if gradual and isinstance(spec.leader.signal, Sine) and not spec.events:
        times = [row['settling_time'] for row in _errors(spec, duration)]
        return None if None in times else max(times)
    return until_tracking(spec, LATEST * duration)[1]


def until_tracking(spec: Spec, duration: float) -> tuple[Timeline, float | None]:
    """Step real observers until all are tracking. Return their statuses, and when that was."""
    run = Run(spec, min(duration, _affordable(spec, False)), needs_statuses=True)
    timeline = Timeline(spec.names, run.duration, OF_A_NODE)
    for block in run.blocks():
        assert block.status is not None
        timeline.add_ticks(block.time, block.status)
        timeline.span = f'the first {block.time[-1]:.3g} s'
        if len(tracking := block.time[np.all(block.status == TRACKING, 1)]):
            return timeline, round(float(tracking[0]), 9)
    return timeline, None


def _errors(spec: Spec, duration: float) -> list[dict[str, Any]]:
    summary = Summary(spec.robots[0], duration)
    for block in Run(spec, duration).blocks():
        summary.add_block(block)
    return summary.errors()
