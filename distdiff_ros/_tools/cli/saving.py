"""Write output files so that a failed run leaves what was there."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._core.validate import InputError
from ..scoring.plot import check_can_plot
from ..team.spec import Spec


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
