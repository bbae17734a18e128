"""`distdiff report`, on bags of a simulated run whose true errors are known."""

import json
import re
from contextlib import suppress

import numpy as np
import pytest

from distdiff_ros.tools.cli.main import main

with suppress(ImportError):
    from rehearsal import EPOCH, Rehearsal, diagnostic, header, new, pose, write_bag

pytestmark = pytest.mark.needs('rosbags')
LEADER = '/leader/output'


def sine(t, mu):
    return np.sin(t + mu * np.pi / 2)


@pytest.fixture(scope='module')
def run(tmp_path_factory):
    return Rehearsal(tmp_path_factory.mktemp('run'), sine, 12, bound=1, rate=25)


@pytest.fixture
def report(run, tmp_path, capsys):
    def report(messages, *options, storage='MCAP', status=0):
        bag = write_bag(tmp_path / f'bag{len(list(tmp_path.iterdir()))}', messages, storage)
        assert main(['report', str(run.team), str(bag), *map(str, options)]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if '--json' in options else out

    return report


def assert_agrees(run, scores):
    true = run.true_rms(scores['after'])
    assert [row['rms_error'] for row in scores['errors']] == pytest.approx(true.max(0), rel=0.2)
    for robot, own in zip(scores['robots'].values(), true, strict=True):
        assert [row['rms_error'] for row in robot['errors']] == pytest.approx(own, rel=0.2)


def without(messages, *topics):
    return [message for message in messages if not message[0].endswith(topics)]


def transform(stamp, parent, child, x):
    place = pose(stamp, x).pose
    offset = new('geometry_msgs/Vector3', x, 0.0, 0.0)
    step = new('geometry_msgs/Transform', offset, place.orientation)
    stamped = new('geometry_msgs/TransformStamped', header(stamp, parent), child, step)
    return new('tf2_msgs/TFMessage', [stamped])


@pytest.mark.parametrize('storage', ['MCAP', 'SQLITE3'])
def test_errors_shares_and_coverage_are_the_true_ones(run, report, storage):
    scores = report(run.messages(), '--json', storage=storage)
    assert_agrees(run, scores)
    assert scores['complete'] and 'hindsight' in scores['reference']
    result, far = run.result, scores['robots']['robot2']
    share = np.mean(result.status[:, 1] == 'tracking')
    assert far['status_share']['tracking'] == pytest.approx(share, abs=0.005)
    covered = (abs(run.error) <= 1.96 * result.sigma[:, :, 0])[result.time >= scores['after'], 1]
    assert [row['covered'] for row in far['errors']] == pytest.approx(covered.mean(0), abs=0.05)


def test_the_robot_that_is_wrong_stands_out(run, report):
    messages = run.messages()
    for topic, _, message in messages:
        if topic == '/robot2/observer/estimate':
            message.data[0] += 0.5
    messages += [('/robot2/observer/age', EPOCH + t, new('std_msgs/Float64', t)) for t in (5, 6, 9)]
    good, bad = report(messages, '--json')['robots'].values()
    assert bad['errors'][0]['rms_error'] == pytest.approx(0.5, abs=0.01)
    assert bad['errors'][0]['covered'] == 0 and good['errors'][0]['covered'] > 0.85
    assert (bad['median_age'], bad['worst_age'], good['median_age']) == (6, 9, None)


@pytest.mark.parametrize('offset', [-0.08, 3600])
def test_the_recorders_clock_does_not_matter(run, report, offset):
    assert_agrees(run, report([(topic, t + offset, m) for topic, t, m in run.messages()], '--json'))


def test_a_leaders_clock_that_is_off_is_allowed_for(run, report):
    leader = [(LEADER, EPOCH + t, pose(EPOCH + t - 40, x)) for t, x in run.samples]
    scores = report(without(run.messages(), LEADER) + leader, '--json')
    assert_agrees(run, scores)
    assert '40 s behind' in scores['notes'][0]


@pytest.mark.parametrize('has_clock', [True, False])
def test_a_simulation_at_half_speed_is_scored_in_its_own_time(run, report, has_clock):
    times = EPOCH + run.result.time
    clock = [('/clock', t - 1e-4, new('rosgraph_msgs/Clock', header(t).stamp)) for t in times]
    slowed = [(topic, 2 * t - EPOCH + 99, m) for topic, t, m in run.messages() + clock * has_clock]
    scores = report(slowed, '--json')
    assert_agrees(run, scores)
    assert scores['duration'] == pytest.approx(12, abs=0.1) and bool(scores['notes']) != has_clock


def test_time_with_no_reference_is_said_to_be_unscored(run, report):
    heard = [m for m in run.messages() if m[0] != LEADER or not 5 < m[1] - EPOCH < 8]
    assert re.search(r'no reference for [34]\.\d+ s', report(heard, '--json')['notes'][0])


def test_a_leader_of_bare_numbers(run, report):
    leader = [(LEADER, EPOCH + t, new('std_msgs/Float64', x)) for t, x in run.samples]
    assert_agrees(run, report(without(run.messages(), LEADER, '/diagnostics') + leader, '--json'))


def test_poses_in_another_frame_need_the_recorded_transform(run, report):
    leader = [(LEADER, EPOCH + t, pose(EPOCH + t, x - 3, 'odom')) for t, x in run.samples]
    messages = without(run.messages(), LEADER) + leader
    assert "in the frame 'odom'" in report(messages, status=2)
    static = ('/tf_static', EPOCH - 1, transform(0, 'map', 'odom', 3.0))
    assert_agrees(run, report([static, *messages], '--json'))


@pytest.mark.parametrize('parent', ['map', 'odom'])
def test_a_leader_in_tf(run, report, parent):
    if parent == 'odom':
        pytest.importorskip('tf2_ros', reason='a chain of frames needs the tf2_ros of a ROS 2')
    shift = 3.0 * (parent == 'odom')
    tf = [
        ('/tf', EPOCH + t, transform(EPOCH + t, parent, 'body', x - shift)) for t, x in run.samples
    ]
    tf.append(('/tf_static', EPOCH - 1, transform(0, 'map', 'odom', 3.0)))
    options = '--set', 'leader={frame: body}', '--json'
    assert_agrees(run, report(without(run.messages(), LEADER) + tf, *options))


def test_a_death_and_warnings_are_told_and_drawn(run, report, tmp_path):
    messages = [m for m in run.messages() if m[1] < EPOCH + 6 or 'robot2' not in repr(m)]
    for t in (3.5, 3.7, 8.5):
        text = f'tracking: late by {t} s \x1b[2J $\\x$'
        messages.append(('/diagnostics', EPOCH + t, diagnostic('robot1', EPOCH + t, text)))
    printed = report(messages, '--plot', tmp_path / 'a.svg')
    assert 'robot1, 3.5 s to 4.0 s, 8.5 s to 9.0 s:\n    late by 3.5 s ?[2J' in printed
    assert 'smoothed with hindsight' in printed and 'no estimate for part' in printed
    assert 'statuses and warnings' in (tmp_path / 'a.svg').read_text()
    shares = report(messages, '--json')['robots']['robot2']['status_share']
    assert shares['gone'] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ('left_out', 'options', 'words'),
    [
        ('estimate', '', "no estimates of this team's robots"),
        (LEADER, '', '--set leader.topic='),
        ('nothing', '--set observer.order=2', 'but the team file has 1 axis at order 2'),
        ('nothing', '--after 50', 'outside the run'),
    ],
)
def test_a_bag_that_does_not_fit_names_the_fix(run, report, left_out, options, words):
    assert words in report(without(run.messages(), left_out), *options.split(), status=2)


