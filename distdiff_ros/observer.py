"""One robot's observer, for a loop and a transport of the user's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Union

import numpy as np

from . import validate
from .diagnosis import Diagnosis
from .link import Link, Sample
from .maths import Floats
from .methods import start_method
from .methods.method import Routes, Table
from .methods.parsing import change_settings, check_live, parse_settings, parse_values
from .settings import PLACE_SETTINGS, Settings
from .validate import LARGEST, InputError

if TYPE_CHECKING:
    from .formation.place import Place

ESTIMATING = ('converging', 'tracking')  # the statuses that come with an estimate

Numbers = Union[float, Sequence[float], Floats]  # noqa: UP007 (NumPy 1.21 has no `|` for its types)


_Readings = tuple[list[float], list[float] | None, list[float] | None]  # a Sample's, but the stamp


def _new_place(settings: Settings) -> Place | None:
    if not settings.place:
        return None
    from .formation.place import Place  # here, so that a robot with no place pays nothing

    return Place(settings)


class Observer:
    """One robot's observer. It is what `observer_node` runs, without ROS.

    It takes the node's parameters as keywords. `neighbors` and `leader_topic` are any names by
    which you tell the links apart. Once a period, pass in what has arrived, call `step`, and send
    `output` and `route` to every neighbour unless they are None::

        observer = Observer(leader_topic='mocap', order=2, derivative_bound=10.0)
        observer.receive('mocap', position, stamp)
        observer.step(now)

    Between two `cascade` observers, `route` alone is enough.
    Raises InputError if a parameter is wrong.
    """

    def __init__(self, **parameters: Any) -> None:
        self._start(parse_settings(parameters))

    def _start(self, settings: Settings) -> None:
        self._method = start_method(settings)
        self._samples: list[tuple[Link, float | None, _Readings]] = []
        self._routes: Routes = []
        self._place = _new_place(settings)

    def receive(
        self,
        link: str,
        value: Numbers,
        stamp: float | None = None,
        velocity: Numbers | None = None,
        sigma: Numbers | None = None,
    ) -> None:
        """Pass in the leader's sample or a neighbour's `output`: one number per axis.

        `stamp` is the sender's time for it. Without one, it counts as taken at the next `step`.
        Samples that are not finite, repeated or stale are dropped. `velocity` is the leader's own,
        in the team's frame, with NaN for an axis that has none. `cascade` uses it as far as it
        agrees with the positions. `sigma` is the standard deviation that the leader's sensor states
        for this sample, with NaN where it states none.
        """
        values = self._per_axis(link, value, 'values')
        rates = None if velocity is None else self._per_axis(link, velocity, 'velocities')
        stated = None if sigma is None else self._per_axis(link, sigma, 'sigmas')
        self._samples.append((self._link(link), stamp and float(stamp), (values, rates, stated)))

    def receive_route(self, link: str, route: Sequence[float], frame_id: str = '') -> None:
        """Pass in a neighbour's `route`. One that cannot be used is dropped, and diagnosed.

        `frame_id` is the neighbour's, if you know it. It only serves to name it in a warning.
        """
        try:
            numbers = list(map(float, route))
        except (TypeError, ValueError, OverflowError):
            numbers = []
        self._routes.append((self._link(link), numbers, frame_id))

    def step(self, now: float) -> None:
        """Use what was received, and move the estimate to `now`, in seconds.

        If time has gone back, the observer starts again.
        """
        if not abs(now := float(now)) <= LARGEST:
            raise InputError(f'now: expected a time in seconds, got {now}.')
        if now < self._method.now:
            self._start(self._method.settings)
        samples = []
        if self._samples:
            # Of a link's samples that have no stamp, the newest goes first and so is the one used.
            for link, stamp, readings in reversed(self._samples):
                samples.append((link, Sample(now if stamp is None else stamp, *readings)))
            samples.sort(key=lambda pair: pair[1].stamp)
            self._samples = []
        routes, self._routes = self._routes, []
        self._method.step(now, samples, routes)
        if place := self._place:
            method = self._method
            if method.jump:
                place.shift(method.jump)
            if method.status == 'tracking':
                place.step(now, method.state, method.sigma)
            else:
                place.withhold()

    def set_links(
        self, neighbors: Sequence[str] | None = None, leader_topic: str | None = None
    ) -> None:
        """Change whom the robot hears, keeping its estimate. What is left out stays as it is."""
        changes = {'neighbors': neighbors, 'leader_topic': leader_topic}
        self._method.change(change_settings(self._method.settings, changes))
        links = self._method.links
        self._samples = [sample for sample in self._samples if sample[0].name in links]
        self._routes = [route for route in self._routes if route[0].name in links]

    def set_bounds(
        self,
        derivative_bound: Numbers | None = None,
        noise_bound: Numbers | None = None,
        timeout: float | None = None,
    ) -> None:
        """Change these settings of `cascade`, keeping the estimate. What is left out stays."""
        given = {'derivative_bound': derivative_bound, 'noise_bound': noise_bound}
        changes = parse_values(given | {'timeout': timeout})
        check_live(self._method.settings, changes)
        self._method.change(change_settings(self._method.settings, changes))

    def set_place(self, place: Any = ..., **others: Any) -> None:
        """Change `place`, or any setting that goes with it. What is left out stays as it is.

        The others are `place_frame`, `place_speed`, `heading_time`, `turn_distance` and
        `max_sigma`. From the next step on, the setpoint moves smoothly to where they put it.
        None gives a setting its default, so `set_place(None)` takes the place away.
        """
        given = others if place is ... else others | {'place': place}
        validate.mapping(given, PLACE_SETTINGS)
        before = self._method.settings
        defaults = {name: getattr(Settings, name) for name, value in given.items() if value is None}
        settings = change_settings(replace(before, **defaults), given)
        self._method.change(settings)
        if not (self._place and settings.place):
            self._place = _new_place(settings)
        elif settings != before:
            self._place.change(settings)

    def diagnose(self) -> Diagnosis:
        """Return the `problems`, `values` and `links` that the node's diagnostics show."""
        diagnosis = self._method.diagnose()
        if place := self._place:
            reason = place.problem or f'no setpoint: the status is {self.status}, not tracking.'
            diagnosis.values['setpoint'] = 'given' if place.setpoint else reason
            diagnosis.values['place'] = 'changing' if place.is_changing else 'steady'
            if place.problem:
                diagnosis.problems['', 'setpoint'] = place.problem
        return diagnosis

    @property
    def status(self) -> str:
        """`waiting`, `converging`, `tracking` or `lost`."""
        return self._method.status

    @property
    def estimate(self) -> Floats | None:
        """The leader's state [axis, derivative] at the last step. None if waiting or lost."""
        table = estimate_rows(self)
        return np.array(table) if table else None

    @property
    def sigma(self) -> Floats | None:
        """The standard deviation to expect of `estimate`, as measured. Only `cascade` has it."""
        table = self._method.sigma()
        return np.array(table) if table else None

    @property
    def limit(self) -> Floats | None:
        """The most that `estimate` can be off, if the bounds hold and the clocks agree.

        It is infinite while the samples contradict the bounds. Only `cascade` has it.
        """
        table = self._method.limit()
        return np.array(table) if table else None

    @property
    def setpoint(self) -> Floats | None:
        """Where the robot should be: [x, y, z and yaw, derivative]. None if unfit to drive to."""
        return np.array(self._place.setpoint) if self._place and self._place.setpoint else None

    @property
    def setpoint_sigma(self) -> Floats | None:
        """The standard deviation to expect of `setpoint`. Only `cascade` has it."""
        place = self._place if self._method.has_error_bars else None
        return np.array(place.sigma()) if place and place.setpoint else None

    goal, goal_sigma = setpoint, setpoint_sigma

    @property
    def age(self) -> float | None:
        """Seconds since the leader's sample that `estimate` rests on. Only `cascade` has it."""
        return self._method.age

    @property
    def following(self) -> str | None:
        """The link that brought the report behind `estimate`. Only `cascade` has it."""
        return self._method.following()

    @property
    def output(self) -> list[float] | None:
        """What to send the neighbours, stamped with the last step's time: x_0 of each axis."""
        return [x[0] for x in self._method.state] if self._method.sending else None

    @property
    def route(self) -> list[float] | None:
        """The message to send the neighbours after this step, or None. Its length varies."""
        return self._method.route

    def _per_axis(self, link: str, given: Numbers, what: str) -> list[float]:
        values, width = list(map(float, validate.items(given))), self._method.settings.width
        if len(values) != width:
            raise InputError(
                f"'{link}' sent {len(values)} {what} for {width} axes. "
                'Give the whole team the same `axes`.'
            )
        return values

    def _link(self, name: str) -> Link:
        links = self._method.links
        if name not in links:
            hint = validate.suggestion(name, links) if links else 'It has no links.'
            raise InputError(f"'{name}' is not in neighbors or leader_topic. {hint}")
        return links[name]


def place_of(observer: Observer) -> Place | None:
    """Return what makes an observer's setpoint, for the node's outputs to read as it is."""
    return observer._place


def estimate_rows(observer: Observer) -> Table | None:
    """Return `estimate` as the method's own lists, which cost a tick less than an array."""
    method = observer._method
    return method.state if method.status in ESTIMATING else None
