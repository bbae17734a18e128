"""`distdiff watch`: the observers that are running, at a glance."""

import json
import sys
from argparse import Namespace
from contextlib import closing

from distdiff_ros.tools.live.tool_node import why_none
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import InputError

from .live import Live, visiting

DISCOVERY = 4.0  # seconds to find a node. DDS repeats an announcement that was lost after 3 s
PATIENCE = 10.0  # seconds to find a first observer, with no team and no duration


def main(spec: Spec | None, args: Namespace) -> int:
    """Watch for the duration, or until Ctrl-C."""
    with visiting(args) as tool:
        with closing(Live(tool, spec, args, sys.stderr if args.json else sys.stdout)) as live:
            _watch(live, patient=spec is not None or args.duration is not None)
        if args.json:
            robots = {row.name: row.as_json() for row in live.rows}
            print(json.dumps({'robots': robots}, indent=2), flush=True)
        if not any(row.found for row in live.rows):
            raise InputError(why_none())
    return 0


def _watch(live: Live, patient: bool) -> None:
    while _searching(live) or (not live.over and (patient or live.rows or live.time < PATIENCE)):
        if live.look():
            rows = [row for row in live.rows if row.found or live.time > DISCOVERY]
            live.display.show(live.time, rows)
    live.display.finish(live.time, live.rows)


def _searching(live: Live) -> bool:
    """Return whether it is too soon to say that robots are not there, whatever the duration."""
    known = live.rows and all(row.found and (row.estimate or row.warning) for row in live.rows)
    return not known and live.time < DISCOVERY and not live.interrupted()
