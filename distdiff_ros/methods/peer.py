"""What `paper` and `consensus` share: two-way links that carry x_0, a heartbeat, and the status."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from operator import add, le
from typing import Any

import numpy as np

from distdiff_ros.diagnosis import Diagnosis, per_axis
from distdiff_ros.link import Link, Sample
from distdiff_ros.maths import Floats, taylor, wrap
from distdiff_ros.sensor import Dropped, Sensor
from distdiff_ros.settings import Settings
from distdiff_ros.wire import NO_ROUTE, Heartbeat, Refused, unpack_heartbeat

from .disagreement import Path, tolerance_at_rest
from .heartbeat import INTERVAL, Liveness
from .method import LEADER_NODE, Graph, Method, Outlook, Routes, Samples, Table

ALERTS = 4  # heartbeats in a row that tell of a disagreement that has grown large
STAMP_ERROR = 2.0  # periods by which a stamp may miss the moment of its value
ROUGH = 1.0  # a sample that states a σ above this, and above the tolerance, is of no use

# In timeouts:
HOLD = 3.0  # the disagreement must stay small for this long, as transients pass through zero
SHORT_GAP = 8.0  # after a break in `tracking` of up to this, a method may need a shorter hold
NO_HEARTBEAT = 6.0  # a link that sends none for this long gets a warning ...
PATIENCE = 15.0  # ... and so does a disagreement that prevents `tracking` for this long


class Peer(Method):
    """A robot that sends x_0 and steps towards what it hears. A subclass adds the law.

    It is `tracking` while the disagreement along its `Path` has been small for some time.
    """

    side_topic = 'heartbeat'
    needs_two_way_links = True

    def __init__(self, settings: Settings, bounds: tuple[float, ...]) -> None:
        """`bounds` on derivative m+1 set the tolerance of `tracking`."""
        super().__init__(settings)
        size, given = settings.order + 1, settings.initial_state
        self.state = [list(given[start : start + size]) for start in range(0, len(given), size)]
        self._liveness, self._path = Liveness(settings.timeout), Path(settings)
        self._at_rest = tolerance_at_rest(settings, bounds)
        self._roughest = [max(tolerance, ROUGH) for tolerance in self._at_rest]
        self._yaw, self._was_unlinked = settings.yaw, False
        self._disagreement = self._unbounded = [math.inf] * settings.width
        self._is_small = self._is_sure = False  # that, and nothing else speaks against `tracking`
        self._doubted, self._hold = math.inf, HOLD  # when it was last not sure, and the wait after
        self._short_hold = HOLD  # the wait after a short gap
        self._misled_until = -math.inf  # by a faulty sample of the leader
        self._tracked: tuple[float, Table] = -math.inf, []  # a recent time of `tracking`, and state
        self._contradicted = -math.inf  # when a neighbour with another source last was far away
        self._converging_since = math.inf
        self._sensors: dict[Link, Sensor] = {}  # of the links that may be the leader
        self._alerts = 0  # how many heartbeats may still tell at once of a large disagreement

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
                if (header := link.read(numbers, frame_id, now)).dispute_age >= 0:
                    self._dispute.hear(link, header, numbers, now)
                self._hear(link, unpack_heartbeat(numbers, self.settings.width))
            except Refused as fault:
                link.refuse(fault, now)
        for link, sample in samples:
            if link.is_member(now):
                self._take(link, sample)
        live = [link for link in self.links.values() if now - link.used < timeout]
        self._review(live)
        if self._liveness.suspects and self._liveness.is_gone(now):
            self.state = []  # it has run away. Start afresh from what is heard after the return
        else:
            self._update(elapsed, live)
        self.sending = bool(self.state)
        self._judge(live)
        self.route = self._next_heartbeat()

    def change(self, settings: Settings) -> None:
        """Take other links. One that is taken away counts as silent."""
        before = self.links.keys()
        super().change(settings)
        self._was_unlinked |= not before <= self.links.keys()
        self._sensors = {link: s for link, s in self._sensors.items() if link.name in self.links}

    def diagnose(self) -> Diagnosis:
        """Add the disagreement, and why it keeps the robot from `tracking`."""
        diagnosis, timeout = super().diagnose(), self.settings.timeout
        shown = diagnosis.values['disagreement'] = per_axis(self._disagreement)
        waited = self.now - self._converging_since
        if waited > NO_HEARTBEAT * timeout and self._disagreement is self._unbounded:
            for name, link in self.links.items():
                is_missing = self.now > link.routed + NO_HEARTBEAT * timeout
                if is_missing and self.now < link.used + timeout and not link.may_be_leader:
                    diagnosis.problems[name, 'heartbeat'] = (
                        f'{name} sends no heartbeat, so this robot cannot tell how far off it is. '
                        'Carry observer/heartbeat over any bridge.'
                    )
        if waited > PATIENCE * timeout and self.now >= self._dispute.ends:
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

    def _sensor_fault(self, link: Link, sample: Sample) -> Dropped | None:
        """Return why a sample of the leader is no measurement, or too rough for `tracking`."""
        if link not in self._sensors:
            self._sensors[link] = Sensor(self.settings)
        checked = self._sensors[link].check(sample)
        if isinstance(checked, Dropped):
            return checked
        if checked.sigma and not all(map(le, checked.sigma, self._roughest)):
            text = f'is only good to {per_axis(checked.sigma)}, which is too rough for `tracking`.'
            return Dropped('rough', f'{text} If that is usual, declare it in noise_bound.')
        return None

    def _distance(self, link: Link) -> list[float]:
        """Return how far x_0 is from a live link's, on each axis, at the moment of its sample."""
        if self.now < self._misled_until and link.may_be_leader:
            return self._unbounded
        return self._distance_from(link.sample.values, link.sample.stamp + link.clock.offset)

    def _distance_from(self, values: list[float], time: float) -> list[float]:
        distance = []
        for axis, x in enumerate(self.state):
            error = taylor(x, time - self.now) - values[axis]
            distance.append(abs(wrap(error) if axis == self._yaw else error))
        return distance

    def _tolerances(self) -> list[float]:
        """Return the largest disagreement of `tracking` on each axis, at the present speed."""
        slack = STAMP_ERROR * self.settings.period
        return [most + slack * abs(x[1]) for most, x in zip(self._at_rest, self.state, strict=True)]

    def _is_within(self, distances: list[float]) -> bool:
        """Return whether these are within the tolerances. They nearly always are, even at rest."""
        return all(map(le, distances, self._at_rest)) or all(map(le, distances, self._tolerances()))

    def _is_settled(self) -> bool:
        """Return whether nothing in the state itself speaks against `tracking`."""
        return True

    def _hear(self, link: Link, heartbeat: Heartbeat) -> None:
        self._liveness.hear(heartbeat, self.now)
        if self._is_small and heartbeat.source != self._path.source and heartbeat.disagreement:
            self._compare_sources(link, heartbeat.disagreement)
        self._path.hear(link, heartbeat, self.now)

    def _compare_sources(self, link: Link, theirs: list[float]) -> None:
        """Two robots that are each near their source, and far apart, show that those disagree."""
        now, timeout, sample = self.now, self.settings.timeout, link.sample
        if now < link.used + timeout and self._is_within(theirs):
            distance = self._distance_from(sample.values, sample.stamp + link.clock.offset)
            explained = map(sum, zip(self._disagreement, theirs, self._tolerances(), strict=True))
            if not all(map(le, distance, explained)):
                if now < self._contradicted + HOLD * timeout:  # once may be a wild sample
                    self._dispute.see(distance, link, now)
                self._contradicted = now

    def _review(self, live: list[Link]) -> None:
        """If the leader is heard, advance the heartbeat and end the path there."""
        now, leaders, hears_leader = self.now, [], False
        for link in live:
            if link.may_be_leader and now < link.used + INTERVAL * self.settings.timeout:
                leaders.append(link)
                hears_leader |= link.used == now
        any_silent = len(live) < len(self.links) or self._was_unlinked or bool(self._patterns)
        self._liveness.review(hears_leader, bool(live), any_silent, now)
        if len(leaders) > 1:
            leaders = [link for link in leaders if link.is_leader] or leaders
        if leaders:
            self._path.hear_leader(leaders, self.membership.name, self._liveness.sequence, now)

    def _judge(self, live: list[Link]) -> None:
        """Set the disagreement and the status."""
        now, path, self._disagreement = self.now, self._path, self._unbounded
        has_estimate = bool(live and self.state)
        farthest = None
        for parent in path.parents if has_estimate and now < path.expires else ():
            if parent in live:
                distance = self._distance(parent)
                farthest = list(map(max, farthest, distance)) if farthest else distance
        if farthest:
            self._disagreement = list(map(add, path.beyond, farthest))
        was_small, is_disputed = self._is_small, now < self._dispute.ends
        self._is_small = has_estimate and self._is_within(self._disagreement) and self._is_settled()
        if is_disputed or self._is_small > was_small:
            self._liveness.has_news = True
        is_unsure = is_disputed or (self._liveness.suspects and self._liveness.is_unsure(now))
        is_sure = self._is_small and not is_unsure
        self.new_track = False
        if not is_sure or self.status == 'waiting':
            self._doubted = now
        elif not self._is_sure:
            self._resume()
        self._is_sure = is_sure
        if has_estimate:
            has_held = now >= self._doubted + self._hold * self.settings.timeout
            self.status = 'tracking' if has_held else 'converging'
        elif self.status != 'waiting':
            self.status = 'lost'
        is_converging = self.status == 'converging'
        self._converging_since = min(self._converging_since, now) if is_converging else math.inf

    def _resume(self) -> None:
        """Choose the hold. A leader that has come farther than its bound allows is a new track."""
        (then, state), size, self._hold = self._tracked, self.settings.order + 1, HOLD
        if not state:
            return
        gap = (self.now - then) / self.settings.timeout
        reach = 2 + (1 + gap) ** size / math.factorial(size)  # in tolerances
        distance = self._distance_from([taylor(x, self.now - then) for x in state], self.now)
        if not self._is_within([far / reach for far in distance]):
            self.new_track, self._tracked = True, (then, [])
        elif gap < SHORT_GAP:
            self._hold = self._short_hold

    def _next_heartbeat(self) -> list[float] | None:
        """Return the heartbeat to send at this tick, if any.

        A disagreement that has just grown large is told at once, and again against loss.
        """
        liveness, path, is_small = self._liveness, self._path, self._is_small
        is_alert = self._alerts and not is_small
        if not (liveness.take_turn(self.links.values(), self.now) or is_alert):
            return None
        self._alerts = ALERTS if is_small else max(self._alerts - 1, 0)
        if self.status == 'tracking':
            self._tracked = self.now, [x.copy() for x in self.state]
        hops = path.hops if self.now < path.expires else NO_ROUTE
        offer = [] if is_small and path.sequence < liveness.sequence else self._disagreement
        return self._pack(Heartbeat(hops, path.source, liveness.sequence, liveness.suspects, offer))


def grounded_laplacian(graph: Graph) -> tuple[Any, Floats]:
    """Return H, sparse, and its diagonal. A link is wherever either robot hears the other."""
    from scipy import sparse  # here, since a node has no need of it

    size = len(graph)
    pairs = [(i, j) for i, heard in enumerate(graph) for j in heard if j != LEADER_NODE]
    arrows = sparse.coo_matrix(
        (np.ones(len(pairs)), np.array(pairs, int).reshape(-1, 2).T), (size, size)
    )
    links = (arrows + arrows.T).sign()
    degrees = links @ np.ones(size) + [LEADER_NODE in heard for heard in graph]
    return (sparse.diags(degrees) - links).tocsc(), degrees


def least_eigenvalue(matrix: Any, weights: Any = None) -> float:
    """Return λ_min of a part of H, with its rows divided by `weights`. One robot's is 1."""
    from scipy import sparse
    from scipy.sparse.linalg import eigsh

    if (size := matrix.shape[0]) < 2:
        return 1.0
    mass = None if weights is None else sparse.diags(weights).tocsc()
    return float(eigsh(matrix, 1, mass, sigma=0, v0=np.ones(size), tol=1e-10)[0][0])