def test_samples_that_the_leader_doubts_are_no_reference(run, report):
    def stated(t, x):
        lost = 6 < t < 6.2
        covariance = np.diag([25.0 if lost else 1e-4] * 6).ravel()
        body = new('geometry_msgs/PoseWithCovariance', pose(0, x + 0.01 * lost).pose, covariance)
        return new('geometry_msgs/PoseWithCovarianceStamped', header(EPOCH + t, 'map'), body)

    leader = [(LEADER, EPOCH + t, stated(t, x)) for t, x in run.samples]
    scores = report(without(run.messages(), LEADER) + leader, '--json')
    assert_agrees(run, scores)
    assert re.search('leaves out [45] samples.*states a σ of 0.01', ' '.join(scores['notes']))


def test_a_late_leader_is_scored_by_its_stamps(run, report):
    leader = [(LEADER, EPOCH + t + 0.3, pose(EPOCH + t, x)) for t, x in run.samples]
    assert_agrees(run, report(without(run.messages(), LEADER) + leader, '--json'))


def test_the_goal_and_the_setpoint_do_not_get_in_the_way(run, report):
    topics = [f'/robot1/observer/{name}_pose' for name in ('goal', 'setpoint')]
    poses = [(topic, EPOCH + t, pose(EPOCH + t, x - 1)) for topic in topics for t, x in run.samples]
    assert report(run.messages() + poses, '--json') == report(run.messages(), '--json')
