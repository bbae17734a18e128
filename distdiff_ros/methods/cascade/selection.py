"""Which source a robot follows, when several robots hear a leader. Two are never blended."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from distdiff_ros.clock import LONGEST_DELAY
from distdiff_ros.diagnosis import REMEMBERED, Problems
from distdiff_ros.maths import wrap
from distdiff_ros.settings import Settings
from distdiff_ros.wire import BARE, SETTLED, Report, show_name

from .relay import MAX_SOURCES
from .report import deviation, extrapolate
from .tuning import TUNING, lost_after, overdue_after


@dataclass(slots=True)
class _Other:
    """A source that is heard, and not followed."""

    report: Report  # its newest
    link: str
    taken: float
    compared: float = -math.inf
    difference: str = ''
    since: float = math.inf  # when it began to disagree


class Selection:
    """Stays with one source while that is fresh, since each change steps the estimate."""

    def __init__(self) -> None:
        self.report: Report | None = None
        self.link = ''  # that brought it
        self.taken = -math.inf  # when
        self.jump: list[float] | None = None  # of the position, in this tick
        self.jumped = -math.inf  # when a source was taken that disagreed with the one before
        self._others: dict[float, _Other] = {}

    def is_fresh(self, now: float, timeout: float) -> bool:
        """Return whether there is a report, and the next is not overdue."""
        report = self.report
        return report is not None and now - self.taken < overdue_after(timeout, report.spacing)

    def expire(self, now: float, timeout: float) -> None:
        """Begin a tick, and drop a report that has had no successor for too long."""
        self.jump = None
        quiet = now - self.taken
        if quiet > timeout and self.report and quiet > lost_after(timeout, self.report.spacing):
            self.report = None

    def offer(self, new: Report, link: str, now: float, settings: Settings) -> bool:
        """Return whether a report that is new to this robot takes the place of the one it holds."""
        held, taken = self.report, now
        if held is None or (held.source == new.source and new.stage == SETTLED):
            pass
        elif new.stage == BARE and (held.stage != BARE or held.source != new.source):
            if self.is_fresh(now, settings.timeout):
                return False
            self._look_for_jump(held, new, settings)
        elif held.source == new.source:
            self._look_for_jump(held, new, settings)
        elif held.stage != BARE:
            if not self.is_fresh(now, settings.timeout):
                # It may be that source's last word on a leader that has died, so it is only as
                # much fresher as its sample is later. The source's next report counts in full.
                taken = min(now, self.taken + max(new.stamp - held.stamp, 0.0))
                if _difference(held, new, settings):
                    self.jumped = now
                    self._add_jump([step for step, *_ in _steps(held, new, settings)])
            elif not self._is_better(new, held, link, now, settings):
                return False
            self._others.clear()
        self.report, self.link, self.taken = new, link, taken
        return True

    def fall_back(self, now: float, settings: Settings) -> bool:
        """With no fresh report, take another source's if that is fresh. Return whether it was."""
        others = sorted(self._others.values(), key=lambda other: -other.report.stamp)
        self._others.clear()
        for other in others:
            if now - other.taken < overdue_after(settings.timeout, other.report.spacing):
                self.offer(other.report, other.link, now, settings)
                self.taken = min(self.taken, other.taken)
                return True
        return False

    def problems(self, now: float, timeout: float) -> Problems:
        """Say which other sources have disagreed with ours for a timeout."""
        if self.report is None:
            return {}
        return {
            (other.link, 'disagree'): (
                f'two sources disagree by {other.difference}: {show_name(source)} through '
                f'{other.link}, and {show_name(self.report.source)} through {self.link}, which is '
                'followed. Check that there is one leader, in one frame.'
            )
            for source, other in self._others.items()
            if other.since + timeout <= other.compared > now - REMEMBERED
        }

    def _is_better(
        self, new: Report, held: Report, link: str, now: float, settings: Settings
    ) -> bool:
        """Return whether another source agrees with ours, and its reports come sooner.

        Until ours has settled, any lead will do. After that it takes a whole timeout.
        """
        if (other := self._others.get(new.source)) is None:
            if len(self._others) >= MAX_SOURCES:
                self._others.clear()
            other = self._others[new.source] = _Other(new, link, now)
        other.report, other.link, other.taken = new, link, now
        lead = (self.taken - held.stamp) - (now - new.stamp)
        if abs(new.shift - held.shift) < LONGEST_DELAY:  # the leader's own stamps are the truer
            lead -= new.shift - held.shift
        enough = settings.timeout if held.stage == SETTLED else settings.period / 2
        sooner = lead > enough and new.stage >= held.stage
        if sooner or now > other.compared + TUNING.keep_alive_timeouts * settings.timeout:
            other.difference, other.compared = _difference(held, new, settings), now
            conflict = other.difference and new.stage == held.stage == SETTLED
            other.since = min(other.since, now) if conflict else math.inf
        return sooner and not other.difference

    def _look_for_jump(self, held: Report, new: Report, settings: Settings) -> None:
        """Note a jump, which shows as an unsettled report that is off the track of the last."""
        if new.stamp > held.stamp and abs(new.shift - held.shift) < settings.period:
            sigmas = 1.0 if held.stage == SETTLED else TUNING.noise_sigmas
            each = _steps(held, new, settings)
            self._add_jump([step if abs(step) > sigmas * sigma else 0.0 for step, sigma, _ in each])

    def _add_jump(self, steps: list[float]) -> None:
        if any(steps):
            self.jump = [a + b for a, b in zip(self.jump or [0.0] * len(steps), steps, strict=True)]


def _steps(
    old: Report, new: Report, settings: Settings, mu: int = 0
) -> Iterator[tuple[float, float, float]]:
    """Yield for each axis the new x_μ less the old, and the σ of both, at the later stamp."""
    old_age, new_age = max(new.stamp - old.stamp, 0.0), max(old.stamp - new.stamp, 0.0)
    for i, (a, b) in enumerate(zip(old.axes, new.axes, strict=True)):
        step = extrapolate(b, new_age, mu + 1)[mu] - extrapolate(a, old_age, mu + 1)[mu]
        step = wrap(step) if (i, mu) == (settings.yaw, 0) else step
        yield step, deviation(a, old_age, mu + 1)[mu], deviation(b, new_age, mu + 1)[mu]


def _difference(a: Report, b: Report, settings: Settings) -> str:
    """Return by how much two reports disagree, in words, or nothing if they agree."""
    # Clean samples have next to no σ, but two routes may still time them a little differently.
    timing = settings.period + min(abs(a.shift - b.shift), settings.timeout)
    for mu, what in enumerate(('', 'the rate of ')):
        for i, (step, *sigmas) in enumerate(_steps(a, b, settings, mu)):
            state = b.axes[i].state
            allowed = TUNING.gate_sigmas * sum(sigmas) + timing * abs(state[mu + 1])
            if abs(step) > allowed + 1e-12 * (1 + abs(state[0])):
                return (
                    f'{abs(step):.3g} in {what}{settings.axes[i] if settings.axes else "the value"}'
                )
    return ''
