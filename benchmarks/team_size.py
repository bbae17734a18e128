"""How large a live ring this computer carries at 50 Hz. One robot in ten hears the leader."""

from __future__ import annotations

import argparse
import time
from contextlib import closing

import numpy as np
import rclpy
from common import cpu_seconds, running
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from distdiff_ros.ros.raw import Inbox, best_effort
from distdiff_ros.tools.live.monitor import Monitor
from distdiff_ros.tools.live.processes import processes
from distdiff_ros.tools.team.team import load_spec

PATIENCE, SECONDS = 120.0, 10.0


def measure(node: Node, robots: int) -> str:
    """Run a ring, and describe its last seconds."""
    access = list(range(1, robots + 1, 10))
    spec = load_spec('cycle', {'robots': robots, 'leader_access': access, 'observer.period': 0.02})
    plan, start = processes(spec), time.monotonic()
    commands = [process.command() for process in plan]
    with running(commands) as children, closing(Monitor(spec)) as monitor:
        while set(monitor.status) != {'tracking'} and time.monotonic() < start + PATIENCE:
            monitor.look()
        ready, errors, tracking = time.monotonic(), [], []
        reports = Inbox(node, DiagnosticArray, '/diagnostics', best_effort(int(SECONDS) * robots))
        while time.monotonic() < ready + SECONDS:
            monitor.look()
        before = sum(cpu_seconds(child.pid) for child in children[:-1])
        while time.monotonic() < ready + 2 * SECONDS:
            errors.append(monitor.look().error[:, 0, 1])
            tracking.append((np.array(monitor.status) == 'tracking') & np.isfinite(errors[-1]))
        cores = (sum(cpu_seconds(child.pid) for child in children[:-1]) - before) / SECONDS
        values = [value for m, _ in reports.take() for value in m.status[0].values]
        reports.close()
    rates = [float(value.value) for value in values if value.key == 'tick rate (Hz)']
    rms = np.sqrt(np.nanmean(np.square(errors), 0)).max()
    return (
        f'{robots} robots in {len(plan) - 1} processes: ready after {ready - start:.0f} s, '
        f'{np.mean(tracking):.1%} tracking, {np.mean(rates) / 50:.0%} of ticks '
        f"on {cores:.2f} cores, worst robot's velocity RMS {rms:.3f}"
    )


def main() -> None:
    """Measure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('sizes', type=int, nargs='*', default=[40, 100, 140, 200])
    sizes = parser.parse_args().sizes
    rclpy.init(args=[])
    node = Node('benchmark')
    for robots in sizes:
        print(measure(node, robots), flush=True)


if __name__ == '__main__':
    main()
