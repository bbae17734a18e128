"""A formation's figures, against closed forms."""

import numpy as np
import pytest

from distdiff_ros.tools.recordings import signals
from distdiff_ros.tools.scoring.places import PlaceScores, track_needed
from distdiff_ros.tools.sim.engine import Run
from distdiff_ros.tools.team.team import spec_of

CIRCLE = {'amplitude': 2, 'omega': 0.25, 'phase': [np.pi / 2, 0]}  # 0.5 m/s, anticlockwise


def team(sine=CIRCLE, noise=0, events=(), **formation):
    return spec_of(
        {
            'robots': ['a', 'b', 'c'],
            'topology': 'path',
            'leader_access': [1],
            'observer': {'axes': 'x,y', 'derivative_bound': 1, 'period': 0.05},
            'leader': {'sine': sine, 'noise': noise},
            'formation': formation,
            'events': list(events),
        }
    )


def scored(spec, seconds, after=2):
    scores, blocks = PlaceScores(spec), list(Run(spec, seconds).blocks())
    for block in blocks:
        scores.add(block, block.time >= after)
    scores.survey(lambda time: signals.truth(spec.leader.signal, time, 1), seconds)
    return scores, blocks


def test_in_the_world_frame_a_places_error_is_the_estimates():
    scores, (block,) = scored(team(noise=0.02, places={'a': [1, 0], 'c': [1, 0.3, 0.4]}), 9)
    error = np.linalg.norm(block.estimate - block.truth[:, None], axis=2)[block.time >= 2]
    a, c = scores.as_json()
    for row, own in (a, error[:, 0]), (c, error[:, 2]):
        rms = np.sqrt(np.mean(own**2, 0))
        assert [row['rms_error'], row['rms_velocity_error']] == pytest.approx(rms)
        assert (row['worst_error'], row['given']) == (pytest.approx(own[:, 0].max()), 1)
        assert [row['top_speed'], row['closest_approach']] == pytest.approx([0.5, 0.5])
    assert (a['closest_to'], c['closest_to'], c['place']) == ('c', 'a', [1, 0.3, 0.4])


def test_the_outer_robot_of_a_turn_is_asked_for_more_speed():
    scores, _ = scored(team(frame='path', places={'a': [-1, 1], 'b': [-1, -2]}), 12, after=8)
    inner, outer = (row['top_speed'] for row in scores.as_json())
    # The inner one is fastest on the straight on which the convoy is lined up, as the leader is.
    assert (inner, outer) == (pytest.approx(0.5, rel=0.15), pytest.approx(1, rel=0.1))
    assert scores.table()[1].split()[-4:] == ['top', 'speed', 'closest', 'to']


def test_a_convoy_that_crosses_its_own_track_gets_a_warning():
    eight = {'amplitude': [2, 1], 'omega': [0.25, 0.5]}  # each loop is 6.1 m long
    places = {'a': [-1, 0], 'b': [-6.1, 0]}
    scores, _ = scored(team(eight, frame='path', places=places, clearance=0.5), 27)
    (warning,) = scores.warnings()
    row = scores.as_json()[1]
    assert row['closest_to'] == 'leader' and row['closest_approach'] < 0.05
    assert 'b and leader' in warning


def test_the_clearance_that_counts_is_that_of_the_moment():
    tighter = {'at': 1, 'formation': {'spacing': 0.3, 'clearance': 0.1}}
    assert not [*scored(team(events=[tighter], shape='line', clearance=0.8), 5)[0].warnings()]
    # In a turn, the chord between two places on the track is shorter than the arc.
    stricter = {'at': 6, 'formation': {'clearance': 2}}
    spec = team(events=[stricter], frame='path', shape='column', spacing=2)
    (warning,) = scored(spec, 8)[0].warnings()
    assert 'within 1.92 m, and clearance is 2.' in warning


def test_events_do_not_count_as_errors():
    events = [
        {'at': 5.02, 'formation': {'shape': 'column'}},
        {'at': 3, 'jump': 5},
        {'at': 9, 'start': 'c'},
    ]
    spec = team(events=events, frame='travel', shape='v')
    rows = scored(spec, 12, after=4.5)[0].as_json()
    assert all(row['worst_error'] < 0.02 for row in rows) and rows[2]['given'] < rows[0]['given']
    assert (track_needed(spec), track_needed(team(frame='path', shape='column'))) == (3, 6)
