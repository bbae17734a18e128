"""/distdiff/markers, as a subscriber gets them."""

import numpy as np
import pytest
from visualization_msgs.msg import Marker, MarkerArray

from distdiff_ros.ros.outputs.markers import Markers

from rig import output, pose

ROBOT = {'leader_type': 'PoseStamped', 'axes': 'x,y', 'period': 0.02, 'noise_bound': 0.05}


def xy(point):
    return point.x, point.y


@pytest.fixture
def sim(sim):
    sim.step = 0.02
    sim.stop_leader = sim.publish('/lead', lambda t: pose('PoseStamped', [5, 5, 0, 0.0], t)).set
    sim.observers(
        a=ROBOT | {'leader_topic': '/lead', 'place': [-1.0, 0.0]},
        b=ROBOT | {'neighbors': [output('a')], 'place': [-2.0, 1.0]},
    )
    sim.vehicle('a', [4.0, 5.0, 0.0, 0.0])
    sim.vehicle('b', [3.0, 6.0, 0.0, 0.0])
    return sim


def shown(sim):
    """Return the markers that a viewer would now show, by their namespace."""
    heard = sim.heard('/distdiff/markers', MarkerArray)
    return {m.ns: m for array, t in heard for m in array.markers if t + m.lifetime.sec > sim.now}


def test_each_robot_draws_its_links_the_leader_its_goal_and_its_status(sim):
    shown(sim)
    sigmas = sim.heard('/b/observer/sigma')
    sim.wait(5)
    markers = shown(sim)
    parts = 'leader', 'error', 'goal', 'status', 'links'
    assert set(markers) == {f'/{robot}/{part}' for robot in 'ab' for part in parts}
    for marker in markers.values():  # or RViz would draw nothing, or complain
        assert marker.header.frame_id == 'map' and marker.action == Marker.ADD
        assert marker.color.a > 0 and marker.scale.x > 0 and marker.pose.orientation.w == 1
    assert xy(markers['/b/leader'].pose.position) == pytest.approx((5, 5), abs=0.01)
    assert xy(markers['/b/goal'].pose.position) == pytest.approx((3, 6), abs=0.01)
    assert markers['/b/error'].scale.x == pytest.approx(4 * sigmas[-1][0].data[0], rel=0.1)
    assert markers['/b/status'].text == '/b: tracking'
    for robot, ends in ('a', [(4, 5), (5, 5)]), ('b', [(3, 6), (4, 5)]):
        points = list(map(xy, markers[f'/{robot}/links'].points))
        assert np.array(points) == pytest.approx(np.array(ends), abs=0.01)
    sim.stop_leader()
    sim.wait(5)
    assert shown(sim)['/a/status'].text == '/a: lost'
    assert [name for name in shown(sim) if name.startswith('/a')] == ['/a/status']


def test_nothing_is_built_until_somebody_subscribes(sim, monkeypatch):
    built = []
    monkeypatch.setattr(Markers, 'publish', lambda _, view: built.append(view))
    sim.wait(1)
    assert not built and sim.node.count_publishers('/distdiff/markers') == 2
    shown(sim)
    sim.until(lambda: built)
