"""Whether `distdiff report` finds the true errors, in a time that grows as the bag does.

Each case is a simulated run of a known leader, written as a bag. The table gives report's RMS error
over the true one, for x0, x1 and so on, at the far robot. Exits with 1 if a limit is missed.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from rehearsal import EPOCH, Rehearsal, diagnostic, numbers, pose, write_bag
from scipy.interpolate import CubicSpline

from distdiff_ros.tools.report.scores import Scores
from distdiff_ros.tools.team.team import load_spec

ROVER = Path(__file__).parent / 'data/gazebo_rover.csv'
AGREEMENT, GROWTH = 0.2, 13.0
FLOOR = 1e-5  # smaller errors drown in the rounding of a date to a double, which is 0.24 µs
NOISES = (0.0, 0.01, 0.05)


def sine(omega: float) -> Callable[[Any, int], Any]:
    """Return the derivatives of sin(omega t)."""
    return lambda t, mu: omega**mu * np.sin(omega * t + mu * np.pi / 2)


def ratios(motion: Callable[[Any, int], Any], duration: float, **options: Any) -> Any:
    """Return report's RMS errors over the true ones, each with whether it is above FLOOR."""
    with TemporaryDirectory() as folder:
        run = Rehearsal(Path(folder), motion, duration, **options)
        bag = write_bag(Path(folder, 'bag'), run.messages())
        scores = Scores(load_spec(run.team, {}), bag)
    found = [row['rms_error'] for row in scores.robot('robot2')['errors']]
    true = run.true_rms(scores.after)[1]
    return list(zip(found / true, np.maximum(found, true) > FLOOR, strict=True))


def agreement() -> bool:
    """Print the table, and return whether every case agrees."""
    t, x = np.loadtxt(ROVER, delimiter=',', skiprows=1, usecols=(0, 1)).T
    cases = {
        'sin(t/2)': (sine(0.5), 20, {'bound': 0.25}),
        'sin(2t), order 2': (sine(2.0), 20, {'bound': 8, 'order': 2}),
        'a rover that stops dead': (CubicSpline(t - t[0], x), t[-1] - t[0], {'bound': 2}),
    }
    print('| Leader | Rate |', *(f'Noise ±{100 * noise:g} cm |' for noise in NOISES))
    print('|---' * (2 + len(NOISES)) + '|')
    worst = 0.0
    for name, (motion, duration, options) in cases.items():
        for rate in (10, 100):
            row = [ratios(motion, duration, rate=rate, noise=n, **options) for n in NOISES]
            cells = (', '.join(f'{r:.2f}{"*" * (not real)}' for r, real in cell) for cell in row)
            print(f'| {name} | {rate} Hz |', *(f'{cell} |' for cell in cells))
            worst = max([worst, *(abs(r - 1) for cell in row for r, real in cell if real)])
    print(f'* Both errors are under {FLOOR:g}, where the rounding of stamps shows. Not judged.')
    print(f'The worst is {worst:.0%} off. The limit is {AGREEMENT:.0%}.')
    return worst <= AGREEMENT


def cost(duration: float, storage: str) -> tuple[int, float]:
    """Return the messages in a bag of five robots, and the CPU seconds that scoring it takes."""
    spec = load_spec('cycle', {'robots': 5, 'observer.axes': 'x', 'observer.period': 0.02})
    rng, messages = np.random.default_rng(0), []
    for tick, t in enumerate(np.arange(0, duration, 0.02)):
        at, state = EPOCH + t, [sine(0.5)(t, mu) for mu in (0, 1)]
        messages.append(('/leader/output', at, pose(at, state[0] + rng.uniform(-0.01, 0.01))))
        for name in spec.names:
            messages.append((f'/{name}/observer/estimate', at, numbers(state)))
            messages.append((f'/{name}/observer/sigma', at, numbers([0.01, 0.02])))
            messages += [('/diagnostics', at, diagnostic(name, at, 'tracking'))] * (tick % 50 == 0)
    with TemporaryDirectory() as folder:
        bag, count = write_bag(Path(folder, 'bag'), messages, storage), len(messages)
        del messages
        start = time.process_time()
        Scores(spec, bag)
        return count, time.process_time() - start


def growth(storage: str) -> bool:
    """Print what ten times the bag costs, and return whether that is within the limit."""
    (few, short), (many, long) = cost(60, storage), cost(600, storage)
    print(
        f'{storage}: {few:,} messages take {short:.2f} s, and {many:,} take {long:.2f} s: '
        f'{long / short:.1f} times. The limit is {GROWTH:g}.'
    )
    return long <= GROWTH * short


def main() -> int:
    """Measure."""
    return int(not all([agreement(), growth('MCAP'), growth('SQLITE3')]))


if __name__ == '__main__':
    sys.exit(main())
