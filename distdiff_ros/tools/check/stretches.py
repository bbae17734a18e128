"""The stretches of a long recording that are worth rehearsing."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from distdiff_ros.tools.recordings.signals import Recording
from distdiff_ros.tools.scoring.places import track_needed
from distdiff_ros.tools.sim.engine import AFTERMATH
from distdiff_ros.tools.team.spec import Spec

LEAD_IN_S, LEAD_IN_ROWS = 10.0, 10  # at least, for a team to start up and learn the noise
AROUND_S, AROUND_ROWS = 3.0, 5  # at least, that are scored on each side of a hard moment
STEP_S = 0.1  # between the rows that are compared, unless they are further apart
LAG_STEPS = 3  # over which a robot has yet to notice a manoeuvre


class Stretch(NamedTuple):
    """A part of a run, in seconds. The team starts afresh at `start`."""

    start: float
    scored: float  # from when its errors count
    end: float

    def of(self, spec: Spec) -> Spec:
        """Return the team behind this part of its recording, with the earlier events at time 0."""
        if not (self.start and isinstance(rows := spec.leader.signal, Recording)):
            return spec
        first, last = np.searchsorted(rows.time, [self.start, self.end])
        signal = rows.part(slice(max(first - 1, 0), last + LEAD_IN_ROWS), self.start)
        events = tuple(replace(e, at=max(e.at - self.start, 0.0)) for e in spec.events)
        return replace(spec, leader=replace(spec.leader, signal=signal), events=events)


def hardest(spec: Spec, rows: Recording, first: Stretch, most: float) -> list[Stretch]:
    """Return the start-up, and as many of the events and hard moments as fit in `most` seconds."""
    lead_in = max(2 * (first.scored - first.start), LEAD_IN_S, LEAD_IN_ROWS * rows.spacing)
    half, period = max(AROUND_S, AROUND_ROWS * rows.spacing), spec.listener.period
    time = rows.time[:: max(int(STEP_S / rows.spacing), 1)]
    state = np.nan_to_num(rows.state(time, spec.listener.order))
    lengths = [axis != spec.listener.yaw for axis in range(spec.listener.width)]
    speed = np.linalg.norm(state[:, lengths, 1], axis=1)
    travelled = np.cumsum(speed * np.gradient(time))
    manoeuvres = abs(state[LAG_STEPS:, :, -1] - state[:-LAG_STEPS, :, -1]).argmax(0)
    wildest = np.nan_to_num(abs(rows.derivative(time) - state[..., 0])).max(1).argmax()
    after_gap = rows.time[np.diff(rows.time).argmax() + 1]
    hard = [*time[manoeuvres], after_gap, time[speed.argmax()], time[wildest]]
    windows = [(event.at - 1, event.at + event.lasts + AFTERMATH) for event in spec.events]
    chosen = [first._replace(end=min(first.scored + half, first.end))]
    for scored, end in windows + [(moment - half, moment + half) for moment in hard]:
        scored, end = float(max(scored, first.scored)), float(min(end, rows.time[-1]))
        behind = np.interp(scored, time, travelled) - track_needed(spec)  # a convoy needs its track
        start = np.clip(np.interp(behind, travelled, time), scored - most / 8, scored) - lead_in
        start = float(max(start // period * period, first.start))  # on a tick of the whole run
        joined = _joined([*chosen, Stretch(start, scored, end)])
        if scored < end and sum(each.end - each.start for each in joined) <= most:
            chosen = joined
    return chosen


def _joined(stretches: list[Stretch]) -> list[Stretch]:
    joined: list[Stretch] = []
    for stretch in sorted(stretches):
        if joined and stretch.start <= joined[-1].end:
            start, scored, end = joined.pop()
            stretch = Stretch(start, min(scored, stretch.scored), max(end, stretch.end))
        joined.append(stretch)
    return joined
