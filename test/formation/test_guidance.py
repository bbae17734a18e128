"""The setpoint: where it starts, its limits, its walls, and what it does with no goal or pose."""

import math

import numpy as np
import pytest
from fleet import DT, EPOCH, Drone, Fleet, Rover, cruise

from distdiff_ros import InputError, Observer

BEHIND = [[-1.0, 0.0]]
LEASH = 0.25 + 0.05  # at rest, and what the setpoint needs to stop


def said(robot, kind='setpoint'):
    return robot.diagnose().problems.get(('', kind), '')


def state(robot):
    return robot.diagnose().values['setpoint']


def test_there_is_a_goal_but_no_setpoint_before_the_first_pose():
    fleet = Fleet(Drone, cruise(0), BEHIND)
    fleet.sensed = lambda i, t, pose: None
    (robot,) = fleet.run(2).robots
    assert robot.goal is not None and robot.setpoint is None and fleet.sent == 0
    assert state(robot) == 'none' and 'pose_topic' in said(robot, 'pose')


def test_pose_topic_none_asks_for_no_pose():
    (robot,) = Fleet(Drone, cruise(0), BEHIND, pose_topic='none').run(2).robots
    assert robot.goal is not None and robot.setpoint is None and not robot.diagnose().problems


def test_it_starts_at_the_robot_with_no_leader():
    robot = Observer(neighbors=['a'], axes='x,y', derivative_bound=1.0, place=[1.0, 0.0])
    robot.receive_pose([3.0, 4.0, 1.0, 0.5], 100.0)
    robot.step(100.0)
    assert robot.setpoint.tolist() == [[3, 0], [4, 0], [1, 0], [0.5, 0]]
    assert state(robot) == 'holding' and not robot.setpoint_sigma.any()


@pytest.mark.parametrize('method', ['cascade', 'consensus'])
@pytest.mark.parametrize('kind', [Drone, Rover])
def test_it_closes_within_its_limits(kind, method):
    fleet = Fleet(kind, cruise(0, z=0.0), [[-1.0, 0.0, 0.0, 2.5]], [[-3.0, 2.0]], method=method)
    fleet.run(12).assert_safe()
    v, yaw = fleet.setpoint[:, 0, :3, 1], fleet.setpoint[:, 0, 3]
    # The limits are 0.5 m/s, 1 rad/s and 2 m/s². The goal's own noise comes on top of each.
    assert 0.45 < fleet.size(1).max() < 0.55 and abs(yaw[:, 1]).max() < 1.1
    assert np.linalg.norm(np.diff(v, axis=0), axis=1).max() / DT < 2.75
    assert yaw[-1, 0] == pytest.approx(2.5, abs=0.01) and state(fleet.robots[0]) == 'following'


def test_its_acceleration_is_that_of_its_velocity():
    setpoint = Fleet(Drone, cruise(1), BEHIND, [[-2.0, 1.0]]).run(6).setpoint
    assert abs(setpoint[..., 2]).max() > 1
    assert abs(np.diff(setpoint[..., 1], axis=0) / DT - setpoint[1:, ..., 2]).max() < 1e-3


def test_once_there_it_adds_no_lag_to_a_goal_that_is_more_agile_than_its_limit():
    def circle(t):  # 3 m/s² in the end
        angle = 1.5 * (t - 3 * math.tanh(t / 3))
        return [1.33 * math.cos(angle), 1.33 * math.sin(angle), 1.5, 0.0]

    fleet, apart = Fleet(Drone, circle, BEHIND, derivative_bound=8.0, max_acceleration=1.0), []
    for t in np.arange(9, 12, 0.1):
        (robot,) = fleet.run(t).robots
        apart.append(np.linalg.norm((robot.setpoint - robot.goal)[:3, 0]))
    assert max(apart) < 0.02  # half of what it moves in a tick
    assert (robot.setpoint_sigma == robot.goal_sigma).all()


@pytest.mark.parametrize('method', ['cascade', 'consensus'])
def test_with_no_goal_it_brakes_and_holds_and_then_catches_up(method):
    fleet = Fleet(Drone, cruise(0.7), BEHIND, method=method)
    fleet.hears = lambda i, t: not 6 < t < 9
    (robot,) = fleet.run(8.9).robots
    assert robot.goal is None and state(robot) == 'holding' and fleet.size(1, 8).max() < 1e-3
    fleet.run(18).assert_safe()


