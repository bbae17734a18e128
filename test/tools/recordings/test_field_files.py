"""Logs from motion capture, phones and ROS tools. Each is made up, in the real shape."""

import math

import numpy as np
import pytest

from distdiff_ros import InputError
from distdiff_ros.tools.team.leader import parse_leader

EPOCH = 1_700_000_000
ORIGIN = (45.0, 10.0, 100.0)
EAST, NORTH = 78_846.8, 111_131.8  # metres in a degree there, on WGS 84


def fields(i):
    """Return row i of a leader at x = t/2, y = 7 and z = 1, which turns at 0.7 rad/s from 3 rad."""
    t, x = i / 10, i / 20
    yaw = math.remainder(3 + 0.7 * t, math.tau)
    return {
        'i': i,
        'frame': i + 1,
        't': t,
        'ms': 100 * i,
        'epoch': f'{EPOCH + t:.1f}',
        'sec': EPOCH + (i + 4) // 10,
        'sim': (i + 4) // 10,
        'us': (i + 4) % 10 * 10**5,
        'ns': (i + 4) % 10 * 10**8,
        'x': x,
        'cm': 5 * i,
        'mm': 50 * i,
        'yaw': yaw,
        'deg': math.degrees(yaw),
        'compass': math.degrees(yaw) % 360,
        'turns': 3 + 0.7 * t,
        'qz': math.sin(yaw / 2),
        'qw': math.cos(yaw / 2),
        'lon': 10 + x / EAST,
        'lat': 45 + 7 / NORTH,
    }


@pytest.fixture
def read(tmp_path):
    def read(text, axes='x,y', origin=(), **keys):
        """Read a table whose last lines, those with fields, are repeated for 8 s."""
        lines = text.splitlines(keepends=True)
        start = next(i for i, line in enumerate(lines) if '{' in line)
        body = (''.join(lines[start:]).format(**fields(i)) + '\n' for i in range(80))
        (tmp_path / 'log.csv').write_text(''.join([*lines[:start], *body]))
        axes = tuple(filter(None, axes.split(',')))
        leader = parse_leader({'recording': {'file': 'log.csv'} | keys}, axes, tmp_path, origin)
        # leader_node must read the same from the parameters that it is given.
        again = {key: leader.parameters[f'recording.{key}'] for key in (*keys, 'file')}
        same = parse_leader({'recording': again}, axes, tmp_path, origin).signal
        np.testing.assert_array_equal(same.values, leader.signal.values)
        return leader.signal

    return read


