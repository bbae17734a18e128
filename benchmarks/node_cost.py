"""CPU, start-up time and memory of observer_node, as ratios to a baseline in the same run.

The baseline is a plain node, or a twin team that runs at the very same time: one with its
neighbours listed, or that of another checkout. It exits with 1 if a case is over its limit.
"""

from __future__ import annotations

import argparse
import cmath
import math
import os
import re
import statistics
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rclpy
from common import Vehicle, cpu_seconds, megabytes, paper_ring, plain_command, running
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from distdiff_ros.ros.raw import Inbox, best_effort
from distdiff_ros.tools.live.processes import processes

POSE = {'observer.axes': 'x,y,z,yaw', 'observer.order': 2}
POSE |= {'leader.sine.phase': [0.0, math.pi / 2, 0.0, 0.0]}  # a circle: `path` has no hairpins
WIDE = POSE | {'leader.sine.amplitude': [2.5, 2.5, 1.0, 1.0], 'leader.sine.omega': 0.25}
# Changes to the paper's ring, the frame of its places if it has any, and the most of plain's CPU.
CASES: dict[str, tuple[dict[str, Any], str, float]] = {
    'cascade': ({}, '', 0.35),
    'pose': (POSE, '', 0.65),
    'setpoint': (POSE, 'heading', 0.8),
    'convoy': (WIDE, 'path', 0.8),
    'paper': ({'observer.method': 'paper'}, '', 0.4),
    'consensus': ({'observer.method': 'consensus'}, '', 0.4),
}
FEWER = {'robots': 4, 'leader_access': [1]}  # twin teams of ten would fill two cores
PATTERN_LIMIT, CHECKOUT_LIMIT = 1.15, 1.0
WARM_UP = 3.0  # seconds, from when every node has published
PERIOD, ODOMETRY_S = 0.01, 0.02  # between a node's ticks, and between a vehicle's poses


class Team(NamedTuple):
    """A command for each robot and last the leader's, and where any vehicles start."""

    names: list[str]
    commands: list[list[str]]
    starts: Sequence[complex] = ()

    def twin(self) -> Team:
        """Return the same team under other names."""

        def rename(word: str) -> str:
            return re.sub(r'(?<![\w.])/(robot\d|leader\b)', r'/twin/\1', word)

        commands = [list(map(rename, command)) for command in self.commands]
        return Team([f'twin/{name}' for name in self.names], commands, self.starts)


class Load(NamedTuple):
    """What the nodes of a team cost."""

    cpu: float  # a node's mean share of a core, had it missed no tick
    rate: float  # the least estimates a second that a node published
    megabytes: float


def ring(changes: dict[str, Any], place_frame: str = '', **settings: Any) -> Team:
    """Return the paper's ring. With a `place_frame` it has places, 0.8 m apart or more."""
    spec = paper_ring(changes)
    plan, count = processes(spec), len(spec.names)
    places = [cmath.rect(2.0, math.tau * i / count) for i in range(count)]
    if place_frame == 'path':
        places = [complex(-1.0 - 0.8 * i) for i in range(count)]
    for process, name, place in zip(plan, spec.names, places, strict=False):
        own = {'place': [place.real, place.imag, 1.5], 'place_frame': place_frame}
        process.nodes[name].update(settings | (own if place_frame else {}))
    return Team(list(spec.names), [each.command() for each in plan], places * bool(place_frame))


def plain_ring() -> Team:
    """Return the paper's ring of plain nodes."""
    spec, ours = paper_ring(), ring({})
    theirs = [plain_command(n, r.links) for n, r in zip(spec.names, spec.robots, strict=True)]
    return ours._replace(commands=[*theirs, ours.commands[-1]])


def from_checkout(team: Team, checkout: Path) -> Team:
    """Return a team whose observers are those of another checkout, as its setup.py starts them."""
    entry = re.search(r'observer_node = [^.]+([\w.]+):(\w+)', (checkout / 'setup.py').read_text())
    assert entry, f'{checkout} has no observer_node'
    start = (
        f'import sys; sys.path.insert(0, {str(checkout.resolve())!r}); '
        f'from distdiff_ros{entry[1]} import {entry[2]} as main; sys.exit(main())'
    )
    theirs = [
        [sys.executable, '-c', start, *c[c.index('--ros-args') :]] for c in team.commands[:-1]
    ]
    return team._replace(commands=[*theirs, team.commands[-1]])


def listen(inboxes: Sequence[Inbox], seconds: float, vehicles: Sequence[Vehicle] = ()) -> list[int]:
    """Count what arrives in this time, looking seldom so as to disturb little."""
    counts, end = [0] * len(inboxes), time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        for _ in range(10):
            time.sleep(min(left / 10, ODOMETRY_S - time.monotonic() % ODOMETRY_S))
            for vehicle in vehicles:
                vehicle.step()
        counts = [count + len(box.take()) for count, box in zip(counts, inboxes, strict=True)]
    return counts


def warm_up(estimates: Sequence[Inbox], vehicles: Sequence[Vehicle] = ()) -> None:
    """Wait until every node publishes, and a little longer."""
    end = time.monotonic() + 60
    while not (all(listen(estimates, 0.5, vehicles)) and all(v.setpoints for v in vehicles)):
        if time.monotonic() > end:
            raise SystemExit('some nodes publish no estimate, or no setpoint')
    listen(estimates, WARM_UP, vehicles)


