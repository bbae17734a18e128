"""The leader's track: points a fixed step apart, laid as it drives on and taken up as it backs.

The track depends on where the leader is, and not on the sum of its steps. So noise does not make
it grow while the leader is parked.

Robots that saw the leader differently keep different tracks. Each event that may have caused that
leaves a doubt, in metres, which counts for every place behind it.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from .frames import Sighting

MOST_POINTS = 4000
SLACK_SIGMAS = 3.0  # the last point stays this many σ behind the leader, and at least half a step
SKEW = 0.5  # how far a leader may stray sideways for each metre that it backs, and still be backing
BRIDGE_S = 1.0  # the longest gap in the estimate that may be filled in from both its ends
CHORD_S = 0.1  # over less than this, the leader is taken to go straight


class Track:
    """Points x + iy, oldest first. Distances along it are counted in steps from the oldest."""

    def __init__(self, step: float) -> None:
        self.step = step  # metres
        self.points: list[complex] = []
        self.sigmas: list[complex | None] = []  # σx + iσy of each, or None if it was missed
        self.assumed = 0  # how many of the oldest points the leader was never seen at
        self.dropped = 0.0  # how many older ones are no longer kept
        self.leader = 0j
        self.head = 0.0  # how far along the leader is
        self.sideways = 0.0  # metres by which a leader that backs is beside the track
        self._peak = self._low = (
            0.0  # the `end` at which it last began to back, and the least since
        )
        self._doubts: dict[float, float] = {}  # their squares, by how far along each arose
        self._rival: tuple[int, float, int] | None = None  # see `_follow_rival`

    @property
    def end(self) -> float:
        """The leader's distance along the track, in metres from a start that never moves."""
        return (self.dropped + self.head) * self.step

    def start(self, leader: Sighting, direction: float, lead_in: float) -> None:
        """Begin at the leader. Of the straight behind it, only `lead_in` metres count as track.

        The rest counts as missed. Other robots may know it, so to drive down it is still to back.
        """
        self.leader, back = leader.position[0], cmath.rect(self.step, direction)
        behind = range(MOST_POINTS, 0, -1)
        self.points = [self.leader - k * back for k in behind]
        self.sigmas = [leader.sigma.xy[0] if k * self.step <= lead_in else None for k in behind]
        self.head = self.assumed = MOST_POINTS

    def add_doubt(self, metres: float) -> None:
        """Note that other robots may have all of the track so far this much elsewhere."""
        oldest, end = self.dropped * self.step, (self.dropped + len(self.points)) * self.step
        self._doubts = {at: old for at, old in self._doubts.items() if at > oldest}
        self._doubts[end] = self._doubts.get(end, 0.0) + metres**2

    def doubt(self, s: float) -> float:
        """Return the doubt in the place that is `s` metres along."""
        return math.sqrt(sum(square for at, square in self._doubts.items() if at > s))

    def resampled(self, step: float) -> Track:
        """Return the same track in other steps."""
        track = Track(step)
        if self.points:
            stride = step / self.step
            count = min(max(int(self.head / stride), 2), MOST_POINTS)
            along = np.maximum(self.head - stride * np.arange(count, 0, -1), 0)
            places = np.append(np.arange(len(self.points)), self.head)
            straight = np.interp(along, places, [*self.points, self.leader])
            # Between two points it goes on a parabola, or finer steps would show the old corners.
            bend = np.interp(along, places[:-1], np.pad(np.diff(self.points, 2), 1))
            track.points = (straight - along % 1 * (1 - along % 1) / 2 * bend).tolist()
            track.sigmas = [self.sigmas[min(int(at), len(self.points) - 1)] for at in along]
            track.leader, track.head = self.leader, count
            track.assumed = int((along < self.assumed).sum())
            track.dropped, track._doubts = self.end / step - count, dict(self._doubts)
        return track

    def shift(self, jump: complex) -> None:
        """Move the whole track. It may not have moved, or this may be another vehicle."""
        self.points = [point + jump for point in self.points]
        self.leader += jump
        self.add_doubt(abs(jump) / 2)

    def at(self, along: float) -> complex:
        """Return the point this far along, between the oldest and the newest."""
        index = min(max(int(along), 0), len(self.points) - 2)
        before, after = self.points[index : index + 2]
        return before + (after - before) * min(max(along - index, 0.0), 1.0)

    def beside(self, s: float, left: float) -> tuple[complex, complex]:
        """Return the point that is `s` metres along and this far to the left, and the direction."""
        along = s / self.step - self.dropped
        span = 4 + 2 * abs(left) / self.step  # so that the inside of a corner has no loop
        forward = cmath.rect(1.0, cmath.phase(self.at(along + span) - self.at(along - span)))
        return self.at(along) + 1j * left * forward, forward

    def nearest(self, point: complex, s: float, slack: float) -> float:
        """Return the metres along at which to join the track from `point`, on the way to `s`.

        Where the track crosses or laps itself, all that is within `slack` of the nearest will do.
        """
        first = next((k for k, sigma in enumerate(self.sigmas) if sigma is not None), 0)
        along = (self.dropped + np.arange(first, len(self.points))) * self.step
        away = abs(np.array(self.points[first:]) - point)
        along = along[away <= away.min() + slack]
        return float(along[np.argmin(abs(along - s))])

    def driven(self) -> list[complex]:
        """Return the points that the leader was seen at."""
        pairs = zip(self.points[self.assumed :], self.sigmas[self.assumed :], strict=True)
        return [point for point, sigma in pairs if sigma is not None]

    def is_due(self, leader: complex) -> bool:
        """Return whether the leader may be far enough on for another point."""
        return abs(leader - self.points[-1]) > 1.5 * self.step

    def follow(self, before: Sighting, leader: Sighting) -> float:
        """Extend or shorten the track to the leader, and return the metres gained."""
        dt, start, end = leader.time - before.time, before.position[0], leader.position[0]
        sigma, gained = leader.recent[0], 0.0
        if dt > CHORD_S or leader.is_after_gap:
            # The cubic that has the right velocity at each end bulges by about a quarter of these.
            first, last = (m.position[1] * dt - (end - start) for m in (before, leader))
            bulge = max(abs(first), abs(last)) / 4 / self.step  # in steps
            if leader.is_after_gap and (dt > BRIDGE_S or bulge > 1):
                is_near = abs(end - start) < 3 * self.step + SLACK_SIGMAS * abs(sigma)
                self.add_doubt(leader.detour(before))  # the way may have been so much longer
                return self._go_to(end, sigma, is_seen=is_near)
            pieces = min(math.ceil(math.sqrt(20 * bulge)), 8)  # each bulges by 1/20 of a step
            for u in (k / pieces for k in range(1, pieces)):
                aside = u * (1 - u) * ((1 - u) * first - u * last)
                gained += self._go_to(start + u * (end - start) + aside, sigma)
        return gained + self._go_to(end, sigma)

    def _go_to(self, leader: complex, sigma: complex, is_seen: bool = True) -> float:
        """Take up the points that the leader has backed over, and lay those that it has passed."""
        points, sigmas, step = self.points, self.sigmas, self.step
        slack = max(step / 2, SLACK_SIGMAS * abs(sigma))
        if self._rival:
            self._follow_rival(leader, slack, *self._rival)
        while True:
            ahead = self._ahead(leader, len(points) - 1)
            backed = self._backed((self.dropped + len(points) - 1) * step + ahead.real)
            strays = self._strays(ahead, backed)
            is_beside, is_on = strays > slack, ahead.real > step / 4
            if strays > 0 and not (is_on or self._rival):
                self._rival = len(points) - 1, backed, 0
                self.add_doubt(self.sideways / 4)
            if is_beside or is_on or len(points) == 2:
                break
            del points[-1], sigmas[-1]
            self.assumed = min(self.assumed, len(points))
        if is_beside or abs(ahead.real) > step + slack:
            last, count = points[-1], int((abs(ahead) - slack) / step)
            way = (leader - last) * step / abs(leader - last)
            laid = range(max(count - MOST_POINTS, 0) + 1, count + 1)
            points += [last + k * way for k in laid]
            sigmas += [sigma if is_seen else None] * len(laid)
            if self.sideways:  # nobody drove this link, and each robot lays its own
                self.add_doubt(len(laid) * step / 4)
            ahead = self._ahead(leader, len(points) - 1)
        head = len(points) - 1 + ahead.real / step
        gained = (head - self.head) * step
        self.leader, self.head = leader, head
        if (surplus := len(points) - MOST_POINTS) > 0 and not self._rival:
            del points[:surplus], sigmas[:surplus]
            self.head, self.dropped = head - surplus, self.dropped + surplus
            self.assumed = max(self.assumed - surplus, 0)
        if backed := self._backed(end := self.end):
            self._low = min(self._low, end)
        else:
            self._peak = self._low = end
        self.sideways = abs(ahead.imag) if backed > 2 * step else 0.0
        return gained

    def _follow_rival(
        self, leader: complex, slack: float, index: int, backed: float, count: int
    ) -> None:
        """Add the doubt after a close call between backing and laying a new track.

        Another robot may have decided the other way. The two then draw apart for as long as a
        lenient one would take up points. It is at `index`, and has taken up `count` since the call.
        """
        self._rival, index, step = None, min(index, len(self.points) - 1), self.step
        while index and self._strays(ahead := self._ahead(leader, index), backed) < 2 * slack:
            if ahead.real > step / 4:
                self._rival = (index, backed, count) if ahead.real < 2 * step + slack else None
                return
            self.add_doubt(step * math.sqrt(2 * count + 1))  # the squares add up to (count + 1)²
            index, backed, count = index - 1, backed + step, count + 1

    def _backed(self, end: float) -> float:
        """Return the metres lately backed. They are forgotten within a quarter as many forwards."""
        if end >= self._peak:
            return 0.0
        low = min(self._low, end)
        return max(self._peak - low - 4 * (end - low), 0.0)

    def _strays(self, ahead: complex, backed: float) -> float:
        """Return by how much a leader is further to the side than backing so far explains."""
        return abs(ahead.imag) - self.step - min(SKEW * backed, 10 * self.step)

    def _ahead(self, point: complex, index: int) -> complex:
        """Return how far a point is ahead of the one at `index`, and to the left, in metres.

        The direction is taken over a length like the leader's distance from the track, or noise in
        one step would turn that distance into progress.
        """
        before = self.points[max(index - 1 - int(self.sideways / self.step), 0)]
        last = self.points[index]
        return (point - last) * cmath.rect(1.0, -cmath.phase(last - before))
