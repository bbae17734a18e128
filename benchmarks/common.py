"""What the live benchmarks share."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distdiff_ros.ros.localhost import ALLOW_NETWORK, LOCAL, OLD_PROFILE, stay_local
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.tools.team.team import load_spec

os.environ.pop(ALLOW_NETWORK, None)  # whatever the user's robots need, these leaders are not real
stay_local()
OUTER_NETWORK = '_DISTDIFF_OUTER_NETWORK'


def paper_ring(changes: dict[str, Any] | None = None) -> Spec:
    """Return the paper's ring at the node's defaults."""
    return load_spec('cycle', {'leader_access': [1, 3, 5]} | (changes or {}))


def isolate(*namespaces: str) -> None:
    """Start this script again in a private network with only loopback, unless it is in one now."""
    network = os.readlink('/proc/self/ns/net')
    if os.environ.setdefault(OUTER_NETWORK, network) == network:
        os.execvp('unshare', ['unshare', '--net', *namespaces, sys.executable, *sys.argv])
    if subprocess.check_output(['ip', '-o', 'address']):
        sys.exit(f'This is no empty network. Unset {OUTER_NETWORK}.')
    subprocess.run(['ip', 'link', 'set', 'lo', 'up'], check=True)
    for name in (*LOCAL, OLD_PROFILE):  # there is no way out of here
        os.environ.pop(name, None)
    os.environ['FASTDDS_BUILTIN_TRANSPORTS'] = 'UDPv4'  # shared memory would bypass the network


def plain_command(name: str, topics: Sequence[str]) -> list[str]:
    """Return the command of one baseline node."""
    script = Path(__file__).parent / 'baselines/plain_node.py'
    return [sys.executable, str(script), f'/{name}', *topics]


@contextmanager
def running(commands: Sequence[Sequence[str]]) -> Iterator[list[subprocess.Popen[bytes]]]:
    """Run these commands quietly, and end them on leaving."""
    children = []
    try:
        for command in commands:
            quiet = subprocess.DEVNULL
            children.append(subprocess.Popen(command, stdout=quiet, stderr=quiet))
        yield children
    finally:
        for child in children:
            child.terminate()
        for child in children:
            try:
                child.wait(10)
            except subprocess.TimeoutExpired:
                child.kill()


def cpu_seconds(pid: int) -> float:
    """Return the CPU time of all a process's threads."""
    fields = Path(f'/proc/{pid}/stat').read_text().rpartition(')')[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf('SC_CLK_TCK')


def megabytes(pid: int, private: bool = False) -> float:
    """Return a process's resident memory, or only the `private` part, where a leak would be."""
    resident, shared = map(int, Path(f'/proc/{pid}/statm').read_text().split()[1:3])
    return (resident - shared * private) * os.sysconf('SC_PAGE_SIZE') / 2**20