def form_up(node: Node, estimates: Sequence[Inbox], vehicles: Sequence[Vehicle]) -> None:
    """Wait until every setpoint is on its goal."""
    reports, states = Inbox(node, DiagnosticArray, '/diagnostics', best_effort(100)), {}
    end = time.monotonic() + 90
    while [*states.values()].count('following') < len(vehicles):
        if time.monotonic() > end:
            raise SystemExit(f'the vehicles do not form up: {states}')
        listen(estimates, 0.5, vehicles)
        for status in (status for message, _ in reports.take() for status in message.status):
            states[status.name] = {each.key: each.value for each in status.values}.get('setpoint')
    reports.close()


def loads(teams: Sequence[Team], seconds: float) -> list[Load]:
    """Run teams at once, with their estimates, setpoints and diagnostics subscribed to."""
    node = Node('benchmark')
    topics = [f'/{name}/observer/estimate' for team in teams for name in team.names]
    inboxes = [Inbox(node, Float64MultiArray, topic, best_effort(100), bytes) for topic in topics]
    Inbox(node, DiagnosticArray, '/diagnostics', best_effort(1))
    starts = [each for team in teams for each in zip(team.names, team.starts, strict=False)]
    vehicles = [Vehicle(node, name, start.real, start.imag) for name, start in starts]
    robots = [command for team in teams for command in team.commands[:-1]]
    with running(robots) as children, running([team.commands[-1] for team in teams]):
        pids = np.reshape([child.pid for child in children], (len(teams), -1))
        warm_up(inboxes, vehicles)
        form_up(node, inboxes, vehicles)
        before, start = np.vectorize(cpu_seconds)(pids), time.monotonic()
        counts = np.reshape(listen(inboxes, seconds, vehicles), pids.shape)
        elapsed = time.monotonic() - start
        cpu = ((np.vectorize(cpu_seconds)(pids) - before) / counts).mean(1) / PERIOD
        memory = [statistics.mean(map(megabytes, team)) for team in pids]
        node.destroy_node()
    return list(map(Load, cpu, counts.min(1) / elapsed, memory))


def is_within(name: str, ours: Load, base: Load, whose: str, limit: float) -> bool:
    """Print a case's figures, and return whether it keeps to its limit."""
    print(
        f'{name}: CPU {ours.cpu / base.cpu:.3f} of {whose} (limit {limit}), {ours.cpu:.1%} of a '
        f'core, {ours.rate:.0f} ticks/s, memory {ours.megabytes / base.megabytes:.2f}',
        flush=True,
    )
    return ours.cpu <= limit * base.cpu


def start_up(node: Node, team: Team, starts: int) -> float:
    """Return the seconds from starting one node to hearing its first estimate.

    It is the best of several, since DDS discovery adds up to a second by chance.
    """
    robot, *_, leader = team.commands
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
    team = ring({})
    inboxes = [Inbox(node, DiagnosticArray, '/diagnostics', best_effort(100))]
    for name in team.names:
        inboxes.append(Inbox(node, Float64MultiArray, f'/{name}/observer/estimate', best_effort(1)))
    with running(team.commands) as children:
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
    parser.add_argument('--cases', nargs='+', choices=[*CASES, 'pattern'])
    parser.add_argument('--checkout', type=Path, help='compare with this, on teams with no places')
    args = parser.parse_args()
    rclpy.init(args=[])
    if args.soak:
        soak(Node('benchmark'), args.soak)
        return
    names, kept = args.cases or [*CASES, 'pattern'], []
    cases = {name: case for name, case in CASES.items() if name in names}
    if args.checkout:
        for name in (name for name, (_, place_frame, _) in cases.items() if not place_frame):
            team = ring(cases[name][0] | FEWER)
            ours, theirs = loads([team, from_checkout(team, args.checkout).twin()], args.seconds)
            kept.append(is_within(name, ours, theirs, "the checkout's", CHECKOUT_LIMIT))
        sys.exit(not all(kept))
    if cases:
        (plain,) = loads([plain_ring()], args.seconds)
        print(
            f'plain: {plain.cpu:.1%} of a core, {plain.rate:.0f} ticks/s, {plain.megabytes:.0f} MB'
        )
    for name, (changes, place_frame, limit) in cases.items():
        (ours,) = loads([ring(changes, place_frame)], args.seconds)
        kept.append(is_within(name, ours, plain, "the plain node's", limit))
    if 'pattern' in names:
        mesh = FEWER | {'robots': 6, 'topology': 'complete'}
        teams = [ring(mesh, neighbors=['/*/observer/output']), ring(mesh).twin()]
        kept.append(is_within('pattern', *loads(teams, args.seconds), "a list's", PATTERN_LIMIT))
    if args.starts:
        node = Node('benchmark')
        base, seconds = (start_up(node, team, args.starts) for team in (plain_ring(), ring({})))
        print(f"start-up: {seconds / base:.2f} of the plain node's {base:.2f} s")
    sys.exit(not all(kept))


if __name__ == '__main__':
    main()
