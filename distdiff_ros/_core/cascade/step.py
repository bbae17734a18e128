"""One tick of `method: cascade`. It is our own, and the paper's proof does not apply to it."""

from __future__ import annotations

import math

from ..diagnosis import Diagnosis
from ..link import Link
from ..message import NO_ROUTE, VERSION, Header, Refused, show_name
from ..method import Method, Routes, Samples, Table
from ..settings import Settings
from .choice import Choice
from .limit import grown
from .listener import Listener
from .report import (
    FIRST,
    MANY_TURNS,
    SETTLED,
    UNSETTLED,
    WIDE,
    Report,
    deviation,
    extrapolate,
    unpack,
    widened,
)
from .timing import is_credible, overdue_after


class Cascade(Method):
    """A robot that holds the newest report of the leader, passes it on, and extrapolates it."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.age: float | None = None
        self._listener, self._choice = Listener(self.name, settings), Choice()
        self._yaw, self._turn = settings.yaw, 0

    def step(self, now: float, samples: Samples, routes: Routes) -> None:
        """Gather reports, hold the best, extrapolate it to `now`, and pass it on."""
        elapsed, own, choice = self._advance(now), self.settings, self._choice
        choice.expire(now, own.timeout)

        # 1. New reports come from the neighbours, or from this robot's own filter of the leader.
        offers = [(report, route[0]) for route in routes if (report := self._read(*route))]
        if samples and (report := self._listener.report(samples, now)) and self._listener.link:
            offers.append((report, self._listener.link))

        # 2. Hold one. The present source goes first, so that rivals meet its newest report.
        if len(offers) > 1 and (held := choice.report):
            offers.sort(key=lambda offer: offer[0].source != held.source)
        news = False
        for report, link in offers:
            if now < link.clock.revised + own.timeout:  # its stamp may yet prove wrong
                report = report._replace(stage=min(report.stage, UNSETTLED))
            if link.clock.offset and (doubt := link.clock.doubt(now)):
                report = widened(report, doubt)
            news |= choice.offer(report, link.name, now, own)

        # 3. Extrapolate it.
        fresh = choice.is_fresh(now, own.timeout)
        self._estimate(choice.report, fresh, elapsed)

        # 4. Pass it on, unless it is overdue.
        due = self._pace.is_due(news, now, own.timeout)
        self.route = self._message(choice.report if fresh else None) if due else None

    def _read(self, link: Link, numbers: list[float], frame_id: str) -> Report | None:
        """Time a neighbour's message, and return its report if that is new to this robot."""
        now, own, clock = self.now, self.settings, link.clock
        if link.name == own.leader_link:
            return None
        try:
            header = link.read(numbers, frame_id)
            _, hops, source, beat, echo_to, echo_age, _, sent = header[:8]
            if echo_to == self.name:
                clock.hear_echo(echo_age, now)
            if not link.is_timely(sent, now) or source in (0, self.name) or hops == NO_ROUTE:
                return None
            stamp, shift = header.stamp + clock.offset, header.shift + clock.offset
            if self._beats.is_old(source, beat, now, own.timeout, stamp, shift):
                return None
            report = unpack(header, numbers, own.width, clock.offset)
        except Refused as fault:
            link.refuse(fault, now)
            return None
        credible = is_credible(now - stamp, hops, report.spacing, own.timeout)
        if credible and self._beats.take(source, beat, now, report.spacing, shift):
            return report
        link.dropped += 1
        return None

    def _estimate(self, report: Report | None, fresh: bool, elapsed: float) -> None:
        now, own = self.now, self.settings
        if report is None:
            self.status, self.age, self.sending = 'lost' if self.state else 'waiting', None, False
            return
        self.age = age = max(now - report.stamp, 0.0)
        known, before = min(own.order, report.order) + 1, self.state
        self.state = [extrapolate(axis, age, known) for axis in report.axes]
        if known <= own.order:
            self.state = self._padded(self.state, 0.0)
        if before and (yaw := self._yaw) is not None:  # each robot keeps its own yaw continuous
            expected = before[yaw][0] + before[yaw][1] * min(elapsed, own.timeout)
            if abs(behind := expected - self.state[yaw][0]) < MANY_TURNS:
                self.state[yaw][0] += math.tau * round(behind / math.tau)
        settled = report.stage == SETTLED and now >= self._choice.jumped + own.timeout
        self.status = 'tracking' if fresh and settled else 'converging'
        self.sending = fresh and report.stage != FIRST

    def _message(self, report: Report | None) -> list[float]:
        """Return the report for the neighbours, with an echo for one of them."""
        now, links, echo = self.now, list(self.links.values()), (0.0, 0.0)
        for _ in links:
            self._turn = (self._turn + 1) % len(links)
            link = links[self._turn]
            if link.sender and now < link.clock.heard + 3 * self.settings.timeout:
                echo = link.sender, link.clock.least
                break
        rest = (*echo, float(VERSION), now, *self._team)
        if report is None:
            return list(Header(self.name, float(NO_ROUTE), 0.0, 0.0, *rest))
        source, beat, hops, order, stamp, shift, spacing, stage, _, numbers = report
        timing = float(order), min(stamp, now), shift, max(spacing, self.settings.period), stage
        return [self.name, hops, source, beat, *rest, *timing, *numbers]

    def sigma(self) -> Table | None:
        """Return the σ of `state`."""
        report, age = self._choice.report, self.age
        if report is None or age is None:
            return None
        known = min(self.settings.order, report.order) + 1
        return self._padded([deviation(axis, age, known) for axis in report.axes], WIDE)

    def limit(self) -> Table | None:
        """Return the worst-case error of `state`."""
        report, age = self._choice.report, self.age
        if report is None or age is None:
            return None
        known = min(self.settings.order, report.order) + 1
        rows = [grown(report, a, extrapolate(a, age, known), self.now) for a in report.axes]
        return self._padded(rows, math.inf)

    def following(self) -> str | None:
        """Return the link that brought the report that is held."""
        return self._choice.link if self._choice.report else None

    def _padded(self, rows: Table, value: float) -> Table:
        """Fill in the derivatives that the source lacks."""
        missing = self.settings.order + 1 - len(rows[0])
        return [row + [value] * missing for row in rows] if missing else rows

    def change(self, settings: Settings) -> None:
        """Take other links or bounds."""
        super().change(settings)
        self._listener.change(settings)

    def diagnose(self) -> Diagnosis:
        """Add whom the robot follows, and what is wrong with the leader."""
        diagnosis, report = super().diagnose(), self._choice.report
        self._listener.diagnose(diagnosis, self.now)
        diagnosis.problems.update(self._choice.problems(self.now, self.settings.timeout))
        diagnosis.values.update(
            id=show_name(self.name),
            hops=f'{report.hops:.0f}' if report else 'none',
            source=show_name(report.source) if report else 'none',
            follows=self.following() or 'none',
        )
        return diagnosis

    def _patience(self, link: Link) -> float:
        spacing = self._listener.source.spacing if link is self._listener.link else 0.0
        return overdue_after(self.settings.timeout, spacing)
