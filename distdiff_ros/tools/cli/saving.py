"""Output that fails gracefully: a file keeps what it had, and a full or closed stream is named."""

import errno
import io
import os
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from distdiff_ros.tools.scoring.plot import check_can_plot
from distdiff_ros.tools.team.spec import Spec
from distdiff_ros.validate import InputError


@contextmanager
def replacing(path: Path | None, spec: Spec, picture: bool = False) -> Iterator[Path | None]:
    """Yield a file to write, which takes the place of `path` only if all goes well."""
    if path is None:
        yield None
        return
    if picture:
        check_can_plot(path)
    try:
        if path.is_dir():
            raise InputError(f'{path}: is a folder. Name a file.')
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            yield path
            return
        target = Path(os.path.realpath(path))
        if any(target == Path(os.path.realpath(name)) for name in spec.files):
            raise InputError(f"{path}: is one of this team's own files. Write somewhere else.")
        draft = target.with_name(f'.{target.stem[:100]}.{os.getpid()}{path.suffix}')
        draft.touch()
        try:
            yield draft
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f'{path}: cannot be written: {error.strerror}. Check the folder and the free space.'
        ) from None


class Guarded:
    """Stands in for a standard stream. After a failure it discards what it is given."""

    def __init__(self, stream: TextIO | None, name: str) -> None:
        self._stream, self._name = stream or io.StringIO(), name  # None, if it was closed
        self._terminal = self._stream.isatty()
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors='replace')  # not every encoding has ± and σ

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        """Write."""
        with self._guard():
            self._stream.write(text)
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
