"""Flooding: each report is taken once from the neighbours, and sent on a few times.

A source gives its reports sequence numbers. Since no robot takes a number twice, the last report of
a dead leader cannot go round a loop, whichever way the links run. Every robot runs this at every
tick, so it is kept lean.
"""

import math
from dataclasses import dataclass

from distdiff_ros.link import Link
from distdiff_ros.methods.dispute import Dispute
from distdiff_ros.methods.method import Routes
from distdiff_ros.settings import Settings
from distdiff_ros.wire import AXES_START, NO_ROUTE, STAMP, Header, Refused, Report, unpack_report

from .tuning import TUNING, overdue_after

MAX_SOURCES = 256  # that are remembered


@dataclass(slots=True)
class _Taken:
    """The last report that was taken from a source."""

    sequence: float
    when: float
    shift: float
    leap: float = math.inf  # a sequence number that was too far ahead to be believed alone


class Relay:
    """Reads the reports that are new to this robot, and says when it is to send."""

    def __init__(self, name: float, settings: Settings, dispute: Dispute) -> None:
        self.timeout, self._name, self._width = settings.timeout, name, settings.width
        self._dispute = dispute
        self._taken: dict[float, _Taken] = {}
        self._copies, self._sent = 0, -math.inf

    def read(self, routes: Routes, held: Report | None, now: float) -> list[tuple[Report, Link]]:
        """Return the new reports in these messages, each with the link that brought it."""
        reports = []
        for link, numbers, frame_id in routes:
            if link.is_leader or (held and self._only_repeats(held, link, numbers, now)):
                continue
            try:
                if report := self._report(link, link.read(numbers, frame_id, now), numbers, now):
                    reports.append((report, link))
            except Refused as fault:
                link.refuse(fault, now)
        return reports

    def take_turn(self, news: bool, now: float) -> bool:
        """Return whether a message is due at this tick, and if so count it as sent."""
        self._copies = TUNING.copies if news else self._copies - 1
        if self._copies <= 0 and now < self._sent + TUNING.keep_alive_timeouts * self.timeout:
            return False
        self._sent = now
        return True

    def _only_repeats(self, held: Report, link: Link, numbers: list[float], now: float) -> bool:
        """Return whether a message hands back news that we hold, and need not be read.

        Half of all messages do. Some are read all the same, for the link's clock and our echo.
        """
        if len(numbers) != AXES_START + len(held.numbers):
            return False
        source, sequence, echo_to = numbers[2:5]
        wait = TUNING.reread_timeouts if echo_to == self._name else 2 * TUNING.reread_timeouts
        return (
            sequence <= held.sequence
            and source == held.source
            and now < link.used + wait * self.timeout
            and math.hypot(*numbers) < math.inf  # or else it is to be diagnosed
        )

    def _report(
        self, link: Link, header: Header, numbers: list[float], now: float
    ) -> Report | None:
        """Time a message, and return its report if that is new. Raises Refused."""
        _, hops, source, sequence = header[:4]
        clock, timeout = link.clock, self.timeout
        if not link.is_timely(header.sent, now):
            return None
        if header.dispute_age >= 0:
            self._dispute.hear(link, header, numbers, now)
        if source in (0, self._name) or hops == NO_ROUTE:
            return None
        last = self._taken.get(source)
        if last and sequence <= last.sequence and len(numbers) > AXES_START:
            # If it was made well after we took the last one, then that one's number was false.
            stamp, shift = numbers[STAMP : STAMP + 2]
            is_old = stamp + min(clock.offset, last.shift - shift) < last.when + timeout
            if is_old and now <= last.when + TUNING.forget_timeouts * timeout:
                return None
        report = unpack_report(header, numbers, self._width, clock.offset)
        if self._is_credible(report, last, now):
            if last is None and len(self._taken) >= MAX_SOURCES:
                del self._taken[min(self._taken, key=lambda name: self._taken[name].when)]
            self._taken[source] = _Taken(sequence, now, report.shift)
            return report
        link.dropped += 1
        return None

    def _is_credible(self, report: Report, last: _Taken | None, now: float) -> bool:
        """Return whether a report can be so old, its leader so slow, and its number so far on."""
        timeout, spacing, slack = self.timeout, report.spacing, TUNING.sequence_slack
        age = (now - report.stamp) / report.hops  # of each hop
        if age > timeout and age > timeout + overdue_after(timeout, spacing):
            return False
        if spacing > TUNING.forget_timeouts * timeout:
            return False
        ahead = report.sequence - last.sequence - slack if last else 0
        if last and ahead > 0 and ahead > 2 * (now - last.when) / max(spacing, 1e-3):
            leap, last.leap = last.leap, report.sequence
            return leap < report.sequence <= leap + slack  # the next one has followed it
        return True
