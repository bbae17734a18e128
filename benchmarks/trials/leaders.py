"""How a leader moves, and how its sensor spoils the samples."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

Truth = Callable[[float], list[list[float]]]
"""Maps the time to [axis][position, velocity, …]."""
Sample = tuple[float, np.ndarray] | None
Source = Callable[[float, np.ndarray], Sample]
"""Maps a sample's time and values to the stamp and values that are sent, or None for silence."""


def wrap(angle: np.ndarray) -> np.ndarray:
    """Return the same angle within ±π."""
    return (angle + math.pi) % math.tau - math.pi


def steady(speed: float) -> Truth:
    """Return a motion on one axis at a constant speed."""
    return lambda t: [[speed * t, speed]]


def sine(amplitude: float, omega: float) -> Truth:
    """Return a swing on one axis."""
    return lambda t: [[amplitude * math.sin(omega * t), amplitude * omega * math.cos(omega * t)]]


SWING = sine(2, 1)


def circle(speed: float) -> Truth:
    """Return x and yaw on a circle of 2 m."""
    omega = speed / 2
    return lambda t: [
        [3 + 2 * math.sin(omega * t), speed * math.cos(omega * t)],
        [omega * t, omega],
    ]


def stop_and_go(speed: float, acceleration: float, leg: float) -> Truth:
    """Return a motion on one axis that drives for `leg` seconds, rests as long, and so on."""
    ramp = speed / acceleration

    def truth(t: float) -> list[list[float]]:
        laps, since = divmod(t, 2 * leg)
        up, down = min(since, ramp), min(max(since - leg, 0), ramp)
        driven = speed * (laps * leg + min(since, leg) - up + down)
        return [[driven + acceleration * (up**2 - down**2) / 2, acceleration * (up - down)]]

    return truth


def stepped(truth: Truth, at: float, size: float) -> Truth:
    """Return `truth` with a jump in the position of its first axis."""

    def jumped(t: float) -> list[list[float]]:
        (position, *derivatives), *others = truth(t)
        return [[position + size * (t >= at), *derivatives], *others]

    return jumped


def faithful(t: float, values: np.ndarray) -> Sample:
    """Send the sample as it is."""
    return t, values


def silent(t: float, values: np.ndarray) -> Sample:
    """Send nothing."""
    return None


def during(start: float, seconds: float, spoil: Source) -> Source:
    """Return a source that is `spoil` for a while, and otherwise faithful."""
    return lambda t, values: spoil(t, values) if start <= t < start + seconds else (t, values)


def frozen(start: float, seconds: float) -> Source:
    """Return a source that repeats its last values for a while, with new stamps."""
    last = None

    def source(t: float, values: np.ndarray) -> Sample:
        nonlocal last
        if last is None or not start <= t < start + seconds:
            last = values
        return t, last

    return source
