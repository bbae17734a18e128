"""A column means what the team file or the closed list says. Anything else gets a question.

Every log is made up, in the shape that a real logger, app or autopilot writes. Its leader climbs at
0.5 m/s from the origin, and goes 2 m/s east and 1 m/s north, facing its way.
"""

import gzip
import math
import re

import numpy as np
import pytest
import yaml

from distdiff_ros import InputError
from distdiff_ros.tools.team.leader import parse_leader

TIME = np.arange(41) / 5
ORIGIN = (45.0, 10.0, 300.0)
EAST, NORTH = 78_850.5, 111_137.0  # metres in a degree there, on WGS 84
YAW, FOOT = math.atan2(1, 2), 0.3048
TRUE = {'x': 2 * TIME, 'y': TIME, 'z': TIME / 2, 'yaw': YAW + 0 * TIME}


def fields(t):
    x, y, z, lat, lon = 2 * t, t, t / 2, 45 + t / NORTH, 10 + 2 * t / EAST
    given = {'t': t, 'x': x, 'y': y, 'z': z, 'lat': lat, 'lon': lon, 'alt': 300 + z}
    given |= {'yaw': YAW, 'compass': math.pi / 2 - YAW, 'second': int(t), 'ms': round(t % 1 * 1e3)}
    given |= {'qz': math.sin(given['compass'] / 2), 'qw': math.cos(given['compass'] / 2)}
    given |= {'epoch_ms': 1_750_000_000_000 + round(1e3 * t), 'boot_us': 10**6 + round(1e6 * t)}
    sizes = {'ft': FOOT, 'in': 0.0254, 'yd': 0.9144, 'mm': 1e-3, 'neg': -1, 'e7': 1e-7}
    sizes |= {'deg': math.pi / 180, 'cdeg': math.pi / 18000, 'rad': 180 / math.pi}
    return given | {f'{k}_{unit}': v / sizes[unit] for k, v in given.items() for unit in sizes}


@pytest.fixture
def read(tmp_path):
    def read(head, row, axes='x,y', origin=ORIGIN, file='log.csv', **keys):
        rows = (row.format(**fields(t)) for t in TIME.tolist())
        (tmp_path / file).write_text('\n'.join([head, *rows]))
        section = {'recording': {'file': file} | keys}
        return parse_leader(section, tuple(axes.split(',')), tmp_path, origin)

    return read


def assert_true(leader, axes='x,y', **_):
    np.testing.assert_allclose(leader.signal.time, TIME, atol=1e-6)
    np.testing.assert_allclose(
        leader.signal.values.T, [TRUE[a] for a in axes.split(',')], atol=0.01
    )


