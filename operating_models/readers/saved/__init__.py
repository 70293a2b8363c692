"""Read a stock that `Stock.save` wrote."""

import io
import json
import zipfile
import zlib
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError
from operating_models.saving import FORMAT, INDEX, MAX_BYTES, PARTS, VERSION
from operating_models.stock import Stock

CLASSES = {"Stock": Stock, **PARTS}
# What zipfile, json and our classes raise when a file is not as it was written.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError,
    ValueError, TypeError, LookupError, AttributeError, ArithmeticError,
)  # fmt: skip


def recognises(path: Path) -> bool:
    """By the name of the zip's first member, so that a cut-off file is still known for one."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            start = file.read(30 + len(INDEX))
    except OSError:
        return False
    return path.suffix.lower() == ".stock" or (start[:2], start[30:]) == (b"PK", INDEX.encode())


def read_stock(path: Path) -> Stock:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > MAX_BYTES:
                raise InputError(f"it passes the limit of {MAX_BYTES / 1e6:g} MB once unpacked")
            stock = _Decoder(archive).decode(_checked_index(archive)["stock"], "stock")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except _DAMAGE as error:
        raise InputError(f"{path}: not a saved stock, or damaged or cut off ({error})") from None
    if not isinstance(stock, Stock):
        raise InputError(f"{path}: the file holds no stock")
    return stock


def _checked_index(archive: zipfile.ZipFile) -> dict[str, Any]:
    index = json.loads(archive.read(INDEX))
    if index["format"] != FORMAT:
        raise InputError(f"its format is {index['format']!r}, not {FORMAT!r}")
    if index["version"] != VERSION:
        raise InputError(
            f"it has format version {index['version']!r}, and this release reads version "
            f"{VERSION}; upgrade fisheries-mse"
        )
    return index


class _Decoder:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.used: set[str] = set()

    def decode(self, value: Any, place: str) -> Any:
        if isinstance(value, list):
            return tuple(self.decode(item, f"{place}.{i}") for i, item in enumerate(value))
        if not isinstance(value, dict):
            return value
        if "class" in value:
            return self._build(value, place)
        if "array" in value:
            return self._array(value["array"])
        if "mapping" in value:
            return {k: self.decode(v, f"{place}.{k}") for k, v in value["mapping"].items()}
        return float(value["number"])

    def _build(self, value: dict[str, Any], place: str) -> Any:
        kind, given = CLASSES.get(value["class"]), value["fields"]
        if kind is None:
            raise _too_new(f"{place} is a {value['class']}")
        known = {f.name for f in fields(kind) if f.init}
        # To pass over a later release's setting is safe only where it was not used.
        if unknown := sorted(set(given) - known - set(value.get("at_default", ()))):
            raise _too_new(f"{place} sets {', '.join(unknown)}")
        return kind(**{k: self.decode(v, f"{place}.{k}") for k, v in given.items() if k in known})

    def _array(self, name: str) -> Array:
        if name in self.used:  # or the limit on size would not bound memory
            raise ValueError(f"{name} is used twice")
        self.used.add(name)
        data = io.BytesIO(self.archive.read(name))
        if np.lib.format.read_magic(data) != (1, 0):
            raise ValueError(f"{name} is not in version 1.0 of the npy format")
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(data)
        if dtype.kind not in "biuf":
            raise ValueError(f"{name} does not hold numbers")
        # Unlike np.load, this cannot be made to allocate more than the file holds.
        flat = np.frombuffer(data.read(), dtype).astype(dtype.newbyteorder("="))
        return flat.reshape(shape, order="F" if fortran else "C")


def _too_new(what: str) -> InputError:
    return InputError(f"{what}, which this release does not know; upgrade fisheries-mse")
