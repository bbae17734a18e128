"""What the `distdiff` commands share: bad input, failing streams and missing extras."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from distdiff_ros.tools.cli.main import main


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


def with_bags(*values):
    return pytest.param(*values, marks=pytest.mark.needs('rosbags'))


@pytest.mark.parametrize(
    ('line', 'message'),
    [
        ('simulate nowhere.yaml', 'nowhere.yaml: there is no such file'),
        ('run cycle10 --set observer.perid=1', "cycle10: observer: unknown key 'perid'"),
        ('check cycle10 --set observer.gains=[1]', 'gains: order 1 needs 2 values'),
        ('check cycle10 --set robots', 'expected KEY=VALUE'),
        ('check cycle10 --set robots.x=1', "cannot set 'x'"),
        ('run cycle --set robots=600', 'limit of 500 live robots'),
        ('run cycle --duration 0', 'duration: must be positive'),
        with_bags('run cycle --record .', 'never overwritten'),
        with_bags('watch --record nowhere/bag', 'nowhere/bag: cannot be written'),
        ('watch --set robots=3', 'Name one'),
        with_bags('report cycle nowhere', 'nowhere: there is no such bag'),
        with_bags(f'report cycle {os.devnull}', 'this is not a bag'),
        with_bags('report cycle . --plot a.doc', 'unknown kind of picture'),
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


def python(code, **options):
    options = {'stdout': subprocess.PIPE, 'stderr': subprocess.PIPE} | options
    return subprocess.run([sys.executable, '-c', code], text=True, timeout=120, **options)


@pytest.mark.skipif(not os.path.exists('/dev/full'), reason='needs /dev/full, as on Linux')
@pytest.mark.parametrize('buffered', [True, False])
def test_a_full_disk_behind_standard_output_is_named(buffered):
    code = "from distdiff_ros.tools.cli.main import main; exit(main(['--help']))"
    environment = os.environ | {'PYTHONUNBUFFERED': '' if buffered else '1'}
    with open('/dev/full', 'w') as full:
        done = python(code, stdout=full, env=environment)
    assert done.returncode == 2
    assert done.stderr.startswith('distdiff: standard output cannot be written: No space left')
    assert len(done.stderr.splitlines()) == 1


def test_without_the_extras_simulate_works_and_the_rest_say_what_to_install():
    code = (
        'import sys; sys.modules.update(rclpy=None, std_msgs=None, matplotlib=None, rosbags=None)\n'
        'from distdiff_ros import Observer, Team, simulate\n'
        'from distdiff_ros.tools.cli.main import main\n'
        "lines = 'simulate cycle --duration 1', 'run cycle', 'watch', 'report cycle .'\n"
        'print(*[main(line.split()) for line in lines])'
    )
    done = python(code)
    assert done.stdout.endswith('0 2 2 2\n')
    assert (done.stderr.count('the [ros] extra'), done.stderr.count('the [bag] extra')) == (2, 1)


def test_the_node_loads_nothing_heavy():
    done = python('import sys, distdiff_ros.node; print(*sys.modules)')
    assert 'rclpy' in done.stdout.split()
    assert not {'networkx', 'scipy', 'matplotlib', 'tqdm'} & set(done.stdout.split())
