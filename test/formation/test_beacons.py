"""Robots keep their distance and get round each other, whatever becomes of their beacons."""

import cmath
import math
import random

import numpy as np
import pytest
from fleet import CLEARANCE, EPOCH, Drone, Fleet, Rover, cruise, scattered

from distdiff_ros import Observer
from distdiff_ros.formation.barriers import Barrier, within
from distdiff_ros.formation.vector import Vector

V = [[-0.7, 0.7], [-0.7, -0.7], [-1.4, 1.4], [-1.4, -1.4]]
COLUMN = [[-1.0, 0.0], [-2.0, 0.0], [-3.0, 0.0]]
RING = [[1.2 * math.cos(k * math.tau / 6), 1.2 * math.sin(k * math.tau / 6)] for k in range(6)]


def bad_radio(seed):
    """Lose a third of the beacons, and bring another robot's old one with some of the rest."""
    rng, old = random.Random(seed), []

    def carry(beacon):
        old.append(beacon)
        return [] if rng.random() < 1 / 3 else [beacon, *old[-60:-59]]

    return carry


@pytest.mark.parametrize('seed', range(2))
@pytest.mark.parametrize(('kind', 'method'), [(Drone, 'cascade'), (Rover, 'consensus')])
def test_they_form_up_from_anywhere_on_a_bad_radio(kind, method, seed):
    fleet = Fleet(kind, cruise(0.2), V, scattered(4, seed), seed, method=method)
    fleet.carry = bad_radio(seed)
    fleet.run(22).assert_safe()


def test_all_swap_through_the_leader():
    fleet = Fleet(Drone, cruise(0.3), RING).run(3)
    fleet.form(RING[3:] + RING[:3])
    fleet.run(17).assert_safe()


def test_one_gets_into_a_place_that_the_others_enclose():
    ring = [[-3 + 0.65 * x, 0.65 * y] for x, y in RING]  # 0.78 m apart, so none can pass between
    fleet = Fleet(Drone, cruise(0), [[-3.0, 0.0], *ring], [[-3.2, 2.0], *ring])
    fleet.run(22).assert_safe()


def test_two_whose_ways_merge_stay_near_their_goals():
    fleet, furthest = Fleet(Rover, cruise(0.4), [[-2.7, 0.6], [-2.7, -0.6]]).run(4), 0.0
    fleet.form([[-7.0, 0.0], [-9.0, 0.0]])
    for t in range(5, 23):
        robots = fleet.run(t).robots
        furthest = max(furthest, *(np.linalg.norm((r.goal - r.setpoint)[:2, 0]) for r in robots))
    fleet.assert_safe()
    assert furthest < 1.0  # half of their spacing, so that a chain of radios would hold


def figure_of_eight(t):
    """Return the pose of a leader that sets off gently, and then curves at 1 to 2 m/s."""
    angle = (t - 2 * math.tanh(t / 2)) / 4
    return [6 * math.sin(angle), 2.2 * math.sin(2 * angle), 1.5, 0.0]


def furthest_from_goal(fleet):
    pairs = zip(fleet.robots, fleet.vehicles, strict=True)
    return max(math.dist(robot.goal[:2, 0], vehicle.pose[:2]) for robot, vehicle in pairs)


@pytest.mark.parametrize('when', [17, 30])  # in a turn to the left, and in one to the right
def test_a_v_falls_into_a_column_in_a_curve(when):
    v = [[-0.5 * k, 0.5 * k * side] for k in (1, 2, 3) for side in (1, -1)]
    limits = {'clearance': 0.3, 'place_speed': 1.0}
    fleet = Fleet(Drone, figure_of_eight, v, axes='x,y', place_frame='travel', **limits).run(when)
    for k, robot in enumerate(fleet.robots, 1):
        robot.set_place([-0.7 * k, 0.0], place_frame='path')
    furthest = max(furthest_from_goal(fleet.run(when + t / 2)) for t in range(1, 20))
    assert furthest < 0.7 and fleet.closest() > 0.3  # so none leaves its turn in the column


