"""CPU, start-up time and memory of observer_node, as ratios to a plain node in the same run.

It exits with 1 if a case takes more CPU than its limit.
"""

from __future__ import annotations

import argparse
import math
import os
import statistics
import sys
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import rclpy
from common import cpu_seconds, megabytes, paper_ring, plain_command, running
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import MultiDOFJointTrajectory

from distdiff_ros.ros.raw import Inbox, best_effort
from distdiff_ros.tools.live.processes import processes
from distdiff_ros.tools.team.spec import Spec


class Case(NamedTuple):
    """A ring's settings, and the most CPU that it may take, as a ratio to an earlier case's."""

    settings: dict[str, Any]
    limit: float
    against: str = 'plain'


POSE = {'axes': 'x,y,z,yaw', 'order': 2}
CASES = {
    'cascade': Case({}, 0.35),
    'pose': Case(POSE, 0.65),
    'setpoint': Case(POSE | {'place': [-1.0, 1.0], 'place_frame': 'heading'}, 1.25, 'pose'),
    'convoy': Case(POSE | {'place': [-0.2, 0.5], 'place_frame': 'path'}, 1.25, 'pose'),
    'paper': Case({'method': 'paper'}, 0.4),
    'consensus': Case({'method': 'consensus'}, 0.4),
}
CIRCLE = {'leader.sine.phase': [0.0, math.pi / 2, 0.0, 0.0]}  # `path` has no place at a hairpin
WARM_UP = 3.0  # seconds, from when every node has published


class Load(NamedTuple):
    """What the nodes of a ring cost."""

    cpu: dict[str, float]  # a node's mean share of a core: of all, of listeners and of followers
    ticks: float  # the least share of ticks that a node published
    megabytes: float


def commands(spec: Spec, plain: bool) -> list[list[str]]:
    """Return a command for each robot, and last the leader's."""
    ours = [process.command() for process in processes(spec)]
    theirs = [plain_command(n, r.links) for n, r in zip(spec.names, spec.robots, strict=True)]
    return [*theirs, ours[-1]] if plain else ours


def listen(inboxes: Sequence[Inbox], seconds: float) -> list[int]:
    """Count what arrives in this time, looking seldom so as to disturb little."""
    counts, end = [0] * len(inboxes), time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        time.sleep(min(left, 0.2))
        counts = [count + len(box.take()) for count, box in zip(counts, inboxes, strict=True)]
    return counts


def warm_up(estimates: Sequence[Inbox]) -> None:
    """Wait until every node publishes, and a little longer."""
    end = time.monotonic() + 60
    while not all(listen(estimates, 0.5)):
        if time.monotonic() > end:
            raise SystemExit('some nodes publish no estimate')
    listen(estimates, WARM_UP)


def load(node: Node, spec: Spec, plain: bool, seconds: float) -> Load:
    """Run a ring, with its estimates, setpoints and diagnostics subscribed to."""
    topics = [f'/{name}/observer/estimate' for name in spec.names]
    inboxes = [Inbox(node, Float64MultiArray, topic, best_effort(100), bytes) for topic in topics]
    for name in spec.names if spec.robots[0].place else ():
        topic = f'/{name}/observer/setpoint'
        inboxes.append(Inbox(node, MultiDOFJointTrajectory, topic, best_effort(100), bytes))
    inboxes.append(Inbox(node, DiagnosticArray, '/diagnostics', best_effort(100)))
    with running(commands(spec, plain)) as children:
        pids = [child.pid for child in children[:-1]]
        warm_up(inboxes[:-1])
        before, start = list(map(cpu_seconds, pids)), time.monotonic()
        counts = listen(inboxes, seconds)[:-1]
        elapsed = time.monotonic() - start
        cpu = (np.array(list(map(cpu_seconds, pids))) - before) / elapsed
        memory = statistics.mean(map(megabytes, pids))
    for inbox in inboxes:
        inbox.close()
    hears = np.array([bool(robot.leader_link) for robot in spec.robots])
    shares = {'all': cpu.mean(), 'listeners': cpu[hears].mean(), 'followers': cpu[~hears].mean()}
    return Load(shares, min(counts) * spec.robots[0].period / elapsed, memory)


