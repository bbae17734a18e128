"""`distdiff simulate`."""

from __future__ import annotations

import json
import textwrap
from argparse import Namespace
from contextlib import nullcontext

from distdiff_ros.tools.recordings.signals import Recording
from distdiff_ros.tools.scoring.advice import method_advice
from distdiff_ros.tools.scoring.plot import plot_run
from distdiff_ros.tools.scoring.rehearsal import default_duration, summarise
from distdiff_ros.tools.scoring.summary import FITTED
from distdiff_ros.tools.sim.engine import Run
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import InputError

from .saving import replacing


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


def _marks(spec: Spec) -> list[tuple[float, str]]:
    names = spec.members
    return [
        (event.at, f'{event.kind} {"-".join(names[i] for i in event.robots)}'.strip())
        for event in spec.events
    ]
