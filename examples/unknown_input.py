"""Estimate the force that drives the leader, from its position alone. Needs no ROS.

The leader is a mass, pushed by an input that no robot knows. Its state is its position and its
velocity, which order 1 gives. The paper suggests one more order for an input that changes at a
bounded rate: x_2 is then the input, and `derivative_bound` is the bound on that rate.
"""

import math

import numpy as np

from distdiff_ros import Team, simulate


def push(t):
    """Return the input per unit of mass, in m/s². It changes by at most 0.2 m/s³."""
    return 0.4 * np.sin(t / 2)


def position(t):
    """Return where that input takes the leader. This is all that a robot hears of it."""
    return 0.8 * t - 1.6 * math.sin(t / 2)


observer = {'method': 'paper', 'order': 2, 'period': 0.001, 'derivative_bound': 0.2}
team = Team.load({'robots': 4, 'topology': 'cycle', 'leader_access': [1], 'observer': observer})
result = simulate(team, 20, position)

settled = result.time > 10
for robot, name in enumerate(team.robots):
    error = result.estimate[settled, robot, 0, 2] - push(result.time[settled])
    print(f'{name}: an input of up to 0.4 m/s² is known to {abs(error).max():.3f} m/s²')
