"""One tick of `method: cascade`. It is our own, and the paper's proof does not apply to it."""

import math

from distdiff_ros.diagnosis import Diagnosis
from distdiff_ros.link import Link
from distdiff_ros.methods.method import Method, Routes, Samples, Table
from distdiff_ros.settings import Settings
from distdiff_ros.wire import BARE, SETTLED, UNSETTLED, Report, pack_axes

from .limit import grown
from .listener import Listener
from .relay import Relay
from .report import MANY_TURNS, WIDE, deviation, extrapolate, mistimed
from .selection import Selection
from .source import BEYOND_BOUND
from .tuning import overdue_after


class Cascade(Method):
    """A robot that holds the newest report of the leader, passes it on, and extrapolates it."""

    name, number, side_topic = 'cascade', 0, 'route'
    live_settings = ('derivative_bound', 'noise_bound', 'timeout')
    needs_output = False
    has_error_bars = settles_at_once = True
    sample_depth = 8

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._listener = Listener(self.membership.name, settings)
        self._relay = Relay(self.membership.name, settings, self._dispute)
        self._selection, self._yaw = Selection(self._dispute), settings.yaw
        self._known = 0  # how many of x_0 … x_m the source gives

    def step(self, now: float, samples: Samples, routes: Routes) -> None:
        """Gather reports, hold the best, extrapolate it to `now`, and pass it on."""
        elapsed, settings, selection = self._advance(now), self.settings, self._selection
        selection.expire(now, settings.timeout)

        # 1. New reports come from the neighbours, or from this robot's own filter of the leader.
        offers = self._relay.read(routes, selection.report, now)
        if samples and (report := self._listener.report(samples, now)) and self._listener.link:
            offers.append((report, self._listener.link))

        # 2. Hold one. The present source goes first, so that rivals meet its newest report.
        if len(offers) > 1 and (held := selection.report):
            offers.sort(key=lambda offer: offer[0].source != held.source)
        news = False
        for report, link in offers:
            if now < link.clock.revised + settings.timeout:  # its stamp may yet prove wrong
                report = report._replace(stage=min(report.stage, UNSETTLED))
            if seconds := link.clock.uncertainty(now):
                axes = [mistimed(axis, seconds) for axis in report.axes]
                report = report._replace(axes=axes, numbers=pack_axes(axes))
            news |= selection.offer(report, link, now, settings)
        fresh = selection.taken == now or selection.is_fresh(now, settings.timeout)
        if not fresh and selection.fall_back(now, settings):
            news, fresh = True, selection.is_fresh(now, settings.timeout)

        # 3. Extrapolate it.
        self.new_track = selection.switched == now
        self.jump = None if self.new_track else selection.jump
        self._estimate(selection.report, fresh, elapsed)

        # 4. Pass it on, unless it is overdue.
        is_due = self._relay.take_turn(news, now)
        self.route = self._pack(selection.report if fresh else None) if is_due else None

    def _estimate(self, report: Report | None, fresh: bool, elapsed: float) -> None:
        now, settings = self.now, self.settings
        if report is None:
            self.status, self.age, self.sending = 'lost' if self.state else 'waiting', None, False
            return
        self.age = age = now - report.stamp if now > report.stamp else 0.0
        order, before, self.state = settings.order, self.state, []
        self._known = known = 1 + (order if order < report.order else report.order)
        for axis in report.axes:
            self.state.append(extrapolate(axis, age, known))
        if known <= order:
            self.state = self._padded(self.state, 0.0)
        if before and (yaw := self._yaw) is not None:  # each robot keeps its own yaw continuous
            expected = before[yaw][0] + before[yaw][1] * min(elapsed, settings.timeout)
            if abs(behind := expected - self.state[yaw][0]) < MANY_TURNS:
                self.state[yaw][0] += math.tau * round(behind / math.tau)
        settled = report.stage == SETTLED and now >= self._selection.switched + settings.timeout
        self.status = 'tracking' if fresh and settled else 'converging'
        self.sending = fresh and report.stage != BARE

    def sigma(self) -> Table | None:
        """Return the σ of `state`. It covers the difference between sources that disagree."""
        report, age = self._selection.report, self.age
        if report is None or age is None:
            return None
        rows = [deviation(axis, age, self._known) for axis in report.axes]
        if self.now < self._dispute.ends:
            for row, difference in zip(rows, self._dispute.differences, strict=True):
                row[0] = math.hypot(row[0], difference)
        return rows if self._known > self.settings.order else self._padded(rows, WIDE)

    def limit(self) -> Table | None:
        """Return the worst-case error of `state`."""
        report, age = self._selection.report, self.age
        if report is None or age is None:
            return None
        rows = [grown(report, a, extrapolate(a, age, self._known), self.now) for a in report.axes]
        return self._padded(rows, math.inf)

    def following(self) -> str | None:
        """Return the link that brought the report that is held."""
        return self._selection.link if self._selection.report else None

    def _padded(self, rows: Table, value: float) -> Table:
        """Fill in the derivatives that the source lacks."""
        return [row + [value] * (self.settings.order + 1 - len(row)) for row in rows]

    def change(self, settings: Settings) -> None:
        """Take other links or bounds."""
        super().change(settings)
        self._listener.change(settings)
        self._relay.timeout = settings.timeout

    def diagnose(self) -> Diagnosis:
        """Add whom the robot follows, and what is wrong with the leader."""
        diagnosis, report = super().diagnose(), self._selection.report
        self._listener.diagnose(diagnosis, self.now)
        if report and report.beyond_bound and 'bound' not in {k for _, k in diagnosis.problems}:
            link = self._selection.link
            diagnosis.problems[link, 'bound'] = f'the leader, heard through {link}, {BEYOND_BOUND}'
        diagnosis.values.update(
            id=f'{int(self.membership.name):010x}',
            hops=f'{report.hops:.0f}' if report else 'none',
            source=f'{int(report.source):010x}' if report else 'none',
            follows=self.following() or 'none',
        )
        return diagnosis

    def _patience(self, link: Link) -> float:
        spacing = self._listener.source.spacing if link is self._listener.link else 0.0
        return overdue_after(self.settings.timeout, spacing)
