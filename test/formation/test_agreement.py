"""Robots that saw the leader differently agree on a frame, or say that they may not."""

import cmath
import itertools
import math
import random

import numpy as np
import pytest
from driving import Drive, circle, through, unicycle

STRAIGHT = (8, 0.6, 0)
PARKED = (4, 0, 0)
# What the leader does before the restart. Each ends with it parked.
PASTS = {
    'corner': [STRAIGHT, (2.6, 0.6, 0.6), (1, 0.6, 0), PARKED],
    'slight turn on the spot': [STRAIGHT, (1, 0, 0.25), PARKED],
    'quarter turn on the spot': [STRAIGHT, (1, 0, math.pi / 2), PARKED],
    'about turn on the spot': [STRAIGHT, (1, 0, 3.1), PARKED],
}


def excess(one, other):
    """Return by how much two goals are ever further apart than four of the first's σ."""
    return np.fmax.reduce(
        abs(one.xy[:, 0] - other.xy[:, 0]) - 4 * one.sigma[:, 0], axis=None, initial=0
    )


@pytest.mark.parametrize('past', PASTS)
@pytest.mark.parametrize(('frame', 'place'), [('travel', [0, 1]), ('path', [-3, 0])])
def test_a_robot_that_restarts_stays_put_and_then_rejoins_the_others(frame, place, past):
    leader, seconds = unicycle(*PASTS[past], (30, 0.6, 0.1)), sum(leg[0] for leg in PASTS[past])
    old, new = (
        Drive(leader, 0.001, with_sigma=True, place=place, place_frame=frame).run(seconds - 3)
        for _ in range(2)
    )
    stands = new.xy[-1, 0]
    assert not (abs(new.restart(stands).run(3).xy[:, 0] - stands) > 0.1).any()
    assert excess(new.run(25), old.run(3).run(25)) < 0.05
    assert abs(new.xy[-1, 0] - old.xy[-1, 0]) < 0.02


@pytest.mark.parametrize('event', ['restart', 'gap'])
def test_a_calmed_heading_doubts_a_turn_that_it_did_not_see(event):
    leader = unicycle(STRAIGHT, (1, 0.6, 1.2), (20, 0.6, 0))
    given = {'place': [-2, 0], 'place_frame': 'heading', 'heading_time': 1}
    old, new = (Drive(leader, 0.001, with_sigma=True, **given).run(6) for _ in range(2))
    new.run(3.1, tracked=False)
    if event == 'restart':
        new.restart(None)
    assert excess(new.run(10), old.run(3.1).run(10)) < 0.01 and new.sigma[-1, 0] < 0.01


@pytest.mark.parametrize('robot', [None, 2j, -5])
@pytest.mark.parametrize('frame', ['travel', 'path'])
def test_the_yaw_of_a_parked_leader_alone_gives_no_frame(frame, robot):
    drive = Drive(unicycle(PARKED, (9, 1, 0)), robot=robot, place=[-2, 0], place_frame=frame)
    assert np.isnan(drive.run(4).xy).all() and 'stand the robot' in drive.place.problem
    assert drive.run(8).seen()[-1] == pytest.approx(-2, abs=0.01)


def test_a_track_is_assumed_only_as_far_back_as_the_robot_stood():
    drive = Drive(unicycle((1, 0, 0), (9, -0.5, 0)), place=[-2, 0], place_frame='path').run(7)
    assert drive.xy[0, 0] == pytest.approx(-2) and np.nanmin(drive.xy[:, 0].real) > -3.01
    assert len(drive.place.driven()) == 1 and 'has not seen' in drive.place.problem


def test_a_robot_is_not_lined_up_on_a_leader_whose_position_is_unknown():
    drive = Drive(unicycle((2, 0, 0), (9, -0.5, 0)), place=[-2, 0], place_frame='path')
    for tick in range(50):
        drive.place.step(tick / 50 - 1, [[0.0, 0.0]] * 3, [[1e3, 1e3]] * 3)
    goals = drive.run(8).xy[:, 0]
    assert goals[50] == pytest.approx(-2) and np.nanmin(goals.real) > -3.1  # within a step


