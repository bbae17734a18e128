"""The view of `watch` and `run`, with no ROS."""

import io
import math
from types import SimpleNamespace

import pytest

from distdiff_ros.tools.cli.display import Display, lay_out
from distdiff_ros.tools.scoring.diagnostics import RobotView, read_diagnostic
from distdiff_ros.tools.scoring.text import gist

AXES = ('x', 'y', 'z', 'yaw')
LONG = '/robot9/observer/output is silent. Check its name, that its node runs, and the network.'


def healthy(name, warning='', status='tracking'):
    estimate = [[1.5, 0.1], [-2.5, 0.2], [3.5, 0.3], [0.5 + math.tau, 0.4]]
    known = {'hops': 2, 'follows': 'robot1', 'age': 0.025, 'axes': AXES, 'estimate': estimate}
    return RobotView(name, status, warning, sigma=[[0.012, 0.02]] * 3 + [[1e-9, 0.02]], **known)


def text(rows, *size):
    return '\n'.join(line.text for line in lay_out(rows, *size))


def diagnosed(message='tracking', **values):
    pairs = [SimpleNamespace(key=key, value=value) for key, value in values.items()]
    return SimpleNamespace(name='/a/observer', hardware_id='/a', message=message, values=pairs)


@pytest.mark.parametrize('width', [30, 45, 60, 80, 120, 200])
def test_any_width_shows_every_axis_and_the_whole_warning(width):
    shown = text([healthy('robot2', LONG), healthy('robot3')], width)
    assert max(map(len, shown.splitlines())) <= width
    for cell in ('robot1', '25 ms', '1.500 ±0.012', '-2.500 ±0.012', '3.500', '0.500 ±0.001'):
        assert shown.count(cell) == 2
    assert LONG.replace(' ', '') in ''.join(shown.split())
    assert ('x rate' in shown) == (width == 200)


def test_a_short_terminal_keeps_the_trouble_and_counts_the_rest():
    rows = [healthy(f'robot{number}') for number in range(1, 101)]
    rows[9:12] = (
        RobotView('robot10', 'gone', 'ended'),
        RobotView('robot11', 'lost'),
        healthy('robot12', LONG),
    )
    lines = text(sorted(rows, key=RobotView.trouble), 140, 8).splitlines()
    assert [line.split()[0] for line in lines[1:6]] == [f'robot{n}' for n in (10, 11, 12, 1, 2)]
    assert len(lines) == 8 and lines[-1] == 'and 94 tracking'


def test_among_the_lost_the_robot_that_should_hear_the_leader_is_first():
    rows = [RobotView('a', 'lost', LONG), RobotView('b', 'lost', LONG, leader='/pose')]
    assert [row.name for row in sorted(rows, key=RobotView.trouble)] == ['b', 'a']


def test_a_log_gets_a_changed_row_at_once_and_nothing_for_a_changed_number():
    screen = Display(log := io.StringIO(), io.StringIO())
    screen.show(0.0, [healthy('a', 'late by 0.25 s'), healthy('b')])
    first = log.getvalue()
    screen.show(0.2, [healthy('a', 'late by 0.3 s'), healthy('b')])
    assert log.getvalue() == first and '\x1b' not in first
    screen.show(0.4, [RobotView('b', 'gone'), healthy('a', 'late by 0.3 s')])
    head, _, row = log.getvalue().removeprefix(first).splitlines()
    assert (head, row) == ('0.4 s: 1 gone, 1 tracking (1 with a warning)', 'b      gone')


def test_advice_is_given_once_and_another_robots_name_is_news():
    row = read_diagnostic(diagnosed('lost: /r1 is silent. Check it. /r2 is silent. Check it.'))
    assert row.warning == '/r1 is silent. /r2 is silent. Check it.'
    assert gist('/r1 is 0.5 s late') == gist('/r1 is 12 s late') != gist('/r2 is 12 s late')


@pytest.mark.parametrize(
    'code', ['\x1b[2J', '\x9b2J', '\x1b]0;x\x07', '\r', '\n', '\x7f', '\u202e']
)
def test_no_control_code_survives_in_a_row(code):
    row = read_diagnostic(diagnosed(f'lo{code}st: a{code}b', follows=code, leader=code))
    assert all(line.text.isprintable() for line in lay_out([row]))
    assert 'lo' in row.status and row.warning.endswith('b')


@pytest.mark.parametrize('junk', ['', 'nan', 'inf, 1', '1e999', '1, 2, 3', 'x', '1e300, -1e300'])
def test_any_values_can_be_shown(junk):
    values = dict.fromkeys(('estimate', 'sigma', 'hops', 'age (s)'), junk)
    row = read_diagnostic(diagnosed(axes='x,yaw', **values))
    assert 'tracking' in text([row], 80)
    assert 'nan' not in repr(row.as_json()) and 'inf' not in repr(row.as_json())
