"""What the two methods have in common, as the node and the simulator see them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from .lanes import Lane, Many, Mask, One
from .links import Arrival, Links
from .routes import Route
from .settings import Settings


class Batch(ABC):
    """Observers that tick together: a whole team in the simulator, and one in a node.

    They share the method, order, period and axes. They do not talk to each other: the caller
    carries x_0 and the routes to the neighbours. Links are numbered through the robots in turn,
    in the order of `Settings.links`.
    """

    def __init__(self, team: Sequence[Settings], xp: One) -> None:
        own = team[0]
        self.team, self.xp = team, xp
        self._timeout = xp.of([robot.timeout for robot in team])
        self._is_angle = [axis == 'yaw' for axis in own.axes or ['']]
        if isinstance(xp, Many):
            lanes = Many(len(team), [i for i, robot in enumerate(team) for _ in robot.links])
            self.links = [Links(lanes, lanes.spread(self._timeout), own.period, own.width)]
        else:
            self.links = [self._new_link() for _ in own.links]
        size = own.order + 1
        given = [robot.initial_state or (0.0,) * (size * own.width) for robot in team]
        lanes_of_state = [xp.of(entries) for entries in zip(*given, strict=True)]
        # x_0 … x_m of each axis, at the time of the last step
        self.state = [lanes_of_state[size * axis :][:size] for axis in range(own.width)]
        self.started: Mask = xp.of([bool(robot.initial_state) for robot in team])
        self.sending: Mask = xp.full(False)  # x_0 is fit for the neighbours
        self.lost: Mask = xp.full(False)
        self.residual = [xp.full(0.0) for _ in self.state]  # smoothed, with its sign
        self._settles = xp.full(math.inf)  # when `tracking` begins. Infinite: no data yet

    @abstractmethod
    def step(
        self, now: float, arrivals: Iterable[Arrival], routes: Iterable[tuple[int, Route]]
    ) -> list[tuple[int, Route]]:
        """Take in samples, oldest first, and (link, route). Return each (robot, route) to send."""

    def relink(self, robot: Settings) -> None:
        """Give a batch of one other links, keeping its state and the links that stay."""
        old = dict(zip(self.team[0].links, self.links, strict=True))
        self.team, self.links = [robot], [old.get(name) or self._new_link() for name in robot.links]

    def status(self, robot: int, now: float) -> str:
        """Return one robot's `waiting`, `converging`, `tracking` or `lost`."""
        if self.xp.get(self.lost, robot):
            return 'lost'
        settles = self.xp.get(self._settles, robot)
        return 'tracking' if now >= settles else 'waiting' if settles == math.inf else 'converging'

    def _per_axis(self, name: str) -> list[Lane]:
        """Return a setting that has an entry for each axis, or each gain, as lanes."""
        values = (getattr(robot, name) for robot in self.team)
        return [self.xp.of(entries) for entries in zip(*values, strict=True)]

    def _new_link(self) -> Links:
        return Links(self.xp, self._timeout, self.team[0].period, self.team[0].width)
