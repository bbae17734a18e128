"""The team file's `formation`: shapes, single places, clearance and events."""

import itertools
import math
import re

import numpy as np
import pytest

from distdiff_ros import InputError, Team, simulate
from distdiff_ros.tools.live.processes import newcomer
from distdiff_ros.tools.team.team import spec_of

R = math.sqrt(0.5)


def team(robots='abcd', events=(), overrides=None, axes='x,y,yaw', **formation):
    return {
        'robots': robots if isinstance(robots, int) else list(robots),
        'topology': 'star',
        'leader_access': [1],
        'observer': {'axes': axes, 'derivative_bound': 1, 'period': 0.05},
        'leader': {'sine': {'amplitude': 0}},
        'formation': formation,
        'events': [{'at': at, 'formation': change} for at, change in events],
        'overrides': overrides,
    }


def places(description, changes=None):
    loaded = Team.load(description, changes)
    return [loaded.parameters(robot).get('place') for robot in loaded.robots]


@pytest.mark.parametrize(
    ('shape', 'expected'),
    [
        ('column', [[-1, 0], [-2, 0], [-3, 0], [-4, 0]]),
        ('Line', [[0, 1], [0, -1], [0, 2], [0, -2]]),
        ('V', [[-R, R], [-R, -R], [-2 * R, 2 * R], [-2 * R, -2 * R]]),
        ('circle', [[-1, 0], [0, -1], [1, 0], [0, 1]]),
    ],
)
def test_a_shape_takes_the_robots_in_order(shape, expected):
    found = places(team(shape=shape, spacing=2, clearance=2))
    np.testing.assert_allclose(found, 2 * np.array(expected), atol=1e-9)


@pytest.mark.parametrize('count', [1, 2, 6, 7, 40])
def test_a_circle_is_as_small_as_its_spacing_allows(count):
    points = np.array(places(team(count, shape='circle', spacing=0.5))) @ [1, 1j]
    assert np.ptp(abs(points)) < 1e-9
    gaps = [abs(a - b) for a, b in itertools.combinations([0, *points], 2)]
    assert min(gaps) == pytest.approx(0.5)


def test_single_places_and_overrides_stand_beside_a_shape():
    own = {'c': {'place': [0, 5], 'place_frame': 'world'}}
    description = team(
        frame='heading', shape='column', places={'b': [1, 1, 2], 4: 'none'}, overrides=own
    )
    assert places(description) == [[-1, 0], [1, 1, 2], [0, 5], None]
    frames = [Team.load(description).parameters(name)['place_frame'] for name in 'ac']
    assert frames == ['heading', 'world']
    assert places(description, {'formation.shape': 'line'}) == [[0, 1], [1, 1, 2], [0, 5], None]
    assert places(description, {'formation.places.b': None})[1] == [-2, 0]


def test_a_shape_replaces_places_that_stood_in_for_one():
    description = team('ab', places={'a': [3, 3], 'b': [4, 4]}, events=[(1, {'shape': 'line'})])
    assert places(description, {'formation.shape': 'column'}) == [[-1, 0], [-2, 0]]
    assert [robot.place for robot in spec_of(description).events[0].placed] == [(0, 1), (0, -1)]


def test_a_frame_that_is_removed_leaves_the_observers():
    changes = {'observer.place_frame': 'travel', 'formation.frame': None}
    loaded = Team.load(team(frame='heading', shape='v'), changes)
    assert loaded.parameters('a')['place_frame'] == 'travel'


def test_a_robot_that_joins_has_the_frame_and_no_place():
    node = newcomer(spec_of(team(frame='travel', shape='v')), 'e', 'a').nodes['e']
    assert node['place_frame'] == 'travel' and 'place' not in node


SWAP = {'places': {'a': [-1, -1], 'b': [-1, 1]}}
PAIR = {'places': {'a': [-1, 1], 'b': [-1, -1]}, 'clearance': 0.4}


