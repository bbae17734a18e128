"""`distdiff check`: what to expect of a team, before it flies."""

from __future__ import annotations

import json
import math
import textwrap
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.validate import InputError
from .._recordings.signals import Recording, Signal, Sine
from .._sim.engine import Run
from .._sim.plot import plot_graph
from .._sim.summary import Summary
from .._team import structure
from .._team.names import LEADER_NODE
from .._team.spec import Spec
from .saving import replacing
from .simulate import FITTED, as_json, default_duration, describe, summarise

MAX_TICKS = {'cascade': 10_000, 'paper': 100_000}  # a few seconds' work ...
MAX_WORK = 500  # ... for up to this many links. A larger team gets a shorter run
CHATTER = 0.2  # a velocity error above this share of the leader's peak velocity is too much
BOUND_MARGIN = 1.2  # over the 99th percentile of a recording's derivative
LISTED = 12


def main(spec: Spec, args: Namespace) -> int:
    """Print the report."""
    with replacing(args.plot, spec, picture=True) as picture:
        if picture:
            plot_graph(spec, picture)
        report, summary = _report(spec)
    print(json.dumps(report, indent=2) if args.json else _text(spec, report, summary))
    return 0


def _report(spec: Spec) -> tuple[dict[str, Any], Summary | None]:
    own, names = spec.robots[0], dict(enumerate(spec.names)) | {LEADER_NODE: 'leader'}
    robots, links = structure.weak_spots(structure.flow(spec.sources))
    report: dict[str, Any] = {
        'method': own.method,
        'hops': {names[i]: count for i, count in sorted(structure.hops(spec.sources).items())},
        'critical_robots': [{'robot': names[i], 'cuts_off': n} for i, n in robots.items()],
        'critical_links': [
            {'link': [names[a], names[b]], 'cuts_off': n} for (a, b), n in links.items()
        ],
        'gains': list(own.gains) or None,
        'scaled_bound': list(own.scaled_bound) or None,
        'suggested': _suggested(spec),
        'simulated': None,
        'warnings': _setting_warnings(spec),
    }
    try:
        run = _short_run(spec)
    except InputError as error:
        report['warnings'].append(f'Not simulated: {error}')
        return report, None
    summary = summarise(run)
    report['simulated'] = as_json(summary)
    report['warnings'] += _run_warnings(run, summary)
    return report, summary


def _short_run(spec: Spec) -> Run:
    own = spec.robots[0]
    if spec.leader.signal is None:  # a sine of 1 rad/s that just reaches the bound
        ones, zeros = (1.0,) * own.width, (0.0,) * own.width
        stand_in = Sine(own.derivative_bound, ones, zeros, zeros)
        noise = spec.leader.noise if any(spec.leader.noise) else own.noise_bound
        spec = replace(spec, leader=replace(spec.leader, signal=stand_in, noise=noise))
    ticks = MAX_TICKS[own.method] * min(MAX_WORK / sum(map(len, spec.sources)), 1)
    return Run(spec, min(default_duration(spec), math.ceil(ticks) * own.period))


def _needed_bound(signal: Signal, order: int) -> list[float]:
    """Return how large the leader's derivative m+1 gets, on each axis."""
    if isinstance(signal, Sine):
        return [
            abs(a * w ** (order + 1)) for a, w in zip(signal.amplitude, signal.omega, strict=True)
        ]
    size = abs(signal.derivative(signal.time, order + 1))
    size = size[np.isfinite(size).all(1)]
    return np.percentile(size, 99, axis=0).tolist() if len(size) else []


def _suggested(spec: Spec) -> dict[str, list[float]] | None:
    signal = spec.leader.signal
    if not isinstance(signal, Recording):
        return None
    if not (needed := _needed_bound(signal, spec.robots[0].order)):
        return None
    noise = np.hypot(np.sqrt(3) * signal.noise(), spec.leader.noise)  # as uniform noise's bound
    return {
        'derivative_bound': [float(f'{max(BOUND_MARGIN * b, 1e-3):.2g}') for b in needed],
        'noise_bound': [float(f'{bound:.2g}') for bound in noise],
    }


