"""observer_node's topics and parameters."""

import math

import numpy as np
import pytest
from std_msgs.msg import Float64, Float64MultiArray

from distdiff_ros import InputError
from distdiff_ros.node import ObserverNode
from distdiff_ros.ros.raw import best_effort

from rig import HEARS, PAPER, output, rms, sine_speed
from teams import chain


def layout(message):
    return [(dim.label, dim.size, dim.stride) for dim in message.layout.dim]


def test_the_estimate_comes_with_error_bars_and_an_age(sim):
    far = {'neighbors': [output('near')], 'order': 2, 'derivative_bound': 0.125}
    sim.observers(near=far | HEARS | {'neighbors': []}, far=far)
    names = ('estimate', 'sigma', 'limit')
    heard = {name: sim.heard(f'/far/observer/{name}') for name in names}
    ages = sim.heard('/far/observer/age', Float64)
    sim.until_status('waiting', 'far')  # only the newest status is latched, so hear this one first
    sim.sine(period=0.1)
    sim.assert_tracks(['far'], 0.01, settle=2)
    assert sim.statuses('far') == ['waiting', 'converging', 'tracking']
    for messages in heard.values():
        assert layout(messages[-1][0]) == [('axis', 1, 3), ('derivative', 3, 3)]
    t = np.array([at for _, at in heard['estimate']])[-100:]
    estimate, sigma, limit = (np.array([m.data for m, _ in heard[name]])[-100:] for name in names)
    error = abs(estimate[:, :2] - np.c_[np.sin(t / 2), sine_speed(t)])
    assert (error <= limit[:, :2]).all() and np.isfinite(limit).all()
    assert (sigma > 0).all() and rms(error[:, 1]) < 2 * rms(sigma[:, 1]) < 0.1
    recent = [age for age, _ in ages][-100:]
    assert min(recent) >= 0 and 0.08 < max(recent) < 0.12  # the leader's spacing, and a hop


def test_paper_has_no_error_bars_and_never_advertises_a_route(sim):
    sim.observers(a=HEARS | PAPER)
    bars = [sim.heard(f'/a/observer/{name}') for name in ('sigma', 'limit')]
    bars.append(sim.heard('/a/observer/age', Float64))
    words = sim.heard('/a/observer/heartbeat')
    sim.sine()
    sim.assert_tracks(['a'], 0.05)
    assert not any(bars) and not sim.node.count_publishers('/a/observer/route')
    assert 0 < len(words) < 20 * (sim.now - 100)


def test_observers_exchange_reports_alone_and_output_still_serves_others(sim):
    sim.team(chain(3, observer__frame_id='world', leader__rate=10))
    sim.assert_tracks(['robot3'], 0.08, window=1, settle=1)
    assert not any(sim.node.count_subscribers(output(f'robot{i}')) for i in (1, 2, 3))
    routes, outputs = sim.heard('/robot2/observer/route'), sim.heard(output('robot2'), Float64)
    sim.wait(2)
    assert 20 <= len(routes) <= 2 * 40  # a report for each sample, and at most three repeats
    assert all(layout(m) == [('world', len(m.data), len(m.data))] for m, _ in routes)
    assert len(outputs) >= 195 and max(abs(x - math.sin(t / 2)) for x, t in outputs) < 0.005


def test_any_leader_qos_an_unnamed_leader_and_a_remapped_output(sim):
    remap = ['--ros-args', '-r', 'observer/output:=/elsewhere']
    parameters = {'neighbors': ['/lossy'], 'derivative_bound': 0.25, 'use_sim_time': True}
    sim.add('c', ObserverNode(parameters, namespace='c', context=sim.context, cli_args=remap))
    sim.observers(
        a={'leader_topic': '/reliable'},
        b={'leader_topic': '/lossy'},
        d={'neighbors': ['/elsewhere']},
    )
    sim.sine('/reliable')
    sim.sine('/lossy', qos=best_effort(5))
    sim.assert_tracks('abcd', 0.025, window=1)
    assert sim.until_diagnosed('d', 'tracking')['hops'] == '2'
    assert not sim.node.count_subscribers('/elsewhere')


