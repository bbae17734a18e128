"""Run a simulation to its end, and sum it up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TextIO

from distdiff_ros.tools.recordings.signals import Recording
from distdiff_ros.tools.scoring.summary import Summary
from distdiff_ros.tools.scoring.text import progress
from distdiff_ros.tools.sim.block import Block
from distdiff_ros.tools.sim.engine import Run
from distdiff_ros.tools.team.spec import Spec

AFTERMATH = 10.0  # seconds to simulate after the last event


def default_duration(spec: Spec) -> float:
    """Return the length of the recording, or long enough to settle and to see every event."""
    signal = spec.leader.signal
    if isinstance(signal, Recording):
        return float(signal.time[-1])
    ends = (event.at + AFTERMATH for event in spec.events)
    return max([20.0 * (spec.robots[0].order + 1), *ends])


def summarise(run: Run, after: float | None = None, csv: TextIO | None = None) -> Summary:
    """Run a simulation block by block, with a progress bar on a terminal if it takes long."""
    summary = Summary(run.settings, run.duration, after, run.spec.names)
    labels = [f'{robot},{axis}' for robot in run.spec.names for axis in summary.axes]
    if csv:
        derivatives = (f'x{mu}' for mu in range(run.settings.order + 1))
        print('time,robot,axis', *derivatives, sep=',', file=csv)
    with progress(total=run.ticks, unit=' ticks', delay=1.0) as bar:
        for block in run.blocks():
            summary.add(**block._asdict())
            if csv:
                _write(csv, block, labels)
            bar.update(len(block.time))
    return summary


def _write(csv: TextIO, block: Block, labels: Sequence[str]) -> None:
    for time, estimate in zip(block.time.round(12).tolist(), block.estimate, strict=True):
        rows = zip(labels, estimate.reshape(len(labels), -1).tolist(), strict=True)
        csv.write(''.join(f'{time},{label},{",".join(map(repr, x))}\n' for label, x in rows))
