"""The command line. Bad input ends with status 2 and a message, never a traceback."""

from __future__ import annotations

import argparse
import signal
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ..._core.validate import InputError, show, within
from ..scoring.text import printable
from ..team.team import bundled_teams, load_spec
from ..team.yaml_text import load_yaml
from .streams import Guarded


def main(argv: Sequence[str] | None = None) -> int:
    """Run `distdiff`, and return its exit status."""
    output, errors = Guarded(sys.stdout, 'standard output'), Guarded(sys.stderr, 'standard error')
    with redirect_stdout(output), redirect_stderr(errors):
        try:
            try:
                return _run(argv)
            finally:
                output.flush()
        except InputError as error:
            with suppress(InputError, BrokenPipeError):
                lines = map(printable, f'distdiff: {error}'.split('\n'))  # it may quote a file
                print(*lines, sep='\n', file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            return 128 + signal.SIGINT
        except BrokenPipeError:  # as in `distdiff check team.yaml | head`
            return 128 + signal.SIGPIPE


def _run(argv: Sequence[str] | None) -> int:
    args = _parser().parse_args(argv, argparse.Namespace(whole_process=argv is None))
    if args.team is None and args.set:
        raise InputError('--set changes a team file. Name one, or leave --set out.')
    spec = None if args.team is None else load_spec(args.team, _changes(args.set))
    return int(import_module(f'.{args.command}', __package__).main(spec, args))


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

    def command(name: str, purpose: str, picture: str = '', team: str | None = None) -> Any:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        add = sub.add_argument
        teams = ', '.join(bundled_teams())
        add('team', metavar='TEAM', nargs=team, help=f'a team file, or one of: {teams}')
        add(
            '--set',
            action='append',
            default=[],
            metavar='KEY=VALUE',
            help='change a key of the file, as in observer.period=0.002; repeatable',
        )
        if picture:
            add('--plot', type=Path, metavar='F.png', help=f'draw {picture}')
        return add

    def live(add: Any) -> None:
        add('--duration', type=float, metavar='S', help='default: until Ctrl-C')
        add('--record', type=Path, metavar='BAG', help='record to this new folder, for `report`')

    add = command('simulate', 'Simulate a team. Needs no ROS.', 'the estimates and errors')
    add(
        '--duration',
        type=float,
        metavar='S',
        help="default: the recording's length, or 20 s for each of x0 ... xm and past every event",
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
    live(add)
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

    purpose = 'Show the observers that are running, and with TEAM those that are missing.'
    add = command('watch', purpose, team='?')
    live(add)
    add('--json', action='store_true', help='print the last state as JSON, at the end')

    add = command('report', 'Score a recorded run.', "the leader's path, errors and statuses")
    add('bag', type=Path, metavar='BAG', help='from --record, or from `ros2 bag record`')
    add(
        '--after',
        type=float,
        metavar='S',
        help='measure errors from then on; default: once the team has started to track',
    )
    add('--json', action='store_true', help='print the scores as JSON')
    return parser
