"""The simulator's time and memory, as ratios to baselines in the same run. Each is a best of 3."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable

import numpy as np
from baselines import loop_cascade

from distdiff_ros import Team, simulate


def best(work: Callable[[], object]) -> float:
    """Return the least of three timings."""
    return min(timeit.repeat(work, number=1, repeat=3))


def ours(robots: int, duration: float, method: str) -> float:
    """Time a ring in which one robot in ten hears the leader, from reading the file on."""
    changes = {'robots': robots, 'leader_access': list(range(1, robots + 1, 10))}
    name = 'cycle10' if method == 'paper' else 'cycle'
    return best(lambda: simulate(Team.load(name, changes), duration))


def numpy_loop(robots: int, duration: float) -> np.ndarray:
    """Run the paper's first example as one would vectorise it by hand, keeping every state."""
    dt, ticks = 1e-3, round(duration / 1e-3)
    access = (np.arange(robots) % 10 == 0).astype(float)
    left, right = np.roll(np.arange(robots), 1), np.roll(np.arange(robots), -1)
    x0, x1 = np.random.default_rng(0).uniform(-5, 5, (2, robots))
    states = np.empty((ticks, 2, robots))
    for k, u in enumerate(np.sin(np.arange(ticks) * dt / 2)):
        sigma = 2 * x0 - x0[left] - x0[right] + access * (x0 - u)
        sign = np.sign(sigma)
        x0, x1 = x0 + dt * (x1 - 2 * sign * np.sqrt(2.5 * abs(sigma))), x1 - dt * 2.75 * sign
        states[k, 0], states[k, 1] = x0, x1
    return states


def streaming_megabytes(duration: float) -> float:
    """Return the peak memory of `distdiff simulate cycle10 --output`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, '-m', 'distdiff_ros', 'simulate', 'cycle10']
        command += ['--duration', str(duration), '--output', f'{folder}/run.csv']
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit('the simulation failed')
    return usage.ru_maxrss / 1024


def main() -> None:
    """Measure."""
    # First, while this process is small: a child's peak memory starts from its parent's.
    short, long = streaming_megabytes(20), streaming_megabytes(200)
    print(f'--output, ten times the duration: {long / short:.2f} of the memory')
    ratio = ours(100, 20, 'paper') / best(lambda: numpy_loop(100, 20))
    print(f'paper, ring of 100: {ratio:.2f} of the time of a hand-vectorised loop')
    ring, access = [(i, (i + 1) % 100) for i in range(100)], range(0, 100, 10)
    loop = best(lambda: loop_cascade.simulate(ring, access, lambda t: np.sin(t / 2), 10, 1, 0.25))
    print(f'cascade, ring of 100: {ours(100, 10, "cascade") / loop:.2f} of the time of plain loops')
    for method in ('paper', 'cascade'):
        base = ours(100, 5, method)
        robots, duration = ours(1000, 5, method) / base, ours(100, 50, method) / base
        print(f'{method}, ten times the robots: {robots:.1f}; the duration: {duration:.1f}')


if __name__ == '__main__':
    main()
