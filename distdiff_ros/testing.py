"""Test a live team, under launch_testing or however else it was started."""

import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from . import validate
from .maths import Floats
from .ros.localhost import how_to_hear, stay_local
from .tools.live.monitor import Monitor, Vehicle, closest_approach
from .tools.team.team import Team, spec_of
from .validate import InputError, within

__all__ = ['assert_converges', 'assert_forms', 'launch_description']


def launch_description(team: Team | str | os.PathLike[str], **options: Any) -> Any:
    """Return what `generate_test_description` must. `options` are those of `team_actions`."""
    from launch import LaunchDescription
    from launch_testing.actions import ReadyToTest

    from .launch import team_actions

    stand_in = spec_of(team).leader.signal is not None and options.get('robot') is None
    if stand_in and how_to_hear():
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
    with closing(Monitor(spec, use_sim_time, truth)) as monitor:
        return _until_within(
            monitor, spec.names, lambda: monitor.look().error, list(tolerance), timeout, window
        )


def assert_forms(
    team: Team | str | os.PathLike[str],
    tolerance: float,
    *,
    timeout: float = 60.0,
    window: float = 4.0,
    truth: Callable[[float], Any] | None = None,
    use_sim_time: bool = False,
) -> Floats:
    """Wait until every vehicle is at its place, or raise AssertionError.

    For `window` seconds, the RMS distance from each robot's own pose to the place that the team
    gives it must be within `tolerance` metres. From the call until then, no two may come within
    the clearance, less `tolerance` or a quarter, whichever is smaller. Returns the RMS distances
    of the robots that have a place.

    The options are those of `assert_converges`. Behind a real leader and with no `truth`, each
    place is measured from that robot's estimate.
    """
    spec = spec_of(team)
    with within('tolerance'):
        limit = validate.positive(np.squeeze(tolerance).tolist())
    placed = {i: robot for i, robot in enumerate(spec.robots) if robot.place}
    if not placed or not all(robot.has_setpoint for robot in placed.values()):
        raise InputError('give the team a `formation`, and each robot with a place a `pose_topic`.')
    names, is_known = [spec.names[i] for i in placed], bool(truth or spec.leader.signal)
    with closing(Monitor(spec, use_sim_time, truth)) as monitor:
        vehicles = {i: Vehicle(monitor.tool.node, spec.names[i], r) for i, r in placed.items()}

        def errors() -> Floats:
            look = monitor.look()
            leaders = [look.truth] * len(spec.names) if is_known else look.estimate
            return np.array([[[v.error(look.time, leaders[i])]] for i, v in vehicles.items()])

        rms = _until_within(monitor, names, errors, [limit], timeout, window)
    least, a, b = closest_approach(list(vehicles.values()))
    clearance = min(robot.clearance for robot in placed.values())
    if least < clearance - min(limit, clearance / 4):
        raise AssertionError(
            f'{names[a]} and {names[b]} came within {least:.3f} m, and clearance is {clearance:g}.'
        )
    return rms.ravel()


def _until_within(
    monitor: Monitor,
    names: Sequence[str],
    errors: Callable[[], Floats],
    tolerance: list[float],
    timeout: float,
    window: float,
) -> Floats:
    """Return the RMS of these robots' errors [robot, axis, derivative], once they are all small."""
    looks: deque[tuple[float, Floats]] = deque()
    start = now = time.monotonic()
    while now <= start + max(timeout, window):
        error, now = errors(), time.monotonic()
        looks.append((now, error))
        while looks[0][0] < now - window:
            looks.popleft()
        rms: Floats = np.sqrt(np.mean([error**2 for _, error in looks], axis=0))
        worst = rms.max(1)[:, : len(tolerance)]
        good = (worst <= tolerance).all(1)
        if now > start + window and good.all():
            return rms
    lines = [f'No convergence to RMS errors of {tolerance} in {timeout:g} s:']
    for robot in np.flatnonzero(~good).tolist():
        row, missing = monitor.rows[names[robot]], np.isnan(worst[robot]).any()
        found = 'no estimates or poses, or no leader' if missing else worst[robot].round(4).tolist()
        lines.append(f'  {row.name} ({row.status}): {found}  {row.warning}'.rstrip())
    raise AssertionError('\n'.join(lines))