def test_it_waits_beside_a_robot_that_does_not_follow():
    fleet = Fleet(Drone, cruise(0.3), [[-1.0, 0.0, 0.0, 3.0]], [[-1.0, 2.0, -1.5]])
    fleet.obeys = lambda i, t: t > 7
    (robot,) = fleet.run(7).robots
    assert state(robot) == 'blocked' and 'does not follow' in said(robot)
    assert abs(robot.setpoint[3, 0]) < 0.05
    assert robot.setpoint[2, 0] > 0.25 / 2  # half of its lead is upward, so a drone lifts first
    fleet.run(18).assert_safe()
    assert fleet.pull().max() < LEASH


def test_it_stays_near_a_robot_that_is_carried_off():
    fleet = Fleet(Drone, cruise(0), BEHIND)
    fleet.obeys = lambda i, t: False
    fleet.sensed = lambda i, t, pose: np.add(pose, [0, 0.4 * min(max(t - 2, 0), 5), 0, 0])
    assert fleet.run(10).setpoint[-1, 0, 1, 0] > 3 + 2 - LEASH


def test_it_stops_at_the_floor_and_says_so():
    def falling(t):
        return [5.0, 3.0, max(1.8 - 4.9 * max(t - 3, 0) ** 2, 0), 0.0]

    fleet = Fleet(Drone, falling, [[-1.0, 0.0, -0.4]]).run(10)
    assert -1e-3 < fleet.setpoint[..., 2, 0].min() < 0.01 and 'floor' in said(fleet.robots[0])


def test_with_an_origin_the_floor_is_the_lowest_that_the_robot_has_been():
    fleet = Fleet(Drone, cruise(0), [[-1.0, 0.0, -1.0]], BEHIND, origin=[45.0, 10.0, 100.0])
    assert fleet.run(5).setpoint[..., 2, 0].min() == pytest.approx(1.5, abs=0.01)


def test_it_keeps_inside_the_fence_and_under_the_top_speed():
    fence = [0.0, 7.0, 0.0, 6.0, 0.5, 2.0]
    fleet = Fleet(Drone, cruise(1.5), BEHIND, fence=fence, max_speed=1.0).run(11)
    assert 6.99 < fleet.setpoint[..., 0, 0].max() < 7.001 and fleet.size(1).max() < 1.001
    assert 'fence' in said(fleet.robots[0])


def test_with_no_height_it_keeps_the_robots_own():
    fleet = Fleet(Drone, cruise(0.5), BEHIND, [[-1.0, 0.0, 0.7]], axes='x,y,yaw').run(6)
    assert abs(fleet.pose[..., 2] - 2.2).max() < 0.01


def test_a_place_with_fewer_numbers_keeps_its_z_and_yaw():
    fleet = Fleet(Drone, cruise(0), [[-1.0, 0.0, 0.5, 1.0]]).run(2)
    fleet.form([[-1.5, 0.0]])
    assert fleet.run(6).robots[0].goal[:, 0] == pytest.approx([3.5, 3, 2, 1], abs=0.01)


FAULTS = {
    'stops': lambda t, pose: None,
    'is blank': lambda t, pose: [0.0] * 4,
    'is blank in z': lambda t, pose: [*pose[:2], 0.0, pose[3]],
    'is frozen': lambda t, pose: pose,
    'is not finite': lambda t, pose: [math.nan] * 4,
    'is wild': lambda t, pose: [1e3 * math.sin(1e3 * t), 50 * math.cos(77 * t), -9.0, 1.0],
}


@pytest.mark.parametrize('fault', FAULTS)
def test_a_pose_that_fails_makes_it_hold_and_moves_no_floor(fault):
    fleet, first = Fleet(Drone, cruise(0.7), BEHIND), {}
    fleet.sensed = lambda i, t, pose: (
        FAULTS[fault](t, first.setdefault(i, pose)) if 6 <= t < 8 else pose
    )
    sent = fleet.run(7).sent
    (robot,) = fleet.run(7.9).robots
    assert state(robot) == 'holding' and 'own pose' in said(robot, 'pose')
    assert fleet.size(1, 7.2).max() < 0.01 and fleet.sent > sent
    fleet.run(14).assert_safe()
    assert fleet.pull().max() < 0.1
    fleet.form([[-1.0, 0.0, -3.0]])
    assert fleet.run(21).setpoint[..., 2, 0].min() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize('lasting', [0.04, 0.8])
@pytest.mark.parametrize('leap', [0.25, 3.0])
def test_wild_poses_do_not_draw_it_after_them(lasting, leap):
    fleet = Fleet(Drone, cruise(0), BEHIND)
    fleet.sensed = lambda i, t, pose: np.add(pose, [0, leap * (3 <= t < 3 + lasting), 0, 0])
    assert abs(fleet.run(6).setpoint[..., 1, 0] - 3).max() < 0.05


