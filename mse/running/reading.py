"""Read a results file's numbers as they are needed, and never those of a later file."""

from pathlib import Path

import h5netcdf
import xarray as xr
from xarray.backends import CachingFileManager, H5NetCDFStore

from operating_models.errors import InputError


def open_lazily(path: Path) -> xr.Dataset:
    """Xarray reopens a closed file by its name, which would put new numbers under old labels."""
    manager = CachingFileManager(_open_unchanged, path.resolve(), _stamp(path), mode="r")
    return xr.open_dataset(H5NetCDFStore(manager, mode="r"), engine="store")


def _open_unchanged(path: Path, stamp: tuple[int, int], mode: str) -> h5netcdf.File:
    if _stamp(path) != stamp:
        raise InputError(f"{path} has been replaced since these results were read; load it again")
    return h5netcdf.File(path, mode, phony_dims="access", decode_vlen_strings=True)


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size
