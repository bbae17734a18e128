"""`Observer.goal` and `set_place`, behind a leader that is really estimated."""

import cmath
import math
import random
import subprocess
import sys

import numpy as np
import pytest

from distdiff_ros import InputError, Observer, Team
from distdiff_ros.methods.parsing import check_spelling

from teams import Loop, path, silence

ROVER = {'axes': 'x,y,yaw', 'period': 0.02, 'derivative_bound': 1.0}


def around(t, place=0j):
    """Return a place behind a leader that goes round the origin, at 1 m/s."""
    return (place - 4j) * cmath.rect(1, t / 4)


def leader(shift=0j, noise=0.001):
    rng = random.Random(0)

    def samples(t):
        at = around(t) + shift
        return [([x + rng.gauss(0, noise) for x in (at.real, at.imag, t / 4)], t)]

    return samples


def xy(robot):
    return complex(math.nan) if robot.goal is None else complex(*robot.goal[:2, 0])


@pytest.mark.parametrize('frame', ['heading', 'path'])
@pytest.mark.parametrize('method', ['cascade', 'paper', 'consensus'])
def test_every_method_gives_a_goal_only_while_tracking(method, frame):
    observer = ROVER | {'method': method, 'period': 0.005, 'place': [-1, 0], 'place_frame': frame}
    team = {'robots': 2, 'topology': 'path', 'observer': observer}
    loop = Loop.of(Team.load('cycle', team | {'leader_access': [1], 'initial_state': None}))
    far = loop.robots[1]
    for _ in loop.ticks(9, leader(noise=0)):
        assert far.goal is None or far.status == 'tracking'
    wanted = around(loop.now, -1) if frame == 'heading' else around(loop.now - 1)
    assert far.goal.shape == (4, 2) and xy(far) == pytest.approx(wanted, abs=0.03)
    assert (far.goal_sigma is None) == (far.sigma is None)
    for _ in loop.ticks(3, silence):
        assert (far.goal is None) == (far.status != 'tracking')
    assert far.goal_sigma is None


@pytest.mark.parametrize('jump', [0.5 - 0.8j, 5 - 8j])
def test_the_track_moves_with_a_leader_that_jumps_and_sigma_doubts_it(jump):
    loop = Loop(path(2), **ROVER, place=[-3, 0], place_frame='path')
    list(loop.ticks(6, leader()))
    list(loop.ticks(1, leader(jump)))
    far = loop.robots[1]
    if abs(jump) < 1:
        assert xy(far) == pytest.approx(jump + around(loop.now - 3), abs=0.03)
        assert far.goal_sigma[:2, 0].min() > abs(jump) / 3
    else:  # as when another vehicle takes over the leader's topic
        assert far.goal is None and 'may put this place' in far.diagnose().problems['', 'goal']
    list(loop.ticks(3, leader(jump)))
    assert xy(far) == pytest.approx(jump + around(loop.now - 3), abs=0.03)
    assert far.goal_sigma[:2, 0].max() < 0.02


@pytest.mark.parametrize('frame', ['travel', 'path'])
@pytest.mark.parametrize('method', ['cascade', 'consensus'])
def test_another_leader_begins_a_new_track(method, frame):
    def true(t):  # the second leader is 10 m away, and drives at right angles to the first
        return (t, 1) if t < 8 else (8 + 10j + (t - 8) * 1j, 1j)

    given = {'axes': 'x,y', 'method': method, 'place': [-3, 0], 'place_frame': frame}
    loop = Loop(path(3), (0, 2), **ROVER | given)
    robot, rows = loop.robots[1], []
    for loop.access, seconds in ({0}, 7.98), ({2}, 14):
        for t in loop.ticks(seconds, lambda t: [([true(t)[0].real, true(t)[0].imag], t)]):
            sigma = 0 if robot.goal_sigma is None else math.hypot(*robot.goal_sigma[:2, 0])
            if not 8 <= t < 9:  # the old leader is not missed at once
                rows.append(abs(xy(robot) - true(t)[0] + 3 * true(t)[1]) - 2 * sigma)
    assert np.nanmax(rows) < 0.1 and np.isfinite([rows[380], rows[-1]]).all()