XYZ, ALL, NUMBERS = {'axes': 'x,y,z'}, {'axes': 'x,y,z,yaw'}, {'columns': [2, 3]}
FIX, THREE = '{t},{lon},{lat}', XYZ | {'columns': [2, 3, 4]}
RTKLIB = '% (lat/lon=WGS84,Q=1:fix,ns=#)\n% GPST latitude(deg) longitude(deg) Q'
LISTED = [
    ('t,Longitude (degrees),Latitude (degrees)', FIX, {}),
    ('t,LongitudeDegrees,LatitudeDegrees,AltitudeMeters', FIX + ',{alt}', XYZ),
    ('t,longitude_deg,latitude_deg,altitude_msl_m', FIX + ',{alt}', XYZ),
    ('t,lon [rad],lat [rad]', '{t},{lon_rad},{lat_rad}', {}),
    ('t,locationLongitude(WGS84),locationLatitude(WGS84)', FIX, {}),
    ('t,lon,lat,Altitude (ft MSL)', FIX + ',{alt_ft}', XYZ),
    ('t,lon,lat,Altitude (ft AGL)', FIX + ',{z_ft}', XYZ),
    ('t,lon,lat,alt_msl', FIX + ',{alt}', THREE),
    ('t,lon,lat,hMSL\n,(deg),(deg),(m)', FIX + ',{alt}', XYZ),
    ('t,Lng,Lat,RelHomeAlt', FIX + ',{z}', XYZ),
    ('t,Lng,Lat,Alt,RelHomeAlt,RelOriginAlt', FIX + ',{alt},{z},{z}', XYZ),
    ('t,lon,lat,height_above_takeoff(feet)', FIX + ',{z_ft}', XYZ),
    ('t,lon,lat,altitude_above_seaLevel(feet)', FIX + ',{alt_ft}', XYZ),
    ('t,lon,lat,OSD.height [ft]', FIX + ',{z_ft}', THREE),
    ('t,lon,lat,home_lon,home_lat', FIX + ',10,45', {}),
    ('t,lon,lat,hemisphere', FIX + ',NE', {}),
    ('t,longitude(deg),latitude(deg),Q,ns', FIX + ',1,9', {}),
    ('', FIX + ',{alt}', THREE | {'units': 'deg'}),
    ('t,x_ft,y_ft', '{t},{x_ft},{y_ft}', NUMBERS),
    ('t,x (inches),y [in]', '{t},{x_in},{y_in}', {}),
    ('t,east_m,north_m,up_m,yaw', '{t},{x},{y},{z},{yaw}', ALL | {'columns': [2, 3, 4, 5]}),
    ('t,x_d,y_d', '{t},{x},{y}', NUMBERS),
    ('t,x (filtered),y (filtered)', '{t},{x},{y}', {}),
    ('t,x [m] (mocap),y (m UTM 32N)', '{t},{x},{y}', {}),
    ('t,lon,lat,Altitude (m a.s.l.)', FIX + ',{alt}', XYZ),
    ('t,lon,lat,alt,UTC (hh:mm:ss),Date (mm/dd/yy)', FIX + ',{alt},,', XYZ),
    ('# flight 3, outdoors (windy)\nt,x,y', '{t},{x},{y}', {}),
    (RTKLIB, '2025/03/04 10:20:0{t} {lat} {lon} 1', {}),
    ('t,lon,lat,rel_alt,home_alt,ground_elevation', FIX + ',{z},300,300', XYZ),
    ('t,ground_truth_lon,ground_truth_lat', FIX, {}),
    ('date,time,ms,x,y', '2024-06-30,08:15:1{second},{ms:03},{x},{y}', {}),
    ('time,x,y,millis', '{second},{x},{y},{ms}', {}),
    ('Type,Provider,Longitude,Latitude,UnixTimeMillis', 'Fix,GPS,{lon},{lat},{epoch_ms}', {}),
]


@pytest.mark.parametrize(('head', 'row', 'keys'), LISTED, ids=[case[0] for case in LISTED])
def test_what_the_list_says_is_read(read, head, row, keys):
    assert_true(read(head, row, **keys), **keys)


