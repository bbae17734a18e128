"""The team file's `formation`: shapes, single places, clearance and events."""

import itertools
import math
import re

import numpy as np
import pytest

from distdiff_ros import InputError, Team, simulate
from distdiff_ros.tools.live.processes import newcomer
from distdiff_ros.tools.team.clearance import check_ways
from distdiff_ros.tools.team.team import spec_of

R = math.sqrt(0.5)


def team(robots='abcd', events=(), overrides=None, axes='x,y,yaw', observer=(), **formation):
    return {
        'robots': robots if isinstance(robots, int) else list(robots),
        'topology': 'star',
        'leader_access': [1],
        'observer': {'axes': axes, 'derivative_bound': 1, 'period': 0.05, **dict(observer)},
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
BLIND = {'pose_topic': 'none'}
ONE_BLIND = PAIR | {'overrides': {'a': BLIND}}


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
        (team(**PAIR, overrides={'d': {'place': [-1, 1.2]}}), 'a and d are 0.2 m .* too close'),
        (team(**PAIR, observer={'clearance': 0.5}), "clearance: differs from the observer's"),
        (team(**ONE_BLIND, events=[(1, SWAP)]), 'event 1: .* a and b .* a has no setpoint'),
        (team(**ONE_BLIND, events=[(1, {'places': {'a': [1, -1]}})]), 'a and leader would come'),
        (team(shape='v', events=[(5, {'frame': 'path'}), (1, {'shape': 'circle'})]), 'event 1: '),
    ],
)
def test_a_mistake_is_named(description, message):
    with pytest.raises(InputError, match=message):
        Team.load(description)


def clearances(description):
    return [[robot.clearance for robot in robots] for robots in spec_of(description).formations]


@pytest.mark.parametrize(
    ('description', 'expected'),
    [
        (team('ab', shape='column', spacing=20), [8, 8]),
        (team('ab', shape='line', spacing=2), [0.8, 0.8]),  # the leader counts as a place ...
        (team('ab', places={'a': [0, 0], 'b': [-3, 0]}), [1.2, 1.2]),  # ... unless one is on it
        (team('a', places={'a': [0, 0]}), [0.4]),
        (team('ab', observer={'place': [-5, 0]}), [2, 2]),  # a stored file like this still opens
        (team('ab', shape='v', observer={'clearance': 0.7}), [0.7, 0.7]),
        (team('ab', shape='v', clearance=0.6, overrides={'b': {'clearance': 0.9}}), [0.6, 0.9]),
    ],
)
def test_the_robots_get_the_clearance(description, expected):
    assert clearances(description) == [pytest.approx(expected)]


def test_a_derived_clearance_shrinks_with_the_formation_and_never_grows():
    events = [(1, {'spacing': 1}), (2, {'spacing': 5}), (3, {'clearance': 3})]
    assert clearances(team('a', events, shape='column', spacing=2)) == [[0.8], [0.4], [0.4], [3]]


def test_a_place_may_be_on_a_virtual_leader():
    description = team('ab', places={'a': [0, 0], 'b': [1, 0]}, clearance=0.5)
    assert places(description, {'leader.virtual': True}) == [[0, 0], [1, 0]]


def test_a_place_with_fewer_numbers_keeps_its_height_and_yaw():
    events = [(1, {'shape': 'column'}), (2, {'places': {'a': [-5, 0, 2]}})]
    spec = spec_of(team('a', events, places={'a': [1, 1, 1.5, 0.3]}))
    assert [e.placed[0].place for e in spec.events] == [(-1, 0, 1.5, 0.3), (-5, 0, 2, 0.3)]


def test_robots_whose_ways_cross_give_way():
    result = simulate(team('ab', [(3, SWAP)], **PAIR), 16)
    a, b = result.pose[:, :, :2].transpose(1, 0, 2)
    assert np.linalg.norm(a - b, axis=1).min() >= 0.4
    np.testing.assert_allclose([a[-1], b[-1]], [[-1, -1], [-1, 1]], atol=0.02)


def test_the_ways_of_robots_that_cannot_give_way_count_height_and_timing():
    def swap(height):
        first = {'places': {'a': [-1, 1, height], 'b': [-1, -1]}, 'clearance': 0.4}
        return team(**first, events=[(1, SWAP)], observer=BLIND)

    Team.load(swap(0.81))
    with pytest.raises(InputError, match='cannot give way'):
        Team.load(swap(0.79))  # twice the clearance, for the downwash
    # These ways cross, but one robot is long gone when the other comes by.
    apart = {'places': {'a': [-2, 1], 'b': [-9, 0]}, 'clearance': 0.4, 'observer': BLIND}
    Team.load(team(**apart, events=[(1, {'places': {'a': [-2, -3], 'b': [-1, 0]}})]))


def test_a_robot_that_hears_no_beacons_still_sees_the_leader():
    before, after = (spec_of(team('ab', places=x)).robots for x in ({1: [-1, 0]}, {1: [1, 0]}))
    check_ways('ab', before, after, 0.4, no_beacons='a')
    before, after = (spec_of(team('ab', **x)).robots for x in (PAIR, SWAP))
    with pytest.raises(InputError, match='b hears no beacons'):
        check_ways('ab', before, after, 0.4, no_beacons='b')


