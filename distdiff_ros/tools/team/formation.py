"""The `formation` section of a team file: from a shape and single places to each robot's place."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from distdiff_ros import validate
from distdiff_ros.consistency import completed
from distdiff_ros.formation.glide import RAMP_S, guide_seconds
from distdiff_ros.settings import PLACE_FRAMES, PLACE_SETTINGS, Settings
from distdiff_ros.validate import InputError, within

from .clearance import check_places, check_ways, derived_clearance
from .names import Roster

KEYS = ('frame', 'shape', 'spacing', 'places', 'clearance')
ROBOTS_KEYS = [key for key in PLACE_SETTINGS[2:] if key not in KEYS]  # easily put here
SHAPES = ('column', 'line', 'v', 'circle')
LEFT_ARMS = {'line': 1j, 'v': cmath.rect(1, 0.75 * math.pi)}  # as x + iy


@dataclass(frozen=True)
class Formation:
    """What the section says, at the start or after an event."""

    frame: str = Settings.place_frame
    shape: str = ''
    spacing: float = 1.0
    places: Mapping[int, tuple[float, ...]] = field(default_factory=dict)  # by robot
    clearance: float = 0.0

    def changed(self, raw: object, roster: Roster, default: Formation) -> Formation:
        """Return this formation with the keys of a section set. A null gives a key its default."""
        for key in ROBOTS_KEYS:
            if isinstance(raw, Mapping) and key in raw:
                raise InputError(f'{key}: is a setting of the robots. Put it under `observer`.')
        given = validate.mapping(raw, KEYS)
        assert isinstance(raw, Mapping)
        values: dict[str, Any] = {key: getattr(default, key) for key in raw}
        if is_replaced := 'shape' in given and not self.shape:  # the places stood in for a shape
            values['places'] = {}
        for key, value in given.items():
            with within(key):
                if key == 'places':
                    values[key] = parse_places(value, roster, {} if is_replaced else self.places)
                elif key in ('frame', 'shape'):
                    values[key] = validate.choice(value, SHAPES if key == 'shape' else PLACE_FRAMES)
                else:
                    values[key] = validate.positive(value, most=1e6)
        result = replace(self, **values)
        if 'spacing' in given and not result.shape:
            raise InputError('spacing: is for a shape. Add one, such as `shape: v`, or remove it.')
        return result

    def slot(self, index: int, count: int) -> tuple[float, ...]:
        """Return the x (ahead) and y (left) that the shape gives to one of `count` robots."""
        if not self.shape:
            return ()
        if self.shape == 'column':
            point = complex(-(index + 1))
        elif self.shape == 'circle':  # neighbours are 1 apart on a radius of 1 / (2·sin(π/count))
            radius = 1 / (2 * math.sin(math.pi / count)) if count > 6 else 1
            point = -cmath.rect(radius, math.tau * index / count)
        else:
            arm = LEFT_ARMS[self.shape]
            point = (index // 2 + 1) * (arm.conjugate() if index % 2 else arm)
        return tuple(round(self.spacing * x, 12) + 0.0 for x in (point.real, point.imag))


class FormationPlan:
    """The team's formation, from the section through each event, with every step checked."""

    def __init__(
        self,
        raw: object,
        roster: Roster,
        common: Mapping[str, Any],
        robots: Sequence[Settings],
        overrides: Sequence[Mapping[str, Any]],
        is_virtual: bool,
    ) -> None:
        self._roster, self._overrides, self._is_virtual = roster, overrides, is_virtual
        self._default = Formation(common.get('place_frame', Settings.place_frame))
        self.first = self._latest = self._default.changed(raw, roster, self._default)
        if self._default.frame not in (Settings.place_frame, self.first.frame):
            raise InputError("frame: differs from the observer's place_frame. Keep one of them.")
        if self.first.clearance not in (0, common.get('clearance', self.first.clearance)):
            raise InputError("clearance: differs from the observer's. Keep one of them.")
        self._common, self._unplaced, self._derived = common, robots, math.inf
        self.robots = self._robots = self._placed([()] * len(robots))  # at the start, and now
        self._at_rest = 0.0  # when the changes so far are over

    def change(self, at: float, raw: object) -> tuple[tuple[Settings, ...], float]:
        """Return the robots' settings after an event, and the seconds that the change takes."""
        self._latest = self._latest.changed(raw, self._roster, self._default)
        names, before = self._roster.names, self._robots
        after = self._robots = self._placed([robot.place for robot in before])
        ways = [(a.place, b.place, b.place_speed) for a, b in zip(before, after, strict=True)]
        lasts = max(guide_seconds((*a, 0, 0), (*b, 0, 0), speed) for a, b, speed in ways)
        blind = [n for n, r in zip(names, after, strict=True) if r.place and not r.has_setpoint]
        clearance = min((robot.clearance for robot in after if robot.place), default=0.0)
        if blind and clearance and lasts and at < self._at_rest:
            raise InputError(
                f'an earlier change is still under way. {blind[0]} has no setpoint, so it cannot '
                f'give way, and its way is checked from rest. Use `at: {math.ceil(self._at_rest)}` '
                'or later.'
            )
        check_ways(names, before, after, clearance, blind)
        if lasts:
            self._at_rest = max(self._at_rest, at + lasts + RAMP_S)
        return after, lasts

    def _placed(self, before: Sequence[tuple[float, ...]]) -> tuple[Settings, ...]:
        """Return the robots in their places. What overrides give to a robot comes first."""
        formation, names, placed = self._latest, self._roster.names, []
        for index, (robot, given) in enumerate(zip(self._unplaced, self._overrides, strict=True)):
            with within(names[index]):
                if index in formation.places and 'place' in given:
                    raise InputError('has a place under overrides too. Keep one of the two.')
                slot = formation.slot(index, len(names)) or robot.place
                place = given.get('place', formation.places.get(index, slot))
                place = place and place + before[index][len(place) :]  # it keeps its z and yaw
                frame = given.get('place_frame', formation.frame)
                placed.append(completed(replace(robot, place=place, place_frame=frame)))
        check_places(names, placed, formation.clearance, is_virtual=self._is_virtual)
        # It never grows, or a formation that widens would begin with everybody inside it.
        self._derived = min(self._derived, derived_clearance(placed))
        derived = self._derived if self._derived < math.inf else Settings.clearance
        clearance = formation.clearance or self._common.get('clearance', derived)
        return tuple(
            replace(robot, clearance=given.get('clearance', clearance))
            for robot, given in zip(placed, self._overrides, strict=True)
        )


def parse_places(
    raw: object, roster: Roster, kept: Mapping[int, tuple[float, ...]]
) -> dict[int, tuple[float, ...]]:
    """Return `kept` with these robots' places set, or for a null taken out."""
    places = dict(kept)
    for index, reference, value in roster.entries(raw, '`{robot2: [-1.0, 0.5]}`'):
        with within(reference):
            if value is None:
                places.pop(index, None)
            else:
                places[index] = Settings.definitions()['place'].parse(value)
    return places
