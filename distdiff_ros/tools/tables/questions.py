"""All that only hints at what a column holds. A hint raises a question, and never converts.

Each question names the key of the team file that answers it, and is not asked once that is given.
"""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from distdiff_ros.maths import Floats, Ints
from distdiff_ros.tools.recordings.cells import is_number
from distdiff_ros.validate import InputError, show

from .columns import AUTO, DIGITS, LETTERS, SCALAR, Column, columns_of
from .head import Head
from .names import ANGLES, LENGTHS, UNITS, spelled

# Units that the list lacks or that run into a name, and those that are a hint even in a title.
OTHER_UNIT = re.compile(
    r'yds?|yards?|mi|miles?|nmi?|pixels?|microns?|counts?|semicircles?|grad[eio]?s?|gon|mrad|pies'
    r'|pieds|fu(ss|ß)|zoll|\d*e\d+|x10+|\w+(mm|cm|feet|inch(es)?|deg(rees)?)'
    r'|([xyz]|alt|altitude|height|elev?)(ft|in|km|yd)|(ten|hundred|thousand)ths?'
    r'|(us|intl?|survey)ft|ftus|fathoms?|pix|ticks'
)
ANYWHERE = re.compile(  # but not the mm of hh:mm or mm/dd
    r'(?<![hyd]{2}\W)\b(mm(?!\W[sd]{2})|cm|ft|feet|mph|inch|inches|yards|pixels'
    r'|(?:milli|centi)met\w+)\b'
)
POINTS = spelled('+x east easting e pe', '+y north northing n pn', '-x west', '-y south')
POINTS |= spelled('+z up u enu height', '-z down d pd depth nadir tiefe profondeur profundidad')
NED = re.compile(r'\b(ned|frd|north east down|vehicle (local position|odometry)|xy valid)\b')
HEMISPHERE = re.compile(r'(?i)h[eé]mi.*|n\W?s|[eo]\W[wo]')
COMPASS = {'compass', 'bearing', 'azimuth', 'course', 'crs', 'cog', 'track', 'cw', 'magnetic'}
ALIGNED = 0.8  # the mean cosine between yaw and travel, of a leader that faces where it goes
CRAWL = 3e-3  # the speed of sound, in degrees a second
FASTEST = 100.0  # metres a second. What is quicker is likelier to be in millimetres
IDS = re.compile(
    r'\w*(?<!val)(?<!gr)id|name|label|body|robot|vehicle|drone|uav|agent|object|marker|tag|track'
    r'|device|mmsi|icao\d*|callsign'
)
MOST_UNNAMED = 20  # bodies, in a column whose name does not say that it holds ids
APART = 2.0  # times a body's own longer steps: a step that leads to another body


def of_units(head: Head, columns: Sequence[Column]) -> None:
    """Ask of a unit that a name, the title, a cell or the other columns hint at."""
    if odd := [column for column in columns if column.axis and _unit_hint(head, columns, column)]:
        hint, usual = _unit_hint(head, columns, odd[0]), odd[0].usual
        units = [UNITS[hint], usual] if UNITS.get(hint) in LENGTHS | ANGLES else [usual]
        odd = [column for column in odd if column.usual == usual]
        raise _which_unit(columns, odd, f'may be in another unit, by {hint[:40]!r}', *units)


def _unit_hint(head: Head, columns: Sequence[Column], column: Column) -> str:
    """Return a word that casts doubt on a column's unit, or nothing."""
    unit, (name, notes) = column.unit or column.usual, column.label
    if column.told or len(column.indices) > 1:
        return ''
    if abs(column.scale) != 1:  # which settles it, unless the header's unit would convert too
        return '' if unit == column.usual else unit
    near = notes if column.unit else name + notes
    hints = [word for word in near if UNITS.get(word) in (LENGTHS | ANGLES).keys() - {unit}]
    hints += [word for word in near if word not in UNITS and OTHER_UNIT.fullmatch(word)]
    hints += ['px'] * ('px' in near and bool({'x', 'y'}.intersection(name)))  # alone, a position
    hints += [] if column.axis == SCALAR else column.label.unlisted()
    if column in _lengths(columns) and not column.unit:
        hints += [other.unit for other in _lengths(columns) if other.unit not in ('', 'm')]
        # An app that gives one column in feet gives its altitude so too.
        others = [*head.data[0].cells, *(head.names if column.label.quantity() else ())]
        hints += ANYWHERE.findall(f'{head.title} {" ".join(others)}'.lower().replace('_', ' '))
    return hints[0] if hints else ''


