"""What the beacons cost one robot, and the network, in formations of 10 and 100.

One real node is measured on a host of its own. The other robots are stand-ins on a second host:
each is a DDS participant that subscribes to the beacons and sends its own. They stand on a grid
at their places, so all send at the slowest rate. The CPU is a ratio to that of a node that runs
at the same time, alone in another domain. It needs root and iproute2.
"""

import argparse
import itertools
import os
import socket
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import lan
import rclpy
from common import Vehicle, cpu_seconds, running, use_network
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from distdiff_ros import Observer
from distdiff_ros.formation.beacons import QUICKEST_S, SLOWEST_S
from distdiff_ros.ros.localhost import profile_variables
from distdiff_ros.ros.network import ROOMY, prepare
from distdiff_ros.ros.packing import NumberTopic
from distdiff_ros.ros.raw import Inbox, best_effort
from distdiff_ros.ros.robot import BEACONS
from distdiff_ros.tools.live.processes import Process

ADDRESS = lan.addresses(['robot', 'others', 'alone'])
SETTINGS = {'axes': 'x,y', 'derivative_bound': 1.0, 'place': [1.0, 0.0]}
SIZES = 10, 100
# The stand-ins ignore each other, or this computer would carry the whole network.
APART = '<ignoreParticipantFlags>FILTER_SAME_PROCESS</ignoreParticipantFlags>'
SECONDS, PATIENCE = 8.0, 40.0
ALL_PACKETS = 3  # ETH_P_ALL


def stand_in(count: int) -> None:
    """Be all the robots but one. Each has a real `Observer`, stepped as seldom as it can be."""
    with tempfile.NamedTemporaryFile('w', suffix='.xml') as file:
        text = Path(ROOMY).read_text().replace('<discovery_config>', f'<discovery_config>{APART}')
        print(text, file=file, flush=True)
        os.environ.update(profile_variables(file.name))
        rclpy.init(args=[])
        Node('loads_the_profile').destroy_node()
    robots = []
    for number in range(1, count):
        context = rclpy.Context()
        context.init(args=[])
        node = Node(f'r{number}', context=context, start_parameter_services=False)
        Inbox(node, Float64MultiArray, BEACONS, best_effort(1))
        topic = NumberTopic(node, BEACONS, lambda size: {'/robot99': size}, best_effort(1))
        pose = [2.0 * (number % 10), 2.0 * (number // 10), 0.0, 0.0]
        robots.append((Observer(**SETTINGS, period=QUICKEST_S, timeout=1.0), pose, topic))
    for tick in itertools.count():
        time.sleep(QUICKEST_S - time.time() % QUICKEST_S)
        for observer, pose, topic in robots[: tick + 1]:  # so that they do not all send at once
            observer.receive_pose(pose, time.time())
            observer.step(time.time(), QUICKEST_S)
            if observer.beacon:
                topic.send(observer.beacon)


def drive() -> None:
    """Be the measured robot's vehicle."""
    prepare()
    rclpy.init(args=[])
    vehicle = Vehicle(Node('vehicle'), 'robot', 0.0, 0.0)
    while True:
        time.sleep(0.02)
        vehicle.step()


def capture(seconds: float) -> tuple[list[int], int, int]:
    """Return the sizes of the robot's beacons, its bytes of discovery, and its beacons heard."""
    sent, discovery, heard, end = [], 0, 0, time.monotonic() + seconds
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as tap:
        tap.bind(('to-robot', ALL_PACKETS))
        tap.settimeout(0.1)
        while time.monotonic() < end:
            with suppress(TimeoutError):
                frame, (_, _, direction, *_) = tap.recvfrom(2048)
                if direction == socket.PACKET_OUTGOING:  # from the bridge
                    heard += b'/robot99\0' in frame  # a beacon's label
                elif frame[37] % 2 == 0:  # the port's low byte
                    discovery += len(frame)
                elif b'/robot\0' in frame:
                    sent.append(len(frame))
    return sent, discovery, heard


def measure(robots: int) -> None:
    """Print what a formation costs."""
    script = [sys.executable, __file__]
    own = Process('observer_node', {'robot': SETTINGS}).command(), [*script, '--drive']
    commands = [
        *(lan.on('robot', command) for command in own),
        *(lan.on('alone', ['env', 'ROS_DOMAIN_ID=77', *command]) for command in own),
        lan.on('others', [*script, '--stand-in', str(robots)]),
    ]
    with running(commands) as (node, _, alone, *_):
        end = time.monotonic() + PATIENCE
        time.sleep(SECONDS)
        while abs(capture(2)[2] * SLOWEST_S / 2 - (robots - 1)) > 0.05 * robots:
            if time.monotonic() > end:
                sys.exit('the beacons of some robots do not arrive at their rate')
        before = cpu_seconds(node.pid), cpu_seconds(alone.pid)
        sent, discovery, heard = capture(SECONDS)
        cpu = (cpu_seconds(node.pid) - before[0]) / (cpu_seconds(alone.pid) - before[1])
    megabits = robots * 8e-6 / SECONDS  # of the whole formation a second, for a byte of one robot
    print(
        f'{robots} robots: one hears {heard / SECONDS:.0f} beacons/s, sends '
        f'{len(sent) / SECONDS:.0f} frames/s of {max(sent)} bytes, and takes {cpu:.2f} of the CPU '
        f'of one alone. All would send {megabits * sum(sent):.2f} Mbit/s of beacons, and '
        f'{megabits * discovery:.2f} of discovery.',
        flush=True,
    )


def main() -> None:
    """Measure, or be one of the hosts' own programs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--stand-in', type=int, help=argparse.SUPPRESS)
    parser.add_argument('--drive', action='store_true', help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.drive or args.stand_in:
        use_network()
        return drive() if args.drive else stand_in(args.stand_in)
    lan.build(ADDRESS)
    for robots in SIZES:
        measure(robots)


if __name__ == '__main__':
    main()
