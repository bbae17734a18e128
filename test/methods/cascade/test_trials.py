"""Every fault trial at one seed. benchmarks/fault_trials.py runs them at more."""

import math

import numpy as np
import pytest

from trials.catalogue import TRIALS
from trials.leaders import steady
from trials.mixes import outcome, random_case
from trials.scores import Case, score
from trials.world import EPOCH, team


@pytest.mark.parametrize('trial', TRIALS.values(), ids=TRIALS)
def test_trial(trial):
    figures = score(trial.case(seed=0))
    assert not trial.missed(figures), f'{figures} against {trial.limits}'


class Scripted:
    """Is right about a leader at 1 m/s, but from 1 s until `until` is 2 m/s off."""

    output = route = None

    def __init__(self, until, spread, meanwhile, **_):
        self.until, self.meanwhile, self.sigma = until, meanwhile, np.full((1, 2), spread)

    def receive(self, *_):
        pass

    def step(self, now):
        wrong = 1 <= now - EPOCH < self.until
        self.estimate = np.array([[now - EPOCH, 1.0 + 2 * wrong]])
        self.status = self.meanwhile if wrong else 'tracking'


@pytest.mark.parametrize(
    ('until', 'spread', 'meanwhile', 'expected'),
    [
        (2.5, 0.0, 'tracking', (2, 1.5, 0.5)),
        (2.5, 0.5, 'tracking', (2, 0, 0.5)),
        (2.5, 0.0, 'converging', (2, 0, 0.5)),
        (9.0, 0.0, 'converging', (2, 0, math.inf)),
    ],
)
def test_the_figures_measure_a_known_error(until, spread, meanwhile, expected):
    world = team(steady(1), observer=Scripted, until=until, spread=spread, meanwhile=meanwhile)
    assert score(Case(world, 1, 2)) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize('seed', range(10))
def test_a_random_team_comes_back_from_random_faults(seed):
    case, story = random_case(seed)
    figures = outcome(case)
    assert figures.back < 3 and figures.misled < 1 and figures.peak < 5, f'{figures}\n{story}'


@pytest.mark.parametrize('seed', range(4))
def test_so_does_one_outdoors(seed):
    case, story = random_case(seed, is_outdoors=True)
    figures = outcome(case)
    assert figures.back < 10 and figures.misled < 2, f'{figures}\n{story}'
