"""The set-ups that the trials use: a sensor's noise and rate, and the observers' parameters."""

DRONE = {'axes': 'x,yaw', 'order': 2, 'period': 0.02, 'derivative_bound': 10.0, 'noise': 5e-4}
ROVER = {'axes': 'x,yaw', 'period': 0.02, 'derivative_bound': [1.0, 3.0], 'noise': 5e-4, 'rate': 30}
PLAIN = {'derivative_bound': 3.0, 'noise': 0.005}
FINE = PLAIN | {'noise': 0.002}
