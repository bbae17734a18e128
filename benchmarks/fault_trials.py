"""Run the fault trials, and print their table as Markdown. Exits with 1 if a limit is missed.

Each cell is the worst of three seeds, with its limit in brackets.
"""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from trials import scores
from trials.catalogue import TRIALS


def figures(name: str, seeds: range) -> scores.Figures:
    """Return a trial's worst figures over these seeds."""
    return scores.worst(scores.score(TRIALS[name].case(seed)) for seed in seeds)


def main() -> int:
    """Print the table, and return the exit status."""
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=scores.__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument('names', nargs='*', metavar='TRIAL', help='by default, all')
    parser.add_argument('--seed', type=int, default=0, help='the first seed')
    parser.add_argument('--seeds', type=int, default=3, help='how many')
    parser.add_argument('--jobs', type=int, help='processes: by default, one for each core')
    args = parser.parse_args()
    if unknown := [name for name in args.names if name not in TRIALS]:
        parser.error(f'there is no trial {unknown[0]}. Choose from: {", ".join(TRIALS)}')
    if args.seeds < 1 or (args.jobs is not None and args.jobs < 1):
        parser.error('--seeds and --jobs must be at least 1')

    names, failed = args.names or list(TRIALS), []
    print('| Trial | Fault | Peak | Misled | Back |\n|---|---|---|---|---|')
    with ProcessPoolExecutor(args.jobs) as pool:
        results = pool.map(partial(figures, seeds=range(args.seed, args.seed + args.seeds)), names)
        for name, result in zip(names, results, strict=True):
            trial = TRIALS[name]
            cells = [
                f'{value:.2f} ({limit})' if value <= limit else f'**{value:.2f}** ({limit})'
                for value, limit in zip(result, trial.limits, strict=True)
            ]
            print(f'| `{name}` | {trial.make.__doc__[:-1]} | {" | ".join(cells)} |', flush=True)
            if trial.missed(result):
                failed.append(name)
    print(f'\n{len(names) - len(failed)} of {len(names)} hold.', *failed)
    return 1 if failed else 0


if __name__ == '__main__':
    sys.exit(main())
