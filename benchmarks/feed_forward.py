"""What feeding the goal's derivatives forward is worth, behind a recorded flight.

A point mass in the plane steers by a = ω²·(position error) + 2ω·(velocity error) + acceleration.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from tabulate import tabulate

from distdiff_ros import Team, simulate

PERIOD_S = 0.01
SETTLING_S = 3.0
LEADERS = {
    'Every row of the flight': {},
    '10 Hz, off by up to 1 cm': {'rate': 10, 'noise': 0.01},
    '10 Hz, off by up to 5 cm': {'rate': 10, 'noise': 0.05},
}
# What is fed forward, as the observer's order and how many of the goal's columns are used.
FEEDS = {'Position alone': (1, 1), 'And velocity': (1, 2), 'And acceleration': (2, 3)}


def follow(goals: np.ndarray, omega: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a follower's positions and commands, from goals [tick, axis, derivative]."""
    position = goals[np.isfinite(goals).all((1, 2))][0, :, 0]
    velocity, positions, commands = np.zeros(2), [], []
    for goal, speed, acceleration in goals.transpose(0, 2, 1):
        command = omega**2 * (goal - position) + 2 * omega * (speed - velocity) + acceleration
        command = np.where(np.isnan(command), -2 * omega * velocity, command)  # withheld: it brakes
        positions.append(position)
        commands.append(command)
        position = position + PERIOD_S * velocity + PERIOD_S**2 / 2 * command
        velocity = velocity + PERIOD_S * command
    return np.array(positions), np.array(commands)


def measure(args: argparse.Namespace, leader: dict, order: int, columns: int) -> str:
    """Return the RMS error, and the RMS command, of a robot one hop from the one that hears."""
    observer = {'axes': 'x,y', 'period': PERIOD_S, 'order': order, 'place': [0, 0]}
    team = {
        'robots': 2,
        'topology': 'path',
        'leader_access': [1],
        'observer': observer | {'derivative_bound': args.bounds[order - 1]},
        'leader': {'recording': {'file': str(args.flight), 'columns': args.columns}} | leader,
    }
    result = simulate(Team.load(team), args.seconds)
    goals = np.zeros((len(result.time), 2, 3))
    goals[..., :columns] = result.goal[:, -1, :2, :columns]
    positions, commands = follow(goals, args.omega)
    error, effort = (
        np.sqrt(np.mean(np.sum(each[result.time > SETTLING_S] ** 2, 1)))
        for each in (positions - result.truth[..., 0], commands)
    )
    return f'{error:.3f} m, {effort:.1f} m/s²'


def main() -> None:
    """Measure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('flight', type=Path, help='a table of times and positions')
    parser.add_argument('--columns', nargs=2, default=['px', 'py'])
    parser.add_argument('--seconds', type=float, default=26.0, help='of it')
    parser.add_argument('--omega', type=float, default=3.0, help="the controller's rad/s")
    parser.add_argument(
        '--bounds', nargs=2, type=float, default=[6.0, 30.0], help='on acceleration, and on jerk'
    )
    args = parser.parse_args()
    rows = [
        [name, *(measure(args, leader, *feed) for feed in FEEDS.values())]
        for name, leader in LEADERS.items()
    ]
    print(tabulate(rows, ['Leader (RMS error, RMS command)', *FEEDS], 'github'))


if __name__ == '__main__':
    main()
