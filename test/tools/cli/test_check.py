"""`distdiff check`'s advice and forecast."""

import json
import os
import re

import numpy as np
import pytest
import yaml

from distdiff_ros.tools.check import forecast
from distdiff_ros.tools.cli.main import main
from distdiff_ros.tools.recordings.bounds import needed_bounds
from distdiff_ros.tools.recordings.signals import Recording, Sine

TIME = np.arange(3000) / 100
BRAKING = 5.0


def rover(time):
    """Cruise at 0.5 m/s, brake at BRAKING after 4 s, and then stand."""
    left = np.clip(4 + 0.5 / BRAKING - time, 0, None)
    braking = np.minimum(left, 0.5 / BRAKING)
    return 2 - BRAKING * braking**2 / 2 - 0.5 * (left - braking)


def bounds(values, time=TIME, order=1):
    return needed_bounds(Recording(time, values[:, None], None), order)[0]


@pytest.fixture
def check(tmp_path, capsys):
    def check(*flags, rows=None, observer=None, **keys):
        if rows:
            np.savetxt(tmp_path / 'log.txt', np.transpose(rows))
        team = {
            'robots': 3,
            'topology': 'path',
            'leader_access': [1],
            'observer': {'period': 0.05, 'derivative_bound': 0.25} | (observer or {}),
            'leader': {'recording': {'file': 'log.txt', 'columns': 2}} if rows else {'sine': {}},
        }
        (tmp_path / 'team.yaml').write_text(yaml.dump(team | keys))
        assert main(['check', str(tmp_path / 'team.yaml'), *flags]) == 0
        text = capsys.readouterr().out
        return json.loads(text) if flags else ' '.join(text.split())

    return check


def test_the_bound_covers_a_manoeuvre_however_seldom_it_comes():
    assert BRAKING <= bounds(rover(TIME)).derivative_bound <= 1.3 * BRAKING


def test_the_bound_leaves_room_for_what_noise_hides_of_a_manoeuvre():
    found = bounds(rover(TIME) + np.random.default_rng(0).uniform(-0.002, 0.002, len(TIME)))
    assert found.reached < 0.6 * BRAKING and 0.8 * BRAKING < found.derivative_bound < 2 * BRAKING


@pytest.mark.parametrize('order', [1, 2, 3])
def test_the_bound_is_that_of_the_derivative_above_the_order(order):
    found = bounds(5e6 + np.sin(2 * TIME), order=order)
    assert found.reached == pytest.approx(2 ** (order + 1), rel=0.1) and found.noise_bound < 1e-5


@pytest.mark.parametrize('kind', ['uniform', 'gaussian', 'rounding', 'stamps'])
def test_noise_raises_the_noise_bound_alone(kind):
    rng, time, values = np.random.default_rng(0), TIME, np.sin(TIME / 2)
    if kind == 'stamps':  # at 5 m/s, they are worth 1 cm
        time, values = TIME + rng.uniform(-0.002, 0.002, len(TIME)), values + 5 * TIME
    elif kind == 'rounding':
        values = (values * 50).round() / 50
    else:
        draw = rng.uniform(-3, 3, len(TIME)) if kind == 'uniform' else rng.normal(size=len(TIME))
        values = values + draw * 0.01 / 3
    found = bounds(values, time)
    assert 0.25 <= found.derivative_bound <= 0.4 and 0.008 <= found.noise_bound <= 0.013


def test_uneven_stamps_are_no_noise():
    time = TIME + np.random.default_rng(0).uniform(-0.004, 0.004, len(TIME))
    assert bounds(5 * time + np.sin(time / 2), time).noise_bound < 1e-4


def test_jumps_wild_rows_and_freezes_raise_neither_bound():
    clean = np.sin(TIME) + np.random.default_rng(0).uniform(-0.001, 0.001, len(TIME))
    faulty = clean + 0.3 * (TIME > 5) - 0.03 * (TIME > 9)
    faulty[1200] += 5
    faulty[1500:1520] = 0
    faulty[1880:1910] = faulty[1880]
    found = bounds(faulty)
    assert found.jumps == 7 and found[:3] == pytest.approx(bounds(clean)[:3], rel=0.1)


def test_too_few_rows_suggest_nothing(check):
    assert check('--json', rows=[[0, 0.1, 0.2], [0, 1, 2]])['suggested'] is None


def test_the_advice_once_followed_gives_small_errors_and_a_limit(check):
    time = TIME[:2000:2]
    rows = [time, rover(time) + np.random.default_rng(0).uniform(-0.001, 0.001, len(time))]
    first = check('--json', rows=rows, observer={'period': 0.02})
    assert ['derivative_bound' in w for w in first['warnings']] == [True, False]
    assert f'Set `noise_bound: {first["suggested"]["noise_bound"][0]}`' in first['warnings'][1]

    report = check('--json', rows=rows, observer={'period': 0.02} | first['suggested'])
    position, velocity = report['simulated']['errors']
    assert report['warnings'] == [] and position['worst_error'] < 0.05
    # The stop lies in the first quarter, and the forecast must not miss it.
    assert report['simulated']['after'] < 3 and 0.1 < velocity['worst_error'] < 0.7
    limit = report['limit']['limits'][1]
    assert report['limit']['robot'] == 'robot3' and limit['finite_share'] > 0.95
    assert limit['worst'] > velocity['worst_error']


