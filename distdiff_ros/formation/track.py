"""The leader's track: points a fixed step apart, laid as it drives on and taken up as it backs.

The track depends on where the leader is, and not on the sum of its steps. So noise does not make
it grow while the leader is parked.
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
        self.dropped = 0  # how many older ones are no longer kept
        self.leader = 0j
        self.head = 0.0  # how far along the leader is
        self.sideways = 0.0  # metres by which a leader that backs is beside the track
        self._backed = 0.0  # metres that it has lately backed

    def start(self, leader: Sighting, direction: float, was_at_rest: bool) -> None:
        """Begin at the leader. If it was at rest, the track is taken to run straight back."""
        count, self.leader = MOST_POINTS if was_at_rest else 2, leader.position[0]
        back = cmath.rect(self.step, direction)
        self.points = [self.leader - k * back for k in range(count, 0, -1)]
        self.sigmas = [leader.sigma.xy[0] if was_at_rest else None] * count
        self.head = self.assumed = count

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
        return track

    def shift(self, jump: complex) -> None:
        """Move the whole track."""
        self.points = [point + jump for point in self.points]
        self.leader += jump

    def at(self, along: float) -> complex:
        """Return the point this far along, between the oldest and the newest."""
        index = min(max(int(along), 0), len(self.points) - 2)
        before, after = self.points[index : index + 2]
        return before + (after - before) * min(max(along - index, 0.0), 1.0)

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
        sigma, gained = leader.sigma.xy[0], 0.0
        if dt > CHORD_S or leader.is_after_gap:
            # The cubic that has the right velocity at each end bulges by about a quarter of these.
            first, last = (m.position[1] * dt - (end - start) for m in (before, leader))
            bulge = max(abs(first), abs(last)) / 4 / self.step  # in steps
            if leader.is_after_gap and (dt > BRIDGE_S or bulge > 1):
                is_near = abs(end - start) < 3 * self.step + SLACK_SIGMAS * abs(sigma)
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
        while True:
            ahead = self._ahead(leader)
            backed = self._backed + max(self.head - len(points) + 1 - ahead.real / step, 0) * step
            is_beside = abs(ahead.imag) > step + slack + min(SKEW * backed, 10 * step)
            if is_beside or ahead.real > step / 4 or len(points) == 2:
                break
            del points[-1], sigmas[-1]
            self.assumed = min(self.assumed, len(points))
        if is_beside or abs(ahead.real) > step + slack:
            last, count = points[-1], int((abs(ahead) - slack) / step)
            way = (leader - last) * step / abs(leader - last)
            laid = range(max(count - MOST_POINTS, 0) + 1, count + 1)
            points += [last + k * way for k in laid]
            sigmas += [sigma if is_seen else None] * len(laid)
            ahead = self._ahead(leader)
        head = len(points) - 1 + ahead.real / step
        gained = (head - self.head) * step
        # Backing is forgotten within a quarter of its length, once the leader drives on.
        self._backed = max(self._backed - gained * (1 if gained < 0 else 4), 0.0)
        self.sideways = abs(ahead.imag) if self._backed > 2 * step else 0.0
        surplus = max(len(points) - MOST_POINTS, 0)
        del points[:surplus], sigmas[:surplus]
        self.leader, self.head = leader, head - surplus
        self.assumed, self.dropped = max(self.assumed - surplus, 0), self.dropped + surplus
        return gained

    def _ahead(self, point: complex) -> complex:
        """Return how far a point is ahead of the newest, and to the left, in metres."""
        before, last = self.points[-2:]
        return (point - last) * cmath.rect(1.0, -cmath.phase(last - before))
