"""Slow noise, resent fixes, coarse steps and moving starts, on a robot that hears the leader."""

import math
from random import Random
from typing import NamedTuple

import numpy as np
import pytest

from trials.leaders import sine, steady
from trials.networks import WIFI, chain
from trials.precision import Motion, precision
from trials.scores import errors
from trials.vehicles import (
    AIRCRAFT,
    CAR,
    RTK,
    Vehicle,
    doppler,
    resent,
    rounded,
    swaying,
    turning,
    wandering,
)

WALKER = Vehicle(turning(8, 1.2), {'rate': 10, 'period': 0.05, 'derivative_bound': 1.0})


def on_one_axis(truth, **settings):
    return Vehicle(truth, {'axes': 'x', 'rate': 10, 'period': 0.05} | settings)


class Outcome(NamedTuple):
    rms: np.ndarray  # of each derivative, once the robot has started
    idle: float  # the share of that time that is not `tracking`
    peak: np.ndarray  # of each derivative under `tracking`, from the very start
    misled: float  # seconds of `tracking` while off by more than 5σ, or than the limit


def follow(vehicle, seconds, started, **options):
    watch = 'status', 'estimate', 'sigma', 'limit'
    world = vehicle.team(edges=chain(1), watch=watch, **options).run(seconds)
    time, status, sigma, limit = world.trace(0, 'time', 'status', 'sigma', 'limit')
    error, tracking = errors(world, 0), status == 'tracking'
    off = (error[tracking] > np.minimum(5 * sigma, limit)[tracking]).any((1, 2))
    return Outcome(
        rms=np.sqrt(np.mean(error[time > started] ** 2, 0)).max(0),
        idle=1 - tracking[time > started].mean(),
        peak=error[tracking].max((0, 1)),
        misled=off.sum() * world.parameters[0]['period'],
    )


@pytest.mark.parametrize('declared', [{'noise_bound': 1.0}, {'stated': 0.6}], ids=str)
def test_the_velocity_does_not_follow_declared_wander(declared):
    leader = on_one_axis(steady(1), derivative_bound=0.5, source=swaying(0, 1.0))
    told, untold = follow(leader, 20, 6, **declared), follow(leader, 20, 6)
    assert told.rms[1] < untold.rms[1] / 2
    assert told.misled == told.idle == 0 and untold.misled > 2


def test_a_pose_that_snaps_back_at_each_scan_gives_a_smooth_velocity():
    def source(t, values):
        scan, since = divmod(t + 1e-6, 0.1)
        return t, values + Random(scan).gauss(0, 0.1) * since

    leader = on_one_axis(sine(3, 0.3), rate=100, derivative_bound=2.0, source=source)
    told, untold = follow(leader, 6, 3, noise_bound=0.03), follow(leader, 6, 3)
    assert told.rms[1] < untold.rms[1] / 2 and told.misled == 0


def test_a_good_twist_is_believed_over_a_wandering_gps_and_a_reversed_one_is_not():
    def behind(factor):
        gps = {'source': wandering(1, 1.5, 10), 'noise_bound': 5.0}
        return follow(CAR, 15, 5, twist=doppler(1, CAR.truth, factor), **gps)

    good, reversed_ = behind(1), behind(-1)
    assert good.rms[1] < 0.06 and good.misled == 0
    assert reversed_.rms[1] < 3 and reversed_.misled == 0  # it is 50 m/s off


@pytest.mark.parametrize('stated', [0.02, 3.0])
def test_the_position_s_sigma_is_no_smaller_than_the_sensor_states(stated):
    (sigma,) = CAR.team(stated=stated, noise=0.03).run(3).trace(2, 'sigma')
    assert np.nanmin(sigma[..., 0]) >= stated and sigma[-1, :, 0].max() < 2 * stated + 0.1


@pytest.mark.parametrize('stated', [math.nan, -1.0, 0.0, math.inf, 1e300])
def test_a_stated_sigma_that_means_nothing_changes_nothing(stated):
    with_it, without = (CAR.team(edges=chain(1), stated=x, **RTK).run(2) for x in (stated, None))
    np.testing.assert_array_equal(*(w.trace(0, 'estimate', 'sigma') for w in (with_it, without)))


@pytest.mark.parametrize(('order', 'bound'), [(2, 1.0), (3, 0.11)])
def test_a_leader_may_be_turning_when_it_is_first_heard(order, bound):
    outcome = follow(AIRCRAFT, 4, 1.5, order=order, derivative_bound=bound, **RTK)
    assert outcome.peak[2] < 1.5 and outcome.misled < 0.1 and outcome.idle == 0  # it is 7.2 m/s²


