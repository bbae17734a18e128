"""A robot that hears the leader: from samples, through the screen and the bank, to reports."""

from __future__ import annotations

import math
from collections import deque

from ..diagnosis import REMEMBERED, Problems, per_axis
from ..link import Sample
from ..settings import Settings
from .bank import Bank
from .freeze import Freeze
from .limit import HUGE, Limit
from .report import FIRST, SETTLED, UNSETTLED, WIDE, Axis, state_size
from .screen import Screen, Track
from .start import Start
from .timing import SLOWEST, lost_after, overdue_after
from .twist import TwistCheck

READY = 0.5  # timeouts that the samples must span before their derivatives are given out
EXCESS_MEMORY = 1.0  # seconds over which the leader's derivative m+1 is compared with the bound
EXCEEDS, FAR_BEYOND = 1.0, 10.0  # times the bound, in that mean: a warning, and not `tracking`


class Source:
    """Filters one stream of samples. Its times are the leader's stamps, less a constant."""

    def __init__(self, own: Settings) -> None:
        self.own = own
        self.time = -math.inf  # of the sample that `axes` rests on
        self.spacing = 0.0
        self._newest = -math.inf
        self._gaps: deque[float] = deque(maxlen=5)
        self._freeze, self._twists = Freeze(), [TwistCheck() for _ in range(own.width)]
        self._jumps = self._outliers = 0
        self._jump, self._jumped = [0.0] * own.width, -math.inf
        self._frozen = self._exceeded = -math.inf  # when each was last seen
        self._screen = Screen([])
        self._restart()

    def _restart(self) -> None:
        self._start, self._outliers = Start(), self._outliers + self._screen.outliers
        self._screen.outliers = 0
        self._bank: Bank | None = None
        self._track: Track | None = None
        self._limits = [Limit(self.own.order) for _ in range(self.own.width)]
        self._began = self._settles = math.inf
        self._excess = [0.0] * self.own.width
        self._bounded = False

    def take(self, sample: Sample) -> bool:
        """Take a sample that is newer than the last. Return whether there is news to report."""
        own, track, quiet = self.own, self._track, sample.stamp - self.time
        before, self._newest = self._newest, sample.stamp
        if self._freeze.is_frozen(sample, track, own):
            self._frozen = sample.stamp
            assert self._freeze.since is not None
            if sample.stamp - self._freeze.since < overdue_after(own.timeout, self.spacing):
                return self._doubt(quiet)
            if track and track.stamp <= self._freeze.since:  # it may have stopped after all
                self._restart()
        self._pace(sample.stamp - (before if self._frozen != before else max(self.time, -math.inf)))
        if quiet > (lost_after(own.timeout, self.spacing) if track else SLOWEST * own.timeout):
            self._restart()
        if self._track is None:
            return self._begin(sample)
        jump, samples = self._screen.judge(sample, self._track, own)
        if jump:
            self._follow_jump(jump)
        self._filter(samples)
        return bool(samples)

    def result(self, grain: float) -> tuple[float, list[Axis]]:
        """Return the stage and the axes of a report at `time`. Stamps resolve `grain` seconds."""
        own, track = self.own, self._track
        if track and track.stamp - self._began >= READY * own.timeout:
            doubted = track.stamp < self._settles or max(self._excess) > FAR_BEYOND
            stage, axes = UNSETTLED if doubted else SETTLED, track.axes
        else:
            stage, axes = FIRST, self._bare()
        axes = [
            Axis(*axis[:-1], limit.at_newest(axis, noise, grain, own.timeout))
            for axis, limit, noise in zip(axes, self._limits, own.noise_bound, strict=True)
        ]
        self._bounded = all(axis.limit[0] < math.inf for axis in axes)
        return stage, axes

    def _pace(self, gap: float) -> None:
        if gap <= SLOWEST * self.own.timeout:
            self._gaps.append(gap)
            self.spacing = sorted(self._gaps)[(len(self._gaps) - 1) // 2]

    def _doubt(self, quiet: float) -> bool:
        """Say once that the track is in doubt: a leader that seems frozen may have stopped dead."""
        if quiet < max(self.own.timeout / 3, 1.5 * self.spacing) or self._settles > self.time:
            return False
        self._settles = self._newest
        return True

    def _begin(self, sample: Sample) -> bool:
        agreed = self._start.add(sample, self.own)
        self._note(self._start.samples[-1])
        if agreed:
            (first, *others), floor = agreed
            self._bank, self._screen = (
                Bank(self.own.order, first.stamp, first.values),
                Screen(floor),
            )
            self._began, self._settles = first.stamp, sample.stamp + self.own.timeout
            self._filter(others, noted=True)
        return True

    def _note(self, sample: Sample) -> None:
        self.time, self._values = sample.stamp, sample.values
        for limit, value in zip(self._limits, sample.values, strict=True):
            limit.add(sample.stamp, value)

    def _follow_jump(self, jump: list[float]) -> None:
        assert self._bank
        self._bank.shift(jump)
        for twist, step in zip(self._twists, jump, strict=True):
            twist.shift(step)
        self._jump, self._jumped, self._jumps = jump, self._newest, self._jumps + 1
        self._settles = self._newest + self.own.timeout

    def _filter(self, samples: list[Sample], noted: bool = False) -> None:
        own, bank = self.own, self._bank
        assert bank
        for sample in samples:
            if not noted:
                self._note(sample)
            gap = sample.stamp - bank.stamp
            axes = bank.update(
                sample.stamp, sample.values, own.derivative_bound, self._twist(sample)
            )
            self._track = Track(sample.stamp, axes, bank.noise)
            if (
                not sum(sum(map(abs, a.state[1:])) + sum(a.sigma) + a.drive for a in axes)
                < 100 * HUGE
            ):
                self._restart()  # only nonsense makes numbers so large
                return
            for i, axis in enumerate(axes):
                m = own.order + 1
                size = abs(axis.state[m]) - (2 * axis.sigma[m] if m < len(axis.sigma) else 0.0)
                rate = -math.expm1(-gap / EXCESS_MEMORY)
                self._excess[i] += rate * (max(size, 0.0) / axis.bound - self._excess[i])
            if max(self._excess) > EXCEEDS:
                self._exceeded = sample.stamp

    def _twist(self, sample: Sample) -> list[float] | None:
        track = self._track
        if sample.velocity is None or track is None or not self.own.use_twist:
            return None
        twist = [
            check.screened(sample.stamp, *each, self.own.order)
            for check, *each in zip(
                self._twists, sample.values, sample.velocity, track.axes, track.noise, strict=True
            )
        ]
        return None if all(map(math.isnan, twist)) else twist

    def _bare(self) -> list[Axis]:
        """Return the newest sample as a state, with `initial_state`'s derivatives or with none."""
        own, axes = self.own, []
        size, given = state_size(own.order), own.order + 1
        for i, (value, bound) in enumerate(zip(self._values, own.derivative_bound, strict=True)):
            state = [value, *own.initial_state[i * given + 1 : (i + 1) * given]]
            axes.append(Axis((state + [0.0] * size)[:size], [WIDE] * (size - 1), 0, 0, bound, []))
        return axes

    def values(self) -> dict[str, str]:
        """Describe the filter, for the diagnostics."""
        values = {
            'outliers': str(self._outliers + self._screen.outliers),
            'jumps': str(self._jumps),
        }
        if self._bank:
            values['residual'] = per_axis(self._bank.residual)
            values['noise'] = per_axis(self._bank.noise)
        return values

    def problems(self, link: str, quiet: float) -> Problems:
        """Say what is wrong with the leader on this link, which has been `quiet` for so long."""
        own, found = self.own, {}
        lately, names = self._newest + quiet - REMEMBERED, own.axes or ('its value',)
        if self._jumped > lately:
            steps = ', '.join(
                f'{n} by {x:+.3g}' for n, x in zip(names, self._jump, strict=True) if x
            )
            found['jump'] = f'has jumped: {steps}. The velocity is kept. Check its localisation.'
        if self._frozen > lately:
            found['frozen'] = (
                'is frozen: it repeats the pose of a leader that was moving, with new stamps. '
                'Check its source.'
            )
        if self._exceeded > lately:
            found['bound'] = (
                f'exceeds derivative_bound: its derivative {own.order + 1} is larger, so there is '
                'no limit on the error. Raise the bound.'
            )
        if wrong := [n for n, twist in zip(names, self._twists, strict=True) if twist.disagrees]:
            found['twist'] = (
                f'has a twist that disagrees with its poses in {", ".join(wrong)}, so it is not '
                'used. Check its frame and scale, or set `use_twist: false`.'
            )
        return {(link, kind): f'{link} {text}' for kind, text in found.items()}
