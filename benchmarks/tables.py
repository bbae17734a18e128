"""Whether the CPU time to read a table grows no faster than the table.

Each kind of table is read at one size and at ten times that. Exits with 1 if the limit is missed.
"""

from __future__ import annotations

import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from distdiff_ros import InputError
from distdiff_ros.tools.team.leader import parse_leader

GROWTH = 13.0  # ten times, with room for sorting and for the noise of the measurement
ROWS = ''.join(f'{i / 5},{i},{i}\n' for i in range(40))


def fixes(size: int) -> str:
    """Return a GPS log with clock times."""
    rows = (
        f'2025-03-04 {i // 36000:02}:{i // 600 % 60:02}:{i % 600 / 10:04.1f},'
        f'{45 + i / 1e6:.7f},S,{10 + i / 1e6:.7f},W\n'
        for i in range(size)
    )
    return 'time,lat,N/S,lon,E/W\n' + ''.join(rows)


KINDS = {
    '20,000 rows of fixes': lambda k: fixes(20_000 * k),
    'a title of 20,000 spaces': lambda k: 'a' + ' ' * 20_000 * k + 'b\nt,x,y\n' + ROWS,
    'a header of 900 open brackets': lambda k: 't,x,y' + ',[a' * 900 * k + '\n' + ROWS,
    'a header of 3,000, and so past the limit': lambda k: 't,x,y' + ',[a' * 3000 * k + '\n' + ROWS,
}


def seconds(text: str) -> float:
    """Return the least CPU time of three, whether the table is read or refused."""
    times = []
    with TemporaryDirectory() as folder:
        Path(folder, 'log.csv').write_text(text)
        for _ in range(3):
            start = time.process_time()
            with suppress(InputError):
                parse_leader({'recording': {'file': 'log.csv'}}, ('x', 'y'), Path(folder))
            times.append(time.process_time() - start)
    return min(times)


def main() -> int:
    """Print each kind's times, and return the exit status."""
    worst = 0.0
    for name, make in KINDS.items():
        small, large = seconds(make(1)), seconds(make(10))
        worst = max(worst, large / small)
        print(
            f'{name}: {small:.3f} s. Ten times that: {large:.3f} s, or {large / small:.1f} times.'
        )
    print(f'The worst is {worst:.1f} times. The limit is {GROWTH:g}.')
    return int(worst > GROWTH)


if __name__ == '__main__':
    sys.exit(main())
