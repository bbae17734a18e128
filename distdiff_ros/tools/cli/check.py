"""`distdiff check`: what to expect of a team, before it flies."""

import json
import textwrap
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import Any

from distdiff_ros.methods import method_of
from distdiff_ros.methods.method import Graph
from distdiff_ros.settings import Settings
from distdiff_ros.tools.check import advice
from distdiff_ros.tools.check.advice import numbers
from distdiff_ros.tools.check.forecast import CREEP_M_S, Forecast, rehearse, settles_from_afar
from distdiff_ros.tools.recordings.bounds import Bounds
from distdiff_ros.tools.recordings.signals import Recording
from distdiff_ros.tools.scoring.places import PlaceScores
from distdiff_ros.tools.scoring.plot import plot_graph
from distdiff_ros.tools.scoring.summary import SMOOTHED
from distdiff_ros.tools.scoring.text import figure, table
from distdiff_ros.tools.team import structure
from distdiff_ros.tools.team.names import some
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import InputError, items

from .saving import replacing

LISTED = 12
WIDTH = 100
CREEPING = f'a leader at {CREEP_M_S:g} m/s along x'
SLOW_ERROR = (
    'This noise_bound covers only the noise from row to row. One log cannot show slow error, such '
    "as a GPS's wander or the drift of odometry. If the sensor has any, add the most that it can "
    'be off: three times its stated standard deviation, or how far it strays in a long log at rest.'
)


def main(spec: Spec, args: Namespace) -> int:
    """Print the report."""
    with replacing(args.plot, spec, picture=True) as picture:
        axes, expected, settles = advice.leader_bounds(spec), None, True
        warnings = list(advice.setting_warnings(spec, axes))
        try:
            expected = rehearse(spec)
            warnings += advice.run_warnings(spec, axes, expected)
            settles = not method_of(spec.listener).may_not_settle or settles_from_afar(spec)
        except InputError as error:
            warnings.append(f'Not simulated: {error}')
            warnings += PlaceScores(spec).warnings() if spec.has_places else ()
        mission = expected.mission if expected else None
        graph = mission.deepest if mission and spec.is_mission else spec.graph
        if picture:
            plot_graph(spec, graph, picture)
    warnings += advice.method_advice(spec, expected.summary if expected else None, mission, settles)
    report = _report(spec, graph, axes, expected)
    report['warnings'] = warnings
    if args.json:
        print(json.dumps(report, indent=2))
        return 0
    is_stand_in = bool(expected and expected.places and not spec.leader.signal)
    parts = [
        [f'{spec.title}. The file is valid.'],
        _graph(spec, report),
        _method(spec),
        _recording(spec, axes),
        _expected(spec, expected) if expected else [],
        _limit(expected, report['limit']) if expected and report['limit'] else [],
        [f'The rest is behind {CREEPING}. For real errors, give a recording.'] * is_stand_in,
        expected.places.table() if expected and expected.places else [],
        mission.lines() if mission else [],
        *([_wrapped(f'Warning: {warning}')] for warning in warnings),
    ]
    print('\n\n'.join(filter(None, map('\n'.join, parts))))
    return 0


def _report(
    spec: Spec, graph: Graph, axes: Sequence[Bounds], expected: Forecast | None
) -> dict[str, Any]:
    names = spec.members
    robots, links = structure.weak_spots(structure.flow(graph))
    suggests, limit = bool(axes) and isinstance(spec.leader.signal, Recording), None
    if expected and (rows := expected.summary.limits()):
        limit = {'robot': names[expected.farthest], 'limits': rows}
    return {
        'method': spec.robots[0].method,
        'hops': {names[i]: count for i, count in sorted(structure.hops(graph).items())},
        'critical_robots': [{'robot': names[i], 'cuts_off': n} for i, n in robots.items()],
        'critical_links': [
            {'link': [names[a], names[b]], 'cuts_off': n} for (a, b), n in links.items()
        ],
        **{'gains': None, 'scaled_bound': None} | _method_settings(spec),
        'suggested': advice.suggested(axes) if suggests else None,
        'notes': [SLOW_ERROR] if suggests else [],
        'simulated': expected and expected.as_json(),
        'limit': limit,
        'places': expected.places.as_json() if expected and expected.places else None,
        'vehicles': expected.mission.as_json() if expected and expected.mission else None,
        'columns': list(spec.leader.readings),
    }


