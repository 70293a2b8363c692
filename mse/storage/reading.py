"""Read a results file's numbers as they are needed, and never those of a later or damaged file."""

import errno
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import h5netcdf
import h5py
import xarray as xr
from xarray.backends import CachingFileManager, H5NetCDFStore

from mse.storage.checksums import SIGNATURE, is_damaged, is_sealed
from operating_models.errors import InputError

FORMAT, FORMAT_VERSION = "fisheries-mse results", 1

Opened = TypeVar("Opened")


def open_results(path: Path, *, just_checked: bool = False) -> xr.Dataset:
    if not just_checked:
        check_whole(path)
    source = _Source(path)
    manager = CachingFileManager(_Source.open, source, mode="r")
    try:
        data = xr.open_dataset(H5NetCDFStore(manager, mode="r"), engine="store")
        check_format(path, data.attrs)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        manager.close()
        if isinstance(error, InputError):
            raise
        raise unreadable(path, error) from error
    _readers[manager] = source
    return data


def check_whole(path: Path) -> None:
    """Refuse a file that has changed since it was written, or that is being changed."""
    try:
        with open_hdf5(h5py.File, path) as hdf, path.open("rb") as file:
            if is_damaged(file):
                raise damaged(path, "its checksum is wrong")
            if not is_sealed(file) and str(hdf.attrs.get("format")) == FORMAT:
                _read_every_chunk(hdf)
    except (OSError, KeyError, RuntimeError) as error:
        raise unreadable(path, error) from error


def _read_every_chunk(hdf: h5py.File) -> None:
    """Without a seal, only HDF5's own checks of each chunk can tell."""
    for variable in hdf.values():
        for chunk in variable.iter_chunks() if getattr(variable, "chunks", None) else ():
            variable[chunk]


def open_hdf5(opener: Callable[..., Opened], path: Path, **options: Any) -> Opened:
    try:
        return opener(path, "r", **options)
    except OSError as error:
        if "lock" not in _cause(error) or _is_held(error):
            raise
    return opener(path, "r", locking=False, **options)  # on a disk that cannot lock


def damaged(path: Path, how: object) -> InputError:
    return InputError(
        f"{path} is damaged ({how}), so its numbers cannot be trusted. Restore it from a copy, or "
        "run its study again with --overwrite (overwrite=True in Python)"
    )


def unreadable(path: Path, error: Exception) -> InputError:
    if _is_held(error):
        return InputError(f"another program has locked {path}; close it there, and try again")
    try:
        with path.open("rb") as file:
            if file.read(len(SIGNATURE)) == SIGNATURE or is_damaged(file):
                return damaged(path, "cut short" if "truncated" in str(error) else error)
    except OSError as refusal:
        return InputError(f"cannot read {path}: {refusal.strerror}")
    return InputError(f"{path}: not a results file; choose another, or ask to overwrite it")


def _cause(error: Exception) -> str:
    """HDF5's words, without the file's name."""
    return str(error).partition("name = ")[0].replace("block", "")


def _is_held(error: Exception) -> bool:
    words = _cause(error)
    if "unable to lock" in words:  # On Windows it gives no number.
        return getattr(error, "errno", None) in (None, 0, errno.EAGAIN, errno.EACCES)
    return "already open for write" in words


class _Source:
    """Xarray reopens a closed file by its name, which would put new numbers under old labels."""

    def __init__(self, path: Path) -> None:
        self.path, self.stamp = path.resolve(), _stamp(path)

    def open(self, mode: str) -> h5netcdf.File:
        if _stamp(self.path) != self.stamp:
            raise InputError(
                f"{self.path} has been replaced since these results were read; load it again"
            )
        return open_hdf5(h5netcdf.File, self.path, phony_dims="access", decode_vlen_strings=True)

    def move_to_a_copy(self) -> None:
        handle, name = tempfile.mkstemp(".h5", "mse-")
        os.close(handle)
        weakref.finalize(self, _discard, Path(name))
        shutil.copyfile(self.path, name)
        self.path, self.stamp = Path(name), _stamp(Path(name))


_readers: weakref.WeakKeyDictionary[CachingFileManager, _Source] = weakref.WeakKeyDictionary()


def let_go(path: Path) -> None:
    """Windows cannot replace an open file, so results that are open here go on with a copy."""
    for manager, source in list(_readers.items()):
        if source.path == path:
            manager.close()
            with suppress(OSError):  # They will then say that the file has been replaced.
                if source.stamp == _stamp(path):
                    source.move_to_a_copy()


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def check_format(path: Path, attributes: Mapping[str, Any]) -> None:
    if str(attributes.get("format")) != FORMAT:
        raise InputError(f"{path}: an HDF5 file, but not results of fisheries-mse")
    if (version := attributes.get("format_version")) != FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} needs a newer fisheries-mse")