def test_one_that_was_stuck_overtakes_the_convoy_that_passed_it():
    fleet = Fleet(Drone, cruise(0.7), [*COLUMN, [-4.0, 0.0]], place_frame='path')
    fleet.obeys = lambda i, t: i > 0 or not 10 < t < 17
    assert fleet.run(17).pose[-1, 0, 0] < fleet.pose[-1, 2, 0]
    assert fleet.run(33).off() < CLEARANCE / 4  # in twice the time that place_speed needs


def test_they_go_round_one_that_is_stuck():
    fleet = Fleet(Rover, cruise(0.5), COLUMN)
    fleet.obeys = lambda i, t: i > 0 or not 4 < t < 9
    fleet.run(24).assert_safe()


def test_one_that_flees_the_leader_is_let_through():
    starts = [[0.9, 0.0], [1.5, 0.35], [1.5, -0.35]]
    Fleet(Drone, cruise(0.5), [*V[:2], [-1.5, 0.0]], starts).run(20).assert_safe()


def test_one_that_cannot_flee_as_fast_as_it_should_flees_as_fast_as_it_can():
    behind, ahead = Barrier(Vector(1.0), 1.4, 'robot'), Barrier(Vector(-1.0), -0.6, 'robot')
    kept, _ = within(Vector(), [behind, ahead], math.inf)
    assert 0.6 - 1.4 / 16 < kept.x <= 0.6  # to within the last halving


def arc(curvature):
    """Return a leader that sets off as `cruise(1)` does, and bends to the left."""

    def leader(t):
        along = cruise(1)(t)[0]
        point = (cmath.rect(1, curvature * along) - 1) / (1j * curvature)
        return [point.real, point.imag, 1.5, curvature * along]

    return leader


def test_one_at_the_bow_of_a_leader_that_turns_towards_its_place_gets_round():
    bow = cmath.rect(1.5, arc(0.3)(0)[3])
    fleet = Fleet(Drone, arc(0.3), [V[0]], [[bow.real, bow.imag]], place_frame='heading')
    assert furthest_from_goal(fleet.run(14)) < 0.1  # in thrice the time of a straight way
    assert fleet.closest() > CLEARANCE


@pytest.mark.parametrize('method', ['cascade', 'consensus'])
@pytest.mark.parametrize('curvature', [1e-9, 0.2, -0.4])
def test_one_that_is_ahead_of_a_lost_leader_steps_out_of_its_lane_and_holds(curvature, method):
    fleet = Fleet(Drone, arc(curvature), [[1.5, 0.0]], place_frame='heading', method=method)
    fleet.hears = lambda i, t: t < 10
    fleet.run(15)
    assert fleet.closest() > CLEARANCE and fleet.size(1, 13).max() < 0.01


@pytest.mark.parametrize('place', [[-1.0, 0.0], [1.5, 0.0, 1.0], [0.0, 1.0]])
def test_one_that_is_behind_above_or_beside_a_lost_leader_brakes_in_a_straight_line(place):
    fleet = Fleet(Drone, cruise(3), [place])
    fleet.hears = lambda i, t: t < 10
    assert np.ptp(fleet.run(14).pose[fleet.t > 9, 0, 1]) < 0.1


def test_those_that_are_level_give_way_sideways():
    fleet = Fleet(Drone, cruise(0), COLUMN[:2], [[-2.0, 0.0, 0.03], [-1.0, 0.0, -0.03]]).run(10)
    fleet.assert_safe()
    assert abs(fleet.pose[..., 2] - 1.5).max() < 0.04


def test_one_that_climbs_past_another_keeps_out_of_its_downwash():
    places = [[-2.0, 0.0, 0.0], [-2.0, 0.0, 1.0]]
    Fleet(Drone, cruise(0), places, [places[0], [-2.0, 0.0, -1.0]]).run(14).assert_safe()


def test_one_that_falls_silent_is_still_avoided():
    fleet = Fleet(Drone, cruise(0), [[-1.0, 2.0], [-1.0, 1.0]]).run(3)
    fleet.carry = lambda beacon: []
    fleet.run(20).form([[-1.0, -1.0], [-1.0, 1.0]])
    fleet.run(33).assert_safe()