def _method_settings(spec: Spec) -> dict[str, Any]:
    """Return the settings that the team's method adds to those that all methods have."""
    robot, common = spec.robots[0], Settings.definitions()
    return {name: getattr(robot, name) for name in robot.definitions() if name not in common}


def _graph(spec: Spec, report: dict[str, Any]) -> Iterator[str]:
    levels: dict[int, list[str]] = {}
    for name, hops in report['hops'].items():
        levels.setdefault(hops, []).append(name)
    when = ', when the rehearsal has the most' if report['vehicles'] else ', at the worst'
    yield f'Hops from the leader{when * spec.is_mission}:'
    yield from (f'  {hops}: {", ".join(names)}' for hops, names in sorted(levels.items()))
    if one_way := structure.one_way_links(structure.flow(spec.graph)):
        heard = [f'{spec.names[b]} hears {spec.names[a]}' for a, b in one_way]
        yield _wrapped(f'One-way links: {some(heard, LISTED)}')
    robots = [f'{row["robot"]} ({row["cuts_off"]})' for row in report['critical_robots']]
    links = [f'{"-".join(row["link"])} ({row["cuts_off"]})' for row in report['critical_links']]
    yield '\nWhose loss would cut others off (and how many):'
    yield f'  robots: {some(robots, LISTED) or "none"}'
    yield f'  links: {some(links, LISTED) or "none"}'


def _method(spec: Spec) -> Iterator[str]:
    if settings := {name: value for name, value in _method_settings(spec).items() if value}:
        yield f'The settings of `method: {spec.robots[0].method}`:'
    for name, value in settings.items():
        shown = numbers(items(value)) if isinstance(value, (tuple, float)) else value
        yield f'  {name}: {shown}' + '  # derived from the graph' * (name in spec.derived)


def _recording(spec: Spec, axes: Sequence[Bounds]) -> Iterator[str]:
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
    yield from (f'  {line}' for line in spec.leader.readings)
    if recording.delay_noise.any():
        yield _wrapped(
            'Some stamps come in bunches, as when rows are stamped on arrival. To an observer '
            "that is noise. If you can, stamp the leader's poses where they are measured."
        )
    if axes:
        yield '\nThese bounds cover what this log shows, but no jumps:'
        yield from (f'  {key}: {numbers(v)}' for key, v in advice.suggested(axes).items())
        yield 'Raise derivative_bound if the leader can do more than it did here.'
        yield _wrapped(SLOW_ERROR)


def _expected(spec: Spec, expected: Forecast) -> Iterator[str]:
    is_real = spec.leader.signal is None
    stand_in = CREEPING if spec.has_places and spec.links_move else 'a 1 rad/s sine at the bound'
    yield f'To expect, from a simulation{f" of {stand_in}" * is_real}. This is no guarantee.'
    if len(expected.stretches) > 1:
        spans = ', '.join(f'{scored:.0f}-{end:.0f} s' for _, scored, end in expected.stretches)
        yield _wrapped(
            f'Only the start, {"the events, " * bool(spec.events)}and the hardest stretches were '
            f'rehearsed, and are joined end to end below: {spans}. '
            'For the whole recording, use `distdiff simulate`.'
        )
    if expected.started is not None:
        yield f'The team takes {expected.started:.3g} s to start up.'
    if isinstance(spec.leader.signal, Recording):
        yield SMOOTHED
    yield expected.summary.table(settling=False)


def _limit(expected: Forecast, limit: dict[str, Any]) -> list[str]:
    title = f'The worst-case limit of {limit["robot"]}, the farthest robot,'
    if not any(row['finite_share'] for row in limit['limits']):
        return [f'{title} was never finite.']
    rows = (
        [
            expected.summary.label(row['axis'], row['derivative']),
            row['median'],
            row['worst'],
            figure(row['finite_share'], '{:.0%}'),
        ]
        for row in limit['limits']
    )
    return [f'{title} if the bounds hold:', *table(['', 'median', 'largest', 'finite'], rows)]


def _wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH)
