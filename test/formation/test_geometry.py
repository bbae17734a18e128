"""The frames and the changes between them, fed with a leader's exact state."""

import cmath
import itertools
import math
import pickle
import random

import numpy as np
import pytest
from driving import UTM, Drive, circle, through, weaving
from scipy.interpolate import CubicSpline

FRAMES = 'world', 'heading', 'travel', 'path'


@pytest.mark.parametrize('order', [1, 2, 5])
@pytest.mark.parametrize('frame', ['world', 'heading', 'calmed', 'travel'])
def test_every_column_is_the_slope_of_the_one_before(frame, order):
    own = {'place_frame': 'heading', 'heading_time': 0.4} if frame == 'calmed' else {}
    drive = Drive(weaving, order=order, place=[-2, 1], **own or {'place_frame': frame}).run(4)
    drive.play(({}, 1), ({'place': [-1, -1, 1, 1]}, 1.3), ({'place': [-3, 0]}, 5))
    assert drive.xy.shape[1] == order + 1 and drive.slip().max() < 0.03


@pytest.mark.parametrize('place', [-3, -2 + 1j, -1j, -0.3 + 0.5j])
@pytest.mark.parametrize(('radius', 'speed'), [(3, 1), (40, 30)])  # 6 steps of the track a tick
def test_a_place_on_a_circular_track_has_the_derivatives_of_a_circle(radius, speed, place):
    leader = circle(radius, speed)
    drive = Drive(leader, order=3, place=[place.real, place.imag], place_frame='path')
    drive.run(5).run(25)  # more than once round
    turn, then = speed / radius, drive.t + place.real / speed
    around = -1j * (radius - place.imag) * np.exp(1j * turn * then)
    assert abs(drive.xy[:, 0] - UTM - 1j * radius - around).max() < 0.01
    # A place on known track is held to 1% in velocity and 6% in acceleration. Abreast of the leader
    # half of the kernel reads a mirror image in place of track: 1.4% and 7.1% were measured there.
    limits = (0.01, 0.06) if place.real else (0.02, 0.1)
    for k, limit in enumerate(limits, 1):
        error = abs(drive.xy[:, k] / (around * (1j * turn) ** k) - 1)
        assert np.sqrt(np.mean(error**2)) < limit and error.max() < 6 * limit
    assert abs(drive.yaw[:, 0] - turn * then).max() < 0.01


@pytest.mark.parametrize('order', [2, 5])
def test_the_columns_of_a_place_on_a_winding_track_agree(order):
    drive = Drive(weaving, order=order, place=[-3, 1], place_frame='path').run(7)
    drive.play(({}, 2), ({'place': [-2, -0.5]}, 8))
    assert np.isfinite(drive.xy).all() and (drive.slip()[:2] < [0.01, 0.1]).all()


@pytest.mark.parametrize(('old', 'new'), itertools.permutations(FRAMES, 2))
def test_a_change_of_frame_is_smooth_and_ends_in_the_new_place(old, new):
    drive, always = (Drive(circle(), place=[-2, 1], place_frame=f).run(20) for f in (old, new))
    drive.play(({}, 1), ({'place_frame': new}, 12))
    assert drive.slip().max() < 0.03 and abs(np.diff(drive.xy[:, 1])).max() < 0.03
    assert not drive.place.is_changing
    assert abs(drive.xy[-1] - always.run(13).xy[-1]).max() < 0.01
    assert math.remainder(drive.yaw[-1, 0] - always.yaw[-1, 0], math.tau) == pytest.approx(
        0, abs=0.01
    )


