"""How the vehicles fared: forming up, coming close, and being cut off from the leader."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.methods.method import Graph
from distdiff_ros.tools.recordings.playback import SLACK
from distdiff_ros.tools.sim.observers import Block
from distdiff_ros.tools.sim.vehicles import coordinates
from distdiff_ros.tools.team import structure
from distdiff_ros.tools.team.names import some
from distdiff_ros.tools.team.spec import Spec

from .approaches import Approaches
from .text import figure

MOMENTS = 600  # of a run, that are kept to draw it
TOO_CLOSE = 0.9  # of the clearance. The rest is a controller's to use


class Moment(NamedTuple):
    """The team at one tick."""

    time: float
    points: Floats  # [robot and then the leader, x y z]
    graph: Graph


class Mission:
    """The figures of a run with vehicles."""

    def __init__(self, spec: Spec, duration: float) -> None:
        self.spec, self._interval = spec, duration / MOMENTS
        self._changes = sorted({0.0, *spec.changes})
        self._formed = np.full(len(self._changes), np.inf)  # when, after each of those
        self._approaches = Approaches(spec, TOO_CLOSE)
        self._cut_off, self._end = np.zeros(len(spec.names)), 0.0
        self.moments: list[Moment] = []
        self.deepest: Graph = [[] for _ in spec.names]  # the links when the hops were most
        self._graph: Graph = []
        self._most, self._is_cut_off = (0, 0), np.zeros(len(spec.names), bool)

    def add(self, block: Block, since: float = 0.0, shift: float = 0.0) -> None:
        """Take in a simulation's ticks from the time `since` on, as if `shift` seconds later."""
        assert block.pose is not None and block.formed is not None and block.graphs
        (kept,), time = np.nonzero(block.time >= since - SLACK), block.time + shift
        leader = coordinates(block.truth[:, None, :, 0], self.spec.listener)
        points, self._end = np.hstack([block.pose, leader])[..., :3], time[-1]
        self._approaches.add(time[kept], points[kept])
        formed = time[kept][block.formed[kept]]
        np.minimum.at(self._formed, np.searchsorted(self._changes, formed + SLACK) - 1, formed)
        for tick in kept.tolist():
            if (graph := block.graphs[tick]) is not self._graph:
                self._graph, hops = graph, structure.hops(graph)
                self._is_cut_off[:] = [robot not in hops for robot in range(len(graph))]
                if (depth := (max(hops.values(), default=0), len(hops))) > self._most:
                    self._most, self.deepest = depth, graph
            self._cut_off += self._is_cut_off * self.spec.listener.period
            if not self.moments or time[tick] >= self.moments[-1].time + self._interval:
                self.moments.append(Moment(time[tick], points[tick].copy(), graph))

    def as_json(self) -> dict[str, Any]:
        """Return the figures, with None for what did not happen."""
        names, robot = self.spec.names, int(self._approaches.distance.argmin())
        cut_off = zip(names, self._cut_off.round(9).tolist(), strict=True)
        return {
            'formations': [
                {'at': at, 'formed_in': round(formed - at, 9) if formed < math.inf else None}
                for at, formed in zip(self._changes, self._formed.tolist(), strict=True)
                if at <= self._end and self.spec.has_places
            ],
            'closest_robot': names[robot] if self._approaches.of(robot)['closest_to'] else None,
            **self._approaches.of(robot),
            'cut_off': {name: seconds for name, seconds in cut_off if seconds},
            'most_hops': self._most[0],
        }

    def lines(self) -> Iterator[str]:
        """Yield the figures for a person to read."""
        figures = self.as_json()
        yield f'The vehicles, of model {self.spec.vehicles.model}:'
        for at, seconds in map(dict.values, figures['formations']):
            after = f' after the change at {at:.4g} s' * bool(at)
            yield f'  time to form up{after}: {figure(seconds, "{:.3g} s", "not reached")}'
        if figures['closest_to']:
            form = '{closest_approach:.3g} m, {closest_robot} to {closest_to} at {closest_at:.4g} s'
            yield f'  closest approach: {form.format(**figures)}'
        longest = sorted(figures['cut_off'].items(), key=lambda item: -item[1])
        cut_off = some([f'{name} for {seconds:.3g} s' for name, seconds in longest], 5)
        yield f'  cut off from the leader: {cut_off or "nobody"}'
        yield f'  most hops: {figures["most_hops"]}'

    def warnings(self) -> Iterator[str]:
        """Yield what went wrong."""
        figures = self.as_json()
        for _, words in self._approaches.breaches.values():
            yield (
                f'The vehicles of {words} Start them further apart and out of the '
                "leader's way, widen the clearance, or slow the leader."
            )
        if figures['formations'] and figures['formations'][-1]['formed_in'] is None:
            yield (
                f'The team had not formed up by {self._end:.4g} s. See `distdiff simulate --plot`: '
                'a robot may need more time, or be too slow, blocked or without a goal.'
            )
        if figures['cut_off'] and self.spec.network.range < math.inf:
            yield (
                f'For some time, no news could reach {some([*figures["cut_off"]])}. If that is not '
                "an event's doing, keep each robot's start and place within range of another's."
            )
