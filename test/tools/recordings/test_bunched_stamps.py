"""Rows that are stamped on arrival, so that some come a moment apart."""

import numpy as np
import pytest

from distdiff_ros.tools.recordings.bounds import needed_bounds
from distdiff_ros.tools.recordings.hindsight import Hindsight
from distdiff_ros.tools.recordings.signals import Recording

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
