"""The `leader` section of a team file. Its keys are also `leader_node`'s parameters."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from distdiff_ros import validate
from distdiff_ros.leader_types import check_carries, leader_type
from distdiff_ros.settings import AXES, MAX_PERIOD, MIN_PERIOD, Settings
from distdiff_ros.tools.recordings.bag import read_bag
from distdiff_ros.tools.recordings.formats import check_format
from distdiff_ros.tools.recordings.signals import Recording, Signal, Sine
from distdiff_ros.tools.recordings.storage import is_bag
from distdiff_ros.tools.tables.columns import AUTO, Layout
from distdiff_ros.tools.tables.names import ANGLES, LENGTHS
from distdiff_ros.tools.tables.times import TIME_UNITS
from distdiff_ros.tools.tables.track import read_table
from distdiff_ros.topics import check_topic
from distdiff_ros.validate import InputError, show, within

from .names import LEADER_TOPIC

SOURCES = ('sine', 'recording', 'topic', 'frame')
SINE = {'amplitude': 1.0, 'omega': 0.5, 'phase': 0.0, 'offset': 0.0}
UNITS = (*LENGTHS, *ANGLES, AUTO)
CHOICES = {'time_unit': TIME_UNITS, 'yaw_from': ('north', 'east'), 'z_from': ('sea', 'origin')}
TABLE_KEYS, BAG_KEYS = ('time', 'rate', 'units', 'scale', 'where', *CHOICES), ('topic',)


@dataclass(frozen=True)
class LeaderSpec:
    """A team's leader."""

    signal: Signal | None  # None: a real one, on `topic` or as `frame`
    topic: str = LEADER_TOPIC  # the name of the link to it, which for a frame is `tf:<frame>`
    type: str = ''  # empty: as the neighbours' messages
    noise: tuple[float, ...] = ()
    rate: float = 0.0  # 0: once a period
    parameters: dict[str, Any] = field(default_factory=dict)  # what makes a leader_node do the same
    frame: str = ''
    virtual: bool = False  # a sine or a recording that real robots are to follow
    readings: tuple[str, ...] = ()  # how a recording's columns were read, a line each
    recorded_type: str = ''  # a bag's type, if it takes that to carry what its sensor stated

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
            return replace(_real(source, given[source]), type=kind, noise=noise, rate=rate)
        if source == 'sine':
            leader = _sine(given[source], width)
        else:
            leader = _recording(given[source], axes, folder, origin)
    parameters = {f'{source}.{key}': value for key, value in leader.parameters.items()}
    parameters |= {'noise': noise, 'rate': rate or None}
    return replace(
        leader, type=kind, noise=noise, rate=rate, parameters=parameters, virtual=virtual
    )


def _real(source: str, raw: object) -> LeaderSpec:
    if not (name := validate.text(raw).removeprefix('/')):
        raise InputError(f"is empty. Name the leader's {source}.")
    if source == 'frame':
        return LeaderSpec(None, Settings(leader_frame=name).leader_link, frame=name)
    check_topic(f'/{name}')
    return LeaderSpec(None, f'/{name}')


def _rate(section: dict[str, Any]) -> float:
    limits = 1 / MAX_PERIOD, 1 / MIN_PERIOD
    return validate.positive(section['rate'], *limits) if 'rate' in section else 0.0


def _numbers(value: object, width: int, least: float = -validate.LARGEST) -> tuple[float, ...]:
    return validate.per_axis(tuple(validate.number(x, least) for x in validate.items(value)), width)


def _sine(raw: object, width: int) -> LeaderSpec:
    values = {}
    for key, value in (SINE | validate.mapping(raw, SINE)).items():
        with within(key):
            values[key] = _numbers(value, width)
    return LeaderSpec(Sine(**values), parameters=values)


def _recording(
    raw: object, axes: tuple[str, ...], folder: Path, origin: tuple[float, ...]
) -> LeaderSpec:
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
            check_format(path)
            track = read_table(path, layout, axes, origin)
        yaw = axes.index('yaw') if 'yaw' in axes else None
        signal = Recording(track.time, track.values, yaw, track.sigma)
    readings = track.readings
    if skipped := len(track.time) - len(signal.time):
        readings.append(f'skipped: {skipped:,} rows that lack a value or repeat a stamp')
    # A fix is a statement in itself: one that gives no σ is not good to a centimetre.
    states = track.type == 'NavSatFix' or (track.sigma is not None and track.sigma.any())
    values = vars(layout) | {'rate': layout.rate or None, 'scale': layout.scale or None}
    values |= {'file': str(path), 'topic': topic, 'units': ','.join(layout.units)}
    kind = track.type if states and layout.columns == axes else ''
    return LeaderSpec(signal, parameters=values, readings=tuple(readings), recorded_type=kind)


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
    words = {}
    for key, choices in CHOICES.items():
        with within(key):
            words[key] = validate.choice(given[key], choices) if key in given else ''
    with within('rate'):
        rate = _rate(given)
    with within('units'):
        text = ' '.join(map(validate.text, validate.items(given.get('units', ''))))
        units = tuple(validate.choice(word, UNITS) for word in text.replace(',', ' ').split())
        if len(units) not in (0, 1, width):
            raise InputError(f'has {len(units)} for {width} columns. Give one, or one for each.')
    with within('scale'):
        scale = tuple(map(validate.number, validate.items(given.get('scale', []))))
        if len(scale) not in (0, 1, width) or not all(scale):
            raise InputError(f'give one factor that is not 0, or one for each of {width} columns.')
    with within('where'):
        where = validate.text(given.get('where', ''))
        if where and not where.partition('=')[2].strip():
            raise InputError(f'expected a column and a value, as in id=1, got {show(where)}.')
    time = str(given.get('time', '')).strip()
    return Layout(columns, time, rate=rate, units=units, scale=scale, where=where, **words)
