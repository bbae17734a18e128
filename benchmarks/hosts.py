"""A team that moves, on separate hosts: links are cut and healed by distance.

Four robots with the same settings stretch into a chain. A fifth joins under a new name, and one is
killed. Then a viewer comes on a slow link, and vanishes. Each host is a network namespace with its
own vehicle, which reports on its robot. It needs root, iproute2 and nftables. It exits with 1 if a
healthy robot warns, a setpoint pauses, or a robot that comes into range is slow to be heard.
"""

import argparse
import json
import math
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path
from typing import Any

import lan
import rclpy
from common import Vehicle, cpu_seconds, running, use_network
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from distdiff_ros.ros.localhost import profile_variables
from distdiff_ros.ros.network import CRAMPED, QUEUE, ROOM, prepare
from distdiff_ros.ros.raw import LATCHED, Inbox, best_effort
from distdiff_ros.tools.live.processes import Process

ROBOTS = ('ada', 'bo', 'cy', 'di', 'newcomer')
ADDRESS = lan.addresses(('leader', *ROBOTS, 'viewer'))
SETTINGS = {
    'neighbors': ['/*/observer/output'],
    'leader_topic': '/leader/output',
    'axes': 'x,y',
    'derivative_bound': 0.5,
}
RANGE, FAR = 15.0, 100.0  # metres
# What happens, for how many seconds, and where each radio that moves then is along a line.
# DDS gives a host up after 20 s, so the longer phases need discovery anew.
PHASES: list[tuple[str, float, dict[str, float]]] = [
    ('start', 8, dict.fromkeys(ADDRESS, 0.0) | {'newcomer': FAR, 'viewer': -FAR}),
    ('stretch', 6, {'ada': 10, 'bo': 20, 'cy': 30, 'di': 40}),
    ('gather', 4, {'ada': 0, 'bo': 0, 'cy': 0, 'di': 0}),
    ('stretch for long', 25, {'ada': 10, 'bo': 20, 'cy': 30, 'di': 40}),
    ('one joins', 6, {'newcomer': 20}),
    ('one is killed', 6, {}),
    ('gather', 6, {'ada': 0, 'cy': 0, 'di': 0, 'newcomer': 0}),
    ('a slow viewer', 12, {'viewer': 0}),
    ('the viewer vanishes', 8, {'viewer': -FAR}),
]
KILLED = 'bo'
LONGEST_PAUSE, HEARD_WITHIN = 0.25, 3.0  # seconds
# To stand in for the node's own choice: what it gets where net.core.wmem_max is 212992, as on
# Ubuntu 22.04 and 24.04, and what it has in an executor of the user's.
PROFILES = {
    'cramped': Path(CRAMPED).read_text().replace(str(ROOM), '212992'),
    'none': '<profiles xmlns="http://www.eprosima.com"/>',
}


def drive(name: str, log: Path) -> None:
    """Be a robot's vehicle, and log its diagnostics, its statuses and its setpoint's pauses."""
    if (profile := log.with_name('profile.xml')).exists():
        os.environ.update(profile_variables(str(profile)))
    prepare()  # as the manual advises, or its own sends to the viewer would stall it
    rclpy.init(args=[])
    node = Node('vehicle', namespace=name)
    vehicle = Vehicle(node, name, -2.0, float(ROBOTS.index(name)))
    reports = Inbox(node, DiagnosticArray, '/diagnostics', best_effort(20))
    statuses = Inbox(node, String, 'observer/status', LATCHED)
    with log.open('w', buffering=1) as file:
        while True:
            time.sleep(0.02)
            vehicle.step()
            events: list[dict[str, Any]] = [
                {'time': sent / 1e9, 'message': message.data} for message, sent in statuses.take()
            ]
            for message, sent in reports.take():
                if (report := message.status[0]).hardware_id == f'/{name}':
                    pause = vehicle.take_longest_pause()
                    events.append({'time': sent / 1e9, 'message': report.message, 'pause': pause})
            file.writelines(f'{json.dumps(event)}\n' for event in events)


def view() -> None:
    """Be a viewer, which subscribes to far more than its link can carry."""
    rclpy.init(args=[])
    node = Node('viewer')
    Inbox(node, MarkerArray, '/distdiff/markers', best_effort(1))
    for name in ROBOTS:
        for topic in 'leader_odom', 'setpoint_odom':
            Inbox(node, Odometry, f'/{name}/observer/{topic}', best_effort(1))
    time.sleep(sum(seconds for _, seconds, _ in PHASES) + 60)


def cut_links(where: dict[str, float]) -> None:
    """Drop every frame between hosts that are out of range.

    Each also forgets the other's hardware address, as it would within a minute: the worst case.
    """
    apart = [(a, b) for a, b in permutations(where, 2) if abs(where[a] - where[b]) > RANGE]
    rules = ' '.join(f'iifname to-{a} oifname to-{b} drop;' for a, b in apart)
    chain = f'chain air {{ type filter hook forward priority 0; {rules} }}'
    lan.shell('nft -f -', f'flush ruleset\ntable bridge range {{ {chain}; }}\n')
    for host in where:
        forget = (f'neigh flush to {ADDRESS[b]}\n' for a, b in apart if a == host)
        lan.shell(f'ip -n {host} -batch -', ''.join(forget))


