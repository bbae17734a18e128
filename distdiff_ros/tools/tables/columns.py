"""Which column gives each axis, and what the team file or the closed list says that it holds."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import cycle

from distdiff_ros.maths import Floats
from distdiff_ros.tools.recordings.cells import Cells, is_missing
from distdiff_ros.validate import InputError, within

from .head import Head, matches
from .names import ANGLES, AXIS_OF, HALVES, LENGTHS, Label, bare, unit_in_title

SCALAR = 'value'  # the one axis of a team that names none
AUTO = 'auto'  # in `units`: as the header says
# A cell that gives the hemisphere of x or y, alone or with the other's, as in SW.
LETTERS = {
    'x': re.compile(r'(?i)(?:[ns]\W?)?([ewo])(?:ast|est)?'),
    'y': re.compile(r'(?i)([ns])(?:orth|outh)?(?:\W?[ewo])?'),
}
DIGITS = '0123456789.,+-° '
# A name that is of another place than the leader's, as `home_lat` is, or of no place.
_ELSEWHERE = re.compile(r'\b(home|ref|origin|ground(?! truth)|terrain|max|min|std|err)\b')
_NAMES_A_SIDE = re.compile(r'(.* )?(n ?s|e ?w|hemi(spheres?)?|(lat|lon|lng)\w*( \w+)?)')


@dataclass(frozen=True)
class Layout:
    """What the team file says of a table. Whatever is empty is taken from the file."""

    columns: tuple[str, ...]  # for each axis: a name, or a number from 1
    time: str = ''  # likewise
    time_unit: str = ''
    rate: float = 0.0  # frames a second, where the time counts frames
    units: tuple[str, ...] = ()  # one, or one for each axis
    scale: tuple[float, ...] = ()  # likewise
    yaw_from: str = ''  # north or east
    z_from: str = ''  # sea or origin
    where: str = ''  # `column=value`, which picks one body's rows


@dataclass(eq=False)
class Column:
    """How one column is read."""

    axis: str  # empty: the half of a fix that no axis asks for
    indices: Sequence[int]  # its own, or those of a quaternion's x, y, z and w
    name: str  # for messages
    label: Label
    scale: float = 1.0
    unit: str = ''  # empty: nobody says
    told: bool = False  # the team file gives its unit
    of_fix: str = ''  # x for a longitude, and y for a latitude
    letters: int | None = None  # the column of its hemisphere
    way: str = 'as it stands, from its own 0'  # its direction and its zero, for the user
    values: Floats = field(init=False)  # in the usual unit, with NaN for a dropout

    @property
    def usual(self) -> str:
        """Its unit, if nobody says."""
        return 'deg' if self.of_fix else 'rad' if self.axis == 'yaw' else 'm'

    @property
    def factor(self) -> float:
        """What turns its numbers into the usual unit."""
        sizes = LENGTHS | ANGLES
        return self.scale * sizes[self.unit or self.usual] / sizes[self.usual]

    def signed(self, cells: Cells) -> Iterator[str]:
        """Yield the half of a fix as plain numbers, which are negative in the west and south."""
        texts, stated = cells[self.indices[0]], self.label.is_reversed(self.of_fix)
        sides = (t.strip(DIGITS) for t in texts) if self.letters is None else cells[self.letters]
        for text, side in zip(texts, sides, strict=True):
            number, found = text.strip('NSEWOnsew° '), LETTERS[self.of_fix].fullmatch(side)
            if is_missing(text) or (self.letters is not None and is_missing(side)):
                yield ''
            elif side and not found:
                yield text if self.letters is None else f'{text} {side}'  # which is no number
            else:  # a negative `scale` already says what the letter does
                turns = (found[1] in 'SWsw' if found else stated) and self.scale > 0
                yield f'-{number.lstrip("+-")}' if turns else number


def plan(head: Head, axes: Sequence[str], layout: Layout) -> list[Column]:
    """Return a column for each axis. If those have half of a fix, its other half follows."""
    columns, each = [], len(layout.units) == len(axes)
    keys = layout.columns, cycle(layout.units or [AUTO]), cycle(layout.scale or [1.0])
    for axis, name, unit, scale in zip(axes, *keys, strict=False):
        with within('columns'):
            indices = (axis == 'yaw' and _quaternion(head, name)) or [_index(head, axis, name)]
        column = Column(axis, indices, head.describe(indices[-1]), head.label(indices[-1]), scale)
        # One unit for several columns goes where it fits, and an angle's is the yaw's, if any.
        unfit = 'yaw' in axes if unit in ANGLES else column.label.quantity() in HALVES
        _set_meaning(head, column, AUTO if unfit and not each and axis != 'yaw' else unit)
        if each and unit != AUTO and not column.told:
            raise InputError(f'units: {axis} cannot be in {unit}. Use one like {column.usual}.')
        columns.append(column)
    if set(layout.units) - {AUTO} and not any(column.told for column in columns):
        raise InputError(f'units: {axes[0]} cannot be in {layout.units[0]}. Give one for each.')
    if len(layout.scale) == 1 and layout.scale != (1,) and len({c.usual for c in columns}) > 1:
        raise InputError('scale: the columns are of different kinds. Give one for each.')
    return _with_whole_fix(head, columns)


def columns_of(head: Head, axis: str) -> list[int]:
    """Return the columns of a fix's x, y or z. An altitude and a plain name come before others."""
    ranks = defaultdict(list)
    for i, label in enumerate(head.labels):
        elsewhere = label.quantity() != 'abovehome' and _ELSEWHERE.search(' '.join(label.name))
        if AXIS_OF.get(label.quantity()) == axis and not (elsewhere or _has_letters(head, i, axis)):
            ranks[label.quantity() == 'abovehome', len(label.name) > 1].append(i)
    return ranks[min(ranks)] if ranks else []