def of_signs(head: Head, columns: Sequence[Column]) -> None:
    """Ask of lengths that may point another way, and of S, W or O where the list has no such."""
    doubts = []  # a column, its hint, and whether it would need a factor of -1
    for column in _lengths(columns):
        points, z = _pointing(column), column.values[np.isfinite(column.values)]
        sinks = len(z) and z[0] > -2 and z.max() < 1 and z.mean() < min(z[0], 0) - 1  # metres
        if points not in ('', f'+{column.axis}'):
            doubts.append((column, 'is named for another direction', points[0] == '-'))
        elif not points and _is_ned(head, column):
            doubts.append((column, 'may be north, east or down', column.axis == 'z'))
        elif column.axis == 'z' and not points and sinks:
            doubts.append((column, 'sinks from 0, as a climb does in NED', True))
    for column in (each for each in columns if each.of_fix and _has_odd_letters(head, each)):
        doubts.append((column, 'has letters near it that may mean south or west', True))
    if doubts:
        signs = (-1 if any(c is d and turns for d, _, turns in doubts) else 1 for c in columns)
        raise InputError(
            f'{doubts[0][0].name} {doubts[0][1]}. x is east, y north and z up: list `columns` in '
            'that order, so with east first for NED. Then give each a factor, of -1 if it counts '
            f'the other way: {_key("scale", columns, signs)}.'
        )


def of_sizes(columns: Sequence[Column], time: Floats) -> None:
    """Ask of numbers that are too large, too small or too quick for the unit that is assumed."""
    fix = [column for column in columns if column.of_fix]
    floor = fix or [column for column in columns if column.axis in LETTERS]
    at = np.stack([column.values for column in floor] or [0 * time], 1)
    known = np.flatnonzero(np.isfinite(at).all(1) & at.any(1))
    known = known[np.diff(at[known], axis=0, prepend=np.nan).any(1)]  # a held value has no speed
    if not len(known):
        return
    at, intervals = at[known], np.diff(np.unique(time[known]))
    size, step = np.median(abs(at).max(1)), np.linalg.norm(np.diff(at, axis=0), axis=1)
    speed = np.quantile(step, 0.9) / np.quantile(intervals, 0.9) if len(intervals) else 0
    if fix and size > 360:
        factors = (1e-7 if c.of_fix else 1e-3 if c.axis == 'z' else 1 for c in columns)
        raise InputError(
            f'{fix[0].name} is not in decimal degrees. MAVLink has degrees times 1e7 and '
            f'millimetres: for those, set {_key("scale", columns, factors)}. Convert degrees and '
            'minutes, as in 4530.5, to degrees first.'
        )
    if any(column.unit or abs(column.scale) != 1 for column in floor):
        return
    if fix and (size < math.pi or speed > 30 * CRAWL):
        raise _which_unit(columns, fix, 'does not move like degrees', 'deg', 'rad', 'm')
    if not fix and ((0 < speed < CRAWL and 0.5 < size < 18000) or size > 4e7):
        raise _which_unit(columns, floor, 'looks like longitude (x) or latitude (y)', 'deg', 'm')
    if not fix and min(speed, np.ptp(at, 0).max()) > FASTEST:  # too far for noise
        raise _which_unit(columns, _lengths(columns), f'would move at {speed:.0f} m/s', 'mm', 'm')


def of_climb(columns: Sequence[Column], column: Column, time: Floats) -> None:
    """Ask of a height that climbs too fast for metres, as MAVLink's millimetres do."""
    known = np.nan_to_num(column.values) != 0  # receivers write 0 for what they lack
    time, z = time[known], column.values[known]
    rises = abs(np.interp(time + 1, time, z) - z) if len(z) else [0.0]  # in a second
    if not column.unit and abs(column.scale) == 1 and np.quantile(rises, 0.75) > FASTEST:
        raise _which_unit(columns, [column], f'would climb at over {FASTEST:g} m/s', 'mm', 'm')


