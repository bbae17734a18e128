"""Accuracy on recorded motion, as Markdown tables. Exits with 1 if a limit is missed.

For each RECORDING: the velocity RMS after 5 s at the end of a chain, beside that of the best
Kalman filter with hindsight on the same samples and links; how well σ describes the errors; and
what a twist is worth. Velocities are smoothed from the positions, so they are a reference, not
independent truth.

For a --flight: both methods in `simulate`, on larger teams. The figure is the RMS over time, after
5 s, of the worst robot's velocity error.
"""

from __future__ import annotations

import argparse
import itertools
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import savgol_filter

from distdiff_ros import InputError, Team, simulate

from trials.networks import WIFI, WIRE
from trials.precision import NOISE, SETTLE, TWISTS, Motion, precision, rival, twist_ratios

ROVER = f'{Path(__file__).parent}/data/gazebo_rover.csv:x:50'
LONGEST, STEP = 25.0, 0.01  # seconds of a recording that are used, and of its reference's grid
LINKS = {'clean': (0.0, WIRE), 'noise': (NOISE, WIRE), 'radio': (0.0, WIFI), 'both': (NOISE, WIFI)}

TEAMS = {
    'ring10': {'robots': 10, 'topology': 'cycle', 'leader_access': [1, 3, 5]},
    'chain10': {'robots': 10, 'topology': 'path'},
    'mesh20': {'robots': 20, 'topology': 'complete'},
}
NOISY = {'leader.noise': NOISE, 'observer.noise_bound': NOISE}
RADIO = {'network.delay': [0.01, 0.03], 'network.loss': 0.1}
CASES = {'clean': {}, 'noise': NOISY, 'radio': RADIO, 'both': NOISY | RADIO}
EXTRA = {
    'ring10, with the noise not declared': TEAMS['ring10'] | {'leader.noise': NOISE},
    'chain10, with the noise not declared': TEAMS['chain10'] | {'leader.noise': NOISE},
    'chain10, with clocks off by up to 50 ms': TEAMS['chain10'] | {'network.clock_offset': 0.05},
    'chain10, with a 10 Hz leader': TEAMS['chain10'] | {'leader.rate': 10},
    'A chain of 50 on radio': TEAMS['chain10'] | RADIO | {'robots': 50},
}