DEGREES, TURNED = {'units': ['deg', 'deg']}, {'scale': [1, 1, -1]}
PX4 = ALL | {'file': 'log_vehicle_local_position_0.csv', 'columns': ['y', 'x', 'z', 'heading']}
MAVLINK = 'timestamp,' + ','.join(f'GLOBAL_POSITION_INT.{n}' for n in ('lon', 'lat', 'alt', 'hdg'))
ASKED = [  # with the answers, in the order of the questions
    ('t,Länge,Breite', FIX, NUMBERS, [DEGREES]),
    ('t,X,Y', FIX, {}, [DEGREES]),
    ('t,x [deg],y [deg]', FIX, {}, [DEGREES]),
    ('', FIX, NUMBERS, [DEGREES]),
    ('t,lon,lat', '{t},{lon_rad},{lat_rad}', {}, [{'units': ['rad', 'rad']}]),
    ('Time [0.001 s],x,y', '{t_mm:.0f},{x},{y}', {}, [{'rate': 1000}]),
    ('PacketCounter,x,y', '{t_mm:.0f},{x},{y}', {}, [{'rate': 1000}]),
    ('t,long,lat', '{t},{x},{y}', {}, [{'units': ['m', 'm']}]),
    ('t,x_in,y_in', '{t},{x_in},{y_in}', NUMBERS, [{'units': ['in', 'in']}]),
    ('t,xft,yft', '{t},{x_ft},{y_ft}', NUMBERS, [{'units': 'ft'}]),
    ('t,x_usft,y_usft', '{t},{x_ft},{y_ft}', NUMBERS, [{'units': 'ft'}]),
    ("t,x ('),y (')", '{t},{x_ft},{y_ft}', {}, [{'units': 'ft'}]),
    ('t,x,y\ns,″,″', '{t},{x_in},{y_in}', {}, [{'units': 'in'}]),
    ('t,x_px,y_px', '{t},{x_yd},{y_yd}', NUMBERS, [{'units': 'm', 'scale': 0.9144}]),
    ('t,lon,lat,relative_alt', FIX + ',{z_mm}', XYZ, [{'units': ['auto', 'auto', 'mm']}]),
    ('t,cm_x,cm_y', '{t},{x},{y}', NUMBERS, [{'units': ['m', 'm']}]),
    ('t,x (yd),y (yd)', '{t},{x_yd},{y_yd}', {}, [{'units': 'm', 'scale': 0.9144}]),
    ('t,x,y\ns,pies,pies', '{t},{x_ft},{y_ft}', {}, [{'units': 'ft'}]),
    ('t,x [0.001 m],y [0.001 m]', '{t},{x_mm},{y_mm}', {}, [{'units': 'mm'}]),
    ('# X and Y are given in feet\nt,x,y', '{t},{x_ft},{y_ft}', {}, [{'units': ['ft', 'ft']}]),
    ('t,x,y,unit', '{t},{x_ft},{y_ft},ft', {}, [{'units': ['ft', 'ft']}]),
    ('t,x,y', '{t},{x_mm},{y_mm}', {}, [{'units': ['mm', 'mm']}]),
    ('t,x_ft,y_ft', '{t},{x_ft},{y_ft}', NUMBERS | {'scale': FOOT}, [{'units': ['m', 'm']}]),
    ('t,lon,lat,alt,speed(mph)', FIX + ',{alt_ft},5', XYZ, [{'units': 'ft'}]),
    ('t,lon,lat,altitude(feet)', FIX + ',{z_ft}', XYZ, [{'z_from': 'origin'}]),
    ('t,lon,lat,Höhe', FIX + ',{alt}', THREE, [{'z_from': 'sea'}]),
    ('t,lon,lat,height', FIX + ',{alt}', THREE | {'origin': ()}, [{'z_from': 'sea'}]),
    ('t,x,y,alt', '{t},{x},{y},{alt}', THREE, [{'z_from': 'sea'}]),
    ('t,x,y,depth', '{t},{x},{y},{z_neg}', THREE, [TURNED]),
    ('t,x,y,z', '{t},{x},{y},{z_neg}', XYZ, [TURNED]),
    ('t,PE,PN,PD', '{t},{x},{y},{z_neg}', THREE, [TURNED]),
    ('t,west,north', '{t},{x_neg},{y}', NUMBERS, [{'scale': [-1, 1]}]),
    (
        't,east_m,north_m,down_m,yaw_deg',
        '{t},{x},{y},{z_neg},{compass_deg}',
        ALL | {'columns': [2, 3, 4, 5]},
        [{'scale': [1, 1, -1, 1]}, {'yaw_from': 'north'}],
    ),
    (
        'timestamp,x,y,z,heading',
        '{boot_us},{y},{x},{z_neg},{compass}',
        PX4,
        [{'time_unit': 'us'}, {'scale': [1, 1, -1, 1]}, {'yaw_from': 'north'}],
    ),
    (
        '# NED\nt,x,y,qx,qy,qz,qw',
        '{t},{y},{x},0,0,{qz},{qw}',
        {'axes': 'x,y,yaw', 'columns': ['y', 'x', 'yaw']},
        [{'scale': [1, 1, 1]}, {'yaw_from': 'north'}],
    ),
    (
        MAVLINK,
        '{t},{lon_e7:.0f},{lat_e7:.0f},{alt_mm:.0f},{compass_cdeg:.0f}',
        ALL | {'columns': [2, 3, 4, 5]},
        [{'scale': [1e-7, 1e-7, 1e-3, 1]}, {'units': 'cdeg'}, {'yaw_from': 'north'}],
    ),
]


