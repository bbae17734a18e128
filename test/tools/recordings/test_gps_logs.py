"""Dates, clock times, hemispheres, compasses and several bodies. Every log here is made up."""

import math
import re
import shutil
import subprocess
from datetime import datetime, timedelta, timezone
from functools import reduce

import numpy as np
import pytest
import yaml

from distdiff_ros import InputError
from distdiff_ros.tools.team.leader import parse_leader

TIME = np.arange(41) / 5
EAST, NORTH = 78_846.8, 111_131.8  # metres in a degree at 45° N, on WGS 84
MORNING, MIDNIGHT = datetime(2025, 3, 4, 10, 59, 56), datetime(2025, 3, 4, 23, 59, 56)
MARCH = datetime(2025, 2, 28, 23, 59, 56)


def log(head, row, start=MORNING):
    """Return 8 s of a leader that goes 2 m/s east and 1 m/s north. `row` may use strftime."""
    lines = [head] * bool(head)
    for i, t in enumerate(TIME.tolist()):
        at = start + timedelta(seconds=t)
        fields = {
            'ms': f'{at.microsecond // 1000:03}',
            'days': (at - datetime(1899, 12, 30)) / timedelta(1),
            'lat': f'{45 + t / NORTH:.9f}',
            'lon': f'{10 + 2 * t / EAST:.9f}',
        }
        lines.append(at.strftime(row.format(i=i, t=t, x=2 * t, y=t, **fields)))
    return '\n'.join(lines) + '\n'


@pytest.fixture
def read(tmp_path):
    def read(text, axes='x,y', **keys):
        (tmp_path / 'log.csv').write_text(text)
        section = {'recording': {'file': 'log.csv'} | keys}
        return parse_leader(section, tuple(axes.split(',')), tmp_path).signal

    return read


def assert_track(signal, east=2, north=1):
    np.testing.assert_allclose(signal.time, TIME, atol=1e-5)
    np.testing.assert_allclose(signal.values[:, :2], np.outer(TIME, [east, north]), atol=1e-3)


def fixes(read, text, **keys):
    """Return the keys that the refusal of a log offers."""
    with pytest.raises(InputError) as refusal:
        read(text, **keys)
    offers = re.findall(r'`(\w+: [^`]+)`', str(refusal.value))
    return [yaml.safe_load(f'{{{offer}}}') for offer in offers]


@pytest.mark.parametrize('start', [MORNING, MIDNIGHT, MARCH], ids=['morning', 'midnight', 'March'])
@pytest.mark.parametrize(
    'spelling',
    [
        '%Y-%m-%d %H:%M:%S.%f',
        '%Y-%m-%dT%H:%M:%S.{ms}Z',
        '%Y-%m-%dT%H:%M:%S.%f000+05:30',
        '%Y-%m-%d %H:%M:%S.%f -0800',
        '%Y/%m/%d %H:%M:%S.%f UTC',
        '%Y:%m:%d %H:%M:%S:{ms}',
        '"%Y-%m-%d %H:%M:%S,{ms}"',
        '%Y%m%dT%H%M%S.{ms}Z',
        '%Y-%m-%d_%H-%M-%S.{ms}',
        '%Y-%m-%d %H.%M.%S.{ms}',
        '%d %b %Y %H:%M:%S.%f',
        '%d-%b-%Y %I:%M:%S.%f %p',
        '"%B %d, %Y %H:%M:%S.%f"',
        '%a %b %d %H:%M:%S.%f CET %Y',
        '%b %d %H:%M:%S.%f',
        '%y-%b-%d %H:%M:%S.%f',
        '%H:%M:%S.%f',
        '%I:%M:%S.{ms} %p',
        '%M:%S.{ms}',
        '0 days %H:%M:%S.%f',
    ],
)
def test_dates_and_clock_times_are_read(read, spelling, start):
    assert_track(read(log('time,x,y', spelling + ',{x},{y}', start)))
    assert_track(read(log('n\tx\ty\twhen', '{i}\t{x}\t{y}\t' + spelling, start)))


@pytest.mark.parametrize(
    ('head', 'row', 'keys'),
    [
        ('Date,Time,x,y', '%Y/%m/%d,%H:%M:%S.%f,{x},{y}', {}),
        ('Date,Time,x,y', '%Y/%m/%d,%H:%M:%S.%f,{x},{y}', {'time': 'Date'}),
        ('x;y;UTC;Day', '{x};{y};%H:%M:%S.%f;%d-%b-%y', {}),
        ('time x y', '%Y-%m-%d %H:%M:%S.%f {x} {y}', {}),
        ('', '%Y-%m-%d %H:%M:%S.%f {x} {y}', {'columns': [3, 4]}),
        ('date,utc [hhmmss],x,y', '%Y%m%d,%H%M%S.{ms},{x},{y}', {'time': 2}),
    ],
)
def test_a_date_may_stand_in_a_column_of_its_own(read, head, row, keys):
    assert_track(read(log(head, row, MIDNIGHT), **keys))
    later = log(head, row) + log('', row, MORNING + timedelta(2))
    assert read(later, **keys).time[-1] == 2 * 86400 + 8


