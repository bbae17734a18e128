"""What one robot sends on each link, on real nodes: messages, numbers, and bytes on the wire.

This process poses as one more neighbour of robot2, and captures the IP packets that come to it,
with their IP, UDP and DDS headers. It does so in a private network, for which it needs util-linux
and iproute2, and root or user namespaces.
"""

from __future__ import annotations

import os
import socket
import time
from collections.abc import Iterator
from contextlib import suppress

import rclpy
from common import isolate, paper_ring, running
from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray, String

from distdiff_ros.ros.raw import LATCHED, Inbox, best_effort
from distdiff_ros.tools.live.processes import processes
from distdiff_ros.tools.team.spec import Spec

PAPER, SLOW = {'observer.method': 'paper'}, {'leader.rate': 10}
FOUR_AXES = {'observer.axes': 'x,y,z,yaw', 'observer.order': 2}
CASES = {
    'paper, ring of 5': PAPER,
    'paper, ring of 5, 4 axes at order 2': PAPER | FOUR_AXES,
    'cascade, ring of 5': {},
    'cascade, ring of 5, 4 axes at order 2': FOUR_AXES,
    'cascade, ring of 5, 10 Hz leader': SLOW,
    'cascade, ring of 20, 10 Hz leader': SLOW | {'robots': 20},
    'cascade, mesh of 10, 10 Hz leader': SLOW | {'robots': 10, 'topology': 'complete'},
    'cascade, ring of 5, 10 Hz leader, 4 axes at order 2': SLOW | FOUR_AXES,
}
TOPICS = '/robot2/observer'
WARM_UP, SECONDS, PATIENCE = 2.0, 5.0, 60.0
IP = 0x0800


def data_packets(capture: socket.socket, sender: bytes) -> Iterator[int]:
    """Yield the size of each captured packet from this DDS participant, discovery aside."""
    with suppress(BlockingIOError):
        while True:
            packet = capture.recv(65536)
            udp = packet[4 * (packet[0] & 15) :]
            is_data = packet[9] == socket.IPPROTO_UDP and udp[3] % 2  # discovery has even ports
            if is_data and udp[8:12] == b'RTPS' and udp[16:28] == sender:
                yield len(packet)


def measure(node: Node, spec: Spec) -> tuple[dict[str, list[int]], int]:
    """Return the numbers in each message that robot2 sends a neighbour, by topic, and the bytes."""
    kinds = dict.fromkeys(('route', 'heartbeat', 'output'), Float64MultiArray)
    if spec.robots[0].width == 1:
        kinds['output'] = Float64
    plan = processes(spec, per_process=len(spec.names))  # so that robots' own links use no packets
    with running([process.command() for process in plan]):
        status, end = Inbox(node, String, f'{TOPICS}/status', LATCHED), time.monotonic() + PATIENCE
        while not any(message.data != 'waiting' for message, _ in status.take()):
            if time.monotonic() > end:
                raise SystemExit('robot2 hears nothing')
            time.sleep(0.1)
        status.close()
        inboxes = {
            name: Inbox(node, kind, f'{TOPICS}/{name}', best_effort(1000))
            for name, kind in kinds.items()
            if node.count_subscribers(f'{TOPICS}/{name}')  # as its real neighbours do
        }
        time.sleep(WARM_UP)
        sender = bytes(node.get_publishers_info_by_topic(f'{TOPICS}/status')[0].endpoint_gid[:12])
        with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as capture:
            for inbox in inboxes.values():
                inbox.take()
            capture.bind(('lo', IP))
            capture.setblocking(False)
            total, end = 0, time.monotonic() + SECONDS
            while time.monotonic() < end:
                time.sleep(0.01)
                total += sum(data_packets(capture, sender))
        heard = {
            name: [1 if kinds[name] is Float64 else len(m.data) for m, _ in inbox.take()]
            for name, inbox in inboxes.items()
        }
        for inbox in inboxes.values():
            inbox.close()
    return heard, total


def main() -> None:
    """Measure."""
    isolate('--map-root-user')
    os.environ['FASTDDS_BUILTIN_TRANSPORTS'] = 'UDPv4'  # shared memory would bypass the network
    rclpy.init(args=[])
    node, base = Node('benchmark'), 0
    for case, changes in CASES.items():
        heard, total = measure(node, paper_ring({'robots': 5} | changes))
        base = base or total
        rates = ' + '.join(
            f'{len(sizes) / SECONDS:.0f} {name}/s of {max(sizes)}' for name, sizes in heard.items()
        )
        print(
            f'{case}: {rates} numbers, {total / SECONDS / 1000:.1f} kB/s on the wire, '
            f'{total / base:.2f} of the first',
            flush=True,
        )


if __name__ == '__main__':
    main()
