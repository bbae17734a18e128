"""Whether a real robot on another host can come to follow the stand-in leader of `distdiff run`.

The hosts are network namespaces on a bridge that has no way out. It needs root and iproute2.
It exits with 1 if the robot hears the leader, or fails to once the network is allowed.
"""

from __future__ import annotations

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import lan
from common import running

from distdiff_ros.tools.live.processes import Process

DESK, ROBOT = 'desk', 'robot'
ADDRESS = lan.addresses([DESK, ROBOT])
RANGE = 'ROS_AUTOMATIC_DISCOVERY_RANGE'
SERVER = f"""<profiles xmlns="http://www.eprosima.com">
<participant profile_name="server" is_default_profile="true"><rtps>
<prefix>44.53.00.5f.45.50.52.4f.53.49.4d.41</prefix><builtin>
<discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>
<metatrafficUnicastLocatorList><locator><udpv4><address>{ADDRESS[ROBOT]}</address>
<port>11811</port></udpv4></locator></metatrafficUnicastLocatorList>
</builtin></rtps></participant></profiles>"""


def cases(server: str) -> dict[str, tuple[list[str], list[str]]]:
    """Return the environments of the desk and of the robot. `server` is a profile's path."""
    profile = [f'{name}_DEFAULT_PROFILES_FILE={server}' for name in ('FASTDDS', 'FASTRTPS')]
    return {
        'nothing is set': ([], []),
        'the range is SUBNET, as Jazzy sets it': ([f'{RANGE}=SUBNET'], []),
        'the desk lists the robot as a peer': ([f'ROS_STATIC_PEERS={ADDRESS[ROBOT]}'], []),
        'the robot lists the desk as a peer': ([], [f'ROS_STATIC_PEERS={ADDRESS[DESK]}']),
        'a discovery server': ([f'ROS_DISCOVERY_SERVER={ADDRESS[ROBOT]}:11811'], profile),
    }


def follows(desk: list[str], robot: list[str], package: Path, seconds: float) -> bool:
    """Return whether the robot tracks while the desk, in this environment, runs a team."""
    observer = {'real': {'leader_topic': '/leader/output', 'derivative_bound': 1}}
    with tempfile.TemporaryDirectory() as logs:
        listen = [*robot, f'ROS_LOG_DIR={logs}', *Process('observer_node', observer).command()]
        run = f'-m distdiff_ros run cycle --set robots=1 --duration {seconds}'.split()
        with running([lan.on(ROBOT, ['env', *listen])]):
            command = lan.on(DESK, ['env', *desk, sys.executable, *run])
            shown = subprocess.check_output(command, cwd=package, text=True)
            if not re.search('robot1 +tracking', shown):
                sys.exit(f'{shown}The team on the desk did not track, so this shows nothing.')
        return any('tracking' in log.read_text() for log in Path(logs).iterdir())


def main() -> None:
    """Try each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--package', type=Path, default=Path(__file__).parents[1], help='a clone')
    parser.add_argument('--seconds', type=float, default=10.0, help='for each case')
    args = parser.parse_args()
    lan.build(ADDRESS)
    good = True
    with tempfile.NamedTemporaryFile('w', suffix='.xml') as server:
        print(SERVER, file=server, flush=True)
        for name, (desk, robot) in cases(server.name).items():
            kept, allowed = (
                follows(
                    [*desk, f'DISTDIFF_ALLOW_NETWORK={allow}'], robot, args.package, args.seconds
                )
                for allow in '01'
            )
            print(f'{name}: the robot follows: {kept}. With the network allowed: {allowed}')
            good &= allowed and not kept
    sys.exit(not good)


if __name__ == '__main__':
    main()
