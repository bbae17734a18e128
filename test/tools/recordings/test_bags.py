"""Bags as recordings."""

import math
import sqlite3
from contextlib import closing, suppress
from functools import cache

import numpy as np
import pytest

from distdiff_ros import InputError, geodesy, simulate
from distdiff_ros.leader_types import LEADER_TYPES, POSE_TYPES
from distdiff_ros.tools.recordings import storage
from distdiff_ros.tools.team.leader import parse_leader
from distdiff_ros.tools.team.team import spec_of

from teams import chain

with suppress(ImportError):
    from rosbags import rosbag1, rosbag2, typesys

pytestmark = pytest.mark.needs('rosbags')
TIME = np.arange(40) / 20
ORIGIN = [45.0, 10.0, 100.0]


@cache
def types(ros):
    return typesys.get_typestore(typesys.Stores['ROS1_NOETIC' if ros == 1 else 'LATEST'])


def full_name(kind):
    return f'{LEADER_TYPES[kind].package}/msg/{kind}'


def message(kind, t, stamp, ros=2, frame='map', seen=True, variance=0.0):
    def new(name, *fields):
        return types(ros).types[name.replace('/', '/msg/')](*fields)

    time = new('builtin_interfaces/Time', *divmod(stamp, 10**9))
    header = new('std_msgs/Header', *[0] * (ros == 1), time, frame)
    at, turn = np.array([t, -t, 1.0]) * seen, np.array([0, 0, math.sin(t), math.cos(t)]) * seen
    point, turn = new('geometry_msgs/Point', *at), new('geometry_msgs/Quaternion', *turn)
    pose, shift = new('geometry_msgs/Pose', point, turn), new('geometry_msgs/Vector3', *at)
    uncertain = new('geometry_msgs/PoseWithCovariance', pose, variance * np.eye(6).ravel())
    twist = new('geometry_msgs/Twist', shift, shift)
    fix = new('sensor_msgs/NavSatStatus', 0 if seen else -1, 1)
    fields = {
        'PoseStamped': [pose],
        'PoseWithCovarianceStamped': [uncertain],
        'Odometry': [
            'base',
            uncertain,
            new('geometry_msgs/TwistWithCovariance', twist, np.zeros(36)),
        ],
        'TransformStamped': ['base', new('geometry_msgs/Transform', shift, turn)],
        'PointStamped': [point],
        'NavSatFix': [
            fix,
            *geodesy.to_fix(at, ORIGIN),
            variance * np.eye(3).ravel(),
            2 * (variance > 0),
        ],
    }
    return types(ros).types[full_name(kind)](header, *fields[kind])


def write_bag(path, kind='Odometry', plugin='MCAP', stamped=True, zstd='', time=TIME, odd=None):
    """Write a bag that also holds service events. `odd` changes every fourth message."""
    name, writer = (
        full_name(kind),
        rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[plugin]),
    )
    if zstd:
        writer.set_compression(rosbag2.CompressionMode[zstd], rosbag2.CompressionFormat.ZSTD)
    with writer:
        topic = writer.add_connection('/lead', name, typestore=types(2))
        writer.add_connection('/empty', name, typestore=types(2))
        events = writer.add_connection(
            '/arm/_service_event', 'std_srvs/srv/SetBool_Event', msgdef='bool a\n---\n', rihs01='0'
        )
        writer.write(events, 10**18, b'\0\1\0\0?')
        for index, t in enumerate(time.tolist()):
            stamp, changes = 10**18 + round(t * 1e9), odd if odd and index % 4 == 1 else {}
            data = types(2).serialize_cdr(message(kind, t, stamp * stamped, **changes), name)
            writer.write(topic, stamp + stamped * (index % 3) * 10**6, data)
    return path


def signal(path, axes='y,yaw', origin=ORIGIN, **keys):
    recording = {'file': path, 'topic': '/lead'} | keys
    team = chain(2, observer__axes=axes, observer__origin=origin, leader__recording=recording)
    return spec_of(team).leader.signal


def assert_read(path, axes='y,yaw', time=TIME):
    read, leader = signal(path, axes), {'x': time, 'y': -time, 'z': time**0, 'yaw': 2 * time}
    np.testing.assert_allclose(read.time, time, atol=1e-9)
    np.testing.assert_allclose(read.values.T, [leader[a] for a in axes.split(',')], atol=1e-6)


@pytest.mark.parametrize('plugin', ['MCAP', 'SQLITE3'])
@pytest.mark.parametrize('zstd', ['', 'FILE', 'MESSAGE'])
def test_a_bag_is_read_from_its_folder_or_its_file(tmp_path, plugin, zstd):
    bag = write_bag(tmp_path / 'run.bag', plugin=plugin, zstd=zstd, stamped=bool(zstd))
    for path in (bag, *bag.iterdir()):
        assert_read(path)


@pytest.mark.parametrize('kind', POSE_TYPES)
def test_each_type_is_read_from_ros_1_and_2(tmp_path, kind):
    axes = 'y,yaw' if LEADER_TYPES[kind].orientation else 'x,y,z'
    assert_read(write_bag(tmp_path / 'two', kind), axes)
    with rosbag1.Writer(tmp_path / 'one.bag') as writer:
        topic = writer.add_connection('lead', full_name(kind), typestore=types(1))
        for t in TIME.tolist():
            stamp = 10**18 + round(t * 1e9)
            data = types(1).serialize_ros1(message(kind, t, stamp, 1), full_name(kind))
            writer.write(topic, stamp + 5, data)
    assert_read(tmp_path / 'one.bag', axes)