@pytest.mark.parametrize('start', [5, 8, 11])
@pytest.mark.parametrize('frame', ['heading', 'travel'])
def test_a_v_keeps_its_spacing_as_it_falls_into_a_column_in_a_curve(frame, start):
    def eight(t, k):
        x, y = (a * w**k * math.sin(w * t + k * math.pi / 2) for a, w in ((6, 0.25), (2.2, 0.5)))
        return complex(x, y), 0.0

    leader, ways = circle() if frame == 'heading' else eight, []
    for robot in range(6):
        v = (robot // 2 + 1) * cmath.rect(0.7, 0.75 * math.pi * (-1) ** robot)
        drive = Drive(leader, period=0.1, place=[v.real, v.imag], place_frame=frame, place_speed=1)
        drive.run(start).set(place=[-0.7 * (robot + 1), 0], place_frame='path')
        ways.append(drive.run(8).xy[:, 0])
    assert min(abs(a - b).min() for a, b in itertools.combinations(ways, 2)) > 0.35


def test_changes_on_top_of_changes_keep_to_place_speed():
    rng, stages = random.Random(2), []
    for _ in range(60):
        place = [rng.uniform(-4, 0), rng.uniform(-2, 2), rng.uniform(0, 2), rng.uniform(-3, 3)]
        changes = {
            'place': place,
            'place_frame': rng.choice(FRAMES),
            'heading_time': rng.choice([0, 0.3, 1]),
            'turn_distance': rng.choice([0.5, 1, 3]),
        }
        stages.append((dict(rng.sample(sorted(changes.items()), 2)), rng.choice([0.02, 0.3, 2])))
    straight = through((0, UTM), (1, UTM), (1000, UTM + 700))
    drive = Drive(straight, place=[-1, 0]).run(8).play(*stages, ({'place': [-1, 1, 2, 3]}, 30))
    speed = np.hypot(abs(drive.xy[:, 1] - 700 / 999), drive.z[:, 1])
    assert 0.45 < speed.max() < 0.51 and abs(drive.yaw[:, 1]).max() < 0.51
    assert drive.slip().max() < 0.01 and abs(np.diff(drive.xy[:, 1])).max() < 0.025
    assert (drive.seen()[-1], drive.z[-1, 0]) == pytest.approx((-1 + 1j, 2), abs=1e-3)
    assert math.remainder(drive.yaw[-1, 0], math.tau) == pytest.approx(3)


@pytest.mark.parametrize(
    ('frame', 'name', 'values'),
    [
        ('heading', 'heading_time', (1, 0, 0.3)),
        ('travel', 'turn_distance', (1, 2.5, 0.2)),
        ('path', 'turn_distance', (1, 2.5, 0.5)),
        ('heading', 'place_speed', (0.01, 1, 0.1)),
    ],
)
def test_the_other_settings_change_smoothly_too(frame, name, values):
    drive = Drive(circle(), place=[-2, 1], place_frame=frame).run(10).set(place=[-4, 1])
    drive.play(*(({name: value}, 3) for value in values))
    assert drive.slip().max() < 0.03 and abs(np.diff(drive.xy[:, 1])).max() < 0.05


def test_the_yaw_takes_the_short_way_round():
    drive = Drive(circle(), place=[0, 0, 0, 3]).run(1).set(place=[0, 0, 0, -3]).run(3)
    assert drive.yaw[-1, 0] == pytest.approx(math.tau - 3)


@pytest.mark.parametrize('cause', ['lost', 'max_sigma'])
def test_a_change_waits_while_the_goal_is_withheld(cause):
    drive = Drive(circle(), 1e-4, place=[-1, 1], place_frame='heading').run(1)
    drive.set(place=[-4, 0], max_sigma=1e-6 if cause == 'max_sigma' else 'none')
    assert np.isnan(drive.run(10, tracked=cause != 'lost').xy).all()
    seen = drive.set(max_sigma='none').run(9).seen()
    assert seen[[0, -1]] == pytest.approx([-1 + 1j, -4], abs=0.002)


def test_a_change_that_ends_the_withholding_goes_ahead():
    drive = Drive(circle(), 0.01, place=[-6, 0], place_frame='heading').run(1)
    assert np.isnan(drive.set(max_sigma=0.03).run(1).xy).all()
    assert drive.set(place=[-1, 0]).run(13).seen()[-1] == pytest.approx(-1, abs=0.04)


def test_a_robot_keeps_its_place_until_the_new_frame_has_one():
    drive = Drive(through((2, 0), (22, 10j)), axes='x,y', place=[-1, 0]).run(1)
    assert (drive.set(place_frame='travel').run(1).xy[:, 0] == -1).all()
    assert 'has not moved' in drive.place.problem and drive.place.is_changing
    assert drive.run(10).seen()[-1] == pytest.approx(-1j) and not drive.place.problem


@pytest.mark.parametrize('noise', [0.002, 0.03, 0.3])  # the last is three steps of the track
def test_a_parked_convoy_does_not_creep(noise):
    leader = through((1, UTM), (21, UTM + 10))
    drive = Drive(leader, noise, period=0.1, place=[-4, 0], place_frame='path').run(22)
    first, last = (drive.run(seconds).xy[-100:, 0].mean() for seconds in (10, 600))
    assert abs(last - first) < noise and abs(last - UTM - 6) < 0.01 + 2 * noise


def test_a_convoy_gives_way_to_a_leader_that_backs_off_its_track():
    leader = through((1, 0), (11, 6), (16, 3.5 + 0.6j), (26, 9 + 0.6j))
    drive = Drive(leader, 0.002, place=[-2, 0], place_frame='path').run(26)
    assert abs(drive.seen()).min() > 1.6 and abs(np.diff(drive.xy[:, 0])).max() < 0.05


def test_the_track_ends_at_the_leader_at_every_tick():
    drive = Drive(circle(), place=[-1, 0], place_frame='path')
    drive.run(3)
    for _ in range(10):
        drive.run(0.02)
        assert drive.place.driven()[-1] == drive.leader(drive.t[-1], 0)[0]


def test_a_convoy_takes_a_square_corner():
    drive = Drive(through((1, 0), (7, 3), (17, 3 + 5j)), place=[-2, 0], place_frame='path').run(17)
    xy = drive.xy[:, 0]
    assert np.minimum(abs(xy.imag), abs(xy.real - 3)).max() < 0.1
    assert abs(drive.xy[:, 1]).max() < 0.7 and xy[-1] == pytest.approx(3 + 3j, abs=0.1)


@pytest.mark.parametrize(('seconds', 'is_bridged'), [(0.5, True), (4, False)])
def test_only_a_short_gap_in_the_track_is_bridged(seconds, is_bridged):
    drive = Drive(circle(), place=[-3, 0], place_frame='path').run(6).run(seconds, tracked=False)
    xy = drive.run(6).xy[:, 0]
    assert np.isfinite(xy).all() == is_bridged and np.isfinite(xy[-100:]).all()
    assert np.nanmax(abs(abs(xy - UTM - 3j) - 3)) < 0.025


def test_a_leader_that_sets_off_unseen_leaves_no_track():
    drive = Drive(through((1, 0), (21, 10)), axes='x,y', place=[-2, 0], place_frame='path')
    assert np.isnan(drive.run(1).run(8, tracked=False).run(3.5).xy).all()
    assert 'has not seen' in drive.place.problem
    assert drive.run(2).seen()[-1] == pytest.approx(-2)


def test_a_leader_that_returns_from_very_far_costs_no_more():
    drive = Drive(through((1, 0), (2, 1e12), (12, 1e12 + 5)), place=[-1, 0], place_frame='path')
    assert drive.run(1).run(1, tracked=False).run(5).seen()[-1] == pytest.approx(-1, abs=0.01)


def test_an_hour_of_driving_takes_bounded_memory():
    drive, sizes = Drive(circle(50, 10), period=0.2, place=[-300, 0], place_frame='path'), []
    for minute in range(60):
        drive.set(place=[-300, minute % 2]).run(60)
        sizes.append(len(pickle.dumps(drive.place)))
    assert max(sizes) < 1.05 * sizes[1] < 500_000
    assert abs(drive.xy[-1, 0] - UTM - 50j) == pytest.approx(49, abs=0.02)
    drive.set(place=[-500, 0], place_speed=100).run(5)
    assert 'only 400 m of the track are kept' in drive.place.problem


def along(curvature, speed, seconds):
    """Return a leader whose track has this curvature at each distance, and its direction there."""
    s = np.linspace(0, speed * seconds, 4001)
    direction = CubicSpline(s, curvature(s)).antiderivative()
    track = CubicSpline(s, np.exp(1j * direction(s))).antiderivative()
    return lambda t, k: (complex(track(speed * t, k)) * speed**k + UTM * (k == 0), 0.0), direction


def errors_on(curvature, speed, place, **settings):
    """Return the distances [tick, derivative] from the true place on a track, and their σ."""
    leader, direction = along(curvature, speed, 13)
    settings |= {'place': [place.real, place.imag], 'place_frame': 'path'}
    drive = Drive(leader, **settings).run(4)
    drive.with_sigma = True
    then = drive.run(8).t + place.real / speed
    arm = 1j * place.imag * np.exp(1j * direction(speed * then))
    true = np.array([[leader(t, k)[0] for k in (0, 1)] for t in then])
    true += np.column_stack([arm, 1j * arm * speed * curvature(speed * then)])
    return abs(drive.xy[:, :2] - true), drive.sigma[:, :2]


@pytest.mark.parametrize('x', [0, -0.1, -0.2, -0.5, -2])
def test_sigma_covers_a_place_beside_the_track_through_corners(x):
    def corners(s):  # of 0.76 m radius, to the left and then to the right
        return sum(np.tanh((s - at) / 0.15) * sign for at, sign in ((3, 1), (4.2, -1))) / 1.52

    errors, sigma = errors_on(lambda s: corners(s) - corners(s - 2.2), 0.6, x + 1j, order=2)
    assert (errors <= 2 * sigma).mean(0).min() > 0.9
    assert (sigma.mean(0) < 5 * errors.max(0)).all()


def test_the_track_of_a_fast_and_agile_leader_keeps_its_corners():
    errors, sigma = errors_on(lambda s: 0.4 * np.sin(s / 2) ** 3, 12, -5 + 1j, derivative_bound=60)
    assert errors[:, 0].max() < 0.03 and (errors <= 2 * sigma).mean(0).min() > 0.9


def test_sigma_grows_with_the_error_of_a_trailer_that_is_pushed():
    leader = through((0, 0), (5, 5), (8, 2), (20, 14))
    drive = Drive(leader, 0.01, with_sigma=True, place=[-2, 0], place_frame='travel').run(4)
    pulled = drive.sigma[-1, 0]
    assert drive.run(4).sigma[-1, 0] > 10 * pulled
    assert (abs(drive.seen() + 2) < 3 * drive.sigma[:, 0]).all()
    assert drive.run(8).sigma[-1, 0] == pytest.approx(pulled, rel=0.05)