def of_radians(columns: Sequence[Column], column: Column, time: Floats) -> None:
    """Ask of a heading that looks like degrees, and not like radians that count turns."""
    time, yaw = time[np.isfinite(column.values)], column.values[np.isfinite(column.values)]
    if column.unit or np.count_nonzero(abs(yaw) > 1.01 * math.tau) < min(3, max(len(yaw), 1)):
        return
    spin = 4 * abs(np.interp(time + 1 / 4, time, yaw) - yaw).max()  # over so long, for the noise
    if abs(yaw[0]) > 2 * math.tau or spin > math.tau or (abs(np.diff(yaw)) > math.pi).any():
        units = ('cdeg', 'deg', 'rad') if abs(yaw).max() > 720 else ('deg', 'rad')
        hint = f'reaches {abs(yaw).max():.5g}, so it may be in degrees'
        raise _which_unit(columns, [column], hint, *units)


def of_datum(column: Column, first: float, ground: float, from_sea: bool) -> None:
    """Ask of a height unless it fits the zero that its name gives, or either zero will do."""
    if from_sea:
        unclear = abs(first - ground) > max(2 * abs(first), 1) or first > 1.5e4
    else:
        unclear = abs(first) > abs(first - ground) / 10 and abs(ground) > 1
    if unclear and column.label.quantity() != 'abovehome':
        raise InputError(
            f'{column.name} starts at {first:.6g} m. If that is an altitude, from which the '
            "origin's is to be taken, set `z_from: sea`. If it is z as it stands, as from the "
            'take-off spot, set `z_from: origin`. If it is not in metres, set `units` too.'
        )