@pytest.mark.parametrize('kind', ['PoseStamped', 'NavSatFix'])
def test_an_occluded_body_and_a_lost_fix_are_no_samples(tmp_path, kind):
    bag = write_bag(tmp_path / 'bag', kind, odd={'seen': False})
    assert_read(bag, 'x,y', np.delete(TIME, np.s_[1::4]))


@pytest.mark.parametrize('kind', ['Odometry', 'PoseWithCovarianceStamped', 'NavSatFix'])
def test_what_the_sensor_states_is_kept_for_each_row(tmp_path, kind):
    bag = write_bag(tmp_path / 'bag', kind, odd={'variance': 25.0})
    leader = parse_leader(
        {'recording': {'file': bag, 'topic': '/lead'}}, ('x', 'y'), tmp_path, ORIGIN
    )
    assert leader.signal.sigma_at(TIME[:3]).tolist() == [[0, 0], [5, 5], [0, 0]]
    assert leader.recorded_type == kind


def test_a_simulation_weighs_a_bags_rows_by_what_they_state(tmp_path):
    def sigma(kind):
        recording = {'file': write_bag(tmp_path / kind, kind), 'topic': '/lead'}
        team = chain(2, observer__axes='x,y', observer__origin=ORIGIN, leader__recording=recording)
        return simulate(team, 1.9).sigma[-1, 0, 0, 0]

    # A fix that states nothing is good to 3 m, and no mean of 40 is better than 3 m / √40.
    assert sigma('PoseStamped') < 0.05 and sigma('NavSatFix') > 0.45


def test_a_split_bag_with_no_metadata_is_read_in_order(tmp_path):
    (tmp_path / 'run').mkdir()
    for number, time in (9, TIME[:20]), (10, TIME[20:]):
        part = write_bag(tmp_path / str(number), time=time) / f'{number}.mcap'
        part.rename(tmp_path / 'run' / f'run_{number}.mcap')
    assert_read(tmp_path / 'run')


def test_a_topic_whose_definition_is_unknown_does_not_get_in_the_way(tmp_path):
    database = write_bag(tmp_path / 'a', plugin='SQLITE3') / 'a.db3'
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("UPDATE message_definitions SET encoding = 'unknown' WHERE id = 2")
    mcap = write_bag(tmp_path / 'b') / 'b.mcap'
    before, found, after = mcap.read_bytes().rpartition(b'_Event\x07\0\0\0ros2msg')
    assert found
    mcap.write_bytes(before + found.replace(b'ros2msg', b'unknown') + after)
    for path in database, mcap:
        saved = path.read_bytes()
        assert_read(path.parent)
        assert path.read_bytes() == saved


@pytest.mark.parametrize(
    ('bag', 'keys', 'problem'),
    [
        ({}, {'topic': '/empty'}, r'/lead \(nav_msgs/msg/Odometry, 40 messages\)'),
        ({}, {'topic': '/arm/_service_event'}, 'PointStamped or NavSatFix messages on /arm'),
        ({}, {'topic': ''}, 'needs a `topic`'),
        ({}, {'units': 'mm'}, 'units: does not apply to a bag'),
        ({'odd': {'frame': 'odom'}}, {}, "mixes the frames .*'map to base', 'odom to base'"),
        ({'kind': 'PointStamped'}, {}, 'has no orientation'),
        ({'kind': 'NavSatFix'}, {'axes': 'x', 'origin': None}, r'origin: \[45.0+, 10.0+, 101.00\]'),
    ],
)
def test_a_bag_that_lacks_what_is_asked_is_refused(tmp_path, bag, keys, problem):
    with pytest.raises(InputError, match=problem):
        signal(write_bag(tmp_path / 'bag', **bag), **keys)


def test_a_rosbags_that_will_not_do_is_named(tmp_path, monkeypatch):
    bag = write_bag(tmp_path / 'bag')
    monkeypatch.setattr(storage.metadata, 'version', lambda name: '0.11.5')
    with pytest.raises(InputError, match=r"0.11.5 is too old.* 'rosbags>=0.11.6,<0.12'"):
        signal(bag)
    monkeypatch.setattr(storage.metadata, 'version', lambda name: '0.12.0')
    assert_read(bag)
    (bag / 'bag.mcap').write_bytes(b'?')
    with pytest.raises(InputError, match='newer than any that was tried'):
        signal(bag)


@pytest.mark.parametrize(
    'name', ['bad.mcap', 'bad.db3', 'bad.db3.zstd', 'bad.bag', storage.METADATA]
)
def test_a_damaged_bag_is_refused(tmp_path, name):
    with pytest.raises(InputError, match='this folder is not one bag'):
        signal(tmp_path)
    (tmp_path / name).write_bytes(b'\x89MCAP0\r\n' + bytes(50))
    with pytest.raises(InputError, match=r'cannot be read as a ROS . bag.*(\n.*)*reindex'):
        signal(tmp_path / name)
