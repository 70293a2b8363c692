"""R's saved files, as plain values. Nothing in them is ever run."""

import bz2
import gzip
import lzma
import re
import struct
import warnings
import zlib
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from operating_models.errors import InputError
from operating_models.tables.text import MAX_BYTES, check_size

_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_WORKSPACE = re.compile(rb"RD[XAB][123]\r?\n")
_ONE_OBJECT = re.compile(rb"X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}")
_MOST_IN_SEQUENCES = 2_000_000  # R stores 1:n in a few bytes, whatever n is
MOST_PIECES = 1_000_000  # each takes `rdata` 10 microseconds, where an array takes none
# How the usual binary form begins a text in each encoding, a NULL, and a vector of at most one.
_PIECES = (
    *(struct.pack(">i", 9 | encoding << 12) for encoding in (4, 8, 64)),
    struct.pack(">i", 254),
    *(struct.pack(">ii", kind, size) for kind in (10, 13, 14, 19) for size in (0, 1)),
)


class RValue(NamedTuple):
    """`value` is an array of numbers, a tuple of texts, a dict of a list's members, or None."""

    value: Any
    attributes: dict[str, "RValue"]  # an S4 object's slots among them

    def slot(self, name: str) -> "RValue":
        return self.attributes.get(name, RValue(None, {}))

    def text(self, name: str) -> str:
        """The first text of a slot; empty if there is none."""
        texts = self.slot(name).value
        return texts[0].strip() if isinstance(texts, tuple) and texts else ""

    def named_numbers(self, name: str) -> dict[str, float]:
        """A slot such as `c(min=1, max=10, plusgroup=NA)`, without its gaps."""
        values, names = self.slot(name).value, self.slot(name).slot("names").value
        if not (isinstance(values, np.ndarray) and isinstance(names, tuple)):
            return {}
        return {k: float(v) for k, v in zip(names, values, strict=False) if np.isfinite(v)}


def is_r_file(path: Path) -> bool:
    try:
        start = unpack(path, 20)
    except InputError:
        return False
    return bool(_WORKSPACE.match(start) or _ONE_OBJECT.match(start))


def is_workspace(data: bytes) -> bool:
    """Whether `save` wrote it, and not `saveRDS`."""
    return bool(_WORKSPACE.match(data))


def unpack(path: Path, size: int | None = None) -> bytes:
    """The first `size` bytes, or all. We unpack them ourselves, since `rdata` sets no limit."""
    try:
        with path.open("rb") as file:
            start = file.peek(6)
            packing = next((p for mark, p in _PACKINGS.items() if start.startswith(mark)), None)
            stream = packing.open(file) if packing else file
            data = bytearray()
            while len(data) < (size or MAX_BYTES + 1) and (part := stream.read(size or 2**24)):
                data += part
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or "the file is damaged or cut off"
        raise InputError(f"{path}: {cause}") from None
    check_size(path, len(data), MAX_BYTES, " once unpacked")
    return bytes(data)


def too_long_to_parse(data: bytes) -> bool:
    """Whether it would take minutes, as a workspace with long columns of text does."""
    return any(total > MOST_PIECES for total in accumulate(map(data.count, _PIECES)))


def parse(data: bytes) -> RValue | None:
    """A workspace is a list of its objects. None if `rdata` cannot parse the file."""
    from rdata import parser

    left = _MOST_IN_SEQUENCES

    def bounded(expand: Any) -> Any:
        def within_limit(state: Any) -> Any:
            nonlocal left
            if not (left := left - abs(state.value[0])) >= 0:
                raise MemoryError
            return expand(state)

        return within_limit

    known = {
        name: bounded(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            return _plain(parser.parse_data(data, altrep_constructor_dict=known).object)
    except Exception:  # it has no error of its own, and fails in a dozen ways
        return None


def _plain(item: Any) -> RValue:
    kind = item.info.type.name
    value: Any = None
    if kind not in ("REAL", "INT", "LGL", "STR", "VEC", "LIST", "S4"):
        return RValue(None, {})  # code, or an environment, which may hold itself
    attributes = _pairs(item.attributes)
    if kind == "LIST":
        value = _pairs(item)
    elif kind == "VEC":
        names = attributes["names"].value if "names" in attributes else ()
        value = {}
        for place, member in enumerate(item.value, 1):
            name = names[place - 1] if place <= len(names) else ""
            value[str(name) if name and name not in value else str(place)] = _plain(member)
    elif kind == "STR":
        value = tuple(map(_text, item.value))
    elif kind != "S4":
        value = np.ma.filled(item.value.astype(float), np.nan)
        value[np.isnan(value)] = np.nan  # R's NA is a NaN that signals at every use
    return RValue(value, attributes)


def _pairs(item: Any) -> dict[str, RValue]:
    found = {}
    while item is not None and item.info.type.name == "LIST":
        name = _text((item.tag.referenced_object or item.tag).value) if item.tag else ""
        found[name] = _plain(item.value[0])
        item = item.value[1]
    return found


def _text(item: Any) -> str:
    try:
        return "NA" if item.value is None else item.value.decode()
    except UnicodeDecodeError:
        return item.value.decode("cp1252", "replace")
