"""A team of real `Observer`s, used as a node uses them."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.methods import method_of
from distdiff_ros.methods.method import LEADER_NODE
from distdiff_ros.observer import Observer, estimate_rows, place_of
from distdiff_ros.settings import AXES, Settings
from distdiff_ros.tools.recordings.playback import SLACK, Samples
from distdiff_ros.tools.statuses import CODES, LOST, WAITING
from distdiff_ros.tools.team.events import Event
from distdiff_ros.tools.team.spec import Spec

from .radio import Post, Radio, Traffic

BLOCK = 200  # ticks


class Block(NamedTuple):
    """What a simulated team gives for some consecutive ticks. NaN is where a robot has nothing."""

    time: Floats
    truth: Floats  # [tick, axis, derivative]
    samples: Samples  # that the leader sent
    estimate: Floats  # [tick, robot, axis, derivative]
    status: Ints | None = None  # [tick, robot]: an index into STATUSES. None on arrays
    sigma: Floats | None = None  # as `estimate`. None if the method has no error bars
    limit: Floats | None = None  # as `truth`, of the one robot that it was asked of
    setpoint: Floats | None = None  # [tick, robot, coordinate, derivative], if any has a place


class _Robot(Observer):
    """An `Observer` from settings that are checked already, with its method in plain view."""

    def __init__(self, settings: Settings) -> None:
        self._start(settings)
        self.method = self._method


class Observers:
    """Steps each robot's `Observer`, and carries what it sends. `limit_of` is a robot's index."""

    def __init__(self, spec: Spec, radio: Radio, limit_of: int | None = None) -> None:
        first = spec.robots[0]
        self._settings, self._period, self._method = spec.robots, first.period, method_of(first)
        self._limit_of, self._has_places = limit_of, spec.has_places
        self._post, self._clocks = Post(spec, radio), radio.clocks.tolist()
        self._robots: list[_Robot | None] = [_Robot(settings) for settings in spec.robots]
        self._events = deque(spec.events)
        self._blank = [[math.nan] * (first.order + 1)] * first.width

    def run(self, ticks: Ints, traffic: Traffic, truth: Floats) -> Block:
        """Take these ticks. At each, every robot reads its mail, steps, and sends."""
        log: defaultdict[str, list[float]] = defaultdict(list)
        self._post.expect(ticks, traffic)
        for tick in ticks.tolist():
            time = tick * self._period
            while self._events and self._events[0].at <= time + SLACK:
                self._apply(self._events.popleft())
            for receiver, call, arguments in self._post.collect(tick):
                if robot := self._robots[receiver]:
                    getattr(robot, call)(*arguments)
            for index, robot in enumerate(self._robots):
                if robot:
                    self._step(index, robot, time + self._clocks[index])
            self._note(log)
        return Block(ticks * self._period, truth, traffic.samples, **self._arrays(log, len(ticks)))

    def _apply(self, event: Event) -> None:
        """Carry out an event, unless it is the leader's own."""
        if event.kind in ('cut', 'heal'):
            self._post.set_link(event.robots, works=event.kind == 'heal')
        elif event.kind in ('stop', 'start') and (index := event.robots[0]) != LEADER_NODE:
            self._robots[index] = _Robot(self._settings[index]) if event.kind == 'start' else None
        elif event.placed:
            self._settings = event.placed
            for robot, settings in zip(self._robots, event.placed, strict=True):
                if robot:
                    robot.set_place(settings.place, place_frame=settings.place_frame)

    def _step(self, index: int, robot: _Robot, now: float) -> None:
        robot.step(now)
        if self._method.needs_output and (output := robot.output) is not None:
            self._post.send_output(index, output, now)
        if (route := robot.route) is not None:
            self._post.send_route(index, route)

    def _note(self, log: defaultdict[str, list[float]]) -> None:
        """Add this tick's readings to flat lists, since an array for each would be slow."""
        flat, blank = chain.from_iterable, self._blank
        for index, robot in enumerate(self._robots):
            log['status'].append(CODES[robot.status] if robot else LOST)  # a node's last word
            log['estimate'] += flat((robot and estimate_rows(robot)) or blank)
            if self._method.has_error_bars:
                log['sigma'] += flat((robot and robot.method.sigma()) or blank)
                if index == self._limit_of:
                    log['limit'] += flat((robot and robot.method.limit()) or blank)
            if self._has_places:
                place = robot and place_of(robot)
                log['setpoint'] += flat((place and place.goal) or blank[:1] * len(AXES))

    def _arrays(self, log: dict[str, list[float]], ticks: int) -> dict[str, Any]:
        """Return the readings in the shapes that a `Block` has."""
        robots, size = len(self._robots), len(self._blank[0])
        shapes = {'status': (robots,), 'limit': (-1, size)}
        arrays = {
            name: np.reshape(numbers, (ticks, *shapes.get(name, (robots, -1, size))))
            for name, numbers in log.items()
        }
        arrays['status'] = arrays['status'].astype(np.int8)
        # Show the paper's x[0], which a robot holds until it hears someone.
        for index, robot in enumerate(self._settings if self._method.lockstep else ()):
            if robot.initial_state:
                waiting = arrays['status'][:, index] == WAITING
                arrays['estimate'][waiting, index] = np.reshape(robot.initial_state, (-1, size))
        return arrays