@pytest.mark.parametrize(('head', 'row', 'keys', 'answers'), ASKED, ids=[c[0] for c in ASKED])
def test_a_hint_gets_a_question_that_names_the_key(read, head, row, keys, answers):
    for answer in answers:
        with pytest.raises(InputError, match=f'`{next(iter(answer))}'):
            read(head, row, **keys)
        keys = keys | answer
    assert_true(read(head, row, **keys), **keys)


@pytest.mark.parametrize(
    ('head', 'row', 'asks'),
    [
        ('t,lon,lat,hemisphere', FIX + ',SW', False),
        ('t,lon,lat,Halbkugel', FIX + ',SW', True),
        ('t,lon,E/O,lat,N/S', '{t},{lon},O,{lat},S', True),
        ('t,lon,lat', '{t},{lon}O,{lat}S', True),
        ('t,lon_w,lat_s', FIX, True),
        ('t,lon,lat,hemisferio', FIX + ',suroeste', True),
        ('hemisphere,lon,lat,t', 'SW,{lon},{lat},{t}', False),
    ],
)
def test_south_and_west_are_never_ignored(read, head, row, asks):
    keys = {}
    if asks:
        with pytest.raises(InputError) as question:
            read(head, row, origin=())
        keys = yaml.safe_load(re.search('`(scale: .*?)`', str(question.value))[1])
    values = read(head, row, origin=(), **keys).signal.values
    np.testing.assert_allclose(values[-1], [-16, -8], atol=0.01)


@pytest.mark.parametrize(
    ('head', 'row', 'keys', 'message'),
    [
        ('', '{x} {y} {yaw}', {'columns': [1, 2]}, 'there is no time.*`time`'),
        ('kind,x,y,when', 'fix,{x},{y},{t}', {}, 'there is no time.*`time`'),
        ('time,x,y', '08:15:1{second},{x},{y}', {}, 'repeats.*`time`'),
        ('t,x,y\nstart,0,0', '{t},{x},{y}', {}, "line 2: 'start' is not a number"),
        ('t,lon,lat,hemi\n0,10,45,S?', FIX + ',SW', {}, "line 2: '10 S.' is not a number"),
        ('time_ms,x,y', '175000000{t},{x},{y}', {}, 'looks like seconds. Set `time_unit`'),
        ('time_min,x,y', '{t},{x},{y}', {}, '`time_unit: min`'),
        ('t,lon,lat', '{t},1000.5,45{lat}', {}, 'degrees and minutes'),
        ('t,x,y', '{t},{x},{y}', {'scale': [1, 0]}, 'scale: give one factor that is not 0'),
        ('t,lon,lat,alt', FIX + ',{alt}', XYZ | {'scale': 1e-7}, 'scale: .* one for each'),
        ('t,a,b,ref_lon,ref_lat', '{t},{x},{y},10,45', {}, "columns: there is no column 'x'"),
        ('t,lon,lat', '{t},2.43{ms},0.62', {}, 'does not move like degrees'),
        ('t,x,y', '{t},{second}00,{second}50', {}, '`units: .mm, mm.`'),
        ('t,x,y,z', '{t},{x},{y},-{second}.9', XYZ, 'sinks'),
        ('t,lon,lat,alt', FIX + ',30000', XYZ, 'not in metres, set `units`'),
        ('t,x,y,' + '[a,' * 30_000, '{t},{x},{y}', {}, 'limit of 10,000 columns'),
    ],
    ids=range(16),
)
def test_what_cannot_be_read_is_refused(read, head, row, keys, message):
    with pytest.raises(InputError, match=message):
        read(head, row, **keys)