def test_a_steady_acceleration_is_found():
    fall = on_one_axis(lambda t: [[-4.9 * t * t, -9.8 * t, -9.8]], order=2, derivative_bound=0.1)
    assert follow(fall, 6, 3, **RTK).rms[2] < 0.05


def setting_off(t):
    since = max(t - 10.3, 0)
    return [[7 + since * since, 2 * since]]


@pytest.mark.parametrize(('rate', 'noise'), [(1, 1.0), (1, 0.02), (5, 0.05)])
def test_sigma_allows_for_a_leader_that_sets_off_after_a_rest(rate, noise):
    leader = on_one_axis(setting_off, rate=rate, derivative_bound=2.0)
    outcome = follow(leader, 16, 5, noise=noise, noise_bound=noise)
    assert outcome.misled < 0.3 and outcome.idle == 0


def test_sigma_covers_a_racing_drone_far_down_a_lossy_chain():
    def racing(t):  # at up to 13 m/s and 42 m/s²
        return np.sum([sine(*wave)(t) for wave in [(3, 2), (1, 4.3), (0.2, 7.7)]], 0).tolist()

    drone = Motion('racing', racing, bound=47, rate=50, seconds=9)
    outcome = precision(drone, 8, net=WIFI, period=0.02)
    assert outcome.covered.min() > 0.92 and outcome.width.max() < 3.2


@pytest.mark.parametrize(
    ('rate', 'every', 'quiet'),
    [(10, 1, 0), (7.3, 1, 0), (50, 1, 0.97), (50, 0.2, 0), (10, 2, 0)],
    ids=['ten times', 'out of step', 'once, just before the next', 'at 5 Hz', 'at 0.5 Hz'],
)
def test_a_fix_that_is_resent_is_no_rest(rate, every, quiet):
    started = 1 + 6 * every
    outcome = follow(
        WALKER, started + 6, started, rate=rate, source=resent(every, quiet=quiet), **RTK
    )
    assert outcome.rms[1] < 0.2 and outcome.misled == outcome.idle == 0


def test_nor_is_one_whose_copies_are_often_lost():
    options = {'rate': 100, 'source': resent(1 / 25), 'net': WIFI}
    assert follow(AIRCRAFT, 10, 2, **options, **RTK).idle == 0


def test_a_value_that_never_changes_comes_to_mean_rest():
    world = on_one_axis(lambda t: [[4.0, 0.0]], derivative_bound=1.0).team(edges=chain(2))
    robot = world.robots[1]
    assert world.run(1) and robot.status == 'converging'
    assert world.run(3) and robot.status == 'converging' and robot.sigma.min() > 100
    assert world.run(4) and robot.estimate.tolist() == [[4, 0]] and robot.sigma.max() < 0.1
    assert robot.status == 'tracking'


def test_a_first_fix_that_is_resent_is_never_tracked_as_rest():
    leader = on_one_axis(lambda t: [[100 + 15 * t, 15.0]], derivative_bound=3.0)
    world = leader.team(edges=chain(2), source=resent(2)).run(4)
    assert 'tracking' not in world.log(1, 'status')


@pytest.mark.parametrize(('twist', 'is_rest'), [(0.0, True), (2.0, False)])
def test_a_twist_of_zero_says_so_sooner(twist, is_rest):
    parked = on_one_axis(lambda t: [[4.0, 0.0]], derivative_bound=1.0)
    robot = parked.team(edges=chain(1), twist=lambda t: [twist]).run(2).robots[0]
    assert (robot.sigma.max() < 0.1) == is_rest


def test_a_resent_fix_that_stays_means_rest_after_braking():
    def parking(t):
        braked = min(max(t - 8, 0), 2)
        return [[min(t, 8) + braked - braked * braked / 4, 1 - braked / 2]]

    outcome = follow(on_one_axis(parking, derivative_bound=1.0), 20, 15, source=resent(1))
    assert outcome.rms[1] < 0.03 and outcome.misled == outcome.idle == 0


@pytest.mark.parametrize('declared', [0.025, 0.0])
@pytest.mark.parametrize(('speed', 'start'), [(0.02, 3.01), (0.12, 5e6)])
def test_coarse_steps_mean_creep(speed, start, declared):
    leader = on_one_axis(lambda t: [[start + speed * t, speed]], derivative_bound=0.5)
    outcome = follow(leader, 16, 4, source=rounded(0.05), noise_bound=declared)
    assert outcome.rms[1] < 0.04 and outcome.misled == outcome.idle == 0
