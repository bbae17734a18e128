"""One robot's observer, for a loop and a transport of the user's own."""

from __future__ import annotations

import math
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
    from .formation.setpoint import Setpoint
    from .formation.vector import Vector

ESTIMATING = ('converging', 'tracking')  # the statuses that come with an estimate
SET_BY_S = 0.005  # a clock that differs by this from a steady one, over one step, has been set
LATE_S = 0.05  # with no steady clock, one is taken to be set if a step is so much over two usual
LONGEST_STEP_S = 0.25  # that the setpoint takes. In a longer stall, its vehicle has stopped

Numbers = Union[float, Sequence[float], Floats]  # noqa: UP007 (NumPy 1.21 has no `|` for its types)
_Readings = tuple[list[float], list[float] | None, list[float] | None]  # a Sample's, but the stamp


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
        self._setpoint: Setpoint | None = None
        self._usual_step = settings.period
        self._start_estimate(settings)

    def _start_estimate(self, settings: Settings) -> None:
        self._method = start_method(settings)
        self._samples: list[tuple[Link, float | None, _Readings]] = []
        self._routes: Routes = []
        self._place: Place | None = None
        self._doubt_ends = -math.inf  # after the clock was set, when the estimate counts again
        self._take_place(settings)

    def _take_place(self, settings: Settings) -> None:
        if not settings.place:
            self._place = self._setpoint = None
            return
        # Imported here, so that a robot with no place pays nothing.
        from .formation.place import Place
        from .formation.setpoint import Setpoint

        if self._place:
            self._place.change(settings)
        else:
            self._place = Place(settings)
        if self._setpoint:
            self._setpoint.change(settings)
        elif settings.has_setpoint:
            self._setpoint = Setpoint(settings)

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
        settings = self._method.settings
        if not settings.use_stamps and link == settings.leader_link:
            stamp = None
        if heard := self._method.link(link):
            self._samples.append((heard, stamp and float(stamp), (values, rates, stated)))

    def receive_route(self, link: str, route: Sequence[float], frame_id: str = '') -> None:
        """Pass in a neighbour's `route`. One that cannot be used is dropped, and diagnosed.

        `frame_id` is the neighbour's, if you know it. It only serves to name it in a warning.
        """
        try:
            numbers = list(map(float, route))
        except (TypeError, ValueError, OverflowError):
            numbers = []
        if heard := self._method.link(link):
            self._routes.append((heard, numbers, frame_id))

    def receive_pose(self, pose: Sequence[float], stamp: float | None = None) -> None:
        """Pass in the robot's own x, y, z and yaw, in the team's frame. A yaw may be NaN.

        The setpoint needs it. A pose that is not finite, wild, blank or frozen is dropped.
        """
        numbers = list(map(float, validate.items(pose)))
        if len(numbers) != 4:
            raise InputError(f'pose: has {len(numbers)} values. Give x, y, z and yaw.')
        if self._setpoint:
            is_stamped = stamp is not None and self._method.settings.use_stamps
            self._setpoint.robot.receive(numbers, float(stamp or 0.0) if is_stamped else None)

    def receive_beacon(self, numbers: Sequence[float], sender: str = '') -> None:
        """Pass in any robot's `beacon`. One that is malformed or from another frame is dropped.

        `sender` is its name, if you know it. It only serves to name it in a warning.
        """
        if self._setpoint:
            self._setpoint.inbox.append((numbers, sender))

    def step(self, now: float, elapsed: float | None = None) -> None:
        """Use what was received, and move the estimate and the setpoint to `now`, in seconds.

        `elapsed` is the time since the last step by a steady clock. It tells a stall from a clock
        that was set. If time has gone back, the estimate starts again, and the setpoint carries on.
        """
        if not abs(now := float(now)) <= LARGEST:
            raise InputError(f'now: expected a time in seconds, got {now}.')
        elapsed = self._check_clock(now, elapsed)
        samples = []
        if self._samples:
            # Of a link's samples that have no stamp, the newest goes first and so is the one used.
            for link, stamp, readings in reversed(self._samples):
                samples.append((link, Sample(now if stamp is None else stamp, *readings)))
            samples.sort(key=lambda pair: pair[1].stamp)
            self._samples = []
        routes, self._routes = self._routes, []
        self._method.step(now, samples, routes)
        if self._place:
            self._step_formation(self._place, now, elapsed)

    def _check_clock(self, now: float, elapsed: float | None) -> float:
        """Doubt the estimate for a moment if the clock was set, and return the time that passed."""
        settings, leap = self._method.settings, now - self._method.now
        if 0 <= leap <= settings.period + SET_BY_S and elapsed is None:  # as at most ticks
            return leap
        if leap == math.inf:
            return 0.0
        if elapsed is None or not elapsed >= 0:
            longest = 2 * self._usual_step + LATE_S
            is_set = not 0 <= leap <= longest
            elapsed = settings.period if is_set else leap
            self._usual_step = max(min(leap, longest), 0.9 * self._usual_step, settings.period)
        else:
            is_set = abs(leap - elapsed) > SET_BY_S
        if leap < 0:
            self._start_estimate(settings)
        elif is_set:
            self._doubt_ends = now + settings.timeout
        return min(elapsed, max(LONGEST_STEP_S, 2 * settings.period))

    def _step_formation(self, place: Place, now: float, elapsed: float) -> None:
        method, setpoint, is_tracking = self._method, self._setpoint, self.status == 'tracking'
        if method.new_track:
            place.restart()
        if method.jump:
            place.shift(method.jump)
        if is_tracking:
            place.robot = setpoint.robot.point() if setpoint else None
            place.step(now, method.state, method.sigma)
        else:
            place.withhold()
        if setpoint:
            setpoint.step(now, elapsed, place, method.state if is_tracking else None)

    def set_links(
        self, neighbors: Sequence[str] | None = None, leader_topic: str | None = None
    ) -> None:
        """Change whom the robot hears, keeping its estimate. What is left out stays as it is."""
        changes = {'neighbors': neighbors, 'leader_topic': leader_topic}
        self._method.change(change_settings(self._method.settings, changes))
        links = {*self._method.links.values()}
        self._samples = [sample for sample in self._samples if sample[0] in links]
        self._routes = [route for route in self._routes if route[0] in links]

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

        The others are those of the goal and the setpoint that may change while a node runs. From
        the next step on, the goal moves smoothly to where they put it. A place with fewer numbers
        keeps its z and yaw. None gives a setting its default, so `set_place(None)` takes the place
        away.
        """
        given = others if place is ... else others | {'place': place}
        validate.mapping(given, PLACE_SETTINGS)
        before = self._method.settings
        defaults = {name: getattr(Settings, name) for name, value in given.items() if value is None}
        settings = change_settings(replace(before, **defaults), given)
        if settings != before:
            self._method.change(settings)
            self._take_place(settings)

    def diagnose(self) -> Diagnosis:
        """Return the `problems`, `values` and `links` that the node's diagnostics show."""
        diagnosis, setpoint = self._method.diagnose(), self._setpoint
        if place := self._place:
            reason = place.problem or f'no goal: the status is {self.status}, not tracking.'
            diagnosis.values.update(
                goal='given' if place.goal else reason,
                place='changing' if place.is_changing else 'steady',
                setpoint=setpoint.state if setpoint else 'none',
                beacons=str(setpoint.beacons.heard() if setpoint else 0),
            )
            if place.problem:
                diagnosis.problems['', 'goal'] = place.problem
        if setpoint:
            diagnosis.problems.update(setpoint.problems())
        return diagnosis

    @property
    def status(self) -> str:
        """`waiting`, `converging`, `tracking` or `lost`."""
        method = self._method
        is_in_doubt = method.now < self._doubt_ends and method.status == 'tracking'
        return 'converging' if is_in_doubt else method.status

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
    def goal(self) -> Floats | None:
        """Where the robot's place is: [x, y, z and yaw, derivative]. None unless it is trusted."""
        table = goal_rows(self)
        return np.array(table) if table else None

    @property
    def goal_sigma(self) -> Floats | None:
        """The standard deviation to expect of `goal`. Only `cascade` has it."""
        place = self._place if self._method.has_error_bars else None
        return np.array(place.sigma()) if place and place.goal else None

    @property
    def setpoint(self) -> Floats | None:
        """What the vehicle is to do now, in the shape of `goal`. None before the robot's pose."""
        table = setpoint_rows(self)
        return np.array(table) if table else None

    @property
    def setpoint_sigma(self) -> Floats | None:
        """The σ of the goal that `setpoint` pursues, or 0 while it holds. Only `cascade` has it."""
        setpoint = self._setpoint if self._method.has_error_bars else None
        if not (setpoint and setpoint.rows):
            return None
        return np.zeros(np.shape(setpoint.rows)) if setpoint.state == 'holding' else self.goal_sigma

    @property
    def beacon(self) -> list[float] | None:
        """What to send every robot in range after this step, or None: where this robot is."""
        return self._setpoint.beacon if self._setpoint else None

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


def place_of(observer: Observer) -> Place | None:
    """Return what makes an observer's goal, for the node's outputs to read as it is."""
    return observer._place


def estimate_rows(observer: Observer) -> Table | None:
    """Return `estimate` as the method's own lists, which cost a tick less than an array."""
    method = observer._method
    return method.state if method.status in ESTIMATING else None


def goal_rows(observer: Observer) -> Table | None:
    """Return `goal` as lists."""
    return observer._place.goal if observer._place else None


def setpoint_rows(observer: Observer) -> Table | None:
    """Return `setpoint` as lists."""
    return observer._setpoint.rows if observer._setpoint else None


def whereabouts(observer: Observer) -> tuple[Vector | None, dict[str, Vector]]:
    """Return where the robot is, if that is known, and by name where the others' beacons say."""
    setpoint = observer._setpoint
    if not (setpoint and setpoint.rows):
        return None, {}
    others = setpoint.beacons.others.values()
    return setpoint.robot.position, {other.name: other.beacon.position for other in others}
