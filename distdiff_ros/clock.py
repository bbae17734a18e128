"""The clock at the far end of a link: which stamps are new, and what they are on our own clock.

A message's *age* is our time at the tick that reads it, less its stamp: the delay, the wait for
that tick, and how far our clock is ahead. The *least age* over the last seconds leaves out
queueing. A neighbour *echoes* the least age of our messages there, and the two together tell a
delay from an offset. A leader echoes nothing, so its offset can only be guessed.
"""

from __future__ import annotations

import math

DELAY = 0.2  # seconds. With no echo, a delay can be this long, and a longer one is an offset
LONGEST_DELAY = 2.0  # seconds. An offset that is guessed may really be a delay, up to this
IN_STEP = 0.05  # seconds. Once an offset is guessed, a least age below this shows that it has gone
TOLERANCE = 0.002  # seconds by which synchronised clocks may differ
JITTER = 0.02  # seconds. A stamp this far in the future, on a link that was in step, is wrong
DRIFT = 0.03  # the fastest that a guessed offset grows. An age that grows faster is a backlog
CONFIRMING = 3  # stamps that must agree on a step of the clock

# In timeouts, so that a team on a slower network scales them with one setting:
EARLY = 0.3  # a message that is this much younger than the least age has a wrong stamp
STEADY = 0.25  # after a step the ages agree within this, for this long
WINDOW = 3.0  # the least age is that of one or two such windows, so that it follows drift
MEMORY = 30.0  # an echo holds this long. With none, a link that stays late this long has an offset


