"""The node executables.

Several nodes share a process when their argument lists are given with a lone `+` between them.
Arguments after a lone `++` are for all of them.
"""

import gc
import os
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from itertools import groupby

from .deadline import exit_within

CLEAN_UP = 3  # seconds that leaving DDS may take. launch turns to SIGTERM after 5
NEXT_NODE, ALL_NODES = '+', '++'
PARENT = '_DISTDIFF_PARENT'  # a process id. The nodes end with that process, however it ends
STAY_LOCAL = '_DISTDIFF_STAY_LOCAL'  # if this is set, the process keeps off the network
NO_ROS = (
    'this needs ROS 2. Source a ROS 2 installation, or install the [ros] extra: '
    "pip install '.[ros]'."
)


def observer_node() -> int:
    """Run observer_node."""
    return _main('ros.observer_node', 'ObserverNode')


def leader_node() -> int:
    """Run leader_node."""
    return _main('tools.live.leader_node', 'LeaderNode')


def catch_signals() -> Callable[[], bool]:
    """Make Ctrl-C, `kill` and a closed terminal set a flag, and return what reads it.

    They do nothing else, since a second signal often comes during clean-up.
    """
    caught: list[int] = []
    _on_signals(lambda number, _: caught.append(number))
    return lambda: bool(caught)


def _on_signals(handler: Callable[[int, object], None] | signal.Handlers) -> None:
    signal.signal(signal.SIGINT, handler)
    signal.signal(signal.SIGTERM, handler)
    if hasattr(signal, 'SIGHUP') and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        signal.signal(signal.SIGHUP, handler)


def _main(module: str, name: str) -> int:
    executable = module.rpartition('.')[2]
    interrupted, parent = catch_signals(), int(os.environ.get(PARENT, 0))
    os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')  # our matrices have a few cells
    gc.disable()  # until the nodes are made, since what start-up makes stays in use
    try:
        node_class = getattr(import_module(f'distdiff_ros.{module}'), name)
    except ModuleNotFoundError as error:
        return _refuse(executable, f'{error.name} is missing: {NO_ROS}')
    stopped = (lambda: interrupted() or parent != os.getppid()) if parent else interrupted
    try:
        return _run(executable, node_class, stopped)
    finally:
        _on_signals(signal.SIG_IGN)  # Python restores the default, fatal, handlers as it exits


def _refuse(executable: str, reason: object) -> int:
    print(f'{executable}: {reason}', file=sys.stderr)
    return 2


def _split(words: list[str]) -> tuple[list[str], list[list[str]]]:
    """Return the arguments of the process, and those of each node in it."""
    if ALL_NODES not in words and NEXT_NODE not in words:
        return words, [[]]
    end = words.index(ALL_NODES) if ALL_NODES in words else len(words)
    lists = [list(group) for mark, group in groupby(words[:end], NEXT_NODE.__eq__) if not mark]
    return words[end + 1 :], lists or [[]]


def _run(executable: str, node_class: type, stopped: Callable[[], bool]) -> int:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from distdiff_ros.validate import InputError

    from .localhost import stay_local
    from .network import prepare
    from .ticking import spin

    shared, lists = _split(sys.argv[1:])
    try:
        if os.environ.get(STAY_LOCAL):
            stay_local()
        prepare()
        rclpy.init(args=[sys.argv[0], *shared], signal_handler_options=SignalHandlerOptions.NO)
    except InputError as error:
        return _refuse(executable, error)
    except RuntimeError as error:
        return _refuse(executable, f'ROS cannot use these arguments. Correct them: {error}')
    nodes, status = [], 1
    try:
        for arguments in lists:
            if not stopped():
                nodes.append(node_class(cli_args=arguments))
        gc.freeze()  # so that no collection stalls a tick by going through it all
        gc.enable()
        if not stopped():
            spin(nodes, stopped)
        status = 0
    except InputError as error:
        status = _refuse(executable, error)
    finally:
        while len(nodes) > 1:
            nodes.pop().destroy_node()
        exit_within(CLEAN_UP, status)  # DDS shuts down with the last node
        if nodes:
            nodes.pop().destroy_node()
        rclpy.shutdown(uninstall_handlers=False)  # that would make signals fatal for a moment
    return status


def main() -> None:
    """Run the executable that the first argument names, and exit."""
    sys.exit({'observer_node': observer_node, 'leader_node': leader_node}[sys.argv.pop(1)]())


if __name__ == '__main__':
    main()
