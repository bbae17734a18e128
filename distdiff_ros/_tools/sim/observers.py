"""A team of real `Observer`s, used as a node uses them."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from ..._core.maths import Floats, Ints
from ..._core.method import LEADER_NODE
from ..._methods import method_of
from ..._methods.parsing import as_parameters
from ..._observer import Observer
from ..recordings.playback import SLACK
from ..scoring.statuses import CODES, LOST, WAITING
from ..team.spec import Spec
from .block import Readings
from .radio import NEVER, Channel, Radio, Traffic

Letter = tuple[
    Channel, Sequence[float], float | None
]  # a sample and its stamp, or a route and None


class Observers:
    """Steps each robot's `Observer`, and carries what it sends. `limit_of` is a robot's index."""

    def __init__(self, spec: Spec, radio: Radio, limit_of: int | None = None) -> None:
        self._settings, self._radio, self._limit_of = spec.robots, radio, limit_of
        self._own = spec.robots[0]
        self._robots: list[Observer | None] = [self._start(i) for i in range(len(spec.robots))]
        self._switches = deque(
            event
            for event in spec.events
            if event.kind in ('stop', 'start') and event.robots != (LEADER_NODE,)
        )
        self._outgoing: list[list[tuple[int, Channel]]] = [[] for _ in spec.robots]
        for index, link in enumerate(radio.links):
            self._outgoing[link.sender].append((index, link))
        self._mail: defaultdict[int, list[Letter]] = defaultdict(list)  # by the tick it is read at

    def run(self, ticks: Ints, traffic: Traffic) -> Readings:
        """Take these ticks."""
        own, method = self._own, method_of(self._own)
        estimate = np.full((len(ticks), len(self._robots), own.width, own.order + 1), np.nan)
        sigma = estimate.copy() if method.has_error_bars else None
        limit = None if sigma is None or self._limit_of is None else estimate[:, 0].copy()
        status = []
        clocks, outgoing, mail = self._radio.clocks.tolist(), self._outgoing, self._mail
        self._post_samples(traffic)
        for row, tick in enumerate(ticks.tolist()):
            time = tick * own.period
            self._switch(time)
            self._deliver(tick)
            output_due = traffic.output_due[row].tolist()
            route_due = traffic.route_due[row].tolist()
            for i, robot in enumerate(self._robots):
                if robot is None:
                    status.append(LOST)  # a stopped node's last word
                    continue
                robot.step(now := time + clocks[i])
                status.append(CODES[robot.status])
                if (state := robot.estimate) is not None:
                    estimate[row, i] = state
                    if sigma is not None:
                        sigma[row, i] = robot.sigma
                    if limit is not None and i == self._limit_of:
                        limit[row] = robot.limit
                if method.needs_output and (output := robot.output) is not None:
                    for index, link in outgoing[i]:
                        mail[output_due[index]].append((link, output, now))
                if (route := robot.route) is not None:
                    for index, link in outgoing[i]:
                        mail[route_due[index]].append((link, route, None))
        readings = Readings(estimate, np.reshape(status, (len(ticks), -1)), sigma, limit)
        if method.lockstep:
            self._show_initial_states(readings.estimate, readings.status)
        return readings

    def _start(self, robot: int) -> Observer:
        return Observer(**as_parameters(self._settings[robot]))

    def _switch(self, time: float) -> None:
        while self._switches and self._switches[0].at <= time + SLACK:
            event = self._switches.popleft()
            (robot,) = event.robots
            self._robots[robot] = self._start(robot) if event.kind == 'start' else None

    def _post_samples(self, traffic: Traffic) -> None:
        stamps, values = traffic.samples.stamp.tolist(), traffic.samples.value.tolist()
        for stamp, copies, dues in zip(stamps, values, traffic.sample_due.tolist(), strict=True):
            for link, value, due in zip(self._radio.leader_links, copies, dues, strict=True):
                # Rounding must not put a stamp after the tick that reads it.
                self._mail[due].append((link, value, min(stamp, due * self._own.period)))

    def _deliver(self, tick: int) -> None:
        self._mail.pop(NEVER, None)
        for (_, receiver, name), numbers, stamp in self._mail.pop(tick, ()):
            if (robot := self._robots[receiver]) is None:
                continue
            if stamp is None:
                robot.receive_route(name, numbers)
            else:
                robot.receive(name, numbers, stamp)

    def _show_initial_states(self, estimate: Floats, status: Ints) -> None:
        """Show the paper's x[0], which a robot holds until it hears someone."""
        for i, robot in enumerate(self._settings):
            if robot.initial_state:
                state = np.reshape(robot.initial_state, estimate.shape[2:])
                estimate[status[:, i] == WAITING, i] = state
