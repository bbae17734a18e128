"""Start a team's processes, pass on what they say, and make sure that they all end."""

from __future__ import annotations

import os
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from .._fleet.processes import Process
from .._ros.main import PARENT

GRACE = 10.0  # seconds between asking a process to end and killing it


class Children:
    """A context in which these processes run."""

    def __init__(self, processes: Sequence[Process]) -> None:
        self._processes = processes
        self.running: dict[str, subprocess.Popen[str]] = {}
        self.lines: deque[str] = deque(maxlen=1000)  # what they logged
        self._readers: list[threading.Thread] = []

    def __enter__(self) -> Children:
        environment = os.environ | {
            PARENT: str(os.getpid()),
            'RCUTILS_CONSOLE_OUTPUT_FORMAT': '[{severity}] {name}: {message}',
            'RCUTILS_COLORIZED_OUTPUT': '0',
        }
        try:
            for process in self._processes:
                child = self.running[process.name] = subprocess.Popen(
                    process.command(),
                    cwd=Path(__file__).parents[2],  # so that `-m` finds this very package
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    text=True,
                    errors='replace',
                    start_new_session=True,  # Ctrl-C reaches us alone, and we pass it on once
                )
                self._readers.append(threading.Thread(target=self._read, args=[child], daemon=True))
                self._readers[-1].start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for child in self.running.values():
            child.send_signal(signal.SIGTERM)
        deadline = time.monotonic() + GRACE
        for child in self.running.values():
            try:
                child.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
        for reader in self._readers:
            reader.join()

    def ended(self) -> dict[str, int]:
        """Return the status of each process that is no longer running."""
        codes = {name: child.poll() for name, child in self.running.items()}
        return {name: code for name, code in codes.items() if code is not None}

    def _read(self, child: subprocess.Popen[str]) -> None:
        assert child.stdout
        with child.stdout:
            for line in child.stdout:
                self.lines.append(line.rstrip())
