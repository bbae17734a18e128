"""`distdiff simulate`."""

from __future__ import annotations

import json
import textwrap
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from typing import TextIO

from ..._core.validate import InputError
from ..recordings.signals import Recording
from ..scoring.advice import method_advice
from ..scoring.plot import plot_run
from ..scoring.summary import FITTED, Summary
from ..scoring.text import progress
from ..sim.block import Block
from ..sim.engine import Run
from ..team.spec import Spec
from .saving import replacing

AFTERMATH = 10.0  # seconds to simulate after the last event


def main(spec: Spec, args: Namespace) -> int:
    """Simulate, write what was asked for, and print the summary."""
    run = Run(spec, default_duration(spec) if args.duration is None else args.duration)
    if args.after is not None and not 0 <= args.after < run.duration:
        raise InputError(f'--after: is outside the run. Use 0 up to {run.duration:g}.')
    if args.output and args.output == args.plot:
        raise InputError('--output and --plot name one file. Name two.')
    with replacing(args.plot, spec, picture=True) as picture, replacing(args.output, spec) as table:
        with table.open('w', encoding='utf-8') if table else nullcontext() as csv:
            summary = summarise(run, args.after, csv)
        if picture:
            plot_run(summary, f'{spec.title}, simulated', picture, _marks(spec))
    warnings, settings = list(method_advice(spec, summary)), run.settings
    if args.json:
        head = {key: getattr(settings, key) for key in ('method', 'order', 'period')}
        figures = {'robots': len(spec.names), **head, **summary.as_json(), 'warnings': warnings}
        print(json.dumps(figures, indent=2))
        return 0
    print(spec.title, summary.table(settling=not spec.events), sep='\n')
    if isinstance(run.signal, Recording):
        print(FITTED)
    for warning in warnings:
        print('', textwrap.fill(f'Warning: {warning}', 100), sep='\n')
    return 0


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


def _marks(spec: Spec) -> list[tuple[float, str]]:
    names = spec.members
    return [
        (event.at, f'{event.kind} {"-".join(names[i] for i in event.robots)}'.strip())
        for event in spec.events
    ]


def _write(csv: TextIO, block: Block, labels: Sequence[str]) -> None:
    for time, estimate in zip(block.time.round(12).tolist(), block.estimate, strict=True):
        rows = zip(labels, estimate.reshape(len(labels), -1).tolist(), strict=True)
        csv.write(''.join(f'{time},{label},{",".join(map(repr, x))}\n' for label, x in rows))
