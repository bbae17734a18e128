"""Two robots in a loop and on a transport of your own. They swap sides, and need no ROS."""

import math

import numpy as np

from distdiff_ros import Observer

common = {'axes': 'x,y', 'period': 0.02, 'derivative_bound': 0.25}
observers = {
    'near': Observer(leader_topic='mocap', neighbors=['far'], place=[-1.0, 1.0], **common),
    'far': Observer(neighbors=['near'], place=[-1.0, -1.0], **common),
}
poses = {'near': np.array([-1.0, -1.0, 0.0, 0.0]), 'far': np.array([-1.0, 1.0, 0.0, 0.0])}
closest = math.inf

for tick in range(501):
    now = tick * 0.02
    observers['near'].receive('mocap', [math.sin(now / 2), 0.0], stamp=now)
    for name, observer in observers.items():
        observer.receive_pose(poses[name], stamp=now)  # x, y, z and yaw, in the team's frame
        observer.step(now)
        if observer.setpoint is not None:  # your vehicle
            position, velocity = observer.setpoint.T
            poses[name] = position + 0.02 * velocity
    for name, other in ('near', 'far'), ('far', 'near'):  # your radio
        sender, receiver = observers[name], observers[other]
        if sender.route is not None:  # to neighbours. `method: paper` needs `output` carried too
            receiver.receive_route(name, sender.route)
        if sender.beacon is not None:  # to every robot in range
            receiver.receive_beacon(sender.beacon)
    closest = min(closest, math.dist(poses['near'][:2], poses['far'][:2]))

far = observers['far']
velocity, bar = far.estimate[0, 1], 1.96 * far.sigma[0, 1]
print(f'{far.status}: velocity {velocity:.4f} ± {bar:.4f}, truly {math.cos(now / 2) / 2:.4f}')
print(f'The robots passed {closest:.2f} m apart.')
