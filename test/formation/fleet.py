"""Vehicles that drive to their setpoints, with controllers that check nothing themselves."""

import cmath
import itertools
import math
import random

import numpy as np

from distdiff_ros import Observer

DT, EPOCH = 0.02, 1.8e9
NOISE = 0.001  # metres, as of motion capture
CLEARANCE = 0.4  # the default


class Drone:
    """A stiff position controller with feed-forward, whose thrust lags by 50 ms."""

    settings = (('axes', 'x,y,z,yaw'), ('order', 2), ('derivative_bound', 4.0))

    def __init__(self, start):
        self.pose, self.velocity, self.thrust = np.array(start, float), np.zeros(3), np.zeros(3)

    def move(self, setpoint):
        p, v, a = setpoint[:3, :3].T
        command = a + 16 * (p - self.pose[:3]) + 8 * (v - self.velocity)
        self.thrust += (command - self.thrust) * DT / 0.05
        self.velocity += self.thrust * DT
        self.pose[:] = *self.pose[:3] + self.velocity * DT, setpoint[3, 0]


class Rover(Drone):
    """Two wheels, under the README's controller."""

    settings = (('axes', 'x,y,yaw'), ('derivative_bound', 1.5))

    def move(self, setpoint):
        heading, error = cmath.exp(1j * self.pose[3]), complex(*setpoint[:2, 0] - self.pose[:2])
        wanted = (complex(*setpoint[:2, 1]) + 1.5 * error / max(abs(error), 1)) / heading
        step = wanted.real * heading * DT
        self.pose += step.real, step.imag, 0, min(max(4 * wanted.imag, -2.5), 2.5) * DT


def cruise(speed, z=1.5):
    """Return a leader's pose by time. It waits for 2 s, and takes 1 s to speed up along x."""
    return lambda t: [5 + speed * (min(max(t - 2, 0), 1) ** 2 / 2 + max(t - 3, 0)), 3.0, z, 0.0]


def scattered(count, seed, reach=2.5):
    """Return offsets from the leader that are at least 0.7 m from it and from each other."""
    rng, points = random.Random(seed), [(0.0, 0.0)]
    while len(points) <= count:
        point = rng.uniform(-reach, reach), rng.uniform(-reach, reach)
        points += [point] * all(math.dist(point, other) > 0.7 for other in points)
    return points[1:]


class Fleet:
    """The first robot hears the leader at 25 Hz, and the others hear the first.

    `starts` are offsets from the leader, and by default the places. A test may set:
    `hears(i, t)`, whether a robot gets news of the leader; `obeys(i, t)`, whether its vehicle
    moves; `sensed(i, t, pose)`, the pose that it reports, or None; `carry(beacon)`, the beacons
    that one robot gets for one that was sent; and `clock(t)`, how far all clocks are ahead.
    """

    def __init__(self, kind, leader, places, starts=None, seed=0, **settings):
        self.leader, self.places, self.rng = leader, [*places], random.Random(seed)
        self.settings = dict(kind.settings) | {'period': DT} | settings
        if settings.get('method') == 'consensus':
            self.settings['connectivity'] = 0.1  # about that of a star of five
        self.robots = [self.observer(i) for i in range(len(places))]
        self.vehicles = [kind(np.add(leader(0), padded(at))) for at in starts or places]
        self.hears = self.obeys = lambda i, t: True
        self.sensed, self.carry, self.clock = lambda i, t, pose: pose, lambda b: [b], lambda t: 0
        self.log, self.sent = [], 0

    def observer(self, i):
        others = [str(j) for j in range(len(self.places)) if (i == 0) != (j == 0)]
        links = {'neighbors': others} | ({} if i else {'leader_topic': 'leader'})
        return Observer(place=self.places[i], **links, **self.settings)

    def form(self, places):
        self.places = places
        for robot, place in zip(self.robots, places, strict=True):
            robot.set_place(place)

    def run(self, until):
        """Run on, and keep `t`, `pose` and `setpoint`, each by tick and robot. NaN is none."""
        while (t := len(self.log) * DT) < until:
            self._tick(t, EPOCH + t + self.clock(t))
        self.t, self.pose, self.setpoint = map(np.array, zip(*self.log, strict=True))
        return self

    def _tick(self, t, now):
        def noisy(pose):
            return [x + self.rng.gauss(0, NOISE) for x in pose]

        for i, robot in enumerate(self.robots):
            if len(self.log) % 2 == 0:
                if i == 0 and self.hears(0, t):
                    pose = dict(zip(('x', 'y', 'z', 'yaw'), noisy(self.leader(t)), strict=True))
                    robot.receive(
                        'leader', [pose[a] for a in self.settings['axes'].split(',')], now
                    )
                if (pose := self.sensed(i, t, noisy(self.vehicles[i].pose))) is not None:
                    robot.receive_pose(pose, now)
            robot.step(now)
        for (i, sender), (j, robot) in itertools.permutations(enumerate(self.robots), 2):
            if (i == 0) != (j == 0) and self.hears(j, t):
                if sender.output is not None:
                    robot.receive(str(i), sender.output, now)
                if sender.route is not None:
                    robot.receive_route(str(i), sender.route)
            for beacon in self.carry(sender.beacon) if sender.beacon else ():
                robot.receive_beacon(beacon, f'/robot{i}')
        self.sent += sum(robot.beacon is not None for robot in self.robots)
        blank = np.full((4, self.settings.get('order', 1) + 1), np.nan)
        setpoints = [robot.setpoint for robot in self.robots]
        poses = [vehicle.pose.copy() for vehicle in self.vehicles]
        self.log.append((t, poses, [blank if each is None else each for each in setpoints]))
        for i, (vehicle, setpoint) in enumerate(zip(self.vehicles, setpoints, strict=True)):
            if setpoint is not None and self.obeys(i, t):
                vehicle.move(setpoint)

    def size(self, derivative, start=0.0, end=math.inf):
        """Return the length of a derivative of the setpoints [tick, robot], between two times."""
        during = (self.t >= start) & (self.t < end)
        return np.linalg.norm(self.setpoint[during, :, :3, derivative], axis=-1)

    def pull(self):
        """Return how far each setpoint is from its vehicle [tick, robot]."""
        return np.linalg.norm(self.setpoint[..., :3, 0] - self.pose[..., :3], axis=-1)

    def off(self):
        """Return how far the furthest vehicle is from its place, at the end."""
        places = np.add(self.leader(self.t[-1]), [padded(place) for place in self.places])
        return np.linalg.norm((self.pose[-1] - places)[:, :3], axis=1).max()

    def closest(self):
        """Return the least distance of two vehicles or the leader. Heights count for half."""
        leader = np.array([self.leader(t) for t in self.t])
        bodies = [leader, *self.pose.transpose(1, 0, 2)]
        pairs = itertools.combinations(bodies, 2)
        return min(np.linalg.norm((a - b) * [1, 1, 0.5, 0], axis=1).min() for a, b in pairs)

    def assert_safe(self):
        """There is always a setpoint, it never steps, and all keep clear and end in place."""
        assert np.isfinite(self.setpoint).all()
        p, v = self.setpoint[..., 0], self.setpoint[..., 1]
        assert (
            abs(np.diff(p, axis=0) - DT * (v[1:] + v[:-1]) / 2).max() < 1e-6
        )  # the clock's rounding
        assert self.closest() > 0.9 * CLEARANCE  # the tenth is for the vehicles' own errors
        assert self.off() < CLEARANCE / 4


def padded(offset):
    return [*offset, 0.0, 0.0][:4]
