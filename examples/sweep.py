"""Sweep the paper's first experiment over the period and the noise. Needs no ROS."""

from distdiff_ros import Team, simulate

print('period  noise  worst errors after 10 s')
for period in (0.001, 0.002, 0.005):
    for noise in (0.0, 0.1):
        team = Team.load('cycle10', {'observer.period': period, 'leader.noise': noise})
        result = simulate(team, 20.0)
        error = result.estimate - result.truth[:, None]  # [tick, robot, axis, derivative]
        x0, x1 = abs(error[result.time >= 10]).max((0, 1, 2))
        print(f'{period:<7} {noise:<6} {x0:.1e} {x1:.1e}')
