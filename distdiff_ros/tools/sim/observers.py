"""A team of real `Observer`s, used as a node uses them."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import chain

import numpy as np

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.methods import method_of
from distdiff_ros.methods.method import LEADER_NODE
from distdiff_ros.observer import ESTIMATING, Observer
from distdiff_ros.settings import AXES, Settings
from distdiff_ros.tools.recordings.playback import SLACK
from distdiff_ros.tools.statuses import CODES, LOST, WAITING
from distdiff_ros.tools.team.spec import Spec

from .block import Readings
from .radio import NEVER, Radio, Traffic


class _Robot(Observer):
    """An `Observer` without the checks and the arrays that only its users need."""

    def __init__(self, settings: Settings) -> None:
        self._start(settings)
        self.method = self._method

    def take_route(self, link: str, route: list[float]) -> None:
        self._routes.append((self.method.links[link], route, ''))

    def setpoint_table(self) -> list[list[float]] | None:
        return self._place.setpoint if self._place else None


class Observers:
    """Steps each robot's `Observer`, and carries what it sends. `limit_of` is a robot's index."""

    def __init__(self, spec: Spec, radio: Radio, limit_of: int | None = None) -> None:
        self._settings, self._radio, self._has_places = spec.robots, radio, spec.has_places
        self._method = method_of(spec.robots[0])
        self._limit_of = limit_of if self._method.has_error_bars else None
        self._robots: list[_Robot | None] = [_Robot(settings) for settings in spec.robots]
        self._events = deque(
            event
            for event in spec.events
            if event.placed or (event.kind in ('stop', 'start') and event.robots != (LEADER_NODE,))
        )
        self._outgoing: list[list[tuple[int, int, str]]] = [[] for _ in spec.robots]
        for index, (sender, receiver, name) in enumerate(radio.links):
            self._outgoing[sender].append((index, receiver, name))
        # By the tick at which they are read: the receiver, its link, the numbers and any stamp
        self._samples: defaultdict[int, list[tuple[int, str, Sequence[float], float]]]
        self._routes: defaultdict[int, list[tuple[int, str, list[float]]]]
        self._samples, self._routes = defaultdict(list), defaultdict(list)

    def run(self, ticks: Ints, traffic: Traffic) -> Readings:
        """Take these ticks. Readings gather in flat lists: an array for each would be slow."""
        first, robots = self._settings[0], self._robots
        samples, routes = self._samples, self._routes
        has_bars, sends_output = self._method.has_error_bars, self._method.needs_output
        blank = [[math.nan] * (first.order + 1)] * first.width
        no_setpoint = blank[:1] * len(AXES)
        status: list[int] = []
        estimate, sigma, limit, setpoint = (list[float]() for _ in range(4))
        clocks, outgoing = self._radio.clocks.tolist(), self._outgoing
        self._post_samples(traffic)
        for row, tick in enumerate(ticks.tolist()):
            time = tick * first.period
            self._apply_events(time)
            self._deliver(tick)
            output_due = traffic.output_due[row].tolist() if sends_output else []
            route_due = traffic.route_due[row].tolist()
            for robot, clock, links in zip(robots, clocks, outgoing, strict=True):
                state = spread = blank
                if robot is None:
                    status.append(LOST)  # a stopped node's last word
                else:
                    robot.step(now := time + clock)
                    method = robot.method
                    status.append(CODES[method.status])
                    if method.status in ESTIMATING:
                        state, spread = method.state, (has_bars and method.sigma()) or blank
                    if sends_output and (output := robot.output) is not None:
                        for index, receiver, name in links:
                            samples[output_due[index]].append((receiver, name, output, now))
                    if (route := method.route) is not None:
                        for index, receiver, name in links:
                            routes[route_due[index]].append((receiver, name, route))
                for axis in state:
                    estimate += axis
                for axis in spread if has_bars else ():
                    sigma += axis
            if self._limit_of is not None:
                robot = robots[self._limit_of]
                limit += chain.from_iterable((robot and robot.method.limit()) or blank)
            for robot in robots if self._has_places else ():
                setpoint += chain.from_iterable((robot and robot.setpoint_table()) or no_setpoint)
        shape = len(ticks), len(robots), -1, first.order + 1
        readings = Readings(
            np.reshape(estimate, shape),
            np.reshape(status, shape[:2]),
            np.reshape(sigma, shape) if sigma else None,
            np.reshape(limit, (len(ticks), *shape[2:])) if limit else None,
            np.reshape(setpoint, shape) if setpoint else None,
        )
        if self._method.lockstep:
            self._show_initial_states(readings.estimate, readings.status)
        return readings

    def _apply_events(self, time: float) -> None:
        while self._events and self._events[0].at <= time + SLACK:
            event = self._events.popleft()
            for i in event.robots:
                self._robots[i] = _Robot(self._settings[i]) if event.kind == 'start' else None
            self._settings = event.placed or self._settings
            for robot, settings in zip(self._robots, event.placed, strict=False):
                if robot:
                    robot.set_place(settings.place, place_frame=settings.place_frame)

    def _post_samples(self, traffic: Traffic) -> None:
        stamps, values = traffic.samples.stamp.tolist(), traffic.samples.value.tolist()
        links, period = self._radio.leader_links, self._settings[0].period
        for stamp, copies, dues in zip(stamps, values, traffic.sample_due.tolist(), strict=True):
            for (_, receiver, name), value, due in zip(links, copies, dues, strict=True):
                # Rounding must not put a stamp after the tick that reads it.
                self._samples[due].append((receiver, name, value, min(stamp, due * period)))

    def _deliver(self, tick: int) -> None:
        robots = self._robots
        self._samples.pop(NEVER, None)
        self._routes.pop(NEVER, None)
        for receiver, name, values, stamp in self._samples.pop(tick, ()):
            if robot := robots[receiver]:
                robot.receive(name, values, stamp)
        for receiver, name, route in self._routes.pop(tick, ()):
            if robot := robots[receiver]:
                robot.take_route(name, route)

    def _show_initial_states(self, estimate: Floats, status: Ints) -> None:
        """Show the paper's x[0], which a robot holds until it hears someone."""
        for i, robot in enumerate(self._settings):
            if robot.initial_state:
                state = np.reshape(robot.initial_state, estimate.shape[2:])
                estimate[status[:, i] == WAITING, i] = state
