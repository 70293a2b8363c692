"""Write results as HDF5 in netCDF-4 layout, a chunk of replicates at a time."""

import signal
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr

from mse.plan import Batch, Record
from mse.storage import layout
from operating_models.arrays import Array

# Given a batch, its replicates' records, in order, in one or more pieces.
Reader = Callable[[Batch], Iterable[list[Record]]]

CHUNK = 500  # replicates
_SAMPLE = 2048  # bytes


def write(file: IO[bytes], header: xr.Dataset, read: Reader | None = None) -> None:
    """Write the header and, if there is a reader, every replicate that the header lists."""
    shield = _Shield(file)
    with (
        shield.holding_interrupts(),
        h5py.File(shield, "w", track_order=True) as hdf,
        h5netcdf.File(hdf, "w") as netcdf,
    ):
        _write_header(netcdf, header)
        if read is not None:
            writer = _Writer(netcdf, hdf, header)
            for batch in writer.chunks():
                shield.check()
                writer.write(batch, read(batch))
    shield.check()


def pack(block: Array) -> tuple[bytes, bool]:
    """A chunk's bytes, and whether they are deflated.

    Simulated numbers barely shrink, and trying takes longer than simulating them. Zeros, limits,
    flags and padding shrink a hundredfold in no time. A sample from each end tells which is which.
    """
    raw = block.tobytes()
    if np.isnan(block).all():
        return b"", False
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


class _Writer:
    def __init__(self, netcdf: h5netcdf.File, hdf: h5py.File, header: xr.Dataset) -> None:
        self.netcdf, self.hdf, self.places = netcdf, hdf, layout.places(header)
        self.procedures: list[str] = header["procedure"].values.tolist()
        self.replicates = range(header.sizes["replicate"])
        self.sizes = {**header.sizes, "replicate": min(CHUNK, len(self.replicates))}
        self.datasets: dict[str, Any] = {}

    def chunks(self) -> Iterator[Batch]:
        for scenario in self.places:
            for procedure in self.procedures:
                for start in self.replicates[::CHUNK]:
                    yield Batch(scenario, procedure, self.replicates[start : start + CHUNK])

    def write(self, batch: Batch, pieces: Iterable[list[Record]]) -> None:
        blocks: dict[tuple[int, str], Array] = {}
        filled = 0
        for records in pieces:
            for place, record in zip(self.places[batch.scenario], records, strict=True):
                for name, values in record.items():
                    if name not in self.datasets:
                        self._create(name, values)
                    if (place.row, name) not in blocks:
                        blocks[place.row, name] = np.full(self._shape(name), np.nan, "<f8")
                    layout.put(blocks[place.row, name], name, values, filled, place)
            filled += len(records[0]["catch"])
        if filled != len(batch.replicates):
            raise RuntimeError(f"found {filled} replicates for {batch}")
        column = self.procedures.index(batch.procedure)
        for (row, name), block in blocks.items():
            data, deflated = pack(block)
            if data:  # A chunk that is never written reads as NaN.
                corner = (row, column, batch.replicates.start, 0, 0)[: 2 + block.ndim]
                self.datasets[name].write_direct_chunk(corner, data, 0 if deflated else 1)

    def _shape(self, name: str) -> list[int]:
        return [self.sizes[axis] for axis in layout.dimensions_of(name)[2:]]

    def _create(self, name: str, values: Array) -> None:
        variable = self.netcdf.create_variable(
            name,
            layout.dimensions_of(name),
            "<f8",
            fillvalue=np.nan,
            chunks=(1, 1, *self._shape(name)),
            compression="gzip",
            compression_opts=1,
        )
        variable.attrs.update(layout.attributes_of(name, values))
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