def _setting_warnings(spec: Spec) -> list[str]:
    own, leader, warnings = spec.robots[0], spec.leader, []
    needed = _needed_bound(leader.signal, own.order) if leader.signal else []
    if any(need > 1.05 * bound for need, bound in zip(needed, own.derivative_bound, strict=False)):
        warnings.append(
            f"The leader's derivative {own.order + 1} reaches {_numbers(needed)}, which is over "
            'derivative_bound, so the estimates will lag. Raise it.'
        )
    if leader.rate and 1 / leader.rate >= own.timeout:
        warnings.append(
            f'The leader is slower than the timeout of {own.timeout:g} s, so its link will keep '
            f'dropping. Set `timeout: {3 / leader.rate:.2g}`.'
        )
    return warnings


def _run_warnings(run: Run, summary: Summary) -> list[str]:
    own, errors = run.settings, summary.errors()
    if any(row['settling_time'] is None for row in errors):
        unsettled = [
            f'The team had not settled in {run.duration:.3g} s. See `distdiff simulate --plot`.'
        ]
    else:
        unsettled = []
    rough = any(
        row['worst_error'] is None or row['worst_error'] > CHATTER * (row['leader_peak'] or 0) > 0
        for row in errors
        if row['derivative'] == 1
    )
    if own.method == 'paper' and rough:
        return [
            *unsettled,
            f'With `method: paper` at a period of {own.period:g} s, the velocity error is over '
            f"{CHATTER:.0%} of the leader's speed: it will chatter, or is slow to converge. "
            'Use `method: cascade`, or a shorter period: the chatter shrinks with it.',
        ]
    return unsettled


def _numbers(values: list[float]) -> str:
    text = ', '.join(f'{value:.4g}' for value in values)
    return text if len(values) == 1 else f'[{text}]'


def _listing(items: list[str]) -> str:
    more = f' and {len(items) - LISTED} more' if len(items) > LISTED else ''
    return ', '.join(items[:LISTED]) + more if items else 'none'


def _text(spec: Spec, report: dict[str, Any], summary: Summary | None) -> str:
    levels: dict[int, list[str]] = {}
    for name, hops in report['hops'].items():
        levels.setdefault(hops, []).append(name)
    lines = [f'{describe(spec)}. The file is valid.', '', 'Hops from the leader:']
    lines += [f'  {hops}: {", ".join(names)}' for hops, names in sorted(levels.items())]
    robots = [f'{row["robot"]} ({row["cuts_off"]})' for row in report['critical_robots']]
    links = [f'{"-".join(row["link"])} ({row["cuts_off"]})' for row in report['critical_links']]
    lines += ['', 'Whose loss would cut others off (and how many):']
    lines += [f'  robots: {_listing(robots)}', f'  links: {_listing(links)}', '']
    if report['gains']:
        origin = 'derived from the graph by a heuristic' if spec.derived_gains else 'from the file'
        lines += [
            f'Gains, {origin}:',
            *(f'  {k}: {_numbers(report[k])}' for k in ('gains', 'scaled_bound')),
        ]
    else:
        lines.append('Gains: cascade sets its own while running, from the bound, noise and delay.')
    if report['suggested']:
        lines += ['', 'Suggested by the recording:']
        lines += [f'  {key}: {_numbers(values)}' for key, values in report['suggested'].items()]
    if summary:
        stand_in = '' if spec.leader.signal else ' of a 1 rad/s sine at the bound'
        lines += ['', f'To expect, from a short simulation{stand_in}. This is no guarantee.']
        lines += [summary.table(), *([FITTED] if isinstance(spec.leader.signal, Recording) else [])]
    for warning in report['warnings']:
        lines += ['', textwrap.fill(f'Warning: {warning}', 100)]
    return '\n'.join(lines)
