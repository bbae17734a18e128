"""Teams for the tests that need no ROS."""

import math

import numpy as np

from distdiff_ros import Observer, Team

RADIO = {'network.delay': [0.01, 0.03], 'network.loss': 0.1}
# Each method's settings for a `Loop`. The gains settle a chain of six.
METHODS = {
    'cascade': {'method': 'cascade'},
    'consensus': {'method': 'consensus'},
    'paper': {'method': 'paper', 'gains': [3.0, 1.1], 'scaled_bound': 0.75},
}


def chain(robots=10, **changes):
    """Return a chain behind sin(t/2). In the changes, write `observer__order` for a dotted key."""
    dotted = {key.replace('__', '.'): value for key, value in changes.items()}
    return Team.load('cycle', {'robots': robots, 'topology': 'path'} | dotted)


def errors(result, after):
    """Return the errors [tick, robot, axis, derivative] from `after` seconds on."""
    return (result.estimate - result.truth[:, None])[result.time >= after]


def worst(result, after):
    return abs(errors(result, after)).max((0, 1, 2))


def velocity_rms(result, after):
    return np.sqrt(np.mean(abs(errors(result, after)[..., 1]).max((1, 2)) ** 2))


def sine(t):
    return [(math.sin(t / 2), t)]


class Loop:
    """Observers that a test steps by hand, all at once, with links to cut and clocks to set.

    Robot i is the link `str(i)` of its neighbours, and the leader is 'leader'. A test may set:
    `access`, who hears the leader; `cut`, pairs that hear nothing of each other; `clock`, how far
    each robot's clock is ahead; and `carry(sender, route)`, which returns the routes that arrive.
    """

    def __init__(self, edges, access=(0,), **settings):
        size = 1 + max(map(max, edges), default=0)
        self.near = [[a + b - i for a, b in edges if i in (a, b)] for i in range(size)]
        self.access, self.cut, self.clock = set(access), set(), [0.0] * size
        self.carry = lambda sender, route: [route]
        self._start([{'derivative_bound': 0.25} | settings] * size)

    @classmethod
    def of(cls, team):
        """Return the loop of a `Team`, with its graph and each robot's parameters."""
        given = [team.parameters(name) for name in team.robots]
        index = {f'/{name}/observer/output': i for i, name in enumerate(team.robots)}
        loop = cls([])
        loop.near = [[index[topic] for topic in own.get('neighbors', ())] for own in given]
        loop.access = {i for i, own in enumerate(given) if 'leader_topic' in own}
        loop.clock = [0.0] * len(given)
        loop._start(given)
        return loop

    def _start(self, given):
        self.settings = [
            own | {'neighbors': list(map(str, near)), 'leader_topic': 'leader' * (i in self.access)}
            for i, (own, near) in enumerate(zip(given, self.near, strict=True))
        ]
        self.robots = [Observer(**own) for own in self.settings]
        self.period, self.tick = given[0].get('period', 0.01), 0

    @property
    def now(self):
        return self.tick * self.period

    @property
    def statuses(self):
        return [robot.status for robot in self.robots]

    def ticks(self, seconds, leader=sine):
        """Take a tick at a time, and yield its time.

        `leader` maps the time to the samples that arrive then, each as the arguments of `receive`.
        """
        for _ in range(round(seconds / self.period)):
            self.tick += 1
            for sample in leader(self.now):
                for i in self.access:
                    self.robots[i].receive('leader', *sample)
            for robot, clock in zip(self.robots, self.clock, strict=True):
                robot.step(self.now + clock)
            for j, robot in enumerate(self.robots):
                for i in (i for i in self.near[j] if not {(i, j), (j, i)} & self.cut):
                    output, route = self.robots[i].output, self.robots[i].route
                    if output is not None:
                        robot.receive(str(i), output, self.now + self.clock[i])
                    for numbers in [] if route is None else self.carry(i, route):
                        robot.receive_route(str(i), numbers)
            yield self.now

    def run(self, seconds, leader=sine):
        """Return each tick's statuses, and velocity errors against sin(t/2)."""
        statuses, errors = [], []
        for now in self.ticks(seconds, leader):
            speeds = [np.nan if r.estimate is None else r.estimate[0, 1] for r in self.robots]
            statuses.append(self.statuses)
            errors.append(abs(np.array(speeds) - math.cos(now / 2) / 2))
        return np.array(statuses), np.array(errors)


def path(robots):
    return [(i, i + 1) for i in range(robots - 1)]


def ring(robots):
    return [*path(robots), (robots - 1, 0)]


def silence(_):
    return []
