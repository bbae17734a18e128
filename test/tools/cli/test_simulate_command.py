"""`distdiff simulate`: its table, JSON, CSV and picture."""

import csv
import json

import numpy as np
import pytest

from distdiff_ros import Team, simulate
from distdiff_ros.tools.cli.main import main
from distdiff_ros.tools.cli.simulate import summarise
from distdiff_ros.tools.scoring.timeline import Timeline
from distdiff_ros.tools.sim.engine import Run
from distdiff_ros.tools.statuses import LOST, OF_A_NODE, TRACKING
from distdiff_ros.tools.team.team import spec_of

REHEARSAL = """
robots: 4
topology: path
leader_access: [1]
observer: {derivative_bound: 0.25, noise_bound: 0.01, period: 0.02}
leader: {sine: {}, noise: 0.01}
events: [{at: 2, cut: [2, 3]}, {at: 3.5, heal: [2, 3]}]
"""


@pytest.fixture
def distdiff(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / 'team.yaml').write_text(REHEARSAL)

    def distdiff(line, status=0):
        assert main(['simulate', *line.split()]) == status
        printed = capsys.readouterr()
        if status:
            return printed.err
        return json.loads(printed.out) if '--json' in line else printed.out

    return distdiff


def test_the_csv_holds_every_estimate_in_order(distdiff, tmp_path):
    distdiff('irregular --duration 2.5 --set observer.axes=x,yaw --output a.csv')
    header, *rows = csv.reader((tmp_path / 'a.csv').read_text().splitlines())
    assert header == ['time', 'robot', 'axis', 'x0', 'x1']
    assert [row[:3] for row in rows[1:3]] == [['0.0', 'robot1', 'yaw'], ['0.0', 'robot2', 'x']]
    assert (rows[2][3], rows[-1][0]) == ('nan', '2.5')
    expected = simulate(Team.load('irregular', {'observer.axes': 'x,yaw'}), 2.5).estimate
    numbers = np.array([row[3:] for row in rows], float)
    np.testing.assert_array_equal(numbers, expected.reshape(-1, 2))


def test_the_errors_are_those_of_the_run(distdiff):
    result = simulate(Team.load('cycle10', {'observer.period': 0.004}), 15)
    error = abs(result.estimate - result.truth[:, None])[:, :, 0]
    worst = error.max(1)
    line = 'cycle10 --set observer.period=0.004 --duration 15 --after 10 --json'
    for mu, row in enumerate(distdiff(line)['errors']):
        settled = error[result.time >= 10, :, mu]
        assert row['worst_error'] == pytest.approx(settled.max())  # arrays round differently
        assert row['rms_error'] == pytest.approx(np.sqrt(np.mean(settled**2, 0)).max())
        last_outside = result.time[worst[:, mu] > 2 * settled.max()][-1]
        assert row['settling_time'] == pytest.approx(last_outside, abs=0.02)
        assert row['rms_sigma'] is row['covered'] is None


def test_the_statuses_and_error_bars_are_those_of_the_run(distdiff):
    result = simulate('team.yaml', 6)
    summary = distdiff('team.yaml --duration 6 --after 1 --json')
    for robot, (name, seconds) in enumerate(summary['status_seconds'].items()):
        assert name == f'robot{robot + 1}' and sum(seconds.values()) == pytest.approx(6)
        for status, value in seconds.items():
            assert value == pytest.approx(0.02 * np.sum(result.status[:-1, robot] == status))
        assert (seconds['lost'] > 0.3) == (robot >= 2)
    error, sigma = (x[50:, :, 0] for x in (result.estimate - result.truth[:, None], result.sigma))
    covered = np.sum(abs(error) <= 1.96 * sigma, 0) / np.isfinite(sigma).sum(0)
    for mu, row in enumerate(summary['errors']):
        assert row['rms_sigma'] == pytest.approx(np.sqrt(np.nanmean(sigma[..., mu] ** 2, 0)).max())
        assert row['covered'] == pytest.approx(covered[:, mu].min())

    lines = distdiff('team.yaml --duration 6 --after 1').splitlines()
    assert lines[2].split()[-3:] == ['RMS', 'sigma', 'covered']
    name, total, *_ = lines[lines.index('Seconds not tracking, over the whole run:') + 2].split()
    tracking = {robot: own['tracking'] for robot, own in summary['status_seconds'].items()}
    assert 6 - tracking[name] == 6 - min(tracking.values()) == pytest.approx(float(total))


