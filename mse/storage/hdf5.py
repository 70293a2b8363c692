"""Write results as HDF5 in netCDF-4 layout, a chunk of replicates at a time."""

import signal
import threading
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

import h5netcdf
import h5py
import numpy as np
import xarray as xr

from mse.plan import Batch, Record
from mse.storage import layout
from mse.storage.checksums import fletcher, seal
from operating_models.arrays import Array

# Given a batch, its replicates' records, in order, in one or more pieces.
Reader = Callable[[Batch], Iterable[list[Record]]]

CHUNK = 500  # replicates; where there are fewer, a chunk has those of several procedures
_AT_ONCE = 4 * CHUNK  # so that a large batch is read once
_SAMPLE = 2048  # bytes


def write(
    file: IO[bytes], header: xr.Dataset, read: Reader | None = None, threads: int = 1
) -> None:
    """Write the header and, if there is a reader, every replicate that the header lists."""
    shield = _Shield(file)
    with (
        shield.holding_interrupts(),
        h5py.File(shield, "w", track_order=True) as hdf,
        h5netcdf.File(hdf, "w") as netcdf,
    ):
        _write_header(netcdf, header)
        if read is not None:
            writer = _Writer(netcdf, hdf, header, read)
            for chunks in _in_order(writer.pack, writer.blocks(), threads):
                shield.check()
                writer.write(chunks)
    shield.check()
    seal(file)


def _in_order(work: Callable[[Any], Any], items: Iterable[Any], threads: int) -> Iterator[Any]:
    """Like `map`, with a few items ahead on other threads while the caller uses one."""
    if threads == 1:
        yield from map(work, items)
        return
    ahead: deque[Future[Any]] = deque()
    with ThreadPoolExecutor(threads := min(threads, 4)) as pool:
        for item in items:
            ahead.append(pool.submit(work, item))
            if len(ahead) > threads:
                yield ahead.popleft().result()
        yield from (future.result() for future in ahead)


def pack(block: Array) -> tuple[bytes, bool]:
    """A chunk's bytes, and whether they are deflated.

    Simulated numbers barely shrink, and trying takes longer than simulating them. Zeros, limits,
    flags and padding shrink a hundredfold in no time. A sample from each end tells which is which.
    """
    if np.isnan(block.flat[0]) and np.isnan(block).all():
        return b"", False
    raw = block.tobytes()
    sample = raw[:_SAMPLE] + raw[-_SAMPLE:]
    if len(zlib.compress(sample, 1)) < 0.6 * len(sample):
        return zlib.compress(raw, 1), True
    return raw, False


def _write_header(netcdf: h5netcdf.File, header: xr.Dataset) -> None:
    netcdf.dimensions = dict(header.sizes)
    for name, variable in header.variables.items():
        values = variable.values
        if values.dtype.kind in "OUT":
            values = np.array(values.tolist(), dtype=h5py.string_dtype())
        written = netcdf.create_variable(name, variable.dims, values.dtype, data=values)
        written.attrs.update(variable.attrs)
    netcdf.attrs.update(header.attrs)
    netcdf.attrs["coordinates"] = " ".join(str(c) for c in header.coords if c not in header.dims)


class _Chunk(NamedTuple):
    name: str
    corner: tuple[int, ...]
    data: bytes
    deflated: bool


class _Writer:
    def __init__(
        self, netcdf: h5netcdf.File, hdf: h5py.File, header: xr.Dataset, read: Reader
    ) -> None:
        self.netcdf, self.hdf, self.read, self.places = netcdf, hdf, read, layout.places(header)
        self.procedures: list[str] = header["procedure"].values.tolist()
        self.replicates = range(header.sizes["replicate"])
        self.length = min(CHUNK, len(self.replicates))
        self.width = min(CHUNK // self.length, len(self.procedures))
        self.sizes = {**header.sizes, "procedure": self.width, "replicate": self.length}
        self.attributes: dict[str, dict[str, Any]] = {}
        self.datasets: dict[str, Any] = {}

    def blocks(self) -> Iterator[tuple[str, int, range]]:
        for scenario in self.places:
            for column in range(0, len(self.procedures), self.width):
                for start in self.replicates[::_AT_ONCE]:
                    yield scenario, column, self.replicates[start : start + _AT_ONCE]

    def pack(self, block: tuple[str, int, range]) -> list[_Chunk]:
        """Any thread may do this, as it does not touch the new file."""
        scenario, column, replicates = block
        chunks = []
        for (row, name), values in self._gather(scenario, column, replicates).items():
            for start in range(0, len(replicates), self.length):
                data, deflated = pack(values[:, start : start + self.length])
                corner = (row, column, replicates.start + start, 0, 0)[: 1 + values.ndim]
                chunks.append(_Chunk(name, corner, data and data + fletcher(data), deflated))
        return chunks

    def write(self, chunks: list[_Chunk]) -> None:
        for name, corner, data, deflated in chunks:
            if name not in self.datasets:
                self._create(name)
            if data:  # A chunk that is never written reads as NaN.
                self.datasets[name].write_direct_chunk(corner, data, 0 if deflated else 1)

    def _gather(self, scenario: str, column: int, replicates: range) -> dict[Any, Array]:
        found: dict[tuple[int, str], Array] = {}
        length = -(-len(replicates) // self.length) * self.length
        for i, procedure in enumerate(self.procedures[column : column + self.width]):
            filled, batch = 0, Batch(scenario, procedure, replicates)
            for records in self.read(batch):
                for place, record in zip(self.places[scenario], records, strict=True):
                    for name, values in record.items():
                        if (place.row, name) not in found:
                            shape = self.width, length, *self._shape(name)[2:]
                            found[place.row, name] = np.full(shape, np.nan, "<f8")
                            self.attributes[name] = layout.attributes_of(name, values)
                        layout.put(found[place.row, name][i], name, values, filled, place)
                filled += len(records[0]["catch"])
            if filled != len(replicates):
                raise RuntimeError(f"found {filled} replicates for {batch}")
        return found

    def _shape(self, name: str) -> list[int]:
        return [self.sizes[axis] for axis in layout.dimensions_of(name)[1:]]

    def _create(self, name: str) -> None:
        variable = self.netcdf.create_variable(
            name,
            layout.dimensions_of(name),
            "<f8",
            fillvalue=np.nan,
            chunks=(1, *self._shape(name)),
            compression="gzip",
            compression_opts=1,
            fletcher32=True,
        )
        variable.attrs.update(self.attributes[name])
        self.datasets[name] = self.hdf[name].id


class _Shield:
    """A file that keeps a full disk and Ctrl-C from HDF5, which can crash when a write fails.

    The error is raised by `check`, once HDF5 is not in the middle of anything.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.error: BaseException | None = None

    def __getattr__(self, name: str) -> Any:
        method = getattr(self.file, name)

        def shielded(*arguments: Any) -> Any:
            try:
                return method(*arguments)
            except OSError as error:
                self.error = self.error or error
                return 0

        return shielded

    def check(self) -> None:
        if self.error:
            raise self.error

    @contextmanager
    def holding_interrupts(self) -> Iterator[None]:
        usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if not usual or threading.current_thread() is not threading.main_thread():
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "error", KeyboardInterrupt()))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
