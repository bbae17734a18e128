"""Recordings, as people save them. Every sample here is made up."""

import math

import numpy as np
import pytest

from distdiff_ros import InputError, simulate
from distdiff_ros.tools.team.team import spec_of

from teams import chain, worst

TIME = np.arange(60) / 50
VALUE = np.round(np.sin(3 * TIME) - 0.25, 4)
EPOCH = 1_700_000_000


@pytest.fixture
def team(tmp_path):
    def team(text, encoding='utf-8', changes=None, **keys):
        (tmp_path / 'flight.txt').write_bytes(text.encode(encoding))
        recording = {'file': str(tmp_path / 'flight.txt'), 'columns': ['px']} | keys
        return chain(2, leader__recording=recording, **changes or {})

    return team


def assert_clean(team):
    signal = spec_of(team).leader.signal
    np.testing.assert_allclose(signal.time, TIME, atol=1e-12)
    np.testing.assert_array_equal(signal.values[:, 0], VALUE)


def lines(form, time=TIME, value=VALUE):
    return ''.join(form.format(t=t, x=x) + '\n' for t, x in zip(time, value, strict=True))


@pytest.mark.parametrize('seed', range(80))
def test_any_ordinary_export(team, seed):
    rng = np.random.default_rng(seed)
    separator, quote = rng.choice([',', ', ', ';', '\t', ' ', '|']), rng.choice(['', '"'])
    mark = rng.choice(['.', ',']) if quote or ',' not in separator else '.'
    header = [str(name) for name in rng.choice([('t', 'px', 'note'), ('T', 'PX', 'Note')])]
    rows = [header, *([f'{t + 5:.2f}', f'{x:.4f}', 'ok'] for t, x in zip(TIME, VALUE, strict=True))]
    order = rng.permutation(3)
    text = [separator.join(quote + r[i].replace('.', mark) + quote for i in order) for r in rows]
    for _ in range(rng.integers(3)):
        text.insert(rng.integers(len(text) + 1), rng.choice(['', separator * 2, '# pause']))
    title = rng.choice(['', 'Flight 12 of 2031\n', f'Flight log{separator * 2}\n\n'])
    content = (title + '\n'.join(text) + rng.choice(['', '\n'])).replace(
        '\n', rng.choice(['\n', '\r\n', '\r'])
    )
    assert_clean(team(content, rng.choice(['utf-8', 'utf-8-sig', 'utf-16']), time='t'))


def test_tum_with_and_without_names(team):
    body = lines('{t:.4f} 9 {x} 0 0 0 0 1', TIME + EPOCH).splitlines(keepends=True)
    body.insert(8, body[7].replace(' 9 ', ' 8 '))  # a repeated stamp
    head = '# ground truth\n# file: a.bag\n# timestamp tx ty tz qx qy qz qw\n'
    assert_clean(team(head + ''.join(body), time='timestamp', columns=['ty']))
    assert_clean(team(''.join(body), time=1, columns=[3]))


def test_euroc(team):
    body = lines('{t},{x},0.5', [EPOCH * 10**9 + i * 20_000_000 for i in range(60)])
    head = '#timestamp, p_RS_R_x [m], p_RS_R_y [m]\n'
    assert_clean(team(head + body, time='timestamp', columns=['p_RS_R_x']))
    assert_clean(team(head + body, time='#timestamp', columns=['p_RS_R_x [m]']))


def test_a_time_unit_is_read_or_asked_for(team):
    body = lines('{t},{x}', range(0, 1200, 20))
    assert_clean(team('time [ms],px\n' + body))
    assert_clean(team('time,px\nms,m\n' + body))
    assert_clean(team('time,px\n' + body, time_unit='MS'))
    with pytest.raises(InputError, match='Set `time_unit`'):
        team('time,px\n' + body)


def test_a_gap_is_silence(team):
    time = np.r_[0:3:0.02, 6:9:0.02]
    result = simulate(team('t,px\n' + lines('{t},{x}', time, np.sin(time / 2))), 8.9)
    inside = (result.time > 4.5) & (result.time < 6)
    assert np.isnan(result.truth[inside]).all() and np.isnan(result.estimate[inside]).all()
    assert worst(result, 7.5)[1] < 0.02


def test_a_georeferenced_track_is_as_accurate(team):
    time = np.arange(600) / 100
    near, far = (
        worst(
            simulate(team('t,px\n' + lines('{t},{x:.6f}', time, offset + np.sin(time / 2))), 5), 2
        )
        for offset in (0, 5e6)
    )
    assert far == pytest.approx(near, rel=0.05) and near[1] < 0.005


def test_a_recorded_heading_is_not_interpolated_the_long_way(team):
    time = np.arange(200) / 20
    text = 't,px\n' + lines('{t},{x}', time, (2 * time + math.pi) % math.tau - math.pi)
    assert worst(simulate(team(text, changes={'observer__axes': 'yaw'}), 9), 1)[1] < 0.01


@pytest.mark.parametrize(
    ('text', 'message'),
    [
        ('duration,px,x^1\n1.1,0,0\n1.2,1,0\n1.3,2,0\n', 'there is no time'),
        ('t,px\n1.5,0\n0.9,1\n2,2\n', 'line 3: time does not increase'),
        ('t,px\n' + '1,0\n' * 9, 'time does not increase'),
        ('t,px\n0,1\n0,1,1,5\n', 'line 3 has 4 cells'),
        ('t;px\n0;1,234\n1;2,345\n', 'decimal comma or a thousands separator'),
        ('t;px\n0,5;1.234\n1;2\n', 'both commas'),
        ('t,px\n0,1\n0.1,1 m\n', "line 3: '1 m' is not a number"),
        ('t,px\n0,1\n0.1,2\nTotal,3\n', "line 4: 'Total' is not a number"),
        ('t,pxx\n0,1\n0.1,2\n', "no column 'px'. Did you mean 'pxx'"),
        ('t,px2,px1\n0,1,1\n0.1,2,2\n', "columns: .*Did you mean 'px1' or 'px2'"),
        ('t,px,px\n0,1,1\n0.1,2,2\n', 'several columns'),
        ('0,1\n0.1,2\n', 'It has no header'),
        ('t,px\n', 'no rows of numbers'),
        ('', 'no rows of numbers'),
    ],
)
def test_a_doubtful_table_is_refused(team, text, message):
    with pytest.raises(InputError, match=f'flight.txt: .*{message}'):
        team(text)


@pytest.mark.parametrize('seed', range(5))
def test_a_mangled_table_is_read_or_refused(team, seed):
    rng, text, refused = np.random.default_rng(seed), 't,px\n' + lines('{t},{x}')[:80], 0
    for _ in range(100):
        at = rng.integers(len(text))
        junk = rng.choice([*',;"#\n\t -e.', 'nan', '1e999', '\0', '²'])
        try:
            signal = spec_of(team(text[:at] + junk + text[at + rng.integers(5) :])).leader.signal
        except InputError:
            refused += 1
        else:
            assert (np.diff(signal.time) > 0).all() and np.isfinite(signal.values).all()
    assert refused > 20
