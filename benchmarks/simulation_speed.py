"""The simulator's time and memory, as ratios to baselines in the same run.

Times are CPU time, and each is the best of a few. The exit status is 1 if a limit is passed.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from baselines import loop_cascade

from distdiff_ros import Team, simulate

ROUNDS = 3
RADIO = {'delay': [0.01, 0.03], 'loss': 0.1}
Work = Callable[[], object]


def ratio(work: Work, baseline: Work) -> float:
    """Time the two by turns, so that a busy machine slows both alike."""
    seconds = np.empty((ROUNDS, 2))
    for turn, which in np.ndindex(seconds.shape):
        start = time.process_time()
        (work, baseline)[which]()
        seconds[turn, which] = time.process_time() - start
    return float(np.divide(*seconds.min(0)))


def ours(method: str, robots: int, duration: float, **changes: object) -> Work:
    """Return a run of a ring in which one robot in ten hears the leader, from loading it on."""
    changes |= {'robots': robots, 'leader_access': list(range(1, robots + 1, 10))}
    name = 'cycle10' if method == 'paper' else 'cycle'
    return lambda: simulate(Team.load(name, changes), duration)


def plain_loops(robots: int, duration: float) -> Work:
    """Return the same `cascade` ring, for the baseline."""
    ring, access = [(i, (i + 1) % robots) for i in range(robots)], range(0, robots, 10)
    return partial(loop_cascade.simulate, ring, access, lambda t: np.sin(t / 2), duration, 1, 0.25)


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


def show(what: str, figure: float, limit: float = np.inf) -> bool:
    """Print a figure, and return whether it is within its limit."""
    verdict = f' ({"within" if figure <= limit else "OVER"} {limit:g})' * (limit < np.inf)
    print(f'{what}: {figure:.2f}{verdict}', flush=True)
    return figure <= limit


def main() -> int:
    """Measure."""
    # First, while this process is small: a child's peak memory starts from its parent's.
    short, long = streaming_megabytes(20), streaming_megabytes(200)
    met = [show('--output, memory for ten times the duration', long / short)]
    by_hand = partial(numpy_loop, 100, 20)
    for label, network in ('', {}), (' on radio', RADIO):
        figure = ratio(ours('paper', 100, 20, network=network), by_hand)
        show(f'paper, ring of 100{label}, against a hand-vectorised loop', figure)
    for robots, duration in (10, 20), (100, 5):
        figure = ratio(ours('cascade', robots, duration), plain_loops(robots, duration))
        met.append(show(f'cascade, ring of {robots}, against plain loops', figure, 1))
    for method, robots in ('paper', 100), ('cascade', 10), ('cascade', 100):
        figure = ratio(ours(method, 10 * robots, 2), ours(method, robots, 2))
        met.append(show(f'{method}, ten times {robots} robots', figure, 13))
    for method, robots in ('paper', 100), ('cascade', 10):
        figure = ratio(ours(method, robots, 30), ours(method, robots, 3))
        met.append(show(f'{method}, ten times the duration', figure, 13))
    return int(not all(met))


if __name__ == '__main__':
    sys.exit(main())
