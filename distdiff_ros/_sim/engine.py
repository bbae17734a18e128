"""Run a team on the modelled network, a block of ticks at a time."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core import validate
from .._core.lanes import Floats, Ints, Many
from .._core.observer import make_batch
from .._core.paper import Paper
from .._core.validate import InputError, within
from .._recordings.signals import Signal, truth
from .._team.spec import Network, Spec
from .._team.team import Team, spec_of
from .radio import Radio

BLOCK = 200  # ticks
MAX_TICKS = 10**9
MAX_VALUES = 5 * 10**8  # in a Result: 4 GB


class Block(NamedTuple):
    """Some consecutive ticks of a run."""

    time: Floats
    estimate: Floats  # [tick, robot, axis, derivative]
    measured: Floats  # [tick, link from the leader, axis]: NaN while it is silent


@dataclass(frozen=True)
class Result:
    """What `simulate` returns."""

    time: Floats
    """[tick]: seconds from 0, on the true clock."""
    estimate: Floats
    """[tick, robot, axis, derivative]: NaN where a robot has none."""
    truth: Floats
    """[tick, axis, derivative]: NaN where unknown. A recording's derivatives are fitted to it."""


def simulate(team: Team | str | os.PathLike[str], duration: float) -> Result:
    """Simulate a team from time 0 to `duration` seconds. The same team gives the same result."""
    run = Run(spec_of(team), duration)
    shape = run.ticks, len(run.spec.robots), run.settings.width, run.settings.order + 1
    if np.prod(shape, dtype=float) > MAX_VALUES:
        raise InputError(
            f'duration: the result would hold over {MAX_VALUES:,} numbers. '
            'Shorten it, or stream it with `distdiff simulate --output`.'
        )
    time, estimate = np.arange(run.ticks) * run.settings.period, np.empty(shape)
    for index, block in enumerate(run.blocks()):
        estimate[index * BLOCK : (index + 1) * BLOCK] = block.estimate
    return Result(time, estimate, truth(run.signal, time, run.settings.order))


class Run:
    """One simulation. Making it checks that the team can be simulated."""

    def __init__(self, spec: Spec, duration: float) -> None:
        self.spec, self.settings = spec, spec.robots[0]
        with within('duration'):
            self.duration = validate.positive(duration, most=MAX_TICKS * self.settings.period)
        self.ticks = int(self.duration / self.settings.period + 1e-6) + 1
        with within(spec.source):
            self.signal = _simulated_leader(spec)
        self._noise, network = map(
            np.random.default_rng, np.random.SeedSequence(spec.seed).spawn(2)
        )
        self._batch = make_batch(spec.robots, Many(len(spec.robots)))
        self._radio = Radio(spec, self._batch.links[0], network)

    def blocks(self) -> Iterator[Block]:
        """Run it, once."""
        last = None
        for start in range(0, self.ticks, BLOCK):
            ticks = np.arange(start, min(start + BLOCK, self.ticks))
            measured = self._measure(ticks)
            with np.errstate(over='ignore', invalid='ignore'):  # bad gains show in the result
                estimate = None if last is None else self._lockstep(ticks, last, measured)
                if estimate is None:
                    estimate = self._step(ticks, measured)
            last = measured[-1:]
            yield Block(ticks * self.settings.period, estimate, measured)

    def _measure(self, ticks: Ints) -> Floats:
        leader, period = self.spec.leader, self.settings.period
        values = self.signal.derivative(ticks * period)
        if leader.rate:
            number = np.floor(np.append(ticks[0] - 1, ticks) * period * leader.rate + 1e-9)
            values[np.diff(number) == 0] = np.nan
        shape = len(ticks), self._radio.from_leader.sum(), self.settings.width
        return values[:, None] + self._noise.uniform(-1, 1, shape) * leader.noise

    def _step(self, ticks: Ints, measured: Floats) -> Floats:
        batch, radio = self._batch, self._radio
        states, known = [], []
        silent = np.isnan(measured[:, 0, 0])
        for row, tick in enumerate(ticks.tolist()):
            if not silent[row]:
                radio.send_leader(tick, measured[row])
            radio.send_routes(tick, batch.step(tick * self.settings.period, *radio.deliver(tick)))
            radio.send_outputs(tick, batch.state, batch.sending)
            states.append(np.array(batch.state))
            known.append(batch.started & ~batch.lost)
        return np.where(np.array(known)[:, None, None], states, np.nan).transpose(0, 3, 1, 2)

    def _lockstep(self, ticks: Ints, last: Floats, measured: Floats) -> Floats | None:
        """Skip the radio where it would only hand each value over, at several times the speed."""
        batch, radio, robots = self._batch, self._radio, len(self.spec.robots)
        if not (
            isinstance(batch, Paper)
            and self.spec.network == Network()
            and (radio.from_leader | radio.from_robot).all()
            and batch.started.all()
            and np.isfinite(leader := np.concatenate([last, measured])).all()
        ):
            return None
        source = radio.source.copy()
        source[radio.from_leader] = robots + np.arange(leader.shape[1])
        radio.deliver(ticks[0])
        estimate = batch.lockstep(source, leader[:-1], ticks * self.settings.period)
        radio.send_leader(ticks[-1], leader[-1])
        radio.send_outputs(ticks[-1], batch.state, batch.sending)
        return estimate


def _simulated_leader(spec: Spec) -> Signal:
    for name, robot in zip(spec.names, spec.robots, strict=True):
        for key in ('order', 'period'):
            if getattr(robot, key) != getattr(spec.robots[0], key):
                raise InputError(
                    f'overrides: {spec.names[0]} and {name} differ in {key}, and a simulation has '
                    f'one for all. Remove the override.'
                )
    if spec.leader.signal is None:
        raise InputError(
            'leader: a real leader on a topic cannot be simulated. Give it a sine or a recording, '
            'such as `--set leader.sine.omega=0.5`.'
        )
    if not any(spec.leader.topic in robot.links for robot in spec.robots):
        raise InputError('leader_access: no robot hears the simulated leader. Name at least one.')
    return spec.leader.signal
