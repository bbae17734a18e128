"""The simulated vehicles: where they start, and how they follow their setpoints."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from distdiff_ros.formation.robot import FIT
from distdiff_ros.maths import Floats
from distdiff_ros.settings import AXES, Settings
from distdiff_ros.tools.team.clearance import offsets
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import LARGEST, InputError, show

Vehicle = Callable[[Any, float], Any]  # from a setpoint or None, and a time step, to the new pose
Make = Callable[[str, Floats], Vehicle]  # from a robot's name and its first pose
STIFFNESS = 4.0  # 1/s, of `point`
DRIVE_GAIN, TURN_GAIN = 1.5, 4.0  # 1/s, of `unicycle`, as in examples/controller.py
QUICKEST_TURN = 2.5  # rad/s
MOVING_M_S = 0.1  # a slower leader's velocity gives no direction
ROOM, TRIES = 1.5, 200  # clearances between random starts, and the draws to find each


class Model:
    """The vehicles that a team file can name. Each is a method, and with no setpoint it stops."""

    def __init__(self, pose: Floats, max_speed: float) -> None:
        self._pose, self._top = pose, max_speed
        self._velocity: Floats = np.zeros(3)

    def ideal(self, setpoint: Floats, dt: float) -> Floats:
        """Be where the setpoint will be at the next tick."""
        ahead = setpoint[:, 0] + dt * setpoint[:, 1]
        return self._go((ahead - self._pose)[:3] / dt, ahead[3], dt)

    def point(self, setpoint: Floats, dt: float) -> Floats:
        """Accelerate as a mass under a critically damped controller, much as a drone does."""
        k, (position, velocity, *feed) = min(STIFFNESS, 0.25 / dt), setpoint[:3].T
        error, lag = position - self._pose[:3], velocity - self._velocity
        push = sum(feed[:1]) + k**2 * error + 2 * k * lag
        return self._go(self._velocity + push * dt, setpoint[3, 0], dt)

    def unicycle(self, setpoint: Floats, dt: float) -> Floats:
        """Drive on two wheels: along the heading as far as that helps, and turn to the rest."""
        error, heading = setpoint[:2, 0] - self._pose[:2], cmath.rect(1, self._pose[3])
        wanted = complex(*setpoint[:2, 1] + min(DRIVE_GAIN, 1 / dt) * error) / heading
        turn = min(TURN_GAIN, 1 / dt) * wanted.imag / max(abs(wanted), 1)
        velocity, turn = wanted.real * heading, min(max(turn, -QUICKEST_TURN), QUICKEST_TURN)
        return self._go(np.array([velocity.real, velocity.imag, 0]), self._pose[3] + turn * dt, dt)

    def move(self, model: str, setpoint: Floats | None, dt: float) -> Any:
        """Return the next pose."""
        if setpoint is None:
            return self._go(np.zeros(3), self._pose[3], dt)
        return getattr(self, model)(setpoint, dt)

    def _go(self, velocity: Floats, yaw: float, dt: float) -> Floats:
        self._velocity = velocity * min(self._top / (math.hypot(*velocity) or 1), 1)
        self._pose = np.array([*self._pose[:3] + self._velocity * dt, yaw])
        return self._pose


class Fleet:
    """Every robot's vehicle. `leader` is its state [time, axis, derivative] early in the run."""

    def __init__(self, spec: Spec, leader: Floats, make: Make | None) -> None:
        self._names, self._period, given = spec.names, spec.listener.period, spec.vehicles
        self.poses, velocity = _starts(spec, leader)  # [robot, coordinate]. NaN with no vehicle
        # Ideal vehicles at their places move with a fast leader, until their setpoints know that.
        rolls = given.model == 'ideal' and not (make or given.start or given.scatter)
        rolls &= math.hypot(*velocity) > spec.listener.place_speed
        self._roll, self._rolling = velocity * self._period, FIT if rolls else 0
        self._vehicles = {
            index: self._call(index, make, name, pose.copy())
            if make
            else partial(Model(pose.copy(), given.max_speed).move, given.model)
            for index, (name, pose) in enumerate(zip(spec.names, self.poses, strict=True))
            if spec.placed[index]
        }

    def move(self, setpoints: list[Floats | None]) -> None:
        """Move each vehicle on by one tick."""
        for index, vehicle in self._vehicles.items():
            setpoint = setpoints[index]
            if self._rolling:
                setpoint = np.column_stack([self.poses[index] + self._roll, np.zeros(len(AXES))])
            pose = self._call(index, vehicle, setpoint, self._period)
            try:
                is_pose = len(pose) == len(AXES) and math.hypot(*pose) <= LARGEST
            except (TypeError, OverflowError):
                is_pose = False
            if not is_pose:
                raise InputError(
                    f'vehicle: that of {self._names[index]} returned {show(pose)}. '
                    'Return its x, y, z and yaw, as finite numbers.'
                )
            self.poses[index] = pose
        self._rolling = max(self._rolling - 1, 0)

    def _call(self, index: int, function: Any, *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise InputError(
                f'vehicle: that of {self._names[index]} raised {error!r}. `make(robot, start)` '
                'must return a function from a setpoint, or None, and a time step to the new pose.'
            ) from error


def coordinates(values: Floats, settings: Settings) -> Floats:
    """Return x, y, z and yaw from values [..., axis], with 0 for what is not estimated."""
    padded = np.concatenate([values, 0 * values[..., :1]], -1)
    return padded[..., [settings.axes.index(a) if a in settings.axes else -1 for a in AXES]]


def _starts(spec: Spec, leader: Floats) -> tuple[Floats, Floats]:
    """Return each vehicle's first pose, and the velocity of the leader then."""
    state = np.nan_to_num(leader)  # a recording's first rows have no velocity
    position, velocity = (coordinates(state[:, :, mu], spec.listener) for mu in (0, 1))
    yaw = position[0, 3]
    if spec.listener.yaw is None:
        x, y = velocity[np.argmax(np.hypot(*velocity[:, :2].T) > MOVING_M_S), :2]
        yaw = math.atan2(y, x) if x or y else 0.0
    teams = spec.formations[spec.changes.count(0) :]
    robots = [next((r for r in own if r.place), own[0]) for own in zip(*teams, strict=True)]
    origin = position[0] * [1, 1, 1, 0]
    poses = origin + offsets(robots, dict.fromkeys(('heading', 'travel', 'path'), yaw))[:-1]
    if spec.vehicles.scatter:
        poses = np.where(np.isnan(poses), origin, poses)
        poses[:, [0, 1, 3]] = _scattered(spec) + origin[[0, 1, 3]]
    for index, start in spec.vehicles.start.items():
        if start:
            poses[index] = *start, *np.nan_to_num(poses[index, len(start) :])
    return poses, velocity[np.isfinite(leader).all((1, 2)).argmax()] * [1, 1, 1, 0]


def _scattered(spec: Spec) -> Floats:
    """Return x, y and yaw for each robot, clear of each other and of the leader at 0, 0."""
    rng, radius = np.random.default_rng([spec.seed, 1]), spec.vehicles.scatter
    room, points = ROOM * max(robot.clearance for robot in spec.robots), np.zeros(1, complex)
    for name in spec.names:
        draws = (
            cmath.rect(radius * rng.random() ** 0.5, math.tau * rng.random()) for _ in range(TRIES)
        )
        if (point := next((p for p in draws if abs(points - p).min() >= room), None)) is None:
            raise InputError(
                f'vehicles: start: there is no room for {name} within {radius:g} m, with '
                f'{room:.3g} m between any two. Raise `random`, or lower the clearance.'
            )
        points = np.append(points, point)
    yaws = rng.uniform(-math.pi, math.pi, len(spec.names))
    return np.column_stack([points[1:].real, points[1:].imag, yaws])
