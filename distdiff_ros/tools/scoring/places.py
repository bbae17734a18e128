"""What a formation asks of each robot: its goal's error, top speed and closest approach."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from distdiff_ros.formation.place import Place
from distdiff_ros.maths import Floats
from distdiff_ros.settings import Settings
from distdiff_ros.tools.recordings.playback import SLACK
from distdiff_ros.tools.sim.observers import Block
from distdiff_ros.tools.sim.vehicles import coordinates
from distdiff_ros.tools.statuses import TRACKING
from distdiff_ros.tools.team.clearance import offsets
from distdiff_ros.tools.team.events import Event
from distdiff_ros.tools.team.spec import Spec

from .approaches import Approaches
from .text import figure, table

STEP_S = 0.04  # between the moments of a survey ...
MOST_STEPS = 200_000  # ... unless those of all robots together would be more than these
POINTS_AT_ONCE = 20_000
TOO_CLOSE = 0.999  # of the clearance: what is nearer is more than rounding
OUTSIDE_M = 0.05  # a place that is less beyond a wall may be so by a recording's noise
TRAILER_LENGTHS = 3  # after which a trailer has forgotten all but 5% of its first angle


def track_needed(spec: Spec) -> float:
    """Return the metres that the leader must travel before every place is where it would stay."""
    lengths = [0.0]
    for team in spec.formations:
        for robot in (robot for robot in team if robot.place):
            behind = {'path': -robot.place[0], 'travel': 0.0}.get(robot.place_frame, -math.inf)
            lengths.append(behind + TRAILER_LENGTHS * (robot.turn_distance or 1.0))
    return max(lengths)


class PlaceScores:
    """Compares goals with the true places: those that the leader's true state would give."""

    def __init__(self, spec: Spec) -> None:
        self._spec, size = spec, len(spec.names)
        self._squares, self._worst = np.zeros((size, 2)), np.zeros(size)  # position and velocity
        self._compared, self._given, self._ticks = np.zeros(size), np.zeros(size), 0
        self._speed, self._step = np.full(size, np.nan), STEP_S
        self._approaches = Approaches(spec, TOO_CLOSE)
        self._sigma: Floats | None = None  # each robot's, as a simulation has last shown it
        self._outside: dict[str, tuple[float, str]] = {}  # the worst at each wall, and its words
        # With an origin, the floor is where a robot starts, which a survey finds.
        floor = np.nan if spec.listener.origin else 0.0
        walls = [robot.fence or (-np.inf, np.inf) * 2 + (floor, np.inf) for robot in spec.robots]
        self._low, self._high = np.reshape(walls, (size, 3, 2)).transpose(2, 0, 1)
        self._check_at_rest()
        self.begin(spec)

    def begin(self, spec: Spec) -> None:
        """Start on a simulation of this team, whose clock starts at 0."""
        self._true = _TruePlaces(spec, ('formation', 'start', 'jump'))

    def add(self, block: Block, scored: Any) -> None:
        """Take in a simulation's next block. Its errors count at the ticks of the mask `scored`."""
        assert block.goal is not None and block.pose is not None
        self._sigma = None if block.sigma is None else np.fmin.reduce(block.sigma)
        poses = (block.pose[..., :2] @ [1, 1j]).tolist()
        self._given += np.isfinite(block.goal[scored, :, 0, 0]).sum(0)
        self._ticks += len(block.time[scored])
        # A true place starts and pauses with its robot, and without a truth follows the estimate.
        truth = block.truth[:, None]
        states = np.where(np.isnan(truth), block.estimate, truth)
        states[block.status != TRACKING] = np.nan
        error = block.goal[:, :, :3, :2] - self._true.follow(block.time, states, block.sigma, poses)
        counts = scored & np.isfinite(block.truth).all((1, 2))
        length = np.linalg.norm(error[counts], axis=2)  # [tick, robot, derivative]
        self._squares += np.nansum(length**2, 0)
        self._compared += np.isfinite(length[..., 0]).sum(0)
        self._worst = np.fmax(self._worst, np.fmax.reduce(length[..., 0], initial=0))

    def survey(
        self, truth: Callable[[Floats], Floats], duration: float, is_known: bool = True
    ) -> None:
        """Follow the true places through the whole run, behind a leader that has no `jump`s."""
        size, true = len(self._spec.names), _TruePlaces(self._spec, ('formation',))
        self._step = max(STEP_S, duration * size / MOST_STEPS)
        steps, chunk = int(duration / self._step) + 1, POINTS_AT_ONCE // size + 1
        for start in range(0, steps, chunk):
            time = np.arange(start, min(start + chunk, steps)) * self._step
            leader = truth(time)
            states = np.repeat(leader[:, None], size, 1)
            sigma = None if self._sigma is None else np.nan_to_num(self._sigma) + 0 * states
            places = true.follow(time, states, sigma)
            speed = np.linalg.norm(places[..., 1], axis=2)
            self._speed = np.fmax(self._speed, np.fmax.reduce(speed))
            if is_known:
                self._check_walls(time, places[..., 0])
            places[true.gives_way] = np.nan
            origin = coordinates(leader[:, None, :, 0], self._spec.listener)[..., :3]
            self._approaches.add(time, np.hstack([places[..., 0], origin]))

    def _check_at_rest(self) -> None:
        """Check each formation behind a leader that stands wherever suits a place best."""
        spec, low, high = self._spec, self._low, self._high
        time = np.array([0.0, *spec.changes])
        points = np.array([offsets(team)[:, :3] for team in spec.formations])
        self._approaches.check(time, points)
        places = points[:, :-1]
        leader = (places.clip(low, high) - places).clip(low, high)
        leader[..., 2] *= 'z' in spec.listener.axes
        leader[[[r.place_frame != 'world' for r in team] for team in spec.formations], :2] = np.nan
        self._check_walls(time, places + leader)

    def _check_walls(self, time: Floats, places: Floats) -> None:
        """Keep the worst of places [step, robot, x y z] under the floor, or beyond the fence."""
        robots = np.arange(len(self._low))
        first = places[np.isfinite(places[..., 2]).argmax(0), robots]
        self._low[:, 2] = np.where(np.isnan(self._low[:, 2]), first[:, 2], self._low[:, 2])
        beyond = np.nan_to_num(np.fmax(self._low - places, places - self._high), neginf=0)
        beyond[:, ~np.array([robot.has_height for robot in self._spec.robots]), 2] = 0
        is_under = (places < self._low) & [False, False, True]
        for kind, cases in ('under the floor', is_under), ('beyond the fence', ~is_under):
            step, robot, _ = worst = np.unravel_index((beyond * cases).argmax(), beyond.shape)
            if (far := (beyond * cases)[worst]) > self._outside.get(kind, (OUTSIDE_M,))[0]:
                words = f'{self._spec.names[robot]} is {far:.3g} m {kind} at {time[step]:.4g} s'
                self._outside[kind] = far, words

    def as_json(self) -> list[dict[str, Any]]:
        """Return a row for each robot that has a place, with None for what is unknown."""
        rows = []
        for i in np.flatnonzero(self._spec.placed).tolist():
            count = self._compared[i]
            rms = np.sqrt(self._squares[i] / count).tolist() if count else [None, None]
            rows.append(
                {
                    'robot': self._spec.names[i],
                    'place': list(self._spec.robots[i].place) or None,
                    'given': self._given[i] / max(self._ticks, 1),
                    'rms_error': rms[0],
                    'worst_error': self._worst[i] if count else None,
                    'rms_velocity_error': rms[1],
                    'top_speed': self._speed[i] if self._speed[i] >= 0 else None,
                    **self._approaches.of(i),
                }
            )
        return rows

    def table(self) -> list[str]:
        """Return the figures for a person to read."""
        keys = 'rms_error', 'worst_error', 'rms_velocity_error', 'top_speed', 'closest_approach'
        heads = ['', 'given', 'RMS error', 'worst', 'velocity RMS', 'top speed', 'closest', 'to']
        rows = (
            [row['robot'], figure(row['given'], '{:.0%}'), *map(row.get, keys), row['closest_to']]
            for row in self.as_json()
        )
        return [
            "Each robot's goal against its true place, in m and m/s:",
            *table(heads, rows),
            f'The last three are of the true places over the whole run, every {self._step:.2g} s.',
        ]

    def warnings(self) -> Iterator[str]:
        """Yield a warning for each kind of place that a setpoint will not go to."""
        for _, words in self._approaches.breaches.values():
            yield (
                f'The places of {words} Widen the formation, use another frame, or keep the '
                'leader from turning so tightly or crossing its track.'
            )
        for _, words in self._outside.values():
            yield (
                f'The place of {words}, and its setpoint stops at the wall. '
                'Move the place or the leader, or set a `fence` that has room for it.'
            )


