"""`distdiff form`, on real nodes."""

from contextlib import closing

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64, Float64MultiArray, String

from distdiff_ros.node import ObserverNode
from distdiff_ros.ros.raw import LATCHED
from distdiff_ros.tools.cli.main import main
from distdiff_ros.tools.live.processes import processes
from distdiff_ros.tools.live.tool_node import ToolNode
from distdiff_ros.tools.team.team import spec_of

TEAM = """
robots: [a, b]
topology: path
leader_access: [a]
observer: {axes: 'x,y,yaw', derivative_bound: 1, period: 0.05, timeout: 1, place_speed: 2}
leader: {topic: /leader/output}
formation: {frame: heading, shape: line, clearance: 0.4}
"""
SWAP = 'formation.places={a: [-1, -1], b: [-1, 1]}'
START = {'a': [0, 1], 'b': [0, -1]}


def park_leader(rig, yaw):
    rng = np.random.default_rng(0)

    def sample(_):
        return Float64MultiArray(data=(rng.normal([0, 0, yaw], 1e-4)).tolist())

    rig.publish('/leader/output', sample, 0.05)


@pytest.fixture
def form(rig, tmp_path, capsys):
    """Start the team behind a leader that is parked at 0, 0 and faces along y."""
    (path := tmp_path / 'team.yaml').write_text(TEAM)
    park_leader(rig, np.pi / 2)
    rig.team(path, per_process=2)
    for robot in 'ab':
        until_value(rig, robot, 'goal', 'given')

    def form(*changes, status=0):
        assert main(['form', str(path), *(f'--set={change}' for change in changes)]) == status
        return ''.join(capsys.readouterr())

    return form


@pytest.fixture
def places():
    tool = ToolNode()
    yield lambda *robots: {
        robot: values['place'] and list(values['place'])
        for robot, values in tool.read(robots, ['place']).items()
    }
    tool.close()


def until_value(rig, robot, key, value):
    rig.until(lambda: rig.until_diagnosed(robot).get(key) == value)


def test_robots_with_no_pose_change_shape_and_a_second_change_waits_for_the_first(
    rig, form, places
):
    def goal(robot):
        heard = rig.heard(f'/{robot}/observer/goal_pose', PoseStamped)
        return heard and [heard[-1][0].pose.position.x, heard[-1][0].pose.position.y]

    printed = form('formation.spacing=2.5', 'observer.place_speed=0.25')
    assert printed.splitlines()[-1].split() == ['b', 'heading', '0', '-2.5', '0', '0']
    assert 'Waiting for the last change' in form('formation.shape=column')
    assert places('a', 'b') == {'a': [-1, 0], 'b': [-2, 0]}
    rig.until(lambda: goal('b') == pytest.approx([0, -2], abs=0.01))
    printed = form('formation.places.b=none', 'formation.clearance=null', 'events=[not, for, form]')
    assert 'a cannot give way, for want of a setpoint' in printed
    assert places('a', 'b') == {'a': [0, 1], 'b': ''}


def test_a_change_that_is_unsafe_or_incomplete_changes_nothing(rig, form, places):
    for clearance in ('0.4', 'null'):
        printed = form(SWAP, f'formation.clearance={clearance}', status=2)
        assert 'a and b would come within' in printed and 'a has no setpoint' in printed
    # Left of the leader is the world's -x, so this way leads through the leader.
    across = 'formation.frame=world', 'formation.places={a: [1, 0], b: [3, 3]}'
    assert 'a and leader would come within' in form(*across, status=2)
    assert 'no answer from c,' in form('robots=[a, b, c]', 'formation.shape=v', status=2)
    assert places('a', 'b') == START


def test_ways_may_cross_once_both_robots_can_give_way(rig, form):
    rig.vehicle('a', [-1.0, 0.0, 0.0, 0.0])
    until_value(rig, 'a', 'setpoint', 'following')
    assert 'nothing was changed' in form(SWAP, status=2)
    rig.vehicle('b', [1.0, 0.0, 0.0, 0.0])
    for robot in 'ab':
        until_value(rig, robot, 'beacons', '1')
    assert 'Warning' not in form(SWAP)
    rig.until(lambda: rig.setpoints('a')[1][-1, :2] == pytest.approx([1, -1], abs=0.01))
    rig.until(lambda: rig.setpoints('b')[1][-1, :2] == pytest.approx([-1, -1], abs=0.01))


