"""Which source a robot follows, when several robots hear a leader. Two are never blended."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from operator import add

from distdiff_ros.link import Link
from distdiff_ros.maths import wrap
from distdiff_ros.methods.dispute import Dispute
from distdiff_ros.settings import Settings
from distdiff_ros.wire import BARE, SETTLED, Report

from .relay import MAX_SOURCES
from .report import deviation, extrapolate
from .tuning import TUNING, lost_after, overdue_after

NEGLIGIBLE = 0.01  # metres or radians, now or in a timeout, by which sources may always differ


@dataclass(slots=True)
class _Other:
    """A source that is heard, and not followed."""

    report: Report  # its newest
    link: Link
    taken: float
    compared: float = -math.inf


class Selection:
    """Stays with one source while that is fresh, since each change steps the estimate."""

    def __init__(self, dispute: Dispute) -> None:
        self.report: Report | None = None
        self.link = ''  # the name of the one that brought it
        self.taken = -math.inf  # when
        self.jump: list[float] | None = None  # of the position, in this tick
        self.switched = -math.inf  # when a track was taken that disagreed with the one before
        self._dispute = dispute
        self._last: Report | None = None  # `report`, but kept when that expires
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

    def offer(self, new: Report, link: Link, now: float, settings: Settings) -> bool:
        """Return whether a report that is new to this robot takes the place of the one it holds."""
        held, taken = self.report, now
        if held and (held.source != new.source or new.stage == BARE != held.stage):
            if not self.is_fresh(now, settings.timeout):
                # It may be that source's last word on a leader that has died, so it is only as
                # much fresher as its sample is later. The source's next report counts in full.
                if BARE not in (held.stage, new.stage):
                    taken = min(now, self.taken + max(new.stamp - held.stamp, 0.0))
            elif new.stage == BARE or (
                held.stage != BARE and not self._is_better(new, held, link, now, settings)
            ):
                return False
            self._others.clear()
        last = self._last
        if last and (last.source != new.source or last.track != new.track):
            if _disagree(last, new, settings):
                self.switched = now
        elif held and new.stage != SETTLED:
            self._look_for_jump(held, new, settings)
        self.report, self._last, self.link, self.taken = new, new, link.name, taken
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

    def _is_better(
        self, new: Report, held: Report, link: Link, now: float, settings: Settings
    ) -> bool:
        """Return whether another source agrees with ours, and its reports come sooner.

        Until ours has settled, any lead will do. After that it takes a whole timeout, or that
        ours has stalled: the robots behind this one need the change before theirs is overdue.
        """
        if (other := self._others.get(new.source)) is None:
            if len(self._others) >= MAX_SOURCES:
                self._others.clear()
            other = self._others[new.source] = _Other(new, link, now)
        other.report, other.link, other.taken = new, link, now
        lead = (self.taken - held.stamp) - (now - new.stamp)
        if abs(new.shift - held.shift) < settings.timeout:  # the leader's own stamps are the truer
            lead -= new.shift - held.shift
        enough = settings.timeout if held.stage == SETTLED else settings.period / 2
        ahead = min(now - self.taken, new.stamp - held.stamp)
        has_stalled = ahead > overdue_after(settings.timeout / 2, held.spacing)
        sooner = (lead > enough or has_stalled) and new.stage >= held.stage
        if sooner or now > other.compared + TUNING.keep_alive_timeouts * settings.timeout:
            other.compared = now
            if _disagree(held, new, settings):
                steps = [abs(step) for step, *_ in _steps(held, new, settings)]
                # With another stage, one of them has only seen a jump before the other.
                if new.stage == held.stage and max(steps) > NEGLIGIBLE:
                    self._dispute.see(steps, link, now)
                return False
        return sooner

    def _look_for_jump(self, held: Report, new: Report, settings: Settings) -> None:
        """Note a jump, which shows as an unsettled report that is off the track of the last."""
        if new.stamp > held.stamp and abs(new.shift - held.shift) < settings.period:
            sigmas = 1.0 if held.stage == SETTLED else TUNING.noise_sigmas
            each = _steps(held, new, settings)
            steps = [step if abs(step) > sigmas * sigma else 0.0 for step, sigma, _ in each]
            if any(steps):
                self.jump = list(map(add, self.jump, steps)) if self.jump else steps


def _steps(
    old: Report, new: Report, settings: Settings, mu: int = 0
) -> Iterator[tuple[float, float, float]]:
    """Yield for each axis the new x_μ less the old, and the σ of both, at the later stamp."""
    old_age, new_age = max(new.stamp - old.stamp, 0.0), max(old.stamp - new.stamp, 0.0)
    for i, (a, b) in enumerate(zip(old.axes, new.axes, strict=True)):
        step = extrapolate(b, new_age, mu + 1)[mu] - extrapolate(a, old_age, mu + 1)[mu]
        step = wrap(step) if (i, mu) == (settings.yaw, 0) else step
        yield step, deviation(a, old_age, mu + 1)[mu], deviation(b, new_age, mu + 1)[mu]


def _disagree(a: Report, b: Report, settings: Settings) -> bool:
    """Return whether two reports differ in position or velocity by more than their σ explains."""
    # Clean samples have next to no σ, but two routes may still time them a little differently.
    timing = settings.period + min(abs(a.shift - b.shift), settings.timeout)
    for mu in 0, 1:
        for axis, (step, *sigmas) in zip(b.axes, _steps(a, b, settings, mu), strict=True):
            allowed = TUNING.gate_sigmas * sum(sigmas) + timing * abs(axis.state[mu + 1])
            if abs(step) > allowed + NEGLIGIBLE / settings.timeout**mu:
                return True
    return False
