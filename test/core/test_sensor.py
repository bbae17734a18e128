"""The check that every method makes of a sensor: blank, frozen, mixed and lost samples."""

import math
from pathlib import Path

import numpy as np
import pytest

from distdiff_ros import geodesy
from distdiff_ros.link import Sample
from distdiff_ros.methods.parsing import parse_settings
from distdiff_ros.sensor import PLAIN_FIX, Dropped, Sensor

SEEDS = pytest.mark.parametrize('seed', range(3))
ZURICH = 47.3977, 8.5456, 488.0
GPS = {'leader_topic': 'fix', 'leader_type': 'NavSatFix', 'origin': ZURICH}
# Samples a second, the speed, the noise's σ, and the grid that the values lie on.
SENSORS = {
    'motion capture': (100, 1.0, 2e-5, 1e-6),
    'a localiser': (20, 0.4, 0.003, 0),
    'RTK': (10, 15.0, 0.01, 0.01),
    'a plain GPS': (10, 10.0, 0.3, 0),
    'a slow GPS': (1, 3.0, 0.3, 0),
}
EACH_SENSOR = pytest.mark.parametrize('sensor', SENSORS.values(), ids=SENSORS)


def checked(times, rows, sigmas=None, **settings):
    axes = 'x,y,z,yaw'[: (1, 3, 5, 9)[rows.shape[1] - 1]]
    sensor = Sensor(parse_settings({'axes': axes, 'derivative_bound': 3.0} | settings))
    each = zip(times.tolist(), rows.tolist(), sigmas or [None] * len(times), strict=True)
    return [sensor.check(Sample(t, values, None, sigma)) for t, values, sigma in each]


def dropped(times, rows, **settings):
    return np.array([isinstance(each, Dropped) for each in checked(times, rows, **settings)])


def sensed(sensor, seed, distance=lambda t: t, count=200):
    """Return the stamps and samples of a leader that goes along a line, by `distance`·speed."""
    rate, speed, noise, grid = sensor
    rng, times = np.random.default_rng(seed), np.arange(count) / rate
    rows = np.outer(speed * distance(times), [0.8, 0.6]) + rng.normal([300, 50], noise, (count, 2))
    return times, np.round(rows / grid) * grid if grid else rows


@SEEDS
@EACH_SENSOR
@pytest.mark.parametrize('axes', [[0, 1], [1]], ids=['all axes', 'one'])
@pytest.mark.parametrize('fault', ['frozen', 'zeros'])
def test_a_fault_is_silence_for_as_long_as_it_lasts(fault, axes, sensor, seed):
    times, rows = sensed(sensor, seed)
    rows[60:180, axes] = rows[59, axes] if fault == 'frozen' else 0
    results = checked(times, rows)
    assert [i for i, each in enumerate(results) if isinstance(each, Dropped)] == [*range(60, 180)]
    assert results[179].kind == fault and ' y' in results[179].text


@SEEDS
@pytest.mark.parametrize('axes', [[0, 1], [1]], ids=['all axes', 'one'])
def test_a_noisy_sensor_may_freeze_behind_a_parked_leader(axes, seed):
    times, rows = sensed(SENSORS['a localiser'], seed, np.zeros_like)
    rows[60:, axes] = rows[59, axes]
    assert dropped(times, rows)[60:].all()


@SEEDS
def test_so_may_a_fix_that_is_resent(seed):
    _, rows = sensed(SENSORS['a slow GPS'], seed, count=30)
    rows[20:] = rows[19]
    found = dropped(np.arange(300) / 10, np.repeat(rows, 10, 0))
    assert not found[:205].any() and found[206:].all()


@pytest.mark.parametrize('blank', [-9999.0, 1.0])
def test_an_axis_that_leaps_to_any_fixed_value_is_stuck(blank):
    times, rows = sensed(SENSORS['a localiser'], 0)
    rows[60:, 1] = blank
    assert dropped(times, rows)[61:].all()


@pytest.mark.parametrize('fault', ['frozen', 'zeros'])
def test_the_earth_s_curve_does_not_hide_a_bad_altitude(fault):
    times, level = sensed(SENSORS['a plain GPS'], 0)
    heights = 10 + times + np.random.default_rng(1).normal(0, 0.5, len(times))
    fixes = np.array([geodesy.to_fix(row, ZURICH) for row in np.c_[level, heights]])
    fixes[60:, 2] = fixes[59, 2] if fault == 'frozen' else 0
    found = dropped(times, np.array([geodesy.to_local(fix, ZURICH) for fix in fixes]), **GPS)
    assert not found[:60].any() and found[60:].all()


@pytest.mark.parametrize(('height', 'is_blank'), [(488.0, True), (0.0, False)])
def test_a_first_altitude_of_0_is_blank_unless_the_origin_is_at_sea_level(height, is_blank):
    origin = *ZURICH[:2], height
    rows = np.array([geodesy.to_local((47.4, 8.54 + i * 1e-5, 0), origin) for i in range(20)])
    assert set(dropped(np.arange(20) / 10, rows, **GPS | {'origin': origin})) == {is_blank}


