"""The live view of `distdiff run`: redrawn in place on a terminal, and line by line elsewhere."""

from __future__ import annotations

import shutil
import sys
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from .._core.maths import Floats

COLOURS = {'tracking': 32, 'converging': 33, 'lost': 31, 'died': 31}
REDRAW, LOG_EVERY = 0.25, 2.0  # seconds


class Screen:
    """Shows each robot's status, estimate and error."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._terminal = names, sys.stdout.isatty()
        self._height, self._due = 0, 0.0

    def say(self, line: str) -> None:
        """Print a line that stays, above the table."""
        self._erase()
        print(line, file=sys.stderr, flush=True)

    def show(self, time: float, status: Sequence[str], estimate: Floats, error: Floats) -> None:
        """Show the team, if it is time to. The arrays are [robot, axis, derivative]."""
        if time < self._due:
            return
        self._due = time + (REDRAW if self._terminal else LOG_EVERY)
        worst = np.fmax.reduce(abs(error), axis=1)
        counts = ', '.join(f'{count} {name}' for name, count in Counter(status).most_common())
        head = f'{time:6.1f} s  {counts:38} worst error{_numbers(np.fmax.reduce(worst))}'
        if not self._terminal:
            print(head, flush=True)
            return
        columns, rows = shutil.get_terminal_size()
        lines = [head, *self.table(status, estimate, error)]
        if len(lines) >= rows:
            lines[rows - 2 :] = [f'  and {len(lines) - rows + 2} more']
        self._erase()
        for line in lines:
            colour = next((code for word, code in COLOURS.items() if f'  {word} ' in line), 0)
            print(f'\x1b[{colour}m{line[: columns - 1]}\x1b[0m', flush=True)
        self._height = len(lines)

    def finish(self, status: Sequence[str], estimate: Floats, error: Floats) -> None:
        """Leave the last state of every robot on view."""
        self._erase()
        print(*self.table(status, estimate, error), sep='\n', flush=True)

    def table(self, status: Sequence[str], estimate: Floats, error: Floats) -> list[str]:
        """Return each robot's row: x0 and x1 of its first axis, and its worst errors."""
        width, worst = max(5, *map(len, self._names)), np.fmax.reduce(abs(error), axis=1)
        titles = 'x0', 'x1', *(f'error x{mu}' for mu in range(error.shape[-1]))
        return [
            f'  {"robot":{width}}  {"status":11}' + ''.join(f'{title:>11}' for title in titles),
            *(
                f'  {name:{width}}  {status[i]:11}' + _numbers([*estimate[i, 0, :2], *worst[i]])
                for i, name in enumerate(self._names)
            ),
        ]

    def _erase(self) -> None:
        if self._height:
            print(f'\r\x1b[{self._height}A\x1b[J', end='', flush=True)
            self._height = 0


def _numbers(values: Iterable[float]) -> str:
    return ''.join(f'{"-":>11}' if np.isnan(value) else f'{value:11.3g}' for value in values)
