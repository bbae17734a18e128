"""Gazebo's end of the bridge. It runs on Gazebo's own Python, which need not be that of ROS.

The argument is the major version of Gazebo Sim. Standard input is a socket to bridge.py, on which
each line is JSON: [topic, values]. With --check as well, this only loads the bindings.
"""

import json
import socket
import sys
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

# Up to Gazebo Sim 9, gz.transport and gz.msgs have their own versions in their names.
TRANSPORT, MSGS = {'8': ('13', '10'), '9': ('14', '11')}.get(sys.argv[1], ('', ''))
Node = import_module(f'gz.transport{TRANSPORT}').Node
Clock = import_module(f'gz.msgs{MSGS}.clock_pb2').Clock
Odometry = import_module(f'gz.msgs{MSGS}.odometry_pb2').Odometry
Twist = import_module(f'gz.msgs{MSGS}.twist_pb2').Twist

# Gazebo's clock ticks with the physics, and every tick would wake every Python node.
CLOCK_STEP = 10_000_000  # nanoseconds


def send(ros: socket.socket, topic: str, values: Any) -> None:
    """Send one message to the other end, if that is still there."""
    with suppress(ConnectionError):
        ros.sendall(json.dumps([topic, values]).encode() + b'\n')


def carry_clock(ros: socket.socket, clock: Any) -> None:
    """Pass on the time, at 100 Hz."""
    if clock.sim.nsec % CLOCK_STEP == 0:
        send(ros, '/clock', [clock.sim.sec, clock.sim.nsec])


def carry_odometry(ros: socket.socket, topic: str, odom: Any) -> None:
    """Pass on a pose and a twist, with Gazebo's stamp and frames."""
    header = {entry.key: entry.value[0] for entry in odom.header.data}
    parts = odom.pose.position, odom.pose.orientation, odom.twist.linear, odom.twist.angular
    values = {
        'stamp': [odom.header.stamp.sec, odom.header.stamp.nsec],
        'frames': [header['frame_id'], header['child_frame_id']],
        'vectors': [[part.x, part.y, part.z] for part in parts],
        'w': odom.pose.orientation.w,
    }
    send(ros, topic, values)


def main() -> None:
    """Carry the topics that the other end names in its first line."""
    ros, node = socket.socket(fileno=0), Node()
    lines = map(json.loads, ros.makefile())
    odometry, commands = next(lines)
    node.subscribe(Clock, '/clock', partial(carry_clock, ros))
    for topic in odometry:
        node.subscribe(Odometry, topic, partial(carry_odometry, ros, topic))
    wheels = {topic: node.advertise(topic, Twist) for topic in commands}
    for topic, (speed, turn) in lines:
        wheels[topic].publish(Twist(linear={'x': speed}, angular={'z': turn}))


if __name__ == '__main__' and '--check' not in sys.argv:
    main()
