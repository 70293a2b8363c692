"""Collect batches in memory, for a run that has no file."""

from collections.abc import Collection, Sequence

import numpy as np
import xarray as xr

from mse.failures import Failure
from mse.plan import Batch, Record, Review
from mse.scoring.stored import first_of
from mse.storage import layout


class Memory:
    def __init__(self, header: xr.Dataset) -> None:
        self.header, self.places = header, layout.places(header)
        self.procedures: list[str] = header["procedure"].values.tolist()
        self.replicates = header.sizes["replicate"]
        self.variables: dict[str, xr.Variable] = {}

    def missing(self, scenario: str, procedure: str) -> list[range]:
        return [range(self.replicates)]

    def begin(self) -> None:
        pass

    def save(self, batch: Batch, records: list[Record]) -> None:
        column = self.procedures.index(batch.procedure)
        for place, record in zip(self.places[batch.scenario], records, strict=True):
            for name, values in record.items():
                if name not in self.variables:
                    dimensions = layout.dimensions_of(name)
                    empty = np.full([self.header.sizes[d] for d in dimensions], np.nan)
                    attributes = layout.attributes_of(name, values)
                    # Another thread may have got there first.
                    self.variables.setdefault(name, xr.Variable(dimensions, empty, attributes))
                target = self.variables[name].data[place.row, column]
                layout.put(target, name, values, batch.replicates.start, place)

    def note(self, failures: Sequence[Failure]) -> None:
        pass

    def mark(self, procedures: Collection[str]) -> None:
        pass

    def marked(self) -> set[str]:
        return set()

    def in_memory(self) -> int:
        return sum(variable.nbytes for variable in list(self.variables.values()))

    def finish(
        self, failures: Sequence[Failure], review: Review | None = None, threads: int = 1
    ) -> xr.Dataset:
        data = layout.without(self.header.assign(self.variables), failures)
        if review is None:
            return data
        first = first_of(data.isel(replicate=layout.reviewed(data)))
        return layout.with_warnings(data, review(data, first))
