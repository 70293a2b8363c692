"""Save a stock and read it back: a zip of `stock.json` and one `.npy` file for each array."""

import io
import json
import math
import uuid
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields
from pathlib import Path
from typing import Any

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError
from operating_models.readers.saved_classes import CLASSES
from operating_models.readers.text import check_size
from operating_models.stock import Stock

FORMAT, VERSION = "fisheries-mse stock", 1
MAX_BYTES = 2_000_000_000  # unpacked
_INDEX = "stock.json"
_NAMES = {kind: name for name, kind in CLASSES.items()}
# What zipfile, json and our classes raise when a file is not as it was written.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError,
    ValueError, TypeError, LookupError, AttributeError, ArithmeticError,
)  # fmt: skip


def write_stock(stock: Stock, path: Path) -> None:
    """Replace `path` only once the whole file is written. The same stock gives the same bytes."""
    arrays: dict[str, Array] = {}
    index = {"format": FORMAT, "version": VERSION, "stock": _encode(stock, "stock", arrays)}
    check_size(path, sum(array.nbytes for array in arrays.values()), MAX_BYTES, " once unpacked")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    unfinished = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with zipfile.ZipFile(unfinished, "x") as archive:
            _add(archive, _INDEX, json.dumps(index, indent=1, allow_nan=False).encode())
            for name, array in arrays.items():
                data = io.BytesIO()
                np.lib.format.write_array(data, array, version=(1, 0), allow_pickle=False)
                _add(archive, name, data.getvalue())
        unfinished.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if unfinished.exists():
            unfinished.unlink()


def recognises(path: Path) -> bool:
    """By the name of the zip's first member, so that a cut-off file is still known for one."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            start = file.read(30 + len(_INDEX))
    except OSError:
        return False
    return path.suffix.lower() == ".stock" or (start[:2], start[30:]) == (b"PK", _INDEX.encode())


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


def _add(archive: zipfile.ZipFile, name: str, data: bytes) -> None:
    member = zipfile.ZipInfo(name)  # undated
    member.external_attr = 0o644 << 16
    archive.writestr(member, data, zipfile.ZIP_DEFLATED)


def _encode(value: Any, place: str, arrays: dict[str, Array]) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"number": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, tuple | list | range):
        return [_encode(item, f"{place}.{i}", arrays) for i, item in enumerate(value)]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {"mapping": {k: _encode(v, f"{place}.{k}", arrays) for k, v in value.items()}}
    if type(value) in _NAMES:
        given = {f: getattr(value, f.name) for f in fields(value) if f.init}
        return {
            "class": _NAMES[type(value)],
            "fields": {f.name: _encode(v, f"{place}.{f.name}", arrays) for f, v in given.items()},
            "at_default": [f.name for f, v in given.items() if _at_default(f, v)],
        }
    if hasattr(value, "__array__") and (array := np.asarray(value)).dtype.kind in "biuf":
        name = f"arrays/{len(arrays)}.npy"
        arrays[name] = np.array(array, order="C")
        return {"array": name}
    raise InputError(
        f"cannot save {place}: {type(value).__name__} is not one of the classes that come with "
        "fisheries-mse, and a saved stock holds no code. Save the stock without it, and put it "
        "back after loading"
    )


def _at_default(field: Field[Any], value: Any) -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    if isinstance(value, np.ndarray):
        return isinstance(default, int | float) and bool((value == default).all())
    return type(value) is type(default) and bool(value == default)


def _checked_index(archive: zipfile.ZipFile) -> dict[str, Any]:
    index = json.loads(archive.read(_INDEX))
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
