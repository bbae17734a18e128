"""The simulated leader: where it truly is, and what its listeners are sent."""

from __future__ import annotations

import numpy as np

from ..._core.maths import Floats, Ints
from ..._core.method import LEADER_NODE
from ..._methods import method_of
from ..recordings.playback import SLACK, Motion, Playback, Samples
from ..recordings.signals import Recording
from ..team.spec import Spec


class SimulatedLeader:
    """A signal, with the team file's noise, and the events that befall the leader."""

    def __init__(self, spec: Spec, signal: Motion, rng: np.random.Generator) -> None:
        settings, rate = spec.robots[0], spec.leader.rate
        self._signal, self._noise, self._rng = signal, spec.leader.noise, rng
        self._period, self._width = settings.period, settings.width
        self._playback = Playback(
            signal, settings.period, rate, interpolate=method_of(settings).lockstep
        )
        # The paper samples the leader at the robots' own ticks.
        self._on_ticks = method_of(settings).lockstep and rate * settings.period <= 1 + SLACK
        self._jumps = [event for event in spec.events if event.kind == 'jump']
        self._switches = [event for event in spec.events if event.robots == (LEADER_NODE,)]

    def truth(self, time: Floats, order: int) -> Floats:
        """Return the state [time, axis, derivative]. A stopped leader is silent, but moves on."""
        state = np.stack([self._signal.derivative(time, mu) for mu in range(order + 1)], -1)
        state[..., 0] += self._jumped(time)
        return state

    def samples(self, ticks: Ints, listeners: int) -> Samples:
        """Return what is sent by the last of these ticks, as values [sample, listener, axis]."""
        start, end = (ticks[0] - 1) * self._period, ticks[-1] * self._period
        if self._on_ticks:
            turns = self._playback.turns(start, end)
            rows = np.ceil((turns - SLACK) / self._period).astype(int).clip(*ticks[[0, -1]])
            sent, stamp, value = self._playback.at(rows * self._period, start)
            noise = self._rng.uniform(-1, 1, (len(ticks), listeners, self._width))
            noise = noise[np.rint(sent / self._period).astype(int) - ticks[0]]
        else:
            sent, stamp, value = self._playback.between(start, end)
            noise = self._rng.uniform(-1, 1, (len(sent), listeners, self._width))
        value = (value + self._jumped(stamp))[:, None] + noise * self._noise
        running = np.ones(len(sent), bool)
        for event in self._switches:
            running[sent >= event.at - SLACK] = event.kind == 'start'
        return Samples(sent[running], stamp[running], value[running])

    def has_gaps(self, duration: float) -> bool:
        """Return whether the signal is silent at any time in the run."""
        if not isinstance(self._signal, Recording):
            return False
        rows = self._signal.time
        probes = np.concatenate([[0, duration], (rows[:-1] + rows[1:])[rows[:-1] < duration] / 2])
        return bool(np.isnan(self._signal.derivative(probes)).any())

    def _jumped(self, time: Floats) -> Floats:
        offset = np.zeros((len(time), self._width))
        for event in self._jumps:
            offset[time >= event.at - SLACK] += event.jump
        return offset
