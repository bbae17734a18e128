"""Read users' text files, whatever saved them, within stated limits."""

from __future__ import annotations

import codecs
from pathlib import Path

from ..._core.validate import InputError

MEGABYTE = 2**20


def read_text(path: Path, megabytes: int) -> str:
    """Return a file's text, with no byte order mark and with newlines for line ends."""
    try:
        if not path.is_file():
            raise InputError('there is no such file. Check the path.')
        if path.stat().st_size > megabytes * MEGABYTE:
            raise InputError(f'the file is over the limit of {megabytes} MB. Use a smaller one.')
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f'cannot be read: {error.strerror}. Check the path.') from None
    try:
        utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode('utf-16' if utf16 else 'utf-8-sig')
    except UnicodeDecodeError:
        text = data.decode('cp1252', 'replace')  # what Windows saves by default
    if '\0' in text:
        raise InputError('this is not a text file. Save it as UTF-8 text.')
    text = text.replace('\r\n', '\n').replace('\r', '\n').rstrip('\x1a')
    return text.replace('\N{NO-BREAK SPACE}', ' ').replace('\N{MINUS SIGN}', '-')
