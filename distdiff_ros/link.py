"""What a robot knows of one thing that it hears: a neighbour, or the leader."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .clock import LinkClock
from .diagnosis import REMEMBERED, LinkState, Problems
from .settings import Settings
from .topics import OUTPUT, is_pattern
from .validate import LARGEST
from .wire import Header, Membership, Refused

LARGE_OFFSET = 0.02  # seconds: one that is worth a warning
UNSYNCHRONISED = 'Synchronise the clocks, or unset `synchronised_clocks`.'


class Sample(NamedTuple):
    """The leader's position, or a neighbour's x_0."""

    stamp: float
    values: list[float]
    velocity: list[float] | None = None
    sigma: list[float] | None = None  # as the sensor states it


class Link:
    """One link: its clock, and what is wrong with it."""

    def __init__(self, name: str, settings: Settings, membership: Membership) -> None:
        self.name = name
        self.clock = LinkClock(settings.timeout, settings.period, settings.synchronised_clocks)
        self.is_observer = name.endswith(OUTPUT) or name not in settings.links  # or sends routes
        self.is_idle = False  # nothing has come since the method last looked for links to forget
        self.sender = 0.0  # the neighbour's random name
        self.used = -math.inf  # when it last brought something usable
        self.routed, self.sequence = -math.inf, 0.0  # of its last route: when, and the number
        self.sample = Sample(-math.inf, [])  # the newest that it has admitted
        self.dropped = 0
        self._membership = membership
        self._faults: dict[str, tuple[str, float]] = {}  # by kind: the text, and when it was so
        self.change(settings)

    def change(self, settings: Settings) -> None:
        """Take what the settings say of this link."""
        self.is_leader = self.name == settings.leader_link
        self.is_matched = self.name not in settings.links  # by a pattern, so it may come and go
        self.may_be_leader = self.is_leader or not self.is_observer  # the one guess at that
        self._moves, self.clock.timeout = any(map(is_pattern, settings.neighbors)), settings.timeout

    def admits(self, sample: Sample, now: float) -> bool:
        """Return whether a sample is finite, new and in time."""
        if not math.hypot(sample.stamp, *sample.values) <= LARGEST:  # NaN fails too
            self.dropped += 1
        elif self.is_timely(sample.stamp, now):
            self.sample = sample
            return True
        return False

    def is_timely(self, stamp: float, now: float) -> bool:
        """Return whether a message is new, and was no more than a timeout on its way."""
        clock = self.clock
        if not clock.accept(stamp, now):
            self.dropped += 1
            return False
        if (delay := now - stamp - clock.offset) > clock.timeout:
            text = (
                f'is late: messages take {delay:.2f} s, so they are not used. If that is a delay, '
                'raise `timeout`. If its clock is behind, synchronise it'
            ) + ('.' if self.is_observer else ', or set `use_stamps: false`.')
            self.refuse(Refused('late', text), now)
            return False
        if clock.synchronised and -clock.offset > clock.timeout:
            early = f'sends stamps {-clock.offset:.2f} s in the future, so they are not used.'
            self.refuse(Refused('early', f'{early} {UNSYNCHRONISED}'), now)
            return False
        if self._faults and self._moves:  # a radio back in range first sends what it had queued
            self._faults = {k: v for k, v in self._faults.items() if k not in ('late', 'clock')}
        self.used = now
        return True

    def read(self, numbers: Sequence[float], frame_id: str, now: float) -> Header:
        """Return a route message's header. Raises Refused unless it is from one of our team."""
        self.is_observer, self.may_be_leader = True, self.is_leader
        header = self._membership.read_header(numbers, frame_id)
        self.sender, self.routed, self.sequence = header.sender, now, header.sequence
        if self.is_matched and header.sender == self._membership.name:
            raise Refused('mismatch', 'is this robot itself.')
        if header.echo_to == self._membership.name:
            self.clock.hear_echo(header.echo_age, now)
        return header

    def refuse(self, fault: Refused, now: float) -> None:
        """Count a message that is dropped, and remember why for the diagnostics."""
        self.dropped += 1
        self._faults[fault.kind] = str(fault), now

    def is_member(self, now: float) -> bool:
        """Return whether it may be of our team. A matched link must first have shown that it is."""
        if 'mismatch' in self._faults and now < self._faults['mismatch'][1] + REMEMBERED:
            return False
        return self.sender > 0 or not self.is_matched

    def state(self, now: float, patience: float) -> LinkState:
        """Describe the link. It is silent after `patience` seconds with nothing usable."""
        clock = self.clock
        age, silent = now - clock.newest - clock.offset, not now - self.used < patience
        return LinkState(silent, age, 0.0 - clock.offset, self.dropped, self.is_observer)

    def problems(self, now: float) -> Problems:
        """Say what has lately been wrong."""
        found = {kind: text for kind, (text, at) in self._faults.items() if now < at + REMEMBERED}
        if abs(self.clock.offset) > LARGE_OFFSET and now < self.used + REMEMBERED:
            allowed = f'has a clock offset of {-self.clock.offset:+.3f} s, which is allowed for.'
            fix = 'Synchronise the clocks for the best accuracy.'
            found['clock'] = f'{allowed} {UNSYNCHRONISED if self.clock.synchronised else fix}'
        return {(self.name, kind): f'{self.name} {text}' for kind, text in found.items()}
