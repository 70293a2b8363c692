"""Write a file whole or not at all."""

import os
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

UNFINISHED = ".unfinished"
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1, 1, 2, 2, 3)  # seconds


@contextmanager
def atomically(
    path: Path, folder: Path | None = None, if_held: Callable[[], object] = lambda: None
) -> Iterator[IO[bytes]]:
    """Write under another name, in `folder` or beside `path`, and rename once it is on the disk."""
    unfinished = (folder or path.parent) / f"{secrets.token_hex(8)}{UNFINISHED}"
    try:
        with unfinished.open("x+b") as file:
            yield file
            file.flush()
            _flush(file.fileno())
        patiently(lambda: unfinished.replace(path), if_held)
    finally:
        with suppress(OSError):
            unfinished.unlink(missing_ok=True)


def patiently(change: Callable[[], object], if_held: Callable[[], object] = lambda: None) -> None:
    """Windows will not rename or delete a file while a virus scanner or an indexer reads it."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            change()
            return
        if pause == _PAUSES[0]:
            if_held()
        time.sleep(pause)
    change()


def remove(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True))


def settle_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, before the files that it replaces are deleted."""
    with suppress(OSError):  # Windows cannot open a folder, and does not need to
        handle = os.open(folder, os.O_RDONLY)
        try:
            _flush(handle)
        finally:
            os.close(handle)


def _flush(handle: int) -> None:
    if sys.platform == "darwin":  # where fsync leaves the data in the drive's own cache
        import fcntl

        with suppress(OSError):  # a network disk has only fsync
            fcntl.fcntl(handle, fcntl.F_FULLFSYNC)
            return
    os.fsync(handle)
