"""What one robot sends on each link: messages and serialised bytes a second, on real nodes.

DDS, UDP and IP add their own headers to every message.
"""

from __future__ import annotations

import time

import rclpy
from common import paper_ring, running
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from distdiff_ros._fleet.processes import processes
from distdiff_ros._ros.messages import message_type
from distdiff_ros._ros.raw import best_effort
from distdiff_ros._team.spec import Spec

CASES = {
    'paper, ring of 5': {'robots': 5, 'observer.method': 'paper'},
    'paper, ring of 20': {'robots': 20, 'observer.method': 'paper'},
    'cascade, ring of 5': {'robots': 5},
    'cascade, ring of 20': {'robots': 20},
    'cascade, mesh of 10': {'topology': 'complete'},
    'cascade, ring of 5, 4 axes': {'robots': 5, 'observer.axes': 'x,y,z,yaw'},
}
WARM_UP, SECONDS = 8.0, 10.0


def sizes(node: Node, spec: Spec) -> dict[str, list[int]]:
    """Return the size of each message that robot2 sends its neighbours."""
    kinds = {'output': message_type(spec.robots[0].output_type), 'route': Float64MultiArray}
    heard: dict[str, list[int]] = {name: [] for name in kinds}
    subscriptions = [
        node.create_subscription(
            kind,
            f'/robot2/observer/{name}',
            lambda data, name=name: heard[name].append(len(data)),
            best_effort(100),
            raw=True,
        )
        for name, kind in kinds.items()
    ]
    with running([process.command() for process in processes(spec, per_process=10)]):
        for seconds in (WARM_UP, SECONDS):
            heard.update({name: [] for name in kinds})
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                rclpy.spin_once(node, timeout_sec=0.01)
    for subscription in subscriptions:
        node.destroy_subscription(subscription)
    return heard


def main() -> None:
    """Measure."""
    rclpy.init(args=[])
    node, base = Node('benchmark'), None
    for name, changes in CASES.items():
        heard = sizes(node, paper_ring(changes))
        total = sum(map(sum, heard.values())) / SECONDS
        base = base or total
        rates = ' + '.join(f'{len(each) / SECONDS:.1f} {topic}' for topic, each in heard.items())
        print(f'{name}: {rates} messages/s, {total:.0f} B/s, {total / base:.2f} of the first')


if __name__ == '__main__':
    main()