@pytest.mark.parametrize(
    'title', [' ' * 200_000, 'a' + ' ' * 200_000 + 'b', '[' * 200_000], ids=range(3)
)
def test_a_long_title_is_only_a_title(read, title):
    assert_true(read(f'{title}\nt,x,y', '{t},{x},{y}'))


@pytest.mark.parametrize(('start', 'speed', 'unit'), [(45, 1e-5, 'deg'), (0, 220, 'mm')])
def test_values_that_are_held_between_updates_still_show_their_unit(tmp_path, start, speed, unit):
    time = np.arange(500) / 50
    np.savetxt(tmp_path / 'log', np.c_[time, start + speed * (time // 1), time * 0], header='t x y')
    with pytest.raises(InputError, match=f'`units: .{unit}, {unit}.`'):
        parse_leader({'recording': {'file': 'log'}}, ('x', 'y'), tmp_path)


def test_a_part_of_a_fix_that_goes_blank_is_no_sample(tmp_path):
    rows = [[t, fields(t)['lon'], fields(t)['lat'], 300 + t / 2] for t in TIME]
    rows[5][3] = rows[6][3] = rows[20][1] = 0
    np.savetxt(tmp_path / 'log', rows, header='t lon lat alt')
    leader = parse_leader({'recording': {'file': 'log'}}, ('x', 'y', 'z'), tmp_path, ORIGIN)
    np.testing.assert_allclose(
        leader.signal.values[:, 2], np.delete(TIME, [5, 6, 20]) / 2, atol=1e-3
    )
    assert leader.readings[-1].startswith('skipped: 3 rows')


def test_each_columns_reading_is_told(read):
    head, row = (
        'time_ms,lon,E/W,lat,N/S,alt\x1b [ft],course',
        '{epoch_ms},{lon},E,{lat},N,{alt_ft},1',
    )
    keys = {'columns': [2, 4, 6, 7], 'yaw_from': 'north', 'scale': [1, 1, 1, -1]}
    assert read(head, row, **ALL, **keys).readings == (
        "time: column 'time_ms', in ms",
        "x: column 'lon', taken to be in deg, signed by column 'E/W', as metres east of `origin`",
        "y: column 'lat', taken to be in deg, signed by column 'N/S', as metres north of `origin`",
        "z: column 'alt\\x1b [ft]', in ft, as metres above `origin`",
        "yaw: column 'course', taken to be in rad once multiplied by -1, clockwise from north",
    )


@pytest.mark.parametrize(
    ('start', 'words'),
    [
        (b'ULog\x01\x125\x01\0\0', 'ULog.*`ulog2csv'),
        (b'\xa3\x95\x80\x80YFMT\0', 'DataFlash.*`mavlogdump.py'),
        (b'FMT, 128, 89, FMT, BBnNZ, Type\nPOS, 1, 45.0, 10.0\n', 'DataFlash.*`mavlogdump.py'),
        ((1750 * 10**12).to_bytes(8, 'big') + b'\xfd\x1c\0', 'tlog.*`mavlogdump.py'),
        (b'header:\n  stamp:\n    sec: 1\npoint:\n  x: 1.0\n---\n', 'ros2 topic echo.*--csv.*bag'),
        ('<?xml version="1.0"?><gpx version="1.1">'.encode('utf-16'), 'GPX.*`gpsbabel'),
        (b'PK\x03\x04\x14\0', 'spreadsheet.*CSV'),
        (b'[\n {"t": 0, "x": 1.5, "y": 2.5}\n]', 'JSON'),
        (gzip.compress(b't,x,y\n', mtime=0), '`gzip -dc'),
    ],
    ids=range(9),
)
def test_another_format_is_named_with_the_way_on(tmp_path, start, words):
    (tmp_path / 'log').write_bytes(start)
    with pytest.raises(InputError, match=words):
        parse_leader({'recording': {'file': 'log'}}, ('x', 'y'), tmp_path)
