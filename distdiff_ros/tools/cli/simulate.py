"""`distdiff simulate`."""

import json
import textwrap
from argparse import Namespace
from contextlib import nullcontext
from typing import TextIO

from distdiff_ros.tools.check.advice import method_advice
from distdiff_ros.tools.check.forecast import until_tracking
from distdiff_ros.tools.recordings.signals import Recording
from distdiff_ros.tools.scoring.mission import Mission
from distdiff_ros.tools.scoring.plot import plot_run
from distdiff_ros.tools.scoring.summary import SMOOTHED, Summary
from distdiff_ros.tools.scoring.text import progress
from distdiff_ros.tools.sim.engine import Run, default_duration
from distdiff_ros.tools.sim.observers import Block
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import InputError

from .saving import replacing

QUICK = 50_000  # steps of real observers, which take a second or two


def main(spec: Spec, args: Namespace) -> int:
    """Simulate, write what was asked for, and print the summary."""
    duration = default_duration(spec) if args.duration is None else args.duration
    is_quick = len(spec.names) * duration / spec.listener.period <= QUICK
    run = Run(spec, duration, needs_statuses=bool(args.json or args.plot or is_quick))
    if args.after is not None and not 0 <= args.after < run.duration:
        raise InputError(f'--after: is outside the run. Use 0 up to {run.duration:g}.')
    if args.output and args.output == args.plot:
        raise InputError('--output and --plot name one file. Name two.')
    mission = Mission(spec, run.duration) if run.has_vehicles else None
    with replacing(args.plot, spec, picture=True) as picture, replacing(args.output, spec) as table:
        with table.open('w', encoding='utf-8') if table else nullcontext() as csv:
            summary = summarise(run, args.after, csv, mission)
        if picture:
            plot_run(summary, f'{spec.title}, simulated', picture, _marks(spec), mission)
    warnings = [*(mission.warnings() if mission else ()), *method_advice(spec, summary, mission)]
    if args.json:
        head = {key: getattr(run.settings, key) for key in ('method', 'order', 'period')}
        figures = {'robots': len(spec.names), **head, **summary.as_json(), 'warnings': warnings}
        print(json.dumps(figures | {'vehicles': mission and mission.as_json()}, indent=2))
        return 0
    if run.on_arrays:
        summary.timeline, _ = until_tracking(spec, run.duration)
    print(spec.title, summary.table(settling=not spec.events), sep='\n')
    if run.on_arrays:
        print('For the statuses of the whole run, add --json or --plot, which take longer.')
    if isinstance(run.signal, Recording):
        print(SMOOTHED)
    if mission:
        print('', *mission.lines(), sep='\n')
    for warning in warnings:
        print('', textwrap.fill(f'Warning: {warning}', 100), sep='\n')
    return 0


def summarise(
    run: Run, after: float | None = None, csv: TextIO | None = None, mission: Mission | None = None
) -> Summary:
    """Run a simulation block by block, with a progress bar on a terminal."""
    summary = Summary(run.settings, run.duration, after, run.spec.names)
    labels = [f'{robot},{axis}' for robot in run.spec.names for axis in summary.axes]
    if csv:
        derivatives = (f'x{mu}' for mu in range(run.settings.order + 1))
        print('time,robot,axis', *derivatives, sep=',', file=csv)
    with progress(total=run.ticks, unit=' ticks') as bar:
        for block in run.blocks():
            summary.add_block(block)
            if mission:
                mission.add(block)
            if csv:
                _write(csv, block, labels)
            bar.update(len(block.time))
    return summary


def _write(csv: TextIO, block: Block, labels: list[str]) -> None:
    for time, estimate in zip(block.time.round(12).tolist(), block.estimate, strict=True):
        rows = zip(labels, estimate.reshape(len(labels), -1).tolist(), strict=True)
        csv.write(''.join(f'{time},{label},{",".join(map(repr, x))}\n' for label, x in rows))


def _marks(spec: Spec) -> list[tuple[float, str]]:
    names = spec.members
    return [
        (event.at, f'{event.kind} {"-".join(names[i] for i in event.robots)}'.strip())
        for event in spec.events
    ]
