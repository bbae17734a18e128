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


def test_without_them_a_long_delay_is_guessed_to_be_an_offset_and_the_warning_names_them():
    follower, lag, warnings = after(5, late(lambda _: 0.3))
    assert 0.25 < lag < 2 * 1.96 * follower.sigma[0, 0] / SPEED
    assert 'synchronised_clocks' in warnings


def test_with_them_lateness_beyond_the_timeout_stays_silence():
    follower, _, warnings = after(15, late(lambda _: 0.6), synchronised_clocks=True)
    assert follower.status == 'waiting' and 'is late' in warnings


@pytest.mark.parametrize(('ahead', 'status'), [(0.1, 'tracking'), (5.0, 'waiting')])
def test_stamps_from_the_future_show_that_they_are_not_synchronised(ahead, status):
    follower, lag, warnings = after(5, late(lambda _: 0, ahead=ahead), synchronised_clocks=True)
    assert follower.status == status and not abs(lag) > 0.01
    assert 'unset `synchronised_clocks`' in warnings


@pytest.mark.parametrize('spacing', [0.02, 0.1, 0.25])
@pytest.mark.parametrize('drain', [1.0, 0.2, 0.05])  # seconds of backlog a second
def test_a_guess_is_given_up_when_the_backlog_has_gone(spacing, drain):
    follower, lag, warnings = after(15, late(lambda t: 0.08 + max(0.5 - drain * t, 0), spacing))
    assert follower.status == 'tracking' and abs(lag) < 1e-4 and not warnings


@pytest.mark.parametrize('delay', [0.01, 0.15])
def test_the_wait_for_a_slow_tick_is_no_offset(delay):
    follower, lag, warnings = after(30, late(lambda _: delay, 1.0), period=0.5)
    assert follower.status == 'tracking' and abs(lag) < 1e-4 and not warnings


def test_sigma_covers_a_wait_that_hides_in_a_real_offset():
    follower, lag, _ = after(30, late(lambda _: 0.01, 1.0, ahead=-1000), period=0.5)
    assert 0.4 < lag <= 3 * follower.sigma[0, 0] / SPEED
