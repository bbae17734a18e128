"""The heartbeat, by which robots learn that the leader has gone. It carries no estimate.

The paper's robots cannot tell a leader from each other, so without one they run away together.
Here a robot that hears the leader advances a *sequence number*, which all pass on. A number that
stops proves nothing, since heartbeats get lost. So only a robot that also misses a link *suspects*
that the leader has gone. Suspicion spreads, and any newer number ends it. A team whose links all
live never suspects, whatever becomes of its heartbeats.

A link that sends samples and no heartbeats may be the leader, and counts as one.
"""

from __future__ import annotations

import math

from distdiff_ros.link import Link
from distdiff_ros.wire import NO_ROUTE, Header

# In timeouts, so that a team on a slower network scales them with one setting:
INTERVAL = 0.5  # between sequence numbers
KEEP_ALIVE = 0.75  # between heartbeats, when there is nothing new
URGENT = 0.125  # the least between heartbeats. A suspicion is repeated this often, against loss
NO_HEARTBEAT = 6.0  # a link that has sent none for this long is taken to send none
UNSURE = 0.5  # a suspicion that lasts this long ends `tracking` ...
GONE = 1.5  # ... and one that lasts this long means that the leader has gone


class Heartbeat:
    """One robot's part. In a `Header`, `stage` is the suspicion."""

    def __init__(self, name: float, timeout: float) -> None:
        self.hops, self.source, self.sequence = float(NO_ROUTE), 0.0, 0.0
        self._name, self._timeout = name, timeout
        self._advanced = math.inf  # when the number last did. Before any, when a link first lived
        self._suspected = math.inf  # since when
        self._heard: dict[Link, float] = {}  # when each link last sent a heartbeat
        self._sent, self._has_news = -math.inf, False
        self._was_unlinked = False

    @property
    def suspects(self) -> bool:
        """Whether there is a suspicion, however young."""
        return self._suspected < math.inf

    def is_unsure(self, now: float) -> bool:
        """Return whether the leader may have gone."""
        return now >= self._suspected + UNSURE * self._timeout

    def is_gone(self, now: float) -> bool:
        """Return whether the leader has gone, or can no longer be reached."""
        return now >= self._suspected + GONE * self._timeout

    def is_missing(self, link: Link, now: float) -> bool:
        """Return whether a link has long sent no heartbeat, or never."""
        return now > self._heard.get(link, -math.inf) + NO_HEARTBEAT * self._timeout

    def unlink(self, link: Link) -> None:
        """Count a link that was taken away as silent."""
        self._heard.pop(link, None)
        self._was_unlinked = True

    def hear(self, link: Link, header: Header, now: float) -> None:
        """Take in a neighbour's heartbeat."""
        self._heard[link] = now
        if header.sequence > self.sequence and not (header.stage and self.is_gone(now)):
            self._advance(min(header.hops + 1, NO_ROUTE), header.source, header.sequence, now)
        if header.stage and header.sequence < self.sequence:
            self._has_news |= not self.is_gone(now)  # it has missed a number
        elif header.stage:
            self._suspected = min(self._suspected, now)

    def review(self, live: list[Link], any_silent: bool, leader: str, now: float) -> None:
        """Advance the number if that is due and the leader has just been heard, or else suspect."""
        interval = INTERVAL * self._timeout
        if live and self._advanced == math.inf:
            self._advanced = now
        if self.sequence and now < self._advanced + interval:
            return
        for link in live:
            if link.used == now and (link.name == leader or self.is_missing(link, now)):
                # Counting by the clock keeps a robot that restarts from falling behind.
                return self._advance(1, self._name, max(self.sequence + 1, now // interval), now)
        is_overdue = now >= self._advanced + self._timeout
        if self._heard and (any_silent or self._was_unlinked) and is_overdue:
            self._suspected = min(self._suspected, now)

    def take_turn(self, now: float) -> bool:
        """Return whether a heartbeat is due at this tick, and if so count it as sent."""
        urgent = self._has_news or (self.suspects and not self.is_gone(now))
        if now < self._sent + (URGENT if urgent else KEEP_ALIVE) * self._timeout:
            return False
        self._sent, self._has_news = now, False
        return True

    def _advance(self, hops: float, source: float, sequence: float, now: float) -> None:
        self.hops, self.source, self.sequence = float(hops), source, sequence
        self._advanced, self._suspected, self._has_news = now, math.inf, True
