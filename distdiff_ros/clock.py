"""The clock at the far end of a link: which stamps are new, and what they are on our own clock.

A message's *age* is our time at the tick that reads it, less its stamp: the delay, the wait for
that tick, and how far our clock is ahead. The *least age* over the last seconds leaves out
queueing. A neighbour *echoes* the least age of our messages there, and the two together tell a
delay from an offset. A leader echoes nothing, so its age is a delay unless no delay can explain it:
it is negative or over an hour, or one of the two clocks was seen to step.
"""

import math

OTHER_CLOCK = 3600.0  # seconds. An older stamp is by another clock, such as the time since boot
IN_STEP = 0.05  # seconds. A least age below this is an ordinary delay
TOLERANCE = 0.002  # seconds by which synchronised clocks may differ
JITTER = 0.02  # seconds. A stamp this far in the future, on a link that was in step, is wrong
CONFIRMING = 3  # stamps that must agree on a step of the clock

# In timeouts, so that a team on a slower network scales them with one setting:
STEADY = 0.25  # the ages after a step agree within this, for this long
WINDOW = 3.0  # the least age is that of one or two such windows, so that it follows drift
MEMORY = 30.0  # an echo holds this long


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
        self._most = -math.inf  # the greatest age, over the same windows as `least`
        self._window_least, self._window_most, self._window_ends = math.inf, -math.inf, -math.inf
        self._delay = 0.0  # the part of `least` that is known to be no offset
        self._echo, self._echo_ends = 0.0, -math.inf
        self._round_trip = math.inf  # at which the offset was measured
        self._leap = math.inf, 0.0, 0.0  # of our time: when to judge it, its size, `least` before
        self._misfits: list[tuple[float, float]] = []  # (stamp, arrival) since the last that fitted

    def accept(self, stamp: float, now: float) -> bool:
        """Return whether a stamp is new and credible, and if so learn from it."""
        age = now - stamp
        if stamp <= self.newest or (age < self.least - JITTER and self._is_early(age)):
            if not self._has_stepped(stamp, now):
                return False
            self._follow_step(age, now)
        self._misfits.clear()
        self._note_age(age, now)
        if now >= self._leap[0]:
            self._judge_leap(now)
        if now < self._echo_ends:
            self._measure_offset(now)
        elif self.offset or not -TOLERANCE <= self.least <= OTHER_CLOCK:
            self._infer_offset(now)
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
            self._delay = self.least - self.offset
            self._window_least, self._window_ends = math.inf, now

    def uncertainty(self, now: float) -> float:
        """Return by how many seconds a stamp may be wrong.

        An offset that an echo has measured may be off by half the round trip. With no echo,
        lateness beyond the ordinary may be an offset. And an offset may hold an ordinary delay, and
        a wait for the tick unless the ages show that messages come at every moment of the period.
        """
        if now < self._echo_ends:
            return self._delay if self.offset else 0.0
        if not (self.offset or self.least > IN_STEP):
            return 0.0
        wait = max(self.period - (self._most - self.least), 0.0) if self.offset else 0.0
        late = max(self.least - self.offset, self.least if self.least < self.timeout else 0.0)
        late = 0.0 if self.synchronised else min(late, 2 * (late - IN_STEP))
        return max(late, wait + min(abs(self.offset), IN_STEP))

    def _note_age(self, age: float, now: float) -> None:
        if now >= self._window_ends:
            self.least, self._window_least = self._window_least, math.inf
            self._most, self._window_most = self._window_most, -math.inf
            self._window_ends = now + WINDOW * self.timeout
        if age < self._window_least:
            self._window_least, self.least = age, min(age, self.least)
        if age > self._window_most:
            self._window_most, self._most = age, max(age, self._most)

    def _is_early(self, age: float) -> bool:
        """Return whether a message would have come before it was sent."""
        slack = max(STEADY * self.timeout, self.period) if self.offset else JITTER
        return age < self.offset - slack and self.least < math.inf

    def _has_stepped(self, stamp: float, now: float) -> bool:
        """Tell a clock that was set from stamps that are repeated, overtaken or wild."""
        steady, misfits = max(STEADY * self.timeout, self.period), self._misfits
        if misfits and stamp == misfits[-1][0]:
            return False
        first_stamp, began = misfits[0] if misfits else (stamp, now)
        if misfits and (stamp < misfits[-1][0] or abs(now - began - stamp + first_stamp) > steady):
            misfits.clear()
        misfits[CONFIRMING - 1 :] = [(stamp, now)]
        return len(misfits) == CONFIRMING and now - misfits[0][1] >= steady

    def _follow_step(self, age: float, now: float) -> None:
        """Begin again after a step of the far clock. Unless it is now ours, the delay stays."""
        delay = self.least - self.offset
        is_ours = age >= -TOLERANCE and (self.synchronised or (self.offset and age <= self.timeout))
        goes_on = delay <= self.timeout and not is_ours
        self._delay = max(delay, 0.0) if goes_on else 0.0
        self._window_least, self._window_most, self._window_ends = math.inf, -math.inf, now
        self._echo_ends, self._round_trip, self.steps = -math.inf, math.inf, self.steps + 1
        self._move(age - self._delay if goes_on else 0.0, now)

    def _judge_leap(self, now: float) -> None:
        """After a stall the ages are soon as they were. After a step they stay longer."""
        (_, leap, before), self._leap = self._leap, (math.inf, 0.0, 0.0)
        if abs(self.least - before - leap) < leap / 2 and now >= self._echo_ends:
            self._move(self.least - self._delay, now)

    def _measure_offset(self, now: float) -> None:
        """Take half the difference of the two least ages, at the quickest round trip so far."""
        least, echo = self.least, self._echo
        if min(least, echo) >= -TOLERANCE:  # delay alone explains both
            self._round_trip = math.inf
            if self.offset:
                self._move(0.0, now)
        elif least + echo >= -TOLERANCE:  # or else one of them is out of date
            allowed = -echo - TOLERANCE <= self.offset <= least + TOLERANCE
            if not allowed or least + echo < self._round_trip - TOLERANCE:
                self._round_trip, self._delay = least + echo, (least + echo) / 2
                self._move((least - echo) / 2, now)

    def _infer_offset(self, now: float) -> None:
        """With no echo, follow the other clock's drift. A sudden rise of the ages is a backlog."""
        least, self._round_trip = self.least, math.inf
        rise = least - self._delay - self.offset
        if least >= -TOLERANCE and (least <= IN_STEP or self.synchronised):
            self._delay = 0.0
            self._move(0.0, now)
        elif abs(rise) > TOLERANCE and not IN_STEP < rise < OTHER_CLOCK:
            self._move(least - self._delay, now)

    def _move(self, offset: float, now: float) -> None:
        if abs(offset - self.offset) > IN_STEP:
            self.revised = now
        self.offset = offset
