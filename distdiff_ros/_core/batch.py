"""What the two methods have in common, as the node and the simulator see them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from .arrays import Bools, Floats, gather, initial_states, yaw_axis
from .links import Links, Samples
from .routes import Route
from .settings import Settings


class Batch(ABC):
    """Observers that tick together: a whole team in the simulator, and one in a node.

    They share the method, order, period and axes. They do not talk to each other: the caller
    carries `state[sending, :, 0]` and the routes to the neighbours' links.
    """

    def __init__(self, team: Sequence[Settings]) -> None:
        self.links = Links(team)
        self.state: Floats  # [robot, axis, derivative], at the time of the last step
        self.started: Bools  # `state` means something
        self.state, self.started = initial_states(team)
        self.sending = np.zeros(len(team), bool)  # x_0 is fit for the neighbours
        self.lost = np.zeros(len(team), bool)
        self.residual = np.zeros(self.state.shape[:2])  # smoothed, with its sign
        self._settles = np.full(len(team), np.inf)  # when `tracking` begins. Infinite: no data yet
        self._timeout = gather(team, 'timeout')
        self._yaw = yaw_axis(team[0])

    @abstractmethod
    def step(
        self, now: float, samples: Samples, routes: Iterable[tuple[int, Route]]
    ) -> list[tuple[int, Route]]:
        """Take in samples and (link, route), move to `now`, and return (robot, route) to send."""

    def relink(self, team: Sequence[Settings], kept: dict[int, int]) -> None:
        """Change the links, keeping the state. `kept` is {new index: old index}."""
        old, self.links = self.links, Links(team)
        self.links.inherit(old, kept)

    def status(self, robot: int, now: float) -> str:
        """Return one robot's `waiting`, `converging`, `tracking` or `lost`."""
        if self.lost[robot]:
            return 'lost'
        if self._settles[robot] == np.inf:
            return 'waiting'
        return 'tracking' if now >= self._settles[robot] else 'converging'

    def estimates(self) -> Floats:
        """Return the state, with NaN for the robots that have no estimate."""
        return np.where((self.started & ~self.lost)[:, None, None], self.state, np.nan)
