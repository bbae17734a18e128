"""The three methods side by side, in `simulate`. Each figure is the worst robot's RMS error.

Usage: consensus.py FLIGHT.csv [COLUMN] [--bound L]    (a recording at about 100 Hz)
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from tabulate import tabulate

from distdiff_ros import Result, Team, simulate

Changes = dict[str, Any]
METHODS = ('paper', 'consensus', 'cascade')
ROVER = Path(__file__).parent / 'data/gazebo_rover.csv'
GRID = [[i + 1, i + 2] for i in range(9) if i % 3 < 2] + [[i + 1, i + 4] for i in range(6)]
RING = {'robots': 10, 'topology': 'cycle', 'leader_access': [1, 3, 5]}
GRAPHS = {
    "the paper's ring": RING,
    'grid of 9': {'robots': 9, 'edges': GRID, 'leader_access': [1]},
    'chain of 10': {'robots': 10, 'topology': 'path', 'leader_access': [1]},
}
WIRE = {'network.delay': [0.002, 0.006]}
RADIO = {'network.delay': [0.002, 0.03], 'network.loss': 0.1, 'leader.noise': 0.002}


def run(method: str, graph: Changes, changes: Changes, seconds: float) -> Result:
    """Simulate a team at 100 Hz on a quick network, behind sin(t/2), but for these changes."""
    observer = {'method': method, 'period': 0.01, 'derivative_bound': 0.25}
    team = graph | {'observer': observer, 'leader': {'sine': {'amplitude': 1, 'omega': 0.5}}}
    return simulate(Team.load(team, WIRE | changes), seconds)


def rms(result: Result, derivative: int, after: float) -> float:
    """Return the worst robot's RMS error from this time on."""
    errors = (result.estimate - result.truth[:, None])[result.time >= after, :, 0, derivative]
    return float(np.sqrt(np.mean(errors**2, 0)).max())


def recording(path: Path, column: str, bound: float) -> Changes:
    """Return the changes for a recorded leader."""
    file = {'file': path.resolve(), 'columns': [column]}
    return {'leader.recording': file, 'observer.derivative_bound': bound}


def velocities(flight: Changes) -> Iterator[list[Any]]:
    """Yield each method's velocity error behind recordings."""
    rover = recording(ROVER, 'x', 5.0)
    cases = [(f'flight, {name}', graph, flight) for name, graph in GRAPHS.items()]
    cases += [
        ('flight, ring, radio', RING, flight | RADIO),
        ('flight, ring, leader at 10 Hz', RING, flight | {'leader.rate': 10}),
        ('rover, ring', RING, rover),
        ('rover, ring, noise of 1 cm', RING, rover | {'leader.noise': 0.01}),
    ]
    for name, graph, changes in cases:
        yield [name, *(rms(run(method, graph, changes, 25), 1, 5) for method in METHODS)]


def highest_derivatives() -> Iterator[list[Any]]:
    """Yield the error of x_m with `consensus`, and the RMS of that derivative itself."""
    for order in range(1, 6):
        changes = {'observer.order': order, 'observer.derivative_bound': 0.5 ** (order + 1)}
        errors = (rms(run('consensus', graph, changes, 25), order, 15) for graph in GRAPHS.values())
        yield [order, *errors, 0.5**order / math.sqrt(2)]


def distant_starts() -> Iterator[list[Any]]:
    """Yield when all are `tracking` for good, the worst error under it, and the wildest speed."""
    changes = {'observer.initial_state': [0, 0], 'leader.sine.offset': 100}
    for method, seconds in ('paper', 200), ('consensus', 10):
        result = run(method, RING, changes, seconds)
        errors = abs(result.estimate - result.truth[:, None])[:, :, 0]
        tracking = np.asarray(result.status) == 'tracking'
        settled = result.time[~tracking.all(1)].max()
        yield [method, settled, errors[tracking, 0].max(initial=0), np.nanmax(errors[..., 1])]


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('flight', type=Path)
    parser.add_argument('column', nargs='?', default='px')
    parser.add_argument('--bound', type=float, default=3.3, help="the flight's acceleration")
    args = parser.parse_args()
    flight = recording(args.flight, args.column, args.bound)
    for rows, headers in (
        (velocities(flight), ['velocity, m/s', *METHODS]),
        (highest_derivatives(), ['consensus: x_m of sin(t/2), at order', *GRAPHS, 'x_m itself']),
        (distant_starts(), ['100 m away', 'all tracking, s', 'off, m', 'velocity off, m/s']),
    ):
        print(tabulate(list(rows), headers, floatfmt='.3g'), end='\n\n', flush=True)


if __name__ == '__main__':
    main()