def read(path: str, column: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the times, from 0, and one column of a table whose first column is in seconds."""
    try:
        table = np.genfromtxt(path, delimiter=',', names=True, encoding='utf-8-sig')
        time, first = np.unique(table[table.dtype.names[0]], return_index=True)
        values = table[column][first]
    except (OSError, ValueError, IndexError, TypeError) as error:
        reason = str(error).splitlines()[0].rstrip('.')
        raise InputError(f'{path}: {reason}. Give a CSV file whose header has {column}.') from None
    if not (np.isfinite([time, values]).all() and len(time) and time[-1] - time[0] > 2 * SETTLE):
        raise InputError(f'{path}: expected over {2 * SETTLE:g} s of numbers, with none missing.')
    return time - time[0], values


def recorded(recording: str) -> Motion:
    """Return the motion that FILE:COLUMN[:RATE] names."""
    path, column, rate, *_ = *recording.split(':'), '100', ''
    if recording.count(':') not in (1, 2) or not rate.replace('.', '', 1).strip('0').isdigit():
        raise InputError(f'{recording}: expected FILE:COLUMN or FILE:COLUMN:RATE.')
    time, values = read(path, column)
    seconds = min(LONGEST, time[-1] - 0.5)
    curve, grid = CubicSpline(time, values), np.arange(0, seconds + 0.5, STEP)
    velocity = savgol_filter(curve(grid), 11, 3, 1, STEP)
    acceleration = savgol_filter(curve(grid), 21, 3, 2, STEP)
    return Motion(
        name=f'{Path(path).stem} `{column}` at {rate} Hz',
        truth=lambda t: [[float(curve(t)), float(np.interp(t, grid, velocity))]],
        bound=1.1 * abs(acceleration).max(),
        rate=float(rate),
        seconds=seconds,
    )


def row(*cells: object) -> None:
    """Print a row of a table."""
    print('|', ' | '.join(map(str, cells)), '|', flush=True)


def header(*cells: str) -> None:
    """Start a table."""
    print()
    row(*cells)
    print('|---' * len(cells) + '|')


def marked(value: float, holds: bool) -> str:
    """Return a figure, in bold if it misses its limit."""
    return f'{value:.2f}' if holds else f'**{value:.2f}**'


def against_the_rival(motions: list[Motion], seed: int) -> bool:
    """Print the chains' table, and return whether its limits hold."""
    header('Motion', 'Chain', 'Case', 'Rival', '`cascade`', 'Ratio', '1.96σ covers', 'Width')
    ratios, covered, widths = [], [], []
    for motion, robots, (case, (noise, net)) in itertools.product(motions, (2, 8), LINKS.items()):
        options = {'noise': noise, 'net': net, 'seed': seed}
        ours, theirs = precision(motion, robots, **options), rival(motion, robots, **options)
        ratios.append(ours.rms[1] / theirs)
        covered.append(ours.covered)
        widths.append(ours.width)
        errors = f'{theirs:.4f}', f'{ours.rms[1]:.4f}', f'{ratios[-1]:.2f}'
        bars = '{:.0%}, {:.0%}'.format(*ours.covered), '{:.1f}, {:.1f}'.format(*ours.width)
        row(motion.name, robots, case, *errors, *bars)

    header('Over all cases', 'Measured', 'Limit')
    summary = [
        ('Geometric mean of the ratios', np.exp(np.log(ratios).mean()), 1.0),
        ('Worst ratio', np.max(ratios), 1.5),
        ('Largest share of errors beyond 1.96σ', 1 - np.min(covered), 0.12),
        ('Median width of 1.96σ, in RMS errors', np.median(widths, 0).max(), 3.2),
    ]
    for name, value, limit in summary:
        row(name, marked(value, value <= limit), limit)
    return all(value <= limit for _, value, limit in summary)


def with_a_twist(motions: list[Motion], seed: int) -> bool:
    """Print the twists' table, and return whether its limits hold."""
    limits = {kind: twist[-1] for kind, twist in TWISTS.items()}
    header('Error with a twist, over that without', *(f'{k} ({x})' for k, x in limits.items()))
    holds = []
    for motion in motions:
        ratios = twist_ratios(motion, seed)
        row(motion.name, *(marked(x, x <= limits[kind]) for kind, x in ratios.items()))
        holds += [x <= limits[kind] for kind, x in ratios.items()]
    return all(holds)


def on_teams(args: argparse.Namespace) -> None:
    """Print the flight's tables."""
    time, velocity = read(args.flight, args.velocity)
    recording = {'file': str(Path(args.flight).resolve()), 'time': 1, 'columns': [args.position]}
    common = {'leader.recording': recording, 'observer.derivative_bound': args.bound}

    def error(changes: dict[str, Any]) -> float:
        result = simulate(Team.load('cycle', common | {'seed': args.seed} | changes), time[-1])
        reference = np.interp(result.time, time, velocity)[:, None]
        worst = abs(result.estimate[:, :, 0, 1] - reference).max(1)[result.time >= SETTLE]
        return float(np.sqrt(np.mean(worst**2)))

    header('Team', 'Case', '`paper`', '`cascade`')
    for (name, graph), (case, changes) in itertools.product(TEAMS.items(), CASES.items()):
        paper = error(graph | changes | {'observer.method': 'paper'})
        row(name, case, f'{paper:.2f}', f'{error(graph | changes):.4f}')
    header('`cascade` on the same flight', 'Error')
    for name, changes in EXTRA.items():
        row(name, f'{error(changes):.3f}')


def main() -> int:
    """Print the tables, and return the exit status."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add(
        'recordings',
        nargs='*',
        metavar='RECORDING',
        help='FILE.csv:COLUMN[:RATE], with seconds in the first column. The default RATE is 100.\n'
        'With no arguments, the rover in benchmarks/data',
    )
    add('--flight', metavar='FILE.csv', help='with seconds in the first column, and no gaps')
    add('--position', default='px', help="the flight's column of positions")
    add('--velocity', default='vx', help='its column of reference velocities')
    add('--bound', type=float, default=3.0, help='on its acceleration')
    add('--seed', type=int, default=0)
    args = parser.parse_args()

    motions = [recorded(name) for name in args.recordings or ([] if args.flight else [ROVER])]
    if args.flight:
        on_teams(args)
    holds = [table(motions, args.seed) for table in (against_the_rival, with_a_twist) if motions]
    return 0 if all(holds) else 1


if __name__ == '__main__':
    try:
        sys.exit(main())
    except InputError as problem:
        print(problem, file=sys.stderr)
        sys.exit(2)
