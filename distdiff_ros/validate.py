"""Turn values that people typed into checked ones, or say what to type instead."""

from __future__ import annotations

import difflib
import math
import numbers
import os
import re
import reprlib
from array import array
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

# No setting or sample is larger: doubles stop resolving 1 just above, and squares stay finite.
LARGEST = 1e15


class InputError(ValueError):
    """A setting or a file is wrong. The message names the cause and the fix."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a file, key or line in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f'{place}: {error}') from None


def show(value: object) -> str:
    """Quote a user's value, briefly however large it is."""
    return 'nothing' if value is None else reprlib.repr(value)


def suggestion(word: object, choices: Collection[str]) -> str:
    """Return the choices that `word` is likeliest to be a slip for, or else all of them."""
    lower = {choice.lower(): choice for choice in choices}
    text = str(word)[:100].lower()
    if close := difflib.get_close_matches(text, lower):
        scores = {each: difflib.SequenceMatcher(None, each, text).ratio() for each in close}
        best = [f"'{lower[each]}'" for each in sorted(close) if scores[each] == scores[close[0]]]
        return f'Did you mean {" or ".join(best)}?'
    return f'Use one of: {", ".join(list(choices)[:20])}{", ..." if len(choices) > 20 else ""}.'


def mapping(value: object, keys: Collection[str]) -> dict[str, Any]:
    """Return `value` as a dict that has no keys but these. Keys with no value are left out."""
    if not isinstance(value, Mapping):
        raise InputError(f'expected `key: value` pairs ({", ".join(keys)}), got {show(value)}.')
    for key in value:
        if key not in keys:
            raise InputError(f'unknown key {show(key)}. {suggestion(key, keys)}')
    return {key: item for key, item in value.items() if item is not None}


def number(value: object, least: float = -LARGEST, most: float = LARGEST) -> float:
    """Return a finite number within the limits. Text such as `1e-2` counts as a number."""
    try:
        if isinstance(value, bool) or not isinstance(value, (numbers.Real, str)):
            raise ValueError
        if isinstance(value, str) and re.match(r'\s*[+-]?0\d', value):
            raise ValueError  # octal to some, and to others the tail of a decimal comma
        result = float(value)
    except OverflowError:
        result = math.inf
    except ValueError:
        raise InputError(f'expected a number such as 0.25, got {show(value)}.') from None
    if not least <= result <= most:
        raise InputError(f'{show(value)} is out of range. Use {least:g} to {most:g}.')
    return result


def positive(value: object, least: float = 1 / LARGEST, most: float = LARGEST) -> float:
    """Return a number above zero, within the limits."""
    if number(value) <= 0:
        raise InputError(f'must be positive, got {show(value)}. Use a number above 0.')
    return number(value, least, most)


def integer(value: object, least: int, most: int) -> int:
    """Return a whole number within the limits."""
    result = number(value, least, most)
    if not result.is_integer():
        raise InputError(f'expected a whole number, got {show(value)}.')
    return int(result)


def text(value: object) -> str:
    """Return a string without the spaces around it."""
    if not isinstance(value, str):
        raise InputError(f'expected text, got {show(value)}. Put it in quotes.')
    return value.strip()


def path(value: object, folder: Path) -> Path:
    """Return the absolute path of a file that is named relative to `folder`."""
    name = str(value) if isinstance(value, Path) else text(value)
    if (
        not name
        or '\0' in name
        or max(map(len, os.fsencode(name).split(b'/'))) > 255
        or len(name) > 2000
    ):
        raise InputError(f'{show(value)} is not a path. Name a file.')
    return Path(os.path.abspath(folder / os.path.expanduser(name)))


def choice(value: object, choices: Collection[str]) -> str:
    """Return the choice that `value` spells, in any letter case."""
    for candidate in choices:
        if str(value).strip().lower() == candidate.lower():
            return candidate
    raise InputError(f'unknown value {show(value)}. {suggestion(value, choices)}')


def items(value: Any) -> list[Any]:
    """Return a list as it is, and a single value as a list of one."""
    if isinstance(value, (np.ndarray, array)):  # `ros2 param set` gives the latter
        value = value.tolist()
    return list(value) if isinstance(value, (list, tuple)) else [value]


def per_axis(values: tuple[float, ...], width: int) -> tuple[float, ...]:
    """Return one value for each of `width` axes, from one for all or one for each."""
    if len(values) not in (1, width):
        raise InputError(
            f'has {len(values)} values for {width} axes. Give one number or one per axis, '
            'and write decimals with a point.'
        )
    return values * (width // len(values))
