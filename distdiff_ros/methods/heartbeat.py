"""The heartbeat, by which robots learn that the leader has gone. It carries no estimate.

The paper's robots cannot tell a leader from each other, so without one they run away together.
Here a robot that hears the leader advances a *sequence number*, which all pass on. A number that
stops proves nothing, since heartbeats get lost. So only a robot that also misses a link *suspects*
that the leader has gone. Suspicion spreads, and any newer number ends it. A team whose links all
live never suspects, whatever becomes of its heartbeats.

Links are two-way, so a robot sees which number each neighbour has. It repeats a new one until all
have it, which costs nothing on a network that loses nothing.
"""

import math
from collections.abc import Iterable

from distdiff_ros.link import Link
from distdiff_ros.wire import Heartbeat

# In timeouts, so that a team on a slower network scales them with one setting:
INTERVAL = 0.5  # between sequence numbers
KEEP_ALIVE = 0.75  # between heartbeats, when there is nothing new
URGENT = 0.125  # between heartbeats with news or a suspicion, and before the first repeat
REPEAT = 0.05  # between further repeats
REPEATED = 3.0  # for how long, and only for a neighbour that has been heard within that time
UNSURE = 0.5  # a suspicion that lasts this long ends `tracking` ...
GONE = 1.5  # ... and one that lasts this long means that the leader has gone


class Liveness:
    """What one robot knows of whether the leader lives, and when it is to send a heartbeat."""

    def __init__(self, timeout: float) -> None:
        self.sequence, self._timeout = 0.0, timeout
        self.has_news = self.suspects = False
        self._advanced = math.inf  # when the number last did. Before any, when a link first lived
        self._suspected = math.inf  # since when
        self._has_heard = False  # any heartbeat
        self._sent = self._repeat_until = -math.inf
        self._pause = URGENT  # before the next heartbeat, at the least

    def is_unsure(self, now: float) -> bool:
        """Return whether the leader may have gone."""
        return now >= self._suspected + UNSURE * self._timeout

    def is_gone(self, now: float) -> bool:
        """Return whether the leader has gone, or can no longer be reached."""
        return now >= self._suspected + GONE * self._timeout

    def hear(self, heard: Heartbeat, now: float) -> None:
        """Take in a neighbour's heartbeat."""
        self._has_heard = True
        if heard.sequence > self.sequence and not (heard.suspects and self.is_gone(now)):
            self._advance(heard.sequence, now)
        if heard.suspects and heard.sequence >= self.sequence:
            self.suspects, self._suspected = True, min(self._suspected, now)

    def review(self, hears_leader: bool, any_live: bool, any_silent: bool, now: float) -> None:
        """Advance the number if that is due and the leader has just been heard, or else suspect."""
        interval = INTERVAL * self._timeout
        if any_live and self._advanced == math.inf:
            self._advanced = now
        if hears_leader and (now >= self._advanced + interval or not self.sequence):
            # Counting by the clock keeps a robot that restarts from falling behind.
            self._advance(max(self.sequence + 1, now // interval), now)
        elif any_silent and self._has_heard and now >= self._advanced + self._timeout:
            self.suspects, self._suspected = True, min(self._suspected, now)

    def take_turn(self, links: Iterable[Link], now: float) -> bool:
        """Return whether a heartbeat is due at this tick, and if so count it as sent."""
        if now < self._sent + self._pause * self._timeout:
            return False
        if now < self._repeat_until:
            lately = now - REPEATED * self._timeout
            if not any(link.sequence < self.sequence and link.routed > lately for link in links):
                self._repeat_until = now
        is_urgent = self.has_news or now < self._repeat_until
        is_urgent = is_urgent or (self.suspects and not self.is_gone(now))
        if not is_urgent and now < self._sent + KEEP_ALIVE * self._timeout:
            return False
        self._pause = REPEAT if now < self._repeat_until and not self.has_news else URGENT
        self._sent, self.has_news = now, False
        return True

    def _advance(self, sequence: float, now: float) -> None:
        self.sequence, self._advanced, self._suspected = sequence, now, math.inf
        self.has_news, self.suspects = True, False
        self._repeat_until = now + REPEATED * self._timeout