@pytest.mark.parametrize('zone', ['+0{}:00', ' GMT+0{}00'])
def test_a_change_of_zone_takes_no_time(read, zone):
    start, lines = datetime(2025, 3, 30, 0, 59, 56, tzinfo=timezone.utc), ['t,x,y']
    for t in TIME.tolist():
        hours = 1 + (t >= 4)
        local = start + timedelta(hours=hours, seconds=t)
        lines.append(f'{local:%Y-%m-%dT%H:%M:%S.%f}{zone.format(hours)},{2 * t},{t}')
    assert_track(read('\n'.join(lines)))
    named = re.sub(r'( GMT)?\+0(\d):?00', lambda z: f' CE{"S" * (z[2] == "2")}T', '\n'.join(lines))
    with pytest.raises(InputError, match='the zone changes to CEST'):
        read(named)


@pytest.mark.parametrize(
    ('row', 'start', 'fix'),
    [
        ('%d/%m/%Y %H:%M:%S.%f', MIDNIGHT, 'dmy'),
        ('%m/%d/%Y %I:%M:%S.%f %p', MIDNIGHT, 'mdy'),
        ('%y-%m-%d %H:%M:%S.%f', MIDNIGHT, 'ymd'),
        ('%H%M%S.{ms}', MORNING, 'hhmmss'),
        ('%H%M%S.{ms}', MIDNIGHT, 'hhmmss'),
        ('%Y%m%d%H%M%S.{ms}', MIDNIGHT, 'hhmmss'),
        ('{days}', MIDNIGHT, 'days'),
    ],
)
def test_a_time_that_could_mean_two_things_gets_a_question(read, row, start, fix):
    text = log('time,x,y', row + ',{x},{y}', start)
    assert {'time_unit': fix} in fixes(read, text)
    assert_track(read(text, time_unit=fix))


def test_the_order_of_a_date_is_asked_only_where_it_matters(read):
    row = '%d.%m.%Y %H:%M:%S.%f,{x},{y}'
    assert_track(read(log('time,x,y', row)))
    assert_track(read(log('time,x,y', row, MIDNIGHT.replace(day=12))))


def test_seconds_in_the_first_column_come_before_a_coarse_clock(read):
    assert_track(read(log('Zeit,Uhr,x,y', '{t},%H:%M:%S,{x},{y}')))


def test_a_clock_with_two_fields_gets_a_question(read):
    text = 't,x,y\n10:58,0,0\n10:59,1,1\n11:00,2,2\n'
    assert read(text, **fixes(read, text)[0]).time.tolist() == [0, 1, 2]


@pytest.mark.parametrize('cell', ['2025-13-45 10:59:57', '10:59:57:12', '2025-03-04 11:00', 'end'])
def test_a_time_that_is_none_is_refused(read, cell):
    with pytest.raises(InputError, match=r'line 43: .* is not a time'):
        read(log('t,x,y', '%Y-%m-%d %H:%M:%S.%f,{x},{y}') + f'{cell},1,1')


@pytest.mark.parametrize(
    ('head', 'row', 'signs'),
    [
        ('t,lat,N/S,lon,E/W', '{lat},N,{lon},W', (-2, 1)),
        ('t,lat,lat_ns,lon,lon_ew', '{lat},s,{lon},e', (2, -1)),
        ('t,a,lat,b,lon', 'South,{lat},West,{lon}', (-2, -1)),
        ('t,lat,lon,ns,ew', '{lat},-{lon},N,W', (-2, 1)),
        ('t,LATITUDE N/S,LONGITUDE E/W', '{lat}S,{lon}W', (-2, -1)),
        ('t,lat,lon', 'N {lat}°,W {lon}°', (-2, 1)),
        ('t,latitude (°N),longitude (°W)', '{lat},{lon}', (-2, 1)),
        ('t,lat (deg S),longitude_west', '{lat},{lon}', (-2, -1)),
        ('t,lat,lon,a,b,wind,NS,EW', '{lat},{lon},1,1,E,S,W', (-2, -1)),
        ('', '{lat},N,{lon},W', (-2, 1)),
    ],
)
def test_hemispheres_give_the_sign(read, head, row, signs):
    assert_track(read(log(head, '{t},' + row), **({} if head else {'columns': [4, 2]})), *signs)


