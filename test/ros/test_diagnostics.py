"""Links that must not be followed, and diagnostics that point at the cause."""

import math

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray

from distdiff_ros.ros import raw

from rig import HEARS, PAPER, output, pose


def behind(robot, **own):
    return {'neighbors': [output(robot)]} | own


def test_a_healthy_robot_says_whom_it_follows(sim):
    sim.observers(a=HEARS, b=behind('a'), c=behind('b'))
    sim.sine()
    sim.assert_tracks('abc', 0.025, window=1)
    report = sim.next_diagnostic('c')
    assert (report.level, report.message) == (DiagnosticStatus.OK, 'tracking')
    a, c = sim.until_diagnosed('a'), sim.until_diagnosed('c')
    assert (c['hops'], c['follows'], c['source']) == ('3', output('b'), a['id'])
    assert (a['leader'], c['leader'], c['method']) == ('/leader/output', '', 'cascade')
    speed = float(c['estimate'].split(', ')[1])
    assert speed == pytest.approx(math.cos(sim.now / 2) / 2, abs=0.02)
    assert float(a['/leader/output rate (Hz)']) == float(a['tick rate (Hz)']) == 100
    assert float(c[f'{output("b")} age (s)']) <= 0.03 and c['overruns'] == '0' and 'residual' in a
    assert {'sigma', 'age (s)', f'{output("b")} dropped samples'} < set(c)


def test_a_silent_link_is_named_while_the_others_carry_on(sim):
    sim.observers(a=HEARS | behind('nobody'), b={})
    sim.sine()
    sim.until_diagnosed('a', 'tracking', f'{output("nobody")} is silent')
    sim.until_diagnosed('b', 'waiting', 'hears nobody')


@pytest.mark.parametrize('method', [{}, PAPER], ids=['cascade', 'paper'])
def test_other_axes_or_another_frame_are_refused_naming_both(sim, method):
    ours = {'axes': 'x,y,yaw'} | method
    others = {
        'height': ({'axes': 'x,y,z'}, ('x,y,yaw', 'x,y,z ')),
        'plane': ({'axes': 'x,y'}, ('x,y,yaw', 'x,y ')),
        'framed': ({'frame_id': 'odom'}, ("'map'", "'odom'")),
    }
    sim.observers(a=ours | {'leader_topic': '/three'}, same=behind('a', **ours))
    sim.observers(**{name: behind('a', **ours | own) for name, (own, _) in others.items()})
    sim.publish('/three', lambda _: Float64MultiArray(data=[1.0, 2.0, 3.0]))
    for name in others:
        sim.statuses(name)
    sim.until_status('tracking', 'same')
    sim.wait(1.5)
    for name, (_, values) in others.items():
        words = sim.diagnostic(name) or sim.next_diagnostic(name)
        words = words.message.replace(', ', ' ').replace('.', ' ')
        assert all(value in words for value in (output('a'), *values)), words
        assert 'tracking' not in sim.statuses(name)
        assert sim.statuses(name)[-1] in ('waiting', 'lost')


def test_another_method_is_refused_naming_both(sim):
    sim.observers(ours=HEARS, theirs=HEARS | PAPER, a=behind('theirs'), b=behind('ours', **PAPER))
    sim.statuses('a'), sim.statuses('b')
    sim.sine()
    sim.until_status('tracking', 'ours', 'theirs')
    sim.until_diagnosed('a', f'{output("theirs")} runs method paper', 'this node runs cascade')
    sim.until_diagnosed('b', f'{output("ours")} runs method cascade, but this node runs paper')
    assert sim.statuses('a') == sim.statuses('b') == ['waiting']


def test_wrong_types_and_a_route_that_does_not_arrive_are_named(sim):
    sim.publish('/pose', lambda t: pose('PoseStamped', [0.0] * 4, t), period=0.1)
    sim.publish('/three', lambda _: Float64MultiArray(data=[0.0] * 3), period=0.1)
    sim.sine(output('bridged'))
    sim.observers(
        typed={'neighbors': ['/pose']},
        wide={'axes': 'x,y', 'neighbors': ['/three']},
        cut=behind('bridged'),
    )
    sim.until_diagnosed('typed', '/pose has geometry_msgs/msg/PoseStamped, not Float64')
    sim.until_diagnosed('wide', '/three sends 3 values, but this node has 2 axes')
    sim.until_diagnosed('cut', 'but /bridged/observer/route is not')


def test_two_publishers_on_one_topic_are_both_named(sim):
    sim.observers(a=HEARS, b={'neighbors': ['/leader/output']})
    sim.sine()
    other = Node('impostor', namespace='lab', context=sim.context)
    publisher = other.create_publisher(Float64, '/leader/output', 10)
    stop = sim.every(0.02, lambda: publisher.publish(Float64(data=4.5)))
    for robot in 'ab':
        sim.until_diagnosed(robot, '/leader/output has 2 publishers', '/lab/impostor', '/rig')
    stop.set()
    other.destroy_node()


@pytest.mark.parametrize('numbered', [True, False], ids=['numbered', 'as on Humble'])
def test_two_robots_of_one_name_are_told_from_a_restart(sim, monkeypatch, numbered):
    if not numbered:
        monkeypatch.setattr(raw, 'SEQUENCE', 'gone')
    sim.observers(a=HEARS, b=behind('a'))
    sim.sine()
    sim.assert_tracks(['b'], 0.025, window=0.5)
    sim.kill('a')  # its publishers stay in the graph
    sim.observers(a=HEARS)
    sim.wait(2)
    assert sim.next_diagnostic('b').message == 'tracking'
    sim.add('twin', sim.nodes.pop('a'))
    sim.observers(a=HEARS)
    if not numbered:
        monkeypatch.setattr('distdiff_ros.ros.inputs.input.LEASE_S', 0.0)
    sim.until_diagnosed('b', '/a/observer/route has', 'publishers', '/a/observer, /a/observer')


def test_two_leaders_that_disagree_and_one_that_exceeds_its_bound(sim):
    sim.observers(
        a=HEARS,
        b={'leader_topic': '/other'},
        between={'neighbors': [output('a'), output('b')]},
        tight=HEARS | {'derivative_bound': 0.001},
    )
    sim.sine()
    sim.publish('/other', lambda t: Float64(data=1 + math.sin(t / 2)))
    sim.until_diagnosed('between', 'disagree', ' 1')
    sim.until_diagnosed('tight', 'derivative_bound')


def test_a_link_that_turns_late_is_named_and_not_believed(sim):
    """The test is the radio between a and b. Their echoes show that the clocks agree."""
    sim.observers(a=HEARS | behind('b'), b=behind('radio'))
    sim.sine()
    sent, delay = sim.heard('/a/observer/route'), [0.0]
    radio = sim.node.create_publisher(Float64MultiArray, '/radio/observer/route', 10)

    def carry():
        while sent and sent[0][1] + delay[0] <= sim.now:
            radio.publish(sent.popleft()[0])

    sim.every(sim.step, carry)
    sim.assert_tracks(['b'], 0.025, window=1)
    delay[0], before = 1.5, len(sim.statuses('b'))
    sim.until_diagnosed('b', f'{output("radio")} is late', '1.5')
    sim.wait(1)
    assert sim.statuses('b')[-1] == 'lost' and 'tracking' not in sim.statuses('b')[before:]
    delay[0] = 0.0
    sim.assert_tracks(['b'], 0.025, window=0.5)
