"""The closed list: all the names and units that a header can state. Nothing else converts."""

import math
import re
from collections.abc import Collection
from itertools import takewhile
from typing import NamedTuple


def spelled(*meanings: str) -> dict[str, str]:
    """Return what each word means, given lists of words that all mean the first."""
    return {word: text.split()[0] for text in meanings for word in text.split()}


METRIC = {'km': 1e3, 'm': 1.0, 'dm': 0.1, 'cm': 0.01, 'mm': 1e-3, 'um': 1e-6}
LENGTHS = METRIC | {'ft': 0.3048, 'in': 0.0254}  # in metres
ANGLES = {'rad': 1.0, 'deg': math.pi / 180, 'cdeg': math.pi / 18000}  # in radians
TIMES = {'s': 1, 'ms': 1e3, 'us': 1e6, 'ns': 1e9, 'min': 1 / 60, 'h': 1 / 3600, 'days': 1 / 86400}
UNITS = spelled(
    *('m metre meter', 'km kilometre kilometer', 'dm decimetre decimeter'),
    *('cm centimetre centimeter', 'mm millimetre millimeter', 'um µm μm micrometre micrometer'),
    *('ft foot feet', 'in inch inches', 'rad radian', 'deg degree ° º', 'cdeg centidegree'),
    *('s sec second', 'ms msec milli millisec millisecond', 'ns nsec nano nanosec nanosecond'),
    *('us µs μs usec micro microsec microsecond', 'min minute', 'h hr hrs hour', 'days day'),
)
UNITS |= {f'{word}s': unit for word, unit in UNITS.items() if len(word) > 2}
ALSO_WORDS = ('in', 'foot', 'dm', 'min', 'h', 'day')  # units only in notes: `x_in` may be an input
# How the name of a fix's x, y or z may end. Words before that say whose it is, as in `drone_lat`.
NAMES = spelled(
    'longitude lon lng long',
    'latitude lat',
    'altitude alt elevation ele msl amsl asl hmsl abovesealevel ellipsoid ellipsoidheight hae',
    'abovehome abovetakeoff aboveground agl relalt relativealt relativealtitude relhomealt altrel',
)
HALVES = {'longitude': 'x', 'latitude': 'y'}  # of a fix
AXIS_OF = HALVES | {'altitude': 'z', 'abovehome': 'z'}
# Words that change neither the unit nor the name. What they hint at is left to `questions`.
_PLAIN = re.compile(
    r'gps|gnss|wgs\d*|84|dd|dec|decimal|e7|raw|filtered|world|global|local|map|enu|ned|true'
    r'|magnetic|c?cw|[nsew]|north|south|east|west|up|down'
)
_FOOT_OR_INCH = {"''", *'\'"′″’”'}
_BETWEEN = re.compile(r'(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?i:(?<=gps)|(?<=gnss))')
_BRACKET = re.compile(r'[\[({](?![\d,;\s]+[\])])')  # but not that of an index, as in q[0]
_ANNOUNCES = r'\b(?:units?(?: in)?|(?:position|coordinate|length|angle|value|data|all|are)s? in) '


class Label(NamedTuple):
    """The words above a column: its name, and the notes in brackets or in a row of units."""

    name: list[str]
    notes: list[str]

    def unit(self, kinds: Collection[str]) -> str:
        """Return the unit, of these, that a note or the name's end gives: `x_mm` or `pos_mm.x`."""
        suffix = [word for word in self.name[1:][-1:] if word not in ALSO_WORDS]
        suffix += [word for word in self.name[1:-1][-1:] if word in ('mm', 'cm', 'deg')]
        return next((UNITS[word] for word in self.notes + suffix if UNITS.get(word) in kinds), '')

    def quantity(self) -> str:
        """Return what NAMES says that it is. In metres, `lat` is lateral and no latitude."""
        name = list(filter(None, (word.rstrip('0123456789') for word in _telling(self.name))))
        texts = name + _telling(self.notes), name
        endings = (''.join(text[-count:]) for text in texts for count in (3, 2, 1))
        found = next((NAMES[ending] for ending in endings if ending in NAMES), '')
        return '' if found in HALVES and self.unit(LENGTHS) else found

    def unlisted(self) -> list[str]:
        """Return the notes that may be a unit that the list lacks: `yd`, or the 10 of `10 mm`."""
        notes, has_unit = _telling(self.notes), any(map(UNITS.get, self.notes))
        return [] if ''.join(notes) in NAMES else [n for n in notes if not has_unit or n.isdigit()]

    def is_reversed(self, axis: str) -> bool:
        """Return whether it says that x is west or y south, as `lat (°S)` does, but not `N/S`."""
        side = 'west' if axis == 'x' else 'south'
        after_unit = self.name[-1:] if UNITS.get(''.join(self.name[-2:-1])) == 'deg' else []
        letters = set('nsew').intersection(self.notes + after_unit)
        return side in self.name + self.notes or letters == {side[0]}


def label(text: str, *units: str) -> Label:
    """Return the label of a column, from its cell in the header and those in rows of units."""
    notes = bracketed(text), *units
    marks = [mark for note in notes if (mark := note.strip(' []()')) in _FOOT_OR_INCH]
    return Label(words(bare(text)), words(' '.join(notes)) + marks)


def words(text: str) -> list[str]:
    """Return the words of `gps_lat`, `/fix/latitude` or `TimeUS`, in lower case."""
    return re.findall(r'[°º]|[^\W_º]+', _BETWEEN.sub(' ', text).lower())


def bare(text: str) -> str:
    """Return what stands before the first bracket."""
    return _BRACKET.split(text, maxsplit=1)[0].strip('# ')


def bracketed(text: str) -> str:
    """Return what stands after it."""
    return ''.join(_BRACKET.split(text, maxsplit=1)[1:])


def unit_in_title(title: str, kinds: Collection[str]) -> str:
    """Return the one such unit that a title's words give: `Units: mm, deg` or `positions in mm`."""
    lists = (takewhile(UNITS.get, text.split()) for text in re.split(_ANNOUNCES, title)[1:])
    units = {UNITS[word] for listed in lists for word in listed if UNITS[word] in kinds}
    return units.pop() if len(units) == 1 else ''


def _telling(text: list[str]) -> list[str]:
    return [word for word in text if word not in UNITS and not _PLAIN.fullmatch(word)]
