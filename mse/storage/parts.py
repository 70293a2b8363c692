"""Where finished replicates are: in the results file, or in one file for each batch."""

import json
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from mse.plan import Batch, Record
from mse.storage.identity import Identity
from mse.storage.reading import check_format
from mse.variables import METRIC_PREFIX, VARIABLES, YEARLY_POINTS, as_recorded, axes_of, own_places
from operating_models.errors import InputError
from operating_models.files import atomically

_PART = re.compile(r"([0-9a-f]+)-(\d+)-(\d+)\.npz")


class Finished:
    """A results file, read to be extended."""

    def __init__(self, path: Path) -> None:
        try:
            self.file = file = h5py.File(path, "r", rdcc_nbytes=0)
        except OSError as error:
            raise InputError(f"{path}: not a results file, or cut short") from error
        try:
            check_format(path, file.attrs)
            self.identity = Identity.parse(file.attrs["fingerprints"])
            self.settings: str = file.attrs["settings"]
            self.had_failures = bool(json.loads(file.attrs["failures"]))
            self.replicates = len(file["replicate"])
            self.procedures: list[str] = file["procedure"].asstr()[:].tolist()
            self.scenarios: list[str] = file["fishery"].asstr()[:].tolist()
            own = [name for name in file if name.startswith(METRIC_PREFIX)]
            self.variables = {k: file[k] for k in [*VARIABLES, *YEARLY_POINTS, *own] if k in file}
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
            if (named := _PART.fullmatch(file.name)) and zipfile.is_zipfile(file):
                self.parts[named[1]].append(range(int(named[2]), int(named[3])))
        self._last: tuple[Path, list[Record]] | None = None

    def file(self, key: str, replicates: range) -> Path:
        return self.folder / f"{key}-{replicates.start}-{replicates.stop}.npz"

    def save(self, batch: Batch, records: list[Record]) -> None:
        key = self.identity.key(batch.scenario, batch.procedure)
        arrays = {f"{k}/{name}": v for k, one in enumerate(records) for name, v in one.items()}
        with atomically(self.file(key, batch.replicates)) as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]
        self.parts[key].append(batch.replicates)

    def discard(self, keep: set[str]) -> None:
        """Delete every batch that is not filed under one of these keys."""
        for file in self.folder.glob("*.npz"):
            if (named := _PART.fullmatch(file.name)) and named[1] not in keep:
                self.parts.pop(named[1], None)
                file.unlink()

    def in_file(self, scenario: str, procedure: str) -> int:
        """How many replicates the results file holds."""
        old = self.finished
        return old.replicates if old and self.identity.key(scenario, procedure) in old.keys else 0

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
                records = self._load(self.file(self.identity.key(*batch[:2]), part))
                yield [{name: values[rows] for name, values in one.items()} for one in records]
                start = part.stop

    def _parts(self, scenario: str, procedure: str) -> list[range]:
        parts = self.parts.get(self.identity.key(scenario, procedure), [])
        return sorted(parts, key=lambda part: part.start)

    def _load(self, file: Path) -> list[Record]:
        if self._last is None or self._last[0] != file:
            records: defaultdict[str, Record] = defaultdict(dict)
            try:
                with np.load(file, allow_pickle=False) as arrays:
                    for key, values in arrays.items():
                        stock, name = key.split("/")
                        records[stock][name] = values
            except (zipfile.BadZipFile, ValueError, EOFError) as error:
                raise InputError(
                    f"{file} is damaged; delete it, and the same command will run its batch again"
                ) from error
            self._last = file, list(records.values())
        return self._last[1]
