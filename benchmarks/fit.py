"""Fit the `Fitted` constants of `cascade`'s `Tuning` to recordings, and print the best found.

Each recording, and a few made-up rovers that start and stop hard, is sampled at several rates,
clean and with ±1 cm of noise. The estimator's velocity, at three ages, is compared with
that of the best Kalman filter with hindsight. The cost is the mean logarithm of the ratios, with a
penalty on those above 1. The search starts from the constants in the source, and tries each a
step up and a step down, a sweep at a time. Check what it finds on other recordings, with
accuracy.py, and against the fault trials.
"""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from multiprocessing import Pool
from typing import NamedTuple, get_type_hints

import numpy as np
from accuracy import recorded
from baselines import hindsight_kalman

from distdiff_ros import InputError
from distdiff_ros.link import Sample
from distdiff_ros.methods.cascade.estimator import Estimator
from distdiff_ros.methods.cascade.report import extrapolate
from distdiff_ros.methods.cascade.tuning import TUNING, Fitted, Tuning
from distdiff_ros.settings import Settings

from trials.leaders import stop_and_go
from trials.precision import NOISE, SETTLE, Motion

RATES = 100, 50, 20, 10
AGES = 0.01, 0.06, 0.2  # seconds: a neighbour on a good link, and chains of good links and of bad
ROVERS = (0.5, 1.0, 3.1), (0.8, 2.5, 2.3), (0.3, 5.0, 3.7), (0.6, 8.0, 2.9)  # for `stop_and_go`
SECONDS = 22.0
WORTH = 3e-4  # the fall in cost for which a constant is moved
FIGURES = 'cost {:.4f}, geometric mean {:.3f}, worst {:.2f}'

FITTED = [
    name for name, kind in get_type_hints(Tuning, include_extras=True).items() if kind == Fitted
]


class Cases(NamedTuple):
    """The samples at one rate. The estimator takes them all at once, as if they were axes."""

    stamps: np.ndarray
    samples: np.ndarray  # [sample, case]
    bounds: list[float]
    ages: np.ndarray  # [age, sample]: when each sample's state is used
    truth: np.ndarray  # [age, sample, case]: the velocity then
    rival: np.ndarray  # [age, case]: the best Kalman filter's RMS error


def sampled(motions: list[Motion], rate: int) -> Cases:
    """Sample the motions, and run the rival on them."""
    rng, stamps = np.random.default_rng(rate), np.arange(0, SECONDS, 1 / rate)
    ages = np.array(AGES)[:, None] + rng.random(len(stamps)) / rate
    clean = np.array([[motion.truth(t)[0][0] for motion in motions] for t in stamps])
    samples = np.hstack([clean, clean + rng.uniform(-NOISE, NOISE, clean.shape)])
    truth = np.tile([[[m.truth(t)[0][1] for m in motions] for t in stamps + a] for a in ages], 2)
    held = np.tile(np.flatnonzero(stamps > SETTLE), len(AGES))
    times, rival = (stamps + ages)[:, stamps > SETTLE].ravel(), []
    for case, positions in enumerate(samples.T):
        estimates = hindsight_kalman.velocities(stamps, positions, times, held)
        errors = estimates.reshape(len(estimates), len(AGES), -1) - truth[:, stamps > SETTLE, case]
        rival.append(np.sqrt(np.mean(errors**2, -1)).min(0))
    bounds = [motion.bound for motion in motions] * 2
    return Cases(stamps, samples, bounds, ages, truth, np.transpose(rival))


def ratios(cases: Cases, tuning: Tuning) -> np.ndarray:
    """Return the estimator's RMS error over the rival's: [age, case]."""
    stamps, samples = cases.stamps.tolist(), cases.samples.tolist()
    first, still = Sample(stamps[0], samples[0]), [0.0] * len(cases.bounds)
    track, errors, fade = Estimator(1, first, still, stamps[1], tuning), [], tuning.jerk_fade_per_s
    settings = Settings(derivative_bound=tuple(cases.bounds), noise_bound=tuple(still))
    for k in range(1, len(stamps)):
        track.take(Sample(stamps[k], samples[k]), settings)
        if stamps[k] > SETTLE:
            ages = cases.ages[:, k].tolist()
            speeds = [[extrapolate(axis, age, 2, fade)[1] for axis in track.axes] for age in ages]
            errors.append(speeds - cases.truth[:, k])
    return np.sqrt(np.mean(np.square(errors), 0)) / cases.rival


def score(tuning: Tuning, every: list[Cases]) -> tuple[float, float, float]:
    """Return the cost, and the ratios' geometric mean and worst."""
    logs = np.log([ratios(cases, tuning) for cases in every])
    cost = logs.mean() + 8 * np.mean(np.maximum(logs - 0.03, 0) ** 2)
    return cost, np.exp(logs.mean()), np.exp(logs.max())


def main() -> None:
    """Search."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('recordings', nargs='+', metavar='FILE.csv:COLUMN', help='23 s or longer')
    parser.add_argument('--sweeps', type=int, default=1, help='0 only scores the constants')
    parser.add_argument('--step', type=float, default=1.4, help='the factor that is tried')
    args = parser.parse_args()
    motions = [recorded(name) for name in args.recordings]
    if short := [motion.name for motion in motions if motion.seconds < SECONDS + 0.3]:
        raise InputError(f'{short[0]}: is too short. Use a recording of 23 s or more.')
    motions += [Motion('rover', stop_and_go(*r), 1.1 * r[1], 0, SECONDS) for r in ROVERS]
    every = [sampled(motions, rate) for rate in RATES]

    tuning, best = TUNING, score(TUNING, every)
    print(FIGURES.format(*best), flush=True)
    with Pool(2) as pool:
        for name in FITTED * args.sweeps:
            steps = [float(f'{getattr(tuning, name) * f:.2g}') for f in (args.step, 1 / args.step)]
            scores = pool.starmap(score, [(replace(tuning, **{name: x}), every) for x in steps])
            if min(scores)[0] < best[0] - WORTH:
                best, value = min(zip(scores, steps, strict=True))
                tuning = replace(tuning, **{name: value})
                print(f'{FIGURES.format(*best)}: {name} = {value}', flush=True)


if __name__ == '__main__':
    try:
        main()
    except InputError as problem:
        print(problem, file=sys.stderr)
        sys.exit(2)
