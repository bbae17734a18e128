"""How a leader may move: the models of the bank's filters, and their steps in time.

A state is a chain of integrators that ends in (a, j), where a' = j and j' = −stiffness·a − fade·j.
At orders 1 and 2 these are the acceleration and the jerk. White noise drives them.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..maths import Floats


class Model(NamedTuple):
    """One kind of motion."""

    stiffness: float
    fade: float
    smooth: bool = False  # the noise drives j alone. Otherwise it drives a, which then fades


MODELS = (
    Model(0.0, 1.0),  # Singer's model: an acceleration that fades slowly
    Model(0.0, 6.0),  # or quickly
    Model(0.0, 0.3, smooth=True),  # a jerk that lasts
    Model(1.5**2, 0.9),  # swaying at 1.5 rad/s
    Model(3.0**2, 1.8),  # and at 3 rad/s
)
DRIFT = 0.001  # the share of the noise that is free, so that no mode of a state goes uncorrected
TERMS = 24  # of the series in time, which is then exact to rounding ...
LONGEST = 0.25  # ... for up to this many seconds. A longer step is two halves

_POWERS = np.arange(float(TERMS))


@cache
def _series(size: int) -> Floats:
    """Return the Taylor coefficients in time of each model's Fᵀ and Q, a row for each power."""
    models = []
    for stiffness, fade, smooth in MODELS:
        dynamics, push = np.eye(size, k=1), np.zeros(size)
        dynamics[-1, -2:] = -stiffness, -fade
        push[-2:] = (0, 1) if smooth else (1, -fade)
        f, q, rate, terms = np.eye(size), np.zeros((size, size)), np.outer(push, push), []
        rate[-2, -2] *= 1 + DRIFT
        for k in range(1, TERMS + 1):
            terms.append([f.T, q])
            f, q, rate = dynamics @ f / k, rate, (dynamics @ rate + rate @ dynamics.T) / (k + 1)
        models.append(terms)
    return np.array(models).transpose(1, 2, 0, 3, 4).reshape(TERMS, -1)


@lru_cache(64)
def transition(size: int, seconds: float) -> tuple[Floats, Floats]:
    """Return Fᵀ, and Q for noise of unit density, each [model, size, size]."""
    halvings = math.ceil(math.log2(seconds / LONGEST)) if seconds > LONGEST else 0
    ft, q = ((seconds / 2**halvings) ** _POWERS @ _series(size)).reshape(2, -1, size, size)
    for _ in range(halvings):
        ft, q = ft @ ft, ft.swapaxes(1, 2) @ q @ ft + q
    return ft, q