@pytest.mark.parametrize('speed', [0.7, 1.5])
@pytest.mark.parametrize('seed', range(4))
def test_the_ways_that_are_checked_are_those_that_the_goals_take(seed, speed):
    rng = np.random.default_rng(seed)
    start = np.array([[1, 1], [-1, 1], [-1, -1]]) * rng.uniform(1, 2, (3, 2))
    end = np.roll(start, 1, 0) * rng.uniform(1, 1.5)
    first, then = ({'places': dict(zip('abc', x, strict=True))} for x in (start, end))
    observer = BLIND | {'clearance': 0}
    description = team('abc', [(4, then)], {'b': {'place_speed': speed}}, 'x,y', observer, **first)
    points = simulate(description, 19).goal[80:, :, :2, 0] @ [1, 1j]
    np.testing.assert_allclose(points[-1], end @ [1, 1j], atol=1e-9)
    closest = min(abs(a - b).min() for a, b in itertools.combinations([0, *points.T], 2))
    # Ticks of 0.05 s may miss the closest moment, which is then up to 0.02 m closer.
    Team.load(description, {'observer.clearance': max(closest - 0.02, 0)})
    # The check's chords are off by 0.002 s of place_speed at most, which is 0.003 m.
    with pytest.raises(InputError, match='cannot give way'):
        Team.load(description, {'observer.clearance': closest + 0.005})


def test_a_way_counts_the_corner_that_is_cut_as_another_robot_stops():
    # As b sees it, a goes from 2.6, -1.4 to 0.6, 0.6, where b stops, and on to -1.4, 0.6.
    first, then = {'a': [12.6, -1.4], 'b': [10, 0]}, {'a': [8.6, -1.4], 'b': [10, -2]}
    observer = BLIND | {'clearance': 0, 'place_speed': 2}
    description = team('ab', [(4, {'places': then})], observer=observer, places=first)
    a, b = (simulate(description, 8).goal[80:, :, :2, 0] @ [1, 1j]).T
    assert abs(a - b).min() < 0.59  # with a sharp corner it would be 0.6
    with pytest.raises(InputError, match='cannot give way'):
        Team.load(description, {'observer.clearance': 0.59})


def test_a_change_must_wait_for_the_last_if_a_robot_cannot_give_way():
    def round_b(at, **keys):  # a goes along two sides of a square, whose middle is b
        events = [(4, {'places': {'a': [-5, 1]}}), (at, {'places': {'a': [-5, -3]}})]
        return team('ab', events, places={'a': [-1, 1], 'b': [-3, -1]}, **keys)

    cut_short = simulate(round_b(4.2, observer=BLIND | {'clearance': 0}), 14).goal[80:, :, :2, 0]
    assert np.linalg.norm(cut_short[:, 0] - cut_short[:, 1], axis=1).min() < 0.4
    with pytest.raises(InputError, match=r'event 2: .* still under way.* `at: 14`'):
        Team.load(round_b(4.2, observer=BLIND, clearance=0.4))
    Team.load(round_b(14, observer=BLIND, clearance=0.4))  # 4 m at 0.5 m/s, and a ramp of 2 s
    Team.load(round_b(4.2, clearance=0.4))


def test_a_large_team_is_checked_to_its_last_robot():
    keys = {'shape': 'column', 'clearance': 0.9, 'observer': BLIND}
    Team.load(team(1000, [(1, {'spacing': 2})], **keys))
    with pytest.raises(InputError, match=re.escape('and robot1000 would come within')):
        Team.load(team(1000, [(1, {'spacing': 2})], {1000: {'place_speed': 0.499}}, **keys))


@pytest.mark.parametrize('method', ['cascade', 'paper', 'consensus'])
def test_the_simulator_follows_the_events(method):
    events = [(4, {'shape': 'column'}), (4.5, {'places': {'b': 'none'}})]
    description = team('ab', events, shape='line', spacing=0.5)
    description['events'] += [{'at': 5, 'stop': 'a'}, {'at': 6, 'start': 'a'}]
    result = simulate(Team.load(description, {'observer.method': method}), 13)
    assert result.setpoint.shape == result.goal.shape == (261, 2, 4, 2)
    for series in result.goal, result.setpoint:
        np.testing.assert_allclose(series[79, :, :2, 0], [[0, 0.5], [0, -0.5]], atol=0.05)
        np.testing.assert_allclose(series[-1, 0, :2, 0], [-0.5, 0], atol=0.05)
        assert np.isnan(series[90:, 1]).all()
    assert np.isnan(result.goal[result.status != 'tracking']).all()
    assert np.flatnonzero(np.isnan(result.setpoint[:, 0, 0, 0])).tolist() == [*range(100, 120)]


def test_a_team_with_no_places_has_no_setpoints():
    result = simulate('cycle', 0.1)
    assert result.setpoint.shape == result.goal.shape == (*result.pose.shape, 2) == (11, 10, 4, 2)
    assert all(np.isnan(series).all() for series in (result.setpoint, result.goal, result.pose))