def test_ways_may_not_cross_for_a_robot_that_hears_no_beacons(rig, tmp_path, capsys):
    (path := tmp_path / 'team.yaml').write_text(TEAM)
    park_leader(rig, 0.0)
    rig.team(path, robot='a')
    (unbridged,) = processes(spec_of(path), robot='b')
    rig.start(*unbridged.command(), '-r', '/distdiff/beacons:=/elsewhere')
    for robot, place in START.items():
        rig.vehicle(robot, [*map(float, place), 0.0, 0.0])
        until_value(rig, robot, 'setpoint', 'following')
    assert main(['form', str(path), '--set', SWAP, '--set', 'formation.clearance=null']) == 2
    assert 'hears no beacons, so it cannot give way' in capsys.readouterr().err


def test_the_clearance_is_set_and_a_robot_keeps_its_height_and_its_own_limits(rig, form):
    fence = [-9.0, 9.0, -9.0, 9.0, 0.0, 3.0]
    own = {'place': [0.0, -1.0, 1.5], 'fence': fence, 'max_speed': 3.0, 'max_acceleration': 1.0}
    assert rig.set('b', **own).successful
    form('formation.spacing=1.2', 'formation.clearance=0.6', 'observer.max_speed=2.5')
    with closing(ToolNode()) as tool:
        now = tool.read(['b'], [*own, 'clearance'])['b']
    assert (list(now['place']), list(now['fence'])) == ([0, -1.2, 1.5], fence)
    assert (now['clearance'], now['max_speed'], now['max_acceleration']) == (0.6, 2.5, 1.0)


def test_no_place_is_given_behind_a_stand_in_unless_the_file_calls_it_virtual(rig, form, places):
    wider, sine = 'formation.spacing=2', 'leader.sine={}'
    assert 'virtual: true' in form(wider, sine, status=2)
    # The file's leader is a real one, but the team was started behind a stand-in.
    assert 'virtual: true' in form(wider, 'leader.topic=/rover/pose', status=2)
    rig.node.create_publisher(Float64, '/leader/start', 1)  # as only leader_node does
    assert 'virtual: true' in form(wider, status=2)
    assert places('a', 'b') == START
    form(wider, sine, 'leader.virtual=true')
    assert places('a', 'b') == {'a': [0, 2], 'b': [0, -2]}


def test_a_robot_that_has_joined_counts_and_one_that_would_refuse_stops_it(rig, form, places):
    axes = {'axes': 'x,y,yaw', 'period': 0.05, 'timeout': 1, 'place_frame': 'heading'}
    rig.observers(
        c=axes | {'neighbors': ['/b*/observer/output'], 'place': [-2.0, 0.0]},
        other=axes | {'leader_topic': '/another_leader', 'place': [-1.0, 0.0]},
        flat={'axes': 'x,y', 'leader_topic': '/another_leader', 'period': 0.05},
    )
    rig.until_status('tracking', 'c')
    assert 'places of b and c are 0 m apart' in form('formation.shape=column', status=2)
    refusal = form('robots=[a, b, flat]', 'formation.shape=v', status=2)
    assert 'flat would refuse' in refusal and 'Add yaw' in refusal
    assert places('a', 'b') == START


def test_a_robot_that_is_heard_but_does_not_answer_is_named(rig, form):
    rig.publish('/far/observer/status', lambda _: String(data='tracking'), 0.2, LATCHED)
    assert 'no answer from far, whose place is not checked' in form('formation.spacing=2')


def test_a_robot_that_answers_last_keeps_its_turn_and_its_refusal_undoes_all(rig, form, places):
    settings = {'axes': 'x,y,yaw', 'derivative_bound': 1, 'period': 0.5, 'place_frame': 'heading'}
    node = ObserverNode(settings | {'place': [-2.0, 0.0]}, namespace='c', context=rig.context)
    (executor := SingleThreadedExecutor(context=rig.context)).add_node(node)
    rig.every(0.2, lambda: executor.spin_once(0))
    wider = {'a': [0, 2], 'b': [0, -2], 'c': [-3, 0]}
    assert 'c, a, b cannot give way' in form('robots=[c, a, b]', f'formation.places={wider}')
    assert places('a', 'b', 'c') == wider

    node.add_on_set_parameters_callback(lambda _: SetParametersResult(reason='I am docked.'))
    widest = {'a': [0, 3], 'b': [0, -3], 'c': [-4, 0]}
    printed = form('robots=[c, a, b]', f'formation.places={widest}', status=2)
    assert 'c: I am docked. The others have their old places again.' in printed
    assert places('a', 'b', 'c') == wider
    higher = wider | {'a': [0, 2, 1], 'c': [-4, 0]}
    assert 'again, but for a.' in form('robots=[c, a, b]', f'formation.places={higher}', status=2)
    node.destroy_node()  # or on Jazzy its latched status outlives the test


def test_a_file_with_no_formation_is_refused(capsys):
    assert main(['form', 'cycle']) == 2
    assert 'gives no robot a place' in capsys.readouterr().err
