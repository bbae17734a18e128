"""A chain of four robots on separate hosts, with packet loss, partitions and a one-way link.

Each robot and the leader get a network namespace, on a bridge that has no way out. This process
watches from the bridge, over a path with no loss. It needs root, iproute2 and nftables.
It exits with 1 if a robot that should track does not, or one that is cut off is slow to say so.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import closing

import lan
import numpy as np
from common import running

from distdiff_ros.tools.live.monitor import Monitor
from distdiff_ros.tools.live.processes import processes
from distdiff_ros.tools.team.team import load_spec

HOSTS = ('leader', 'robot1', 'robot2', 'robot3', 'robot4')
ADDRESS = lan.addresses(HOSTS)
FAR_SIDE = ('robot3', 'robot4')
# Which packets are dropped from one side to the other. DDS's data has odd ports, discovery even.
ALL, DATA = '', 'udp dport & 1 == 1'
RMS_LIMIT, LOST_LIMIT = 0.025, 2.0


def set_faults(loss: int, outwards: str | None = None, inwards: str | None = None) -> None:
    """Make every host drop `loss` percent of what the others send it, discovery included.

    `outwards` and `inwards` are also dropped, on the way to the far side and on the way back.
    """
    for host in HOSTS:
        rules = []
        for other in set(HOSTS) - {host}:
            cut = outwards if host in FAR_SIDE else inwards
            if cut is not None and (host in FAR_SIDE) != (other in FAR_SIDE):
                rules.append(f'ip saddr {ADDRESS[other]} {cut} drop;')
            rules.append(f'ip saddr {ADDRESS[other]} numgen random mod 100 < {loss} drop;')
        chain = f'type filter hook input priority 0; {" ".join(rules)}'
        table = f'flush ruleset\ntable ip faults {{ chain in {{ {chain} }}; }}\n'
        lan.shell(f'ip netns exec {host} nft -f -', table)


def within(limit: float, figure: float, name: str) -> float:
    """Return a figure, or exit if it is over its limit, or NaN since a robot had no estimate."""
    if not figure <= limit:
        raise SystemExit(f'{name}: {figure:.4f} is not within {limit}')
    return figure


def seconds_until(monitor: Monitor, done: Callable[[list[str]], bool]) -> float:
    """Return how long it takes for the robots' statuses to satisfy `done`."""
    start = time.monotonic()
    while not done(monitor.status):
        if time.monotonic() > start + 120:
            raise SystemExit(f'gave up waiting, with the robots {monitor.status}')
        monitor.look()
    return time.monotonic() - start


def velocity_rms(monitor: Monitor, seconds: float, robots: slice = slice(None)) -> float:
    """Return the worst robot's velocity RMS error, which must be within the limit."""
    errors, end = [], time.monotonic() + seconds
    while time.monotonic() < end:
        errors.append(monitor.look().error[robots, 0, 1])
    return within(RMS_LIMIT, float(np.sqrt(np.mean(np.square(errors), 0)).max()), 'velocity RMS')


def measure() -> None:
    """Run the team through the faults."""
    lan.build(ADDRESS)
    spec = load_spec('cycle', {'robots': 4, 'topology': 'path'})
    commands = [lan.on(p.name, p.command()) for p in processes(spec)]
    with running(commands), closing(Monitor(spec)) as monitor:

        def tracking(status: list[str]) -> bool:
            return set(status) == {'tracking'}

        seconds_until(monitor, tracking)
        settled = time.monotonic() + 2
        seconds_until(monitor, lambda _: time.monotonic() > settled)
        clean = velocity_rms(monitor, 8)
        print(f"no loss: worst robot's velocity RMS {clean:.4f}", flush=True)
        set_faults(20)
        lossy = velocity_rms(monitor, 8)
        print(f'20% loss: {lossy:.4f}, {lossy / clean:.2f} of that', flush=True)
        # Beyond its lease of 20 s, DDS stops sending to a host that it does not hear at all.
        for name, dropped, length in ('data', DATA, 22), ('everything', ALL, 6):
            set_faults(20, inwards=dropped)
            rms = velocity_rms(monitor, length)
            print(f'that, and {name} one way only for {length} s: {rms:.4f}', flush=True)
        set_faults(20)
        velocity_rms(monitor, 3)
        for length in (5, 30):  # the second outlasts DDS's lease, so it needs discovery again
            set_faults(20, ALL, ALL)
            lost = seconds_until(monitor, lambda status: status[2:] == ['lost', 'lost'])
            within(LOST_LIMIT, lost, 'seconds to lost')
            near = velocity_rms(monitor, length - lost, slice(2))
            set_faults(20)
            back = seconds_until(monitor, tracking)
            print(
                f'partition of {length} s: far side lost after {lost:.2f} s, near side RMS '
                f'{near:.4f}; all tracking {back:.2f} s after it heals, RMS '
                f'{velocity_rms(monitor, 5):.4f}',
                flush=True,
            )


if __name__ == '__main__':
    measure()
