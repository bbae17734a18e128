"""Start a team's processes, pass on what they say, and make sure that they all end."""

import os
import re
import subprocess
import threading
import time
from collections import deque
from collections.abc import Sequence

from distdiff_ros.ros.main import PARENT

from .processes import Process

GRACE = 10.0  # seconds between asking a process to end and killing it
ROUTINE = re.compile(r'\[INFO]|\[WARN] [\w.]*observer: ')


class Children:
    """A context in which these processes run."""

    def __init__(self, processes: Sequence[Process]) -> None:
        self._processes = processes
        self.dead: list[Process] = []  # those that `news` has found ended
        self._running: dict[str, subprocess.Popen[str]] = {}
        self._lines: deque[str] = deque(maxlen=1000)  # what they logged

    def __enter__(self) -> 'Children':
        environment = os.environ | {
            PARENT: str(os.getpid()),
            'RCUTILS_CONSOLE_OUTPUT_FORMAT': '[{severity}] {name}: {message}',
            'RCUTILS_COLORIZED_OUTPUT': '0',
        }
        try:
            for process in self._processes:
                child = self._running[process.name] = subprocess.Popen(
                    process.command(),
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    text=True,
                    errors='replace',
                    start_new_session=True,  # Ctrl-C reaches us alone, and we pass it on once
                )
                threading.Thread(target=self._read, args=[child], daemon=True).start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._running.values():
            child.terminate()
        deadline = time.monotonic() + GRACE
        for child in self._running.values():
            try:
                child.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()

    def news(self) -> list[str]:
        """Return what they have printed since the last call, and which have died.

        The nodes' own remarks and warnings are left out, since their diagnostics say the same.
        """
        lines = [self._lines.popleft() for _ in range(len(self._lines))]
        lines = [line for line in lines if not ROUTINE.match(line)]
        for process in self._processes:
            code = self._running[process.name].poll()
            if code is not None and process not in self.dead:
                self.dead.append(process)
                lines.append(f'{process.name} has died, with status {code}.')
        return lines

    def _read(self, child: subprocess.Popen[str]) -> None:
        assert child.stdout
        with child.stdout:
            for line in child.stdout:
                self._lines.append(line.rstrip())
