"""A chain of four robots on separate hosts, with packet loss and partitions that heal.

Each robot and the leader get a network namespace, on a bridge that has no way out. This process
watches from the bridge, over a path with no loss. It needs root, iproute2 and nftables.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing

import numpy as np
from common import running

from distdiff_ros._fleet.monitor import Monitor
from distdiff_ros._fleet.processes import processes
from distdiff_ros._team.team import load_spec

HOSTS = ('leader', 'robot1', 'robot2', 'robot3', 'robot4')
ADDRESS = {host: f'10.77.0.{number}' for number, host in enumerate(HOSTS, 1)}
FAR_SIDE = ('robot3', 'robot4')
INSIDE = '--inside'


def shell(command: str, text: str | None = None) -> None:
    """Run a command, which must succeed."""
    subprocess.run(command.split(), input=text, text=True, check=True)


def build_network() -> None:
    """Make the hosts. They vanish with this process's private mounts."""
    os.makedirs('/run/netns', exist_ok=True)
    shell('mount -t tmpfs tmpfs /run/netns')
    shell('ip link set lo up')
    shell('ip link add lan up type bridge mcast_snooping 0')
    shell('ip address add 10.77.0.254/24 dev lan')
    for host, address in ADDRESS.items():
        shell(f'ip netns add {host}')
        shell(f'ip link add to-{host} up master lan type veth peer name eth0 netns {host}')
        shell(f'ip -n {host} address add {address}/24 dev eth0')
        shell(f'ip -n {host} link set eth0 up')
        shell(f'ip -n {host} link set lo up')


def set_faults(loss: int, partition: bool = False) -> None:
    """Make every host drop `loss` percent of what the others send it, discovery included."""
    for host in HOSTS:
        rules = []
        for other in set(HOSTS) - {host}:
            cut = partition and (host in FAR_SIDE) != (other in FAR_SIDE)
            chance = '' if cut else f'numgen random mod 100 < {loss}'
            rules.append(f'ip saddr {ADDRESS[other]} {chance} drop;')
        chain = f'type filter hook input priority 0; {" ".join(rules)}'
        table = f'flush ruleset\ntable ip faults {{ chain in {{ {chain} }}; }}\n'
        shell(f'ip netns exec {host} nft -f -', table)


def seconds_until(monitor: Monitor, done: Callable[[list[str]], bool]) -> float:
    """Return how long it takes for the robots' statuses to satisfy `done`."""
    start = time.monotonic()
    while not done(monitor.status):
        if time.monotonic() > start + 120:
            raise SystemExit(f'gave up waiting, with the robots {monitor.status}')
        monitor.look()
    return time.monotonic() - start


def velocity_rms(monitor: Monitor, seconds: float, robots: slice = slice(None)) -> float:
    """Return the worst robot's velocity RMS error. It is NaN if one had no estimate."""
    errors, end = [], time.monotonic() + seconds
    while time.monotonic() < end:
        errors.append(monitor.look().error[robots, 0, 1])
    return float(np.sqrt(np.mean(np.square(errors), 0)).max())


def measure() -> None:
    """Run the team through the faults."""
    # Shared memory would carry messages past the network.
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE='SUBNET', FASTDDS_BUILTIN_TRANSPORTS='UDPv4')
    build_network()
    spec = load_spec('cycle', {'robots': 4, 'topology': 'path'})
    commands = [['ip', 'netns', 'exec', p.name, *p.command()] for p in processes(spec)]
    with running(commands), closing(Monitor(spec)) as monitor:

        def tracking(status: list[str]) -> bool:
            return set(status) == {'tracking'}

        seconds_until(monitor, tracking)
        velocity_rms(monitor, 2)
        clean = velocity_rms(monitor, 15)
        print(f"no loss: worst robot's velocity RMS {clean:.4f}", flush=True)
        set_faults(20)
        lossy = velocity_rms(monitor, 15)
        print(f'20% loss: {lossy:.4f}, {lossy / clean:.2f} of that', flush=True)
        for length in (5, 30):  # the second outlasts DDS's lease, so it needs discovery again
            set_faults(20, partition=True)
            lost = seconds_until(monitor, lambda status: status[2:] == ['lost', 'lost'])
            near = velocity_rms(monitor, length - lost, slice(2))
            set_faults(20)
            back = seconds_until(monitor, tracking)
            print(
                f'partition of {length} s: far side lost after {lost:.2f} s, near side RMS '
                f'{near:.4f}; all tracking {back:.2f} s after it heals, RMS '
                f'{velocity_rms(monitor, 10):.4f}',
                flush=True,
            )


if __name__ == '__main__':
    if os.geteuid() or not all(map(shutil.which, ('ip', 'nft', 'unshare'))):
        sys.exit('Run this as root, with iproute2, nftables and util-linux installed.')
    if sys.argv[1:] != [INSIDE]:
        os.execvp('unshare', ['unshare', '--net', '--mount', sys.executable, __file__, INSIDE])
    if subprocess.check_output(['ip', '-o', 'address']):
        sys.exit(f'{INSIDE} is for an empty network namespace. Run this with no arguments.')
    measure()
