"""`distdiff check`: what to expect of a team, before it flies."""

from __future__ import annotations

import json
import textwrap
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import Any

from ...._core.validate import InputError
from ...recordings.bounds import Bounds
from ...recordings.signals import Recording
from ...scoring.advice import method_advice
from ...scoring.plot import plot_graph
from ...team import structure
from ...team.names import some
from ...team.spec import Spec
from ..saving import replacing
from ..telling import FITTED, describe
from . import advice
from .advice import numbers
from .forecast import Forecast, rehearse

LISTED = 12
WIDTH = 100
SMOOTHED = 'Errors are measured from the rows smoothed with hindsight, but not next to a jump.'


def main(spec: Spec, args: Namespace) -> int:
    """Print the report."""
    with replacing(args.plot, spec, picture=True) as picture:
        if picture:
            plot_graph(spec, picture)
        axes, expected = advice.leader_bounds(spec), None
        warnings = list(advice.setting_warnings(spec, axes))
        try:
            expected = rehearse(spec)
            warnings += advice.run_warnings(spec, axes, expected)
        except InputError as error:
            warnings.append(f'Not simulated: {error}')
    warnings += method_advice(spec, expected.summary if expected else None)
    report = _report(spec, axes, expected) | {'warnings': warnings}
    if args.json:
        print(json.dumps(report, indent=2))
        return 0
    parts = [
        [f'{describe(spec)}. The file is valid.'],
        _graph(spec, report),
        _gains(spec, report),
        _recording(spec, axes),
        _expected(spec, expected, report['limit']),
        *([_wrapped(f'Warning: {warning}')] for warning in warnings),
    ]
    print('\n\n'.join(filter(None, map('\n'.join, parts))))
    return 0


def _report(spec: Spec, axes: Sequence[Bounds] | None, expected: Forecast | None) -> dict[str, Any]:
    own, names = spec.robots[0], spec.members
    robots, links = structure.weak_spots(structure.flow(spec.sources))
    is_recorded, limit = isinstance(spec.leader.signal, Recording), None
    if expected and (rows := expected.summary.limits()):
        limit = {'robot': names[expected.farthest], 'limits': rows}
    return {
        'method': own.method,
        'hops': {names[i]: count for i, count in sorted(structure.hops(spec.sources).items())},
        'critical_robots': [{'robot': names[i], 'cuts_off': n} for i, n in robots.items()],
        'critical_links': [
            {'link': [names[a], names[b]], 'cuts_off': n} for (a, b), n in links.items()
        ],
        'gains': list(getattr(own, 'gains', ())) or None,
        'scaled_bound': list(getattr(own, 'scaled_bound', ())) or None,
        'suggested': advice.suggested(axes) if axes and is_recorded else None,
        'simulated': expected and expected.as_json(),
        'limit': limit,
    }


def _graph(spec: Spec, report: dict[str, Any]) -> Iterator[str]:
    levels: dict[int, list[str]] = {}
    for name, hops in report['hops'].items():
        levels.setdefault(hops, []).append(name)
    yield 'Hops from the leader:'
    yield from (f'  {hops}: {", ".join(names)}' for hops, names in sorted(levels.items()))
    if one_way := structure.one_way_links(structure.flow(spec.sources)):
        heard = [f'{spec.names[b]} hears {spec.names[a]}' for a, b in one_way]
        yield _wrapped(f'One-way links: {some(heard, LISTED)}')
    robots = [f'{row["robot"]} ({row["cuts_off"]})' for row in report['critical_robots']]
    links = [f'{"-".join(row["link"])} ({row["cuts_off"]})' for row in report['critical_links']]
    yield '\nWhose loss would cut others off (and how many):'
    yield f'  robots: {some(robots, LISTED) or "none"}'
    yield f'  links: {some(links, LISTED) or "none"}'


def _gains(spec: Spec, report: dict[str, Any]) -> Iterator[str]:
    if report['gains']:
        origin = 'derived from the graph by a heuristic' if spec.derived_gains else 'from the file'
        yield f'Gains, {origin}:'
        yield from (f'  {key}: {numbers(report[key])}' for key in ('gains', 'scaled_bound'))


def _recording(spec: Spec, axes: Sequence[Bounds] | None) -> Iterator[str]:
    """Say what was read, in which a wrong column or unit shows, and what it calls for."""
    if not isinstance(recording := spec.leader.signal, Recording):
        return
    yield (
        f'The recording has {len(recording.time):,} rows over {recording.time[-1]:.4g} s, '
        f'{recording.spacing:.3g} s apart:'
    )
    for index, name in enumerate(spec.listener.axes or ('its value',)):
        values, unit = recording.values[:, index], {'yaw': ' rad', 'its value': ''}.get(name, ' m')
        jumps = axes[index].jumps if axes else 0
        yield (
            f'  {name} goes from {values.min() + 0:.7g} to {values.max() + 0:.7g}{unit}'
            + f', with {jumps} jump{"s" * (jumps > 1)}' * bool(jumps)
        )
    if axes:
        yield '\nThese bounds cover its manoeuvres and its noise, but no jumps:'
        yield from (f'  {key}: {numbers(v)}' for key, v in advice.suggested(axes).items())
        yield 'Raise derivative_bound if the leader can do more than it did here.'


def _expected(spec: Spec, expected: Forecast | None, limit: Any) -> Iterator[str]:
    if expected is None:
        return
    summary = expected.summary
    stand_in = '' if spec.leader.signal else ' of a 1 rad/s sine at the bound'
    yield f'To expect, from a simulation{stand_in}. This is no guarantee.'
    if expected.started is not None:
        yield f'The team takes {expected.started:.3g} s to start up.'
    if isinstance(spec.leader.signal, Recording):
        yield SMOOTHED if expected.smoothed else FITTED
    yield summary.table(settling=False)
    if limit:
        yield f'\nThe worst-case limit of {limit["robot"]}, the farthest robot, if the bounds hold:'
        yield f'{"":8}' + ''.join(f'{head:>12}' for head in ('median', 'largest', 'finite'))
        for row in limit['limits']:
            cells = ['-' if row[key] is None else f'{row[key]:.3g}' for key in ('median', 'worst')]
            yield f'  {summary.label(row["axis"], row["derivative"]):6}' + ''.join(
                f'{cell:>12}' for cell in (*cells, f'{row["finite_share"]:.0%}')
            )


def _wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH)
