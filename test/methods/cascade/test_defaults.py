"""With default settings, a bad sensor gives no estimate that is wrong and claims to be right."""

import math
from random import Random

import numpy as np
import pytest

from trials.leaders import circle, during, frozen, silent, stepped
from trials.networks import chain
from trials.scores import errors
from trials.vehicles import AIRCRAFT, CAR, RTK, Vehicle, turning, wandering

ROVER = Vehicle(
    turning(5, 1, 20), {'rate': 50, 'period': 0.02, 'derivative_bound': 1.0, 'noise': 0.002}
)
GPS = {'leader_type': 'NavSatFix', 'origin': [47.4, 8.5, 488.0]}


def run(world, seconds):
    """Return the last robot's times, whether it tracks, and its errors and σ."""
    last = world.run(seconds).team[-1]
    time, status, sigma = world.trace(last, 'time', 'status', 'sigma')
    return time, status == 'tracking', errors(world, last), sigma


def warnings(world):
    return ' '.join(world.robots[0].diagnose().problems.values())


@pytest.mark.parametrize('method', ['cascade', 'consensus'])
@pytest.mark.parametrize('axes', [[0, 1], [1]], ids=['all axes', 'one'])
@pytest.mark.parametrize('fault', ['zeros', 'frozen'])
def test_a_blank_or_frozen_sensor_is_silence_until_it_is_mended(fault, axes, method):
    held = frozen(3, 4)

    def source(t, values):
        spoilt = values.copy()
        spoilt[axes] = (held(t, values)[1] * (fault == 'frozen' or not 3 <= t < 7))[axes]
        return t, spoilt

    world = ROVER.team(edges=chain(2), source=source, method=method)
    assert fault in warnings(world.run(6.9))
    time, tracking, error, _ = run(world, 10)
    assert tracking[time < 3][-1] and tracking[-1] and not tracking[(time > 4) & (time < 7)].any()
    assert error[tracking, :, 0].max() < 0.1  # what the bound allows in a timeout


@pytest.mark.parametrize('pose', [[1.0, 2.0, 0.3], [0.0, 0.0, 0.0]])
def test_a_simulated_leader_that_has_never_moved_gives_a_goal_within_4_s(pose):
    parked = Vehicle(lambda t: [[x, 0.0] for x in pose], {'axes': 'x,y,yaw', 'period': 0.02})
    world = parked.team(edges=chain(2), derivative_bound=10.0, place=[-1.0, 0.0]).run(4)
    assert world.robots[1].goal[:2, 0] == pytest.approx([pose[0] - 1, pose[1]])


def stating(world, sigma):
    """Let the leader state `sigma(t)`, and be off by as much, in a fixed direction."""
    first = world.source

    def source(t, values):
        world.stated = sigma(t + 1 / world.rate)  # the world has read it for this sample already
        return t, first(t, values)[1] + 0.8 * sigma(t) * (sigma(t) > sigma(0))

    world.stated, world.source = sigma(0), source
    return world


@pytest.mark.parametrize('seconds', [0.1, 0.5, 1.5])
def test_a_few_poor_fixes_do_not_drag_the_estimate(seconds):
    def follow(poor):
        world = CAR.team(edges=chain(1), source=wandering(0, 0.5, 10))
        return run(stating(world, lambda t: poor if 7.95 < t < 7.95 + seconds else 2.0), 12)

    (time, tracking, error, sigma), (*_, healthy, _) = follow(25.0), follow(2.0)
    after = time > 7
    # They are 20 m off. In 1.5 s the bound lets the car stray 2.8 m from its course.
    assert tracking[after].all() and (error - healthy)[after, :, 0].max() < 2.8
    assert (error < 4 * sigma)[after].all()


@pytest.mark.parametrize('poor', [5.0, 2000.0])
def test_a_sensor_that_says_it_is_lost_is_believed(poor):
    world = stating(ROVER.team(edges=chain(2)), lambda t: poor if 3 < t < 9 else 0.002)
    time, tracking, error, sigma = run(world, 11)
    assert (sigma[(time > 3.1) & (time < 9), :, 0] >= poor).all()
    assert (error < 4 * sigma + 0.1)[tracking].all()
    assert tracking[-1] and sigma[-1, :, 0].max() < 0.05


