"""The `leader` section of a team file. Its keys are also `leader_node`'s parameters."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distdiff_ros import validate
from distdiff_ros.leader_types import check_carries, leader_type
from distdiff_ros.settings import AXES, MAX_PERIOD, MIN_PERIOD, Settings
from distdiff_ros.tools.recordings.bag import read_bag
from distdiff_ros.tools.recordings.signals import Recording, Signal, Sine
from distdiff_ros.tools.recordings.storage import is_bag
from distdiff_ros.tools.tables import TIME_UNITS, UNITS, YAW_FROM, Layout, read_track
from distdiff_ros.topics import check_topic
from distdiff_ros.validate import InputError, within

from .names import LEADER_TOPIC

SOURCES = ('sine', 'recording', 'topic', 'frame')
SINE = {'amplitude': 1.0, 'omega': 0.5, 'phase': 0.0, 'offset': 0.0}
TABLE_KEYS, BAG_KEYS = ('time', 'time_unit', 'rate', 'units', 'yaw_from', 'where'), ('topic',)


@dataclass(frozen=True)
class LeaderSpec:
    """A team's leader."""

    signal: Signal | None  # None: a real one, on `topic` or as `frame`
    topic: str  # the name of the link to it, which for a frame is `tf:<frame>`
    type: str  # empty: as the neighbours' messages
    noise: tuple[float, ...]
    rate: float  # 0: once a period
    parameters: dict[str, Any]  # what makes a leader_node do the same
    frame: str = ''
    virtual: bool = False  # a sine or a recording that real robots are to follow

    @property
    def link(self) -> dict[str, str]:
        """The setting by which a robot hears it."""
        return {'leader_frame': self.frame} if self.frame else {'leader_topic': self.topic}


def parse_leader(
    raw: object, axes: tuple[str, ...], folder: Path, origin: tuple[float, ...] = ()
) -> LeaderSpec:
    """Check the section, and read the recording that it names."""
    given = validate.mapping(raw, (*SOURCES, 'type', 'noise', 'rate', 'virtual'))
    sources = [source for source in SOURCES if source in given]
    if len(sources) != 1:
        raise InputError(
            f'has {" and ".join(sources) or "no source"}. Give one of sine, recording, topic and '
            'frame, such as `sine: {amplitude: 1.0, omega: 0.5}`.'
        )
    source, width = sources[0], len(axes) or 1
    with within('noise'):
        noise = _numbers(given.get('noise', 0.0), width, 0.0)
    with within('rate'):
        rate = _rate(given)
    with within('type'):
        kind = leader_type(given['type']) if 'type' in given else ''
        if kind and source == 'frame':
            raise InputError('a frame comes through tf, and has no type. Remove it.')
        if kind:
            check_carries(kind, axes)
    with within('virtual'):
        virtual = validate.choice(given.get('virtual', False), ('true', 'false')) == 'true'
        if virtual and source in ('topic', 'frame'):
            raise InputError(f'is for a sine or a recording, and a {source} is real. Remove it.')
    with within(source):
        if source in ('topic', 'frame'):
            if not (name := validate.text(given[source]).removeprefix('/')):
                raise InputError(f"is empty. Name the leader's {source}.")
            if source == 'frame':
                link = Settings(leader_frame=name).leader_link
                return LeaderSpec(None, link, '', noise, rate, {}, name)
            check_topic(f'/{name}')
            return LeaderSpec(None, f'/{name}', kind, noise, rate, {})
        if source == 'sine':
            signal, values = _sine(given[source], width)
        else:
            signal, values = _recording(given[source], axes, folder, origin)
    parameters = {f'{source}.{key}': value for key, value in values.items()}
    parameters |= {'noise': noise, 'rate': rate or None}
    return LeaderSpec(signal, LEADER_TOPIC, kind, noise, rate, parameters, virtual=virtual)


def _rate(section: dict[str, Any]) -> float:
    limits = 1 / MAX_PERIOD, 1 / MIN_PERIOD
    return validate.positive(section['rate'], *limits) if 'rate' in section else 0.0


def _numbers(value: object, width: int, least: float = -validate.LARGEST) -> tuple[float, ...]:
    return validate.per_axis(tuple(validate.number(x, least) for x in validate.items(value)), width)


def _sine(raw: object, width: int) -> tuple[Signal, dict[str, Any]]:
    values = {}
    for key, value in (SINE | validate.mapping(raw, SINE)).items():
        with within(key):
            values[key] = _numbers(value, width)
    return Sine(**values), values


def _recording(
    raw: object, axes: tuple[str, ...], folder: Path, origin: tuple[float, ...]
) -> tuple[Signal, dict[str, Any]]:
    given = validate.mapping(raw, ('file', 'columns', *TABLE_KEYS, *BAG_KEYS))
    if 'file' not in given:
        raise InputError('file is missing. Write `recording: {file: flight.csv, columns: [px]}`.')
    with within('file'):
        path = validate.path(given['file'], folder)
    bag = is_bag(path)
    for key in TABLE_KEYS if bag else BAG_KEYS:
        if key in given:
            raise InputError(f'{key}: does not apply to a {"bag" if bag else "table"}. Remove it.')
    layout, topic = _layout(given, axes), str(given.get('topic', '')).strip()
    with within(path):
        if bag:
            with within('columns'):
                columns = [validate.choice(column, AXES) for column in layout.columns]
            track = read_bag(path, topic, columns, origin)
        else:
            track = read_track(path, layout, axes, origin)
        signal = Recording(*track, axes.index('yaw') if 'yaw' in axes else None)
    values = vars(layout) | {'rate': layout.rate or None, 'units': ','.join(layout.units)}
    return signal, {'file': str(path), 'topic': topic} | values


def _layout(given: dict[str, Any], axes: tuple[str, ...]) -> Layout:
    width = len(axes) or 1
    columns = given.get('columns', axes)
    if isinstance(columns, str) and width > 1:
        columns = columns.split(',')
    # rcl delivers a bare `y` as true.
    columns = tuple('y' if c is True else str(c).strip() for c in validate.items(columns))
    if len(columns) != width:
        raise InputError(
            f'columns: has {len(columns)} for {width} axes. Give one column for each of '
            "the observer's `axes`, or one where there are none."
        )
    if 'rate' in given and 'time_unit' in given:
        raise InputError('has rate and time_unit. Keep rate for frame numbers, or else time_unit.')
    with within('time_unit'):
        time_unit = validate.choice(given['time_unit'], TIME_UNITS) if 'time_unit' in given else ''
    with within('rate'):
        rate = _rate(given)
    with within('units'):
        words = ' '.join(map(validate.text, validate.items(given.get('units', ''))))
        units = tuple(validate.choice(word, UNITS) for word in words.replace(',', ' ').split())
        if len(units) not in (0, 1, width):
            raise InputError(f'has {len(units)} for {width} columns. Give one, or one for each.')
    with within('yaw_from'):
        yaw_from = validate.choice(given['yaw_from'], YAW_FROM) if 'yaw_from' in given else ''
    with within('where'):
        where = validate.text(given.get('where', ''))
    time = str(given.get('time', '')).strip()
    return Layout(columns, time, time_unit, rate, units, yaw_from, where)
