"""The word by which `paper` robots learn that the leader has gone. It carries no estimate.

The paper's robots cannot tell a leader from each other, so without one they run away together.
Here a robot that hears the leader counts *beats*, which all pass on. Beats that stop prove nothing,
since words get lost. So only a robot that also misses a link raises a *doubt*, which spreads, and
which any newer beat ends. A team whose links all live never doubts, whatever becomes of its words.

A link that sends samples and no words may be the leader, and counts as one.
"""

from __future__ import annotations

import math

from ..._core.link import Link
from ..._core.message import NO_ROUTE, VERSION, Header, Membership, Refused
from ..._core.method import Routes
from ..._core.settings import Settings

# In timeouts, so that a team on a slower network scales them with one setting:
BEAT = 0.5  # between beats
KEEP_ALIVE = 0.75  # between words, when there is nothing new
URGENT = 0.125  # the least between words. A doubt is repeated this often, against loss
WORDLESS = 6.0  # a link that has sent no word for this long is taken to send none
UNSURE = 0.5  # a doubt that lasts this long ends `tracking` ...
GONE = 1.5  # ... and one that lasts this long means that the leader has gone


class Heartbeat:
    """One robot's part. A word is a bare `Header`, whose `stage` is 1 for a doubt."""

    def __init__(self, name: float, membership: Membership, settings: Settings) -> None:
        self._name, self._timeout, self._team = name, settings.timeout, membership.numbers
        self._hops, self._source, self._beat = float(NO_ROUTE), 0.0, 0.0
        self._news = math.inf  # when the last beat came. Before any, when a link first lived
        self._doubt = math.inf  # since when
        self._worded: dict[Link, float] = {}  # when each link last sent a word
        self._sent, self._has_to_tell = -math.inf, False
        self._was_unlinked = False

    def is_unsure(self, now: float) -> bool:
        """Return whether the leader may have gone."""
        return now >= self._doubt + UNSURE * self._timeout

    def is_gone(self, now: float) -> bool:
        """Return whether the leader has gone, or can no longer be reached."""
        return now >= self._doubt + GONE * self._timeout

    def unlink(self, link: Link) -> None:
        """Count a link that was taken away as missing."""
        self._worded.pop(link, None)
        self._was_unlinked = True

    def hear(self, routes: Routes, now: float) -> None:
        """Take in the neighbours' words."""
        for link, numbers, frame_id in routes:
            try:
                word = link.read(numbers, frame_id)
            except Refused as fault:
                link.dropped += 1
                link.refuse(fault, now)
                continue
            self._worded[link] = now
            if word.beat > self._beat and not (word.stage and self.is_gone(now)):
                self._take(min(word.hops + 1, NO_ROUTE), word.source, word.beat, now)
            if word.stage and word.beat < self._beat:
                self._has_to_tell |= not self.is_gone(now)  # it has missed a beat
            elif word.stage:
                self._doubt = min(self._doubt, now)

    def review(self, live: list[Link], any_silent: bool, leader: str, now: float) -> None:
        """Count a beat if one is due and the leader has just been heard, or else begin to doubt."""
        timeout = self._timeout
        if live and self._news == math.inf:
            self._news = now
        if self._beat and now < self._news + BEAT * timeout:
            return
        for link in live:
            wordless = now > self._worded.get(link, -math.inf) + WORDLESS * timeout
            if link.used == now and (wordless or link.name == leader):
                # Counting by the clock keeps a robot that restarts from falling behind.
                return self._take(1, self._name, max(self._beat + 1, now // (BEAT * timeout)), now)
        if self._worded and (any_silent or self._was_unlinked) and now >= self._news + timeout:
            self._doubt = min(self._doubt, now)

    def word(self, now: float) -> list[float] | None:
        """Return the word to send at this tick, if any."""
        doubts = self._doubt < math.inf
        urgent = self._has_to_tell or (doubts and not self.is_gone(now))
        if now < self._sent + (URGENT if urgent else KEEP_ALIVE) * self._timeout:
            return None
        self._sent, self._has_to_tell = now, False
        news = self._hops, self._source, self._beat
        header = Header(self._name, *news, 0.0, 0.0, float(VERSION), now, *self._team)
        return list(header._replace(stage=float(doubts)))

    def _take(self, hops: float, source: float, beat: float, now: float) -> None:
        self._hops, self._source, self._beat = float(hops), source, beat
        self._news, self._doubt, self._has_to_tell = now, math.inf, True