@pytest.mark.parametrize(
    ('given', 'least', 'most'), [({}, 2, 5), (RTK, 0, 0.1)], ids=['plain', 'RTK']
)
def test_a_fix_that_states_nothing(given, least, most):
    *_, sigma = run(CAR.team(edges=chain(1), **GPS, **given), 4)
    assert least < sigma[-1, 0, 0] < most


@pytest.mark.parametrize('method', ['cascade', 'consensus'])
@pytest.mark.parametrize('turns', ['alternate', 'at random', 'one in three'])
@pytest.mark.parametrize(('rate', 'apart'), [(20, 2.0), (100, 0.5), (10, 30.0)])
def test_two_vehicles_under_one_name_are_not_taken_for_one_between_them(rate, apart, turns, method):
    rng, every = Random(rate), 2 + (turns == 'one in three')

    def source(t, values):
        is_other = rng.random() < 0.5 if turns == 'at random' else round(t * rate) % every == 0
        return t, values + np.array([0.1 * t, apart]) * is_other

    world = ROVER.team(edges=chain(2), rate=rate, source=source, method=method)
    time, tracking, error, sigma = run(world, 6)
    between = np.minimum(error[:, 1, 0], abs(error[:, 1, 0] - apart))
    assert (between < 0.1 + np.nan_to_num(sigma[:, 1, 0]) * 2)[tracking].all() and not tracking[
        time > 3
    ].any()
    assert 'two vehicles' in warnings(world)


def swerved(truth, at):
    """Return `truth`, but that x gains 0.8 m/s in the second after `at`."""

    def changed(t):
        (x, speed, *rest), *others = truth(t)
        pushed = min(max(t - at, 0), 1)
        return [[x + 0.8 * pushed * (t - at - pushed / 2), speed + 0.8 * pushed, *rest], *others]

    return changed


DRONE = Vehicle(circle(1), {'axes': 'x,yaw', 'order': 2, 'period': 0.02, 'derivative_bound': 10.0})
RETURNING = {
    'a rover': ROVER,
    'a rover that swerves': ROVER._replace(truth=swerved(ROVER.truth, 5)),
    'one at 5 Hz': Vehicle(swerved(ROVER.truth, 5), ROVER.settings | {'rate': 5}),
    'a drone at 10 Hz': Vehicle(
        swerved(DRONE.truth, 5), DRONE.settings | {'rate': 10, 'noise': 5e-4}
    ),
    'a car': Vehicle(CAR.truth, CAR.settings | RTK),
    'a car on a plain GPS': Vehicle(CAR.truth, CAR.settings | {'noise': 0.3, 'noise_bound': 4.0}),
    'an aircraft': Vehicle(AIRCRAFT.truth, AIRCRAFT.settings | RTK),
}


@pytest.mark.parametrize('gap', [0.7, 1.2, 1.5])
@pytest.mark.parametrize('leader', RETURNING.values(), ids=RETURNING)
def test_it_tracks_again_within_half_a_second_of_a_short_gap(leader, gap):
    world = leader.team(edges=chain(2), source=during(5, gap, silent))
    time, tracking, error, sigma = run(world, 8)
    news = math.ceil((5 + gap) * world.rate) / world.rate
    assert tracking[time > news + 0.5].all() and 'jump' not in warnings(world)
    assert (error[..., :2] < 4 * sigma[..., :2] + 0.1)[tracking & (time > news)].all()


@pytest.mark.parametrize('fault', ['wild first', 'wild second', 'wild third', 'moved'])
def test_what_comes_after_a_short_gap_is_still_checked(fault):
    wild = 6.2 + 0.02 * ['first', 'second', 'third', 'moved'].index(fault.split()[-1])

    def source(t, values):
        return None if 5 < t < 6.19 else (t, values + 0.7 * (abs(t - wild) < 0.01))

    leader = ROVER._replace(truth=stepped(ROVER.truth, 5.5, 8)) if fault == 'moved' else ROVER
    time, tracking, error, _ = run(leader.team(edges=chain(1), source=source), 8)
    assert tracking[time > 6.7].all() and error[tracking & (time > 6), :, 0].max() < 0.05
    assert np.nanmax(error[time > 6, :, 1]) < 0.3
