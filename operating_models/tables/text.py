"""A file's text, however it was saved."""

import codecs
import gzip
import zlib
from pathlib import Path

from operating_models.errors import InputError

MAX_BYTES = 500_000_000  # on disk, and again once unpacked

_GZIP = b"\x1f\x8b"
# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: str | Path, limit: int = MAX_BYTES) -> str:
    """The text of a plain or gzipped file, with `\\n` for every line end."""
    return decode(read_bytes(path, limit), str(path))


def read_start(path: str | Path, size: int = 65_536) -> str:
    """The text of the first `size` bytes, to tell a format by. Empty if there is none to read."""
    try:
        return decode(_unpack(Path(path), size), str(path), errors="replace")
    except InputError:
        return ""


def read_bytes(path: str | Path, limit: int = MAX_BYTES) -> bytes:
    """A file's contents, unpacked if it is gzipped."""
    path = Path(path)
    if path.is_file():
        check_size(path, path.stat().st_size, limit)
    data = _unpack(path, limit + 1)
    check_size(path, len(data), limit, " once unpacked")
    return data


def ends_in_mid_line(text: str) -> bool:
    return text[-1:].isdigit() or text[-1:] == "."


def cut_short(column: list[str]) -> str | None:
    """A cut within the last number leaves a valid file; only its shortness can tell."""
    *earlier, last = column
    if len(earlier) >= 3 and len(last) < min(map(len, earlier)):
        return f"the file ends in {last!r}, shorter than any value above it; is it cut off?"
    return None


def check_size(path: str | Path, size: int, limit: int, state: str = "") -> None:
    if size > limit:
        raise InputError(f"{path}: the file passes the limit of {limit / 1e6:g} MB{state}")


def decode(data: bytes, name: str, errors: str = "strict") -> str:
    """Follow a byte-order mark; without one, try UTF-16, UTF-8 and then Windows-1252."""
    encoding = _declared_encoding(data)
    try:
        text = data.decode(encoding or "utf-8", errors)
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{name}, line {line}: not valid {encoding.upper()}; the file is damaged or cut off"
            ) from None
        text = data.decode("cp1252", "replace")
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if (at := text.find("\0")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise InputError(f"{name}, line {line}: binary data, where text was expected")
    return text


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of Latin text is zero.
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _unpack(path: Path, size: int) -> bytes:
    try:
        if not path.is_file():
            cause = "it is not a regular file" if path.exists() else "there is no such file"
            raise InputError(f"{path}: {'it is a folder, not a file' if path.is_dir() else cause}")
        with path.open("rb") as file:
            if not file.peek(2).startswith(_GZIP):
                return file.read(min(size, path.stat().st_size))
            with gzip.open(file) as packed:
                return packed.read(size)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip file is damaged or cut off") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
