"""A user's program against release 987cde4, with the files that they stored. Needs no ROS."""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from distdiff_ros import InputError, Observer, Result, Team, simulate

HERE = Path(__file__).parent


def command(*words):
    return subprocess.check_output(
        [sys.executable, '-m', 'distdiff_ros', *map(str, words)], text=True
    )


for name in (
    'cycle',
    'cycle10',
    'cycle10_order3',
    'irregular',
    'crazyflies',
    'turtlebots',
    'formation',
    'every_key',
):
    team = Team.load(HERE / f'{name}.yaml')
    Observer(**team.parameters(team.robots[0]))
for name in 'cycle', 'cycle10', 'cycle10_order3', 'irregular':
    Team.load(name)
assert Team.load(HERE / 'crazyflies.yaml').parameters('cf231')['leader_topic'] == '/cf230/pose'
assert Team.load(HERE / 'cycle.yaml').parameters('robot2')['neighbors'] == [
    '/robot1/observer/output',
    '/robot3/observer/output',
]

result = simulate(Team.load(HERE / 'every_key.yaml'), 5.0)
assert isinstance(result, Result) and result.estimate.shape == (251, 3, 2, 3)
assert abs(result.estimate[150:, :, 0, 1] - np.cos(result.time[150:, None])).max() < 0.1
result = simulate(Team.load('cycle10', {'observer.period': 0.002, 'leader.noise': 0.0}), 12.0)
assert abs(result.estimate - result.truth[:, None])[result.time >= 10].max() < 0.1

# A transport of the user's own, which carries `output` with a stamp, and `route`, and nothing else.
common = {'order': 2, 'period': 0.01, 'derivative_bound': 0.125}
near, far = (
    Observer(leader_topic='mocap', neighbors=['far'], **common),
    Observer(neighbors=['near'], **common),
)
assert far.status == 'waiting' and far.estimate is None
hops = {}
for tick in range(1001):
    now = tick * 0.01
    near.receive('mocap', math.sin(now / 2), stamp=now)
    near.step(now)
    far.step(now)
    for name, sender, receiver in ('near', near, far), ('far', far, near):
        if sender.output is not None:
            assert len(sender.output) == 1
            receiver.receive(name, json.loads(json.dumps(sender.output)), stamp=now)
        if sender.route is not None:
            receiver.receive_route(name, json.loads(json.dumps(sender.route)))
            hops[name] = sender.route[1]
assert hops == {'near': 1, 'far': 2}
assert abs(near.output[0] - math.sin(5)) < 1e-3
assert (
    far.status == 'tracking'
    and far.estimate.shape == (1, 3)
    and abs(far.estimate[0, 1] - math.cos(5) / 2) < 0.01
)
far.set_links(neighbors=[], leader_topic='other')
try:
    Observer(order=9, derivative_bound=1)
except InputError as error:
    assert isinstance(error, ValueError)
else:
    raise AssertionError('order 9 was accepted')

# The first sample gives an estimate. Of unstamped samples the newest counts.
# Time going back starts again.
lone = Observer(leader_topic='mocap', derivative_bound=1.0, initial_state=[0.0, 0.5])
lone.receive('mocap', 7.0)
lone.step(100.0)
assert lone.status == 'converging' and abs(lone.estimate - [[7.0, 0.5]]).max() < 1e-6
for tick in range(1, 300):
    for late in 0.008, 0.004, 0.0:
        lone.receive('mocap', 7 + 5 * (tick * 0.01 - late))
    lone.step(100 + tick * 0.01)
assert lone.status == 'tracking' and abs(lone.estimate[0, 0] - 7 - 5 * 2.99) < 0.005
lone.step(0.0)
assert lone.status == 'waiting'

# Robots differ in order and period, and the lead is handed over to a leader 6 m away.
first = Observer(leader_topic='a', neighbors=['second'], derivative_bound=1.0)
second, said = Observer(neighbors=['first'], order=3, period=0.02, derivative_bound=1.0), set()
for tick in range(1200):
    now = tick * 0.01
    if tick == 600:
        assert second.status == 'tracking' and second.estimate.shape == (1, 4)
        first.set_links(leader_topic='b')
    first.receive('a' if tick < 600 else 'b', 0.5 * now + 6 * (tick >= 600), now)
    for name, sender, receiver in [('first', first, second), ('second', second, first)][
        : 2 - tick % 2
    ]:
        sender.step(now)
        if sender.output is not None:
            receiver.receive(name, sender.output, now)
        if sender.route is not None:
            receiver.receive_route(name, sender.route)
    if 600 <= tick < 700:
        said.add(second.status)
assert (
    'converging' in said
    and second.status == 'tracking'
    and abs(second.estimate[0, :2] - [11.99, 0.5]).max() < 0.02
)

with tempfile.TemporaryDirectory() as folder:
    summary = json.loads(
        command(
            'simulate',
            'irregular',
            '--duration',
            3,
            '--after',
            2,
            '--json',
            '--set',
            'observer.period=0.02',
            '--output',
            f'{folder}/o.csv',
        )
    )
    assert Path(folder, 'o.csv').read_text().splitlines()[0] == 'time,robot,axis,x0,x1'
assert {
    'robots',
    'method',
    'order',
    'period',
    'duration',
    'after',
    'complete',
    'errors',
} <= summary.keys()
assert {
    'axis',
    'derivative',
    'settling_time',
    'worst_error',
    'rms_error',
    'leader_peak',
} <= summary['errors'][0].keys()
report = json.loads(command('check', HERE / 'every_key.yaml', '--json'))
assert {
    'method',
    'hops',
    'critical_robots',
    'critical_links',
    'gains',
    'scaled_bound',
    'suggested',
    'simulated',
    'warnings',
} <= report.keys() and report['hops'] == {'a': 1, 'b': 2, 'c': 3}
print('release 987cde4 holds')
