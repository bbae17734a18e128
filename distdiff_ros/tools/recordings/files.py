"""Read users' text files, whatever saved them, within stated limits."""

from pathlib import Path

from bs4 import UnicodeDammit

from distdiff_ros.validate import InputError

MEGABYTE = 2**20
ENCODINGS = ['utf-8', 'windows-1252', 'latin-1']  # to try, unless a byte order mark tells


def read_text(path: Path, megabytes: int) -> str:
    """Return a file's text, with no byte order mark and with newlines for line ends."""
    try:
        if not path.is_file():
            raise InputError('there is no such file. Check the path.')
        if path.stat().st_size > megabytes * MEGABYTE:
            raise InputError(f'the file is over the limit of {megabytes} MB. Use a smaller one.')
        data = path.read_bytes() or b'\n'  # or the library logs a warning
    except OSError as error:
        raise InputError(f'cannot be read: {error.strerror}. Check the path.') from None
    text = UnicodeDammit(data, user_encodings=ENCODINGS).unicode_markup or ''
    if '\0' in text:
        raise InputError('this is not a text file. Save it as UTF-8 text.')
    text = text.replace('\r\n', '\n').replace('\r', '\n').rstrip('\x1a')
    return text.replace('\N{NO-BREAK SPACE}', ' ').replace('\N{MINUS SIGN}', '-')
