"""Two observers in a loop and on a transport of your own. Needs no ROS."""

import math

from distdiff_ros import Observer

common = {'order': 2, 'period': 0.01, 'derivative_bound': 0.125}
near = Observer(leader_topic='mocap', neighbors=['far'], **common)
far = Observer(neighbors=['near'], **common)

for tick in range(1001):
    now = tick * 0.01
    near.receive('mocap', math.sin(now / 2), stamp=now)
    near.step(now)
    far.step(now)
    for name, sender, receiver in (('near', near, far), ('far', far, near)):  # your radio
        if sender.route is not None:  # `method: paper` needs `output` carried too
            receiver.receive_route(name, sender.route)

position, velocity, acceleration = far.estimate[0]
bar = 1.96 * far.sigma[0, 1]
print(f'{far.status}: velocity {velocity:.4f} ± {bar:.4f}, truly {math.cos(now / 2) / 2:.4f}')