def test_a_long_run_of_paper_prints_and_draws_its_statuses(distdiff, tmp_path, monkeypatch):
    monkeypatch.setattr('distdiff_ros.tools.cli.simulate.QUICK', 0)
    line = 'cycle --set observer.method=paper --set robots=3 --duration 10'
    text, drawn = distdiff(line), distdiff(f'{line} --plot a.svg')
    assert 'not tracking, over the first' in text and 'not tracking, over the whole run' in drawn
    assert text.splitlines()[-5:-1] == drawn.splitlines()[-4:]  # nobody falls back after the start
    assert 'converging' in (tmp_path / 'a.svg').read_text()


def test_one_robots_limit_can_be_asked_for(distdiff):
    spec = spec_of('team.yaml')
    near, far = (summarise(Run(spec, 1.9, limit_of=robot)).limits() for robot in (0, 3))
    assert 0.01 <= near[0]['median'] < far[0]['median'] <= far[0]['worst'] < 0.2
    assert far[1]['finite_share'] == 1 and summarise(Run(spec, 0.1)).limits() is None


def test_a_run_that_has_not_settled_says_so(distdiff):
    assert 'not settled' in distdiff('cycle10 --duration 1')
    assert 'not settled' in distdiff('cycle10_order3 --duration 12')
    assert 'no estimate' in distdiff('cycle --duration 1 --set network.loss=1 --plot a.png')


def test_the_picture_shows_errors_bars_statuses_and_events(distdiff, tmp_path):
    distdiff('team.yaml --duration 3 --plot a.svg')
    picture = (tmp_path / 'a.svg').read_text()
    assert all(word in picture for word in ('worst error', '1.96σ', 'lost', 'cut robot2-robot3'))
    assert 'heal' not in picture  # it comes after the end


def test_a_brief_outage_is_drawn_however_long_the_run():
    timeline = Timeline(['a'], 1e6, OF_A_NODE)  # in slices of 500 s
    timeline.add(np.array([0, 700, 700.1, 1200]), np.array([[TRACKING], [LOST], [TRACKING]]))
    timeline.add(np.array([1200, 1200.1, 1e6]), np.array([[LOST], [TRACKING]]))
    assert timeline.worst[:, 0].tolist() == [TRACKING, LOST, LOST] + [TRACKING] * 1997
    assert timeline.seconds()['a']['lost'] == 0.2


def test_a_failed_run_leaves_the_output_as_it_was(distdiff, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / 'a.csv').write_text('precious')
    distdiff('cycle --output a.csv --plot nowhere/a.png', 2)
    monkeypatch.setattr('distdiff_ros.tools.cli.simulate.plot_run', interrupt)
    distdiff('cycle --duration 1 --output a.csv --plot a.png', 130)
    left = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert left == {'a.csv': 'precious', 'team.yaml': REHEARSAL}


@pytest.mark.parametrize(
    ('line', 'message'),
    [
        ('nowhere.yaml', 'nowhere.yaml: there is no such file'),
        ('cycle10 --duration -1', 'duration: must be positive'),
        ('cycle10 --duration nan', 'duration: '),
        ('cycle10 --after 99', '--after: is outside the run'),
        ('cycle10 --plot a.doc', 'unknown kind of picture'),
        ('cycle --set leader.topic=/pose', 'cannot be simulated'),
        ('cycle --set overrides.robot2.order=2', 'differ in order'),
    ],
)
def test_bad_input_is_named(distdiff, line, message):
    assert message in distdiff(line, 2)


def test_by_default_the_run_outlasts_its_events(distdiff):
    text = distdiff('team.yaml --set observer.period=0.2 --set events=[{"at":45,"stop":4}]')
    assert 'to 55 s' in text and 'settle' not in text


def test_a_method_that_does_not_suit_the_team_gets_a_warning(distdiff):
    slow = 'cycle10 --duration 20 --set observer.period=0.01'
    (warning,) = distdiff(f'{slow} --json')['warnings']
    assert f'Warning: {warning}' in ' '.join(distdiff(slow).split())
    assert distdiff('team.yaml --duration 2 --json')['warnings'] == []


def test_a_formation_is_drawn_from_above(distdiff, tmp_path):
    team = 'team.yaml --set observer.axes=x,y --set formation.shape=v'
    distdiff(f'{team} --duration 2 --plot a.svg')
    assert 'from above' in (tmp_path / 'a.svg').read_text()
    distdiff(f'{team} --duration 0.04 --plot a.png')  # before any robot has a setpoint
