"""One robot's observer, for a loop and a transport of the user's own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from . import settings, validate
from .batch import Batch
from .cascade import Cascade
from .lanes import Floats, One
from .links import Arrival, Links
from .paper import Paper
from .routes import Route
from .settings import Settings
from .validate import LARGEST, InputError

ESTIMATING = ('converging', 'tracking')  # the statuses that come with an estimate


def make_batch(team: Sequence[Settings], xp: One) -> Batch:
    """Return the observers of these robots, by their method."""
    return Paper(team, xp) if team[0].method == 'paper' else Cascade(team, xp)


class Observer:
    """One robot's observer. It is what `observer_node` runs, without ROS.

    It takes the node's parameters as keywords. `neighbors` and `leader_topic` are any names by
    which you tell the links apart. Once a period, pass in what has arrived, call `step`, and send
    `output` and `route` to every neighbour unless they are None::

        observer = Observer(leader_topic='mocap', order=2, derivative_bound=10.0)
        observer.receive('mocap', position, stamp)
        observer.step(now)

    Raises InputError if a parameter is wrong.
    """

    def __init__(self, **parameters: Any) -> None:
        self._settings = settings.parse(parameters)
        self._index = {name: link for link, name in enumerate(self._settings.links)}
        self._reset()

    def _reset(self) -> None:
        self._batch = make_batch([self._settings], One())
        self._now, self._status = -math.inf, 'waiting'
        self._samples: list[tuple[Links, list[float], float | None]] = []
        self._routes: list[tuple[str, Route]] = []
        self._route: Route | None = None

    def receive(
        self, link: str, value: float | Sequence[float] | Floats, stamp: float | None = None
    ) -> None:
        """Pass in the leader's sample or a neighbour's `output`: one number per axis.

        `stamp` is the sender's time for it. Without one, it counts as taken at the next `step`.
        Samples that are not finite, repeated or stale are dropped.
        """
        values = list(map(float, validate.items(value)))
        if len(values) != self._settings.width:
            raise InputError(
                f"'{link}' sent {len(values)} values for {self._settings.width} axes. "
                'Give the whole team the same `axes`.'
            )
        sample = self._batch.links[self._link(link)], values, stamp and float(stamp)
        self._samples.append(sample)

    def receive_route(self, link: str, route: Sequence[float]) -> None:
        """Pass in a neighbour's `route`. A malformed one is dropped."""
        self._link(link)
        if parsed := Route.unpack(route, self._settings.width):
            self._routes.append((link, parsed))

    def step(self, now: float) -> None:
        """Use what was received, and move the estimate to `now`, in seconds.

        If time has gone back, the observer starts again.
        """
        if not abs(now := float(now)) <= LARGEST:
            raise InputError(f'now: expected a time in seconds, got {now}.')
        if now < self._now:
            self._reset()
        # Of a link's samples that have no stamp, the newest goes first and so is the one used.
        arrivals = [Arrival(on, True, x, now if at is None else at) for on, x, at in self._samples]
        if len(arrivals) > 1:
            arrivals.reverse()
            arrivals.sort(key=lambda arrival: arrival.time)
        routes = [(self._index[link], route) for link, route in self._routes]
        announced = self._batch.step(now, arrivals, routes)
        self._route = announced[0][1] if announced else None
        self._now, self._status = now, self._batch.status(0, now)
        self._samples, self._routes = [], []

    def set_links(
        self, neighbors: Sequence[str] | None = None, leader_topic: str | None = None
    ) -> None:
        """Change whom the robot hears, keeping its estimate. What is left out stays as it is."""
        changes = settings.parse_values({'neighbors': neighbors, 'leader_topic': leader_topic})
        self._settings = replace(self._settings, **changes)
        self._index = {name: link for link, name in enumerate(self._settings.links)}
        self._batch.relink(self._settings)
        self._samples = [sample for sample in self._samples if sample[0] in self._batch.links]
        self._routes = [(link, route) for link, route in self._routes if link in self._index]

    @property
    def status(self) -> str:
        """`waiting`, `converging`, `tracking` or `lost`."""
        return self._status

    @property
    def estimate(self) -> Floats | None:
        """The leader's state [axis, derivative] at the last step. None if waiting or lost."""
        return np.array(self._batch.state) if self._status in ESTIMATING else None

    @property
    def output(self) -> list[float] | None:
        """What to send the neighbours, stamped with the last step's time: x_0 of each axis."""
        return [x[0] for x in self._batch.state] if self._batch.sending else None

    @property
    def route(self) -> list[float] | None:
        """The announcement to send the neighbours after this step, a few times a second."""
        return self._route.pack() if self._route else None

    def _link(self, name: str) -> int:
        if name not in self._index:
            hint = validate.suggestion(name, self._index) if self._index else 'It has no links.'
            raise InputError(f"'{name}' is not in neighbors or leader_topic. {hint}")
        return self._index[name]
