"""How much each filter of the bank counts: by how well it has lately predicted the samples."""

from __future__ import annotations

import math

import numpy as np

from ..._core.maths import Floats

# A filter is judged on its misses: that of its prediction from a horizon ago, which does not chase
# coloured noise, that of its last step, which shows a sudden manoeuvre, and that of any twist,
# which shows one sooner still.
TRUST = (1.6, 0.65, 10.0)  # how much each counts against it, compared with ...
RECENT = 0.7  # ... the bank's own misses of this many seconds
RETURN = 0.14  # seconds in which the weights return to their habit
HABIT = 1.1  # seconds in which the habit forms
DOUBT = 0.012  # the share of the habit that stays with the prior, so that no filter is ruled out
EAGER = 1.7  # that prior is this power of the bandwidth: after a surprise, fast filters are safer
ALARM = 0.5  # the share that goes back to the prior when the screen has seen a manoeuvre
FORGETFUL = 6.0  # at first, the n-th miss counts this over n in the mean: the earliest are wild
RIVALRY = 12.0  # the power of their recent misses by which groups of filters are weighed


class Weights:
    """Arrays are [axis, group, filter]. Each group's weights add up to 1."""

    def __init__(self, bandwidth: Floats, width: int) -> None:
        prior, first = bandwidth.ravel() ** EAGER, bandwidth.ravel() ** (EAGER / 2)
        self._prior = prior / prior.sum()
        self.within = self._habit = np.tile(first / first.sum(), (width, 1, 1))
        self._recent, self._count = np.zeros((len(TRUST), width, 1, 1)), 0

    def judge(self, misses: Floats, seconds: float) -> None:
        """Take each filter's misses, `seconds` after the last: [kind, axis, group, filter]."""
        self._count += 1
        early = min(FORGETFUL / self._count, 1.0)
        squares, rate = misses * misses, max(-math.expm1(-seconds / RECENT), early)
        recent = self._recent[: len(misses)]
        recent += rate * ((self.within * squares).sum(-1, keepdims=True) - recent)
        blame = (squares.min(-1, keepdims=True) - squares) / (recent + 1e-60)

        back, root = -math.expm1(-seconds / RETURN), min(seconds, RECENT) ** 0.5
        weights = (1 - back) * self.within + back * self._habit
        weights *= np.exp(root * np.einsum('k,kagf->agf', TRUST[: len(misses)], blame)) + 1e-200
        self.within = weights = weights / weights.sum(-1, keepdims=True)

        form = -math.expm1(-seconds / HABIT)
        self._habit = (1 - form) * self._habit + form * (1 - DOUBT) * weights
        self._habit += form * DOUBT * self._prior

    def alarm(self) -> None:
        """Give the fast filters a fair chance at once, since the leader is known to manoeuvre."""
        self.within = (1 - ALARM) * self.within + ALARM * self._prior

    def of_groups(self, has_twist: list[bool]) -> Floats:
        """Return each group's share. On an axis with no twist, the first group has it all."""
        misses = self._recent[0] + 1e-60
        misses[np.logical_not(has_twist), 1:] = np.inf
        shares: Floats = (misses.min(1, keepdims=True) / misses) ** RIVALRY
        return shares

    def add_groups(self, count: int) -> None:
        """Copy the one group's weights for so many."""
        self.within, self._habit = (np.repeat(w, count, 1) for w in (self.within, self._habit))
        self._recent = np.repeat(self._recent, count, 2)
