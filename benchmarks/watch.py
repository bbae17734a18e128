"""What `distdiff watch` costs beside a live ring at 50 Hz, and how soon it shows a fault.

The faults are a killed robot, a silent leader and a second leader 1 m off, on a ring of four that
`watch` did not start. Exits with 1 if a limit is missed.
"""

from __future__ import annotations

import argparse
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from common import cpu_seconds, running

from distdiff_ros.tools.live.processes import processes
from distdiff_ros.tools.team.team import load_spec

CORE, PROMPT = 0.2, 3.0  # the limits: a share of a core, and seconds
PATIENCE, SECONDS = 90.0, 10.0


class Watch:
    """A running `distdiff watch`, and what it has printed."""

    def __init__(self) -> None:
        command = [sys.executable, '-m', 'distdiff_ros', 'watch', '--duration', '600']
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self._lines: list[str] = []
        threading.Thread(target=self._read, daemon=True).start()

    def until(self, pattern: str) -> float:
        """Return the seconds until a new line matches."""
        start, seen = time.monotonic(), len(self._lines)
        while not any(re.search(pattern, line) for line in self._lines[seen:]):
            if time.monotonic() > start + PATIENCE:
                sys.exit(f'watch never showed {pattern!r}. It ended:\n{"".join(self._lines[-9:])}')
            time.sleep(0.02)
        return time.monotonic() - start

    def _read(self) -> None:
        for line in self.process.stdout or ():
            self._lines.append(line)


@contextmanager
def watching(robots: int) -> Iterator[Watch]:
    """Watch, from when so many robots track."""
    watch = Watch()
    try:
        watch.until(f' s: {robots} tracking')
        yield watch
    finally:
        watch.process.terminate()
        watch.process.wait()


def load(pids: list[int]) -> list[float]:
    """Return the share of a core that each process takes over the next seconds."""
    before = [cpu_seconds(pid) for pid in pids]
    time.sleep(SECONDS)
    return [(cpu_seconds(pid) - start) / SECONDS for pid, start in zip(pids, before, strict=True)]


def cost(robots: int) -> bool:
    """Measure the CPU of watch, and of the nodes with and without it."""
    access = list(range(1, robots + 1, 10))
    spec = load_spec('cycle', {'robots': robots, 'leader_access': access, 'observer.period': 0.02})
    with running([process.command() for process in processes(spec)]) as team:
        nodes = [process.pid for process in team[:-1]]
        with watching(robots) as watch:
            own, *watched = load([watch.process.pid, *nodes])
        alone = load(nodes)
    print(
        f'With {robots} robots, watch takes {own:.1%} of a core. The limit is {CORE:.0%}. '
        f'The nodes take {sum(watched) / sum(alone):.2f} times what they take unwatched.'
    )
    return own < CORE


def promptness() -> bool:
    """Measure how soon each fault is shown."""
    other = {'overrides.robot3.leader_topic': '/other/output'}
    spec = load_spec('cycle', {'robots': 4, 'observer.period': 0.02} | other)
    plan = processes(spec)
    leader = plan[-1]
    second = leader._replace(nodes={'other': leader.nodes['leader'] | {'sine.offset': 1.0}})
    with running([process.command() for process in (*plan, second)]) as team:
        *_, fourth, first_leader, second_leader = team
        with watching(4) as watch:
            second_leader.send_signal(signal.SIGSTOP)
            time.sleep(5)
            second_leader.send_signal(signal.SIGCONT)
            delays = {'a second leader': watch.until('disagree')}
            second_leader.kill()
            time.sleep(2)
            fourth.kill()
            delays['a killed robot'] = watch.until(r'robot4 +gone')
            first_leader.kill()
            delays['a silent leader'] = watch.until(r'robot1 .*/leader/output is silent')
    print(
        *(f'{name}: {delay:.1f} s.' for name, delay in delays.items()),
        f'The limit is {PROMPT:g} s.',
    )
    return max(delays.values()) <= PROMPT


def main() -> int:
    """Measure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--robots', type=int, default=100)
    robots = parser.parse_args().robots
    return int(not all([promptness(), cost(robots)]))


if __name__ == '__main__':
    sys.exit(main())
