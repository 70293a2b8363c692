"""Where finished replicates are: in the results file, or in one file for each batch."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Container, Iterator
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np

from mse.plan import Batch, Record
from mse.storage.identity import Identity
from mse.storage.reading import check_format, check_whole, open_hdf5, unreadable
from mse.variables import METRIC_PREFIX, OPTIONAL, VARIABLES, as_recorded, axes_of, own_places
from operating_models.errors import InputError
from operating_models.files import atomically, remove

_PART = re.compile(r"([0-9a-f]+)-(\d+)-(\d+)\.npz")


class Finished:
    """A results file, read to be extended."""

    def __init__(self, path: Path) -> None:
        check_whole(path)
        try:
            self.file = file = open_hdf5(h5py.File, path, rdcc_nbytes=2**18)
        except OSError as error:
            raise unreadable(path, error) from error
        try:
            check_format(path, file.attrs)
            self.identity = Identity.parse(file.attrs["fingerprints"])
            self.settings: str = file.attrs["settings"]
            self.had_failures = bool(json.loads(file.attrs["failures"]))
            self.replicates = len(file["replicate"])
            self.procedures: list[str] = file["procedure"].asstr()[:].tolist()
            self.scenarios: list[str] = file["fishery"].asstr()[:].tolist()
            own = [name for name in file if name.startswith(METRIC_PREFIX)]
            self.variables = {k: file[k] for k in [*VARIABLES, *OPTIONAL, *own] if k in file}
        except (InputError, KeyError, ValueError, TypeError) as error:
            file.close()
            if isinstance(error, InputError):
                raise
            raise InputError(f"{path}: these results do not say what made them") from error
        self.pairs = [(s, p) for s in dict.fromkeys(self.scenarios) for p in self.procedures]
        self.keys = {self.identity.key(*pair) for pair in self.pairs}

    def read(self, batch: Batch) -> list[Record]:
        file, column, records = self.file, self.procedures.index(batch.procedure), []
        for row in (i for i, name in enumerate(self.scenarios) if name == batch.scenario):
            first = file["year"][:].tolist().index(file["first_year"][row])
            years = slice(first, first + file["last_year"][row] - file["first_year"][row] + 1)
            place = (row, column, slice(batch.replicates.start, batch.replicates.stop))
            record, own = {}, own_places(file, row)
            for name, variable in self.variables.items():
                axes = ("replicate", *axes_of(name))
                if "area" in axes and not len(own["area"]):
                    continue
                values = as_recorded(
                    variable[(*place, years) if "year" in axes else place], axes, own
                )
                is_risk = variable.attrs.get("kind") == "risk"
                record[name] = values > 0 if is_risk else values
            records.append(record)
        return records


class Sources:
    """The finished replicates of the experiment that has this `identity`."""

    def __init__(self, folder: Path, identity: Identity, finished: Finished | None) -> None:
        self.folder, self.identity, self.finished = folder, identity, finished
        self.parts: defaultdict[str, list[range]] = defaultdict(list)
        for file in folder.glob("*.npz"):
            if named := _PART.fullmatch(file.name):
                with suppress(InputError):  # A damaged batch is as good as missing.
                    _load(file)
                    self.parts[named[1]].append(range(int(named[2]), int(named[3])))

    def file(self, key: str, replicates: range) -> Path:
        return self.folder / f"{key}-{replicates.start}-{replicates.stop}.npz"

    def save(self, batch: Batch, records: list[Record]) -> None:
        key = self.identity.key(batch.scenario, batch.procedure)
        # As one array, since a member for each variable takes longer than simulating a few.
        index = [{name: (v.dtype.str, v.shape) for name, v in one.items()} for one in records]
        values = np.concatenate([v.ravel() for one in records for v in one.values()], dtype=float)
        with atomically(self.file(key, batch.replicates)) as file:
            np.savez(file, index=json.dumps(index).encode(), values=values)
        self.parts[key].append(batch.replicates)

    def discard(self, keep: Container[str]) -> None:
        """Delete every batch that is not filed under one of these keys."""
        for file in self.folder.glob("*.npz"):
            if (named := _PART.fullmatch(file.name)) and named[1] not in keep:
                self.parts.pop(named[1], None)
                remove(file)

    def in_file(self, scenario: str, procedure: str) -> int:
        """How many replicates the results file holds."""
        old = self.finished
        return old.replicates if old and self.identity.key(scenario, procedure) in old.keys else 0

    def stored(self, scenario: str, procedure: str) -> range:
        """The first unbroken run of finished replicates."""
        run = range(self.in_file(scenario, procedure))
        for part in self._parts(scenario, procedure):
            if not run or part.start <= run.stop:
                run = range(run.start if run else part.start, max(run.stop, part.stop))
        return run

    def gaps(self, scenario: str, procedure: str, replicates: int) -> list[range]:
        gaps, reached = [], self.in_file(scenario, procedure)
        for part in (*self._parts(scenario, procedure), range(replicates, replicates)):
            gaps.append(range(reached, min(part.start, replicates)))
            reached = max(reached, part.stop)
        return [gap for gap in gaps if gap]

    def read(self, batch: Batch) -> Iterator[list[Record]]:
        start, stop = batch.replicates.start, batch.replicates.stop
        if self.finished and start < (end := min(stop, self.in_file(*batch[:2]))):
            yield self.finished.read(batch._replace(replicates=range(start, end)))
            start = end
        for part in self._parts(*batch[:2]):
            if start < stop and start in part:
                rows = slice(start - part.start, stop - part.start)
                records = _load(self.file(self.identity.key(*batch[:2]), part))
                yield [{name: values[rows] for name, values in one.items()} for one in records]
                start = part.stop

    def _parts(self, scenario: str, procedure: str) -> list[range]:
        parts = self.parts.get(self.identity.key(scenario, procedure), [])
        return sorted(parts, key=lambda part: part.start)


def _load(file: Path) -> list[Record]:
    """The zip format checks each member against its CRC."""
    try:
        with file.open("rb") as opened, np.load(opened, allow_pickle=False) as arrays:
            index, values = json.loads(arrays["index"].item()), arrays["values"]
    except (FileNotFoundError, PermissionError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{file} is damaged; the same command will run its batch again") from error
    records: list[Record] = [{} for _ in index]
    for record, variables in zip(records, index, strict=True):
        for name, (kind, shape) in variables.items():
            own, values = values[: math.prod(shape)], values[math.prod(shape) :]
            record[name] = own.reshape(shape).astype(kind, copy=False)
    return records
