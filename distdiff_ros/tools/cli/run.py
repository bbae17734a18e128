"""`distdiff run`: the real nodes, over DDS, with no need for `launch`."""

import sys
from argparse import Namespace
from collections import deque
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from distdiff_ros.maths import Floats
from distdiff_ros.methods import method_of
from distdiff_ros.ros.localhost import must_stay_local, stay_local
from distdiff_ros.tools.live.children import Children
from distdiff_ros.tools.live.monitor import Comparison, Look
from distdiff_ros.tools.live.processes import Process, processes, remarks
from distdiff_ros.tools.live.tool_node import ToolNode
from distdiff_ros.tools.scoring.diagnostics import RobotView, finite
from distdiff_ros.tools.scoring.plot import plot_run
from distdiff_ros.tools.scoring.summary import Summary
from distdiff_ros.tools.scoring.text import printable
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import InputError

from .live import Live
from .saving import replacing

MEMORY = 12_000  # looks that the summary covers: the last ten minutes


def main(spec: Spec, args: Namespace) -> int:
    """Run for the duration, or until Ctrl-C. Return 1 if a node died or a tolerance was missed."""
    order = min(robot.order for robot in spec.robots)
    if args.tolerance and (spec.leader.signal is None or len(args.tolerance) > order + 1):
        raise InputError(
            f'--tolerance: give at most {order + 1} numbers, for a team with a sine or a recording.'
        )
    plan = processes(spec, per_process=args.per_process)
    local = spec.leader.signal is not None and must_stay_local()
    for remark in remarks(spec, local):
        print(remark, file=sys.stderr)
    if local:
        stay_local()
    with replacing(args.plot, spec, picture=True) as picture:
        with closing(ToolNode()) as tool:
            looks, died = _run(spec, plan, Live(tool, spec, args, sys.stdout))
        summary = _summarise(spec, order, looks)
        if picture:
            plot_run(summary, f'{spec.title}, live', picture)
    if spec.leader.signal is not None:
        print(summary.table(settling=not method_of(spec.listener).settles_at_once))
    if args.plot:
        print(printable(f'The plot is in {args.plot}'))
    return int(not _within_tolerance(summary, args.tolerance) or died)


def _run(spec: Spec, plan: list[Process], live: Live) -> tuple[deque[tuple[float, Look]], bool]:
    """Start the team, and show it until the end. Return the looks, and whether a node died."""
    print(f'{spec.title}. Ctrl-C ends it.', flush=True)
    comparison, looks = Comparison(live.tool, spec), deque[tuple[float, Look]](maxlen=MEMORY)
    with Children(plan) as children, closing(live):
        while not looks or not (live.over or len(children.dead) == len(plan)):
            fresh, look = live.look(), comparison.look()
            looks.append((live.time, look))
            for line in children.news():
                live.display.say(line)
            if fresh:
                rows = _with_errors(live.rows, spec, look.error)
                live.display.show(live.time, rows, _worst(look.error))
        live.display.finish(live.time, _with_errors(live.rows, spec, look.error))
    return looks, bool(children.dead)


def _with_errors(rows: Sequence[RobotView], spec: Spec, error: Floats) -> list[RobotView]:
    errors = dict(zip(spec.names, np.fmax.reduce(abs(error[:, :, 0]), axis=1), strict=True))
    return [replace(row, error=finite(errors.get(row.name))) for row in rows]


def _worst(error: Floats) -> str:
    worst = np.fmax.reduce(abs(error), axis=(0, 1))
    known = [f'{value:.2g} in x{mu}' for mu, value in enumerate(worst) if np.isfinite(value)]
    return f'worst error {", ".join(known)}' if known else ''


def _summarise(spec: Spec, order: int, looks: Sequence[tuple[float, Look]]) -> Summary:
    times = np.array([at for at, _ in looks])
    times -= times[0] if len(looks) == MEMORY else 0
    estimate, error, truth, _ = map(np.array, zip(*(look for _, look in looks), strict=True))
    estimate = np.where(np.isnan(error), estimate, truth[:, None] + error)  # at one moment
    summary = Summary(replace(spec.robots[0], order=order), times[-1])
    summary.add(times, estimate, truth)
    return summary


def _within_tolerance(summary: Summary, tolerance: list[float] | None) -> bool:
    if not tolerance:
        return True
    good = summary.complete and all(
        row['rms_error'] is not None and row['rms_error'] <= tolerance[row['derivative']]
        for row in summary.errors()
        if row['derivative'] < len(tolerance)
    )
    verdict = 'converged to' if good else 'did not converge to'
    stream = sys.stdout if good else sys.stderr
    print(f'The team {verdict} RMS errors of at most {tolerance}.', file=stream)
    return good
