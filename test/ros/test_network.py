"""The node's defences against DDS: its profile, its check of the system, and its hearing."""

import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from distdiff_ros.ros import network
from distdiff_ros.ros.localhost import LOCAL, UNSET
from distdiff_ros.tools.live.processes import Process

from rig import HEARS

PROFILE = 'FASTDDS_DEFAULT_PROFILES_FILE'
PTRACE_SEIZE, PTRACE_INTERRUPT, PTRACE_DETACH = 0x4206, 0x4207, 17


@pytest.fixture
def environment(monkeypatch):
    """That of a real robot, for code that starts no node here."""
    cleared = {*LOCAL, *UNSET, network.TRANSPORTS, 'ROS_DISTRO'}
    monkeypatch.setattr(os, 'environ', {k: v for k, v in os.environ.items() if k not in cleared})
    return os.environ


@pytest.mark.parametrize(
    ('given', 'changed'),
    [
        ({}, {PROFILE: network.ROOMY}),
        ({'ROS_AUTOMATIC_DISCOVERY_RANGE': 'SUBNET'}, {PROFILE: network.ROOMY}),
        ({network.TRANSPORTS: 'UDPv4'}, {network.TRANSPORTS: f'UDPv4{network.OPTIONS}'}),
        ({network.TRANSPORTS: 'UDPv4', 'ROS_DISTRO': 'humble'}, {}),
        ({network.TRANSPORTS: 'LARGE_DATA'}, {}),
        ({PROFILE: 'mine.xml'}, {}),
        ({'FASTRTPS_DEFAULT_PROFILES_FILE': 'mine.xml'}, {}),
        ({'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST'}, {}),
        ({'ROS_LOCALHOST_ONLY': '1'}, {}),
        (LOCAL, {}),
    ],
)
def test_what_the_user_has_chosen_is_never_overridden(environment, monkeypatch, given, changed):
    monkeypatch.setattr(network, 'ROOM', 4096)  # which any system grants
    environment.update(given)
    before = dict(environment)
    network.prepare()
    new = dict(environment.items() - before.items())
    new.pop('FASTRTPS_DEFAULT_PROFILES_FILE', None)  # the same, by its name before Kilted
    assert new == changed


def start_up_log(environment, preamble='', queue=2**20):
    """Start a node in a network of its own, whose one interface leads nowhere."""
    private = ['unshare', '--map-root-user', '--net']
    if not all(map(shutil.which, ('unshare', 'ip'))) or subprocess.call([*private, 'true']):
        pytest.skip('needs iproute2, and the right to make a network namespace')
    script = (
        'ip link add wlan0 up type veth peer name spare && ip address add 10.7.0.1/24 dev wlan0 && '
        f'echo {queue} | tee /proc/sys/net/ipv4/neigh/*/unres_qlen_bytes >&2 && exec "$@"'
    )
    node = Process('observer_node', {'a': {'derivative_bound': 1, 'use_sim_time': True}}).command()
    node[2] = f'from distdiff_ros.ros import network\n{preamble}\n{node[2]}'
    command, log = [*private, 'sh', '-c', script, '-', *node], ''
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as child:
        for line in child.stderr:
            log += line
            if 'use_sim_time is set' in line:  # its last word at start-up
                child.terminate()
    assert 'use_sim_time is set' in log and 'Error' not in log
    return log


def test_a_system_that_grants_too_little_room_gets_the_command_that_mends_it(environment):
    assert 'sysctl' not in start_up_log(environment, 'network.ROOM = 4096')
    log = start_up_log(environment, 'network.ROOM = 2**30')
    assert f'sudo sysctl -w net.core.wmem_max={2**30}\n' in log


def test_fast_dds_takes_the_options_that_are_added_to_the_users_transport(environment):
    environment[network.TRANSPORTS] = 'UDPv4'
    assert 'unres_qlen_bytes' not in start_up_log(environment)


def test_a_node_with_transports_of_the_users_gets_the_command_for_its_queues(environment):
    environment[network.TRANSPORTS] = 'UDPv4?non_blocking=false'
    assert ' net.ipv4.neigh.wlan0.unres_qlen_bytes=8192\n' in start_up_log(environment)
    assert 'sysctl' not in start_up_log(environment, queue=8192)


@pytest.mark.skipif(sys.platform != 'linux', reason='only Linux shows what lies unread')
def test_a_deaf_node_says_so_and_one_on_a_silent_network_does_not(rig):
    """A debugger's call halts the threads in which DDS receives, as its deadlock does."""
    deaf, lonely = rig.observers(deaf=HEARS), rig.observers(lonely={'leader_topic': '/nobody'})
    rig.sine()
    rig.until_status('tracking', 'deaf')
    rig.until_diagnosed('lonely', 'silent')
    tasks = Path(f'/proc/{deaf.pid}/task').iterdir()
    receivers = ('dds.udp', 'dds.shm.')
    threads = [int(t.name) for t in tasks if (t / 'comm').read_text().startswith(receivers)]
    ptrace = ctypes.CDLL(None).ptrace
    if not threads or any(ptrace(PTRACE_SEIZE, thread, None, None) for thread in threads):
        pytest.skip("needs Fast DDS's named threads, and the right to debug a child")
    try:
        for thread in threads:
            ptrace(PTRACE_INTERRUPT, thread, None, None)
        rig.until(lambda: 'this node is deaf' in rig.log(deaf))
    finally:
        for thread in threads:
            ptrace(PTRACE_DETACH, thread, None, None)
    rig.until(lambda: rig.next_diagnostic('deaf').message == 'tracking')
    assert 'deaf' not in rig.log(lonely)
