"""The stretches of a long recording that are worth rehearsing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.signals import Recording
from distdiff_ros.tools.scoring.places import track_needed, xyz
from distdiff_ros.tools.scoring.rehearsal import AFTERMATH
from distdiff_ros.tools.team.spec import Spec

Truth = Callable[[Floats], Floats]  # from times to the leader's state [time, axis, derivative]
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
        if not self.start:
            return spec
        rows = spec.leader.signal
        assert isinstance(rows, Recording)
        first, last = np.searchsorted(rows.time, [self.start, self.end])
        part = slice(max(first - 1, 0), last + LEAD_IN_ROWS)
        signal = Recording(rows.time[part] - self.start, rows.values[part], None)
        events = tuple(replace(e, at=max(e.at - self.start, 0.0)) for e in spec.events)
        return replace(spec, leader=replace(spec.leader, signal=signal), events=events)


def hardest(spec: Spec, truth: Truth, first: Stretch, most: float) -> list[Stretch]:
    """Return the start, the events and the hardest moments.

    With their lead-ins they take about as long as `first`, which is scored from the end of the
    start-up. Events may raise that, up to `most` seconds.
    """
    budget = first.end - first.start
    rows, period = spec.leader.signal, spec.listener.period
    assert isinstance(rows, Recording)
    lead_in = max(first.scored - first.start, LEAD_IN_S, LEAD_IN_ROWS * rows.spacing)
    half = max(AROUND_S, AROUND_ROWS * rows.spacing)
    time = rows.time[:: max(int(STEP_S * len(rows.time) / rows.time[-1]), 1)]
    state = truth(time)
    velocity = xyz(state[..., 1], spec.listener) if spec.has_places else state[..., 1]
    speed = np.nan_to_num(np.linalg.norm(velocity, axis=1))
    travelled = np.cumsum(speed * np.gradient(time))

    def around(moment: float, before: float, beyond: float) -> Stretch:
        scored = max(moment - before, first.scored)
        behind = np.interp(scored, time, travelled) - track_needed(spec)  # a convoy needs its track
        needed = time[max(np.searchsorted(travelled, behind, 'right') - 1, 0)]
        start = np.clip(needed, scored - budget / 2, scored) - lead_in
        start = max(start // period * period, first.start)  # on a tick of the whole run
        return Stretch(float(start), float(scored), float(min(moment + beyond, rows.time[-1])))

    events = [around(event.at, 1.0, AFTERMATH) for event in spec.events]
    moments = [around(moment, half, half) for moment in _moments(rows, time, state, speed, half)]
    chosen = [first._replace(end=min(first.scored + half, first.end))]
    for rank, stretch in enumerate([*events, *moments], 1):
        joined = _merged([*chosen, stretch])
        cost = sum(each.end - each.start for each in joined)
        allowed = most if rank <= len(events) + 1 else budget + len(events) * (lead_in + AFTERMATH)
        if stretch.scored < stretch.end and cost <= min(allowed, most):
            chosen = joined
    return chosen


def _moments(rows: Recording, time: Floats, state: Floats, speed: Floats, half: float) -> Floats:
    """Return the hard moments, the most telling first.

    These are the sharpest manoeuvre on each axis, the end of the longest silence, the top speed
    and the row that is furthest off, and then the next sharpest manoeuvres.
    """
    ahead = np.minimum(np.arange(len(time)) + LAG_STEPS, len(time) - 1)
    change = np.nan_to_num(abs(state[ahead, :, -1] - state[:, :, -1]))
    off = np.nan_to_num(abs(rows.derivative(time) - state[..., 0])).max(1)
    silence = [rows.time[np.diff(rows.time).argmax() + 1]] if len(rows.spans()) > 1 else []
    sharpness = (change / np.maximum(change.max(0), 1e-12)).max(1)
    peaks = find_peaks(sharpness, distance=max(half * len(time) / time[-1], 1))[0]
    peaks = peaks[np.argsort(-sharpness[peaks])][:30]
    others = [speed.argmax(), off.argmax(), *peaks]
    return np.concatenate([time[change.argmax(0)], silence, time[others]])


def _merged(stretches: Sequence[Stretch]) -> list[Stretch]:
    merged: list[Stretch] = []
    for stretch in sorted(stretches):
        if merged and stretch.start <= merged[-1].end:
            start, scored, end = merged.pop()
            stretch = Stretch(start, min(scored, stretch.scored), max(end, stretch.end))
        merged.append(stretch)
    return merged
