"""Patterns in `neighbors`, on real nodes with a stepped clock."""

import pytest

from rig import HEARS, PAPER, output

ANYONE = {'neighbors': ['/*/observer/output']}
METHODS = {'cascade': {}, 'paper': PAPER, 'consensus': {'method': 'consensus'}}


def links_of(sim, robot):
    keys = (value.key for value in sim.next_diagnostic(robot).values)
    return {key.split()[0] for key in keys if key.startswith('/')}


@pytest.mark.parametrize('method', METHODS)
def test_a_newcomer_is_heard_and_one_that_leaves_is_no_fault_and_is_forgotten(sim, method):
    own = ANYONE | METHODS[method]
    sim.observers(a=own | {'leader_topic': '/out_of_range'}, b=own | HEARS)
    sim.sine()
    sim.assert_tracks('ab', 0.1, window=1, settle=2)
    assert sim.next_diagnostic('a').message == 'tracking'
    sim.observers(c=own | HEARS)
    sim.wait(1)
    assert links_of(sim, 'a') == {'/out_of_range', output('b'), output('c')}  # never itself
    sim.executor.remove_node(leaver := sim.nodes.pop('b'))
    leaver.destroy_node()
    sim.wait(3)
    assert sim.next_diagnostic('a').message == 'tracking'
    assert links_of(sim, 'a') == {'/out_of_range', output('c')}
    for topic in 'output', 'route', 'heartbeat':
        assert not sim.node.count_subscribers(f'/b/observer/{topic}')


def test_a_pattern_is_relative_and_live_and_keeps_teams_apart(sim):
    crowd = {f'one/r{i}': HEARS for i in range(6)}  # more than one tick subscribes to
    sim.observers(**crowd, **{'two/far': HEARS, 'one/a': {}})
    sim.sine()
    assert 'not a topic name' in sim.set('one/a', 'neighbors', ['/one/* x']).reason
    assert sim.set('one/a', 'neighbors', ['*/observer/output']).successful
    sim.until_diagnosed('one/a', 'waiting', 'No robot that matches')  # none is below /one/a
    assert sim.set('one/a', 'neighbors', ['/one/*/observer/output']).successful
    sim.wait(1)
    assert links_of(sim, 'one/a') == set(map(output, crowd))
    assert sim.set('one/a', 'neighbors', ['/two/f*/observer/output']).successful
    sim.wait(1)
    assert links_of(sim, 'one/a') == {output('two/far')}
    assert not sim.node.count_subscribers('/one/r0/observer/route')


def test_a_match_that_cannot_be_used_is_named_and_other_topics_are_no_match(sim):
    sim.observers(a={'neighbors': ['/*/observer/*', '/*/output']}, b=HEARS | PAPER)
    sim.sine()
    sim.until_diagnosed('a', 'waiting', f'{output("b")} runs method paper')
    assert sim.node.count_subscribers('/leader/output') == 1
    assert not sim.node.count_subscribers('/b/observer/age')