@pytest.mark.parametrize(
    ('head', 'place'),
    [
        ('lon,lat,heading', '{lon},{lat}'),
        ('lon,lat,yaw', '{lon},{lat}'),
        ('x,y,heading', '{x},{y}'),
        ('x,y,course', '{x},{y}'),
    ],
)
def test_a_heading_that_may_be_a_compasss_gets_a_question(read, head, place):
    keys, yaw = {'axes': 'x,y,yaw', 'columns': [2, 3, 4]}, math.atan2(1, 2)
    compass, ros = (
        log(f't,{head} [deg]', f'{{t}},{place},{degrees}')
        for degrees in (90 - math.degrees(yaw), math.degrees(yaw))
    )
    north, east = fixes(read, compass, **keys)
    assert read(compass, **keys, **north).values[:, 2] == pytest.approx(yaw)
    assert read(compass, **keys, **east).values[:, 2] == pytest.approx(math.pi / 2 - yaw)
    assert read(ros, **keys).values[:, 2] == pytest.approx(yaw)


@pytest.mark.parametrize(
    'text',
    [
        log('t,id,x,y', '{t},1,{x},{y}\n{t},2,9,{x}'),
        log('t,id,x,y', '{t},1,{x},{y}\n{t},2,{x},{y}1'),
        log('t,who,x,y', '{t},cf 1,{x},{y}\n{t}5,cf 2,9,{x}'),
        log('t,Robot ID,x,y', '{t},7,{x},{y}') + log('', '{t},8,9,{x}'),
        log('t,name,x,y', '{t},a,{x},{y}') + log('', '1{t},b,90,{x}'),
    ],
    ids=['at once', 'side by side', 'in turn', 'sorted by body', 'one after the other'],
)
def test_several_bodies_are_not_spliced(read, text):
    (fix,) = fixes(read, text)
    assert fix['where'].startswith(text.split(',')[1])
    assert_track(read(text, **fix))
    with pytest.raises(InputError, match="no times in a row with '2=z'"):
        read(text, where='2=z')


def test_columns_that_merely_change_are_no_bodies(read):
    rng, lines = np.random.default_rng(0), ['t,id,seq_id,satellites,waypoint_id,x,y']
    for i in range(600):
        x, y = rng.normal(size=2) / 100 + max(i - 400, 0) / 20
        lines.append(f'{i / 10},{i},{i % 16},{rng.integers(8, 11)},{i // 250},{x},{y}')
    assert len(read('\n'.join(lines)).time) == 600


def test_columns_at_the_end_need_no_names(read):
    assert_track(read(log('time,x,y,rotation,,,', '{t},{x},{y},1.0,0.0,0.0,0.0')))


def nmea(*sentences):
    ddmm = {'lat': '45{0:09.6f},N', 'lon': '010{1:09.6f},E'}
    lines = []
    for t in TIME.tolist():
        for sentence in sentences:
            text = sentence.format(**ddmm).format(60 * t / NORTH, 120 * t / EAST)
            text = (MIDNIGHT + timedelta(seconds=t)).strftime(text.replace('@', '%H%M%S.%f'))
            lines.append(f'${text}*{reduce(int.__xor__, text.encode()):02X}\r\n')
    return ''.join(lines)


GGA, RMC = 'GNGGA,@,{lat},{lon},4,12,0.8,100.0,M,45.0,M,,', 'GNRMC,@,A,{lat},{lon},4,63,%d%m%y,,'
GNS = 'GNGNS,@,{lat},{lon},RR,12,0.8,100.0,45.0,,'
STAMPED = nmea(GGA).replace('$', '1741132796.2,$')
POINT = '<trkpt lat="{lat}" lon="{lon}"><time>%Y-%m-%dT%H:%M:%S.{ms}Z</time></trkpt>'
GPX = log('<gpx version="1.1"><trk><trkseg>', POINT, MIDNIGHT) + '</trkseg></trk></gpx>'


@pytest.mark.parametrize(
    ('name', 'text'),
    [
        *(('NMEA', nmea(*each)) for each in ([GGA], [GGA, RMC], [RMC, GGA], [RMC], [GNS])),
        ('NMEA', STAMPED),
        ('GPX', GPX),
    ],
    ids=['GGA', 'GGA and RMC', 'RMC and GGA', 'RMC', 'GNS', 'stamped by its logger', 'GPX'],
)
def test_the_command_that_converts_a_gps_format_works(read, name, text):
    with pytest.raises(InputError, match=f'this is {name}') as refusal:
        read(text, time=2, columns=[5, 3])
    if not shutil.which('gpsbabel'):
        pytest.skip('the conversion needs gpsbabel')
    subprocess.run(re.search('`(.*gpsbabel.*)`', str(refusal.value))[1], shell=True, check=True)
    assert_track(read('', file='log.csv.csv'))