class LinkClock:
    """One link's timing. If the clocks are `synchronised`, no age is too long to be a delay."""

    def __init__(self, timeout: float, period: float = 0.0, synchronised: bool = False) -> None:
        self.timeout, self.period, self.synchronised = timeout, period, synchronised
        self.offset = 0.0  # added to a stamp, it gives our own time
        self.least = math.inf
        self.newest = -math.inf  # the newest stamp
        self.heard = -math.inf  # when that came
        self.revised = -math.inf  # when the offset last changed by more than a few ticks
        self.steps = 0  # how often the far clock has stepped
        self._recent, self._window_ends = math.inf, -math.inf
        self._most, self._recent_most = -math.inf, -math.inf  # as `least` and `_recent`
        self._evidence = 0.0  # the highest that `least` has been, while an offset is guessed
        self._echo, self._echo_ends = 0.0, -math.inf
        self._round_trip = math.inf  # at which the offset was measured
        self._give_in = math.inf  # when a link that is late will be believed
        self._leap = math.inf, 0.0, 0.0  # of our time: when to judge it, its size, `least` before
        self._odd: list[tuple[float, float]] = []  # (stamp, arrival) since the last that fitted

    def accept(self, stamp: float, now: float) -> bool:
        """Return whether a stamp is new and credible, and if so learn from it."""
        age = now - stamp
        if self.heard == -math.inf:
            self._start(age, now, guess=not self._is_delay(age))
        elif stamp <= self.newest or (age < self.least - JITTER and self._is_early(age)):
            has_caught_up = stamp > self.newest and self._is_delay(age)
            if not (has_caught_up or self._has_stepped(stamp, now)):
                return False
            self.steps += not (has_caught_up and self.is_guess(now))  # that was only a backlog
            self._start(age, now, guess=not has_caught_up)
        if self._odd:
            self._odd = []
        if now >= self._window_ends:
            self.least, self._recent = self._recent, math.inf
            self._most, self._recent_most = self._recent_most, -math.inf
            self._window_ends = now + WINDOW * self.timeout
        if age < self._recent:
            self._recent, self.least = age, min(age, self.least)
        if age > self._recent_most:
            self._recent_most, self._most = age, max(age, self._most)
        if now >= self._leap[0]:
            self._judge_leap(now)
        if self.offset or not self._is_delay(self.least) or self._echo < -TOLERANCE:
            self._revise(now)
        else:
            self._give_in = math.inf
        self.newest, self.heard = stamp, now
        return True

    def hear_echo(self, least: float, now: float) -> None:
        """Note the least age of our messages at the far end."""
        self._echo, self._echo_ends = least, now + MEMORY * self.timeout

    def expect_step(self, leap: float, now: float) -> None:
        """Note that our own time has leapt: either the process stalled, or its clock was set."""
        if self.synchronised or leap <= 2 * self.period:  # a shifted tick would look the same
            return
        if self._leap[0] == math.inf and self.least < math.inf:
            self._leap = now + STEADY * self.timeout, leap, self.least
            self._recent, self._window_ends = math.inf, now

    def is_guess(self, now: float) -> bool:
        """Return whether the offset may really be a delay, since no echo has confirmed it."""
        return now >= self._echo_ends and 0 < self.offset < LONGEST_DELAY

    def uncertainty(self, now: float) -> float:
        """Return by how many seconds an offset that no echo has confirmed may be too large.

        One that cannot be a delay may still hold a wait for the tick, unless the ages show that
        messages have come at every moment of the period.
        """
        if self.is_guess(now):
            return self.offset
        unseen = self.period - (self._most - self.least)
        return max(unseen, 0.0) if self.offset and now >= self._echo_ends else 0.0

    def _is_delay(self, age: float) -> bool:
        """Return whether an ordinary delay and the wait for a tick explain an age."""
        longest = min(DELAY, 0.6 * self.timeout) + self.period
        return age >= -TOLERANCE and (age <= longest or self.synchronised)

    def _is_early(self, age: float) -> bool:
        margin = max(EARLY * self.timeout, self.period)
        return age < self.least - margin if self.offset else age < -JITTER

    def _judge_leap(self, now: float) -> None:
        """After a stall the ages are soon as they were. After a step they stay longer."""
        (_, leap, before), self._leap = self._leap, (math.inf, 0.0, 0.0)
        if abs(self.least - before - leap) < leap / 2 and now >= self._echo_ends:
            self._move(self.offset + self.least - before, now)

    def _start(self, age: float, now: float, guess: bool) -> None:
        self.least = self._recent = self._most = self._recent_most = self._evidence = age
        self._echo, self._echo_ends, self._round_trip = 0.0, -math.inf, math.inf
        self._move(age if guess and (age < 0 or not self.synchronised) else 0.0, now)

    def _has_stepped(self, stamp: float, now: float) -> bool:
        """Tell a clock that was set from stamps that are repeated, overtaken or wild."""
        steady, odd = max(STEADY * self.timeout, self.period), self._odd
        if odd and stamp == odd[-1][0]:
            return False
        if odd and (stamp < odd[-1][0] or abs(now - odd[0][1] - (stamp - odd[0][0])) > steady):
            odd.clear()
        odd[CONFIRMING - 1 :] = [(stamp, now)]
        return len(odd) == CONFIRMING and now - odd[0][1] >= steady

    def _revise(self, now: float) -> None:
        least, echo = self.least, self._echo
        if now >= self._echo_ends:
            self._echo, self._round_trip = 0.0, math.inf
            self._guess(now)
        elif min(least, echo) >= -TOLERANCE:  # delay alone explains both
            self._round_trip = math.inf
            self._move(0.0, now)
        elif least + echo >= -TOLERANCE:  # or else one of them is out of date
            allowed = -echo - TOLERANCE <= self.offset <= least + TOLERANCE
            if not allowed or least + echo < self._round_trip - TOLERANCE:
                self._round_trip = least + echo
                self._move((least - echo) / 2, now)

    def _guess(self, now: float) -> None:
        least, offset = self.least, self.offset
        self._evidence = max(self._evidence, least) if offset else least
        # Ages that have fallen were a backlog, since an offset would have stayed.
        has_fallen = least < self._evidence - JITTER - self.period
        is_late = least > offset + self.timeout and not self.synchronised
        self._give_in = min(self._give_in, now + MEMORY * self.timeout) if is_late else math.inf
        if is_late:
            self._move(least if now >= self._give_in else offset, now)
        elif self._is_delay(least) and (
            has_fallen or least <= IN_STEP or offset <= 0 or self.synchronised
        ):
            self._move(0.0, now)
        elif abs(least - offset) > TOLERANCE:
            self._move(min(least, offset + DRIFT * min(now - self.heard, self.timeout)), now)

    def _move(self, offset: float, now: float) -> None:
        if abs(offset - self.offset) > IN_STEP:
            self.revised = now
        self.offset = offset
