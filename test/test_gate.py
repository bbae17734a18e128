"""The outlier gate by itself."""

from distdiff_ros._core.gate import Gate, Strikes
from distdiff_ros._core.lanes import One

XP = One()


def gate(noise=0.0, bias=0.0, is_angle=False):
    result = Gate(XP, 1, 0.25, 0.0, 0.35, is_angle)
    result.adapt(True, noise, bias, 0.04)
    return result


def test_it_admits_what_the_bound_the_noise_or_a_silence_explains():
    assert gate().admits(XP, True, 0.001, 0.01)
    assert not gate().admits(XP, True, 0.02, 0.01)
    assert gate(noise=0.005).admits(XP, True, 0.02, 0.01)
    assert gate(bias=0.01).admits(XP, True, 0.02, 0.01)
    assert gate().admits(XP, True, 0.02, 0.3)


def test_bad_data_cannot_open_it_without_limit():
    assert not gate(noise=1e9).admits(XP, True, 10.0, 1e3)
    assert not gate(noise=1e9, is_angle=True).admits(XP, True, 2.0, 0.01)


def test_the_fourth_outlier_in_a_row_is_a_jump():
    strikes = Strikes(XP)
    ticks = 'xxx.xx-xxx'  # refused, accepted, or no sample
    assert [i for i, t in enumerate(ticks) if strikes.jumped(t == '.', t == 'x')] == [8]
