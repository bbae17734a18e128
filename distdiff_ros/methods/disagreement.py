"""A robot's path to the leader, and the disagreement along it, which bounds the robot's error.

Neighbours that agree may be wrong together. But for any neighbour j, called the *parent*,

    |x_i − u|  ≤  |x_i − x_j| + |x_j − u|

So each robot adds its distance to its parent's sum, and sends the result in its heartbeat. The
parent is the link that first offers the newest sequence number. A child gets each number after its
parent, so no path loops. The least sum on offer would: it may be a robot's own, come back stale.
"""

import math

from distdiff_ros.link import Link
from distdiff_ros.settings import Settings
from distdiff_ros.wire import NO_ROUTE, Heartbeat

EXPIRY = 3.0  # timeouts. A path that brings no newer sequence number for this long is no evidence
LEAST_TOLERANCE = 0.01  # metres or radians, since a high order makes L·timeout^(m+1) tiny
MOST_YAW_TOLERANCE = 0.3  # radians, since no distance in yaw exceeds π


def tolerance_at_rest(settings: Settings, bounds: tuple[float, ...]) -> list[float]:
    """Return bound·timeout^(m+1) + 2·noise_bound on each axis: the largest sum of `tracking`."""
    reach = [max(b * settings.timeout ** (settings.order + 1), LEAST_TOLERANCE) for b in bounds]
    if settings.yaw is not None:
        reach[settings.yaw] = min(reach[settings.yaw], MOST_YAW_TOLERANCE)
    return [far + 2 * noise for far, noise in zip(reach, settings.noise_bound, strict=True)]


class Path:
    """The links that lead to the leader, and the sum beyond them."""

    def __init__(self, settings: Settings) -> None:
        self.parents: list[Link] = []  # several, if any of them may be the leader
        self.hops, self.source = NO_ROUTE, 0.0
        self.beyond = self._zeros = [0.0] * settings.width
        self.sequence = 0.0  # the newest that has come by this path
        self.expires, self._lifetime = -math.inf, EXPIRY * settings.timeout

    def hear(self, link: Link, offer: Heartbeat, now: float) -> None:
        """Take a neighbour for the parent if its offer is the newest, or update the parent's."""
        is_bounded = math.inf not in offer.disagreement
        if not offer.disagreement or (is_bounded and offer.sequence < self.sequence):
            return
        if is_bounded and offer.sequence > self.sequence:
            self.parents, self.sequence, self.expires = [link], offer.sequence, now + self._lifetime
        if self.parents == [link]:
            self.beyond, self.source = offer.disagreement, offer.source
            self.hops = min(offer.hops + 1, NO_ROUTE)

    def hear_leader(self, links: list[Link], name: float, sequence: float, now: float) -> None:
        """End the path at the leader, which is one of these links. `name` is this robot's."""
        self.parents, self.beyond, self.hops, self.source = links, self._zeros, 1.0, name
        self.sequence, self.expires = sequence, now + self._lifetime
