"""leader_node: what it sends, and when."""

import numpy as np
import pytest
from rclpy.serialization import serialize_message
from std_msgs.msg import Float64

from distdiff_ros import InputError
from distdiff_ros.leader_types import POSE_TYPES
from distdiff_ros.pose import read_pose, stamp_nanoseconds
from distdiff_ros.ros.messages import message_type
from distdiff_ros.ros.raw import LATCHED
from distdiff_ros.tools.live.bag_writer import BagWriter
from distdiff_ros.tools.live.leader_node import LeaderNode
from distdiff_ros.tools.live.processes import Process

from rig import pose

ORIGIN = [-33.8568, 151.2153, 20.0]
ROWS = np.round(np.cumsum([0, *[0.013, 0.031, 0.026] * 800]), 3)  # uneven, and off the ticks


def start(sim, name, **parameters):
    arguments = Process('leader_node', {name: parameters | {'use_sim_time': True}}).arguments()
    sim.add(name, LeaderNode(cli_args=arguments, context=sim.context))
    sim.heard(f'/{name}/start', Float64, LATCHED)
    return sim.heard(f'/{name}/output', message_type(parameters.get('type', 'Float64')))


@pytest.fixture
def recording(tmp_path):
    """Return the parameters of a recording in which x is the time, so that a sample tells it."""
    (tmp_path / 'rows.csv').write_text('t,x\n' + ''.join(f'{t},{t}\n' for t in ROWS))
    return {'recording.file': str(tmp_path / 'rows.csv'), 'recording.columns': 'x', 'axes': 'x'}


def test_it_sends_a_sine_as_every_type_with_a_pose(sim):
    sine = {'sine.amplitude': [1.0, 200.0], 'axes': 'x,y', 'origin': ORIGIN}
    heard = {kind: start(sim, kind, type=kind, **sine) for kind in POSE_TYPES}
    turning = start(sim, 'turning', type='Odometry', axes='y,yaw')
    sim.until(lambda: all(heard.values()) and turning)
    for kind, history in heard.items():
        message, t = history[-1]
        assert stamp_nanoseconds(message) == round(t * 1e9)
        assert message.header.frame_id == ('leader' if kind == 'NavSatFix' else 'map')
        expected = np.sin(t / 2) * np.array([1, 200, 0])
        assert read_pose(kind, message, ORIGIN).position == pytest.approx(expected, abs=1e-6)
    message, t = turning[-1]
    rates = read_pose('Odometry', message).rates(['x', 'y', 'yaw'])
    assert rates == pytest.approx(np.cos(t / 2) * np.array([0, 0.5, 0.5]))


def test_a_sines_fix_states_its_noise_and_a_table_states_nothing(sim, recording):
    fix = {'type': 'NavSatFix', 'origin': ORIGIN}
    sine = start(sim, 'sine', axes='x,y', noise=[0.0, 0.5], **fix)
    table = start(sim, 'table', **fix, **recording)
    sim.until(lambda: sine and table)
    assert read_pose('NavSatFix', sine[-1][0], ORIGIN).sigmas('xy') == pytest.approx([0.01, 0.5])
    assert read_pose('NavSatFix', table[-1][0], ORIGIN).sigma is None


@pytest.mark.needs('rosbags')
def test_a_bags_covariance_is_played_with_its_poses(sim, tmp_path):
    bag = BagWriter(tmp_path / 'bag')
    bag.add_topic('/odom', 'nav_msgs/msg/Odometry')
    for t in ROWS[:300] + 1:
        message = pose('Odometry', [t, 1.0, 0.0, 0.5], t)
        message.pose.covariance[::7] = 0.04, 1e6, 0, 0, 0, 0.01
        bag.write('/odom', round(t * 1e9), serialize_message(message))
    bag.close()
    source = {'recording.file': str(bag.path), 'recording.topic': '/odom'}
    heard = start(sim, 'played', type='Odometry', axes='x,y,yaw', **source)
    sim.until(lambda: heard)
    sigmas = read_pose('Odometry', heard[-1][0]).sigmas(['x', 'y', 'yaw'])
    assert sigmas == pytest.approx([0.2, np.inf, 0.1])


def test_cascade_gets_a_recordings_rows_and_paper_gets_it_interpolated(sim, recording):
    leaders = {
        'rows': start(sim, 'rows', type='Odometry', **recording),
        'turns': start(sim, 'turns', type='Odometry', rate=10, **recording),
        'paper': start(sim, 'paper', type='Odometry', method='paper', **recording),
    }
    sim.until(lambda: all(leaders.values()))
    sim.wait(1)
    found = {}
    for name, history in leaders.items():
        zero = sim.heard(f'/{name}/start')[-1][0]
        table = [[at, stamp_nanoseconds(m) / 1e9, m.pose.pose.position.x] for m, at in history]
        sent, stamp, x = (np.array(table) - [zero, zero, 0]).T
        assert stamp == pytest.approx(x, abs=1e-6)
        assert read_pose('Odometry', history[-1][0]).twist is None
        found[name] = sent, x
    sent, x = found['rows']
    assert list(x) == [t for t in ROWS if x[0] <= t <= sent[-1] + 1e-6]
    assert ((sent - x > -1e-6) & (sent - x < sim.step)).all()
    sent, x = found['turns']
    assert np.diff(sent) == pytest.approx(0.1)
    assert list(x) == [ROWS[t + 1e-6 >= ROWS][-1] for t in sent]
    sent, x = found['paper']
    assert np.diff(x) == pytest.approx(0.01)


@pytest.mark.parametrize('rate', [{}, {'rate': 10}], ids=['each row', 'the newest'])
def test_a_row_with_no_stamp_leaves_at_its_own_time(rig, recording, rate):
    rig.start(*Process('leader_node', {'leader': recording | rate}).command())
    heard, starts = (
        rig.heard('/leader/output', Float64),
        rig.heard('/leader/start', Float64, LATCHED),
    )
    rig.until(lambda: starts and len(heard) > 20)
    x, sent = np.array(heard).T
    late = sent - starts[0][0] - x
    assert set(x) <= set(ROWS)
    assert late.min() > -1e-3
    # Sent at the next tick, a quarter would be within 2.5 ms. A busy machine delays the others.
    assert np.quantile(late, 0.25) < 0.0015


def test_a_fix_needs_an_origin(sim):
    with pytest.raises(InputError, match='origin is missing'):
        start(sim, 'leader', type='NavSatFix', axes='x,y')