@pytest.mark.parametrize(
    ('description', 'message'),
    [
        (team(shape='wedge'), 'formation: shape: unknown value .* column, line'),
        (team(shap='v'), "Did you mean 'shape'"),
        (team(place_speed=1), 'place_speed: .* under `observer`'),
        (team(shape='v', spacing=0), 'spacing: must be positive'),
        (team(spacing=2), 'spacing: is for a shape'),
        (team(places={'a': [math.nan, 0]}), 'places: a: nan is out of range'),
        (team(places={'a': [1]}), 'places: a: expected x, y'),
        (team(places=[[1, 1]]), 'places: expected robots as keys'),
        (team(places={'e': [1, 1]}), "places: there is no robot 'e'"),
        (team(places={'a': [1, 1], 1: [2, 2]}), 'given twice'),
        (team(shape='v', frame='heading', axes='x,y'), 'Add yaw to the axes'),
        (team(shape='v', axes='x'), 'needs x and y'),
        (team(shape='circle', frame='path'), 'formation: c: place: .* Use a negative x'),
        (team(places={'a': [1, 1]}, overrides={'a': {'place': [2, 2]}}), 'Keep one of the two'),
        (team('a', shape='v', clearance=1.1), 'places of a and leader are 1 m apart'),
        (team(**PAIR, overrides={'d': {'place': [-1, 1.2]}}), 'places of a and d are 0.2 m'),
        (team(**PAIR, events=[(1, SWAP)]), 'event 1: formation: on the way there, a and b'),
        (team(**PAIR, events=[(1, {'places': {'a': [1, -1]}})]), 'a and leader would come'),
        (team(shape='v', events=[(5, {'frame': 'path'}), (1, {'shape': 'circle'})]), 'event 1: '),
    ],
)
def test_a_mistake_is_named(description, message):
    with pytest.raises(InputError, match=message):
        Team.load(description)


def test_clearance_counts_height_and_timing():
    high = {'places': {'a': [-1, 1, 0.5], 'b': [-1, -1]}, 'clearance': 0.4}
    Team.load(team(**high, events=[(1, {'places': {'a': [-1, -1, 0.5], 'b': [-1, 1]}})]))
    # These ways cross, but one robot is long gone when the other comes by.
    apart = {'places': {'a': [-2, 1], 'b': [-9, 0]}, 'clearance': 0.4}
    Team.load(team(**apart, events=[(1, {'places': {'a': [-2, -3], 'b': [-1, 0]}})]))


@pytest.mark.parametrize('seed', range(6))
def test_the_ways_that_are_checked_are_those_that_the_setpoints_take(seed):
    rng = np.random.default_rng(seed)
    # Each robot stays in a sector of its own until the last change, which interrupts another.
    start, middle = (
        np.array([[1, 1], [-1, 1], [-1, -1]]) * rng.uniform(1, 2, (3, 2)) for _ in 'ab'
    )
    end = np.roll(start, 1, 0) * rng.uniform(-1.5, 1.5)
    first, *later = ({'places': dict(zip('abc', x, strict=True))} for x in (start, middle, end))
    events = zip((3, round(rng.uniform(3.2, 5), 1)), later, strict=True)
    description = team('abc', events, {'b': {'place_speed': 1.5}}, **first)
    points = simulate(description, 22).setpoint[60:, :, :2, 0] @ [1, 1j]
    np.testing.assert_allclose(points[-1], end @ [1, 1j], atol=1e-9)
    closest = min(abs(a - b).min() for a, b in itertools.combinations([0, *points.T], 2))
    Team.load(description, {'formation.clearance': max(closest - 0.02, 1e-6)})
    with pytest.raises(InputError, match='clearance is'):
        Team.load(description, {'formation.clearance': closest + 0.005})


def test_a_large_team_is_checked_to_its_last_robot():
    wider = [(1, {'spacing': 2})]
    Team.load(team(1000, wider, shape='column', clearance=0.9))
    with pytest.raises(InputError, match=re.escape('robot999 and robot1000 would come within')):
        slow = {1000: {'place_speed': 0.499}}
        Team.load(team(1000, wider, slow, shape='column', clearance=0.9))


@pytest.mark.parametrize('method', ['cascade', 'paper', 'consensus'])
def test_the_simulator_follows_the_events(method):
    events = [(3, {'shape': 'column'}), (3.5, {'places': {'b': 'none'}})]
    description = team('ab', events, shape='line', spacing=0.5)
    description['events'] += [{'at': 4, 'stop': 'a'}, {'at': 5, 'start': 'a'}]
    result = simulate(Team.load(description, {'observer.method': method}), 9)
    assert result.setpoint.shape == (181, 2, 4, 2)
    np.testing.assert_allclose(result.setpoint[59, :, :2, 0], [[0, 0.5], [0, -0.5]], atol=0.05)
    np.testing.assert_allclose(result.setpoint[-1, 0, :2, 0], [-0.5, 0], atol=0.05)
    assert np.isnan(result.setpoint[70:, 1]).all()
    assert (np.isnan(result.setpoint[:, 0, 0, 0]) == (result.status[:, 0] != 'tracking')).all()


def test_a_team_with_no_places_has_no_setpoints():
    setpoint = simulate('cycle', 0.1).setpoint
    assert setpoint.shape == (11, 10, 4, 2) and np.isnan(setpoint).all()
