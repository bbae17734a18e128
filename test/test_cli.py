"""`distdiff simulate` and `distdiff check`."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from distdiff_ros import Team, simulate
from distdiff_ros._cli.main import main


@pytest.fixture
def distdiff(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def distdiff(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return (
            printed.err if status else json.loads(printed.out) if '--json' in line else printed.out
        )

    return distdiff


def test_the_csv_holds_every_estimate_in_order(distdiff, tmp_path):
    distdiff('simulate irregular --duration 3 --set observer.axes=x,yaw --output a.csv')
    header, *rows = csv.reader((tmp_path / 'a.csv').read_text().splitlines())
    assert header == ['time', 'robot', 'axis', 'x0', 'x1']
    assert [row[:3] for row in rows[1:3]] == [['0.0', 'robot1', 'yaw'], ['0.0', 'robot2', 'x']]
    assert (rows[2][3], rows[-1][0]) == ('nan', '3.0')
    expected = simulate(Team.load('irregular', {'observer.axes': 'x,yaw'}), 3).estimate
    np.testing.assert_array_equal(
        np.array([row[3:] for row in rows], float), expected.reshape(-1, 2)
    )


def test_the_summary_is_that_of_the_run(distdiff):
    result = simulate('cycle10', 15)
    error = abs(result.estimate - result.truth[:, None])[:, :, 0]
    worst = error.max(1)
    for mu, row in enumerate(
        distdiff('simulate cycle10 --duration 15 --after 10 --json')['errors']
    ):
        settled = error[result.time >= 10, :, mu]
        assert row['worst_error'] == settled.max()
        assert row['rms_error'] == pytest.approx(np.sqrt(np.mean(settled**2, 0)).max())
        last_outside = result.time[worst[:, mu] > 2 * settled.max()][-1]
        assert row['settling_time'] == pytest.approx(last_outside, abs=0.02)


def test_a_run_that_has_not_settled_says_so(distdiff):
    assert 'not settled' in distdiff('simulate cycle10 --duration 1')
    assert 'not settled' in distdiff('simulate cycle10_order3 --duration 12')
    assert 'no estimate' in distdiff('simulate cycle --duration 1 --set network.loss=1')


@pytest.mark.parametrize('command', ['simulate --duration 2', 'check'])
def test_pictures_are_drawn(distdiff, tmp_path, command):
    distdiff(f'{command} irregular --set observer.period=0.05 --plot a.svg')
    picture = (tmp_path / 'a.svg').read_text()
    assert ('robot8' if command == 'check' else 'worst error') in picture


def test_a_failed_run_leaves_the_output_as_it_was(distdiff, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / 'a.csv').write_text('precious')
    distdiff('simulate cycle --output a.csv --plot nowhere/a.png', 2)
    monkeypatch.setattr('distdiff_ros._cli.simulate.plot_run', interrupt)
    distdiff('simulate cycle --duration 1 --output a.csv --plot a.png', 130)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {'a.csv': 'precious'}


@pytest.mark.parametrize(
    ('line', 'message'),
    [
        ('simulate nowhere.yaml', 'nowhere.yaml: there is no such file'),
        ('run cycle10 --set observer.perid=1', "cycle10: observer: unknown key 'perid'"),
        ('check cycle10 --set observer.gains=[1]', 'gains: order 1 needs 2 values'),
        ('check cycle10 --set robots', 'expected KEY=VALUE'),
        ('check cycle10 --set robots.x=1', "cannot set 'x'"),
        ('simulate cycle10 --duration -1', 'duration: must be positive'),
        ('simulate cycle10 --duration nan', 'duration: '),
        ('simulate cycle10 --plot a.doc', 'unknown kind of picture'),
        ('simulate cycle --set leader.topic=/pose', 'cannot be simulated'),
        ('simulate cycle --set overrides.robot2.order=2', 'differ in order'),
        ('run cycle --set robots=600', 'limit of 500 live robots'),
    ],
)
def test_bad_input_is_named(distdiff, line, message):
    assert message in distdiff(line, 2)


def test_check_describes_the_graph(distdiff):
    report = distdiff('check irregular --set observer.period=0.05 --json')
    assert list(report['hops'].values()) == [1, 2, 2, 3, 4, 4, 5, 6]
    critical = {row['robot']: row['cuts_off'] for row in report['critical_robots']}
    assert critical == {'robot1': 7, 'robot3': 5, 'robot4': 4, 'robot7': 1}
    assert {'link': ['robot3', 'robot4'], 'cuts_off': 5} in report['critical_links']
    assert report['simulated']['errors'][1]['worst_error'] < 0.05
    assert report['warnings'] == []


def test_check_warns_where_the_paper_chatters(distdiff):
    assert 'Warning' not in distdiff('check cycle10')
    text = distdiff('check cycle10 --set observer.period=0.01')
    assert (
        'gains: [2, 1.1]' in text
        and 'chatter' in text
        and '`method: cascade`' in text.replace('\n', ' ')
    )


def test_check_suggests_bounds_for_a_recording(distdiff, tmp_path):
    time = np.arange(800) / 100
    source = f'--set leader.recording.file={tmp_path}/a.txt --set leader.recording.columns=2'
    for noise in (0.0, 0.01):
        position = np.sin(2 * time) + np.random.default_rng(0).uniform(-noise, noise, 800)
        np.savetxt(tmp_path / 'a.txt', np.c_[time, position])
        report = distdiff(f'check cycle {source} --json')
        assert 4 <= report['suggested']['derivative_bound'][0] <= 7
        assert report['suggested']['noise_bound'] == [pytest.approx(noise, abs=0.002)]
        assert 'over derivative_bound' in report['warnings'][0]
    assert 'own files' in distdiff(f'simulate cycle {source} --output a.txt', 2)


def python(code):
    return subprocess.run([sys.executable, '-c', code], capture_output=True, text=True, timeout=120)


def test_without_ros_simulate_works_and_run_says_what_to_install():
    code = (
        'import sys; sys.modules.update(rclpy=None, std_msgs=None, matplotlib=None)\n'
        'from distdiff_ros import Observer, Team, simulate\n'
        'from distdiff_ros._cli.main import main\n'
        "print(main('simulate cycle --duration 1'.split()), main(['run', 'cycle']))"
    )
    done = python(code)
    assert done.stdout.endswith('0 2\n') and '[ros]' in done.stderr


def test_the_node_loads_nothing_heavy():
    done = python('import sys, distdiff_ros.node; print(*sys.modules)')
    assert 'rclpy' in done.stdout.split()
    assert not {'networkx', 'scipy', 'matplotlib', 'tqdm'} & set(done.stdout.split())
