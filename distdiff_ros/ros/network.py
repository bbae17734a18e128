"""Keep a host that vanishes from stalling this node, and notice when DDS has gone deaf.

DDS sends to a host for 20 s after it has gone. Linux keeps those packets while it asks where the
host is, and they fill the one socket that serves every host. A send then waits for seconds,
whatever the QoS, and the tick with it. Sends that never wait mend that, since the robot's own
controller is reached by shared memory. The other hosts still lose what finds no room, so the
socket also needs more room than the vanished ones can take, which only the system can grant.
"""

from __future__ import annotations

import os
import socket
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from rclpy.logging import get_logger
from rclpy.utilities import get_rmw_implementation_identifier

from .localhost import OLD_PROFILE, _is_kilted_or_later, is_local

PROFILE = str(Path(__file__).with_name('network.xml'))
BUFFER = 4 * 2**20  # bytes, as the profile asks
TRANSPORTS, OPTIONS = 'FASTDDS_BUILTIN_TRANSPORTS', f'?non_blocking=true&sockets_size={BUFFER}'
# With any of these, the user has chosen the transports, or ROS adds one of its own.
CHOSEN = ('FASTDDS_DEFAULT_PROFILES_FILE', 'FASTRTPS_DEFAULT_PROFILES_FILE', 'ROS2_EASY_MODE')
VANISHED, QUEUE = 16, 8192  # the hosts to have room for, and the bytes to advise for each
FIRST_PORT, PORTS = 7400, 250  # of DDS's domain 0, and of each domain
UNREAD_S = 10.0  # for which a socket has only filled, before DDS counts as deaf


def prepare() -> None:
    """Set Fast DDS for a radio, unless the user has set it. Call this before ROS starts."""
    given = os.environ.get
    if any(map(given, CHOSEN)) or Path('DEFAULT_FASTDDS_PROFILES.xml').exists() or _is_confined():
        return
    if not given(TRANSPORTS):
        os.environ['FASTDDS_DEFAULT_PROFILES_FILE' if _is_kilted_or_later() else OLD_PROFILE] = (
            PROFILE
        )
    elif given(TRANSPORTS) in ('DEFAULT', 'UDPv4') and given('ROS_DISTRO') != 'humble':
        os.environ[TRANSPORTS] += OPTIONS


@cache
def check_system() -> None:
    """Warn, once in a process and with the command, if hosts that vanish could fill the socket."""
    is_alone = is_local() or (_is_confined() and not os.environ.get('ROS_STATIC_PEERS'))
    if is_alone or 'zenoh' in (middleware := get_rmw_implementation_identifier()):
        return
    is_prepared = any(value.endswith((PROFILE, OPTIONS)) for value in os.environ.values())
    is_prepared &= 'fastrtps' in middleware
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:  # if this is Linux
        if is_prepared:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BUFFER)
        if command := _shorter_queues(probe.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF)):
            harm = 'keep the others from hearing this one' if is_prepared else 'stall this node'
            text = f'a host that vanishes can {harm} for seconds. To prevent that, run: {command}'
            get_logger('distdiff_ros').warning(text)


def _shorter_queues(room: int) -> str:
    """Return the command that fits the vanished hosts' packets into so many bytes, if one must."""
    routes = Path('/proc/net/route').read_text().splitlines()[1:]
    keys = [
        f'net.ipv4.neigh.{name.replace(".", "/")}.unres_qlen_bytes={QUEUE}'
        for name in sorted({route.split()[0] for route in routes} - {'lo'})
        if VANISHED * int(Path(f'/proc/sys/net/ipv4/neigh/{name}/unres_qlen_bytes').read_text())
        > room
    ]
    return f'sudo sysctl -w {" ".join(keys)}' if keys else ''


def _is_confined() -> bool:
    """Return whether ROS's own settings keep discovery to this computer and its static peers."""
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
