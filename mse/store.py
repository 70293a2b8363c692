"""Batches are written one atomic file each, then merged into the results file.

An HDF5 file that is open for appending does not survive a kill.
"""

import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mse.batches import Batch, Record
from mse.experiment import Experiment
from mse.layout import ResultsWriter
from operating_models.errors import InputError


class Store:
    def __init__(self, path: Path, experiment: Experiment, overwrite: bool) -> None:
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists; choose another name, or ask to overwrite it")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        self.path, self.experiment = path, experiment
        self.folder = path.with_name(path.name + ".parts")

    def save(self, batch: Batch, records: list[Record]) -> None:
        self.folder.mkdir(exist_ok=True)
        arrays = {
            f"{k}/{name}": v for k, record in enumerate(records) for name, v in record.items()
        }
        unfinished = self._file(batch).with_suffix(".tmp")
        with unfinished.open("wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]
        unfinished.replace(self._file(batch))

    def merge(self, batches: Sequence[Batch]) -> None:
        unfinished = self.folder / "merged.tmp"
        with ResultsWriter(unfinished, self.experiment) as writer:
            for batch in batches:
                labels = self.experiment.labels(batch.scenario)
                with np.load(self._file(batch)) as arrays:
                    for key, values in arrays.items():
                        stock, name = key.split("/")
                        writer.write(labels[int(stock)], batch, name, values)
        unfinished.replace(self.path)
        shutil.rmtree(self.folder)

    def _file(self, batch: Batch) -> Path:
        scenario = list(self.experiment.scenarios).index(batch.scenario)
        procedure = list(self.experiment.procedures).index(batch.procedure)
        return self.folder / f"{scenario}-{procedure}-{batch.replicates.start}.npz"
