"""`distdiff run`."""

import json
import os
import pty
import re
import select
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from distdiff_ros.tools.cli.main import main
from distdiff_ros.tools.live.processes import Process
from distdiff_ros.tools.recordings.storage import open_bag

from rig import ROOT, rms, sine_speed

RUN = '-m', 'distdiff_ros', 'run', 'cycle', '--set', 'robots=2'


def children_of(parent):
    def parent_of(stat):
        try:
            return int(stat.read_text().rpartition(')')[2].split()[1])
        except OSError:
            return None

    return [
        int(s.parent.name) for s in Path('/proc').glob('[0-9]*/stat') if parent_of(s) == parent.pid
    ]


def is_running(pid):
    try:
        return Path(f'/proc/{pid}/stat').read_text().rpartition(')')[2].split()[0] != 'Z'
    except OSError:
        return False


@pytest.mark.needs('rosbags')
def test_ctrl_c_leaves_a_plot_and_a_bag_that_report_agrees_with(rig, tmp_path, capsys):
    from rosbags.highlevel import AnyReader

    noisy = '--set', 'leader.noise=0.02', '--set', 'observer.noise_bound=0.02'
    noisy += '--set', 'observer.axes=x', '--set', 'leader.type=PoseStamped'
    run = rig.python(*RUN, *noisy, '--plot', tmp_path / 'run.png', '--record', tmp_path / 'bag')
    rig.until(lambda: '2 tracking' in rig.log(run))
    nodes = children_of(run)
    rig.wait(5)
    run.send_signal(signal.SIGINT)
    assert run.wait(30) == 0
    assert len(nodes) == 3 and not any(map(is_running, nodes))
    assert 'RMS error' in rig.log(run) and (tmp_path / 'run.png').stat().st_size > 10_000
    assert re.search(r'robot2 +tracking +2 +robot1 +\d+ ms +-?\d\.\d+ ±0\.\d+', rig.log(run))

    assert main(['report', *RUN[3:], *noisy, str(tmp_path / 'bag'), '--json']) == 0
    report = json.loads(capsys.readouterr().out)
    with AnyReader([tmp_path / 'bag']) as bag:
        own = [c for c in bag.connections if c.topic == '/robot2/observer/estimate']
        rows = [(t / 1e9, *bag.deserialize(raw, c.msgtype).data) for c, t, raw in bag.messages(own)]
    time, _, speed = np.transpose(rows)
    scored = time > time[-1] - (report['duration'] - report['after'])
    true = rms((speed - sine_speed(time))[scored])
    robot = report['robots']['robot2']
    assert robot['errors'][1]['rms_error'] == pytest.approx(true, rel=0.35)  # a short run
    assert robot['status_share']['tracking'] > 0.3 and 0 < robot['median_age'] < 0.35


@pytest.mark.needs('rosbags')
def test_a_closed_terminal_ends_it_as_ctrl_c_does(rig, tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, *RUN, '--per-process', '2', '--record', tmp_path / 'bag']
    terminal = dict.fromkeys(('stdin', 'stdout', 'stderr'), theirs)
    environment = os.environ | {'TERM': 'xterm'}
    run = subprocess.Popen(['setsid', '--ctty', *command], cwd=ROOT, env=environment, **terminal)
    os.close(theirs)

    def shown():
        return os.read(ours, 65536) if select.select([ours], [], [], 0)[0] else b''

    try:
        rig.until(lambda: '±'.encode() in shown())
        nodes = children_of(run)
        os.close(ours)
        assert run.wait(30) == 0
    finally:
        run.kill()
    assert len(nodes) == 2 and not any(map(is_running, nodes))
    assert (tmp_path / 'bag/metadata.yaml').exists()


def test_no_node_outlives_a_killed_run(rig):
    run = rig.python(*RUN, '--per-process', 2)
    rig.until(lambda: len(children_of(run)) == 2)
    nodes = children_of(run)
    run.kill()
    rig.until(lambda: not any(map(is_running, nodes)))


@pytest.mark.needs('rosbags')
def test_a_killed_recorder_leaves_a_bag_that_lacks_only_the_last_second(rig, tmp_path):
    run = rig.python(*RUN, '--per-process', 2, '--record', tmp_path / 'bag')
    rig.until(lambda: '2 tracking' in rig.log(run))
    rig.wait(3)
    killed = rig.now
    run.kill()
    run.wait()
    with open_bag(tmp_path / 'bag') as bag:
        times = [t / 1e9 for _, t, _ in bag.messages(bag.connections)]
    assert min(times) < killed - 2 and max(times) > killed - 1.2


def test_scripts_in_the_current_folder_are_not_imported(rig, tmp_path):
    (tmp_path / 'random.py').write_text('raise SystemExit(1)')
    rig.start(*Process('observer_node', {'a': {'derivative_bound': 1}}).command(), cwd=tmp_path)
    rig.until_status('waiting', 'a')


def test_a_death_is_reported_and_fails_the_run(rig):
    run = rig.python(*RUN)
    rig.until(lambda: len(children_of(run)) == 3)
    os.kill(min(children_of(run)), signal.SIGKILL)
    rig.until(lambda: 'has died, with status -9' in rig.log(run))
    run.terminate()
    assert run.wait(30) == 1


def test_a_missed_tolerance_fails_the_run(rig):
    run = rig.python(*RUN, '--per-process', 2, '--duration', 0.5, '--tolerance', 1e-12)
    assert run.wait(60) == 1
    assert 'did not converge' in rig.log(run)
