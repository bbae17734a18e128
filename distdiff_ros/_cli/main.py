"""The command line. Bad input ends with status 2 and a message, never a traceback."""

from __future__ import annotations

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from .._core.validate import InputError, show, within
from .._team.team import bundled_teams, load_spec
from .._team.yaml_text import load_yaml


def main(argv: Sequence[str] | None = None) -> int:
    """Run `distdiff`, and return its exit status."""
    args = _parser().parse_args(argv)
    try:
        spec = load_spec(args.team, _changes(args.set))
        status: int = import_module(f'.{args.command}', __package__).main(spec, args)
        sys.stdout.flush()
    except InputError as error:
        print(f'distdiff: {error}', file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # as in `distdiff check team.yaml | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    return status


def _changes(assignments: Sequence[str]) -> dict[str, Any]:
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition('=')
        with within(f'--set {show(assignment)}'):
            if not (key and equals and value):
                raise InputError('expected KEY=VALUE, as in `--set observer.period=0.002`.')
            changes[key.strip()] = load_yaml(value)
    return changes


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog='distdiff',
        description="Estimate a leader's position and its derivatives on every robot of a team.",
        allow_abbrev=False,
    )
    commands = parser.add_subparsers(dest='command', required=True)

    def command(name: str, purpose: str, picture: str) -> Any:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        add = sub.add_argument
        add('team', metavar='TEAM', help=f'a team file, or one of: {", ".join(bundled_teams())}')
        add(
            '--set',
            action='append',
            default=[],
            metavar='KEY=VALUE',
            help='change a key of the file, as in observer.period=0.002; repeatable',
        )
        add('--plot', type=Path, metavar='F.png', help=f'draw {picture}')
        return add

    add = command('simulate', 'Simulate a team. Needs no ROS.', 'the estimates and errors')
    add(
        '--duration',
        type=float,
        metavar='S',
        help="default: the recording's length, or 20 s for each of x0 ... xm",
    )
    add(
        '--after',
        type=float,
        metavar='S',
        help='measure errors from then on; default: the last quarter',
    )
    add('--output', type=Path, metavar='F.csv', help='write every estimate')
    add('--json', action='store_true', help='print the summary as JSON')

    add = command('run', "Run a team's real nodes on this computer.", 'the estimates and errors')
    add('--duration', type=float, metavar='S', help='default: until Ctrl-C')
    add(
        '--tolerance',
        type=float,
        nargs='+',
        metavar='E',
        help='fail unless the RMS errors of x0, x1, ... in the last quarter are within these',
    )
    add(
        '--per-process',
        metavar='N',
        help='observers in each process; default: by the size of the team',
    )

    add = command('check', 'Validate a team file, and say what to expect.', 'the graph')
    add('--json', action='store_true', help='print the report as JSON')
    return parser
