"""One robot's observer, for a loop and a transport of the user's own."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from . import settings, validate
from .arrays import Floats
from .batch import Batch
from .cascade import Cascade
from .links import Samples
from .paper import Paper
from .routes import Route
from .settings import Settings
from .validate import InputError


def make_batch(team: Sequence[Settings]) -> Batch:
    """Return the observers of these robots, by their method."""
    return Paper(team) if team[0].method == 'paper' else Cascade(team)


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
        self._now = -math.inf
        self._samples: list[tuple[int, Sequence[float], float | None]] = []
        self._routes: list[tuple[int, Route]] = []
        self._route: Route | None = None
        self._batch = make_batch([self._settings])

    def receive(
        self, link: str, value: float | Sequence[float] | Floats, stamp: float | None = None
    ) -> None:
        """Pass in the leader's sample or a neighbour's `output`: one number per axis.

        `stamp` is the sender's time for it. Without one, it counts as taken at the next `step`.
        Samples that are not finite, repeated or stale are dropped.
        """
        values = [value] if isinstance(value, float) else validate.items(value)
        if len(values) != self._settings.width:
            raise InputError(
                f"'{link}' sent {len(values)} values for {self._settings.width} axes. "
                'Give the whole team the same `axes`.'
            )
        self._samples.append((self._link(link), values, stamp))

    def receive_route(self, link: str, route: Sequence[float]) -> None:
        """Pass in a neighbour's `route`. A malformed one is dropped."""
        index, parsed = self._link(link), Route.unpack(route, self._settings.width)
        if parsed:
            self._routes.append((index, parsed))

    def step(self, now: float) -> None:
        """Use what was received, and move the estimate to `now`, in seconds.

        If time has gone back, the observer starts again.
        """
        if not math.isfinite(now):
            raise InputError(f'now: expected a time in seconds, got {now}.')
        if now < self._now:
            self._batch, self._samples, self._routes = make_batch([self._settings]), [], []
        received = self._samples
        samples = Samples(
            np.array([link for link, _, _ in received], np.intp),
            np.array([value for _, value, _ in received], float).reshape(-1, self._settings.width),
            np.array([now if stamp is None else stamp for _, _, stamp in received], float),
        )
        announced = self._batch.step(now, samples, self._routes)
        self._route = announced[0][1] if announced else None
        self._now, self._samples, self._routes = now, [], []

    def set_links(
        self, neighbors: Sequence[str] | None = None, leader_topic: str | None = None
    ) -> None:
        """Change whom the robot hears, keeping its estimate. What is left out stays as it is."""
        changes = settings.parse_values({'neighbors': neighbors, 'leader_topic': leader_topic})
        self._settings, old = replace(self._settings, **changes), self._index
        self._index = {name: link for link, name in enumerate(self._settings.links)}
        moved = {old[name]: link for name, link in self._index.items() if name in old}
        self._batch.relink([self._settings], {new: was for was, new in moved.items()})
        self._samples = [(moved[i], value, at) for i, value, at in self._samples if i in moved]
        self._routes = [(moved[i], route) for i, route in self._routes if i in moved]

    @property
    def status(self) -> str:
        """`waiting`, `converging`, `tracking` or `lost`."""
        return self._batch.status(0, self._now)

    @property
    def estimate(self) -> Floats | None:
        """The leader's state [axis, derivative] at the last step. None if waiting or lost."""
        return None if self.status in ('waiting', 'lost') else self._batch.state[0].copy()

    @property
    def output(self) -> Floats | None:
        """What to send the neighbours, stamped with the last step's time: x_0 of each axis."""
        return self._batch.state[0, :, 0].copy() if self._batch.sending[0] else None

    @property
    def route(self) -> list[float] | None:
        """The announcement to send the neighbours after this step, a few times a second."""
        return self._route.pack() if self._route else None

    def _link(self, name: str) -> int:
        if name not in self._index:
            hint = validate.suggestion(name, self._index) if self._index else 'It has no links.'
            raise InputError(f"'{name}' is not in neighbors or leader_topic. {hint}")
        return self._index[name]