def test_the_forecast_does_not_take_a_logs_noise_and_jumps_for_the_truth(check):
    time = TIME[:1500:5]
    values = np.sin(time / 2) + np.random.default_rng(0).uniform(-0.02, 0.02, 300) + (time > 6)
    values[200] += 30
    report = check('--json', rows=[time, values], observer={'noise_bound': 0.02})
    position, velocity = report['simulated']['errors']
    assert position['worst_error'] < 1.1 and velocity['leader_peak'] < 0.6
    assert velocity['rms_error'] < 0.06 and velocity['covered'] > 0.85


def test_slow_rows_promise_no_more_than_they_can_keep(check):
    time = np.arange(20) * 1.5
    rows = [time, 6 * np.sin(time / 5)]
    assert check('--json', rows=rows)['simulated']['errors'][0]['worst_error'] > 0.1
    text = check(rows=rows, observer={'method': 'paper'})
    assert '20 rows over 28.5 s' in text and 'straight lines' in text and 'limit' not in text


def test_events_are_rehearsed_however_late(check):
    events = [{'at': 45, 'cut': [2, 3]}, {'at': 48, 'heal': [2, 3]}]
    seconds = check('--json', events=events, observer={'period': 0.1})['simulated'][
        'status_seconds'
    ]
    assert 1.5 < seconds['robot3']['lost'] < 3.5 and seconds['robot2']['lost'] == 0


def test_a_long_run_of_paper_has_the_statuses_of_its_start_up(check, monkeypatch):
    paper = {'method': 'paper'}
    whole = check('--json', observer=paper)['simulated']
    monkeypatch.setitem(forecast.WORK, Sine, 5000)  # enough for arrays alone
    part = check('--json', observer=paper)['simulated']
    assert part['duration'] == whole['duration'] and len(part['status_seconds']) == 3
    for name, seconds in part['status_seconds'].items():
        assert 0 < seconds['tracking'] < whole['status_seconds'][name]['tracking']
        assert seconds['converging'] == whole['status_seconds'][name]['converging'] > 0
    assert 'Seconds not tracking, over the first' in check(observer=paper)


def test_a_forecast_that_is_cut_short_says_so(check, monkeypatch):
    monkeypatch.setitem(forecast.WORK, Recording, 200)
    assert 'only the first' in check(rows=[TIME, np.sin(TIME / 2)])


LONG = np.arange(3000) / 10
SLOW = {'period': 0.1, 'derivative_bound': 6}


def test_a_long_log_is_rehearsed_where_it_is_hardest(check, monkeypatch):
    heard = abs(LONG - 150) > 1.5
    rows = [LONG[heard], (rover(LONG - 266) + np.sin(LONG / 20))[heard]]
    events = [{'at': 50, 'jump': 3}, {'at': 100, 'stop': 3}, {'at': 103, 'start': 3}]
    part = check('--json', rows=rows, observer=SLOW, events=events)['simulated']
    for moment in 50, 100, 103, 150, 270:
        assert any(start <= moment < end for start, end in part['stretches'])
    assert part['duration'] < 150
    listed = ', '.join(f'{start:.0f}-{end:.0f} s' for start, end in part['stretches'])
    assert listed in check(rows=rows, observer=SLOW, events=events)

    monkeypatch.setattr(forecast, 'LONG_S', 300)
    whole = check('--json', rows=rows, observer=SLOW, events=events)['simulated']
    assert len(whole['stretches']) == 1 and whole['duration'] > 299
    for some, every in zip(part['errors'], whole['errors'], strict=True):
        assert 0.85 < some['worst_error'] / every['worst_error'] < 1.5  # a fresh team knows less
    lost = [each['status_seconds']['robot3']['lost'] for each in (part, whole)]
    assert lost[0] == pytest.approx(lost[1], abs=0.3) and lost[0] > 3


def test_a_long_wait_for_the_first_fix_is_not_rehearsed(check):
    rows = [LONG[::5], np.where(LONG < 150, np.nan, np.sin(LONG / 20))[::5]]
    run = check('--json', rows=rows, observer=SLOW | {'period': 0.5})['simulated']
    assert 150 < run['stretches'][0][0] < 160 and run['errors'][1]['worst_error'] < 0.05


