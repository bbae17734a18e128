"""A robot that its team's file does not list. test_launch_arguments.py starts one with launch."""

import pytest

from distdiff_ros import InputError, Team
from distdiff_ros.tools.live.processes import newcomer
from distdiff_ros.tools.team.team import spec_of

TEAM = Team.load('cycle', {'robots': 2, 'overrides.robot1.noise_bound': 0.001})
SPEC = spec_of(TEAM)


def test_it_tracks_although_its_neighbours_do_not_list_it(sim):
    sim.team(TEAM)
    sim.until_status('tracking', 'robot2')
    sim.observers(**newcomer(SPEC, 'guest', 'robot2').nodes)
    sim.assert_tracks(['guest'], 0.01, window=1)


def test_it_has_the_teams_parameters_and_the_links_that_it_was_given():
    own = newcomer(SPEC, 'lab/new', "[2, 'Robot1', leader, /guest/observer/output]").nodes[
        'lab/new'
    ]
    assert own['neighbors'] == [f'/{n}/observer/output' for n in ('robot2', 'robot1', 'guest')]
    assert own['leader_topic'] == '/leader/output'
    assert (own['derivative_bound'], own['noise_bound']) == (0.25, 0.0)


def test_it_joins_a_moving_team_by_the_teams_pattern():
    own = newcomer(spec_of('rovers'), 'guest', 'leader,/*/observer/output').nodes['guest']
    assert own['neighbors'] == ['/*/observer/output'] and own['leader_topic'] == '/leader/output'


@pytest.mark.parametrize(
    ('robot', 'neighbors', 'words'),
    [
        ('new', 'robt1', "Did you mean 'robot1'"),
        ('new', ',', 'neighbors: is empty'),
        ('new', 'robot1,1', 'listed twice'),
        ('robot2', 'robot2', 'would hear itself'),
        ('9lives', 'robot1', 'cannot name a robot'),
        ('leader', 'robot1', 'kept for the leader'),
    ],
)
def test_a_slip_is_named(robot, neighbors, words):
    with pytest.raises(InputError, match=words):
        newcomer(SPEC, robot, neighbors)
