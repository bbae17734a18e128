"""Reading poses from messages, and the settings of leaders and frames. These need no ROS."""

import math
import re
from pathlib import Path
from types import SimpleNamespace as Fields

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from distdiff_ros import InputError, Observer, geodesy
from distdiff_ros.leader_types import LEADER_TYPES
from distdiff_ros.methods.parsing import as_parameters, check_spelling, definitions, parse_settings
from distdiff_ros.pose import Pose, read_pose

AXES = 'x', 'y', 'z', 'yaw'
ZURICH = 47.3977, 8.5456, 488.0
HEADER = Fields(frame_id='map', stamp=Fields(sec=2, nanosec=5))
EXAMPLE = Path(__file__).parents[2] / 'config/observer_params.yaml'


def fields(values):
    return Fields(**dict(zip('xyzw', values, strict=False)))


def odometry(
    position, q, linear=(0, 0, 0), angular=(0, 0, 0), child='base', variance=0.0, stated=(0,) * 6
):
    twist = Fields(linear=fields(linear), angular=fields(angular))
    pose = Fields(position=fields(position), orientation=fields(q))
    return Fields(
        header=HEADER,
        child_frame_id=child,
        pose=Fields(pose=pose, covariance=np.diag(stated).ravel()),
        twist=Fields(twist=twist, covariance=[variance] * 36),
    )


def fix(latitude, longitude, altitude, status=0, variances=(0, 0, 0), known=0, origin=ZURICH):
    where = {'latitude': latitude, 'longitude': longitude, 'altitude': altitude}
    stated = {'position_covariance': np.diag(variances).ravel(), 'position_covariance_type': known}
    message = Fields(header=HEADER, status=Fields(status=status), **where, **stated)
    return read_pose('NavSatFix', message, origin)


@pytest.mark.parametrize('seed', range(10))
def test_a_twist_gives_the_rates_of_the_axes_in_any_frame(seed):
    rng, dt = np.random.default_rng(seed), 1e-7
    position, linear, angular, offset = rng.normal(size=(4, 3))
    body, frame = (Rotation.from_quat(q) for q in rng.normal(size=(2, 4)))

    def axes(t):
        turned = frame * body * Rotation.from_rotvec(angular * t)
        moved = frame.apply(position + body.apply(linear) * t) + offset
        return np.array([*moved, turned.as_euler('ZYX')[0]])

    pose = read_pose('Odometry', odometry(position, -3 * body.as_quat(), linear, angular))
    pose = pose.seen_from(Pose(tuple(offset), tuple(frame.as_quat())))
    assert pose.nanoseconds == 2_000_000_005
    assert pose.values(AXES) == pytest.approx(axes(0))
    assert pose.rates(AXES) == pytest.approx((axes(dt) - axes(-dt)) / (2 * dt), abs=1e-5)


def test_a_twist_that_is_unknown_or_already_in_the_poses_frame():
    def rates(q=(0, 0, 1, 1), **options):
        return read_pose('Odometry', odometry((1, 2, 3), q, (1, 0, 0), **options)).rates('xy')

    assert rates() == pytest.approx([0, 1])
    assert rates(child='map') == [1, 0]
    assert rates(variance=1e6) is rates(variance=-1) is rates(q=(0, 0, 0, 0)) is None


def test_only_zeros_throughout_are_no_pose():
    assert read_pose('Odometry', odometry((0, 0, 0), (0, 0, 0, 0))) is None
    assert read_pose('Odometry', odometry((0, 0, 0), (0, 0, 0, 1))).values(AXES) == [0, 0, 0, 0]
    x, yaw = read_pose('Odometry', odometry((1, 0, 0), (0, 0, 0, 0))).values(['x', 'yaw'])
    assert x == 1
    assert math.isnan(yaw)


def test_a_fix_is_metres_on_the_ellipsoid():
    a, b = 6378137.0, 6356752.314245  # its two radii
    assert geodesy.to_local((90, 0, 0), (0, 0, 0)) == pytest.approx((0, b, -a), abs=1e-5)
    assert geodesy.to_local((0, 90, 10), (0, 0, 0)) == pytest.approx((a + 10, 0, -a), abs=1e-5)
    # At 45°, a degree of longitude is 78,847 m long, and one of latitude 111,132 m.
    east, north, _ = geodesy.to_local((-44.99999, -179.999995, 0), (-45, 179.999995, 0))
    assert (east, north) == pytest.approx((0.78847, 1.11132), abs=1e-5)
    for origin in ZURICH, (-33.9, 151.2, 0), (90, 0, 0):
        there = geodesy.to_fix((3e4, -2e4, 100), origin)
        assert geodesy.to_local(there, origin) == pytest.approx((3e4, -2e4, 100), abs=1e-6)


def test_fixes_that_are_none_and_one_with_no_altitude():
    assert fix(*ZURICH).position == fix(*ZURICH, status=-2).position == (0, 0, 0)
    assert fix(*ZURICH, status=-1) is fix(0, 0, 0, status=-2) is fix(0, 0, 35.0) is None
    assert fix(0, 8, 0) is fix(47, 0, 0) is None
    assert fix(0, 8, 0, origin=(0.01, 8, 0)) and fix(47, 0, 0, origin=(47, -0.01, 0))
    assert fix(math.nan, 8, 0) is fix(47, math.inf, 0) is fix(473977000, 85456000, 0) is None
    x, y, z = fix(*ZURICH[:2], math.nan).position
    assert (x, y, math.isnan(z)) == (0, 0, True)


