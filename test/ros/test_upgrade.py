"""A team is upgraded from the leader outwards, so it runs for a while with both kinds of robot.

A robot of the first release sends `output` and a route of 7 + axes numbers. It drops a route of
any other length, and takes a link that sends `output` and no route for the leader.
"""

import numpy as np
import pytest

from distdiff_ros import Observer

from trials.leaders import SWING, during, silent, steady
from trials.networks import chain, cut
from trials.robots import FINE
from trials.scores import errors
from trials.world import EPOCH, team


class Released:
    """Sends what a released robot sends when it is one hop from a leader at 1 m/s."""

    status = estimate = sigma = None

    def __init__(self, axes='x', **_):
        self.width, self.ticks = axes.count(',') + 1, 0

    def receive(self, *_):
        pass

    receive_route = receive

    def step(self, now):
        sequence, phase = divmod(self.ticks, 18)
        sender, hops, echo_to, echo_age, horizon, tau = 2.0**40 + 5, 1.0, 0.0, 0.0, 0.05, 0.02
        route = [
            sender,
            hops,
            sender,
            float(sequence),
            echo_to,
            echo_age,
            horizon,
            *[tau] * self.width,
        ]
        self.output, self.route = [now - EPOCH] * self.width, None if phase else route
        self.ticks += 1


def either(released=False, **parameters):
    return (Released if released else Observer)(**parameters)


def mixed(old, edges, axes='x', **options):
    """Return a world in which the robot numbered `old` has not been upgraded."""
    options |= {'observer': either, 'overrides': {old: {'released': True}}, 'axes': axes}
    return team(lambda t: steady(1)(t) * len(axes.split(',')), edges, **FINE, **options)


@pytest.mark.parametrize('axes', ['x', 'x,y', 'x,y,z', 'x,y,z,yaw'])
def test_a_new_robot_refuses_an_old_neighbour_and_says_so(axes):
    world = mixed(0, chain(2), axes).run(3)
    assert set(world.log(1, 'status')) == {'waiting'}
    assert 'upgrade' in world.robots[1].diagnose().problems['r0', 'mismatch'].lower()


def test_new_robots_do_not_follow_an_old_one_when_the_leader_dies():
    world = mixed(2, chain(3), source=during(2, 99, silent)).run(8)
    for robot in 0, 1:
        time, status = world.trace(robot, 'time', 'status')
        assert set(status[(time > 1) & (time < 2)]) == {'tracking'}
        assert set(status[time > 3.5]) == {'lost'}


def test_output_is_fit_to_be_an_old_robots_leader_and_stops_with_the_real_one():
    net = cut(lambda m: (m.kind == 'route' and m.receiver == 2) or m.sender == 2)
    watch = 'status', 'estimate', 'output'
    world = team(SWING, net=net, source=during(4, 99, silent), watch=watch, **FINE).run(6)
    time, status = world.trace(2, 'time', 'status')
    settled = (time > 2.5) & (time < 4)
    assert set(status[settled]) == {'tracking'}
    assert (errors(world, 2)[settled] < [0.02, 0.2]).all()
    ticks = zip(world.log(1, 'time'), world.log(1, 'output'), strict=True)
    assert 4 < max(t for t, output in ticks if output is not None) < 5


@pytest.mark.parametrize('order', range(1, 6))
@pytest.mark.parametrize('axes', ['x', 'x,y', 'x,y,z', 'x,y,z,yaw'])
def test_no_route_has_the_length_that_an_old_robot_would_read(axes, order):
    width, options = len(axes.split(',')), {'axes': axes, 'order': order, 'period': 0.05}
    options |= {'rate': 20, 'source': during(0.7, 99, silent), 'watch': ['route']}
    world = team(lambda t: np.zeros((width, 2)), chain(2), **FINE, **options).run(2)
    lengths = {len(route) for i in world.team for route in world.log(i, 'route') if route}
    assert lengths and 7 + width not in lengths


@pytest.mark.parametrize(('method', 'version'), [('paper', 2), ('consensus', 3)])
def test_heartbeats_are_what_the_second_release_reads_or_refuses_whole(method, version):
    """It reads 16 numbers of version 2. It refuses a robot with a higher one, samples and all."""
    gains = {'gains': [2, 1.1], 'scaled_bound': 1} if method == 'paper' else {}
    options = {'method': method, 'axes': 'x,y,z,yaw', 'watch': ['route']} | gains
    source = during(1, 99, silent)
    world = team(lambda t: steady(1)(t) * 4, chain(2), source=source, **FINE, **options).run(2.5)
    routes = np.array([route for i in world.team for route in world.log(i, 'route') if route])
    assert routes.shape[1] == 16 and abs(routes).max() < 1e14
    assert set(routes[:, 6]) == {version} and set(routes[:, 15]) == {0, 1}
    assert (routes[:, 1:4] % 1 == 0).all() and 1 <= routes[:, 1].min() <= routes[:, 1].max() <= 1e6
