"""Write a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

UNFINISHED = ".unfinished"


@contextmanager
def atomically(path: Path, folder: Path | None = None) -> Iterator[IO[bytes]]:
    """Write under another name, in `folder` or beside `path`, and rename once it is on the disk."""
    unfinished = (folder or path.parent) / f"{secrets.token_hex(8)}{UNFINISHED}"
    try:
        with unfinished.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def settle_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, before the files that it replaces are deleted."""
    with suppress(OSError):  # Windows cannot open a folder, and does not need to
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
