"""Keep a team with a stand-in leader on this computer, where no real robot can follow it.

ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST is not enough. It only stops multicast, so a robot that
lists this computer in its own ROS_STATIC_PEERS is still answered. Here DDS is bound to the
loopback interface, from which no packet can leave.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from distdiff_ros.validate import InputError

ALLOW_NETWORK = 'DISTDIFF_ALLOW_NETWORK'  # the user's way out
PROFILE = str(Path(__file__).with_name('localhost.xml'))
RANGE = 'ROS_AUTOMATIC_DISCOVERY_RANGE'
NEW_PROFILE = 'FASTDDS_DEFAULT_PROFILES_FILE'
OLD_PROFILE = 'FASTRTPS_DEFAULT_PROFILES_FILE'  # its name up to Jazzy. Later ones warn about it
LOOPBACK = '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces></General>'
LOCAL = {
    # With any other range, ROS gives Fast DDS a transport of its own, on every interface.
    RANGE: 'SYSTEM_DEFAULT',
    NEW_PROFILE: PROFILE,
    'SKIP_DEFAULT_XML_FILE': '1',  # a profile in the working folder would win
    'CYCLONEDDS_URI': (
        f'<CycloneDDS><Domain>{LOOPBACK}'
        '<Discovery><ParticipantIndex>auto</ParticipantIndex>'
        '<MaxAutoParticipantIndex>100</MaxAutoParticipantIndex>'
        '<Peers><Peer address="127.0.0.1"/></Peers></Discovery></Domain></CycloneDDS>'
    ),
}
# Each of these would replace that discovery with another.
SERVERS = ('ROS_DISCOVERY_SERVER', 'ROS_SUPER_CLIENT', 'ROS2_EASY_MODE', 'FASTDDS_ENVIRONMENT_FILE')
UNSET = ('ROS_STATIC_PEERS', 'ROS_LOCALHOST_ONLY', OLD_PROFILE, *SERVERS)
CYCLONE = 'rmw_cyclonedds_cpp'
MIDDLEWARES = ('rmw_fastrtps_cpp', 'rmw_fastrtps_dynamic_cpp', CYCLONE)


def stay_local() -> None:
    """Keep this process and its children off the network. Call it before ROS starts.

    With DISTDIFF_ALLOW_NETWORK=1 it does nothing. Otherwise it raises InputError if the
    middleware is one that cannot be kept off the network, such as rmw_zenoh, or if the
    installation lacks the DDS profile that does it.
    """
    if must_stay_local():
        for name in UNSET:
            os.environ.pop(name, None)
        os.environ.update(LOCAL | profile_variables(PROFILE))


def must_stay_local() -> bool:
    """Return whether `stay_local` would act, or raise InputError as it would."""
    if os.environ.get(ALLOW_NETWORK) == '1':
        return False
    if (middleware := _middleware()) not in MIDDLEWARES:
        raise InputError(
            f'the leader is a stand-in, which real robots must not hear, and {middleware} cannot '
            'be kept to this computer. Set RMW_IMPLEMENTATION=rmw_fastrtps_cpp for this run, or, '
            f'if no robot on the network can come to harm, {ALLOW_NETWORK}=1.'
        )
    from xml.etree import ElementTree  # here, so that a real robot's node starts sooner

    try:
        ElementTree.parse(PROFILE)
    except (OSError, ElementTree.ParseError):  # Fast DDS would go on, with every interface
        raise InputError(
            f'the leader is a stand-in, which real robots must not hear, and {PROFILE}, which '
            'keeps it to this computer, is missing or damaged. Install distdiff_ros again.'
        ) from None
    return True


def is_local() -> bool:
    """Return whether this process has been kept off the network."""
    return LOCAL.items() <= os.environ.items() and _middleware() in MIDDLEWARES


def how_to_hear() -> str:
    """Return what a terminal like this one must set to hear a local team, if it must."""
    if _middleware() == CYCLONE:
        fix = f"unset ROS_LOCALHOST_ONLY; export CYCLONEDDS_URI='{LOCAL['CYCLONEDDS_URI']}'"
    else:
        fixes = [f'unset {name}' for name in SERVERS if os.environ.get(name)]
        if os.environ.get('ROS_DISTRO') == 'humble':  # it lacks eProsima/Fast-DDS#3733
            fixes.append('export ROS_LOCALHOST_ONLY=1')
        fix = '; '.join(fixes)
    return fix and f'Another terminal hears a team with a stand-in leader only after: {fix}'


@contextmanager
def without_shared_memory() -> Iterator[None]:
    """Make a process's first node inside this, and its death cannot stall the robots.

    Fast DDS's publishers lock each local reader's queue in shared memory. If a reader is killed or
    stopped while it holds that lock, they all wait for seconds. UDP has no such lock.
    """
    from tempfile import NamedTemporaryFile

    os.environ.setdefault('FASTDDS_BUILTIN_TRANSPORTS', 'UDPv4')
    # A profile, or ROS's LOCALHOST range, overrules that. Ours can do the work of a plain range.
    is_plain = not any(map(os.environ.get, (NEW_PROFILE, *UNSET))) and 'fastrtps' in _middleware()
    with NamedTemporaryFile('w', suffix='.xml') as file:
        if is_local() or (is_plain and os.environ.get(RANGE) == 'LOCALHOST'):
            profile = re.sub('.*<!-- memory -->', '', Path(PROFILE).read_text())
            file.write(profile if is_local() else re.sub('.*<interfaceWhiteList>.*', '', profile))
            file.flush()
            os.environ.update(LOCAL | profile_variables(file.name))
        yield


def profile_variables(path: str) -> dict[str, str]:
    """Return the environment in which Fast DDS loads the profile in this file."""
    from importlib import metadata  # here, since that takes as long as a few ticks

    with suppress(metadata.PackageNotFoundError):
        if int(metadata.version('rclpy').split('.')[0]) >= 9:  # Kilted
            return {NEW_PROFILE: path}
    return {NEW_PROFILE: path, OLD_PROFILE: path}


def _middleware() -> str:
    if name := os.environ.get('RMW_IMPLEMENTATION'):
        return name
    with suppress(ImportError):  # whoever starts a node says that ROS is missing
        from rclpy.utilities import get_rmw_implementation_identifier

        return str(get_rmw_implementation_identifier())
    return MIDDLEWARES[0]