def test_one_whose_place_is_taken_keeps_its_distance_and_says_why():
    fleet = Fleet(Drone, cruise(0), [[-1.0, 0.0], [-1.0, 0.0]], [[-1.0, 0.0], [-2.5, 0.3]]).run(10)
    assert fleet.closest() > CLEARANCE and fleet.size(1, 8).max() < 0.05
    holder, other = (robot.diagnose() for robot in fleet.robots)
    assert holder.values['setpoint'] == 'following' and other.values['setpoint'] == 'blocked'
    assert 'on its place' in other.problems['', 'setpoint']


def test_the_leader_does_not_count_for_a_place_that_is_on_it():
    assert Fleet(Drone, cruise(0), [[0.1, 0.0]], [[-1.0, 0.0]]).run(6).off() < 0.01


def test_places_at_the_clearance_are_reached():
    Fleet(Drone, cruise(0.5), [[-1.0, 0.2], [-1.0, -0.2]]).run(8).assert_safe()


def test_a_beacon_that_is_spoilt_in_any_way_is_dropped():
    rng = random.Random(0)

    def spoilt(beacon):
        k = rng.randrange(len(beacon))
        wrong = rng.choice([math.nan, math.inf, 1e300, beacon[k] + 1.0, 'x', None])
        return [[*beacon[:k], wrong, *beacon[k + 1 :]], beacon[:k], [*beacon, 0.0], 7]

    fleet = Fleet(Drone, cruise(0.5), V[:2])
    fleet.carry = spoilt
    fleet.run(8).assert_safe()
    assert fleet.sent > 20 and fleet.robots[0].diagnose().values['beacons'] == '0'


def pair_on_one_spot(seconds=2.0, **second):
    settings = {'neighbors': ['a'], 'axes': 'x,y', 'derivative_bound': 1.0, 'place': [1.0, 0.0]}
    robots = Observer(**settings), Observer(**settings | second)
    for now in EPOCH + np.arange(0, seconds, 0.01):
        for robot, other in zip(robots, reversed(robots), strict=True):
            robot.receive_pose([0.0, 0.0, 0.0, 0.0], now)
            robot.step(now)
            if robot.beacon:
                other.receive_beacon(robot.beacon, '/other')
    return robots


def test_robots_that_begin_on_one_spot_get_no_setpoint():
    for robot in pair_on_one_spot():
        said = robot.diagnose().problems['', 'setpoint']
        assert robot.setpoint is None and '/other' in said and "own frame 'map'" in said


@pytest.mark.parametrize('other', [{'frame_id': 'hall'}, {'origin': [45.0, 10.0, 0.0]}])
def test_a_robot_in_another_frame_is_ignored(other):
    for robot in pair_on_one_spot(**other):
        assert not robot.setpoint.any() and robot.diagnose().values['beacons'] == '0'


def test_a_restarted_robot_is_not_taken_for_its_last_run():
    fleet = Fleet(Drone, cruise(0), V[:2]).run(3)
    while not (last := fleet.robots[1].beacon):
        fleet.run(fleet.t[-1] + 0.03)
    fleet.robots[1] = fleet.observer(1)
    fleet.run(fleet.t[-1] + 0.1).robots[1].receive_beacon(last)
    fleet.run(8)
    assert np.isfinite(fleet.setpoint[fleet.t > 4]).all() and fleet.off() < 0.01
    assert [robot.diagnose().values['beacons'] for robot in fleet.robots] == ['1', '1']


@pytest.mark.parametrize(('speed', 'rate'), [(0.0, 2), (1.0, 10)])
def test_beacons_are_rare_at_rest(speed, rate):
    fleet = Fleet(Drone, cruise(speed), COLUMN).run(6)
    before = fleet.sent
    assert (fleet.run(10).sent - before) / (4 * len(COLUMN)) == pytest.approx(rate, rel=0.2)
