"""The closed loop: vehicles, the radio's range, and the figures of a mission."""

import json
import math

import numpy as np
import pytest
import yaml

from distdiff_ros import InputError, Team, simulate
from distdiff_ros.tools.cli.main import main

SLOW = {'amplitude': [400, 0], 'omega': 0.001}  # along x at 0.4 m/s


def team(observer=(), **keys):
    return {
        'robots': ['a', 'b', 'c'],
        'topology': 'moving',
        'observer': {'axes': 'x,y', 'period': 0.05, 'derivative_bound': 1, 'noise_bound': 0.001}
        | dict(observer),
        'leader': {'sine': SLOW, 'noise': 0.001},
        'formation': {'shape': 'column', 'spacing': 2},
    } | keys


def off(result, row=-1):
    return np.linalg.norm(result.pose[row, :, :2] - result.goal[row, :, :2, 0], axis=-1)


@pytest.fixture
def command(tmp_path, capsys):
    def command(name, description, *flags):
        (tmp_path / 'team.yaml').write_text(yaml.dump(description))
        assert main([name, str(tmp_path / 'team.yaml'), *flags]) == 0
        text = capsys.readouterr().out
        return json.loads(text) if '--json' in flags else ' '.join(text.split())

    return command


@pytest.mark.parametrize('frame', ['world', 'travel', 'path'])
def test_ideal_vehicles_start_at_their_places_and_are_their_setpoints(frame):
    formation = {'frame': frame, 'places': {'a': [-2, 1], 'b': [-4, 0]}}
    result = simulate(team(formation=formation), 12, lambda t: [5, 0.4 * t])
    places = [[3, 1], [1, 0]] if frame == 'world' else [[4, -2], [5, -4]]
    np.testing.assert_allclose(result.pose[0, :2, :2], places, atol=1e-6)
    # A tick of max_acceleration moves the setpoint by 2.5 mm more than its velocity foretold.
    assert abs(result.pose[10:, :2] - result.setpoint[10:, :2, :, 0]).max() < 0.01
    assert off(result)[:2].max() < 0.02 and np.isnan(result.pose[:, 2]).all()


def test_a_vehicle_at_its_place_is_not_left_behind_by_a_fast_leader():
    result = simulate(team(formation={'shape': 'column', 'spacing': 20}), 3, lambda t: [15 * t, 0])
    assert off(result).max() < 5  # it brakes until it has a goal. From rest it would be 36 m behind


@pytest.mark.parametrize('model', ['ideal', 'point', 'unicycle'])
def test_each_model_forms_up_from_anywhere_within_its_speed(model):
    result = simulate(team(vehicles={'model': model, 'max_speed': 0.8, 'start': {'random': 4}}), 30)
    step = np.diff(result.pose[..., :2] @ [1, 1j], axis=0)
    assert abs(result.pose[0, :, :2] @ [1, 1j]).max() <= 4 and off(result).max() < 0.05
    assert 0.7 < abs(step).max() / 0.05 <= 0.8 + 1e-9
    sideways = abs((step * np.exp(-1j * result.pose[:-1, :, 3])).imag).max()
    assert (sideways < 1e-9) == (model == 'unicycle')


def test_a_start_that_leaves_out_numbers_takes_them_from_the_place():
    formation = {'places': {'a': [-1, 0, 1.5, 0.2], 'b': [-2, 0, 1]}}
    result = simulate(team(formation=formation, vehicles={'start': {'a': [0, 3]}}), 0.1)
    np.testing.assert_allclose(result.pose[0, :2], [[0, 3, 1.5, 0.2], [-2, 0, 1, 0]])


def test_a_vehicle_with_no_setpoint_takes_the_goal():
    result = simulate(team({'pose_topic': 'none'}), 3)
    assert np.isnan(result.setpoint).all() and off(result).max() < 0.02