def commands(folder: Path) -> Iterator[list[str]]:
    """Yield the observers' commands, and then the others'."""
    for index, name in enumerate(ROBOTS):
        observer = Process('observer_node', {name: SETTINGS | {'place': [-2.0, float(index)]}})
        yield lan.on(name, observer.command())
    for name in ROBOTS:
        yield lan.on(name, [sys.executable, __file__, '--drive', name, str(folder / name)])
    sine = {'axes': 'x,y', 'sine.amplitude': 1.0, 'sine.omega': 0.5, 'sine.phase': [0.0, 1.6]}
    leader = Process('leader_node', {'leader': sine})
    yield lan.on('leader', leader.command())
    yield lan.on('viewer', [sys.executable, __file__, '--view'])


def judge(phase: str, start: float, end: float, logs: dict[str, list[dict[str, Any]]]) -> bool:
    """Print what the healthy robots did in a phase, and return whether that was good."""
    is_good, pauses, warnings = True, [], set()
    for name, log in logs.items():
        events = [event for event in log if start <= event['time'] < end]
        pauses += [event['pause'] for event in events if 'pause' in event] or [math.inf]
        healthy_from = start
        if name == 'newcomer' and phase == 'one joins':
            times = (e['time'] for e in events if not e['message'].startswith('waiting'))
            heard = min(times, default=math.inf) - start
            print(f'{phase}: it hears the team after {heard:.2f} s')
            is_good, healthy_from = heard <= HEARD_WITHIN, start + HEARD_WITHIN + 1
        elif name == 'newcomer' and not any(e['message'] == 'tracking' for e in log):
            continue  # it is out of everybody's range
        said = (event['message'] for event in events if event['time'] >= healthy_from)
        warnings |= {f'{name}: {message}' for message in said if message != 'tracking'}
    print(f'{phase}: the longest pause is {max(pauses):.3f} s, with {len(warnings)} warnings')
    print(*(f'  {warning}\n' for warning in sorted(warnings)), sep='', end='', flush=True)
    return is_good and max(pauses) < LONGEST_PAUSE and not warnings


def wait_for_start(logs: list[Path]) -> None:
    """Wait until every vehicle has had a setpoint."""
    end = time.monotonic() + 60
    while not all(log.exists() and '"pause": 0' in log.read_text() for log in logs):
        if time.monotonic() > end:
            sys.exit('some robots have no setpoint')
        time.sleep(0.5)


def measure(folder: Path) -> bool:
    """Run the team through the phases, and return whether all went well."""
    lan.shell('tc qdisc add dev to-viewer root tbf rate 200kbit burst 10kb limit 1mb')
    where, alive, verdicts = dict(PHASES[0][2]), list(ROBOTS), []
    cut_links(where)
    with running(list(commands(folder))) as children:
        wait_for_start([folder / name for name in ROBOTS])
        time.sleep(PHASES[0][1])
        for phase, seconds, moves in PHASES[1:]:
            start, before = time.time(), cpu_seconds(children[0].pid)
            cut_links(where := where | moves)
            if phase == 'one is killed':
                children[ROBOTS.index(KILLED)].kill()
                alive.remove(KILLED)
            time.sleep(seconds)
            lines = {name: (folder / name).read_text().splitlines() for name in alive}
            logs = {name: list(map(json.loads, lines[name])) for name in alive}
            cpu = (cpu_seconds(children[0].pid) - before) / (time.time() - start)
            print(f'{phase}: {ROBOTS[0]} takes {cpu:.0%} of a core')
            verdicts.append(judge(phase, start, time.time(), logs))
    return all(verdicts)


def main() -> None:
    """Measure, or be one of the hosts' own programs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--profile', choices=PROFILES, help="in place of the node's own")
    parser.add_argument('--sysctl', action='store_true', help='shorten the queues, as advised')
    parser.add_argument('--drive', nargs=2, help=argparse.SUPPRESS)
    parser.add_argument('--view', action='store_true', help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.drive or args.view:
        use_network()
        return drive(args.drive[0], Path(args.drive[1])) if args.drive else view()
    lan.build(ADDRESS)
    for host in ADDRESS if args.sysctl else ():
        lan.shell(f'ip netns exec {host} sysctl -qw net.ipv4.neigh.eth0.unres_qlen_bytes={QUEUE}')
    with tempfile.TemporaryDirectory() as folder:
        if args.profile:
            (file := Path(folder, 'profile.xml')).write_text(PROFILES[args.profile])
            os.environ.update(profile_variables(str(file)))
        sys.exit(not measure(Path(folder)))


if __name__ == '__main__':
    main()