def test_a_fix_states_its_sigma_if_the_type_of_its_covariance_is_known():
    assert fix(*ZURICH, variances=(4, 9, 16)).sigmas('xy') is None
    for known in 1, 2, 3:
        assert fix(*ZURICH, variances=(4, 9, 16), known=known).sigmas('zx') == [4, 2]
    assert fix(*ZURICH, variances=(0, -1, math.nan), known=2).sigmas('xyz') == [0, 0, 0]
    assert fix(*ZURICH, variances=(4e6, 1e6, 1), known=2).sigmas('xy') == [2000, 1000]


def stating(*variances, z=3):
    return read_pose('Odometry', odometry((1, 2, z), (0, 0, 0, 1), stated=variances))


def test_a_pose_states_its_sigma_and_a_placeholder_is_no_statement():
    assert stating(25, 4e6, 1e4, 1, 1, 0.25).sigmas(AXES) == [5, 2000, 100, 0.5]
    assert stating(0, -1, math.nan, 0, 0, 0).sigmas(AXES) is None
    assert stating(1e6, 99999, 1.79e308, 0, 0, math.inf).sigmas(AXES) == [math.inf] * 4
    assert stating(1, 1, 1000, 1000, 1000, 1, z=0).sigmas(AXES) == [1, 1, 0, 1]


def test_a_stated_sigma_turns_with_its_frame():
    def seen(pose, *angles):
        frame = Pose((5, 5, 5), tuple(Rotation.from_euler('ZYX', angles, degrees=True).as_quat()))
        return pose.seen_from(frame).sigmas(AXES)

    assert seen(stating(25, 1, 4, 9, 9, 0.25), 90, 0, 0) == pytest.approx([1, 5, 2, 0.5])
    assert seen(stating(25, 1, 4, 9, 9, 0.25), 0, 0, 90) == pytest.approx([5, 2, 1, 3])
    on_the_floor = stating(1, 1, 1e12, 1e12, 1e12, 1)
    assert seen(on_the_floor, 45, 1, 0) == pytest.approx([1, 1, math.inf, 1], abs=1e-3)


def test_a_pose_that_lacks_an_axis_says_which():
    unturned = read_pose('Odometry', odometry((1, 0, 0), (0, 0, 0, 0)))
    assert 'no valid quaternion' in unturned.lacks(AXES) and not unturned.lacks('xyz')
    level = fix(*ZURICH[:2], math.nan)
    assert 'no altitude' in level.lacks('xyz') and not level.lacks('xy')


@pytest.mark.parametrize(
    ('given', 'words'),
    [
        ({'leader_type': 'NavSatFix'}, r'origin is missing.*`origin: \[latitude'),
        ({'leader_type': 'NavSatFix', 'origin': ZURICH, 'axes': 'x,yaw'}, 'Take yaw out'),
        ({'leader_type': 'PointStamped', 'axes': 'yaw'}, 'no orientation.*Odometry'),
        ({'leader_type': 'TransformStamped', 'axes': None}, 'axes is missing'),
        ({'leader_type': 'Imu'}, ', '.join(LEADER_TYPES)),
        ({'leader_topic': '/pose', 'leader_frame': 'base'}, 'both set.*Remove one'),
        ({'leader_frame': '/map'}, 'also frame_id'),
        ({'output_frame': 'odom', 'axes': None}, 'axes is missing. output_frame'),
        ({'origin': [47.4, 8.5]}, 'origin: expected .latitude, longitude, altitude.'),
        ({'origin': [151.2, -33.9, 0]}, 'origin: latitude: 151.2 is out of range'),
        ({'use_twist': 'maybe'}, 'use_twist.*true, false'),
    ],
)
def test_a_bad_setting_is_refused_with_the_fix(given, words):
    with pytest.raises(InputError, match=words):
        Observer(**{'axes': 'x,y', 'derivative_bound': 1} | given)


def test_settings_survive_being_parameters():
    given = {'axes': 'x,y', 'derivative_bound': 1, 'leader_frame': '/a/base', 'origin': ZURICH}
    own = parse_settings(given | {'use_twist': False, 'publish_tf': 'True', 'neighbors': ['/b']})
    assert parse_settings(as_parameters(own)) == own
    assert (own.links, own.use_twist, own.publish_tf) == (('/b', 'tf:a/base'), False, True)


def test_other_nodes_parameters_are_no_slips():
    check_spelling(['origin_x', 'output_frame_id', 'publish_tfs', 'leader_name'])
    with pytest.raises(InputError, match=r"'neighbours'. Did you mean 'neighbors'"):
        check_spelling(['neighbours'])


def test_the_example_parameters_are_valid_and_name_every_setting_and_type():
    text = EXAMPLE.read_text()
    Observer(**yaml.safe_load(text)['/**']['ros__parameters'])
    assert set(re.findall(r'^    (?:# )?([a-z_]+): ', text, re.M)) == set(definitions())
    assert set(LEADER_TYPES) <= set(re.findall(r'\w+', text))
