"""Test that a live team converges, under launch_testing or however else it was started."""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from .maths import Floats
from .ros.localhost import stay_local, why_unheard
from .tools.live.monitor import Monitor
from .tools.team.team import Team, spec_of
from .validate import InputError

if TYPE_CHECKING:
    from launch import LaunchDescription

__all__ = ['assert_converges', 'launch_description']


def launch_description(team: Team | str | os.PathLike[str], **options: Any) -> LaunchDescription:
    """Return what `generate_test_description` must. `options` are those of `team_actions`."""
    from launch import LaunchDescription
    from launch_testing.actions import ReadyToTest

    from .launch import team_actions

    stand_in = spec_of(team).leader.signal is not None and options.get('robot') is None
    if stand_in and why_unheard():
        stay_local()  # so that the test can hear the team
    return LaunchDescription([*team_actions(team, **options), ReadyToTest()])


def assert_converges(
    team: Team | str | os.PathLike[str],
    tolerance: Sequence[float],
    *,
    timeout: float = 60.0,
    window: float = 4.0,
    truth: Callable[[float], Any] | None = None,
    use_sim_time: bool = False,
) -> Floats:
    """Wait until every robot follows the leader's true signal, or raise AssertionError.

    For `window` seconds, every robot must publish estimates whose RMS error on each axis is
    within `tolerance`: one number for x_0, one for x_1, and so on as far as you like. `timeout`
    and `window` are on the wall clock. Returns the RMS errors [robot, axis, derivative].

    A leader on a `topic` needs `truth`, which maps a ROS time in seconds to [axis, derivative].
    """
    spec = spec_of(team)
    if spec.leader.signal is None and truth is None:
        raise InputError("the team's leader is a real one. Pass its true state as `truth`.")
    if not 1 <= len(tolerance) <= min(robot.order for robot in spec.robots) + 1:
        raise InputError('tolerance: give one number for x_0, and at most one for each derivative.')
    looks: deque[tuple[float, Floats]] = deque()
    start = time.monotonic()
    with closing(Monitor(spec, use_sim_time, truth)) as monitor:
        while True:
            error, now = monitor.look().error, time.monotonic()
            looks.append((now, error))
            while looks[0][0] < now - window:
                looks.popleft()
            rms: Floats = np.sqrt(np.mean([error**2 for _, error in looks], axis=0))
            worst = rms.max(1)[:, : len(tolerance)]
            good = (worst <= tolerance).all(1)
            if now > start + window and good.all():
                return rms
            if now > start + max(timeout, window):
                break
    lines = [f'No convergence to RMS errors of {list(tolerance)} in {timeout:g} s:']
    for robot in np.flatnonzero(~good):
        missing = np.isnan(worst[robot]).any()
        found = 'no estimates, or no leader' if missing else worst[robot].round(4).tolist()
        lines.append(f'  {spec.names[robot]} ({monitor.status[robot]}): {found}')
        lines += [f'    {monitor.warning[robot]}'] if monitor.warning[robot] else []
    raise AssertionError('\n'.join(lines))
