"""Read a results file's numbers as they are needed, and never those of a later file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import xarray as xr
from xarray.backends import CachingFileManager, H5NetCDFStore

from operating_models.errors import InputError

FORMAT, FORMAT_VERSION = "fisheries-mse results", 1


def open_results(path: Path) -> xr.Dataset:
    try:
        data = _open_lazily(path)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: not a results file, or cut short ({error})") from error
    try:
        check_format(path, data.attrs)
    except InputError:
        data.close()
        raise
    return data


def _open_lazily(path: Path) -> xr.Dataset:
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


def check_format(path: Path, attributes: Mapping[str, Any]) -> None:
    if str(attributes.get("format")) != FORMAT:
        raise InputError(f"{path}: an HDF5 file, but not results of fisheries-mse")
    if (version := attributes.get("format_version")) != FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} needs a newer fisheries-mse")
