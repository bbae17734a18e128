"""The mode probabilities: how far each filter is believed, by how well it has lately predicted.

A filter has up to three errors e: that of its prediction from a horizon ago, which does not reward
chasing coloured noise, its innovation, which shows a sudden manoeuvre, and its twist's innovation,
which shows one sooner still. Arrays are [axis, group, mode], and each group's add up to 1.
"""

from __future__ import annotations

import math

import numpy as np

from distdiff_ros.maths import Floats

from .filters import GROUPS, TINY
from .tuning import Tuning

_sum, _least = np.add.reduce, np.minimum.reduce  # as the methods, at half the cost


class Modes:
    """A Markov chain over the filters, which leaves a mode for one that has lately been likely."""

    def __init__(self, bandwidth: Floats, width: int, order: int, tuning: Tuning) -> None:
        prior, first = (bandwidth.ravel() ** (tuning.prior_power / root) for root in (1, 2))
        self._tuning, self._prior = tuning, prior / prior.sum()
        weights = tuning.horizon_weight, tuning.innovation_weight, tuning.twist_weight
        self._weights = np.reshape(weights, (-1, 1, 1, 1))
        self._floor = tuning.prior_share * self._prior
        self._cost: Floats | None = None
        self._cost_share = tuning.slow_cost / order  # since ln(S) grows with the states
        self.probability = self._average = np.tile(first / first.sum(), (width, 1, 1))
        self._variance, self._count = np.zeros((len(self._weights), width, 1, 1)), 0

    def update(self, errors: Floats, cost: Floats | None, seconds: float) -> None:
        """Take the errors [kind, axis, group, mode], T `seconds` after the last.

        predicted    μ ← (1 − b)·μ + b·μ̄           with b = 1 − exp(−T / sojourn)
        likelihood   Λ = exp(−√T · Σ w·e² / S)     with S the running mean of Σ μ·e²
        posterior    μ ← μ·Λ / Σ μ·Λ
        and μ̄ is the running mean of μ, with a small share of the prior. `cost` is that of slow
        noise, if there is any. It is added to the squares of the positions' errors.
        """
        tuning, self._count = self._tuning, self._count + 1
        early = min(tuning.few_samples / self._count, 1.0)  # the first errors are wild
        rate = max(-math.expm1(-seconds / tuning.likelihood_s), early)
        squares, self._cost = errors * errors, cost
        if cost is not None:
            squares[:2] += self._cost_share * cost
        variance = self._variance[: len(squares)]
        variance += rate * (_sum(self.probability * squares, -1, keepdims=True) - variance)
        squares -= _least(squares, -1, keepdims=True)  # so that the best Λ cannot underflow
        squares *= self._weights[: len(squares)] / (variance + TINY)
        likelihood = np.exp(-math.sqrt(min(seconds, tuning.likelihood_s)) * _sum(squares))

        stay = math.exp(-seconds / tuning.sojourn_s)
        mu = self._average + stay * (self.probability - self._average)
        mu *= likelihood + TINY
        self.probability = mu = mu / _sum(mu, -1, keepdims=True)

        target = (1 - tuning.prior_share) * mu + self._floor
        self._average = target + math.exp(-seconds / tuning.average_s) * (self._average - target)

    def expect_manoeuvre(self) -> None:
        """Go part of the way back to the prior, which gives the fast filters a chance at once."""
        share = self._tuning.manoeuvre_share
        self.probability = (1 - share) * self.probability + share * self._prior

    def of_groups(self, has_twist: list[bool]) -> Floats:
        """Return each group's probability, which is a power of its mean squared error.

        A twist does not share the slow noise, so here the cost of that counts in full. On an axis
        with no twist, the first group is certain.
        """
        variance = self._variance[0] + TINY
        if self._cost is not None:
            variance += (self.probability * self._cost).sum(-1, keepdims=True)
        variance[np.logical_not(has_twist), 1:] = np.inf
        odds: Floats = (variance.min(1, keepdims=True) / variance) ** self._tuning.group_power
        return odds / odds.sum(1, keepdims=True)

    def add_groups(self) -> None:
        """Copy the probabilities for each trust in a twist."""
        self.probability = np.repeat(self.probability, GROUPS, 1)
        self._average = np.repeat(self._average, GROUPS, 1)
        self._variance = np.repeat(self._variance, GROUPS, 2)
