"""A stand-in leader stays on its computer. benchmarks/hosts.py tries that between hosts."""

import ipaddress
import os
import re
import socket
import sys
from pathlib import Path

import pytest

from distdiff_ros import InputError, stay_local
from distdiff_ros.ros.localhost import LOCAL, OLD_PROFILE, PROFILE, how_to_hear
from distdiff_ros.tools.cli.main import main

from rig import HEARS, ROOT

RUN = 'run', 'cycle', '--set', 'robots=1'
FORMATION = ROOT / 'examples/formation.yaml'
ROUTED = {  # as on a robot. The peer and the server are this computer, so that no test can leak
    'ROS_AUTOMATIC_DISCOVERY_RANGE': 'SUBNET',
    'ROS_STATIC_PEERS': '127.0.0.1',
    'ROS_DISCOVERY_SERVER': '127.0.0.1:11811',
    'CYCLONEDDS_URI': 'file:///robot.xml',
}


def udp_addresses(parent):
    """Return the addresses that UDP sockets are bound to, in the processes below this one."""
    children = Path(f'/proc/{parent}/task/{parent}/children').read_text().split()
    files = [file for pid in children for file in Path(f'/proc/{pid}/fd').iterdir()]
    sockets = {os.readlink(file) for file in files if file.exists()}
    rows = [row.split() for row in Path('/proc/net/udp').read_text().splitlines()[1:]]
    return {
        str(ipaddress.ip_address(socket.ntohl(int(row[1][:8], 16))))
        for row in rows
        if f'socket:[{row[9]}]' in sockets
    }


@pytest.mark.parametrize(
    'command',
    [
        pytest.param([sys.executable, '-m', 'distdiff_ros', *RUN], id='run'),
        pytest.param(
            ['ros2', 'launch', ROOT / 'launch/cycle.launch.py', 'size:=1'],
            id='launch',
            marks=pytest.mark.needs('launch_ros', 'ros2launch'),
        ),
    ],
)
def test_a_stand_in_team_has_sockets_on_loopback_alone(rig, monkeypatch, command):
    for name in (*LOCAL, OLD_PROFILE):
        monkeypatch.delenv(name, raising=False)
    for name, value in ROUTED.items():
        monkeypatch.setenv(name, value)
    child = rig.start(*command)
    rig.until_status('tracking', 'robot1')
    assert udp_addresses(child.pid) == {'127.0.0.1'}
    assert 'only after: unset ROS_DISCOVERY_SERVER' in rig.log(child)


def test_a_middleware_that_cannot_promise_it_is_refused_with_the_ways_on(monkeypatch, capsys):
    before = ROUTED | {'RMW_IMPLEMENTATION': 'rmw_zenoh_cpp'}
    monkeypatch.setattr(os, 'environ', dict(before))
    with pytest.raises(InputError, match=r'rmw_zenoh_cpp.*rmw_fastrtps_cpp.*ALLOW_NETWORK=1'):
        stay_local()
    assert main(list(RUN)) == 2 and 'rmw_zenoh_cpp' in capsys.readouterr().err
    assert os.environ == before


@pytest.mark.parametrize('kept', [None, 200], ids=['missing', 'cut short'])
def test_an_installation_without_the_profile_is_refused(monkeypatch, capsys, tmp_path, kept):
    profile = tmp_path / 'localhost.xml'
    if kept:
        profile.write_bytes(Path(PROFILE).read_bytes()[:kept])
    monkeypatch.setattr('distdiff_ros.ros.localhost.PROFILE', str(profile))
    with pytest.raises(InputError, match=r'localhost\.xml.*Install distdiff_ros again'):
        stay_local()
    assert main([*RUN, '--duration', '0.1']) == 2 and str(profile) in capsys.readouterr().err


def test_the_user_may_allow_the_network(monkeypatch):
    before = ROUTED | {'DISTDIFF_ALLOW_NETWORK': '1'}
    monkeypatch.setattr(os, 'environ', dict(before))
    stay_local()
    assert os.environ == before


@pytest.mark.parametrize(
    ('shell', 'fix'),
    [
        ({'ROS_DISTRO': 'jazzy'}, None),
        ({'ROS_DISTRO': 'humble'}, 'export ROS_LOCALHOST_ONLY=1'),
        ({'ROS_DISCOVERY_SERVER': '127.0.0.1:11811'}, 'unset ROS_DISCOVERY_SERVER'),
        (
            {'RMW_IMPLEMENTATION': 'rmw_cyclonedds_cpp'},
            f"CYCLONEDDS_URI='{LOCAL['CYCLONEDDS_URI']}'",
        ),
    ],
)
def test_a_terminal_that_would_not_hear_the_team_is_told_what_to_set(monkeypatch, shell, fix):
    monkeypatch.setattr(os, 'environ', shell)
    assert how_to_hear().endswith(fix) if fix else not how_to_hear()


@pytest.mark.parametrize(
    'words', [['watch', '--duration=1'], ['form', FORMATION]], ids=lambda w: w[0]
)
def test_a_command_that_finds_nobody_passes_that_on(rig, monkeypatch, words):
    monkeypatch.setenv('ROS_DISTRO', 'humble')
    child = rig.python('-m', 'distdiff_ros', *words)
    assert child.wait(60) == 2
    assert 'only after: export ROS_LOCALHOST_ONLY=1' in rig.log(child)


@pytest.mark.parametrize('reach', ['local', 'LOCALHOST'])
def test_watch_takes_no_lock_in_shared_memory_that_its_death_could_keep(rig, monkeypatch, reach):
    """The default range would search the network, so it is not tried here."""
    rig.sine()
    observer = rig.observers(a=HEARS)
    if reach != 'local':
        for name in (*LOCAL, OLD_PROFILE):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv('ROS_AUTOMATIC_DISCOVERY_RANGE', reach)
    watch = rig.python('-m', 'distdiff_ros', 'watch')
    rig.until(lambda: '1 tracking' in rig.log(watch))
    maps = [Path(f'/proc/{child.pid}/maps').read_text() for child in (observer, watch)]
    assert [bool(re.search(r'/dev/shm/fast\w+_port', each)) for each in maps] == [True, False]
