"""Leaders with an exact state, and a `Place` that is driven behind them."""

import cmath
import math
import random

import numpy as np

from distdiff_ros.formation.place import Place
from distdiff_ros.methods.parsing import change_settings, parse_settings

UTM = 512345.6 + 4123456.7j


def circle(radius=3.0, speed=1.0, start=UTM):
    """Return a leader: from a time and a derivative's number to that of x + iy, and of yaw."""
    turn = speed / radius

    def leader(t, k):
        around = -1j * radius * (1j * turn) ** k * cmath.rect(1, turn * t)
        return (around + start + 1j * radius, turn * t) if k == 0 else (around, turn * (k == 1))

    return leader


def weaving(t, k):
    """It goes along x, and its speed, course and yaw all vary."""
    wave = [math.sin(w * t + k * math.pi / 2) * w**k for w in (0.7, 0.5, 0.9)]
    return [t, 1, 0, 0, 0, 0][k] + 0.4 * wave[0] + 1.2j * wave[1], 0.5 * wave[2]


def through(*waypoints):
    """Return a leader that faces along x, and goes straight between (time, x + iy)."""
    times, points = map(np.array, zip(*waypoints, strict=True))

    def leader(t, k):
        here, soon = np.interp([t, t + 1e-6], times, points).tolist()
        return here if k == 0 else (soon - here) / 1e-6, 0.0

    return leader


def unicycle(*legs):
    """Return a leader that starts along x. A leg is (seconds, speed, turn rate)."""

    def leader(t, k):
        xy, yaw = 0j, 0.0
        for seconds, speed, turn in legs:
            dt = min(t, seconds)
            xy += cmath.rect(speed * dt * np.sinc(turn * dt / math.tau), yaw + turn * dt / 2)
            yaw, t = yaw + turn * dt, t - seconds
            if t < 0:
                break
        return (xy, yaw) if k == 0 else (cmath.rect(speed * (t < 0), yaw), turn * (t < 0))

    return leader


class Drive:
    """A `Place` behind a leader. `xy` and `yaw` are [tick, derivative], or NaN with no goal."""

    def __init__(
        self, leader, noise=0.0, with_sigma=False, has_sigma=True, robot='lined', **settings
    ):
        self.with_sigma = with_sigma  # `sigma` is then the length of σ in x and y
        self.has_sigma = has_sigma  # as `cascade` has, and the other methods have not
        given = {'axes': 'x,y,yaw', 'derivative_bound': 1, 'period': 0.02} | settings
        self.settings, self.leader, self.noise = parse_settings(given), leader, noise
        self.place, self.tick, self.rng = Place(self.settings), 0, random.Random(1)
        if robot == 'lined':  # it stands at its place, by the leader's first yaw
            xy, yaw = leader(0.0, 0)
            robot = xy + complex(*self.settings.place[:2]) * cmath.rect(1, yaw)
        self.place.robot = robot

    def set(self, **changes):
        self.settings = change_settings(self.settings, changes)
        self.place.change(self.settings)
        return self

    def run(self, seconds, tracked=True):
        size, period, rows = self.settings.order + 1, self.settings.period, []
        self.t = period * np.arange(self.tick, self.tick + round(seconds / period))
        self.tick, sigmas = self.tick + len(self.t), []
        for t in self.t.tolist():
            xy, yaw = zip(*(self.leader(t, k) for k in range(size)), strict=True)
            state = [[p.real for p in xy], [p.imag for p in xy], list(yaw)]
            for row in state[:2]:
                row[0] += self.rng.gauss(0, self.noise)
            if tracked:
                width = self.settings.width
                sigma = [[self.noise] * size] * width if self.has_sigma else None
                self.place.step(t, state[:width], sigma)
            else:
                self.place.withhold()
            rows.append(self.place.goal or [[math.nan] * size] * 4)
            if self.with_sigma:
                sigmas.append(np.hypot(*(self.place.sigma() if self.place.goal else rows[-1])[:2]))
        self.sigma = np.array(sigmas)
        x, y, self.z, self.yaw = np.transpose(rows, (1, 0, 2))
        self.xy = x + 1j * y
        return self

    def restart(self, robot):
        """Start the `Place` afresh, on a robot that stands here."""
        self.place = Place(self.settings)
        self.place.robot = robot
        return self

    def seen(self):
        """Return the goals from the leader, along its yaw."""
        xy, yaw = np.array([self.leader(t, 0) for t in self.t]).T
        return (self.xy[:, 0] - xy) * np.exp(-1j * yaw)

    def play(self, *stages):
        """Make each change and run for its seconds, and keep the record of all."""
        records = []
        for changes, seconds in stages:
            self.set(**changes).run(seconds)
            records.append((self.t, self.xy, self.z, self.yaw))
        self.t, self.xy, self.z, self.yaw = map(np.concatenate, zip(*records, strict=True))
        return self

    def slip(self):
        """Return each column's worst gap to the slope of the one before, over its peak."""
        worst = []
        for jet in self.xy, self.yaw:
            slope = np.diff(jet[:, :-1], axis=0) / self.settings.period
            gap = slope - (jet[1:, 1:] + jet[:-1, 1:]) / 2
            if self.settings.order == 5:  # the fifth derivative steps where a ramp begins or ends
                gap[np.argsort(abs(gap[:, 4]))[-6:], 4] = 0
            worst.append(abs(gap).max(0) / np.maximum(abs(jet[:, 1:]).max(0), 0.1))
        return np.max(worst, 0)
