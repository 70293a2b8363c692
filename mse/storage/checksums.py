"""Tell a damaged HDF5 file from a sound one.

A seal after the end of the HDF5 data covers every byte, labels and indexes too, and is checked
before HDF5 reads any: given zeros it can return other numbers, or never return. HDF5 ignores the
seal, and cuts it off when another program edits the file. Each chunk of numbers also has HDF5's own
Fletcher checksum, which any program that reads it checks.
"""

import os
import struct
import zlib
from typing import IO

import numpy as np

_SEAL, _MARK = struct.Struct("<20sI"), b"fisheries-mse CRC-32"
SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BLOCK, _ROW = 1 << 20, 256


def seal(file: IO[bytes]) -> None:
    end = _end_of_data(file)
    file.truncate(end)
    total = _crc(file, end)
    file.seek(end)
    file.write(_SEAL.pack(_MARK, total))


def is_damaged(file: IO[bytes]) -> bool:
    """False for a file that has no seal."""
    size = file.seek(0, os.SEEK_END)
    if (end := size - _SEAL.size) < _SEAL.size:
        return False
    file.seek(end)
    mark, total = _SEAL.unpack(file.read(_SEAL.size))
    return _crc(file, end) != total if mark == _MARK else _end_of_data(file) == end


def is_sealed(file: IO[bytes]) -> bool:
    return file.seek(0, os.SEEK_END) == _end_of_data(file) + _SEAL.size


def _end_of_data(file: IO[bytes]) -> int:
    """From HDF5's superblock, whose layout depends on its version."""
    file.seek(0)
    start = file.read(64)
    at = {0: 40, 1: 44}.get(start[len(SIGNATURE)], 28)
    return int.from_bytes(start[at : at + 8], "little")


def _crc(file: IO[bytes], end: int) -> int:
    file.seek(0)
    total = 0
    for start in range(0, end, _BLOCK):
        total = zlib.crc32(file.read(min(_BLOCK, end - start)), total)
    return total


def fletcher(data: bytes) -> bytes:
    """HDF5's Fletcher-32: the sum of big-endian words, and the sum of its running totals."""
    count = (len(data) + 1) // 2
    # Zeros in front change neither sum. In rows, the weighted sum needs no product for each word.
    padded = bytes(-count % _ROW * 2) + data + bytes(len(data) % 2)
    words = np.frombuffer(padded, "<u2").reshape(-1, _ROW)
    rows, columns = words.sum(axis=1, dtype=np.uint32), words.sum(axis=0, dtype=np.uint64)
    running = _ROW * int(rows % 65535 @ np.arange(len(rows))[::-1])
    running += int(columns @ np.arange(_ROW, 0, -1, dtype=np.uint64))
    if not (plain := int(columns.sum())):
        return bytes(4)
    # Modulo 65,535, swapping a word's bytes multiplies it by 256.
    return struct.pack("<HH", *((256 * total - 1) % 65535 + 1 for total in (plain, running)))