def test_the_users_own_vehicle_closes_the_loop():
    made = {}

    def make(robot, start):
        made[robot] = start.tolist()

        def move(setpoint, dt):
            if robot != 'a' and setpoint is not None:  # `a` is stuck, and in the others' way
                start[:] = setpoint[:, 0] + dt * setpoint[:, 1]
            return start

        return move

    result = simulate(team(), 25, vehicle=make)
    assert made == {'a': [-2, 0, 0, 0], 'b': [-4, 0, 0, 0], 'c': [-6, 0, 0, 0]}
    assert (result.pose[:, 0] == made['a']).all() and off(result)[1:].max() < 0.05
    assert np.linalg.norm(result.pose[:, 1:, :2] - [-2, 0], axis=-1).min() >= 0.8  # the clearance


@pytest.mark.parametrize(
    ('make', 'message'),
    [
        (3, 'that of a raised TypeError'),
        (lambda robot, start: start, 'must return a function'),
        (lambda robot, start: lambda setpoint, dt: 1 / 0, 'raised ZeroDivisionError'),
        (lambda robot, start: lambda setpoint, dt: None, 'returned nothing'),
        (lambda robot, start: lambda setpoint, dt: start[:2], 'Return its x, y, z and yaw'),
        (lambda robot, start: lambda setpoint, dt: [0, math.nan, 0, 0], 'finite numbers'),
    ],
)
def test_a_bad_vehicle_is_named(make, message):
    with pytest.raises(InputError, match=message):
        simulate(team(), 1, vehicle=make)


@pytest.mark.parametrize(
    ('keys', 'message'),
    [
        ({'formation': {'places': {'a': [1, 0]}}, 'network': {'range': 3}}, 'where b is'),
        ({'vehicles': {'start': {'random': 0.5}}}, 'no room for a'),
        ({'robots': 200}, 'Give a `range`'),
    ],
)
def test_a_mission_that_cannot_be_simulated_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        simulate(team(**keys), 1)


@pytest.mark.parametrize('method', ['cascade', 'consensus', 'paper'])
@pytest.mark.parametrize('graph', [{}, {'topology': 'complete', 'leader_access': [1, 2, 3]}])
def test_news_goes_as_far_as_the_range_and_the_cuts_allow(method, graph):
    events = [{'at': 8, 'cut': ['b', 'c']}]
    result = simulate(team({'method': method}, network={'range': 3.5}, events=events, **graph), 11)
    assert (np.diff((result.status == 'waiting').sum(0)) > 0).all()  # a hop at a time
    assert set(result.status[159]) == {'tracking'} and result.status[-1, 2] == 'lost'


def test_a_robot_with_no_place_relays_from_where_it_is_parked():
    keys = {'formation': {'places': {'c': [-6, 0]}}, 'network': {'range': 3}}
    starts = {'a': [-2, 0], 'b': [-4, 0]}
    result = simulate(team(**keys, vehicles={'start': starts}), 2)
    assert set(result.status[-1]) == {'tracking'} and np.isnan(result.pose[:, :2]).all()


def test_the_same_mission_gives_the_same_result():
    network = {'range': 4, 'delay': [0.01, 0.1], 'loss': 0.3}
    keys = {'network': network, 'vehicles': {'start': {'random': 3}}}
    first, again, other = (simulate(team(**keys, seed=seed), 5).pose for seed in (1, 1, 2))
    assert (first == again).all() and (first[0] != other[0]).any()


def test_the_figures_are_those_of_the_run(command):
    events = [{'at': 8, 'cut': ['b', 'c']}, {'at': 9, 'heal': ['b', 'c']}]
    keys = {'network': {'range': 3.5}, 'vehicles': {'start': {'b': [-4, 2]}}, 'events': events}
    result = simulate(team(**keys), 14)
    printed = command('simulate', team(**keys), '--duration', '14', '--json')
    figures = printed['vehicles']
    in_place = off(result, slice(None)).max(1) <= 0.4  # half the clearance
    assert figures['formations'] == [
        {'at': 0, 'formed_in': pytest.approx(result.time[in_place][0])}
    ]
    points = np.column_stack([result.pose[..., :2] @ [1, 1j], result.truth[..., 0] @ [1, 1j]])
    least = min(abs(points[:, i] - points[:, j]).min() for i in range(4) for j in range(i))
    assert figures['closest_approach'] == pytest.approx(least)
    assert (figures['cut_off'], figures['most_hops']) == ({'c': 1.0}, 3)
    assert ['no news could reach c' in warning for warning in printed['warnings']] == [True]


