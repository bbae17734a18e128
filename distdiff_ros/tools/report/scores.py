"""Score a recorded run, by the same `Summary` as a simulated one."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.hindsight import EDGE, Hindsight
from distdiff_ros.tools.recordings.screen import doubted
from distdiff_ros.tools.scoring.diagnostics import SILENCE
from distdiff_ros.tools.scoring.summary import Summary
from distdiff_ros.tools.scoring.text import progress
from distdiff_ros.tools.scoring.timeline import Timeline
from distdiff_ros.tools.statuses import CODES, LOST, OF_A_BAG
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import LARGEST, InputError, within

from .clocks import TeamClock
from .history import History, Spell
from .logs import Logs

START_UP = 1.0  # seconds from when the robots first track until their errors count
BLOCK = 10**6  # numbers that are scored at once
REFERENCE = "the leader's own samples, smoothed with hindsight"


class Scores:
    """A team's run in a bag. Times are seconds from the first word of any of its robots."""

    def __init__(self, spec: Spec, bag: Path, after: float | None = None) -> None:
        self._settings = replace(spec.robots[0], order=min(r.order for r in spec.robots))
        with within(bag):
            self._read(spec, bag)
        statuses = [history.statuses(self.duration) for history in self.histories.values()]
        self.timeline = Timeline(spec.names, self.duration, OF_A_BAG)
        for robot, spells in enumerate(statuses):
            if spells:  # a word that no release says is as bad as `lost`
                codes = [[c if (c := CODES.get(s.text)) in OF_A_BAG else LOST] for s in spells]
                time = np.array([*(spell.start for spell in spells), spells[-1].end])
                self.timeline.add(time, np.array(codes), slice(robot, robot + 1))
        self._seconds = self.timeline.seconds()
        self.warnings = {name: h.warnings(self.duration) for name, h in self.histories.items()}
        if after is not None and not 0 <= after < self.duration:
            raise InputError(f'--after: is outside the run. Use 0 up to {self.duration:.4g}.')
        self.after = self._start_up(statuses) if after is None else after
        self.team = Summary(self._settings, self.duration, self.after)
        self._robots = {n: Summary(self._settings, self.duration, self.after) for n in spec.names}
        with np.errstate(invalid='ignore', over='ignore'):  # a bag may hold any number
            self._score(min(robot.period for robot in spec.robots))
        self._note_gaps()

    def robot(self, name: str) -> dict[str, Any]:
        """Return one robot's figures, with None for what is unknown."""
        history, seconds = self.histories[name], self._seconds[name]
        age = history.age[(history.age_time >= self.after) & np.isfinite(history.age)]
        total = sum(seconds.values())
        return {
            'recorded': bool(len(history.heard)),
            'errors': self._robots[name].errors(),
            'status_share': {key: x / total for key, x in seconds.items()} if total else None,
            'median_age': float(np.median(age)) if len(age) else None,
            'worst_age': float(age.max()) if len(age) else None,
            'warnings': [spell._asdict() for spell in self.warnings[name]],
        }

    def _read(self, spec: Spec, bag: Path) -> None:
        logs = Logs(bag, spec, self._settings.order)
        clock = TeamClock(logs)
        origin = clock(np.array([min(log.began() for log in logs.robots.values())]))[0]
        self.leader, self.notes = logs.leader.link, clock.notes
        self._take_samples(clock.of_leader() - origin, logs.leader.samples.arrays()[1])
        self.reference = Hindsight(
            self.sample_time, self.samples, self._settings.order, self._settings.yaw
        )
        if self.reference.empty:
            raise InputError(logs.leader.why_empty())
        self.histories = {
            name: History(logs.robots.pop(name), robot, self.reference, lambda t: clock(t) - origin)
            for name, robot in zip(spec.names, spec.robots, strict=True)
        }
        self.duration = max(float(h.heard.max(initial=0)) for h in self.histories.values())
        if self.sample_time[-1] > self.duration + SILENCE:  # the whole team ended before the bag
            self.duration = float(self.sample_time[-1])
        if self.duration <= 0:
            raise InputError('holds a single moment. Record for longer.')

    def _take_samples(self, time: Floats, rows: Floats) -> None:
        """Keep the leader's samples that are finite, and that its sensor did not doubt."""
        values, sigma = np.hsplit(rows[:, 1:], 2)
        usable = (abs(values) < LARGEST).all(1) & np.isfinite(time)
        if usable.any() and (unsure := usable & doubted(sigma)).any():
            self.notes.append(
                f'The reference leaves out {unsure.sum():,} samples in which the leader said that '
                'it was lost, or far less sure than usual.'
            )
            usable &= ~unsure
        if len(stated := sigma[usable][(sigma[usable] > 0) & (sigma[usable] < np.inf)]):
            self.notes.append(
                f'The leader states a σ of {np.median(stated):.2g}. The robots allow for that, '
                'but the errors here do not show the part of it that changes slowly.'
            )
        self.sample_time, first = np.unique(time[usable], return_index=True)
        self.samples = values[usable][first]

    def _start_up(self, statuses: list[list[Spell]]) -> float:
        """Return when start-up is over. A robot that joins late does not prolong it."""
        firsts = [
            next((spell.start for spell in spells if spell.text == 'tracking'), np.inf)
            for spells in statuses
        ]
        early = [first for first in firsts if first < self.duration / 2]
        return min(max(early, default=0) + START_UP, 0.75 * self.duration)

    def _note_gaps(self) -> None:
        time = np.linspace(self.after, self.duration, 10_000)
        seconds = np.isnan(self.reference.state(time)[:, 0, 0]).mean() * np.ptp(time)
        if seconds > 2 * EDGE:  # more than the two ends lack
            self.notes.append(
                f'There is no reference for {seconds:.3g} s, in and around silences or jumps of '
                'the leader. The errors of that time are not counted.'
            )

    def _score(self, period: float) -> None:
        """Score the team at even steps, so close that no estimate falls between two."""
        step = max(period / 3, min(period, 0.002), self.duration / 1e7)
        ticks = max(int(self.duration / step), 1)
        size = max(BLOCK // (len(self.histories) * self.team.worst[0].size), 1000)
        for start in progress(range(0, ticks, size), 'scoring'):
            self._add((np.arange(start, min(start + size, ticks)) + 0.5) * step)

    def _add(self, time: Floats) -> None:
        """Score some moments. Each robot's error is that at which it published, a little before."""
        standing = zip(*(history.latest(time) for history in self.histories.values()), strict=True)
        estimate, error, sigma = (np.stack(arrays, 1) for arrays in standing)
        truth = self.reference.state(time)
        unscored = np.isfinite(estimate) & np.isnan(error)
        truth[unscored[:, :, 0, 0].any(1)] = np.nan  # at the very edge of the reference
        estimate = truth[:, None] + error
        self.team.add(time, estimate, truth, sigma=sigma)
        for index, summary in enumerate(self._robots.values()):
            summary.add(time, estimate[:, [index]], truth, sigma=sigma[:, [index]])
