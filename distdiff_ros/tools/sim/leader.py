"""The simulated leader: where it truly is, be it a signal or a function, and what it sends."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from distdiff_ros.maths import Floats, Ints, wrap
from distdiff_ros.methods import method_of
from distdiff_ros.methods.method import LEADER_NODE
from distdiff_ros.settings import Settings
from distdiff_ros.tools.recordings.playback import SLACK, Playback, Samples
from distdiff_ros.tools.recordings.signals import Recording, truth
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import LARGEST, InputError, show

EXAMPLE = '`leader=lambda t: [math.sin(t)]`'
# Seconds between the values from which derivatives 1 to 5 are taken. Higher ones magnify rounding.
SPACING = (1e-3, 3e-3, 1e-2, 2e-2, 4e-2)


class SimulatedLeader:
    """A signal, with the team file's noise, and the events that befall the leader."""

    def __init__(self, spec: Spec, signal: Any, rng: np.random.Generator) -> None:
        settings, rate = spec.robots[0], spec.leader.rate
        self._signal, self._noise, self._rng = signal, spec.leader.noise, rng
        self._period, self._width = settings.period, settings.width
        lockstep = method_of(settings).lockstep
        self._playback = Playback(signal, settings.period, rate, interpolate=lockstep)
        # The paper samples the leader at the robots' own ticks.
        self._on_ticks = lockstep and rate * settings.period <= 1 + SLACK
        self._jumps = [event for event in spec.events if event.kind == 'jump']
        self._switches = [event for event in spec.events if event.robots == (LEADER_NODE,)]

    def truth(self, time: Floats, order: int) -> Floats:
        """Return the state [time, axis, derivative]. A stopped leader is silent, but moves on."""
        state = truth(self._signal, time, order)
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


class Function:
    """A function from the time to one number per axis. It is called only within the run."""

    def __init__(
        self, function: Callable[[float], Any], settings: Settings, duration: float
    ) -> None:
        if not callable(function):
            raise InputError(
                f'leader: expected a function of the time, such as {EXAMPLE}, got {show(function)}.'
            )
        self._function, self._settings, self._duration = function, settings, duration

    def derivative(self, time: Floats, order: int = 0) -> Floats:
        """Return one derivative, shaped [time, axis].

        It is that of a polynomial through values nearby. Of the runs of values that include the
        time, the smoothest is taken, so that a corner or a step does not spoil the times beside it.
        """
        if not order:
            return self._values(time)
        reach = order + 2
        spacing = min(SPACING[order - 1], self._duration / (2 * reach))
        steps = np.arange(-reach, reach + 1)
        around = time[:, None] + spacing * steps
        values = self._values(around.ravel()).reshape(*around.shape, -1)
        values -= values[:, reach, None].copy()
        if (yaw := self._settings.yaw) is not None:
            values[..., yaw] = wrap(values[..., yaw])
        runs = sliding_window_view(values, reach + 1, axis=1)  # [time, run, axis, value]
        inside = (around[:, : reach + 1] >= 0) & (around[:, reach:] <= self._duration)
        roughness = np.where(inside[..., None], abs(np.diff(runs, reach)[..., 0]), np.inf)
        powers = sliding_window_view(steps, reach + 1)[..., None] ** np.arange(reach + 1.0)
        weights = np.linalg.inv(powers)[:, order] * math.factorial(order) / spacing**order
        candidates = np.einsum('trav,rv->tra', runs, weights)
        return np.take_along_axis(candidates, roughness.argmin(1)[:, None], 1)[:, 0]

    def _values(self, time: Floats) -> Floats:
        values = np.empty((len(time), self._settings.width))
        for row, moment in enumerate(time.clip(0, self._duration).tolist()):
            values[row] = self._call(moment)
        return values

    def _call(self, time: float) -> list[float]:
        try:
            result = self._function(time)
        except Exception as error:
            raise InputError(
                f'leader: at {time:g} s the function raised {error!r}. It must take the time '
                f'alone, from 0 to {self._duration:g} s, as in {EXAMPLE}.'
            ) from error
        width = self._settings.width
        try:
            given = np.asarray(result)
            values: list[float] = given.ravel().tolist() if given.dtype.kind in 'biuf' else []
        except ValueError:  # lists of unequal lengths
            values = []
        if len(values) != width:
            axes = f', for {", ".join(self._settings.axes)}' if self._settings.axes else ''
            raise InputError(
                f'leader: at {time:g} s the function returned {show(result)}. '
                f'Return one number per axis: {width}{axes}.'
            )
        if not all(abs(value) <= LARGEST for value in values):
            raise InputError(
                f'leader: at {time:g} s the function returned {show(result)}. Return finite '
                'numbers. For a silence, add the event `{at: 3, stop: leader}`.'
            )
        return values
