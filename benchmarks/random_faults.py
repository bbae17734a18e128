"""Run random teams through random mixes of faults, and print how the three figures are spread.

Exits with 1 if a run crashed, or ended in a state that needs a restart.
"""

from __future__ import annotations

import argparse
import itertools
import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from tqdm import tqdm

from trials import scores
from trials.mixes import outcome, random_case
from trials.scores import Figures

SHARES = {'Median': 0.5, '90%': 0.9, '99%': 0.99, 'Worst': 1.0}


def attempt(seed: int, outdoors: bool) -> Figures | None:
    """Return one run's figures, or None if it crashed."""
    try:
        return outcome(random_case(seed, outdoors)[0])
    except Exception:  # --replay shows it
        return None


def replay(seed: int, outdoors: bool) -> int:
    """Tell the story of one run: its faults, and each robot's figures and statuses."""
    case, story = random_case(seed, outdoors)
    print(story)
    figures = outcome(case)
    for i in case.world.team:
        own = scores.score_robot(case, i)
        ticks = zip(case.world.log(i, 'time'), case.world.log(i, 'status'), strict=True)
        spells = itertools.groupby(ticks, key=lambda tick: tick[1])
        print(f'robot {i}: peak {own.peak:.2f}, misled {own.misled:.2f}, back {own.back:.2f}:')
        print('   ', ', '.join(f'{next(spell)[0]:.2f} {status}' for status, spell in spells))
    return 1 if math.isinf(figures.back) else 0


def survey(seeds: range, outdoors: bool, jobs: int | None) -> int:
    """Run these seeds, and print the table as Markdown."""
    with ProcessPoolExecutor(jobs) as pool:
        each = pool.map(attempt, seeds, itertools.repeat(outdoors))
        results = tqdm(each, total=len(seeds), disable=None, leave=False)
        runs = {seed: figures for seed, figures in zip(seeds, results, strict=True) if figures}
    crashed = [seed for seed in seeds if seed not in runs]
    stuck = [seed for seed, figures in runs.items() if math.isinf(figures.back)]

    print(f'| | {" | ".join(SHARES)} | Seeds of the worst |\n{"|---" * (len(SHARES) + 2)}|')
    for column, name in enumerate(Figures._fields if runs else ()):
        ranked = sorted((figures[column], seed) for seed, figures in runs.items())
        places = np.ceil(np.array([*SHARES.values()]) * len(ranked)).astype(int) - 1
        cells = ' | '.join(f'{ranked[place][0]:.2f}' for place in places)
        worst = ', '.join(f'{seed} ({value:.1f})' for value, seed in ranked[:-6:-1])
        print(f'| {name.capitalize()} | {cells} | {worst} |')
    print(f'\nOf {len(seeds)} runs, {len(crashed)} crashed and {len(stuck)} needed a restart.')
    for word, failed in ('Crashed:', crashed), ('Needed a restart:', stuck):
        if failed:
            print(word, *failed)
    return 1 if crashed or stuck else 0


def main() -> int:
    """Do as the arguments say, and return the exit status."""
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=scores.__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument('--runs', type=int, default=2000)
    parser.add_argument('--seed', type=int, default=0, help='of the first run')
    parser.add_argument('--outdoors', action='store_true', help='behind a car, ship or aircraft')
    parser.add_argument('--replay', type=int, metavar='SEED', help='show this run alone')
    parser.add_argument('--jobs', type=int, help='processes: by default, one for each core')
    args = parser.parse_args()
    if args.runs < 1 or (args.jobs is not None and args.jobs < 1):
        parser.error('--runs and --jobs must be at least 1')
    if args.replay is not None:
        return replay(args.replay, args.outdoors)
    return survey(range(args.seed, args.seed + args.runs), args.outdoors, args.jobs)


if __name__ == '__main__':
    sys.exit(main())
