"""Whether an old stamp means a delay or a clock's offset, behind a leader at a steady speed."""

import numpy as np
import pytest

from teams import Loop, path

SPEED = 10.0


def late(delay, spacing=0.1, ahead=0.0):
    """Return a leader whose sample of time t arrives `delay(t)` later, stamped t + `ahead`."""
    waiting = [(t + delay(t), t) for t in np.arange(0, 100, spacing)]

    def leader(now):
        due = [t for arrival, t in waiting[:50] if arrival <= now]
        del waiting[: len(due)]
        return [(SPEED * t, t + ahead) for t in due]

    return leader


def after(seconds, leader, **settings):
    """Return the follower, the seconds by which it lags, and the listener's warnings."""
    loop = Loop(path(2), **{'period': 0.05} | settings)
    loop.run(seconds, leader)
    listener, follower = loop.robots
    lag = np.nan if follower.estimate is None else loop.now - follower.estimate[0, 0] / SPEED
    return follower, lag, ' '.join(listener.diagnose().problems.values())


@pytest.mark.parametrize(('delay', 'timeout'), [(0.27, 0.35), (2.5, 5.0)])
def test_with_synchronised_clocks_any_age_is_a_delay(delay, timeout):
    leader = late(lambda _: delay)
    follower, lag, warnings = after(20, leader, synchronised_clocks=True, timeout=timeout)
    assert follower.status == 'tracking' and abs(lag) < 1e-4 and not warnings
    assert delay <= follower.age <= delay + 0.25


@pytest.mark.parametrize('seconds', [0.08, 0.15, 0.28])
def test_without_them_it_is_a_delay_too_and_sigma_covers_an_offset(seconds):
    follower, lag, warnings = after(5, late(lambda _: seconds))
    assert follower.status == 'tracking' and abs(lag) < 1e-4 and not warnings
    follower, lag, _ = after(5, late(lambda _: 0, ahead=-seconds))
    assert lag == pytest.approx(-seconds) and seconds < 3 * follower.sigma[0, 0] / SPEED


def test_an_ordinary_delay_does_not_widen_sigma():
    follower, _, _ = after(5, late(lambda _: 0.03), period=0.01)
    assert follower.sigma[0, 0] / SPEED < 0.002


@pytest.mark.parametrize('synchronised', [False, True])
@pytest.mark.parametrize(('delay', 'ahead'), [(0.6, 0), (3, 0), (0, -3000)])
def test_lateness_beyond_the_timeout_stays_silence(delay, ahead, synchronised):
    leader = late(lambda _: delay, ahead=ahead)
    follower, _, warnings = after(20, leader, synchronised_clocks=synchronised)
    assert follower.status == 'waiting' and '`timeout`' in warnings and 'use_stamps' in warnings


@pytest.mark.parametrize('ahead', [-3700, -1.7e9, 0.5])
def test_stamps_from_the_future_or_over_an_hour_old_are_by_another_clock(ahead):
    follower, lag, warnings = after(5, late(lambda _: 0, ahead=ahead))
    assert follower.status == 'tracking' and abs(lag) < 0.051 and 'offset' in warnings


@pytest.mark.parametrize(('backlog', 'status'), [(0.2, 'tracking'), (3, 'lost')])
@pytest.mark.parametrize('ahead', [0, -5000])
def test_a_link_that_backs_up_is_never_taken_for_an_offset(ahead, backlog, status):
    follower, lag, _ = after(30, late(lambda t: backlog * (t > 3), ahead=ahead))
    assert follower.status == status and not abs(lag) > 0.051  # a period may hide in an offset


@pytest.mark.parametrize('step', [-600, -2, -0.5, 2])
def test_a_step_of_the_leader_s_clock_keeps_the_delay(step):
    arriving = late(lambda _: 0.18)
    follower, lag, _ = after(12, lambda now: [(y, t + step * (t > 3)) for y, t in arriving(now)])
    assert follower.status == 'tracking' and abs(lag) < 0.051


def test_the_drift_of_another_clock_is_followed():
    follower, lag, _ = after(60, lambda now: [(SPEED * now, 0.99 * now - 5000)])
    assert follower.status == 'tracking' and abs(lag) < 0.03  # the drift of two windows


def test_without_stamps_any_clock_will_do():
    follower, lag, warnings = after(5, late(lambda _: 0.01, ahead=-100), use_stamps=False)
    assert follower.status == 'tracking' and not warnings
    assert abs(lag) < 3 * follower.sigma[0, 0] / SPEED


@pytest.mark.parametrize(('ahead', 'status'), [(0.1, 'tracking'), (5.0, 'waiting')])
def test_stamps_from_the_future_show_that_they_are_not_synchronised(ahead, status):
    follower, lag, warnings = after(5, late(lambda _: 0, ahead=ahead), synchronised_clocks=True)
    assert follower.status == status and not abs(lag) > 0.01
    assert 'unset `synchronised_clocks`' in warnings


@pytest.mark.parametrize('spacing', [0.02, 0.1, 0.25])
@pytest.mark.parametrize('drain', [1.0, 0.2, 0.05])  # seconds of backlog a second
def test_a_backlog_at_the_start_leaves_no_offset(spacing, drain):
    follower, lag, warnings = after(15, late(lambda t: 0.08 + max(0.5 - drain * t, 0), spacing))
    assert follower.status == 'tracking' and abs(lag) < 1e-4 and not warnings


@pytest.mark.parametrize('delay', [0.01, 0.15])
def test_the_wait_for_a_slow_tick_is_no_offset(delay):
    follower, lag, warnings = after(30, late(lambda _: delay, 1.0), period=0.5)
    assert follower.status == 'tracking' and abs(lag) < 1e-4 and not warnings


def test_sigma_covers_a_wait_that_hides_in_a_real_offset():
    follower, lag, _ = after(30, late(lambda _: 0.01, 1.0, ahead=-5000), period=0.5)
    assert 0.4 < lag <= 3 * follower.sigma[0, 0] / SPEED