def test_parameters_are_described_and_checked(sim):
    sim.observers(a=HEARS)
    node = sim.nodes['a']
    assert node.get_parameter('timeout').value == 0.35
    assert "leader's derivative" in node.describe_parameter('derivative_bound').description
    assert not sim.set('a', 'order', 2).successful
    assert 'Restart the node' in sim.set('a', 'use_sim_time', False).reason
    assert 'cannot be unset' in sim.set('a', 'timeout', None).reason
    with pytest.raises(InputError, match='derivative_bound is missing'):
        ObserverNode(HEARS, context=sim.context)


def test_the_leader_is_handed_over_while_running(sim):
    sim.team(chain(3))
    robots = chain(3).robots
    sim.until_status('tracking', *robots)
    assert 'not a topic name' in sim.set('robot1', 'leader_topic', 'no spaces').reason
    assert sim.set('robot1', 'leader_topic', '').successful
    assert sim.until_status('lost', *robots) < 2
    sim.publish('/second', lambda t: Float64(data=5 + math.sin(t / 2)))
    assert sim.set('robot3', 'leader_topic', '/second').successful
    sim.assert_tracks(robots, 0.025, window=1)
    assert sim.estimates('robot1')[1][-1, 0] == pytest.approx(5 + math.sin(sim.now / 2), abs=0.01)
    assert sim.set('robot2', 'neighbors', [output('robot1')]).successful  # cuts off 1 and 2
    assert sim.until_status('lost', 'robot1', 'robot2') < 2
    assert sim.set('robot1', 'neighbors', [output('robot2'), output('robot3')]).successful
    sim.assert_tracks(robots, 0.025, window=1)


def test_bounds_change_while_running(sim):
    sim.observers(a=HEARS | {'derivative_bound': 0.001})
    limits, leader = sim.heard('/a/observer/limit'), sim.sine()

    def speed_limit():
        sim.wait(1)
        return limits[-1][0].data[1]

    assert speed_limit() == math.inf
    assert sim.set('a', 'derivative_bound', 1).successful
    sim.until(lambda: limits[-1][0].data[1] < math.inf)
    tight = speed_limit()
    assert sim.set('a', 'noise_bound', 0.01).successful
    assert 2 * tight < speed_limit() < math.inf
    assert sim.set('a', 'timeout', 2.0).successful
    assert sim.nodes['a'].get_parameter('timeout').value == 2.0
    sim.assert_tracks(['a'], 0.05, window=0.5)
    leader.set()
    assert 2 <= sim.until_status('lost', 'a') < 5


def test_a_bound_for_each_axis_is_set_while_running(sim):
    sim.observers(a={'axes': 'x,y', 'leader_topic': '/pair'})
    limits = sim.heard('/a/observer/limit')
    sim.publish('/pair', lambda t: Float64MultiArray(data=[t / 2, t / 2]))
    assert sim.set('a', derivative_bound=[1, 100], noise_bound=[0.001, 0.1]).successful
    sim.until_status('tracking', 'a')
    sim.wait(1)
    x, speed_x, y, speed_y = limits[-1][0].data
    assert 10 * x < y < math.inf and 10 * speed_x < speed_y < math.inf


@pytest.mark.parametrize(
    ('own', 'change', 'reason'),
    [
        ({}, {'leader_topic': '', 'timeout': 0.001}, 'two periods'),
        ({}, {'leader_topic': '', 'derivative_bound': [1.0, 2.0]}, '2 values for 1 axes'),
        ({}, {'leader_topic': 'no spaces', 'timeout': 30.0}, 'not a topic name'),
        (PAPER, {'leader_topic': '', 'timeout': 30.0}, 'paper'),
    ],
)
def test_a_refused_change_changes_nothing(sim, own, change, reason):
    sim.observers(a=HEARS | own)
    leader = sim.publish('/leader/output', lambda _: Float64(data=1.0))
    sim.until_status('tracking', 'a')
    answer = sim.set('a', **change)
    assert not answer.successful and reason in answer.reason
    sim.wait(1)
    assert sim.statuses('a')[-1] == 'tracking'
    assert sim.nodes['a'].get_parameter('timeout').value == 0.35
    leader.set()
    assert sim.until_status('lost', 'a') < 2


def test_a_leader_of_several_axes_among_the_neighbours(sim):
    sim.observers(a={'axes': 'x,y', 'neighbors': ['/pair']})
    sim.publish('/pair', lambda t: Float64MultiArray(data=[3.0, math.sin(t / 2)]))
    sim.assert_tracks(['a'], 0.025, window=1, column=3)
