"""The update law of cascade, and the rule for its time constant, each by itself."""

import math

import numpy as np
import pytest

from distdiff_ros._core.lanes import One, taylor
from distdiff_ros._core.noise import NoiseMeter
from distdiff_ros._core.tracker import Sample, Tracker, gains
from distdiff_ros._core.tuning import Pace, Tuning

XP = One()


def error_matrix(gain, step):
    size = len(gain)
    advance = sum(np.eye(size, k=k) * step**k / math.factorial(k) for k in range(size))
    return (np.eye(size) - np.outer(gain, np.eye(size)[0])) @ advance


def test_taylor_is_exact_for_a_polynomial():
    cubic = np.polynomial.Polynomial([1, -2, 3, 0.5])
    x = [cubic.deriv(mu)(0.0) for mu in range(4)]
    assert [taylor(x, 0.7, mu) for mu in range(4)] == pytest.approx(
        [cubic.deriv(mu)(0.7) for mu in range(4)]
    )


@pytest.mark.parametrize('size', range(3, 8))
@pytest.mark.parametrize('tau', [0.2, 1.0, 10.0])
def test_the_poles_are_placed_and_every_share_is_stable(size, tau):
    placed = np.poly(error_matrix(gains(XP, 1.0, tau, 0.0, size), 1.0))
    assert placed == pytest.approx(np.poly([math.exp(-1 / tau)] * size), abs=1e-9)
    assert gains(XP, 1.0, tau, 1.0, size)[0] == pytest.approx(1)
    for share in (0.3, 0.7, 1.0):
        assert abs(np.linalg.eigvals(error_matrix(gains(XP, 1.0, tau, share, size), 1.0))).max() < 1


def feed(tracker, value, count, share=0.0):
    tracker.advance(0.01)
    tracker.correct(Sample(True, 0.01, 0.01, count), value - tracker.x[0], 0.1, share)


def test_the_first_samples_are_fitted_with_a_line():
    values = 30 * np.arange(8) / 100 + np.random.default_rng(0).normal(0, 0.01, 8)
    tracker = Tracker(XP, [values[0], 0.0], 0.25)
    for count, value in enumerate(values[1:], 1):
        feed(tracker, value, count)
    assert tracker.x[1] == pytest.approx(np.polyfit(np.arange(8) / 100, values, 1)[0])


def test_a_follower_recovers_its_parents_whole_state_from_x0():
    parent, follower = Tracker(XP, [0.0, 0.0], 10.0), Tracker(XP, [0.0, 0.3], 10.0)
    for tick, noise in enumerate(np.random.default_rng(0).uniform(-0.01, 0.01, 600)):
        feed(parent, math.sin(tick / 100) + noise, 100)
        feed(follower, parent.x[0], 100, share=1.0)
    assert follower.x == pytest.approx(parent.x, abs=1e-9)


def test_the_extra_derivative_stays_within_the_bound():
    tracker = Tracker(XP, [0.0, 0.0], 0.5)
    for tick in range(300):
        feed(tracker, 2.5 * (tick / 100) ** 2, 100)
    assert tracker.x[2] == 0.5


def test_noise_is_measured_at_any_speed_and_spacing():
    rng, meter, time = np.random.default_rng(0), NoiseMeter(XP), 0.0
    for count, span in enumerate(rng.choice([0.0001, 0.01, 0.05], 4000)):
        time += span
        meter.record(
            Sample(True, span, span, count), 30 * time + time**2 + rng.normal(0, 1e-3), 2.0
        )
    assert math.sqrt(meter.collect(True) / 4000) == pytest.approx(1e-3, rel=0.1)


def tau(variance=0.0, noise_bound=0.0, scale=1.0, inherited=0.0):
    pace, tuning = Pace(XP, 0.01), Tuning(XP, 1, 0.01, 3.0 * scale, noise_bound * scale, 0.35)
    tuning.inherited = inherited
    pace.revise(True, 5, 0.04, 0.04)
    tuning.revise(True, pace, variance * scale**2, 0.0)
    return tuning.tau


def test_the_time_constant_follows_the_noise_and_the_parent_and_not_the_scale():
    assert tau() < tau(1e-8) < tau(1e-4) < tau(1e-4, inherited=0.5) == 0.5
    assert tau(1e-4 / 3) == pytest.approx(tau(noise_bound=0.01))
    assert tau(1e-4, scale=1000) == pytest.approx(tau(1e-4))
