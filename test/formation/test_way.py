"""The way along the track, for a robot that has fallen behind its goal."""

import cmath

import numpy as np
import pytest
from driving import Drive, circle, through

HAIRPIN = through((0, 0), (6, 6), (9, 6 + 3j), (19, -4 + 3j))  # it goes round a wall at y = 1.5


def chase(drive, point, seconds=30):
    """Return the points, directions and lengths of a robot that takes the way at 1 m/s."""
    rows = []
    while len(rows) < seconds * 50 and (way := drive.place.way(point)):
        rows.append((point, *way))
        point += 0.02 * way[0]
    return map(np.array, zip(*rows, strict=True))


@pytest.mark.parametrize('left', [0, 0.7, -0.7])
@pytest.mark.parametrize('off', [0, -1.5j])
def test_the_way_goes_round_what_the_leader_went_round(off, left):
    drive = Drive(HAIRPIN, place=[-2, left], place_frame='path').run(20)
    points, directions, lengths = chase(drive, 1 + 1j * left + off)
    assert abs(points[-1] - drive.xy[-1, 0]) < 0.55  # the look-ahead, from where it goes straight
    assert points[abs(points.imag - 1.5) < 0.2].real.min() > 5.7 - left
    assert abs(directions) == pytest.approx(1)
    assert abs(np.angle(directions[1:] / directions[:-1])).max() < 0.25  # in 2 cm
    assert lengths[0] == pytest.approx(16, abs=1.5) and np.diff(lengths).max() < 0.02
    assert lengths[-1] < 0.7


def test_the_way_takes_the_last_lap():
    drive = Drive(circle(), place=[-1, 0], place_frame='path').run(45)
    direction, length = drive.place.way(drive.leader(45 - 6, 0)[0])
    assert length == pytest.approx(5, abs=0.1)
    # It first steers for a point 1 m on, whose chord is 1/6 rad off the circle's direction.
    assert direction == pytest.approx(cmath.rect(1, (45 - 6) / 3 + 1 / 6), abs=0.03)


def test_a_robot_that_gave_way_at_a_crossing_does_not_take_the_older_branch():
    leader = through((0, 0), (10, 10), (15, 10 + 5j), (20, 5 + 5j), (35, 5 - 10j))
    drive = Drive(leader, place=[-2, 0], place_frame='path').run(30)
    direction, length = drive.place.way(5.6 + 0j)  # on the older branch, 0.6 m from the newer
    assert length < 3.5 and direction.imag < 0


def test_the_way_joins_the_track_where_it_begins():
    drive = Drive(HAIRPIN, robot=None, place=[-2, 0], place_frame='path').run(20)
    points, _, _ = chase(drive, -2 - 1j)
    assert abs(points - 1).min() < 0.2 and points.real.max() > 5.7


@pytest.mark.parametrize(
    ('frame', 'point'), [('travel', 1), ('path', -1.8 + 3j), ('path', -3.5 + 3j)]
)
def test_there_is_none_in_other_frames_near_the_goal_or_ahead_of_it(frame, point):
    drive = Drive(HAIRPIN, place=[-2, 0], place_frame=frame).run(20)
    assert drive.place.goal and drive.place.way(point) is None
