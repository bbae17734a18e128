"""ROS 2 bags as recordings."""

import math

import numpy as np
import pytest

from distdiff_ros import InputError
from distdiff_ros._team.team import spec_of

from teams import chain

rosbag2 = pytest.importorskip('rosbags.rosbag2', reason='needs the [bag] extra')
typesys = pytest.importorskip('rosbags.typesys')
STORE = typesys.get_typestore(typesys.Stores.LATEST)
TIME = np.arange(40) / 20


def new(kind, *fields):
    return STORE.types[kind.replace('/', '/msg/')](*fields)


def message(kind, t, stamp):
    header = new('std_msgs/Header', new('builtin_interfaces/Time', *divmod(stamp, 10**9)), 'map')
    turn = new('geometry_msgs/Quaternion', 0.0, 0.0, math.sin(t), math.cos(t))
    pose = new('geometry_msgs/Pose', new('geometry_msgs/Point', t, -t, 1.0), turn)
    if kind == 'geometry_msgs/PoseStamped':
        return new(kind, header, pose)
    still, unknown = new('geometry_msgs/Vector3', 0.0, 0.0, 0.0), np.zeros(36)
    twist = new(
        'geometry_msgs/TwistWithCovariance', new('geometry_msgs/Twist', still, still), unknown
    )
    return new(kind, header, 'base', new('geometry_msgs/PoseWithCovariance', pose, unknown), twist)


def write_bag(path, kind='nav_msgs/Odometry', storage='MCAP', stamped=True):
    name = kind.replace('/', '/msg/')
    with rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage]) as writer:
        topic = writer.add_connection('/lead', name, typestore=STORE)
        writer.add_connection('/empty', name, typestore=STORE)
        for index, t in enumerate(TIME.tolist()):
            stamp = 10**18 + round(t * 1e9)
            data = STORE.serialize_cdr(message(kind, t, stamp * stamped), name)
            writer.write(topic, stamp + stamped * (index % 3) * 10**6, data)
    return path


def signal(path, topic='/lead'):
    team = chain(2, observer__axes='y,yaw', leader__recording={'file': str(path), 'topic': topic})
    return spec_of(team).leader.signal


@pytest.mark.parametrize('storage', ['MCAP', 'SQLITE3'])
@pytest.mark.parametrize('kind', ['nav_msgs/Odometry', 'geometry_msgs/PoseStamped'])
@pytest.mark.parametrize('stamped', [True, False])
def test_poses_are_read_from_the_folder_or_its_file(tmp_path, storage, kind, stamped):
    bag = write_bag(tmp_path / 'bag', kind, storage, stamped)
    for path in (bag, *bag.iterdir()):
        np.testing.assert_allclose(signal(path).time, TIME, atol=1e-9)
        np.testing.assert_allclose(signal(path).values, np.c_[-TIME, 2 * TIME], atol=1e-9)


@pytest.mark.parametrize('topic', ['/empty', '/other', ''])
def test_a_topic_with_no_messages_lists_the_topics(tmp_path, topic):
    with pytest.raises(InputError, match=r'/lead \(nav_msgs/msg/Odometry, 40 messages\)'):
        signal(write_bag(tmp_path / 'bag'), topic)


def test_a_damaged_bag_is_refused(tmp_path):
    (tmp_path / 'bad.mcap').write_bytes(b'\x89MCAP0\r\n' + bytes(50))
    with pytest.raises(InputError, match='cannot be read as a ROS 2 bag'):
        signal(tmp_path / 'bad.mcap')
