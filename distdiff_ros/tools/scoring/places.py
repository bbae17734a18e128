"""What a formation asks of each robot: its setpoint's error, top speed and closest approach."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from distdiff_ros.formation.place import Place
from distdiff_ros.maths import Floats, Ints
from distdiff_ros.settings import AXES, Settings
from distdiff_ros.tools.recordings.playback import SLACK
from distdiff_ros.tools.sim.observers import Block
from distdiff_ros.tools.statuses import TRACKING
from distdiff_ros.tools.team.clearance import least_length
from distdiff_ros.tools.team.events import Event
from distdiff_ros.tools.team.names import LEADER
from distdiff_ros.tools.team.spec import Spec

from .text import figure, table

STEP_S = 0.04  # between the moments of a survey ...
MOST_STEPS = 200_000  # ... unless those of all robots together would be more than these
POINTS_AT_ONCE = 20_000
TOO_CLOSE = 0.999  # of the clearance: what is nearer is more than rounding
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
    """Compares setpoints with the true places: those that the leader's true state would give."""

    def __init__(self, spec: Spec) -> None:
        self._spec, size = spec, len(spec.names)
        self._squares, self._worst = np.zeros((size, 2)), np.zeros(size)  # position and velocity
        self._compared, self._given, self._ticks = np.zeros(size), np.zeros(size), 0
        self._speed, self._closest = np.full(size, np.nan), np.full(size, np.inf)
        self._closest_to, self._closest_at = np.zeros(size, int), np.zeros(size)
        self._names, self._step = (*spec.names, LEADER), STEP_S
        self._least_share, self._warning = TOO_CLOSE, ''  # of the clearance
        self.begin(spec)

    def begin(self, spec: Spec) -> None:
        """Start on a simulation of this team, whose clock starts at 0."""
        self._true = _TruePlaces(spec, ('formation', 'start', 'jump'))

    def add(self, block: Block, scored: Any) -> None:
        """Take in a simulation's next block. Its errors count at the ticks of the mask `scored`."""
        assert block.setpoint is not None
        self._given += np.isfinite(block.setpoint[scored, :, 0, 0]).sum(0)
        self._ticks += len(block.time[scored])
        # A true place starts and pauses with its robot, and without a truth follows the estimate.
        truth = block.truth[:, None]
        states = np.where(np.isnan(truth), block.estimate, truth)
        states[block.status != TRACKING] = np.nan
        error = block.setpoint[:, :, :3, :2] - self._true.follow(block.time, states)
        counts = scored & np.isfinite(block.truth).all((1, 2))
        length = np.linalg.norm(error[counts], axis=2)  # [tick, robot, derivative]
        self._squares += np.nansum(length**2, 0)
        self._compared += np.isfinite(length[..., 0]).sum(0)
        self._worst = np.fmax(self._worst, np.fmax.reduce(length[..., 0], initial=0))

    def survey(self, truth: Callable[[Floats], Floats], duration: float) -> None:
        """Find the top speeds and closest approaches, from a truth that has no `jump` events."""
        size, true = len(self._spec.names), _TruePlaces(self._spec, ('formation',))
        self._step = max(STEP_S, duration * size / MOST_STEPS)
        steps, chunk = int(duration / self._step) + 1, POINTS_AT_ONCE // size + 1
        last = np.full((1, size + 1, 3), np.nan)
        for start in range(0, steps, chunk):
            time = np.arange(start, min(start + chunk, steps)) * self._step
            leader = truth(time)
            places = true.follow(time, np.repeat(leader[:, None], size, 1))
            speeds = np.linalg.norm(places[..., 1], axis=2)
            self._speed = np.fmax(self._speed, np.fmax.reduce(speeds))
            origin = xyz(leader[:, :, 0], self._spec.robots[0])[:, None]
            points = np.concatenate([last, np.hstack([places[..., 0], origin]) - origin])
            self._approach(time, points[:-1], points[1:])
            last = points[-1:]

    def _approach(self, time: Floats, before: Floats, points: Floats) -> None:
        """Take in points [step, robot or leader, 3], and where they were a step before."""
        step, who = np.nonzero(np.isfinite(points[..., 0]))
        if len(step) < 2:
            return
        # One tree serves every step, since a fourth coordinate keeps the steps far apart.
        known, far = points[step, who], 4 * np.nanmax(abs(points)) + 1
        spread = np.column_stack([known, far * step])
        nearest = cKDTree(spread).query(spread, 2)[1]
        other = np.where(nearest[:, 1] == np.arange(len(step)), nearest[:, 0], nearest[:, 1])
        now, earlier = known - known[other], before[step, who] - before[step, who[other]]
        distance = np.full(points.shape[:2], np.inf)
        distance[step, who] = least_length(np.where(np.isnan(earlier), now, earlier), now)
        partner = np.zeros(points.shape[:2], int)
        partner[step, who] = who[other]
        robots, first = np.arange(len(self._closest)), distance.round(9).argmin(0)[:-1]
        closer = distance[first, robots] < self._closest - SLACK
        self._closest[closer] = distance[first, robots][closer]
        self._closest_to[closer] = partner[first, robots][closer]
        self._closest_at[closer] = time[first][closer]
        self._check_clearance(time, distance[:, :-1], partner)

    def _check_clearance(self, time: Floats, distance: Floats, partner: Ints) -> None:
        """Keep a warning of the approach that leaves least of the clearance of its time."""
        clearance = np.full(len(time), self._spec.clearance)
        for event in (event for event in self._spec.events if event.placed):
            clearance[time >= event.at - SLACK] = event.clearance
        share = distance.round(9) / np.where(clearance, clearance, np.nan)[:, None]
        if (share < self._least_share).any():
            step, robot = np.unravel_index(np.nanargmin(share), share.shape)
            self._least_share = share[step, robot]
            self._warning = (
                f'At {time[step]:.4g} s the places of {self._names[robot]} and '
                f'{self._names[partner[step, robot]]} come within {distance[step, robot]:.2f} m, '
                f'and clearance is {clearance[step]:g}. Widen the formation, use another frame, '
                'or keep the leader from turning so tightly or crossing its track.'
            )

    def as_json(self) -> list[dict[str, Any]]:
        """Return a row for each robot that has a place, with None for what is unknown."""
        spec, teams, rows = self._spec, self._spec.formations, []
        for i in (i for i in range(len(spec.names)) if any(team[i].place for team in teams)):
            count, has_met = self._compared[i], math.isfinite(self._closest[i])
            rms = np.sqrt(self._squares[i] / count).tolist() if count else [None, None]
            rows.append(
                {
                    'robot': spec.names[i],
                    'place': list(spec.robots[i].place) or None,
                    'given': self._given[i] / max(self._ticks, 1),
                    'rms_error': rms[0],
                    'worst_error': self._worst[i] if count else None,
                    'rms_velocity_error': rms[1],
                    'top_speed': self._speed[i] if has_met else None,
                    'closest_approach': self._closest[i] if has_met else None,
                    'closest_to': self._names[self._closest_to[i]] if has_met else None,
                    'closest_at': round(self._closest_at[i], 9) if has_met else None,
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
            "Each robot's setpoint against its true place, in m and m/s:",
            *table(heads, rows),
            f'The last three are of the true places over the whole run, every {self._step:.2g} s.',
        ]

    def warnings(self) -> list[str]:
        """Return a warning if the leader's motion brings two places within the clearance."""
        return [self._warning] if self._warning else []


def xyz(values: Floats, settings: Settings) -> Floats:
    """Return x, y and z from values [tick, axis], with 0 for a z that is not estimated."""
    columns = dict(zip(settings.axes, values.T, strict=True))
    return np.column_stack([columns.get(axis, 0 * columns['x']) for axis in AXES[:3]])


class _TruePlaces:
    """Each robot's geometry, through the team's events, with no observer before it."""

    def __init__(self, spec: Spec, kinds: Collection[str]) -> None:
        self._settings, first = spec.robots, spec.robots[0]
        self._places = [Place(robot) if robot.place else None for robot in spec.robots]
        self._events = deque(event for event in spec.events if event.kind in kinds)
        self._sigma = [[0.0] * (first.order + 1)] * first.width

    def follow(self, time: Floats, states: Floats) -> Floats:
        """Return x, y and z, with their rates, from the leader's states [tick, robot, ...]."""
        result = np.full((*states.shape[:2], 3, 2), np.nan)
        known: Any = np.isfinite(states).all((2, 3)).tolist()
        for tick, (now, leaders) in enumerate(zip(time.tolist(), states.tolist(), strict=True)):
            while self._events and self._events[0].at <= now + SLACK:
                self._apply(self._events.popleft())
            for i, place in enumerate(self._places):
                if place and known[tick][i]:
                    place.step(now, leaders[i], self._sigma)
                    if place.goal:
                        result[tick, i] = [row[:2] for row in place.goal[:3]]
                elif place:
                    place.withhold()
        return result

    def _apply(self, event: Event) -> None:
        before, self._settings = self._settings, event.placed or self._settings
        for i, (place, robot) in enumerate(zip(self._places, self._settings, strict=True)):
            if not (place and robot.place) or i in event.robots:
                self._places[i] = Place(robot) if robot.place else None
            elif event.jump:
                place.shift(list(event.jump))
            elif robot != before[i]:
                place.change(robot)
