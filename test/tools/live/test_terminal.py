"""The commands on a real terminal, where bars and tables take paths that a pipe never does."""

import fcntl
import os
import pty
import re
import struct
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
PAIR = ROOT / 'test/released/f6782a9/pair'
OURS = re.compile(r'\x1b\[(\?7[hl]|\d*[AJKm])')  # all that the commands may tell a terminal
NAME = 'a\x1b]0;title\x07\x1b[2J'


def on_a_terminal(*words, size=(24, 80), status=0, **environment):
    """Return what a command shows."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack('4H', *size, 0, 0))
    command = [sys.executable, '-m', 'distdiff_ros', *map(str, words)]
    streams = dict.fromkeys(('stdin', 'stdout', 'stderr'), theirs)
    environment = os.environ | {'TERM': 'xterm'} | environment
    with subprocess.Popen(command, cwd=ROOT, env=environment, **streams) as child:
        os.close(theirs)
        shown = b''
        with suppress(OSError):  # which is how a terminal says that its other side has closed
            while True:
                shown += os.read(ours, 65536)
        os.close(ours)
    assert child.returncode == status and b'Traceback' not in shown, shown.decode()
    return shown.decode()


@pytest.mark.parametrize('size', [(24, 80), (0, 0)], ids=['ordinary', 'of unknown size'])
@pytest.mark.parametrize('command', [['check'], ['simulate', '--duration', 2]], ids=lambda c: c[0])
def test_a_rehearsal_ends_with_its_table(command, size):
    shown = on_a_terminal(*command, 'cycle', '--set', 'robots=2', size=size)
    assert 'RMS error' in shown and ('%|' in shown or not any(size))


@pytest.mark.needs('rosbags')
def test_a_report_ends_with_its_table():
    assert 'RMS error' in on_a_terminal('report', f'{PAIR}.yaml', f'{PAIR}_bag')


def test_a_terminal_with_only_ascii_gets_the_figures_too():
    assert 'RMS error' in on_a_terminal(
        'check', 'cycle', '--set=robots=2', PYTHONIOENCODING='ascii'
    )


@pytest.mark.needs('matplotlib')
@pytest.mark.parametrize('command', ['check', 'simulate', 'run'])
def test_file_names_stay_text(rig, tmp_path, command):
    (team := tmp_path / f'{NAME}.yaml').write_bytes((ROOT / 'config/cycle.yaml').read_bytes())
    options = ['--set=robots=1', '--plot', tmp_path / f'{NAME}.png']
    shown = on_a_terminal(command, team, *options, *['--duration', 3] * (command != 'check'))
    assert 'title' in shown and '\x1b[2J' not in shown
    assert re.sub('[\r\n]', '', OURS.sub('', shown)).isprintable()


@pytest.mark.parametrize('name', [NAME, 'a\udcff'], ids=['control codes', 'not UTF-8'])
def test_a_missing_file_is_named_as_text(name):
    shown = on_a_terminal('check', f'{name}.yaml', status=2)
    assert 'no such file' in shown and shown.strip().isprintable()


@pytest.mark.needs('rosbags')
def test_watch_redraws_within_the_width_and_names_its_bag_as_text(rig, tmp_path):
    rig.sine()
    rig.observers(a={'leader_topic': '/leader/output'})
    rig.until_status('tracking', 'a')
    shown = on_a_terminal('watch', '--duration', 3, '--record', tmp_path / NAME, size=(10, 50))
    table, _, last = OURS.sub('', shown).rpartition(' messages are in ')
    assert re.search(r'\x1b\[\dA', shown) and re.search('a +tracking', table)
    assert max(map(len, table.splitlines())) < 50
    assert 'title' in last and last.strip().isprintable()
