"""Keep a peer that vanishes from stalling this node, and notice when DDS has gone deaf.

DDS sends to a host for 20 s after it has gone. Linux keeps those packets while it asks where the
host is, and they fill the one socket that serves every host. A send then waits for seconds,
whatever the QoS, and the tick with it. It waits as long for a subscriber on this computer that was
killed while it held a lock in shared memory. So we use UDP alone, with room for all such packets.

Where the system grants less, shared memory stays, to reach the robot's own controller, and a send
that finds no room is dropped. The setpoint then goes on, but the other hosts miss some news.
"""

import os
import socket
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from rclpy.logging import get_logger
from rclpy.utilities import get_rmw_implementation_identifier

from .localhost import is_local, profile_variables

ROOMY, CRAMPED = (str(Path(__file__).with_name(f'network{end}.xml')) for end in ('', '_cramped'))
ROOM = 4 * 2**20  # bytes, as the profiles ask. Linux keeps 0.2 MB for each host that has gone
TRANSPORTS, OPTIONS = 'FASTDDS_BUILTIN_TRANSPORTS', f'?non_blocking=true&sockets_size={ROOM}'
# With any of these, the user has chosen the transports.
CHOSEN = ('FASTDDS_DEFAULT_PROFILES_FILE', 'FASTRTPS_DEFAULT_PROFILES_FILE', 'ROS2_EASY_MODE')
QUEUE = 8192  # bytes for each host that has gone, where the socket has only its default room
FIRST_PORT, PORTS = 7400, 250  # of DDS's domain 0, and of each domain
UNREAD_S = 10.0  # for which a socket has only filled, before DDS counts as deaf


def prepare() -> None:
    """Set Fast DDS for a radio, unless the user has set it. Call this before ROS starts."""
    given = os.environ.get
    if any(map(given, CHOSEN)) or Path('DEFAULT_FASTDDS_PROFILES.xml').exists() or _is_confined():
        return
    if not given(TRANSPORTS):
        os.environ.update(profile_variables(ROOMY if _has_room() else CRAMPED))
    elif given(TRANSPORTS) in ('DEFAULT', 'UDPv4') and given('ROS_DISTRO') != 'humble':
        os.environ[TRANSPORTS] += OPTIONS


@cache
def check_system() -> None:
    """Warn, once in a process and with the command, if hosts that vanish could fill the socket."""
    is_alone = is_local() or (_is_confined() and not os.environ.get('ROS_STATIC_PEERS'))
    if sys.platform != 'linux' or is_alone or 'zenoh' in get_rmw_implementation_identifier():
        return
    is_prepared = any(value.endswith((ROOMY, CRAMPED, OPTIONS)) for value in os.environ.values())
    if is_prepared and 'fastrtps' in get_rmw_implementation_identifier():
        keys = [] if _has_room() else [f'net.core.wmem_max={ROOM}']
    else:
        keys = [
            f'net.ipv4.neigh.{file.parent.name.replace(".", "/")}.{file.name}={QUEUE}'
            for file in sorted(Path('/proc/sys/net/ipv4/neigh').glob('*/unres_qlen_bytes'))
            if file.parent.name != 'lo' and int(file.read_text()) > QUEUE
        ]
    if keys:
        get_logger('distdiff_ros').warning(
            "a neighbour or a viewer that vanishes can hold up this node's messages for seconds. "
            f'Run this, and start the node again: sudo sysctl -w {" ".join(keys)}'
        )


def _has_room() -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as probe, suppress(OSError):
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, ROOM)
        return probe.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) >= ROOM
    return False


def _is_confined() -> bool:
    """Return whether ROS's own settings keep discovery local. ROS then adds its own transport."""
    is_ranged = os.environ.get('ROS_AUTOMATIC_DISCOVERY_RANGE') in ('LOCALHOST', 'OFF')
    return is_ranged or os.environ.get('ROS_LOCALHOST_ONLY') == '1'


class Hearing:
    """Tells a deaf node from a silent network, by packets that have come and that DDS never reads.

    Fast DDS's receiving threads can deadlock as another process leaves
    (github.com/eProsima/Fast-DDS/issues/6502). No call of ROS shows that, but Linux does.
    """

    def __init__(self, domain: int) -> None:
        self._ports = range(FIRST_PORT + PORTS * domain, FIRST_PORT + PORTS * (domain + 1))
        self._unread: dict[str, tuple[int, float]] = {}  # by socket: bytes, and since when

    def is_deaf(self, is_missing_news: bool) -> bool:
        """Look once more. That is spared while news comes."""
        now, before, self._unread = time.monotonic(), self._unread, {}
        with suppress(OSError):  # this is not Linux, or a file was closed meanwhile
            for name, queued in self._queues().items() if is_missing_news else ():
                last, since = before.get(name, (0, now))
                self._unread[name] = queued, since if queued >= last else now
        return any(now > since + UNREAD_S for _, since in self._unread.values())

    def _queues(self) -> dict[str, int]:
        """Return the unread bytes in each DDS socket of this process that has any."""
        queues = {}
        for line in Path('/proc/net/udp').read_text().splitlines()[1:]:
            _, address, _, _, lengths, _, _, _, _, inode, *_ = line.split()
            if (queued := int(lengths[-8:], 16)) and int(address[-4:], 16) in self._ports:
                queues[f'socket:[{inode}]'] = queued
        ours = {file.resolve().name for file in Path('/proc/self/fd').iterdir()} if queues else ()
        return {name: queued for name, queued in queues.items() if name in ours}
