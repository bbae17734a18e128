"""Standard output and error that fail gracefully: a full disk, a closed pipe or terminal."""

from __future__ import annotations

import errno
import io
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from ..._core.validate import InputError


class Guarded:
    """Stands in for a standard stream. After a failure it discards what it is given."""

    def __init__(self, stream: TextIO | None, name: str) -> None:
        self._stream, self._name = stream or io.StringIO(), name  # None, if it was closed
        self._terminal = self._stream.isatty()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        """Write, in whatever characters the stream has."""
        with self._guard():
            try:
                self._stream.write(text)
            except UnicodeEncodeError as error:
                plain = text.replace('±', '~').replace('σ', 's').encode(error.encoding, 'replace')
                self._stream.write(plain.decode(error.encoding))
        return len(text)

    def flush(self) -> None:
        """Flush."""
        with self._guard():
            self._stream.flush()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with open(os.devnull, 'w') as nowhere:  # or Python fails again, as it exits
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if error.errno == errno.EPIPE:
                raise
            if self._terminal:  # it has closed, and the signal that says so may not reach us
                signal.raise_signal(signal.SIGHUP)
            else:
                raise InputError(
                    f'{self._name} cannot be written: {error.strerror}. '
                    'Free some space, or send it somewhere else.'
                ) from None