def test_check_knows_the_range(command):
    near, far = (command('check', team(network={'range': r}), '--json') for r in (3.5, 9))
    assert near['hops'] == {'a': 1, 'b': 2, 'c': 3} and far['hops'] == dict.fromkeys('abc', 1)
    assert [row['robot'] for row in near['critical_robots']] == ['a', 'b']
    assert near['warnings'] == far['warnings'] == far['critical_robots'] == []


def test_a_team_that_is_out_of_range_is_told_so(command, tmp_path):
    text = command('check', team(network={'range': 1}), '--plot', str(tmp_path / 'a.png'))
    assert 'cut off from the leader: a for 40' in text and 'had not formed up' in text


def test_a_mission_behind_a_real_leader_is_rehearsed_behind_a_slow_one(command):
    text = command('check', team(leader={'topic': '/pose'}, network={'range': 3.5}))
    assert '0.2 m/s along x' in text and 'most hops: 3' in text and 'Warning' not in text


def test_a_convoy_behind_a_real_leader_has_its_places_and_the_errors_at_the_bound(command):
    keys = {'topology': 'path', 'leader_access': [1], 'leader': {'topic': '/pose'}}
    convoy = team({'period': 0.2}, **keys, formation={'frame': 'path', 'shape': 'column'})
    report = command('check', convoy, '--json')
    assert all(row['given'] > 0.9 for row in report['places']) and report['warnings'] == []
    assert report['simulated']['errors'][1]['leader_peak'] == pytest.approx(1, abs=0.01)


HIGH = {'axes': 'x,y,z', 'period': 0.2}
ROOM = [-5, 5, -5, 5, 0, 3]


@pytest.mark.parametrize(
    ('places', 'observer', 'leader', 'words'),
    [
        ({'a': [-1, 0], 'b': [-1, 0]}, {}, {}, 'a and b are too close'),
        ({'a': [-1, 0], 'b': [-1, 0.3]}, {'clearance': 0.4}, {}, 'a and b are too close'),
        ({'a': [-1, 0, 1], 'b': [-1, 0, 1.7]}, {'clearance': 0.4}, {}, 'a and b are stacked'),
        ({'a': [-1, 0, -0.5]}, {}, {'topic': '/pose'}, 'a is 0.5 m under the floor'),
        (
            {'a': [-1, 0, -1]},
            HIGH,
            {'sine': {'amplitude': 0, 'offset': 0.7}},
            '0.3 m under the floor',
        ),
        ({'a': [-1, 0, 4]}, {'fence': ROOM}, {'topic': '/pose'}, 'a is 1 m beyond the fence'),
        ({'a': [-12, 0]}, {'fence': ROOM}, {'topic': '/pose'}, 'a is 2 m beyond the fence'),
        ({'a': [-1, 0]}, {'fence': ROOM}, {}, 'm beyond the fence at 40 s'),
        ({'a': [-1, 0, 1], 'b': [-1, 0, 1.81]}, {'clearance': 0.4}, {}, None),
        ({'a': [-1, 0, -1]}, HIGH | {'fence': ROOM}, {'topic': '/pose'}, None),
    ],
)
def test_check_catches_places_that_cannot_be_kept(command, places, observer, leader, words):
    keys = {'formation': {'places': places}, 'topology': 'path', 'leader_access': [1]}
    description = team({'period': 0.2} | observer, **keys, leader=leader or {'sine': SLOW})
    warnings = [w for w in command('check', description, '--json')['warnings'] if 'The place' in w]
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_the_bundled_rovers_stretch_into_a_chain_and_gather(capsys, tmp_path):
    assert main(['simulate', 'rovers', '--json', '--plot', str(tmp_path / 'a.svg')]) == 0
    printed = json.loads(capsys.readouterr().out)
    figures, clearance = printed['vehicles'], Team.load('rovers').parameters(1)['clearance']
    assert [bool(each['formed_in']) for each in figures['formations']] == [True] * 3
    assert (figures['most_hops'], figures['cut_off'], printed['warnings']) == (6, {}, [])
    assert figures['closest_approach'] > 0.9 * clearance  # the rest is the controller's
    assert 'their links, from above' in (tmp_path / 'a.svg').read_text()