@pytest.mark.parametrize('has_sigma', [True, False])
@pytest.mark.parametrize('frame', ['travel', 'path'])
@pytest.mark.parametrize(
    'unseen', [[(6.28, 1, 0.5)], [(1, 1, 0), (1, 1, 1.5)], [(1, 0, 1.5), (2, 1, 0), (2, 0, 0)]]
)
def test_what_the_leader_did_in_a_gap_is_not_guessed(unseen, frame, has_sigma):
    leader, gap = unicycle((12, 1, 0), *unseen, (20, 1, 0)), sum(leg[0] for leg in unseen)
    given = {'with_sigma': True, 'place': [-8, 0], 'place_frame': frame}
    seeing = Drive(leader, 0.001, **given).run(12).run(gap)
    deaf = Drive(leader, 0.001, has_sigma=has_sigma, **given).run(12).run(gap, tracked=False)
    deaf.run(12)
    seeing.run(12)
    if has_sigma:
        assert excess(deaf, seeing) < 0.05
    else:  # twice the doubt that is let through, which is an eighth of the place's distance
        assert np.nanmax(abs(deaf.xy[:, 0] - seeing.xy[:, 0])) < 2
    assert abs(deaf.xy[-1, 0] - seeing.xy[-1, 0]) < 0.02


@pytest.mark.parametrize('frame', ['travel', 'path'])
@pytest.mark.parametrize('leg', [(60, 0, 0), (1.5, 1, 0)])
def test_a_gap_in_which_nothing_happened_leaves_no_doubt(leg, frame):
    leader = unicycle((6, 1, 0), (1, *leg[1:]), leg, (1, *leg[1:]))
    drive = Drive(leader, 0.001, with_sigma=True, place=[-4, 0], place_frame=frame)
    drive.run(7).run(leg[0], tracked=False).run(0.5)
    assert drive.seen() == pytest.approx(-4, abs=0.02) and drive.sigma[:, 0].max() < 0.03


@pytest.mark.parametrize(('turn', 'seconds'), [(0.11, 8), (0.26, 5.8), (0.27, 6.9), (0.6, 7)])
def test_robots_agree_on_a_leader_that_backs_along_a_curve(turn, seconds):
    leader, drives = unicycle((8, 0.8, 0), (1, 0, 0), (seconds, -0.6, turn), (12, 0.6, 0)), []
    for seed in range(3):  # each has noise of its own
        drive = Drive(leader, 0.003, with_sigma=True, place=[-3, 0], place_frame='path')
        drive.rng = random.Random(seed)
        drives.append(drive.run(18 + seconds))
    assert np.isfinite(drive.xy).all()
    assert max(excess(*pair) for pair in itertools.permutations(drives, 2)) < 0.1  # a step


def test_sigma_shows_a_close_call_between_backing_and_a_new_track():
    def backing(beside):
        """It backs 6 m, this far beside its track. The threshold is 1.15 m."""
        leader = through((0, 0), (20, 20), (23, 17 + beside * 1j), (26, 14 + beside * 1j))
        given = {'place': [-8, 0], 'place_frame': 'path', 'max_sigma': 'none'}
        return Drive(leader, with_sigma=True, **given).run(27)

    backed, forked = backing(1.13), backing(1.17)
    assert abs(backed.xy[-1, 0] - forked.xy[-1, 0]) > 5
    assert excess(backed, forked) < 0.1 and excess(forked, backed) < 0.1


@pytest.mark.parametrize('noise', [0.01, 0.5, 2.0])
def test_the_default_turn_distance_follows_the_noise(noise):
    drive = Drive(circle(200, 10), 0.01, period=0.1, place=[-60, 0], place_frame='path').run(10)
    drive.noise = noise
    assert drive.run(30).place.turn_distance == pytest.approx(max(1, 10 * noise))
    assert abs(drive.xy[-100:, 0] - [drive.leader(t - 6, 0)[0] for t in drive.t[-100:]]).max() < (
        0.05 + 5 * noise
    )
    assert drive.set(turn_distance=3).run(1).place.turn_distance == 3


@pytest.mark.parametrize('left', [0, 0.7, -0.7])
@pytest.mark.parametrize('degrees', [90, 135, 160, 180])
def test_a_place_does_not_whip_round_where_the_leader_stopped_and_turned(degrees, left):
    way = cmath.rect(1, math.radians(degrees))
    leader = through((1, 0), (9, 8), (11, 8), (23, 8 + 12 * way))
    drive = Drive(leader, 0.001, place=[-2, left], place_frame='path').run(16)
    # The frame turns by 2 rad a metre at most. A place goes a quarter faster than the leader while
    # it makes up for the link to a new track, and 0.1 m/s allows for the kernel's overshoot.
    assert abs(drive.yaw[:, 1]).max() < 2 * 1.35
    assert abs(drive.xy[:, 1]).max() < (1 + 2 * abs(left)) * 1.35
    assert abs(np.diff(drive.xy[:, 0])).max() < 0.08
