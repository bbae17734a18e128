"""`distdiff report`: how good a recorded run's estimates were."""

import json
import textwrap
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from distdiff_ros.tools.report.figure import plot_report
from distdiff_ros.tools.report.history import Spell
from distdiff_ros.tools.report.scores import REFERENCE, Scores
from distdiff_ros.tools.scoring.text import UNKNOWN, age_text, figure, gist, printable, table
from distdiff_ros.tools.statuses import OF_A_BAG, STATUSES
from distdiff_ros.tools.team.names import some
from distdiff_ros.tools.team.spec import Spec

from .saving import replacing

LISTED = 8  # warnings


def main(spec: Spec, args: Namespace) -> int:
    """Score the bag, draw it if asked to, and print the figures."""
    with replacing(args.plot, spec, picture=True) as picture:
        scores = Scores(spec, args.bag, args.after)
        if picture:
            plot_report(scores, f'{spec.title}, recorded', picture)
    robots = {name: scores.robot(name) for name in spec.names}
    if args.json:
        figures = scores.team.as_json()
        del figures['status_seconds']  # each robot has its shares
        head = {'reference': REFERENCE, 'leader': scores.leader, 'notes': scores.notes}
        print(json.dumps(head | figures | {'robots': robots}, indent=2))
        return 0
    preface = (
        f'The reference is {REFERENCE}. Those on {scores.leader} are not the truth: '
        'an error that they share, such as a bias or a drift, is not seen here.'
    )
    print(f'{spec.title}, {scores.duration:.4g} s recorded')
    print(*(textwrap.fill(text, 80) for text in (preface, *scores.notes)), sep='\n')
    print('', scores.team.table(settling=False), sep='\n')
    for lines in filter(None, (_errors(robots), _times(robots), _warnings(scores))):
        print('', *lines, sep='\n')
    if args.plot:
        print(f'\nThe plot is in {printable(str(args.plot))}')
    return 0


def _errors(robots: dict[str, dict[str, Any]]) -> list[str]:
    def column(mu: int, key: str, pick: Any = max, form: str = '{:.3g}') -> list[str]:
        rows = ([e[key] for e in r['errors'] if e['derivative'] == mu] for r in robots.values())
        return [figure(pick((x for x in row if x is not None), default=None), form) for row in rows]

    columns = {}
    for mu in (0, 1):
        columns[f'RMS x{mu}'] = column(mu, 'rms_error')
        columns[f'worst x{mu}'] = column(mu, 'worst_error')
        columns[f'x{mu} covered'] = column(mu, 'covered', min, '{:.0%}')
    return ["Each robot's errors, on its worst axis:", *_table(list(robots), columns)]


def _times(robots: dict[str, dict[str, Any]]) -> list[str]:
    def share(robot: dict[str, Any], status: str) -> str:
        part = (robot['status_share'] or {}).get(status)
        return UNKNOWN if not part else f'{part:.1%}' if part >= 0.0005 else '<0.1%'

    columns = {STATUSES[c]: [share(r, STATUSES[c]) for r in robots.values()] for c in OF_A_BAG}
    for which in ('median', 'worst'):
        columns[f'{which} age'] = [age_text(robot[f'{which}_age']) for robot in robots.values()]
    lines = ["Each robot's time in each status, and the age of its data:"]
    lines += _table(list(robots), columns)
    if absent := [name for name, robot in robots.items() if not robot['recorded']]:
        lines.append(f'The bag has nothing from {some(absent)}.')
    return lines


def _warnings(scores: Scores) -> list[str]:
    """List each kind of warning once, in the order in which they began. Start-up's are left out."""
    kinds: dict[str, list[tuple[Spell, str]]] = {}
    warnings = [(spell, name) for name, spells in scores.warnings.items() for spell in spells]
    for spell, name in sorted(warnings):
        if spell.end > scores.after:
            kinds.setdefault(gist(spell.text), []).append((spell, name))
    longest = sorted(kinds.values(), key=lambda kind: -sum(s.end - s.start for s, _ in kind))
    lines = ['Warnings:'] if kinds else []
    for kind in sorted(longest[:LISTED]):
        who = list(dict.fromkeys(name for _, name in kind))
        head = f'{some(who)}, {some(_when([spell for spell, _ in kind]))}:'
        lines += [f'  {line}' for line in textwrap.wrap(head, 78)]
        lines += [f'    {line}' for line in textwrap.wrap(kind[0][0].text, 76)]
    if len(kinds) > LISTED:
        lines.append(f'  and {len(kinds) - LISTED} briefer ones, which --json lists')
    return lines


def _when(spells: Sequence[Spell]) -> list[str]:
    """Return the stretches of time that these spells, which are in order, cover together."""
    stretches: list[list[float]] = []
    for start, end, _ in spells:
        if stretches and start <= stretches[-1][1]:
            stretches[-1][1] = max(end, stretches[-1][1])
        else:
            stretches.append([start, end])
    return [f'{start:.1f} s to {end:.1f} s' for start, end in stretches]


def _table(names: Sequence[str], columns: dict[str, list[str]]) -> list[str]:
    """Lay out the columns that are not empty."""
    shown = {title: cells for title, cells in columns.items() if set(cells) != {UNKNOWN}}
    return table(['', *shown], zip(names, *shown.values(), strict=True))