def test_travel_holds_still_behind_a_parked_gps():
    rng, wander = random.Random(0), np.zeros(2)

    def fixes(t):
        """It parks at 16 s. Its error is 1 m, with a time constant of 10 s."""
        wander[:] = 0.99 * wander + [rng.gauss(0, 0.141) for _ in 'xy']
        braking = min(max(t - 10, 0), 6)
        return [(wander + np.array([15 * (min(t, 10) + braking) - 1.25 * braking**2, 0]), t)]

    given = {'axes': 'x,y', 'period': 0.1, 'derivative_bound': 3, 'noise_bound': 4}
    loop = Loop([], **given, place=[-20, 0], place_frame='travel')
    goals = np.array([xy(loop.robots[0]) for _ in loop.ticks(300, fixes)])[170:]
    assert np.isfinite(goals).mean() > 0.95
    assert np.nanmax(abs(goals - 175)) < 8  # twice noise_bound: the leader's error, and the arm's


def test_by_default_a_goal_is_withheld_once_its_sigma_is_half_its_distance():
    def is_given(place, sigma, **given):
        loop = Loop([], **ROVER | {'axes': 'x,y'}, place=place, **given)
        list(loop.ticks(3, lambda t: [([t, 0.0], t, None, [sigma, sigma])]))
        assert loop.robots[0].status == 'tracking'
        return loop.robots[0].goal is not None

    assert is_given([-0.5, 0], 0.6) and not is_given([-0.5, 0], 1.5)
    assert is_given([-20, 0], 6) and not is_given([-20, 0], 15)
    assert is_given([-20, 0], 15, max_sigma='none')


