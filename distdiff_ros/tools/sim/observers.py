"""A team of real `Observer`s, used as a node uses them."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.methods import method_of
from distdiff_ros.methods.method import LEADER_NODE, Graph
from distdiff_ros.observer import Observer, estimate_rows, goal_rows, place_of, setpoint_rows
from distdiff_ros.settings import AXES, Settings
from distdiff_ros.tools.recordings.playback import SLACK, Samples
from distdiff_ros.tools.statuses import CODES, LOST, WAITING
from distdiff_ros.tools.team.events import Event
from distdiff_ros.tools.team.spec import Spec

from .radio import Post, Radio, Traffic
from .vehicles import Fleet, coordinates

BLOCK = 200  # ticks
IN_PLACE = 0.5  # of the clearance: a vehicle that near to its goal is in place ...
IN_PLACE_M = 0.1  # ... or within this
flat = chain.from_iterable


class Block(NamedTuple):
    """What a simulated team gives for some consecutive ticks. NaN is where a robot has nothing."""

    time: Floats
    truth: Floats  # [tick, axis, derivative]
    samples: Samples  # that the leader sent
    estimate: Floats  # [tick, robot, axis, derivative]
    status: Ints | None = None  # [tick, robot]: an index into STATUSES. None on arrays
    sigma: Floats | None = None  # as `estimate`. None if the method has no error bars
    limit: Floats | None = None  # as `truth`, of the one robot that it was asked of
    # With vehicles:
    goal: Floats | None = None  # [tick, robot, coordinate, derivative]
    setpoint: Floats | None = None  # likewise
    pose: Floats | None = None  # [tick, robot, coordinate]
    formed: Ints | None = None  # [tick]: whether every running robot is at its place
    graphs: list[Graph] | None = None  # [tick]: the links that work. Replaced, never changed


class _Robot(Observer):
    """An `Observer` from settings that are checked already, with its method in plain view."""

    def __init__(self, settings: Settings) -> None:
        self._start(settings)
        self.method = self._method

    def command(self) -> Floats | None:
        """Return what the vehicle is to follow. One that has no setpoint takes the goal."""
        return self.setpoint if self.method.settings.has_setpoint else self.goal

    def is_astray(self, pose: list[float]) -> bool:
        """Return whether the robot has a place, and is not there yet."""
        place, settings = place_of(self), self.method.settings
        if not (place and place.goal) or place.is_changing:
            return bool(place)
        goal = [row[0] for row in place.goal[: 2 + settings.has_height]]
        return math.dist(goal, pose[: len(goal)]) > max(IN_PLACE * settings.clearance, IN_PLACE_M)


class Observers:
    """Steps each robot's `Observer`, and carries what it sends. `limit_of` is a robot's index."""

    def __init__(
        self, spec: Spec, radio: Radio, fleet: Fleet | None = None, limit_of: int | None = None
    ) -> None:
        first = spec.robots[0]
        self._settings, self._period, self._method = spec.robots, first.period, method_of(first)
        self._limit_of, self._fleet = limit_of, fleet
        self._post, self._clocks = Post(spec, radio), radio.clocks.tolist()
        self._robots: list[_Robot | None] = [_Robot(settings) for settings in spec.robots]
        self._events = deque(spec.events)
        self._blank = [[math.nan] * (first.order + 1)] * first.width

    def run(self, ticks: Ints, traffic: Traffic, truth: Floats) -> Block:
        """Take these ticks. At each, every robot reads its mail, steps, sends, and then moves."""
        log: defaultdict[str, list[float]] = defaultdict(list)
        fleet, graphs = self._fleet, []
        self._post.expect(ticks, traffic)
        for row, tick in enumerate(ticks.tolist()):
            time = tick * self._period
            while self._events and self._events[0].at <= time + SLACK:
                self._apply(self._events.popleft())
            if fleet:
                leader = coordinates(truth[row, :, 0], self._settings[0])
                self._post.locate(np.vstack([fleet.poses, leader])[:, :3])
            for receiver, call, arguments in self._post.collect(tick):
                if robot := self._robots[receiver]:
                    getattr(robot, call)(*arguments)
            for index, robot in enumerate(self._robots):
                if robot:
                    self._step(index, robot, time + self._clocks[index])
            self._note_estimates(log)
            if fleet:
                self._note_vehicles(log, fleet.poses.tolist())
                graphs.append(self._post.graph)
                fleet.move([robot.command() if robot else None for robot in self._robots])
        arrays = self._arrays(log, len(ticks))
        return Block(ticks * self._period, truth, traffic.samples, **arrays, graphs=graphs)

    def _apply(self, event: Event) -> None:
        self._post.apply(event)
        if event.kind in ('stop', 'start') and (index := event.robots[0]) != LEADER_NODE:
            self._robots[index] = _Robot(self._settings[index]) if event.kind == 'start' else None
        self._settings = event.placed or self._settings
        for robot, new in zip(self._robots, event.placed, strict=False):
            if robot:
                robot.set_place(new.place, place_frame=new.place_frame, clearance=new.clearance)

    def _step(self, index: int, robot: _Robot, now: float) -> None:
        if self._fleet:
            robot.receive_pose(self._fleet.poses[index].tolist(), now)
        robot.step(now, self._period)
        if self._method.needs_output and (output := robot.output) is not None:
            self._post.send_output(index, output, now)
        if (route := robot.route) is not None:
            self._post.send_route(index, route)
        if (beacon := robot.beacon) is not None:
            self._post.send_beacon(index, beacon)

    def _note_estimates(self, log: defaultdict[str, list[float]]) -> None:
        """Add this tick's readings to flat lists, since an array for each would be slow."""
        for index, robot in enumerate(self._robots):
            log['status'].append(CODES[robot.status] if robot else LOST)  # a node's last word
            log['estimate'] += flat((robot and estimate_rows(robot)) or self._blank)
            if self._method.has_error_bars:
                log['sigma'] += flat((robot and robot.method.sigma()) or self._blank)
                if index == self._limit_of:
                    log['limit'] += flat((robot and robot.method.limit()) or self._blank)

    def _note_vehicles(self, log: defaultdict[str, list[float]], poses: list[list[float]]) -> None:
        blank, is_formed = self._blank[:1] * len(AXES), True
        for robot, pose in zip(self._robots, poses, strict=True):
            log['goal'] += flat((robot and goal_rows(robot)) or blank)
            log['setpoint'] += flat((robot and setpoint_rows(robot)) or blank)
            log['pose'] += pose
            is_formed = is_formed and not (robot and robot.is_astray(pose))
        log['formed'].append(is_formed)

    def _arrays(self, log: dict[str, list[float]], ticks: int) -> dict[str, Any]:
        """Return the readings in the shapes that a `Block` has."""
        robots, size = len(self._robots), len(self._blank[0])
        shapes = {'status': (robots,), 'limit': (-1, size), 'pose': (robots, -1), 'formed': ()}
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
