"""Both methods beside the relay + Kalman baseline, on the same samples of a recorded flight.

The figure is the RMS over time, after 5 s, of the worst robot's velocity error. The baseline's q
is tuned on each case with hindsight. It also gets the better of two relays: every robot fed from
its nearest listener, or all from one, so that they share one draw of the noise.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from baselines.relay_kalman import relay_kalman

from distdiff_ros import InputError
from distdiff_ros._recordings.signals import Recording
from distdiff_ros._sim.engine import Run
from distdiff_ros._team import structure
from distdiff_ros._team.spec import Spec
from distdiff_ros._team.team import load_spec

TEAMS = {
    'ring10': {'robots': 10, 'topology': 'cycle', 'leader_access': [1, 3, 5]},
    'chain10': {'robots': 10, 'topology': 'path'},
    'mesh20': {'robots': 20, 'topology': 'complete'},
}
NOISE = {'leader.noise': 0.01, 'observer.noise_bound': 0.01}
RADIO = {'network.delay': [0.01, 0.03], 'network.loss': 0.1}
CASES = {'clean': {}, 'noise': NOISE, 'radio': RADIO, 'both': NOISE | RADIO}
EXTRA = {
    'ring10, undeclared noise': TEAMS['ring10'] | {'leader.noise': 0.01},
    'chain10, undeclared noise': TEAMS['chain10'] | {'leader.noise': 0.01},
    'chain10, clocks off by 50 ms': TEAMS['chain10'] | {'network.clock_offset': 0.05},
    'chain10, 10 Hz leader': TEAMS['chain10'] | {'leader.rate': 10},
    'chain50, radio': TEAMS['chain10'] | RADIO | {'robots': 50},
}
SETTLE = 5.0  # seconds


def run(spec: Spec) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the times, the velocities [tick, robot], and the samples [tick, listener]."""
    blocks = Run(spec, spec.leader.signal.time[-1]).blocks()
    time, estimate, measured = map(np.concatenate, zip(*blocks, strict=True))
    return time, estimate[:, :, 0, 1], measured[..., 0]


def baseline(spec: Spec, samples: np.ndarray) -> np.ndarray:
    """Return the baseline's velocities [tick, variant, robot]."""
    graph, robots = structure.undirected(spec.sources), range(len(spec.names))
    listeners = [i for i in robots if spec.robots[i].leader_topic]
    paths = nx.multi_source_dijkstra_path(graph.subgraph(robots), listeners)
    hops = np.array([len(paths[i]) for i in robots])
    nearest = np.array([listeners.index(paths[i][0]) for i in robots])
    period, noise = spec.robots[0].period, spec.leader.noise[0]
    age = np.mean(spec.network.delay) / period + 0.5  # it is read at the next tick
    delayed = spec.network.delay[1] > 0
    options = {
        'first_age': age if delayed else 0,
        'hop_age': age if delayed else 1,
        'noise': noise,
        'loss': spec.network.loss,
        'q': np.logspace(-4, 3, 57) if noise else np.logspace(-11, -2, 73),
    }
    sources = nearest, np.zeros_like(nearest)
    return np.concatenate([relay_kalman(samples, period, hops, s, **options) for s in sources], 1)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('flight', type=Path, help='a table with no gaps')
    parser.add_argument('--time', default='t', help='its column of times')
    parser.add_argument('--position', default='px', help='its column of positions')
    parser.add_argument('--velocity', default='vx', help='its column of reference velocities')
    parser.add_argument('--bound', type=float, default=3.0, help='on its acceleration')
    parser.add_argument('--seed', type=int, default=0)
    args = parser.parse_args()

    def team(changes: dict[str, Any], column: str = args.position) -> Spec:
        recording = {'file': str(args.flight.resolve()), 'time': args.time, 'columns': [column]}
        common = {'observer.derivative_bound': args.bound, 'seed': args.seed}
        return load_spec('cycle', common | {'leader.recording': recording} | changes)

    reference: Recording = team({}, args.velocity).leader.signal

    def error(time: np.ndarray, velocity: np.ndarray) -> float:
        truth = reference.derivative(time).reshape(-1, *[1] * (velocity.ndim - 1))
        worst = abs(velocity - truth).max(-1)[time >= SETTLE]
        return float(np.sqrt(np.mean(worst**2, 0)).min())

    ratios = {}
    print(f'{"team":9}{"case":7}{"paper":>8}{"baseline":>10}{"cascade":>9}{"ratio":>7}')
    for name, graph in TEAMS.items():
        for case, changes in CASES.items():
            spec = team(graph | changes)
            time, velocity, samples = run(spec)
            ours, theirs = error(time, velocity), error(time, baseline(spec, samples))
            paper = error(*run(team(graph | changes | {'observer.method': 'paper'}))[:2])
            ratios[name, case] = ratio = ours / theirs
            print(f'{name:9}{case:7}{paper:8.2f}{theirs:10.3f}{ours:9.3f}{ratio:7.2f}', flush=True)
    print(f'geometric mean of cascade / baseline: {np.exp(np.log([*ratios.values()]).mean()):.2f}')
    for name, changes in EXTRA.items():
        print(f'cascade on {name}: {error(*run(team(changes))[:2]):.3f}')


if __name__ == '__main__':
    try:
        main()
    except InputError as problem:
        print(problem, file=sys.stderr)
        sys.exit(2)
