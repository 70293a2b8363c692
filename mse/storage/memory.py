"""Collect batches in memory, for a run that has no file."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mse.failures import Failure
from mse.plan import Batch, Plan, Record
from mse.storage import layout


class Memory:
    def __init__(self, plan: Plan) -> None:
        self.header = layout.header(plan)
        self.places = layout.places(self.header)
        self.procedures, self.replicates = list(plan.procedures), plan.replicates
        self.variables: dict[str, xr.Variable] = {}

    def missing(self, scenario: str, procedure: str) -> list[range]:
        return [range(self.replicates)]

    def begin(self) -> None:
        pass

    def save(self, batch: Batch, records: list[Record]) -> None:
        rows, years = self.places[batch.scenario]
        column = self.procedures.index(batch.procedure)
        for row, record in zip(rows, records, strict=True):
            for name, values in record.items():
                if name not in self.variables:
                    dimensions = layout.DIMENSIONS[: 2 + values.ndim]
                    empty = np.full([self.header.sizes[d] for d in dimensions], np.nan)
                    attributes = layout.attributes_of(name, values)
                    # Another thread may have got there first.
                    self.variables.setdefault(name, xr.Variable(dimensions, empty, attributes))
                target = self.variables[name].data[row, column]
                layout.put(target, values, batch.replicates.start, years)

    def note(self, failures: Sequence[Failure]) -> None:
        pass

    def finish(self, failures: Sequence[Failure]) -> xr.Dataset:
        return layout.without(self.header.assign(self.variables), failures)
