"""Two sources that disagree. Nobody can tell which is right, so the whole team must know.

Only the robots that hear news from both can see it. So every message passes on how long ago that
last happened. The age only grows on its way, and so a dispute that has ended dies out, loops or no.
"""

import math

from distdiff_ros.diagnosis import Problems, per_axis
from distdiff_ros.link import Link
from distdiff_ros.wire import Header, take_differences

LIFETIME = 6.0  # timeouts after it was last seen


class Dispute:
    """What one robot knows of it."""

    def __init__(self, width: int) -> None:
        self.differences = [0.0] * width  # between the two positions, on each axis
        self.ends = -math.inf  # it stands until then
        self._seen, self._link = -math.inf, ''

    def see(self, differences: list[float], link: Link, when: float) -> None:
        """Take newer evidence. That of a much smaller difference waits until ours is old."""
        lifetime = LIFETIME * link.clock.timeout
        is_smaller = max(differences) < max(self.differences) / 2
        if when > self._seen + is_smaller * lifetime / 2:
            self.differences, self.ends = differences, when + lifetime
            self._seen, self._link = when, link.name

    def hear(self, link: Link, header: Header, numbers: list[float], now: float) -> None:
        """Take a neighbour's word of it off the end of a message. Raises Refused."""
        differences = take_differences(numbers, len(self.differences))
        sent = min(header.sent + link.clock.offset, now - link.clock.period)
        self.see(differences, link, sent - header.dispute_age)

    def news(self, now: float) -> list[float]:
        """Return its age and the differences."""
        return [now - self._seen, *self.differences]

    def problems(self, now: float) -> Problems:
        """Say what is wrong."""
        text = (
            f'two sources disagree by {per_axis(self.differences)}, as heard through {self._link}, '
            'so neither is trusted. Check that there is one leader, in one frame.'
        )
        return {(self._link, 'disagree'): text} if now < self.ends else {}