def test_a_wild_first_pose_is_outvoted():
    fleet = Fleet(Drone, cruise(0), [[-1.0, 0.0, -3.0]], BEHIND)
    fleet.obeys = lambda i, t: t > 0.2
    fleet.sensed = lambda i, t, pose: pose if t else [40.0, 0.0, -9.0, 0.0]
    assert fleet.run(6).pull()[fleet.t > 0.1].max() < LEASH
    assert fleet.pose[..., 2].min() > -0.01


def test_it_starts_afresh_at_a_robot_that_is_relocalised():
    fleet = Fleet(Drone, cruise(0), BEHIND)
    fleet.obeys = lambda i, t: False
    fleet.sensed = lambda i, t, pose: np.add(pose, [0, 5.0 * (t > 2), 0, 0])
    assert fleet.run(3.5).setpoint[-1, 0, 1, 0] == pytest.approx(8, abs=LEASH)


@pytest.mark.parametrize('is_resent', [False, True])
def test_a_pose_once_a_second_is_enough(is_resent):
    fleet, held = Fleet(Rover, cruise(0.3), BEHIND), {}

    def sensed(i, t, pose):
        is_new = round(t / DT) // 50 not in held
        return held.setdefault(round(t / DT) // 50, pose) if is_new or is_resent else None

    fleet.sensed = sensed
    assert fleet.run(20).off() < 0.1 and not fleet.robots[0].diagnose().problems


def test_exact_odometry_sets_off_from_rest_and_after_a_dead_stop():
    fleet = Fleet(Rover, cruise(0.6), BEHIND)
    fleet.sensed = lambda i, t, pose: fleet.vehicles[i].pose.copy()
    fleet.obeys = lambda i, t: not 5 < t < 7
    fleet.run(14).assert_safe()


@pytest.mark.parametrize(
    ('behind', 'use_stamps', 'is_used'),
    [(0.2, True, True), (2.0, True, False), (2.0, False, True), (1e5, True, True)],
)
def test_a_late_pose_is_a_delay_and_a_very_old_one_another_clock(behind, use_stamps, is_used):
    settings = {'axes': 'x,y', 'derivative_bound': 1.0, 'place': [1.0, 0.0]}
    robot = Observer(neighbors=['a'], use_stamps=use_stamps, **settings)
    for now in EPOCH + 0.01 * np.arange(100):
        robot.receive_pose([1.0, 2.0, 0.0, 0.0], now - behind)
        robot.step(now)
    assert (robot.setpoint is not None) == is_used
    assert ('use_stamps' in said(robot, 'pose')) != is_used


@pytest.mark.parametrize('step', [0.25, -0.25, 1e4])
def test_a_step_of_the_clock_withholds_the_goal_and_does_not_move_the_setpoint(step):
    fleet = Fleet(Drone, cruise(1.0), BEHIND)
    fleet.clock = lambda t: step * (t >= 6)
    assert fleet.run(6.03).robots[0].goal is None
    fleet.run(14).assert_safe()


def test_a_steady_clock_tells_a_stall_from_a_step():
    def status_after(leap, elapsed):
        (robot,) = Fleet(Drone, cruise(0), BEHIND).run(3).robots
        robot.step(EPOCH + 3 - DT + leap, elapsed)
        return robot.status

    assert status_after(0.2, 0.2) == 'tracking' and status_after(0.04, 0.02) == 'converging'


@pytest.mark.parametrize(
    ('change', 'words'),
    [
        ({'fence': [1, -1, 0, 1, 0, 1]}, 'inside out'),
        ({'fence': [0, 1, 0, 1]}, 'z from'),
        ({'fence': [0, 1, 0, 1, 0, math.nan]}, 'out of range'),
        ({'clearance': -1}, 'clearance'),
        ({'max_speed': 0}, 'positive'),
        ({'max_acceleration': 'fast'}, 'number'),
    ],
)
def test_a_bad_limit_is_refused_and_changes_nothing(change, words):
    fleet = Fleet(Drone, cruise(0.5), BEHIND).run(3)
    with pytest.raises(InputError, match=words):
        fleet.robots[0].set_place([-4.0, 0.0], **change)
    fleet.run(6).assert_safe()


def test_a_pose_needs_four_numbers():
    with pytest.raises(InputError, match='x, y, z and yaw'):
        Fleet(Drone, cruise(0), BEHIND).robots[0].receive_pose([1.0, 2.0], 0.0)
