"""`assert_forms` on real nodes: it passes for a team that forms, and fails for each other kind."""

import math

import pytest

from distdiff_ros import InputError, Team
from distdiff_ros.testing import assert_forms

from rig import pose
from rover import start_rover

TEAM = {
    'robots': ['a', 'b'],
    'topology': 'path',
    'leader_access': ['a'],
    'observer': {'axes': 'x,y', 'derivative_bound': 0.1, 'period': 0.02, 'place_speed': 2},
    'leader': {'sine': {'amplitude': [1.0, 0.0], 'omega': 0.3}, 'virtual': True},
    'formation': {'frame': 'world', 'places': {'a': [0, 1], 'b': [0, -1]}, 'clearance': 0.4},
}
NEAR = 0.1  # metres: a quarter of the clearance, and several times what a busy computer adds


def forms(changes=None, timeout=8, **options):
    """The timeout has room for a discovery that DDS must repeat after 3 s, and for the window."""
    return assert_forms(Team.load(TEAM, changes or {}), NEAR, timeout=timeout, window=1, **options)


def drive(rig, robot, y, frame='map'):
    """Publish the pose of a vehicle that is abreast of the leader, whatever it is told."""

    def make(t):
        return pose('Odometry', [math.sin(0.3 * t), y(t), 0.0, 0.0], t, frame)

    rig.publish(f'/{robot}/odom', make, 0.02)


def test_vehicles_that_follow_pass_and_only_for_the_places_that_they_hold(rig):
    rig.team(Team.load(TEAM), per_process=2)
    start_rover(rig, 'a', 2.0, 2.0)
    silence = start_rover(rig, 'b', -2.0, -2.0)
    errors = forms(timeout=45)
    assert errors.shape == (2,) and 0 < errors.max() <= NEAR

    real = {'leader': {'topic': '/leader/output'}}
    forms(real, timeout=45)  # from the estimates
    with pytest.raises(AssertionError, match=r'(?s)a \(tracking\).*b \(tracking\)'):
        forms(real, truth=lambda t: [[math.sin(0.3 * t) + 1, 0], [0, 0]])
    with pytest.raises(AssertionError, match=r'8 s:\n  b \(tracking\): \[(0\.[45]\d*)\]'):
        forms({'formation.places.b': [0, -1.5]})
    silence.set()
    with pytest.raises(AssertionError, match=r'8 s:\n  b \(tracking\): no estimates or poses'):
        forms()


def test_a_vehicle_that_stays_behind_fails_though_its_setpoint_is_served(rig):
    rig.team(Team.load(TEAM), per_process=2)
    start_rover(rig, 'a', 0.0, 1.0)
    rig.publish('/b/odom', lambda t: pose('Odometry', [0.0, -3.0, 0.0, 0.0], t), 0.02)
    rig.until(lambda: len(rig.setpoints('b')[0]))
    with pytest.raises(AssertionError, match=r'b \(\w+\): \[2\.'):
        forms()


def test_vehicles_that_reach_their_places_through_each_other_fail(rig):
    rig.team(Team.load(TEAM), robot='leader')
    began = []

    def side(t):
        """Cross over in two seconds, once the test listens."""
        if not began and all(rig.node.count_subscribers(f'/{robot}/odom') for robot in 'ab'):
            began.append(t + 2)
        return min(max(t - began[0] - 1, -1.0), 1.0) if began else -1.0

    drive(rig, 'a', side)
    drive(rig, 'b', lambda t: -side(t))
    with pytest.raises(
        AssertionError, match=r'a and b came within 0\.0\d+ m, and clearance is 0.4'
    ):
        forms(timeout=45)


def test_poses_in_another_frame_do_not_count_as_they_stand(rig):
    rig.team(Team.load(TEAM), robot='leader')
    drive(rig, 'a', lambda _: 1.0)
    drive(rig, 'b', lambda _: -1.0, frame='b/odom')
    with pytest.raises(AssertionError, match=r'b \(starting\): no estimates or poses'):
        forms()


@pytest.mark.parametrize(
    ('changes', 'tolerance', 'words'),
    [
        ({'formation': None}, 0.1, 'give the team a `formation`'),
        ({'observer.pose_topic': 'none'}, 0.1, '`pose_topic`'),
        ({}, -1, 'tolerance: must be positive'),
        ({}, [0.1, 0.2], 'tolerance: expected a'),
    ],
)
def test_what_cannot_be_judged_is_refused(changes, tolerance, words):
    with pytest.raises(InputError, match=words):
        assert_forms(Team.load(TEAM, changes), tolerance)