VICON = 'Objects\n10\n,,Cart:Cart,,\nFrame,Sub Frame,TX,TY,TZ\n,,mm,mm,mm\n{frame},0,{mm},7000,0'
RAGGED = 'Frame,Sub Frame,Cart,,\n,,TX,TY,TZ\n{frame},0,{mm},7000,900'
MOTIVE = (
    'Format Version,1.23,Capture Frame Rate,10,Length Units,Millimeters\n\n'
    ',Name,Cart,Cart,Cart,Cart,Cart,Cart,Cart,Cart\n,ID,1,1,1,1,1,1,1,1\n'
    ',,Rotation,Rotation,Rotation,Rotation,Position,Position,Position,Mean Marker Error\n'
    'Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,\n{i},{t},0,0,{qz},{qw},{mm},7000,7000,0.1'
)
TUM = '# timestamp tx ty tz qx qy qz qw\n{epoch} {x} 7 0 0 0 {qz} {qw}'
TWO_BODIES = 't,a.qx,a.qy,a.qz,a.qw,b.qx,b.qy,b.qz,b.qw\n{t},0,0,0,1,0,0,{qz},{qw}'
GPS = 't,latitude,longitude,altitude\n{t},{lat},{lon},101'
ALL = {'axes': 'x,y,yaw'}
READABLE = {
    'vicon': (VICON, {'columns': ['TX', 'TY'], 'rate': 10}),
    'vicon by number': (VICON, {'columns': [3, 4], 'rate': 10}),
    'ragged header': (RAGGED, {'time': 'Frame', 'columns': [3, 4], 'rate': 10, 'units': 'mm'}),
    'ragged, by name': (RAGGED, {'time': 'Frame', 'columns': 'TX,TY', 'rate': 10, 'units': 'MM'}),
    'frames, no header': ('{i} {x} 7', {'columns': [2, 3], 'rate': 10}),
    'frames beside a time': ('time,frame,x,y\n{sim},{i},{x},7', {'rate': 10}),
    'an index before the time': (',elapsed_ms,x,y\n{i},{ms},{x},7', {}),
    'units in brackets': ('t,x [cm],y (Millimetres)\n{t},{cm},7000', {}),
    'units as suffixes': ('TimeMS,xCm,y_m\n{ms},{cm},7', {'columns': ['xCm', 'y_m']}),
    'units apart': ('# t [ms] x [mm] y [mm]\n{ms} {mm} 7000', {}),
    'units in a comment': ('# t x y\n# [s] [cm] [cm]\n{t} {cm} 700', {}),
    'units in a title': ('Units: mm, degrees\nt,x,y,yaw\n{t},{mm},7000,{deg}', ALL),
    'units in a remark': ('# positions in mm\nt,x,y\n{t},{mm},7000', {}),
    'units in a remark below': ('t,x,y\n# all in cm\n{t},{cm},700', {}),
    'units of a group': ('Time,Position (mm),\n,X,Y\n{t},{mm},7000', {}),
    'units within a name': ('t,pos_mm.x,y_cm\n{t},{mm},700', {'columns': [2, 3]}),
    'trc': ('DataRate\tUnits\tN\n10\tmm\t1\nFrame#\tTime\tX\tY\n{i}\t{t}\t{mm}\t7000', {}),
    'units for each': ('t,x,y,yaw\n{t},{mm},700,{deg}', ALL | {'units': ['mm', 'cm', 'deg']}),
    'one unit, for lengths': ('t,x,y,yaw\n{t},{mm},7000,{yaw}', ALL | {'units': 'mm'}),
    'one unit, for yaw': ('t,x,y,yaw\n{t},{x},7,{compass}', ALL | {'units': 'deg'}),
    'units overrule': ('t,x [mm],y [mm]\n{t},{x},7', {'units': 'm'}),
    'a scalar': ('t,range [cm]\n{t},{cm}', {'axes': '', 'columns': 'range'}),
    'degrees': ('t,yaw (°)\n{t},{deg}', {'axes': 'yaw'}),
    'radians that count turns': ('t,yaw\n{t},{turns}', {'axes': 'yaw'}),
    'plotjuggler': ('__time,/c[0,0],/p/x,/p/y,/p/z\n{epoch},9,{x},7,1', {'columns': '/p/x,/p/y'}),
    'commas in brackets': ('t,c(0, 1, 2),x,v[1,2],y,z\n{t},9,{x},9,7,1', {}),
    'tabs and text': ('t\tmy note\tx\ty\n{t}\tturn left\t{x}\t7', {}),
    'an unused last column': ('t,x,y,note\n{t},{x},7', {}),
    'tum': (TUM, ALL | {'columns': ['tx', 'ty', 'yaw']}),
    'euroc': ('#timestamp,q_w [],q_x [],q_y [],q_z []\n{t},{qw},0,0,{qz}', {'axes': 'yaw'}),
    'a quaternion in any order': ('qz,t,QW,qy,qx\n{qz},{t},{qw},0,0', {'axes': 'yaw'}),
    'a quaternion, letters first': ('t,w_q,x_q,y_q,z_q\n{t},{qw},0,0,{qz}', {'axes': 'yaw'}),
    'a quaternion, letters alone': ('t,w,x,y,z\n{t},{qw},0,0,{qz}', {'axes': 'yaw'}),
    'one of two quaternions': (TWO_BODIES, {'axes': 'yaw', 'columns': 'b.qw'}),
    'motive': (MOTIVE, ALL | {'columns': [7, 8, 'yaw']}),
    'motive by number': (MOTIVE, {'time': 2, 'columns': [7, 9]}),
    'a title of numbers': ('10,80,3\nt,x,y\n{t},{x},7', {'columns': [2, 3]}),
    'a title and no header': ('Run,3,of,2031\n{t},{x},7,0', {'columns': [2, 3]}),
    'topic echo': ('{sec},{ns},map,{x},7', {'columns': [4, 5]}),
    'topic echo, simulated': ('{sim},{ns},map,{x},7', {'time': 1, 'columns': [4, 5]}),
    'named nanoseconds': ('seq,stamp.nanosec,x,y,stamp.sec\n{i},{ns},{x},7,{sec}', {}),
    'named microseconds': ('tv_sec,tv_usec,x,y\n{sec},{us},{x},7', {}),
    'no nanoseconds': ('{ms},{ns},{x},7', {'columns': [3, 4], 'time_unit': 'ms'}),
    'empty times': ('row,fix_time,x,y\n{i},,,\n{i},{epoch},{x},7\n{i},NaN,9,9', {'time': 2}),
    'unset dates': ('t,x,y\n0,9,9\n{epoch},{x},7\n0.0,9,9', {}),
    'gps, run together': ('t,GPSLAT,GPSLongitude\n{t},{lat},{lon}', {'origin': ORIGIN}),
    'gps, with a format': ('t,lat_dd,lon_wgs84\n{t},{lat},{lon}', {'origin': ORIGIN}),
    'gps': (GPS, {'axes': 'x,y,z', 'origin': ORIGIN}),
    'gps, no units': ('time,lat,lon\ns,-,-\n{t},{lat},{lon}', {'origin': ORIGIN}),
    'gps, one axis': (GPS, {'axes': 'x', 'origin': ORIGIN, 'columns': 'longitude'}),
    'gps before a fix': (
        't,gpsLon,lat_deg\n{t},0,0\n{t},{lon},{lat}',
        {'origin': ORIGIN, 'columns': [2, 3]},
    ),
    'gps, no header': ('{t},{lat},{lon}', {'origin': ORIGIN, 'columns': [3, 2], 'units': 'deg'}),
    'lateral': ('t,long [m],lat [m]\n{t},{x},7', {'columns': ['long', 'lat']}),
}