def of_compass(head: Head, columns: Sequence[Column], column: Column, told: str) -> None:
    """Ask of a yaw that may be a compass's, unless the leader faces its way as ROS reads it."""
    lengths, values = _lengths(columns), {each.axis: each.values for each in columns}
    ends = (re.search(r'[xyz](?=( [a-z]?m)?$)', ' '.join(c.label.name)) for c in lengths)
    floor = ''.join(end[0] for end, c in zip(ends, lengths, strict=True) if end and c.axis != 'z')
    if len(column.indices) > 1 and len(floor) == 2 and floor not in ('xy', 'yx'):
        raise InputError(
            f"a quaternion gives the yaw about the file's z, but x and y are its {floor[0]} and "
            f'{floor[1]}. Export it with z up, or take yaw out of `axes`.'
        )
    # How well the yaw fits the direction of travel, if read from east and if read from north.
    at = values.get('x', np.nan) + 1j * values.get('y', np.nan) + 0 * values['yaw']
    rows = np.flatnonzero(np.isfinite(at))[:: max(len(at) // 500, 1)]  # so noise counts for little
    steps, yaw = np.diff(at[rows]), values['yaw'][rows[1:]]
    ways = steps / (abs(steps).sum() or 1)
    east, north = ((ways / np.exp(1j * angle)).real.sum() for angle in (yaw, math.pi / 2 - yaw))
    beside_fix = any(c.of_fix for c in columns) or (not lengths and columns_of(head, 'y'))
    suspect = (
        (beside_fix and len(column.indices) == 1)
        or floor == 'yx'
        or any(_is_ned(head, each) or _pointing(each) not in ('', '+z') for each in columns)
        or COMPASS.intersection(column.label.name + column.label.notes)
    )
    if not told and (east <= max(north, ALIGNED) if suspect else north > max(east, ALIGNED)):
        raise InputError(
            f'{column.name} may be a compass heading. If it turns clockwise from north, set '
            '`yaw_from: north`. If anticlockwise from east, as in ROS, set `yaw_from: east`.'
        )


def id_columns(head: Head) -> list[int]:
    """Return the columns that may tell bodies apart: by their name, or by having a few labels."""
    labels = head.columns_with(lambda cell: cell.isdecimal() or not is_number(cell))
    few = [i for i in labels if 1 < len(set(head.cells(i))) <= MOST_UNNAMED]
    return [i for i in head.columns_with(bool) if _names_ids(head, i)] + few


def of_bodies(head: Head, column: int, ids: Sequence[str], time: Floats, at: Floats) -> None:
    """Ask which is the leader, if the position [row, axis] leaps wherever a column changes."""
    moved = np.isfinite(at).all(1) & np.diff(at, axis=0, prepend=np.nan).any(1)
    labels = {label: code for code, label in enumerate(dict.fromkeys(ids))}
    codes, named = np.array([labels[label] for label in ids])[moved], _names_ids(head, column)
    time, at, grouped = time[moved], at[moved], np.argsort(codes, kind='stable')
    changes, same = np.flatnonzero(np.diff(codes)), np.flatnonzero(np.diff(codes[grouped]) == 0)
    if len(changes) < (1 if named else len(codes) / 10) or len(same) < max(len(codes) / 3, 1):
        return

    def lengths_and_speeds(start: Ints, end: Ints) -> Floats:
        length = np.linalg.norm(at[end] - at[start], axis=1)
        return np.stack([length, length / np.maximum(time[end] - time[start], 1e-12)])

    across = np.median(lengths_and_speeds(changes, changes + 1), 1)
    usual = np.quantile(lengths_and_speeds(grouped[same], grouped[same + 1]), 0.95, 1)
    at_once = np.mean(time[changes + 1] <= time[changes]) >= 0.4
    if (across > APART * usual).all() or (named and at_once):
        key = f'{"".join(head.names[column : column + 1]) or column + 1}={ids[0]}'[:120]
        raise InputError(
            f'{head.describe(column)} shows that the table has several bodies: '
            f'{show(list(labels))}. Choose the leader under `recording`, as in `where: {key!r}`.'
        )


def _which_unit(columns: Sequence[Column], odd: list[Column], hint: str, *units: str) -> InputError:
    """Offer these units for the odd columns, and leave the others as they are."""
    answers = ([u if c in odd else c.unit if c.told else AUTO for c in columns] for u in units)
    offers = ' or '.join(_key('units', columns, answer) for answer in answers)
    return InputError(
        f'{odd[0].name} {hint}. Say what it is in, as with {offers}. The units are '
        f'{", ".join(LENGTHS | ANGLES)}. For any other, set `scale` too.'
    )


def _key(name: str, columns: Sequence[Column], values: Iterable[object]) -> str:
    text = ', '.join(str(value) for c, value in zip(columns, values, strict=True) if c.axis)
    return f'`{name}: [{text}]`' if ',' in text else f'`{name}: {text}`'


def _names_ids(head: Head, column: int) -> bool:
    return bool(IDS.fullmatch(''.join(head.label(column).name[-1:])))


def _lengths(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if column.axis in ('x', 'y', 'z') and not column.of_fix]


def _is_ned(head: Head, column: Column) -> bool:
    flags = (word for label in head.labels if label.name[:1] == ['xy'] for word in label.name)
    return bool(NED.search(' '.join([head.title, *flags, *column.label.name, *column.label.notes])))


def _pointing(column: Column) -> str:
    """Return where a length's label may say that it points. The d of `x_d` is no direction."""
    (name, notes), upright = column.label, column.axis == 'z'
    shortest = 2 if {'x', 'y', 'z'}.intersection(name) else 1
    found = [POINTS[word] for word in name + notes if word in POINTS and len(word) >= shortest]
    found = ['+z'] * bool(upright and column.label.quantity()) + found
    return next((way for way in reversed(found) if way != '+z' or upright), '')


def _has_odd_letters(head: Head, column: Column) -> bool:
    """Return whether an O gives its side, as oeste or Ost, or an S or W that is not listed may."""
    letters, cells = LETTERS[column.of_fix], head.cells(column.indices[0])
    marks = cells if column.letters is None else head.cells(column.letters)
    marks, odd = [cell.strip(DIGITS) for cell in marks], 'Oo'
    if not any(marks) and '-' not in ''.join(cells) and not column.label.is_reversed(column.of_fix):
        others = map(head.cells, head.columns_with(letters.fullmatch))
        marks, odd = [cell for each in others if len(set(each)) <= 2 for cell in each], 'OoSsWw'
        named = [i for i, name in enumerate(head.names) if HEMISPHERE.fullmatch(name)]
        marks += ['W', 'S'] * any(not head.holds(i, is_number) for i in named)  # in other words
        marks += [] if {'n', 'e'}.intersection(column.label.name) else column.label.name[1:]
    return any(found[1] in odd for found in map(letters.fullmatch, marks) if found)
