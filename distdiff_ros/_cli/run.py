"""`distdiff run`: the real nodes, over DDS, with no need for `launch`."""

from __future__ import annotations

import math
import os
import sys
import time
from argparse import Namespace
from collections import deque
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._core import validate
from .._core.validate import InputError, within
from .._fleet.children import Children
from .._fleet.processes import Process, processes
from .._ros.main import NO_ROS, catch_signals
from .._sim.plot import plot_run
from .._sim.summary import Summary
from .._team.spec import Spec
from .saving import replacing
from .screen import Screen
from .simulate import describe

if TYPE_CHECKING:
    from .._fleet.monitor import Look

MEMORY = 12_000  # looks that the summary covers: the last ten minutes


def main(spec: Spec, args: Namespace) -> int:
    """Run for the duration, or until Ctrl-C. Return 1 if a node died or a tolerance was missed."""
    with within('duration'):
        duration = math.inf if args.duration is None else validate.positive(args.duration)
    order = min(robot.order for robot in spec.robots)
    if args.tolerance and (spec.leader.signal is None or len(args.tolerance) > order + 1):
        raise InputError(
            f'--tolerance: give at most {order + 1} numbers, for a team with a sine or a recording.'
        )
    plan = processes(spec, per_process=args.per_process)
    if spec.leader.signal is not None:  # the whole team is on this computer
        os.environ.setdefault('ROS_AUTOMATIC_DISCOVERY_RANGE', 'LOCALHOST')
    with replacing(args.plot, spec, picture=True) as picture:
        looks, died = _watch(spec, plan, duration)
        times = np.array([at for at, _ in looks])
        times -= times[0] if len(looks) == MEMORY else 0
        estimate, error, truth = map(np.array, zip(*(look for _, look in looks), strict=True))
        estimate = np.where(np.isnan(error), estimate, truth[:, None] + error)  # at one moment
        summary = Summary(replace(spec.robots[0], order=order), times[-1])
        summary.add(times, estimate, truth, estimate[:, :0, :, 0])
        if picture:
            plot_run(summary, f'{describe(spec)}, live', picture)
    if spec.leader.signal is not None:
        print(summary.table())
    if args.plot:
        print(f'The plot is in {args.plot}')
    return int(not _within_tolerance(summary, args.tolerance) or died)


def _watch(
    spec: Spec, plan: list[Process], duration: float
) -> tuple[deque[tuple[float, Look]], bool]:
    try:
        from .._fleet.monitor import Monitor
    except ModuleNotFoundError as error:
        raise InputError(f'{error.name} is missing: {NO_ROS}') from None
    interrupted, screen = catch_signals(), Screen(spec.names)
    print(f'{describe(spec)}. Ctrl-C ends it.', flush=True)
    looks: deque[tuple[float, Look]] = deque(maxlen=MEMORY)
    dead: set[str] = set()
    overrun_shown = False
    with closing(Monitor(spec)) as monitor, Children(plan) as children:
        start = time.monotonic()
        while not looks or not (
            interrupted() or looks[-1][0] >= duration or len(dead) == len(plan)
        ):
            look = monitor.look()
            looks.append((time.monotonic() - start, look))
            while children.lines:
                line = children.lines.popleft()
                overrun = 'overrun:' in line  # every node says so when the machine is too slow
                if not (line.startswith('[INFO]') or (overrun and overrun_shown)):
                    screen.say(line)
                overrun_shown |= overrun
            for name, code in children.ended().items():
                if name not in dead:
                    screen.say(f'{name} has died, with status {code}.')
                    dead.add(name)
            gone = {node for process in plan if process.name in dead for node in process.nodes}
            status = [
                'died' if n in gone else s for n, s in zip(spec.names, monitor.status, strict=True)
            ]
            screen.show(looks[-1][0], status, look.estimate, look.error)
    screen.finish(status, look.estimate, look.error)
    return looks, bool(dead)


def _within_tolerance(summary: Summary, tolerance: list[float] | None) -> bool:
    if not tolerance:
        return True
    good = summary.complete and all(
        row['rms_error'] is not None and row['rms_error'] <= tolerance[row['derivative']]
        for row in summary.errors()
        if row['derivative'] < len(tolerance)
    )
    verdict = 'converged to' if good else 'did not converge to'
    print(
        f'The team {verdict} RMS errors of at most {tolerance}.',
        file=sys.stdout if good else sys.stderr,
    )
    return good
