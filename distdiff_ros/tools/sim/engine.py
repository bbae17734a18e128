"""Run a team on the modelled network, a block of ticks at a time."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distdiff_ros import validate
from distdiff_ros.maths import Floats, Ints
from distdiff_ros.methods import method_of
from distdiff_ros.settings import AXES
from distdiff_ros.tools.recordings.playback import SLACK, Samples, Signal
from distdiff_ros.tools.statuses import STATUSES
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.tools.team.team import Description, Team, spec_of
from distdiff_ros.validate import InputError, within

from . import paper_loop
from .block import BLOCK, Block
from .leader import Function, SimulatedLeader
from .observers import Observers
from .radio import Radio

MAX_TICKS = 10**9  # and as many of the leader's samples
MAX_VALUES = 5 * 10**8  # in a Result's estimate: 4 GB


@dataclass(frozen=True)
class Result:
    """What `simulate` returns."""

    time: Floats
    """[tick]: seconds from 0, on the true clock."""
    estimate: Floats
    """[tick, robot, axis, derivative]: NaN where a robot has none."""
    truth: Floats
    """[tick, axis, derivative]: NaN where unknown. A recording's derivatives are fitted to it."""
    sigma: Floats | None = None
    """The standard deviation to expect of each `estimate`. None if the method gives none."""
    _codes: NDArray[np.int8] | None = field(default=None, repr=False)
    setpoint: Floats | None = None
    """[tick, robot, coordinate, derivative], for x, y, z and yaw: NaN where a robot has none."""

    @cached_property  # the words take more memory than the estimates
    def status(self) -> NDArray[np.str_] | None:
        """[tick, robot]: `waiting`, `converging`, `tracking` or `lost`, as a stopped robot is."""
        return None if self._codes is None else np.array(STATUSES)[self._codes]


def simulate(
    team: Team | Description, duration: float, leader: Callable[[float], Any] | None = None
) -> Result:
    """Simulate a team from time 0 to `duration` seconds. The same team gives the same result.

    `leader` is a function from the time to one number per axis. It takes the place of the team's
    sine, recording or real leader, whose `noise` and `rate` still apply. It is called at many
    times within the run, in no fixed order, so its result must depend on the time alone.
    """
    run = Run(spec_of(team), duration, leader)
    settings = run.settings
    shape = run.ticks, len(run.spec.robots), settings.width, settings.order + 1
    if np.prod(shape, dtype=float) > MAX_VALUES:
        raise InputError(
            f'duration: the result would hold over {MAX_VALUES:,} numbers. '
            'Shorten it, or stream it with `distdiff simulate --output`.'
        )
    estimate, truth = np.empty(shape), np.empty((run.ticks, *shape[2:]))
    sigma = np.empty(shape) if method_of(settings).has_error_bars else None
    status, setpoints = np.empty(shape[:2], np.int8), (*shape[:2], len(AXES), shape[3])
    # A team with no places gets a view, which takes no memory.
    setpoint = np.empty(setpoints) if run.spec.has_places else np.broadcast_to(np.nan, setpoints)
    for index, block in enumerate(run.blocks()):
        rows = slice(index * BLOCK, (index + 1) * BLOCK)
        estimate[rows], truth[rows], status[rows] = block.estimate, block.truth, block.status
        if sigma is not None:
            sigma[rows] = block.sigma
        if block.setpoint is not None:
            setpoint[rows] = block.setpoint
    return Result(np.arange(run.ticks) * settings.period, estimate, truth, sigma, status, setpoint)


class Run:
    """One simulation. Making it checks that the team can be simulated.

    `limit_of` is the index of a robot whose worst-case limit the blocks are to hold.
    """

    def __init__(
        self,
        spec: Spec,
        duration: float,
        function: Callable[[float], Any] | None = None,
        limit_of: int | None = None,
    ) -> None:
        self.spec, self.settings = spec, spec.robots[0]
        period = self.settings.period
        with within('duration'):
            most = MAX_TICKS / max(1 / period, spec.leader.rate)
            self.duration = validate.positive(duration, most=most)
        self.ticks = int(self.duration / period + 1e-6) + 1
        end = max(self.duration, (self.ticks - 1) * period)
        signal = spec.leader.signal if function is None else Function(function, self.settings, end)
        with within(spec.source):
            self.signal = _checked(spec, signal)
        noise, network = map(np.random.default_rng, np.random.SeedSequence(spec.seed).spawn(2))
        self._leader, self._radio = SimulatedLeader(spec, self.signal, noise), Radio(spec, network)
        self._robots: paper_loop.PaperLoop | Observers
        suits = paper_loop.suits(spec, self._radio) and not spec.has_places
        self.on_arrays = suits and not self._leader.has_gaps(self.duration)
        if self.on_arrays:
            self._robots = paper_loop.PaperLoop(spec, self._radio)
        else:
            self._robots = Observers(spec, self._radio, limit_of)

    def blocks(self) -> Iterator[Block]:
        """Run it, once."""
        settings = self.settings
        for start in range(0, self.ticks, BLOCK):
            ticks = np.arange(start, min(start + BLOCK, self.ticks))
            samples = self._leader.samples(ticks, len(self._radio.leader_links))
            # Bad gains overflow, which shows in the result.
            with np.errstate(over='ignore', invalid='ignore'), _uncollected():
                readings = self._robots.run(ticks, self._radio.carry(ticks, samples))
            time = ticks * settings.period
            truth = self._leader.truth(time, settings.order)
            yield Block(time, truth, self._by_tick(ticks, samples), *readings)

    def _by_tick(self, ticks: Ints, samples: Samples) -> Floats:
        measured = np.full((len(ticks), *samples.value.shape[1:]), np.nan)
        rows = np.searchsorted(ticks[:-1] * self.settings.period, samples.sent - SLACK)
        measured[rows] = samples.value
        return measured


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