def _index(head: Head, axis: str, name: str) -> int:
    found = columns_of(head, axis) if name == axis and columns_of(head, 'y') else []
    return found[0] if len(found) == 1 and not matches(name, head.names) else head.column(name)


def _set_meaning(head: Head, column: Column, unit: str) -> None:
    """Settle whether it is half of a fix, and its unit: the team file's, label's or title's."""
    axis = column.axis
    lettered = not column.label.name and _has_letters(head, column.indices[0] + 1, axis)
    if unit not in LENGTHS and axis != 'yaw':
        shown = axis if axis in LETTERS and (unit in ANGLES or lettered) else ''
        column.of_fix = HALVES.get(column.label.quantity(), shown)
    if column.of_fix and axis not in (column.of_fix, SCALAR):
        raise InputError(
            f'{column.name} gives {column.of_fix}, not {axis}, since x is east and y is north. '
            'List `columns` in the order of `axes`: longitude, then latitude.'
        )
    kinds = ANGLES if column.usual != 'm' else LENGTHS | ANGLES if axis == SCALAR else LENGTHS
    stated = column.label.unit(kinds) or ('' if column.of_fix else unit_in_title(head.title, kinds))
    column.told = unit in kinds
    column.unit = 'rad' if len(column.indices) > 1 else unit if column.told else stated


def _with_whole_fix(head: Head, columns: list[Column]) -> list[Column]:
    """Add the half of a fix that no axis asks for, and find what gives each half its sign."""
    fix = [column for column in columns if column.of_fix]
    if len(fix) == 1:
        other = 'xy'.strip(fix[0].of_fix)
        if len(found := columns_of(head, other)) != 1:
            raise InputError(
                f'{fix[0].name} needs both longitude and latitude. Read both, with `axes: x,y`, '
                'and set `units` for each column: deg, or else a length.'
            )
        fix.append(Column('', found, '', head.label(found[0]), abs(fix[0].scale), of_fix=other))
        columns.append(fix[1])
    # Letters count under a name that says so, or if they stand beside both halves alike.
    named = [i for i, it in enumerate(head.labels) if _NAMES_A_SIDE.fullmatch(' '.join(it.name))]
    for step in (-2, 2, -1, 1):
        if all(_has_letters(head, c.indices[0] + step, c.of_fix) for c in fix):
            named = [column.indices[0] + step for column in fix] + named
    for column in fix:
        column.letters = next((i for i in named if _has_letters(head, i, column.of_fix)), None)
    return columns


def _has_letters(head: Head, column: int, axis: str) -> bool:
    """Return whether a column has the hemisphere of x or y, or is named so and is still empty."""
    named = ''.join(head.label(column).name[-2:]).endswith('ew' if axis == 'x' else 'ns')
    holds = axis in LETTERS and column >= 0 and head.holds(column, LETTERS[axis].fullmatch)
    return holds or (axis in LETTERS and named and not head.cells(column))


def _quaternion(head: Head, name: str) -> list[int]:
    """Return the quaternion of which `name` is a part, or the only one if there is no `yaw`."""
    names = [re.sub(r'^([xyzw])[_. ](.*[^xyzw])$', r'\2_\1', bare(n).lower()) for n in head.names]
    families, counts = defaultdict(list), Counter(names)
    for index, each in enumerate(names):
        # Motive has X, Y, Z and W under Rotation, and X, Y and Z again under Position.
        group = ''.join(head.groups[index : index + 1]) if counts[each[:-1] + 'x'] > 1 else ''
        if each.endswith(('x', 'y', 'z', 'w')):
            families[each[:-1] + group].append((each[-1], index))
    whole = {key: dict(each) for key, each in families.items() if len(each) == len(dict(each)) == 4}
    found = {prefix: [family[part] for part in 'xyzw'] for prefix, family in whole.items()}
    if name.lower() != 'yaw' or matches(name, head.names):
        column = head.column(name)
        return next((parts for prefix, parts in found.items() if prefix and column in parts), [])
    choices = [parts for prefix, parts in found.items() if prefix or len(found) == 1]
    if len(choices) > 1:
        several = ' or '.join(head.describe(parts[-1]) for parts in choices[:20])
        raise InputError(f'there are several quaternions. In place of yaw, name {several}.')
    if not choices:
        raise InputError(
            "there is no column 'yaw', and no quaternion. Name the heading's column, or give the "
            'file a header that names a quaternion, as in `# t x y z qx qy qz qw`.'
        )
    return choices[0]
