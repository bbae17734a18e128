"""Start processes, and make sure that they end with this one."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

GRACE = 5.0  # seconds between asking a process to end and killing it
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
PR_SET_PDEATHSIG = 1


class RunError(Exception):
    """The run cannot go on. The message says why."""


class Children:
    """A context whose processes end when it does, on an error or a signal too."""

    def __enter__(self) -> 'Children':
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self.handlers = {number: signal.signal(number, leave) for number in SIGNALS}
        return self

    def start(
        self,
        name: str,
        command: Sequence[str | Path],
        environment: Mapping[str, str] | None = None,
        stdin: int = subprocess.DEVNULL,
    ) -> 'subprocess.Popen[bytes]':
        """Start a process in a group of its own, so that Ctrl-C reaches it only through us."""
        self.running[name] = subprocess.Popen(
            command,
            env=environment,
            stdin=stdin,
            start_new_session=True,
            preexec_fn=die_with_parent if sys.platform == 'linux' else None,
        )
        return self.running[name]

    def check(self) -> None:
        """Raise RunError if a process has ended."""
        for name, child in self.running.items():
            if child.poll() is not None:
                raise RunError(f'{name} ended early, with status {child.returncode}.')

    def stop(self) -> None:
        """End every process, and whatever it started."""
        for number in SIGNALS:  # a second Ctrl-C must not cut this short
            signal.signal(number, signal.SIG_IGN)
        for number in (signal.SIGTERM, signal.SIGKILL):
            for child in self.running.values():
                with suppress(ProcessLookupError):
                    os.killpg(child.pid, number)
            for child in self.running.values():
                with suppress(subprocess.TimeoutExpired):
                    child.wait(GRACE)
        self.running.clear()

    def __exit__(self, *_: object) -> None:
        self.stop()
        for number, handler in self.handlers.items():
            signal.signal(number, handler)


def leave(number: int, _: object) -> None:
    """Exit as a shell expects after a signal, by way of every `with` and `finally`."""
    sys.exit(128 + number)


def die_with_parent() -> None:
    """Have Linux kill this process if its parent is killed outright."""
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
