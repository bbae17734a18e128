"""Which report a robot holds, when several robots hear a leader. Two are never blended."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..._core.clock import LONGEST_DELAY
from ..._core.diagnosis import REMEMBERED, Problems
from ..._core.maths import wrap
from ..._core.message import show_name
from ..._core.settings import Settings
from .relay import MAX_SOURCES
from .report import BARE, SETTLED, Report, deviation, extrapolate
from .tuning import TUNING, lost_after, overdue_after


@dataclass
class _Rival:
    """A source that is heard, and not followed."""

    lead: int = 0  # reports running in which it was the younger
    compared: float = -math.inf
    since: float = math.inf  # when it began to disagree
    difference: str = ''
    link: str = ''


class Selection:
    """Keeps the present source while it is fresh, unless another agrees and is steadily younger."""

    def __init__(self) -> None:
        self.report: Report | None = None
        self.link = ''  # that brought it
        self.taken = -math.inf  # when
        self.jumped = -math.inf  # when a source was taken that disagreed with the one before
        self._rivals: dict[float, _Rival] = {}

    def is_fresh(self, now: float, timeout: float) -> bool:
        """Return whether there is a report, and the next is not overdue."""
        report = self.report
        return report is not None and now - self.taken < overdue_after(timeout, report.spacing)

    def expire(self, now: float, timeout: float) -> None:
        """Drop a report that has had no successor for too long."""
        if self.report and now - self.taken > lost_after(timeout, self.report.spacing):
            self.report = None

    def offer(self, new: Report, link: str, now: float, settings: Settings) -> bool:
        """Return whether a report that is new to this robot takes the place of the one it holds."""
        held = self.report
        if held and new.stage == BARE:  # a bare sample displaces only its own predecessor
            follows = held.stage == BARE and held.source == new.source
            if not follows and self.is_fresh(now, settings.timeout):
                return False
        elif held and held.stage != BARE and held.source != new.source:
            if not self.is_fresh(now, settings.timeout):
                self.jumped = now if _difference(held, new, settings) else self.jumped
            elif not self._is_better(new, held, link, now, settings):
                return False
            self._rivals.clear()
        self.report, self.link, self.taken = new, link, now
        return True

    def _is_better(
        self, new: Report, held: Report, link: str, now: float, settings: Settings
    ) -> bool:
        if new.source not in self._rivals:
            if len(self._rivals) >= MAX_SOURCES:
                self._rivals.clear()
            self._rivals[new.source] = _Rival()
        rival = self._rivals[new.source]
        ahead = new.stamp - held.stamp
        if abs(new.shift - held.shift) < LONGEST_DELAY:  # the leader's own stamps are the truer
            ahead -= new.shift - held.shift
        younger = ahead > settings.period / 4 and new.stage >= held.stage
        rival.lead = rival.lead + 1 if younger else 0
        wins = rival.lead >= TUNING.steady_reports
        if wins or now > rival.compared + TUNING.keep_alive_timeouts * settings.timeout:
            rival.difference, rival.link, rival.compared = (
                _difference(held, new, settings),
                link,
                now,
            )
            conflict = rival.difference and new.stage == held.stage == SETTLED
            rival.since = min(rival.since, now) if conflict else math.inf
        return wins and not rival.difference

    def problems(self, now: float, timeout: float) -> Problems:
        """Say which other sources have disagreed with ours for a timeout."""
        if self.report is None:
            return {}
        return {
            (rival.link, 'disagree'): (
                f'two sources disagree by {rival.difference}: {show_name(source)} through '
                f'{rival.link}, and {show_name(self.report.source)} through {self.link}, which is '
                'followed. Check that there is one leader, in one frame.'
            )
            for source, rival in self._rivals.items()
            if rival.since + timeout <= rival.compared > now - REMEMBERED
        }


def _difference(a: Report, b: Report, settings: Settings) -> str:
    """Return by how much two reports disagree, in words, or nothing if they agree."""
    if a.stamp > b.stamp:
        a, b = b, a
    age = b.stamp - a.stamp
    # Clean samples have next to no σ, but two routes may still time them a little differently.
    timing = settings.period + min(abs(a.shift - b.shift), settings.timeout)
    for i, (old, new) in enumerate(zip(a.axes, b.axes, strict=True)):
        state, sigma = extrapolate(old, age, 2), deviation(old, age, 2)
        for mu, what in enumerate(('', 'the rate of ')):
            gap = state[mu] - new.state[mu]
            gap = abs(wrap(gap) if (i, mu) == (settings.yaw, 0) else gap)
            allowed = TUNING.agree_sigmas * (sigma[mu] + new.sigma[mu]) + timing * abs(
                new.state[mu + 1]
            )
            if gap > allowed + 1e-12 * (1 + abs(state[0])):
                return f'{gap:.3g} in {what}{settings.axes[i] if settings.axes else "the value"}'
    return ''
