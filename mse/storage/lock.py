"""Keep a folder for one process. The lock ends with that process, however it ends."""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from operating_models.errors import InputError, warn

LOCK = "lock"
_TAKEN = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)

# The system's lock belongs to the process, so it would not keep out another thread.
_ours: set[tuple[int, Path]] = set()
_guard = threading.Lock()


@contextmanager
def holding(folder: Path, refusal: str) -> Iterator[None]:
    """Make the folder if need be, and remove it at the end if nothing else is in it."""
    key, file = (os.getpid(), folder.resolve()), folder / LOCK
    with ExitStack() as stack:
        with _guard:
            if key in _ours:
                raise InputError(refusal)
            _ours.add(key)
        stack.callback(_ours.remove, key)
        stack.callback(_release, _acquire(file, refusal), file)
        yield


def _acquire(file: Path, refusal: str) -> int:
    while True:
        file.parent.mkdir(exist_ok=True)
        handle = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(handle)
        except OSError as error:
            if error.errno in _TAKEN:
                os.close(handle)
                raise InputError(refusal) from None
            warn(
                f"the disk of {file.parent} cannot lock files, so nothing stops a second command "
                "from writing there at the same time"
            )
            return handle
        with suppress(FileNotFoundError):  # Its last holder may have just deleted it.
            if os.path.samestat(os.fstat(handle), file.stat()):
                return handle
        os.close(handle)


def _lock(handle: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        # Not flock, which a forked helper inherits and may hold for ever.
        fcntl.lockf(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _release(handle: int, file: Path) -> None:
    """Elsewhere the file must go while it is held; Windows deletes it only once nobody has it."""
    try:
        file.unlink()
    except OSError:
        os.close(handle)
        with suppress(OSError):
            file.unlink()
    else:
        os.close(handle)
    with suppress(OSError):
        file.parent.rmdir()
