"""A link's timing by itself."""

import math

import pytest

from distdiff_ros._core.lanes import One
from distdiff_ros._core.links import Arrival, Links, clock_offset


def link(age=0.0):
    """Return a link that has had samples of this age up to time 1."""
    links = Links(One(), 0.35, 0.01, 1)
    for tick in range(101):
        assert offer(links, tick / 100 - age, tick / 100) is not None
    return links


def offer(links, stamp, now, value=1.0):
    """Return the sample's time on our clock, or None if it is dropped."""
    accepted = links.accept(Arrival(links, True, [value], stamp), now)
    return accepted.time if accepted.present else None


@pytest.mark.parametrize('bad', [math.nan, math.inf, -math.inf, 1e300])
def test_values_and_stamps_that_are_not_sane_are_dropped(bad):
    links = link()
    assert offer(links, 1.01, 1.01, bad) is None
    assert offer(links, bad, 1.02) is None
    assert (links.dropped, offer(links, 1.03, 1.03)) == (2, 1.03)


def test_a_repeated_stamp_is_never_new():
    links = link()
    assert {offer(links, 1.0, 1 + tick / 100) for tick in range(1, 500)} == {None}
    assert not links.alive(1.36)


def test_one_stamp_from_the_future_blocks_nothing():
    links = link()
    assert (offer(links, 1e6, 1.01), offer(links, 1.02, 1.02)) == (None, 1.02)


@pytest.mark.parametrize('speed', [2, 10, 500])
def test_a_backlog_is_dropped_however_fast_it_drains(speed):
    links, used = link(), []
    for index in range(1, 1200):
        stamp = 1 + index / 100
        now = max(6 + index / 100 / speed, stamp)
        if (time := offer(links, stamp, now)) is not None:
            used.append((now - stamp, time - stamp))
    assert used and max(age for age, _ in used) < 0.35
    assert abs(used[-1][1]) < 1e-9


@pytest.mark.parametrize('step', [-3600, -2, 2, 3600])
def test_a_clock_step_is_learnt_within_the_timeout(step):
    links = link()
    times = [offer(links, 1 + tick / 100 + step, 1 + tick / 100) for tick in range(1, 31)]
    assert times[0] is None
    assert times[-1] == pytest.approx(1.3)


@pytest.mark.parametrize(
    ('least', 'echo', 'offset'),
    [
        (0.03, math.nan, 0),  # a delay
        (-0.05, math.nan, -0.05),  # no delay is negative
        (2.0, math.nan, 2.0),
        (0.25, 0.25, 0),  # a long delay, as the echo shows
        (0.012, 0.003, 0),
        (0.06, -0.04, 0.05),
        (-3599.98, 3600.02, -3600),
    ],
)
def test_delay_is_told_from_a_clock_offset(least, echo, offset):
    assert clock_offset(One(), least, echo, 0.35) == pytest.approx(offset)
