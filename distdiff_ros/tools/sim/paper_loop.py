"""`method: paper` for a whole team at once, on arrays, for as long as no link can fall silent."""

import math
from typing import Any, cast

import numpy as np

from distdiff_ros.maths import Floats, Ints, wrap
from distdiff_ros.methods import method_of
from distdiff_ros.methods.paper import Paper, PaperSettings, paper_step, step_gains
from distdiff_ros.tools.team.spec import Spec

from .observers import BLOCK, Block
from .radio import NEVER, Radio, Traffic

UNLIKELY = 1e-15  # a run of losses that is rarer than this is taken not to happen
CALM = 0.25  # timeouts: the most that delays may differ, so that no sample is dropped as late


def oldest_value(spec: Spec) -> float:
    """Return the most seconds for which a link can be left with the value that it has."""
    period, (_, delay), loss = spec.robots[0].period, spec.network.delay, spec.network.loss
    losses = math.log(UNLIKELY, loss) if 0 < loss < 1 else math.inf if loss else 0
    interval = max(period, 1 / spec.leader.rate + period) if spec.leader.rate else period
    return delay + period + (losses + 1) * interval


def suits(spec: Spec, radio: Radio) -> bool:
    """Return whether every link stays alive behind a leader that never pauses."""
    timeout, (least, most) = min(robot.timeout for robot in spec.robots), spec.network.delay
    return (
        method_of(spec.robots[0]) is Paper
        and not spec.events
        and len(radio.links) + len(radio.leader_links) == sum(map(len, spec.graph))
        and most - least <= CALM * timeout
        and oldest_value(spec) + 2 * spec.network.clock_offset < timeout
    )


class PaperLoop:
    """Gives the estimates of `Observers` for a team that it `suits`, faster, but no statuses.

    A table has a row for each recent tick: every robot's x_0, and then the leader's sample that
    each listener holds. At each tick, each link reads the entry that has last reached it.
    """

    def __init__(self, spec: Spec, radio: Radio) -> None:
        team, settings = cast(tuple[PaperSettings, ...], spec.robots), spec.robots[0]
        self._settings, self._size, listeners = settings, len(team), len(radio.leader_links)
        self._owner = np.array([receiver for _, receiver in (*radio.links, *radio.leader_links)])
        self._senders = np.array([sender for sender, _ in radio.links], int)
        depth = math.ceil(oldest_value(spec) / settings.period)
        self._table = np.full((settings.width, BLOCK + depth, self._size + listeners), np.nan)
        self._outputs = _Arrivals(len(radio.links), depth)
        self._samples = _Arrivals(listeners, depth)
        self._is_steady = not spec.network.loss and len(set(spec.network.delay)) == 1
        # The leader's samples that may still be read, from number `_first` on
        self._values, self._first = np.full((1, listeners, settings.width), np.nan), -1

        unstarted = ((math.nan,) + (0.0,) * settings.order) * settings.width
        state = np.array([robot.initial_state or unstarted for robot in team])
        self._state = [list(x) for x in state.T.reshape(settings.width, settings.order + 1, -1)]
        gains = list(np.transpose([robot.gains for robot in team]))
        bounds = np.transpose([robot.scaled_bound for robot in team])
        self._gain = [step_gains(gains, bound) for bound in bounds]
        self._is_starting = True  # until every link has brought a value

    def run(self, ticks: Ints, traffic: Traffic, truth: Floats) -> Block:
        """Take these ticks."""
        rows = ticks % self._table.shape[1]
        self._table[:, rows, self._size :] = self._held(ticks, traffic)
        entries = self._entries(ticks, traffic)
        axes = [self._steps(axis, rows, entries) for axis in range(self._settings.width)]
        estimate = np.transpose(axes, (1, 3, 0, 2))
        if self._is_starting:
            estimate[np.isnan(estimate[:, :, 0, 0])] = np.nan
            self._is_starting = bool(np.isnan(self._table[0].take(entries[-1])).any())
        return Block(ticks * self._settings.period, truth, traffic.samples, estimate)

    def _held(self, ticks: Ints, traffic: Traffic) -> Floats:
        """Return the samples that the listeners hold, as [axis, tick, listener]."""
        numbers = self._first + len(self._values) + np.arange(len(traffic.sample_due))
        newest = self._samples.newest(ticks, numbers, traffic.sample_due) - self._first
        values, spent = np.concatenate([self._values, traffic.samples.value]), newest[-1].min()
        self._values, self._first = values[spent:], self._first + spent
        return values[newest, np.arange(newest.shape[1])].transpose(2, 0, 1)

    def _entries(self, ticks: Ints, traffic: Traffic) -> Ints:
        """Return where in the flattened table each link reads, as [tick, link]."""
        _, rows, columns = self._table.shape
        if self._is_steady:
            sent = ticks[:, None] - (traffic.output_due[0, :1] - ticks[0])
        else:
            sent = self._outputs.newest(ticks, ticks, traffic.output_due)
        samples = ticks[:, None] % rows * columns + np.arange(self._size, columns)
        return np.hstack([sent % rows * columns + self._senders, samples])

    def _steps(self, axis: int, rows: Ints, entries: Ints) -> Floats:
        """Step one axis, and return its states [tick, μ, robot]."""
        table, x, gain = self._table[axis], self._state[axis], self._gain[axis]
        owner, is_angle = self._owner, axis == self._settings.yaw
        starting, period, states = self._is_starting, self._settings.period, []
        for row, reads in zip(rows.tolist(), entries, strict=True):
            heard = table.take(reads)
            if starting:
                alive = ~np.isnan(heard)
                first = alive & np.isnan(x[0][owner])  # a robot with no state takes what it hears
                x = [x[0].copy(), *x[1:]]
                x[0][owner[first]] = heard[first]
                starting = not alive.all()
            apart = wrap(x[0][owner] - heard) if is_angle else x[0][owner] - heard
            disagreement: Any = np.bincount(owner, np.where(alive, apart, 0) if starting else apart)
            new = paper_step(x, disagreement, period, gain)
            x = list(np.where(np.bincount(owner, alive) > 0, new, x)) if starting else new
            table[row, : self._size] = x[0]
            states.append(x)
        self._state[axis] = x
        return np.array(states)


class _Arrivals:
    """Works out which of a series of messages is the newest to have reached each link."""

    def __init__(self, links: int, depth: int) -> None:
        self._ahead = np.full((depth, links), -1)  # the answer so far, for the ticks to come

    def newest(self, ticks: Ints, numbers: Ints, due: Ints) -> Ints:
        """Return message numbers [tick, link], given when more are `due` [message, link]."""
        depth, links = self._ahead.shape
        arrived = np.vstack([self._ahead, np.full((len(ticks), links), -1)])
        message, link = np.nonzero(due != NEVER)
        places = (due[message, link] - ticks[0]) * links + link
        np.maximum.at(arrived.ravel(), places, numbers[message])
        newest: Ints = np.maximum.accumulate(arrived)
        self._ahead = newest[-depth:]
        return newest[: len(ticks)]
