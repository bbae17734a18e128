"""Teams for the tests that need no ROS."""

import math

import numpy as np

from distdiff_ros import Observer, Team

RADIO = {'network.delay': [0.01, 0.03], 'network.loss': 0.1}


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


class Loop:
    """Observers that a test steps by hand, with links to cut and clocks to set."""

    def __init__(self, edges, access=(0,), **settings):
        size = 1 + max(map(max, edges), default=0)
        self.near = [[a + b - i for a, b in edges if i in (a, b)] for i in range(size)]
        self.settings = [
            {'neighbors': [str(j) for j in near], 'leader_topic': 'leader' if i in access else ''}
            | {'derivative_bound': 0.25}
            | settings
            for i, near in enumerate(self.near)
        ]
        self.robots = [Observer(**own) for own in self.settings]
        self.access, self.cut, self.clock = set(access), set(), [0.0] * size
        self.period, self.tick = settings.get('period', 0.01), 0

    @property
    def now(self):
        return self.tick * self.period

    @property
    def statuses(self):
        return [robot.status for robot in self.robots]

    def run(self, seconds, leader=lambda t: [(math.sin(t / 2), t)]):
        """Return each tick's statuses, and velocity errors against sin(t/2).

        `leader` maps the time to the (value, stamp) pairs that arrive then.
        """
        statuses, errors = [], []
        for _ in range(round(seconds / self.period)):
            self.tick += 1
            for value, stamp in leader(self.now):
                for i in self.access:
                    self.robots[i].receive('leader', value, stamp)
            for robot, clock in zip(self.robots, self.clock, strict=True):
                robot.step(self.now + clock)
            for i, robot in enumerate(self.robots):
                for j in (j for j in self.near[i] if not {(i, j), (j, i)} & self.cut):
                    if robot.output is not None:
                        self.robots[j].receive(str(i), robot.output, self.now + self.clock[i])
                    if robot.route is not None:
                        self.robots[j].receive_route(str(i), robot.route)
            speeds = [np.nan if r.estimate is None else r.estimate[0, 1] for r in self.robots]
            statuses.append(self.statuses)
            errors.append(abs(np.array(speeds) - math.cos(self.now / 2) / 2))
        return np.array(statuses), np.array(errors)


def path(robots):
    return [(i, i + 1) for i in range(robots - 1)]


def ring(robots):
    return [*path(robots), (robots - 1, 0)]


def silence(_):
    return []
