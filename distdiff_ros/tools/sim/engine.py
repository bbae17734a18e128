"""Run a team on the modelled network, a block of ticks at a time."""

from __future__ import annotations

import gc
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distdiff_ros import validate
from distdiff_ros.maths import Floats, Ints
from distdiff_ros.settings import AXES
from distdiff_ros.tools.recordings.playback import Samples, Signal
from distdiff_ros.tools.recordings.signals import Recording
from distdiff_ros.tools.statuses import STATUSES
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.tools.team.team import Description, Team, spec_of
from distdiff_ros.topics import MAX_MATCHES
from distdiff_ros.validate import InputError, within

from . import paper_loop
from .leader import Function, SimulatedLeader
from .observers import BLOCK, Block, Observers
from .radio import Radio
from .vehicles import Fleet, Make

MAX_TICKS = 10**9  # and as many of the leader's samples
MAX_VALUES = 5 * 10**8  # in a Result's estimate: 4 GB
AFTERMATH = 10.0  # seconds to simulate after the last event
EARLY = np.arange(3000) / 10  # the times at which to look for the leader's first pose and direction


@dataclass(frozen=True)
class Result:
    """What `simulate` returns."""

    time: Floats
    """[tick]: seconds from 0, on the true clock."""
    estimate: Floats
    """[tick, robot, axis, derivative]: NaN where a robot has none."""
    truth: Floats
    """[tick, axis, derivative]: NaN where unknown. A recording is smoothed with hindsight."""
    sigma: Floats | None = None
    """The standard deviation to expect of each `estimate`. None if the method gives none."""
    _codes: Callable[[], Ints] | None = field(default=None, repr=False)
    setpoint: Floats | None = None
    """[tick, robot, coordinate, derivative], for x, y, z and yaw: NaN where a robot has none."""
    goal: Floats | None = None
    """Where each robot's place is, as `setpoint`."""
    pose: Floats | None = None
    """[tick, robot, coordinate]: where each vehicle is. NaN for a robot that never has a place."""

    @cached_property  # the words take more memory than the estimates
    def status(self) -> NDArray[np.str_] | None:
        """[tick, robot]: `waiting`, `converging`, `tracking` or `lost`, as a stopped robot is.

        After a run of `paper` on arrays, the first use steps real observers, which takes longer.
        """
        return None if self._codes is None else np.array(STATUSES)[self._codes()]


def simulate(
    team: Team | Description,
    duration: float,
    leader: Callable[[float], Any] | None = None,
    vehicle: Make | None = None,
) -> Result:
    """Simulate a team from time 0 to `duration` seconds. The same team gives the same result.

    `leader` is a function from the time to one number per axis. It takes the place of the team's
    sine, recording or real leader, whose `noise` and `rate` still apply. It is called at many
    times within the run, in no fixed order, so its result must depend on the time alone.

    `vehicle(robot, start)` takes a robot's name and its first x, y, z and yaw, and returns what
    stands in for the team's `vehicles`: a function from the `Observer.setpoint`, which may be
    None, and a time step to the new pose.
    """
    run = Run(spec_of(team), duration, leader, vehicle)
    settings = run.settings
    shape = run.ticks, len(run.spec.robots), settings.width, settings.order + 1
    if np.prod(shape, dtype=float) * (1 + 2 * run.spec.has_places) > MAX_VALUES:
        raise InputError(
            f'duration: the result would hold over {MAX_VALUES:,} numbers. '
            'Shorten it, or stream it with `distdiff simulate --output`.'
        )
    # A team with no places gets a view, which takes no memory.
    nowhere = np.broadcast_to(np.nan, (*shape[:2], len(AXES), shape[3]))
    series: dict[str, Any] = {}
    sent = []
    for start, block in zip(range(0, run.ticks, BLOCK), run.blocks(), strict=True):
        sent.append(block.samples)
        for name, part in block._asdict().items():
            if isinstance(part, np.ndarray) and name != 'formed':
                if not start:
                    series[name] = np.empty((run.ticks, *part.shape[1:]), part.dtype)
                series[name][start : start + BLOCK] = part
    replay = partial(_statuses, run.spec, run.ticks, sent)
    codes = replay if run.on_arrays else partial(np.asarray, series.pop('status'))
    if 'pose' in series:
        series['pose'][:, ~np.array(run.spec.placed)] = np.nan
    placeless = {'setpoint': nowhere, 'goal': nowhere, 'pose': nowhere[..., 0]}
    return Result(**placeless | series, _codes=codes)


def _statuses(spec: Spec, count: int, sent: list[Samples]) -> Ints:
    """Return what real observers say, on the same radio and behind the same samples."""
    radio = Radio(spec, _generators(spec)[1])
    observers = Observers(spec, radio)
    blocks = (
        observers.run(ticks, radio.carry(ticks, samples), np.empty(0))
        for ticks, samples in zip(_blocks_of(count), sent, strict=True)
    )
    return np.concatenate([block.status for block in blocks if block.status is not None])


