"""What `paper` and `consensus` share: two-way links that carry x_0, a heartbeat, and the status."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from operator import add, le

from distdiff_ros.diagnosis import Diagnosis, per_axis
from distdiff_ros.link import Link, Sample
from distdiff_ros.settings import Settings
from distdiff_ros.wire import NO_ROUTE, Header, Refused, version_of

from .disagreement import HOLD, SUMS, Path, tolerance, tolerance_at_rest
from .heartbeat import INTERVAL, NO_HEARTBEAT, Heartbeat
from .method import Method, Outlook, Routes, Samples

ALERTS = 4  # heartbeats in a row that tell of a disagreement that has grown large
PATIENCE = 15.0  # timeouts without `tracking`, after which the disagreement gets a warning


class Peer(Method):
    """A robot that sends x_0 and steps towards what it hears. A subclass adds the law.

    It is `tracking` while the disagreement along its `Path` has been small for some time.
    """

    # A node of the first release ignores any neighbour that advertises `route`.
    side_topic = 'heartbeat'
    needs_two_way_links = True

    def __init__(
        self, settings: Settings, method_names: Mapping[int, str], bounds: tuple[float, ...]
    ) -> None:
        """`bounds` on derivative m+1 set the tolerance of `tracking`."""
        super().__init__(settings, method_names)
        size, given = settings.order + 1, settings.initial_state
        self.state = [list(given[start : start + size]) for start in range(0, len(given), size)]
        self._heartbeat, self._path = Heartbeat(self.id, settings.timeout), Path(settings)
        self._tolerances = self._at_rest = tolerance_at_rest(settings, bounds)
        self._leader, self._yaw = settings.leader_link, settings.yaw
        self._disagreement = self._unbounded = [math.inf] * settings.width
        self._settles = math.inf  # when `tracking` begins
        self._converging_since = math.inf
        self._sent: Header | None = None  # the last heartbeat
        self._alerts = 0  # how many copies of it may still tell of a large disagreement

    @classmethod
    def advice(cls, settings: Settings, outlook: Outlook) -> Iterator[str]:
        """Warn of a leader that is too slow."""
        if outlook.leader_spacing >= settings.timeout:
            yield (
                f'The leader is slower than the timeout of {settings.timeout:g} s, so its link '
                f'will keep dropping. Set `timeout: {3 * outlook.leader_spacing:.2g}`.'
            )

    def step(self, now: float, samples: Samples, routes: Routes) -> None:
        """Step by the time that has passed."""
        elapsed, timeout = self._advance(now), self.settings.timeout
        for link, numbers, frame_id in routes:
            try:
                self._hear(link, link.read(numbers, frame_id))
            except Refused as fault:
                link.refuse(fault, now)
        for link, sample in samples:
            if not link.is_mismatched(now):
                self._take(link, sample)
        live = [link for link in self.links.values() if now - link.used < timeout]
        self._heartbeat.review(live, len(live) < len(self.links), self._leader, now)
        self._find_leader(live)
        if self._heartbeat.is_gone(now):
            self.state = []  # it has run away. Start afresh from what is heard after the return
        else:
            self._update(elapsed, live)
        self.sending = bool(self.state)
        self.route = self._next_heartbeat(self._judge(live))

    def change(self, settings: Settings) -> None:
        """Take other links."""
        for link in [link for name, link in self.links.items() if name not in settings.links]:
            self._heartbeat.unlink(link)
        self._leader = settings.leader_link
        super().change(settings)

    def diagnose(self) -> Diagnosis:
        """Add the disagreement, and why it keeps the robot from `tracking`."""
        diagnosis, timeout = super().diagnose(), self.settings.timeout
        shown = diagnosis.values['disagreement'] = per_axis(self._disagreement)
        waited = self.now - self._converging_since
        if waited > NO_HEARTBEAT * timeout and self._disagreement is self._unbounded:
            for name, link in self.links.items():
                if not diagnosis.links[name].silent and self._heartbeat.is_missing(link, self.now):
                    diagnosis.problems[name, 'heartbeat'] = (
                        f'{name} sends no heartbeat, so this robot cannot tell how far off it is. '
                        'Carry observer/heartbeat over any bridge, or upgrade that robot.'
                    )
        if waited > PATIENCE * timeout:
            diagnosis.problems['', 'disagreement'] = (
                f'the disagreement on the way to the leader is {shown}, and `tracking` needs '
                f'{per_axis(self._at_rest)}. If that lasts, check noise_bound and '
                'derivative_bound, or ask `distdiff check` whether the method suits the team.'
            )
        return diagnosis

    @abstractmethod
    def _take(self, link: Link, sample: Sample) -> None:
        """Keep a sample, if the link admits it."""

    @abstractmethod
    def _update(self, elapsed: float, live: list[Link]) -> None:
        """Move `state` on to `now`, by the law."""

    @abstractmethod
    def _distance(self, link: Link) -> list[float]:
        """Return how far x_0 is from a live link's, on each axis, at the moment of its sample."""

    def _hear(self, link: Link, header: Header) -> None:
        self._heartbeat.hear(link, header, self.now)
        self._path.hear(link, header, self.now)

    def _echo(self) -> tuple[float, float]:
        """Return a heartbeat's `echo_to` and `echo_age`."""
        return 0.0, 0.0

    def _find_leader(self, live: list[Link]) -> None:
        """End the path at the leader if it is heard, or else at all that are not observers."""
        recently = self.now - INTERVAL * self.settings.timeout
        named = self.links.get(self._leader)
        if named and named.used > recently:
            self._path.hear_leader([named], self._heartbeat.sequence, self.now)
        elif unnamed := [link for link in live if not link.is_observer and link.used > recently]:
            self._path.hear_leader(unnamed, self._heartbeat.sequence, self.now)

    def _judge(self, live: list[Link]) -> bool:
        """Set the disagreement and the status, and return whether the disagreement is small."""
        now, path, self._disagreement = self.now, self._path, self._unbounded
        has_estimate = bool(live and self.state)
        parents = path.live_parents(live)
        if has_estimate and parents and now < path.expires:
            distance, *others = map(self._distance, live if path.is_blind else parents)
            farthest = map(max, distance, *others) if others else distance
            self._disagreement = list(map(add, path.beyond, farthest))
        is_small = has_estimate and self._is_small()
        if not is_small or self.status == 'waiting' or self._heartbeat.is_unsure(now):
            self._settles = now + HOLD * self.settings.timeout
        if has_estimate:
            self.status = 'tracking' if now >= self._settles else 'converging'
        elif self.status != 'waiting':
            self.status = 'lost'
        is_converging = self.status == 'converging'
        self._converging_since = min(self._converging_since, now) if is_converging else math.inf
        return is_small

    def _is_small(self) -> bool:
        """Renew the tolerances, and return whether the disagreement is within them."""
        period, axes = self.settings.period, zip(self._at_rest, self.state, strict=True)
        self._tolerances = [tolerance(at_rest, x[1], period) for at_rest, x in axes]
        return all(map(le, self._disagreement, self._tolerances))

    def _next_heartbeat(self, is_small: bool) -> list[float] | None:
        """Return the heartbeat to send at this tick, if any.

        A disagreement that has just grown large is told at once, and again at the next ticks
        against loss. That is done in copies of the last heartbeat, so that the sequence numbers
        keep their pace.
        """
        heartbeat = self._heartbeat
        if heartbeat.take_turn(self.now):
            header = Header(
                self.id,
                heartbeat.hops,
                heartbeat.source,
                heartbeat.sequence,
                *self._echo(),
                version_of(self.number),
                self.now,
                *self.membership.numbers,
                stage=float(heartbeat.suspects),
            )
        elif (
            self._alerts and self._sent and not (is_small or heartbeat.suspects or self._sent.stage)
        ):
            header = self._sent._replace(sent=self.now)
        else:
            return None
        self._sent, self._alerts = header, ALERTS if is_small else max(self._alerts - 1, 0)
        numbers = list(header if is_small else header._replace(hops=float(NO_ROUTE)))
        numbers[SUMS:-1] = self._path.offer(self._disagreement, header.sequence, is_small)
        return numbers