@SEEDS
@EACH_SENSOR
@pytest.mark.parametrize('noise', ['goes on', 'ends'])
def test_a_leader_that_brakes_to_rest_is_followed(noise, sensor, seed):
    rate, speed, *_ = sensor
    stop, braking = 120 / rate, max(speed / 2.5, 6 / rate)

    def distance(t):
        left = np.clip(stop - t, 0, braking)
        return np.minimum(t, stop - braking) + (braking**2 - left**2) / (2 * braking)

    times, rows = sensed(sensor, seed, distance)
    if noise == 'ends':
        rows[120:] = rows[120]
    assert dropped(times, rows).sum() <= 8  # a value may repeat by chance


@pytest.mark.parametrize('rate', [10, 50])
@pytest.mark.parametrize('jitter', [0, 0.002])
@pytest.mark.parametrize('grid', [1e-12, 1e-3, 0.1])
def test_a_script_may_turn_and_stop_dead(grid, jitter, rate):
    ticks = np.arange(14 * rate) / rate
    yaw = 0.5 * (np.clip(ticks, 1, 4) - np.clip(ticks, 5, 8) + 4)
    lane = np.cumsum(np.exp(1j * yaw) * (ticks < 11)) / rate
    rows = np.round(np.c_[lane.real, lane.imag, 0 * yaw, yaw] / grid) * grid
    times = ticks + np.random.default_rng(0).uniform(0, jitter, len(ticks))
    found = dropped(times, rows, derivative_bound=1.0)
    assert found[ticks < 11].mean() < 0.02
    assert grid == 0.1 or not found[ticks > 11.4].any()  # which looks like a real, coarse sensor


@SEEDS
def test_rounding_and_a_localiser_s_step_on_a_still_axis_are_no_noise(seed):
    times, rng = np.arange(300) / 50, np.random.default_rng(seed)
    rounding = np.cumsum(rng.random(300) < 0.1) % 3 * math.ulp(2.0)
    assert not dropped(times, np.c_[2 + rounding + 0.1 * (times // 2), times]).any()


@pytest.mark.parametrize('every', [1, 2, 10])
def test_a_rover_in_gazebo_is_never_doubted_for_long(every):
    table = np.loadtxt(
        Path(__file__).parents[2] / 'benchmarks/data/gazebo_rover.csv', float, '#', ',', skiprows=1
    )
    times, x, y, yaw = table[::every, :4].T
    results = checked(times, np.c_[x, y, 0 * x, yaw])
    assert not any(each.text for each in results if isinstance(each, Dropped))
    assert np.mean([isinstance(each, Dropped) for each in results]) < 0.01


@SEEDS
@pytest.mark.parametrize('noise', [0.1, 0.5, 2.0])
def test_a_coarse_sensor_at_rest_gets_no_warning(noise, seed):
    times, rows = sensed(
        (10, 1.0, noise * 0.01, 0.01),
        seed,
        lambda t: np.minimum(t, 4) - np.minimum(t, 4) ** 2 / 8,
        1000,
    )
    assert not any(each.text for each in checked(times, rows) if isinstance(each, Dropped))


@SEEDS
@pytest.mark.parametrize('sensor', [*SENSORS.values()][:4], ids=[*SENSORS][:4])
def test_two_vehicles_are_silence_until_one_is_left(sensor, seed):
    times, rows = sensed(sensor, seed)
    rows[:120, 1] += 12 * (np.random.default_rng(seed).random(120) < 0.5)
    found = dropped(times, rows)
    assert found[24:120].mean() > 0.85 and not found[150:].any()


@SEEDS
@pytest.mark.parametrize('fault', ['noise', 'outliers', 'flicker'])
def test_one_vehicle_is_not_taken_for_two(fault, seed):
    times, rows = sensed(SENSORS['a localiser'], seed, count=2000)
    chance, size = np.random.default_rng(seed).random((2, 2000))
    spoilt = {'noise': size, 'outliers': (size - 0.5) * 4 * (chance < 0.2), 'flicker': chance < 0.5}
    rows[:, 1] = 9 + spoilt[fault] + rows[:, 1] * (fault != 'flicker')
    assert dropped(times, rows).mean() < 0.01


def stated(*sigmas, **settings):
    times = np.arange(len(sigmas)) / 10
    results = checked(times, np.c_[times + 5, times + 9], sigmas, **settings)
    return [each.kind if isinstance(each, Dropped) else each.sigma for each in results]


def test_a_stated_sigma_counts_however_large():
    assert stated([5, 2000], [math.nan, -1], None) == [[5, 2000], [0, 0], None]


@pytest.mark.parametrize('before', [None, [0.1, 0.1]])
def test_an_infinite_sigma_is_a_placeholder_only_if_it_always_was(before):
    assert stated([math.inf, 1], [math.inf, 2]) == [[0, 1], [0, 2]]
    assert stated(before, [math.inf, 1], before) == [before, 'lost', before]


def test_a_fix_that_states_nothing_is_good_to_metres_unless_noise_bound_is_given():
    assert stated(None, [0, 0.02], **GPS) == [[PLAIN_FIX] * 2, [PLAIN_FIX, 0.02]]
    assert stated(None, [1, 1], noise_bound=0.03, **GPS) == [[0, 0], [1, 1]]
