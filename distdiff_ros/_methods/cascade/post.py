"""Reports to and from the neighbours. Every robot runs this at every tick, so it is kept lean."""

from __future__ import annotations

import math

from ..._core.link import Link
from ..._core.message import HEADER, NO_ROUTE, VERSION, Header, Membership, Refused
from ..._core.method import Routes
from ..._core.settings import Settings
from .news import Beats, Pace
from .report import Report, unpack
from .timing import is_credible

GLANCE = 0.125  # timeouts between readings of a link that brings no news
ECHO_FOR = 3.0  # timeouts for which a silent neighbour is still sent its echo


class Post:
    """Reads the reports that are new to this robot, and writes the message that it sends."""

    def __init__(
        self, name: float, membership: Membership, own: Settings, links: dict[str, Link]
    ) -> None:
        self._name, self._team, self._width = name, membership.numbers, own.width
        self._beats, self._pace, self._turn = Beats(), Pace(), 0
        self.change(own, links)

    def change(self, own: Settings, links: dict[str, Link]) -> None:
        """Take other links, or another timeout."""
        self._timeout, self._period = own.timeout, own.period
        self._links, self._leader = list(links.values()), links.get(own.leader_link)

    def read(self, routes: Routes, held: Report | None, now: float) -> list[tuple[Report, Link]]:
        """Return the new reports in these messages, each with the link that brought it."""
        reports = []
        for link, numbers, frame_id in routes:
            if link is self._leader or (held and self._only_repeats(held, link, numbers, now)):
                continue
            try:
                if report := self._report(link, link.read(numbers, frame_id), numbers, now):
                    reports.append((report, link))
            except Refused as fault:
                link.refuse(fault, now)
        return reports

    def write(self, report: Report | None, news: bool, now: float) -> list[float] | None:
        """Return the message to send at this tick, if any, with an echo for one neighbour."""
        if not self._pace.is_due(news, now, self._timeout):
            return None
        links, echo = self._links, (0.0, 0.0)
        for _ in links:
            self._turn = (self._turn + 1) % len(links)
            link = links[self._turn]
            if link.sender and now < link.clock.heard + ECHO_FOR * self._timeout:
                echo = link.sender, link.clock.least
                break
        rest = (*echo, float(VERSION), now, *self._team)
        if report is None:
            return list(Header(self._name, float(NO_ROUTE), 0.0, 0.0, *rest))
        source, beat, hops, order, stamp, shift, spacing, stage, _, numbers = report
        stamp = stamp if stamp < now else now
        spacing = spacing if spacing > self._period else self._period
        timing = float(order), stamp, shift, spacing, stage
        return [self._name, hops, source, beat, *rest, *timing, *numbers]

    def _only_repeats(self, held: Report, link: Link, numbers: list[float], now: float) -> bool:
        """Return whether a message hands back news that we hold, and need not be read.

        Half of all messages do. Some are read all the same, for the link's clock and our echo.
        """
        if len(numbers) != HEADER + len(held.numbers):
            return False
        source, beat, echo_to = numbers[2:5]
        wait = GLANCE if echo_to == self._name else 2 * GLANCE
        return (
            beat <= held.beat
            and source == held.source
            and now < link.used + wait * self._timeout
            and math.hypot(*numbers) < math.inf  # or else it is to be diagnosed
        )

    def _report(
        self, link: Link, header: Header, numbers: list[float], now: float
    ) -> Report | None:
        """Time a message, and return its report if that is new. Raises Refused."""
        _, hops, source, beat, echo_to, echo_age, _, sent, _, _, _, _, stamp, shift, _, _ = header
        clock, timeout = link.clock, self._timeout
        if echo_to == self._name:
            clock.hear_echo(echo_age, now)
        if not link.is_timely(sent, now) or source in (0, self._name) or hops == NO_ROUTE:
            return None
        stamp, shift = stamp + clock.offset, shift + clock.offset
        if self._beats.is_old(source, beat, now, timeout, stamp, shift):
            return None
        report = unpack(header, numbers, self._width, clock.offset)
        credible = is_credible(now - stamp, hops, report.spacing, timeout)
        if credible and self._beats.take(source, beat, now, report.spacing, shift):
            return report
        link.dropped += 1
        return None
