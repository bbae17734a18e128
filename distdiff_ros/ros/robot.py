"""What only a robot with a setpoint hears and says: its own pose, and the beacons."""

from collections.abc import Iterable

from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from distdiff_ros.diagnosis import Diagnosis
from distdiff_ros.observer import Observer
from distdiff_ros.settings import Settings
from distdiff_ros.topics import OUTPUT, sibling_topic

from .clock import NodeClock
from .inputs.sensors import OwnPose
from .packing import NumberTopic, read_numbers
from .raw import Inbox, best_effort

BEACONS = '/distdiff/beacons'
BEACON_DEPTH = 256  # a beacon from every robot of a large team, should all come within one tick
LOOK_S = 0.04  # between looks at the pose and the beacons. Their stamps make up for the wait
UNSEEN_S = 3.0  # without a neighbour's beacon, before that is a warning


class Robot:
    """A beacon's label is its sender's namespace, by which a neighbour's can be told."""

    def __init__(self, node: Node, settings: Settings, clock: NodeClock) -> None:
        self.pose, self._node = OwnPose(node, settings, clock), node
        name = robot_of(node.resolve_topic_name(OUTPUT))
        self._out = NumberTopic(node, BEACONS, lambda size: {name: size}, best_effort(1))
        self._in = Inbox(node, Float64MultiArray, BEACONS, best_effort(BEACON_DEPTH), read_numbers)
        self._stride = max(int(LOOK_S / settings.period), 1) if settings.use_stamps else 1
        self._ticks = 0
        self._senders: set[str] = set()  # since the last report
        self._unseen_since: dict[str, float] = {}  # by neighbour

    def hear(self, observer: Observer, can_steer: bool) -> None:
        """Pass in what has arrived. Without its pose, a setpoint that cannot be steered holds."""
        self._ticks += 1
        if self._ticks % self._stride:
            return
        if can_steer:
            self.pose.feed(observer)
        for (numbers, sender), _, _ in self._in.take_timed():
            self._senders.add(sender)
            observer.receive_beacon(numbers, sender)

    def send(self, observer: Observer) -> None:
        """Send the beacon, if one is due."""
        if beacon := observer.beacon:
            self._out.send(beacon)

    def examine(self, found: Diagnosis, now: float) -> None:
        """Add why the pose is not used, where ROS shows that, and which neighbours go unseen."""
        if fault := self.pose.inspect(silent=('', 'pose') in found.problems):
            found.problems['', 'pose'] = f"this robot's own pose: {fault}"
        heard = (name for name, link in found.links.items() if link.is_observer and not link.silent)
        self._unseen_since = {n: self._unseen_since.get(n, now) for n in self._unseen(heard)}
        self._senders.clear()
        for name in (name for name, at in self._unseen_since.items() if now >= at + UNSEEN_S):
            found.problems[name, 'beacon'] = (
                f'{name} has a place but sends no beacon, so no distance is kept from it. '
                f'Give it its pose in pose_topic, and carry {BEACONS} over any bridge.'
            )

    def close(self) -> None:
        """Withdraw the topics."""
        for topic in self.pose, self._in, self._out:
            topic.close()

    def _unseen(self, neighbors: Iterable[str]) -> list[str]:
        """Return those that have a place, as their goal's topic shows, and have sent no beacon."""
        node = self._node
        return [
            name
            for name in neighbors
            if robot_of(output := node.resolve_topic_name(name)) not in self._senders
            and node.count_publishers(sibling_topic(output, 'goal_pose'))
        ]


def robot_of(output: str) -> str:
    """Return what to call the robot that has this output topic."""
    return output.removesuffix(f'/{OUTPUT}') or '/'