def start_up(node: Node, plain: bool, starts: int) -> float:
    """Return the seconds from starting one node to hearing its first estimate.

    It is the best of several, since DDS discovery adds up to a second by chance.
    """
    robot, *_, leader = commands(paper_ring(), plain)
    inbox = Inbox(node, Float64MultiArray, '/robot1/observer/estimate', best_effort(100))
    times = []
    os.environ.pop('PYTHONDONTWRITEBYTECODE', None)  # an installed package is compiled
    with running([leader]):
        for _ in range(starts):
            listen([inbox], 1.5)
            start = time.monotonic()
            with running([robot]):
                while not inbox.take() and time.monotonic() < start + 30:
                    time.sleep(0.005)
                times.append(time.monotonic() - start)
    inbox.close()
    return min(times)


def soak(node: Node, minutes: int) -> None:
    """Print the ring's private memory each minute."""
    spec = paper_ring()
    inboxes = [Inbox(node, DiagnosticArray, '/diagnostics', best_effort(100))]
    for name in spec.names:
        inboxes.append(Inbox(node, Float64MultiArray, f'/{name}/observer/estimate', best_effort(1)))
    with running(commands(spec, plain=False)) as children:
        warm_up(inboxes[1:])
        first = [megabytes(child.pid, True) for child in children[:-1]]
        for minute in range(1, minutes + 1):
            listen(inboxes, 60)
            growth = max(
                megabytes(c.pid, True) / mb for c, mb in zip(children, first, strict=False)
            )
            print(
                f"minute {minute}: the worst node's memory is {growth:.3f} of its first", flush=True
            )


def main() -> None:
    """Measure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--seconds', type=float, default=20.0, help='for each case')
    parser.add_argument('--starts', type=int, default=12, help='to time start-up by')
    parser.add_argument('--soak', type=int, metavar='MINUTES', help='watch memory instead')
    parser.add_argument('--cases', nargs='+', choices=CASES, default=list(CASES))
    args = parser.parse_args()
    rclpy.init(args=[])
    node = Node('benchmark')
    if args.soak:
        soak(node, args.soak)
        return
    plain = load(node, paper_ring(), True, args.seconds)
    shares = ', '.join(f'{who} {share:.1%}' for who, share in plain.cpu.items())
    print(f'plain node: {shares} of a core, {plain.ticks:.1%} of ticks, {plain.megabytes:.0f} MB')
    loads, over = {'plain': plain}, []
    wanted = {*args.cases, *(CASES[name].against for name in args.cases)}
    for name, case in ((name, case) for name, case in CASES.items() if name in wanted):
        changes = {f'observer.{key}': value for key, value in case.settings.items()}
        spec = paper_ring(changes | (CIRCLE if 'axes' in case.settings else {}))
        loads[name] = ours = load(node, spec, False, args.seconds)
        ratios = {who: ours.cpu[who] / loads[case.against].cpu[who] for who in ours.cpu}
        over += [name] * bool(ratios['all'] > case.limit)
        print(
            f'{name}: CPU {", ".join(f"{who} {ratio:.2f}" for who, ratio in ratios.items())} '
            f'of {case.against} (limit {case.limit}), {ours.ticks:.1%} of ticks, '
            f'memory {ours.megabytes / plain.megabytes:.2f} of plain',
            flush=True,
        )
    if args.starts:
        base, seconds = (start_up(node, plain, args.starts) for plain in (True, False))
        print(f"start-up: {seconds / base:.2f} of the plain node's {base:.2f} s")
    if over:
        sys.exit(f'over the limit: {", ".join(over)}')


if __name__ == '__main__':
    main()