def default_duration(spec: Spec) -> float:
    """Return the length of the recording, or long enough to settle and to see every event."""
    signal = spec.leader.signal
    if isinstance(signal, Recording):
        return float(signal.time[-1])
    ends = (event.at + event.lasts + AFTERMATH for event in spec.events)
    return max([20.0 * (spec.robots[0].order + 1), *ends])


class Run:
    """One simulation. Making it checks that the team can be simulated.

    `limit_of` is the index of a robot whose worst-case limit the blocks are to hold. With
    `needs_statuses`, even `paper` runs on real observers.
    """

    def __init__(
        self,
        spec: Spec,
        duration: float,
        function: Callable[[float], Any] | None = None,
        make: Make | None = None,
        limit_of: int | None = None,
        needs_statuses: bool = False,
    ) -> None:
        self.spec, self.settings = spec, spec.robots[0]
        period = self.settings.period
        with within('duration'):
            most = MAX_TICKS / max(1 / period, spec.leader.rate)
            self.duration = validate.positive(duration, most=most)
        self.ticks = int(self.duration / period + 1e-6) + 1
        end = max(self.duration, (self.ticks - 1) * period)
        signal = spec.leader.signal if function is None else Function(function, self.settings, end)
        noise, network = _generators(spec)
        with within(spec.source):
            self.signal = _checked(spec, signal)
            spec = replace(spec, leader=replace(spec.leader, signal=None)) if function else spec
            self._leader = SimulatedLeader(spec, self.signal, noise)
            self.has_vehicles = spec.has_places or spec.is_mission
            fleet = self._fleet(make) if self.has_vehicles else None
        self._radio = Radio(spec, network)
        suits = not (fleet or needs_statuses) and paper_loop.suits(spec, self._radio)
        self.on_arrays = suits and not self._leader.has_gaps(self.duration)
        self._robots = (
            paper_loop.PaperLoop(spec, self._radio)
            if self.on_arrays
            else Observers(spec, self._radio, fleet, limit_of)
        )

    def _fleet(self, make: Make | None) -> Fleet:
        spec, early = self.spec, EARLY[self.duration >= EARLY]
        first = self.signal.time[0] if isinstance(self.signal, Recording) else 0.0
        fleet = Fleet(spec, self._leader.truth(max(first, 0) + early, self.settings.order), make)
        nowhere = np.isnan(fleet.poses[:, 0]) | (not {'x', 'y'} <= {*self.settings.axes})
        if spec.network.range < math.inf and nowhere.any():
            raise InputError(
                f'network: range: needs to know where {spec.names[nowhere.argmax()]} is. Give it a '
                'place, or a `start` under `vehicles`, and the team the axes x and y.'
            )
        if spec.moving and spec.network.range == math.inf and len(spec.names) > MAX_MATCHES:
            raise InputError(
                f'network: all would hear all, and a robot keeps {MAX_MATCHES} links. '
                'Give a `range`.'
            )
        return fleet

    def blocks(self) -> Iterator[Block]:
        """Run it, once."""
        for ticks in _blocks_of(self.ticks):
            samples = self._leader.samples(ticks, len(self._radio.leader_links))
            truth = self._leader.truth(ticks * self.settings.period, self.settings.order)
            # Bad gains overflow, which shows in the result.
            with np.errstate(over='ignore', invalid='ignore'), _uncollected():
                block = self._robots.run(ticks, self._radio.carry(ticks, samples), truth)
            yield block


def _blocks_of(ticks: int) -> Iterator[Ints]:
    return (np.arange(start, min(start + BLOCK, ticks)) for start in range(0, ticks, BLOCK))


def _generators(spec: Spec) -> list[np.random.Generator]:
    """Return a generator for the leader's noise, and one for the radio."""
    return list(map(np.random.default_rng, np.random.SeedSequence(spec.seed).spawn(2)))


@contextmanager
def _uncollected() -> Iterator[None]:
    """Pause the garbage collector. Ticks make no cycles, yet it would search every robot often."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _checked(spec: Spec, signal: Signal | None) -> Signal:
    for name, robot in zip(spec.names, spec.robots, strict=True):
        for key in ('order', 'period'):
            if getattr(robot, key) != getattr(spec.robots[0], key):
                raise InputError(
                    f'overrides: {spec.names[0]} and {name} differ in {key}, and a simulation has '
                    f'one for all. Remove the override.'
                )
    if signal is None:
        raise InputError(
            'leader: a real leader cannot be simulated. Give it a sine or a recording, such as '
            '`--set leader.sine.omega=0.5`, or in Python pass a function as `leader=`.'
        )
    if not any(spec.leader.topic in robot.links for robot in spec.robots):
        raise InputError('leader_access: no robot hears the simulated leader. Name at least one.')
    return signal
