"""A user's program against release fd26719, with the files that they stored. Needs no ROS."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml

from distdiff_ros import InputError, Observer, Team, simulate, stay_local

HERE = Path(__file__).parent


def command(*words):
    return json.loads(
        subprocess.check_output([sys.executable, '-m', 'distdiff_ros', *map(str, words), '--json'])
    )


assert callable(stay_local)
for name in 'formation', 'gps_cars', 'pair', 'drive':
    Observer(**Team.load(HERE / f'{name}.yaml').parameters(1))
Observer(
    **next(iter(yaml.safe_load((HERE / 'observer_params.yaml').read_text()).values()))[
        'ros__parameters'
    ]
)
assert list(Team.load(HERE / 'pair.yaml').parameters(2)['place'][:2]) == [-2.0, 0.0]
assert 0 < Team.load(HERE / 'pair.yaml', {'observer.order': 2}).parameters(2)['connectivity'] <= 1

# A logger's table: dates, two bodies, hemispheres, feet and a compass.
truth = simulate(HERE / 'drive.yaml', 7.0).truth[-1]
assert (
    abs(truth[:3, 1] - [2.0, 1.0, 0.5]).max() < 0.02 and abs(truth[3, 0] - math.atan2(1, 2)) < 0.01
)

# A formation that changes its shape, with each of our methods.
for method in 'cascade', 'consensus':
    team = {
        'robots': 2,
        'topology': 'path',
        'leader_access': [1],
        'observer': {
            'method': method,
            'axes': 'x,y,yaw',
            'period': 0.02,
            'derivative_bound': 1.0,
            'place_speed': 1.0,
        },
        'formation': {'frame': 'heading', 'shape': 'line', 'spacing': 2.0, 'clearance': 0.5},
        'events': [{'at': 8, 'formation': {'places': {'robot1': [-2, 3, 1]}}}],
    }
    result = simulate(team, 16.0, leader=lambda t: [0.0, 0.5 * t, math.pi / 2])
    assert result.setpoint.shape == (801, 2, 4, 2)
    assert (
        abs(result.setpoint[390, :, :2] - [[[-2, 0], [3.9, 0.5]], [[2, 0], [3.9, 0.5]]]).max()
        < 0.05
    )
    assert abs(result.setpoint[-1, 0, :, 0] - [-3, 6, 1, math.pi / 2]).max() < 0.05

# One number for each robot, and a sensor that states its σ.
common = {'method': 'consensus', 'derivative_bound': 0.25}
near, far = (
    Observer(leader_topic='u', neighbors=['far'], **common),
    Observer(neighbors=['near'], **common),
)
gps = Observer(
    leader_topic='fix',
    axes='x,y',
    derivative_bound=1.0,
    place=[-20.0, 0.0],
    synchronised_clocks=True,
)
for tick in range(601):
    now = tick * 0.01
    near.receive('u', math.sin(now / 2), now)
    gps.receive('fix', [now, 1e-3 * math.sin(tick)], now, sigma=[1.0, 1.0])
    for robot in near, far, gps:
        robot.step(now)
    for name, sender, receiver in ('near', near, far), ('far', far, near):
        if sender.output is not None:
            receiver.receive(name, sender.output, now)
        if sender.route is not None:
            receiver.receive_route(name, sender.route)
assert (
    far.status == 'tracking'
    and abs(far.estimate[0, 1] - math.cos(3) / 2) < 0.01
    and 'disagreement' in far.diagnose().values
)
assert (
    gps.status == 'tracking'
    and gps.sigma[0, 0] >= 0.99
    and {'setpoint', 'place'} <= gps.diagnose().values.keys()
)
gps.set_place(
    [-10.0, 5.0],
    place_frame='travel',
    place_speed=2.0,
    heading_time=0.5,
    turn_distance=10.0,
    max_sigma=5.0,
)
try:
    gps.set_place([math.nan, 0.0])
except InputError:
    gps.set_place(None)
else:
    raise AssertionError('a place of NaN was accepted')

row = command('check', HERE / 'pair.yaml')['places'][0]
assert {
    'robot',
    'place',
    'given',
    'rms_error',
    'worst_error',
    'rms_velocity_error',
    'top_speed',
    'closest_approach',
    'closest_to',
    'closest_at',
} <= row.keys()
scored = command('report', HERE / 'pair.yaml', HERE / 'pair_bag')
assert (
    np.isfinite(scored['errors'][1]['rms_error'])
    and scored['robots']['robot2']['status_share']['tracking'] > 0.3
)
print('release fd26719 holds')
