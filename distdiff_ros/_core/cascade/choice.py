"""Which report a robot holds, when several robots hear a leader. Two are never blended."""

from __future__ import annotations

import math

from ..diagnosis import REMEMBERED, Problems
from ..maths import wrap
from ..message import show_name
from ..settings import Settings
from .report import FIRST, SETTLED, Report, deviation, extrapolate
from .timing import lost_after, overdue_after

STEADILY = 3  # reports running in which another source must be the younger, to be preferred
SIGMAS = 6.0  # by which two sources may differ, and still be watching one leader
CHECK_EVERY = 0.5  # timeouts between comparisons with a source that is not followed


class Choice:
    """Keeps the present source while it is fresh, unless another agrees and is steadily younger."""

    def __init__(self) -> None:
        self.report: Report | None = None
        self.link = ''  # that brought it
        self.taken = -math.inf  # when
        self.jumped = -math.inf  # when a source was taken that disagreed with the one before
        self._leads: dict[float, int] = {}
        self._next_check = -math.inf
        self._quarrel: tuple[float, float, str, Report, str] | None = None

    def is_fresh(self, now: float, timeout: float) -> bool:
        """Return whether there is a report, and the next is not overdue."""
        report = self.report
        return report is not None and now - self.taken < overdue_after(timeout, report.spacing)

    def expire(self, now: float, timeout: float) -> None:
        """Drop a report that has had no successor for too long."""
        if self.report and now - self.taken > lost_after(timeout, self.report.spacing):
            self.report = None

    def offer(self, new: Report, link: str, now: float, own: Settings) -> bool:
        """Return whether a report that is new to this robot takes the place of the one it holds."""
        held = self.report
        if held and held.stage != FIRST:
            fresh = self.is_fresh(now, own.timeout)
            if new.stage == FIRST:
                if fresh:
                    return False
            elif new.source != held.source:
                if fresh and not self._is_better(new, held, link, now, own):
                    return False
                if not fresh and _difference(held, new, own):
                    self.jumped = now
                self._leads.clear()
        elif held and new.stage == FIRST and new.source != held.source:
            if self.is_fresh(now, own.timeout):
                return False
        self.report, self.link, self.taken = new, link, now
        return True

    def _is_better(self, new: Report, held: Report, link: str, now: float, own: Settings) -> bool:
        younger = new.stamp > held.stamp + own.period / 4
        lead = self._leads.pop(new.source, 0) + 1 if new.stage >= held.stage else 0
        if younger and lead and len(self._leads) < 100:
            self._leads[new.source] = lead
        wins = younger and lead >= STEADILY
        if not wins and now < self._next_check:
            return False
        self._next_check = now + CHECK_EVERY * own.timeout * (0.5 + new.beat * 0.618 % 1)
        difference = _difference(held, new, own)
        if difference and new.stage == held.stage == SETTLED:
            going_on = self._quarrel and now < self._quarrel[1] + REMEMBERED
            since = self._quarrel[0] if self._quarrel and going_on else now
            self._quarrel = since, now, link, new, difference
        return wins and not difference

    def problems(self, now: float, timeout: float) -> Problems:
        """Say if another source has disagreed with ours for a while."""
        if not (self._quarrel and self.report):
            return {}
        since, last, link, other, difference = self._quarrel
        if last < since + timeout or now > last + REMEMBERED or other.source == self.report.source:
            return {}
        return {
            (link, 'disagree'): f'two sources disagree by {difference}: {show_name(other.source)} '
            f'through {link}, and {show_name(self.report.source)} through {self.link}, which is '
            'followed. Check that there is one leader, in one frame.'
        }


def _difference(a: Report, b: Report, own: Settings) -> str:
    """Return by how much two reports disagree, in words, or nothing if they agree."""
    if a.stamp > b.stamp:
        a, b = b, a
    age = b.stamp - a.stamp
    for i, (old, new) in enumerate(zip(a.axes, b.axes, strict=True)):
        state, sigma = extrapolate(old, age, 2), deviation(old, age, 2)
        for mu, what in enumerate(('', 'the rate of ')):
            gap = state[mu] - new.state[mu]
            gap = abs(wrap(gap) if (i, mu) == (own.yaw, 0) else gap)
            # Two listeners time a sample a little differently, and clean samples have no σ.
            timing = abs(new.state[mu + 1]) * own.period
            if gap > SIGMAS * (sigma[mu] + new.sigma[mu]) + timing + 1e-9 * abs(state[mu]):
                return f'{gap:.3g} in {what}{own.axes[i] if own.axes else "the value"}'
    return ''