class _TruePlaces:
    """Each robot's geometry, through the team's events, with no observer before it."""

    def __init__(self, spec: Spec, kinds: Collection[str]) -> None:
        self._settings = spec.robots
        self._places = [Place(_unlimited(robot)) if robot.place else None for robot in spec.robots]
        self._events = deque(event for event in spec.events if event.kind in kinds)

    def follow(
        self, time: Floats, states: Floats, sigma: Floats | None, poses: Any = None
    ) -> Floats:
        """Return x, y and z, with their rates, from the leader's states [tick, robot, ...].

        The frames go by its σ and the robots' x + iy, as a robot's own do. `gives_way` is set to
        which robots are on their way to a new place, and keep clear of others by themselves.
        """
        result = np.full((*states.shape[:2], 3, 2), np.nan)
        self.gives_way = np.zeros(states.shape[:2], bool)
        known: Any = np.isfinite(states).all((2, 3)).tolist()
        for tick, (now, leaders) in enumerate(zip(time.tolist(), states.tolist(), strict=True)):
            while self._events and self._events[0].at <= now + SLACK:
                self._apply(self._events.popleft())
            for i, place in enumerate(self._places):
                if place and known[tick][i]:
                    place.robot = self._lined_up(i, leaders[i]) if poses is None else poses[tick][i]
                    place.step(now, leaders[i], None if sigma is None else sigma[tick, i].tolist)
                    if place.goal:
                        result[tick, i] = [row[:2] for row in place.goal[:3]]
                    self.gives_way[tick, i] = place.is_changing and self._settings[i].has_setpoint
                elif place:
                    place.withhold()
        return result

    def _lined_up(self, robot: int, leader: list[list[float]]) -> complex | None:
        """Return where a robot stands that is lined up behind the leader, until it has a goal."""
        settings, place = self._settings[robot], self._places[robot]
        if place and place.goal:
            return None
        x, y = (leader[settings.axes.index(axis)] for axis in 'xy')
        yaw = math.atan2(y[1], x[1]) if settings.yaw is None else leader[settings.yaw][0]
        return complex(x[0], y[0]) + complex(*settings.place[:2]) * cmath.rect(1, yaw)

    def _apply(self, event: Event) -> None:
        before, self._settings = self._settings, event.placed or self._settings
        for i, (place, robot) in enumerate(zip(self._places, self._settings, strict=True)):
            if not (place and robot.place) or i in event.robots:
                self._places[i] = Place(_unlimited(robot)) if robot.place else None
            elif event.jump:
                place.shift(list(event.jump))
            elif (robot.place, robot.place_frame) != (before[i].place, before[i].place_frame):
                place.change(_unlimited(robot))


def _unlimited(robot: Settings) -> Settings:
    return replace(robot, max_sigma=math.inf)
