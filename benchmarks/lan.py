"""Hosts that are network namespaces, on a bridge with no way out. They need root and iproute2."""

import os
import subprocess
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

from common import isolate

FOLDER = Path('/run/netns')
# A host has its own shared memory and identity, or DDS would bypass the network.
ENTER = 'mount --bind $0.shm /dev/shm && mount --bind $0.id /etc/machine-id && exec "$@"'


def shell(command: str, text: str | None = None) -> None:
    """Run a command, which must succeed."""
    subprocess.run(command.split(), input=text, text=True, check=True)


def addresses(hosts: Sequence[str]) -> dict[str, str]:
    """Return an address for each host."""
    return {host: f'10.77.0.{number}' for number, host in enumerate(hosts, 1)}


def build(hosts: Mapping[str, str]) -> None:
    """Make hosts with these addresses. They vanish with this process."""
    if os.geteuid():
        raise SystemExit('Run this as root, with iproute2, nftables and util-linux installed.')
    isolate('--mount')
    FOLDER.mkdir(exist_ok=True)
    shell(f'mount -t tmpfs tmpfs {FOLDER}')
    (FOLDER / 'own').mkdir()
    shell('ip link add lan up type bridge mcast_snooping 0')
    shell('ip address add 10.77.0.254/24 dev lan')
    for host, address in hosts.items():
        (FOLDER / f'own/{host}.shm').mkdir()
        (FOLDER / f'own/{host}.id').write_text(f'{uuid.uuid4().hex}\n')
        shell(f'ip netns add {host}')
        shell(f'ip link add to-{host} up master lan type veth peer name eth0 netns {host}')
        shell(f'ip -n {host} address add {address}/24 dev eth0')
        shell(f'ip -n {host} link set eth0 up')
        shell(f'ip -n {host} link set lo up')


def on(host: str, command: Sequence[str]) -> list[str]:
    """Return a command that runs on a host."""
    return ['ip', 'netns', 'exec', host, 'sh', '-c', ENTER, f'{FOLDER}/own/{host}', *command]