@pytest.mark.parametrize('name', READABLE)
def test_a_log_is_read(read, name):
    text, keys = READABLE[name]
    signal, time = read(text, **keys), np.arange(80) / 10
    leader = {'': time / 2, 'x': time / 2, 'y': 7, 'z': 1, 'yaw': 3 + 0.7 * time}
    np.testing.assert_allclose(signal.time, time, atol=1e-9)
    for axis, values in zip(keys.get('axes', 'x,y').split(','), signal.values.T, strict=True):
        np.testing.assert_allclose(values, leader[axis], atol=2e-4)


def test_with_no_origin_places_are_measured_from_the_first_row(read):
    np.testing.assert_allclose(read(GPS, 'x,y,z').values[-1], [3.95, 0, 0], atol=2e-4)


DOUBTFUL = [
    (VICON, {'columns': [3, 4]}, "'Frame' counts frames.* Set `rate`"),
    (RAGGED, {'time': 'Frame', 'columns': [3, 4]}, 'Set `rate`'),
    (',x,y\n{i},{x},7', {}, 'Set `rate`'),
    ('mocap_frame,x,y\n{i},{x},7', {}, 'Set `rate`'),
    ('n,x,y\n{i},{x},7', {}, 'Set `rate`'),
    ('x,y\n{x},7', {}, 'no column is named as a time'),
    ('t,x,y\n{t},{x},7', {'rate': 10}, 'rate: is for frame numbers'),
    (VICON, {'columns': [3, 4], 'rate': 10, 'time_unit': 's'}, 'has rate and time_unit'),
    (VICON, {'columns': [3, 4], 'rate': 0}, 'rate: must be positive'),
    ('t,x [mm],y\n{t},{mm},7000', {}, r"'y' may be in another unit.*`units: \[auto, mm]`"),
    ('t,x,y\n{t},{x},7', {'units': 'deg,m'}, 'needs both longitude and latitude'),
    ('t,x,yaw\n{t},{x},0', {'axes': 'x,yaw', 'units': 'mm,mm'}, 'units: yaw cannot be in mm'),
    ('t,x,y\n{t},{x},7', {'units': 'furlong'}, 'units: unknown value'),
    ('t,x,y\n{t},{x},7', {'units': 'm,m,m'}, 'units: has 3 for 2 columns'),
    ('t,yaw\n{t},{deg}', {'axes': 'yaw'}, 'may be in degrees.*`units: deg`'),
    ('t,yaw\n{t},{i}', {'axes': 'yaw'}, 'may be in degrees'),
    ('t,yaw\n{t},90', {'axes': 'yaw'}, 'may be in degrees'),
    ('t,speed, ground,x,y,z\n{t},9,{x},7,1', {}, 'the columns may be shifted'),
    ('t,p[0],y\n{t},{x},7', {'columns': ['p[1]', 'y']}, r"no column 'p\[1\]'"),
    ('{t} 0 0 0 0 0 {qz} {qw}', {'axes': 'yaw'}, 'a header that names a quaternion'),
    (TWO_BODIES, {'axes': 'yaw'}, "several quaternions.* 'a.qw' or .*'b.qw'"),
    ('t,vx,vy,vz,vw\n{t},3,2,0,{x}', {'axes': 'yaw'}, 'do not have length 1'),
    (MOTIVE, ALL | {'columns': [7, 9, 'yaw']}, 'Export it with z up'),
    (MOTIVE, {}, 'several columns .* 3, 7'),
    (GPS, {'columns': ['latitude', 'longitude']}, 'x is east'),
    (GPS, {'units': 'm'}, 'units: x cannot be in m'),
    ('t,longitude\n{t},{lon}', {'axes': 'x', 'columns': 2}, 'needs both longitude and latitude'),
    ('t,lon,lat\n{t},100000000,450000000', {}, 'not in decimal degrees'),
    ('t,x [mm],y [mm]\n0,#REF!,0\n{t},{mm},0', {'columns': [2, 3]}, "line 2: '#REF!'"),
    ('t,x,y\n,{x},7', {}, 'has no times'),
]


@pytest.mark.parametrize(('text', 'keys', 'message'), DOUBTFUL, ids=[row[2] for row in DOUBTFUL])
def test_a_doubtful_log_is_refused(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_mangled_logs_are_read_or_refused(read):
    rng, refused = np.random.default_rng(0), 0
    for text, keys in [*READABLE.values()] * 2:
        at = rng.integers(text.index('{') + 1)
        junk = rng.choice([*',;"#\n []()', ',,', '\n1,2\n', 'lat', ',w', ',mm,'])
        try:
            signal = read(
                text[:at] + junk + text[min(at + rng.integers(6), text.index('{')) :], **keys
            )
        except InputError:
            refused += 1
        else:
            assert (np.diff(signal.time) > 0).all() and np.isfinite(signal.values).all()
    assert 15 < refused < 1.5 * len(READABLE)
