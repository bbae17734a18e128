"""Open a ROS 1 or ROS 2 bag, however it was stored, through the optional `rosbags` library."""

import re
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from distdiff_ros.validate import InputError

METADATA = 'metadata.yaml'
ROS1, ROS2, ZSTD = '.bag', ('.mcap', '.db3'), '.zstd'
ZSTD_MAGIC = b'\x28\xb5\x2f\xfd'  # no CDR message begins so
ZSTD_MODULES = ('compression.zstd', 'backports.zstd', 'zstandard')  # rosbags brings one of these
OLDEST, UNTRIED = (0, 11, 6), (0, 12)  # versions of rosbags. Older ones fail on healthy bags
INSTALL = "pip install 'rosbags>=0.11.6,<0.12'"


class Bag:
    """The files of one bag, open and in order.

    Only standard messages are decoded, by their standard definitions. So whatever else the bag
    holds, such as service events or a package's own types, cannot get in the way.
    """

    def __init__(self, readers: Sequence[Any], ros1: bool) -> None:
        self._readers, self._ros1 = readers, ros1
        # Each has a topic, a msgtype and a msgcount. A topic may have several.
        self.connections: list[Any] = [c for reader in readers for c in reader.connections]

    def messages(self, connections: Sequence[Any]) -> Iterator[tuple[Any, int, bytes]]:
        """Yield each message's connection, time of recording in nanoseconds, and bytes."""
        wanted = set(map(id, connections))
        for reader in self._readers:
            if chosen := [c for c in reader.connections if id(c) in wanted]:
                for connection, time, raw in reader.messages(chosen):
                    packed = not self._ros1 and raw[:4] == ZSTD_MAGIC
                    yield connection, time, _zstd().decompress(raw) if packed else raw

    def deserialize(self, raw: bytes, msgtype: str) -> Any:
        """Return a standard message."""
        types = _standard_types(self._ros1)
        return (types.deserialize_ros1 if self._ros1 else types.deserialize_cdr)(raw, msgtype)


def is_bag(path: Path) -> bool:
    """Return whether a path is a bag's folder, or a file of one."""
    return path.is_dir() or path.name == METADATA or _kind(path) in (ROS1, *ROS2)


def require_rosbags() -> tuple[int, ...]:
    """Return the version of rosbags. Raises InputError if there is none that will do."""
    if find_spec('rosbags') is None:
        raise InputError(f'a bag needs rosbags. Install the [bag] extra, or: {INSTALL}.')
    text = metadata.version('rosbags')
    if (version := tuple(map(int, re.findall(r'\d+', text)))) < OLDEST:
        raise InputError(f'rosbags {text} is too old to read every bag. Upgrade it: {INSTALL}.')
    return version


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """Open a bag by its folder or by a file. Any failure inside becomes an InputError."""
    untried = require_rosbags() >= UNTRIED
    if not path.exists():
        raise InputError('there is no such bag. Check the path.')
    if not is_bag(path):
        raise InputError("this is not a bag. Name a bag's folder, or its .mcap or .db3 file.")
    ros1 = path.is_file() and _kind(path) == ROS1
    try:
        with ExitStack() as stack:
            yield Bag([_open(file, stack) for file in _files(path)], ros1)
    except InputError:
        raise
    except Exception as error:  # a damaged bag fails inside any of several decoders
        fix = '`rosbag reindex`' if ros1 else '`mcap recover`, or for sqlite3 `ros2 bag reindex`'
        newer = f' Or this rosbags is newer than any that was tried: {INSTALL}.' if untried else ''
        raise InputError(
            f'cannot be read as a ROS {1 if ros1 else 2} bag ({error}). '
            f'If its recorder was killed, mend it with {fix}.{newer}'
        ) from None


@cache
def _standard_types(ros1: bool) -> Any:
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.LATEST)


def _kind(path: Path) -> str:
    return Path(path.name.lower().removesuffix(ZSTD)).suffix


def _files(path: Path) -> list[Path]:
    if path.is_file() and path.name != METADATA:
        return [path]
    folder = path if path.is_dir() else path.parent
    if (folder / METADATA).exists():
        described = yaml.load((folder / METADATA).read_bytes(), yaml.BaseLoader)
        names = described['rosbag2_bagfile_information']['relative_file_paths']
        return [folder / Path(name).name for name in names]
    # A recorder that was killed wrote no metadata.
    files = {f.name.removesuffix(ZSTD): f for f in folder.iterdir() if _kind(f) in ROS2}
    if len({re.sub(r'_\d+\.', '.', name) for name in files}) != 1:
        raise InputError(f"this folder is not one bag: it has no {METADATA}. Name a bag's file.")
    return [files[name] for name in sorted(files, key=lambda name: (len(name), name))]


def _open(path: Path, stack: ExitStack) -> Any:
    from rosbags import rosbag1, rosbag2

    def scratch() -> Path:
        return Path(stack.enter_context(TemporaryDirectory()), f'bag{_kind(path)}')

    if path.suffix.lower() == ZSTD:
        packed, path = path, scratch()
        with _zstd().open(packed, 'rb') as source, path.open('wb') as target:
            shutil.copyfileobj(source, target)
    if _kind(path) == ROS1:
        return stack.enter_context(rosbag1.Reader(path))
    try:
        return stack.enter_context(rosbag2.Reader(path))
    except KeyError:  # a topic whose definition the recorder could not find. Hide them all
        if _kind(path) == '.mcap':
            reader: Any = rosbag2.Reader(path)
            reader.storage.schemas = _WithoutDefinitions()  # rosbags has no public way
            return stack.enter_context(reader)
        copy = shutil.copyfile(path, scratch())
        with closing(sqlite3.connect(copy)) as database, database:
            database.execute('DELETE FROM message_definitions')
        return stack.enter_context(rosbag2.Reader(copy))


class _WithoutDefinitions(dict[int, Any]):
    """An MCAP file's schemas, of which only the names are kept."""

    def __setitem__(self, key: int, schema: Any) -> None:
        super().__setitem__(key, schema._replace(encoding='ros2msg', data=''))


def _zstd() -> Any:
    for name in ZSTD_MODULES:
        try:
            return import_module(name)
        except ImportError:
            continue
    raise InputError('reading a compressed bag needs zstd. Install it: pip install zstandard.')