def test_a_convoy_has_its_track_in_every_stretch(check):
    rows = [LONG, rover(LONG - 266) + LONG / 2, np.sin(LONG / 10)]
    report = check(
        '--json',
        rows=rows,
        observer=SLOW | {'axes': 'x,y'},
        leader={'recording': {'file': 'log.txt', 'columns': [2, 3]}},
        formation={'frame': 'path', 'shape': 'column', 'spacing': 3},
    )
    first, *later = (end - start for start, end in report['simulated']['stretches'])
    last = report['places'][-1]
    assert later and last['given'] > 0.99 * sum(later) / (first + sum(later))
    assert last['worst_error'] < 0.2 and last['closest_approach'] == pytest.approx(3, abs=0.05)


def test_the_advice_says_what_one_log_cannot_show(check):
    text = check(rows=[TIME[:300:5], np.sin(TIME[:300:5])])
    assert 'cannot show slow error' in text and 'three times its stated standard deviation' in text


def test_a_limit_that_is_never_finite_takes_one_line(check):
    text = check(leader={'sine': {'amplitude': 50}}, observer={'period': 0.2})
    assert 'robot3, the farthest robot, was never finite.' in text and 'largest' not in text


@pytest.mark.parametrize(('method', 'name'), [('paper', 'gains'), ('consensus', 'connectivity')])
def test_a_methods_own_settings_are_shown(check, method, name):
    observer = {'method': method, 'period': 0.2, 'order': 2}
    report = check('--json', observer=observer)
    assert report[name] and {'gains', 'scaled_bound'} <= report.keys()
    assert re.search(rf'{name}: [^#:]+ # derived from the graph', check(observer=observer))
    assert not re.search(rf'{name}: [^#:]+#', check(observer=observer | {name: report[name]}))


def test_one_way_links_have_weak_spots_that_two_way_links_lack(check):
    quick = {'observer': {'period': 0.2}, 'topology': 'cycle'}
    two_way = check('--json', **quick)
    assert [row['robot'] for row in two_way['critical_robots']] == ['robot1']
    for keys in {'directed': True}, {'overrides': {3: {'neighbors': '/robot2/observer/output'}}}:
        report = check('--json', **quick, **keys)
        assert report['hops']['robot3'] == 3
        assert {'robot': 'robot2', 'cuts_off': 1} in report['critical_robots']
        assert {'link': ['robot2', 'robot3'], 'cuts_off': 1} in report['critical_links']
    text = check(**keys, topology='cycle', observer={'period': 0.2, 'method': 'paper'})
    assert 'One-way links: robot1 hears robot3' in text and 'needs two-way links' in text


def test_only_the_papers_method_needs_a_timeout_for_a_slow_leader(check):
    leader = {'sine': {}, 'rate': 1}
    assert 'Set `timeout: 3`' in check(leader=leader, observer={'method': 'paper'})
    assert 'timeout' not in check(leader=leader)


def test_a_real_leader_has_a_stand_in(check):
    text = check(leader={'frame': 'lead/base_link'}, observer={'axes': 'x', 'period': 0.1})
    assert 'a 1 rad/s sine at the bound' in text and 'worst-case limit of robot3' in text


@pytest.mark.parametrize(
    ('gains', 'words'), [('[0.3, 1.1]', 'distant start'), ('[2, 0.9]', 'k_1'), ('[2, 1.1]', None)]
)
def test_the_papers_gains_are_tried_from_a_distant_start(capsys, gains, words):
    changes = ['initial_state=null', 'observer.period=0.004', 'observer.scaled_bound=null']
    changes.append(f'observer.gains={gains}')
    assert main(['check', 'cycle10', '--json', *(f'--set={each}' for each in changes)]) == 0
    warnings = [w for w in json.loads(capsys.readouterr().out)['warnings'] if 'gains' in w]
    assert any(words in warning for warning in warnings) if words else warnings == []


@pytest.mark.parametrize('name', ['a\x1b[31m$x$\n.yaml', os.fsdecode(b'caf\xe9.yaml')])
@pytest.mark.parametrize('command', ['check', 'simulate'])
def test_a_team_files_name_stays_text(tmp_path, capsys, name, command):
    team = {'robots': 1, 'leader_access': 1, 'leader': {'sine': {}}}
    team['observer'] = {'period': 0.5, 'derivative_bound': 1}
    (tmp_path / name).write_text(yaml.dump(team))
    assert main([command, str(tmp_path / name), '--plot', str(tmp_path / 'a.svg')]) == 0
    title = capsys.readouterr().out.split(':')[0]
    assert title in ('a?[31m$x$?.yaml', 'caf?.yaml')
    assert title in (tmp_path / 'a.svg').read_text()


def test_it_says_how_each_column_was_read(check):
    rows = [TIME[:300:5], np.sin(TIME[:300:5])]
    columns = check('--json', rows=rows)['columns']
    assert len(columns) == 2 and all(line in check(rows=rows) for line in columns)


def test_robots_that_will_not_hear_each_other_or_the_leader_get_a_warning(check):
    quick = {'observer': {'period': 0.5}}
    assert 'differ in frame_id' in check(**quick, overrides={2: {'frame_id': 'odom'}})
    assert '`use_stamps: false`' in check(**quick, network={'clock_offset': 5})
