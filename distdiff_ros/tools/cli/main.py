"""The command line. Bad input ends with status 2 and a message, never a traceback."""

import argparse
import signal
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from distdiff_ros.ros.main import NO_ROS
from distdiff_ros.tools.scoring.text import printable
from distdiff_ros.tools.team.team import bundled_teams, load_spec
from distdiff_ros.tools.team.yaml_text import load_yaml
from distdiff_ros.validate import InputError, show, within

from .saving import Guarded

OPTIONS: dict[str, dict[str, Any]] = {
    'bag': {'type': Path, 'metavar': 'BAG'},
    '--set': {'action': 'append', 'default': [], 'metavar': 'KEY=VALUE'},
    '--plot': {'type': Path, 'metavar': 'F.png'},
    '--duration': {'type': float, 'metavar': 'S'},
    '--after': {'type': float, 'metavar': 'S'},
    '--output': {'type': Path, 'metavar': 'F.csv'},
    '--record': {'type': Path, 'metavar': 'BAG'},
    '--tolerance': {'type': float, 'nargs': '+', 'metavar': 'E'},
    '--per-process': {'metavar': 'N'},
    '--json': {'action': 'store_true'},
}
SET = {'--set': 'change a key of the file, as in observer.period=0.002; repeatable'}
LIVE = {
    '--duration': 'default: until Ctrl-C',
    '--record': 'record to this new folder, for `report`',
}
COMMANDS = {  # each is a module here: its purpose, and the help of each of its options
    'simulate': ('Simulate a team. Needs no ROS.', {
        '--plot': 'draw the estimates and errors, and any vehicles and links from above',
        '--duration': "default: the recording's length, or 20 s for each of x0 ... xm and past "
        'every event',
        '--after': 'measure errors from then on; default: the last quarter',
        '--output': 'write every estimate',
        '--json': 'print the summary as JSON',
    }),
    'run': ("Run a team's real nodes on this computer.", {
        '--plot': 'draw the estimates and errors',
        **LIVE,
        '--tolerance': 'fail unless the RMS errors of x0, x1, ... in the last quarter are within '
        'these',
        '--per-process': 'observers in each process; default: by the size of the team',
    }),
    'check': ('Validate a team file, and say what to expect.', {
        '--plot': 'draw the graph',
        '--json': 'print the report as JSON',
    }),
    'watch': ('Show the observers that are running, and with TEAM those that are missing.', {
        **LIVE,
        '--json': 'print the last state as JSON, at the end',
    }),
    'form': ("Move a running team to the file's formation, or else change nothing.", {
        '--set': 'change a key of the file, as in formation.shape=column; repeatable',
    }),
    'report': ('Score a recorded run.', {
        'bag': 'from --record, or from `ros2 bag record`',
        '--plot': "draw the leader's path, errors and statuses",
        '--after': 'measure errors from then on; default: once the team has started to track',
        '--json': 'print the scores as JSON',
    }),
}  # fmt: skip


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
    changes = _changes(args.set)
    if args.command == 'form':  # the events lead on from the file's formation, not from this one
        changes['events'] = None
    spec = None if args.team is None else load_spec(args.team, changes)
    try:
        command = import_module(f'.{args.command}', __package__)
    except ModuleNotFoundError as error:  # all but ROS is installed with this package
        raise InputError(f'{error.name} is missing: {NO_ROS}') from None
    return int(command.main(spec, args))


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
    teams = f'a team file, or one of: {", ".join(bundled_teams())}'
    for name, (purpose, options) in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.add_argument(
            'team', metavar='TEAM', nargs='?' if name == 'watch' else None, help=teams
        )
        for option, text in (SET | options).items():
            command.add_argument(option, help=text, **OPTIONS[option])
    return parser