def test_a_fix_that_is_resent_for_2_s_gives_no_wild_goal():
    loop = Loop([], axes='x,y', period=0.1, derivative_bound=3, place=[-20, 0])
    for t in loop.ticks(12, lambda t: [([15 * (t // 2 * 2), 0.0], t)]):
        assert not abs(xy(loop.robots[0]) - 15 * t + 20) > 10  # the default max_sigma


@pytest.mark.parametrize('frame', ['world', 'heading', 'travel', 'path'])
def test_sigma_covers_the_error(frame):
    noisy, exact = (Loop([], **ROVER, place=[-2, 1.5], place_frame=frame) for _ in range(2))
    errors, sigmas = [], []
    for t, _ in zip(
        noisy.ticks(21, leader(noise=0.01)), exact.ticks(21, leader(noise=0)), strict=True
    ):
        if t > 9:  # by when a trailer has forgotten its start
            errors.append(noisy.robots[0].goal - exact.robots[0].goal)
            sigmas.append(noisy.robots[0].goal_sigma)
    errors, sigmas = np.array(errors), np.array(sigmas)
    assert (abs(errors) <= 1.96 * sigmas).mean(0).min() > 0.88
    assert (sigmas.mean(0) <= 5 * np.sqrt((errors**2).mean(0)))[:, 0].all()


@pytest.mark.parametrize('frame', ['travel', 'path'])
@pytest.mark.parametrize('method', ['cascade', 'consensus'])
@pytest.mark.parametrize('axes', ['x,y', 'x,y,yaw'])
def test_a_convoy_that_is_lined_up_sets_off(axes, method, frame):
    def simulated(t):
        return [([0.0, max(t - 4.5, 0) ** 2 / 4, math.pi / 2][: len(axes.split(','))], t)]

    given = {'axes': axes, 'method': method, 'place': [-3, 0], 'place_frame': frame}
    loop = Loop([], **ROVER | given)
    for t in loop.ticks(6.5, simulated):
        loop.robots[0].receive_pose([0, -3, 0, math.pi / 2], t)
    assert xy(loop.robots[0]) == pytest.approx(1j - 3j, abs=0.02)


def test_time_that_goes_back_forgets_the_track_and_keeps_the_place():
    loop = Loop([], **ROVER, place=[-1, 0])
    (robot,) = loop.robots
    list(loop.ticks(5, leader()))
    robot.set_place([-2, 0], place_frame='path')
    loop.tick = 0
    places = np.array([xy(robot) for _ in loop.ticks(4, leader(100))])
    assert np.isnan(places[:100]).all()
    assert places[-1] == pytest.approx(100 + around(loop.now - 2), abs=0.02)


def test_a_robot_gains_and_loses_its_place():
    loop = Loop([], **ROVER)
    (robot,) = loop.robots
    list(loop.ticks(2, leader()))
    for nothing in None, [], '', 'none':
        assert robot.goal is None and 'setpoint' not in robot.diagnose().values
        robot.set_place(np.array([1, 2, 3]), max_sigma=None)
        robot.set_place(place_speed=2)  # which leaves the place
        list(loop.ticks(0.02, leader()))
        assert robot.goal[:, 0] - [*robot.estimate[:2, 0], 0, 0] == pytest.approx([1, 2, 3, 0])
        robot.set_place(nothing)


@pytest.mark.parametrize(
    ('changes', 'words'),
    [
        ({'place': [1.0]}, 'x, y, and optionally z and yaw'),
        ({'place': '1, 2'}, 'Give a list'),
        ({'place': [1, 2, 3, 4, 5]}, 'Give a list'),
        ({'place': [math.inf, 0]}, 'place: inf is out of range'),
        ({'place_frame': 'trvel'}, "Did you mean 'travel'"),
        ({'place_frame': 'heading'}, 'Add yaw to the axes'),
        ({'place_frame': 'path', 'place': [0.5, 0]}, 'Use a negative x'),
        ({'place_speed': 0}, 'place_speed: must be positive'),
        ({'heading_time': -1}, 'heading_time: -1 is out of range'),
        ({'turn_distance': 1e-9}, 'turn_distance: 1e-09 is out of range'),
        ({'max_sigma': math.nan}, 'max_sigma: nan is out of range'),
        ({'place_sped': 1}, "Did you mean 'place_speed'"),
    ],
)
def test_bad_input_names_the_fix_and_changes_nothing(changes, words):
    given = ROVER | {'axes': 'x,y', 'place': [1, 2], 'leader_topic': 'leader'}
    with pytest.raises(InputError, match=words):
        Observer(**given | changes)
    robot = Observer(**given)
    with pytest.raises(InputError, match=words):
        robot.set_place(**{'place': [-5, 5]} | changes)
    for t in np.arange(0, 1, 0.02):
        robot.receive('leader', [t, 0], t)
        robot.step(t)
    assert robot.goal[:2, 0] - robot.estimate[:, 0] == pytest.approx([1, 2])


def test_a_place_needs_a_plane_and_max_sigma_needs_a_sigma():
    with pytest.raises(InputError, match='needs x and y'):
        Observer(**ROVER | {'axes': 'x,z', 'place': [1, 0]})
    with pytest.raises(InputError, match='max_sigma: paper gives no σ'):
        Observer(**ROVER, method='paper', gains=[2, 1.1], scaled_bound=1, max_sigma=0.1)
    with pytest.raises(InputError, match="unknown key 'order'"):
        Observer(**ROVER).set_place([1, 0], order=2)


def test_other_nodes_parameters_are_slips_only_beside_a_place():
    check_spelling(['places', 'plate_frame', 'heading_timeout', 'min_turn_distance', 'max_sigmas'])
    with pytest.raises(InputError, match="Did you mean 'place_frame'"):
        check_spelling(['place', 'place_fram'])


def test_a_teams_parameters_carry_the_place():
    own = {'place': [-1, 0.5], 'place_frame': 'travel', 'turn_distance': 2, 'max_sigma': 0.5}
    team = Team.load('cycle', {'observer': ROVER | own, 'initial_state': None})
    parameters = team.parameters(team.robots[0])
    assert {name: parameters[name] for name in own} == own
    assert 'setpoint' in Observer(**parameters).diagnose().values


def test_a_robot_with_no_place_loads_no_geometry():
    program = (
        'import sys, distdiff_ros; distdiff_ros.Observer(axes="x,y", derivative_bound=1).step(0); '
        'sys.exit(any(".formation" in name for name in sys.modules))'
    )
    subprocess.run([sys.executable, '-c', program], check=True)
