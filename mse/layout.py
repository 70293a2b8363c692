"""Write the results file: HDF5 in netCDF-4 layout, described in docs/results.md."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import h5netcdf
import h5py
import numpy as np

from mse.batches import Batch
from mse.constraints import Bound
from mse.experiment import Experiment
from mse.provenance import describe, versions
from mse.results import FORMAT, FORMAT_VERSION
from mse.variables import HISTORY, METRIC_PREFIX, NUMBERS, QUANTILES, SPAWNING, VARIABLES
from operating_models.arrays import Array
from operating_models.yearly import yearly_series

_DIMENSIONS = ("scenario", "procedure", "replicate", "year", "decision")
_CHUNK = 250  # replicates


class ResultsWriter:
    """Years and decisions that a scenario or procedure does not have are left as NaN."""

    def __init__(self, path: Path, experiment: Experiment) -> None:
        self.experiment = experiment
        self.cases = {
            label: (scenario, stock)
            for scenario in experiment.scenarios
            for label, stock in zip(
                experiment.labels(scenario), experiment.fishery(scenario).stocks, strict=True
            )
        }
        self.years = sorted({year for s in experiment.scenarios for year in experiment.span(s)})
        self.file = h5netcdf.File(path, "w")
        self.variables: dict[str, Any] = {}
        self._write_header()
        self._write_history()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.file.close()

    def write(self, label: str, batch: Batch, name: str, values: Array) -> None:
        if name not in self.variables:
            self.variables[name] = self._create(name, values)
        first = self.years.index(self.experiment.span(batch.scenario).start)
        starts = (batch.replicates.start, first, 0)
        place = [slice(start, start + n) for start, n in zip(starts, values.shape, strict=False)]
        row = list(self.cases).index(label), list(self.experiment.procedures).index(batch.procedure)
        self.variables[name][(*row, *place)] = values.astype(float)

    def _create(self, name: str, values: Array) -> Any:
        dimensions = _DIMENSIONS[: 2 + values.ndim]
        sizes = [self.file.dimensions[d].size for d in dimensions]
        chunks = (1, 1, min(_CHUNK, sizes[2]), *sizes[3:])
        variable = self.file.create_variable(
            name, dimensions, float, fillvalue=np.nan, chunks=chunks
        )
        if name.startswith(METRIC_PREFIX):
            variable.attrs["kind"] = "risk" if values.dtype.kind == "b" else "mean"
        else:
            _label(variable, name)
        if name == "constraint":
            variable.attrs["flag_values"] = [float(bound) for bound in Bound]
            variable.attrs["flag_meanings"] = " ".join(bound.name.lower() for bound in Bound)
        return variable

    def _write_header(self) -> None:
        experiment = self.experiment
        decisions = max(len(p.decision_steps) for p in experiment.procedures.values())
        self._axis("scenario", list(self.cases))
        self._axis("procedure", list(experiment.procedures))
        self._axis("replicate", np.arange(experiment.replicates))
        self._axis("year", self.years)
        self._axis("decision", np.arange(decisions))
        scenarios, stocks = zip(*self.cases.values(), strict=True)
        about = {
            "fishery": scenarios,
            "stock": [stock.name for stock in stocks],
            "basis": [stock.basis for stock in stocks],
            "source": [stock.source for stock in stocks],
            SPAWNING: [stock.biology.spawning_unit for stock in stocks],
            NUMBERS: [stock.biology.number_unit for stock in stocks],
            "weight": [float(experiment.weights.get(scenario, 1)) for scenario in scenarios],
            "stress_test": [int(scenario in experiment.stress_tests) for scenario in scenarios],
            "first_year": [experiment.span(scenario)[0] for scenario in scenarios],
            "last_year": [experiment.span(scenario)[-1] for scenario in scenarios],
        }
        for name, values in about.items():
            self._coordinate(name, "scenario", values)
        estimators = [describe(p.estimator) for p in experiment.procedures.values()]
        self._coordinate("estimator", "procedure", [e.get("name", e["type"]) for e in estimators])
        self.file.attrs.update(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            title=experiment.title,
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            seed=str(experiment.seed),
            settings=json.dumps(describe(experiment)),
            versions=json.dumps(versions()),
            coordinates=" ".join([*about, "estimator"]),
        )

    def _write_history(self) -> None:
        """Quantiles over each stock's draws, for plots."""
        stocks = [stock for _, stock in self.cases.values()]
        years = sorted({y for s in stocks for y in range(s.first_year, s.last_year + 1)})
        self._axis("past_year", years)
        self._axis("quantile", QUANTILES)
        tables = {
            name: np.full((len(stocks), len(QUANTILES), len(years)), np.nan) for name in HISTORY
        }
        for row, stock in enumerate(stocks):
            series = yearly_series(stock.model, stock.past, 0, stock.steps)
            first = years.index(stock.first_year)
            for name, table in tables.items():
                table[row, :, first : first + stock.years] = np.quantile(
                    series[name], QUANTILES, axis=0
                )
        for name, table in tables.items():
            dimensions = ("scenario", "quantile", "past_year")
            _label(self.file.create_variable(f"past_{name}", dimensions, data=table), name)

    def _axis(self, name: str, values: Any) -> None:
        self.file.dimensions[name] = len(values)
        self._coordinate(name, name, values)

    def _coordinate(self, name: str, dimension: str, values: Any) -> None:
        text = isinstance(values[0], str)
        data = np.array(values, dtype=h5py.string_dtype() if text else None)
        self.file.create_variable(name, (dimension,), data.dtype, data=data)


def _label(variable: Any, name: str) -> None:
    unit, meaning = VARIABLES[name]
    variable.attrs["units"] = f"see {unit}" if unit in (SPAWNING, NUMBERS) else unit
    variable.attrs["long_name"] = meaning
