"""The screen of a recording, and the reference and the bounds that rest on it."""

import numpy as np
import pytest

from distdiff_ros import geodesy
from distdiff_ros.tools.recordings.bounds import needed_bounds
from distdiff_ros.tools.recordings.hindsight import Hindsight
from distdiff_ros.tools.recordings.signals import Recording, truth

ROWS = np.arange(400)
DELAYS = {  # in spacings
    'now and then': lambda rng: rng.uniform(0.1, 0.25, 400) + 1.3 * (rng.random(400) < 0.1),
    'in batches': lambda rng: -ROWS % rng.integers(2, 6),
    'in stalls': lambda rng: (rng.random(400) < 0.01) * rng.uniform(3, 15, 400),
    'at random': lambda rng: rng.exponential(0.5, 400),
}


@pytest.mark.parametrize('seed', range(10))
@pytest.mark.parametrize('delays', DELAYS)
def test_the_speed_and_the_bound_are_the_leaders(delays, seed):
    rng = np.random.default_rng(seed)
    spacing, speed = 10 ** rng.uniform([-2, -0.5], [0, 1.5])
    omega = rng.uniform(0.01, 0.03) / spacing  # round a circle
    angle = omega * spacing * ROWS
    values = speed / omega * np.stack([np.sin(angle), np.cos(angle)], 1)
    values += rng.normal(0, 0.01 * speed * spacing * rng.integers(2), values.shape)
    apart = 10 ** rng.uniform(-5, -2) * ROWS  # a queue lets them through in order
    time = spacing * (np.maximum.accumulate(ROWS + DELAYS[delays](rng) - apart) + apart)
    heard = rng.random(400) >= 0.03 * rng.integers(2)
    time, values = time[heard] - time[0], values[heard]

    moments = np.linspace(0, time[-1], 2000)
    speeds = np.hypot(*Hindsight(time, values, 1).state(moments)[:, :, 1].T) / speed
    assert np.isfinite(speeds).mean() > 0.6
    assert np.nanmax(abs(speeds - 1)) < 0.3 and np.nanmedian(abs(speeds - 1)) < 0.02
    recording = Recording(time, values, None)
    assert np.nanmax(np.hypot(*recording.derivative(moments, 1).T)) < 1.5 * speed
    for axis in needed_bounds(recording, 1):
        assert 0.7 < axis.derivative_bound / (omega * speed) < 3


def test_true_stamps_that_are_uneven_are_all_but_kept():
    time = (ROWS + np.random.default_rng(0).uniform(-0.4, 0.4, 400)) / 20
    recording = Recording(time, np.sin(time)[:, None], None)
    assert len(recording.screened.punctual) > 390 and not recording.delay_noise.any()


def test_the_reference_is_not_smoothed_across_faults():
    time = np.arange(2000) / 100
    values = 5e6 + np.sin(time) + np.random.default_rng(1).uniform(-0.01, 0.01, 2000) + (time > 5)
    values[[900, 1200, 1201]] += 50  # wild samples
    heard = (time < 14) | (time > 15)
    state = Hindsight(time[heard], values[heard, None], 1).state(time)[:, 0]
    assert np.isnan(state[1400:1500]).all() and np.isfinite(state[600:1340]).all()
    assert np.nanmax(abs(state[:, 0] - 5e6 - np.sin(time) - (time > 5))) < 0.005
    assert np.nanmax(abs(state[:, 1] - np.cos(time))) < 0.02


def test_the_reference_sees_through_repeats_and_wrapped_angles():
    time = np.arange(1000) / 100
    yaw = (np.floor(time * 10 + 1e-6) / 10 + np.pi) % (2 * np.pi) - np.pi
    rate = Hindsight(time, yaw[:, None], 1, yaw=0).state(time[100:900])[:, 0, 1]
    assert rate == pytest.approx(np.ones(800), abs=1e-3)


def test_a_recordings_truth_is_smooth_and_reaches_its_ends():
    time = np.r_[0:4:0.02, 6:10:0.02]
    values = time / 2 + np.random.default_rng(0).uniform(-0.02, 0.02, len(time))
    state = truth(Recording(time, values[:, None], None), np.array([0, 2, 5, 8, time[-1]]), 1)[:, 0]
    assert state[[0, -1], 0] == pytest.approx(values[[0, -1]]) and np.isnan(state[2]).all()
    assert state[[1, 3]] == pytest.approx(np.array([[1, 0.5], [4, 0.5]]), abs=0.005)


def test_an_altitude_in_steps_gets_the_advice_of_the_same_z():
    time = np.arange(300) / 10
    z = np.round(2 * np.sin(time / 4), 1)
    fixes = np.transpose([45 + 1e-4 * time, 10 + 2e-4 * time, 300 + z]).round(7)
    local = np.array([geodesy.to_local(fix, fixes[0]) for fix in fixes])
    plain = np.column_stack([local[:, :2], z])
    of_fix, of_z = (needed_bounds(Recording(time, each, None), 1)[2] for each in (local, plain))
    assert of_fix.noise_bound == pytest.approx(0.05, rel=0.1)  # half a step
    assert of_fix == pytest.approx(of_z, rel=0.1)


@pytest.mark.parametrize(('usual', 'lost'), [(0.02, 5.0), (0.0, np.inf), (0.02, np.inf)])
def test_rows_that_the_sensor_doubts_are_played_but_not_believed(usual, lost):
    time = np.arange(400) / 20
    doubted = (time > 8) & (time < 12)
    values = time / 2 + doubted * np.sin(np.pi * time / 4) ** 2
    recording = Recording(time, values[:, None], None, np.where(doubted, lost, usual)[:, None])
    assert recording.part(slice(100, 300), 5).sigma_at(np.array([0, 5])).tolist() == [
        [usual],
        [lost],
    ]
    assert np.isnan(truth(recording, np.array([10.0]), 1)).all()
    assert needed_bounds(recording, 1)[0].reached < 1e-6


def test_a_placeholder_on_every_row_says_nothing():
    recording = Recording(ROWS / 20, ROWS[:, None] / 40, None, np.full((400, 1), np.inf))
    assert truth(recording, np.array([10.0]), 1)[0, 0] == pytest.approx([5, 0.5])
