"""The `leader` section of a team file. Its keys are also `leader_node`'s parameters."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._core import validate
from .._core.settings import AXES, MAX_PERIOD, MIN_PERIOD, POSE_TYPES, leader_type
from .._core.validate import InputError, within
from .._recordings.bag import is_bag, read_bag
from .._recordings.signals import Recording, Signal, Sine
from .._recordings.track import TIME_UNITS, read_track
from .names import LEADER_TOPIC

SOURCES = ('sine', 'recording', 'topic')
SINE = {'amplitude': 1.0, 'omega': 0.5, 'phase': 0.0, 'offset': 0.0}
RECORDING = ('file', 'time', 'columns', 'time_unit', 'topic')


@dataclass(frozen=True)
class Leader:
    """A team's leader."""

    signal: Signal | None  # None: a real one, on `topic`
    topic: str
    type: str  # empty: as the neighbours' messages
    noise: tuple[float, ...]
    rate: float  # 0: once a period
    parameters: dict[str, Any]  # what makes a leader_node do the same


def parse_leader(raw: object, axes: tuple[str, ...], folder: Path) -> Leader:
    """Check the section, and read the recording that it names."""
    given = validate.mapping(raw, (*SOURCES, 'type', 'noise', 'rate'))
    sources = [source for source in SOURCES if source in given]
    if len(sources) != 1:
        raise InputError(
            f'has {" and ".join(sources) or "no source"}. Give one of sine, recording and topic, '
            'such as `sine: {amplitude: 1.0, omega: 0.5}`.'
        )
    source, width = sources[0], len(axes) or 1
    with within('noise'):
        noise = _numbers(given.get('noise', 0.0), width, 0.0)
    with within('rate'):
        limits = 1 / MAX_PERIOD, 1 / MIN_PERIOD
        rate = validate.positive(given['rate'], *limits) if 'rate' in given else 0.0
    with within('type'):
        kind = leader_type(given['type']) if 'type' in given else ''
        if kind in POSE_TYPES and not axes:
            raise InputError(f'say what to take from a {kind}: set `axes`, such as `x,y,z`.')
        if kind == 'Float64' and width > 1:
            raise InputError(f'a Float64 cannot carry {width} axes. Use Float64MultiArray.')
    with within(source):
        if source == 'topic':
            if not (topic := validate.text(given[source])):
                raise InputError("is empty. Name the leader's topic.")
            return Leader(None, '/' + topic.removeprefix('/'), kind, noise, rate, {})
        signal, values = (
            _sine(given[source], width)
            if source == 'sine'
            else _recording(given[source], axes, folder)
        )
    parameters = {f'{source}.{key}': value for key, value in values.items()}
    parameters |= {'noise': noise, 'rate': rate or None}
    return Leader(signal, LEADER_TOPIC, kind, noise, rate, parameters)


def _numbers(value: object, width: int, least: float = -validate.LARGEST) -> tuple[float, ...]:
    return validate.per_axis(tuple(validate.number(x, least) for x in validate.items(value)), width)


def _sine(raw: object, width: int) -> tuple[Signal, dict[str, Any]]:
    values = {}
    for key, value in (SINE | validate.mapping(raw, SINE)).items():
        with within(key):
            values[key] = _numbers(value, width)
    return Sine(**values), values


def _recording(raw: object, axes: tuple[str, ...], folder: Path) -> tuple[Signal, dict[str, Any]]:
    given = validate.mapping(raw, RECORDING)
    if 'file' not in given:
        raise InputError('file is missing. Write `recording: {file: flight.csv, columns: [px]}`.')
    with within('file'):
        path = validate.path(given['file'], folder)
    # rcl delivers a bare `y` as true.
    columns = [
        'y' if c is True else str(c).strip() for c in validate.items(given.get('columns', axes))
    ]
    if len(columns) != (len(axes) or 1):
        raise InputError(
            f'columns: has {len(columns)} for {len(axes) or 1} axes. Give one column for each of '
            "the observer's `axes`, or one where there are none."
        )
    bag = is_bag(path)
    for key in ('time', 'time_unit') if bag else ('topic',):
        if key in given:
            raise InputError(f'{key}: does not apply to a {"bag" if bag else "table"}. Remove it.')
    with within('time_unit'):
        unit = validate.choice(given['time_unit'], TIME_UNITS) if 'time_unit' in given else ''
    time, topic = str(given.get('time', '')).strip(), str(given.get('topic', '')).strip()
    with within(path):
        if bag:
            with within('columns'):
                columns = [validate.choice(column, AXES) for column in columns]
        track = read_bag(path, topic, columns) if bag else read_track(path, time, columns, unit)
        signal = Recording(*track, axes.index('yaw') if 'yaw' in axes else None)
    values = {
        'file': str(path),
        'time': time,
        'columns': columns,
        'time_unit': unit,
        'topic': topic,
    }
    return signal, values
