"""`distdiff run`."""

import os
import signal
from pathlib import Path

import pytest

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


@pytest.mark.parametrize('ending', [signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(rig, tmp_path, ending):
    run = rig.python(*RUN, '--plot', tmp_path / 'run.png')
    rig.until(lambda: '2 tracking' in rig.log(run))
    nodes = children_of(run)
    assert len(nodes) == 3
    run.send_signal(ending)
    assert run.wait(30) == (0 if ending == signal.SIGINT else -ending)
    rig.until(lambda: not any(map(is_running, nodes)))
    if ending == signal.SIGINT:
        assert 'RMS error' in rig.log(run) and (tmp_path / 'run.png').stat().st_size > 10_000


def test_a_death_is_reported_and_fails_the_run(rig):
    run = rig.python(*RUN)
    rig.until(lambda: len(children_of(run)) == 3)
    os.kill(children_of(run)[0], signal.SIGKILL)
    rig.until(lambda: 'has died' in rig.log(run))
    run.terminate()
    assert run.wait(30) == 1


def test_a_missed_tolerance_fails_the_run(rig):
    run = rig.python(*RUN, '--duration', 3, '--tolerance', 1e-12)
    assert run.wait(60) == 1
    assert 'did not converge' in rig.log(run)
