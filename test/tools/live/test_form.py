"""`distdiff form`, on real nodes."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64MultiArray

from distdiff_ros.node import ObserverNode
from distdiff_ros.tools.cli.main import main
from distdiff_ros.tools.live.tool_node import ToolNode

TEAM = """
robots: [a, b]
topology: path
leader_access: [a]
observer: {axes: 'x,y,yaw', derivative_bound: 1, period: 0.05, timeout: 1, place_speed: 2}
leader: {topic: /leader/output}
formation: {frame: heading, shape: line, clearance: 0.4}
"""
START = {'a': [0, 1], 'b': [0, -1]}


@pytest.fixture
def form(rig, tmp_path, capsys):
    """Start the team behind a leader that is parked at 0, 0 and faces along y."""
    (path := tmp_path / 'team.yaml').write_text(TEAM)
    rig.publish('/leader/output', lambda _: Float64MultiArray(data=[0.0, 0.0, np.pi / 2]), 0.05)
    rig.team(path, per_process=2)
    rig.until_status('tracking', 'a', 'b')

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


def test_a_team_changes_shape_and_a_second_change_waits_for_the_first(rig, form, places):
    def setpoint(robot):
        heard = rig.heard(f'/{robot}/observer/setpoint_pose', PoseStamped)
        return heard and [heard[-1][0].pose.position.x, heard[-1][0].pose.position.y]

    printed = form('formation.spacing=2.5', 'observer.place_speed=0.5')
    assert printed.splitlines()[-1].split() == ['b', 'heading', '0', '-2.5', '0', '0']
    assert 'Waiting for the last change' in form('formation.shape=column')
    assert places('a', 'b') == {'a': [-1, 0], 'b': [-2, 0]}
    rig.until(lambda: setpoint('b') == pytest.approx([0, -2], abs=0.01))
    form('formation.places.b=none', 'formation.clearance=null', 'events=[not, for, form]')
    assert places('a', 'b') == {'a': [0, 1], 'b': ''}


def test_a_change_that_is_unsafe_or_incomplete_changes_nothing(rig, form, places):
    swap = 'formation.places={a: [-0.1, -1], b: [-0.1, 1]}'
    assert 'a and b would come within' in form(swap, status=2)
    # Left of the leader is the world's -x, so this way leads through the leader.
    across = 'formation.frame=world', 'formation.places={a: [1, 0], b: [3, 3]}'
    assert 'a and leader would come within' in form(*across, status=2)
    assert rig.set('b', 'place', [0.0, -1.0, 1.5]).successful
    assert 'the floor' in form('formation.shape=v', status=2)
    assert 'no answer from c,' in form('robots=[a, b, c]', 'formation.shape=v', status=2)
    assert places('a', 'b') == START | {'b': [0, -1, 1.5]}


def test_a_robot_that_has_joined_counts_and_one_that_would_refuse_stops_it(rig, form, places):
    axes = {'axes': 'x,y,yaw', 'period': 0.05, 'timeout': 1, 'place_frame': 'heading'}
    rig.observers(
        c=axes | {'neighbors': ['/b/observer/output'], 'place': [-2.0, 0.0]},
        other=axes | {'leader_topic': '/another_leader', 'place': [-1.0, 0.0]},
        flat={'axes': 'x,y', 'leader_topic': '/another_leader', 'period': 0.05},
    )
    rig.until_status('tracking', 'c')
    assert 'places of b and c are 0 m apart' in form('formation.shape=column', status=2)
    refusal = form('robots=[a, b, flat]', 'formation.shape=v', status=2)
    assert 'flat would refuse' in refusal and 'Add yaw' in refusal
    assert places('a', 'b') == START


def test_a_robot_that_answers_last_keeps_its_turn_and_its_refusal_undoes_all(rig, form, places):
    settings = {'axes': 'x,y,yaw', 'derivative_bound': 1, 'period': 0.5, 'place_frame': 'heading'}
    node = ObserverNode(settings | {'place': [-2.0, 0.0]}, namespace='c', context=rig.context)
    (executor := SingleThreadedExecutor(context=rig.context)).add_node(node)
    rig.every(0.2, lambda: executor.spin_once(0))
    wider = {'a': [0, 2], 'b': [0, -2], 'c': [-3, 0]}
    assert 'no setpoint is given now to c,' in form('robots=[c, a, b]', f'formation.places={wider}')
    assert places('a', 'b', 'c') == wider

    node.add_on_set_parameters_callback(lambda _: SetParametersResult(reason='I am docked.'))
    printed = form('robots=[c, a, b]', 'formation={shape: v}', status=2)
    assert 'c: I am docked. The others have their old places again.' in printed
    assert places('a', 'b', 'c') == wider


def test_a_file_with_no_formation_is_refused(capsys):
    assert main(['form', 'cycle']) == 2
    assert 'gives no robot a place' in capsys.readouterr().err
