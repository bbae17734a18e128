"""What a column's label says: its name, its words and its unit."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

DEGREE = math.pi / 180
UNITS = {'m': 1.0, 'cm': 1e-2, 'mm': 1e-3, 'rad': 1.0, 'deg': DEGREE}  # in SI, as `units` does


def _spelled(spellings: Mapping[str, Any]) -> dict[str, Any]:
    return {word: size for words, size in spellings.items() for word in words.split()}


# A header may spell them in more ways. A plural's s is optional.
TIMES = _spelled(
    {
        'day days': 1 / 86400,
        'h hour': 1 / 3600,
        'min minute': 1 / 60,
        's sec second': 1.0,
        'ms msec milli millisec millisecond': 1e3,
        'us µs μs usec micro microsec microsecond': 1e6,
        'ns nsec nano nanosec nanosecond': 1e9,
    }
)
LENGTHS = _spelled(
    {
        'km kilometre kilometer': 1e3,
        'm metre meter': 1.0,
        'dm decimetre decimeter': 1e-1,
        'cm centimetre centimeter': 1e-2,
        'mm millimetre millimeter': 1e-3,
        'um µm μm micrometre micrometer': 1e-6,
        'ft foot feet': 0.3048,
        'in inch inches': 0.0254,
    }
)
ANGLES = _spelled({'rad radian': 1.0, 'deg degree °': DEGREE})
FRAMES = _spelled({'frame': 1.0})
ANY_UNIT = TIMES | LENGTHS | ANGLES | FRAMES
NOT_AS_SUFFIX = (
    'day',
    'h',
    'min',
    'in',
    'ft',
    'foot',
    'dm',
)  # `x_in` is an input, `x_foot` a foot's x
ANYWHERE = ('mm', 'cm', 'deg')  # in a name, as in `pos_mm.x`
ANNOUNCING = ('unit', 'units')  # in a title, a unit follows these words
MEASURED = ('position', 'coordinate', 'length', 'angle', 'value', 'data', 'all', 'are')  # ... `in`
# What gives x, y and z, by the last word of its name.
COORDINATES = _spelled(
    {'longitude lon lng long': 'x', 'latitude lat': 'y', 'altitude alt elevation ele': 'z'}
)
_FORMAT = re.compile(r'\d+|e7|dd|dec(imal)?|wgs\d*|gps|gnss|raw|[nsew]|west|south')  # may follow
_CAMEL = re.compile(r'(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})')  # between words
_BRACKETS = re.compile(r'\s*[\[(](?![\d,;\s]+[\])])([^\])]*).*')  # but not an index, as in q[0]


def bare(label: str) -> str:
    """Return a label without its letter case, and without a unit in brackets."""
    return _BRACKETS.sub('', label).strip('# ').lower()


def bracketed(label: str) -> str:
    """Return what a label has in brackets, or nothing."""
    return f'[{found[1]}]' if (found := _BRACKETS.search(label)) else ''


def words(label: str) -> list[str]:
    """Return the words of `gps_lat`, `/fix/latitude` or `TimeUS`, without a unit in brackets."""
    return re.findall(r'[^\W_]+|°', _CAMEL.sub(' ', _BRACKETS.sub('', label)).lower())


def stem(label: str) -> list[str]:
    """Return a label's words, without a unit at their end."""
    parts = words(label)
    return parts[:-1] if len(parts) > 1 and size_of(parts[-1], ANY_UNIT) else parts


def coordinate_in(label: str) -> str:
    """Return which of x, y and z a name of longitude, latitude or altitude gives, or nothing."""
    last = ''.join([word for word in stem(label) if not _FORMAT.fullmatch(word)][-1:])
    return COORDINATES.get(re.sub(r'^(gps|gnss)|\d+$', '', last), '')


def size_of(word: str, units: Mapping[str, float]) -> float | None:
    """Return the size of a unit, if this word is one of these."""
    word = word.strip('[]() ').lower()
    return units.get(word) or (units.get(word.removesuffix('s')) if len(word) > 3 else None)


def unit_in(labels: Iterable[str], units: Mapping[str, float]) -> float | None:
    """Return the size of the first of these units that labels give: `mm`, `x [mm]` or `x_mm`."""
    for label in labels:
        brackets, parts = _BRACKETS.search(label), words(label)
        if brackets and (size := size_of(brackets[1], units)):
            return size
        suffix = parts and (len(parts) == 1 or parts[-1] not in NOT_AS_SUFFIX)
        if suffix and (size := size_of(parts[-1], units)):
            return size
        if inner := [units[word] for word in parts if word in ANYWHERE and word in units]:
            return inner[0]
    return None


def unit_in_title(title: str, units: Mapping[str, float]) -> float | None:
    """Return the one such unit that a title gives: `Length Units,Meters` or `positions in mm`."""
    sizes, listing, last = set(), False, ''
    for word in re.findall(r'[^\W_]+|°', title.lower()):
        if listing and word != 'in':
            sizes.add(size_of(word, units))
        begins = word in ANNOUNCING or (word == 'in' and last.removesuffix('s') in MEASURED)
        listing, last = begins or (listing and bool(size_of(word, ANY_UNIT))), word
    sizes.discard(None)
    return sizes.pop() if len(sizes) == 1 else None
