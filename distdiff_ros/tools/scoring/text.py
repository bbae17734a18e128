"""Text for people to read: tables of figures, and words from outside that are safe to print."""

import re
from collections.abc import Iterable, Sequence
from functools import partial

from tabulate import tabulate
from tqdm import tqdm

UNKNOWN = '-'
progress = partial(tqdm, leave=False, disable=None)  # a bar that shows only on a terminal


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """Return the indented lines of a table whose first column is names, and the rest figures.

    A float is given to three digits, None as a dash, and anything else as it is.
    """
    cells = [[figure(x) if x is None or isinstance(x, float) else x for x in row] for row in rows]
    align = ['left'] + ['right'] * (len(heads) - 1)
    text = tabulate(cells, heads, 'plain', disable_numparse=True, colalign=align if cells else None)
    return [f'  {line}' for line in text.splitlines()]


def figure(value: float | None, form: str = '{:.3g}', otherwise: str = UNKNOWN) -> str:
    """Return a number that may be unknown."""
    return otherwise if value is None else form.format(value)


def age_text(age: float | None) -> str:
    """Return an age in seconds, with its unit."""
    if age is not None and abs(age) < 0.9995:
        return f'{1000 * age:.0f} ms'
    return figure(age, '{:.3g} s')


def printable(text: str) -> str:
    """Return text from outside with nothing in it that a terminal would obey."""
    if text.isprintable():
        return text
    return ''.join(c if c.isprintable() else ' ' if c.isspace() else '?' for c in text)


def gist(warning: str) -> str:
    """Return a warning without its figures, which change from one diagnostic to the next."""
    return re.sub(r'[-+]?\b\d[\d.e+-]*', '', warning)
