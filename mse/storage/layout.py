"""What the results hold, in memory and on disk alike. docs/reference/results.md describes it."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mse.failures import Failure, without_paths
from mse.plan import Plan
from mse.storage.provenance import versions
from mse.storage.reading import FORMAT, FORMAT_VERSION
from mse.variables import (
    HISTORY,
    NUMBERS,
    OPTIONAL,
    QUANTILES,
    SPAWNING,
    VARIABLES,
    Bound,
    axes_of,
    own_places,
)
from operating_models.areas import names_of
from operating_models.arrays import Array
from operating_models.dynamics.yearly import yearly_series
from operating_models.simulation.keeping import in_use
from operating_models.simulation.operating_model import OperatingModel

_REVIEWED = 30_000  # simulations


def dimensions_of(name: str) -> tuple[str, ...]:
    return ("scenario", "procedure", "replicate", *axes_of(name))


def header(plan: Plan) -> xr.Dataset:
    """Everything but the simulated numbers."""
    scenarios = [name for name, scenario in plan.scenarios.items() for _ in scenario.stocks]
    stocks = [stock for s in plan.scenarios for stock in plan.scenarios[s].stocks]
    settings = plan.settings
    estimators = [procedure["estimator"] for procedure in settings["procedures"].values()]
    about: dict[str, list[Any]] = {
        "scenario": [label for s in plan.scenarios for label in plan.scenarios[s].labels(s)],
        "fishery": scenarios,
        "stock": [stock.name for stock in stocks],
        "basis": [stock.basis for stock in stocks],
        "source": [stock.source for stock in stocks],
        SPAWNING: [stock.biology.spawning_unit for stock in stocks],
        NUMBERS: [stock.biology.number_unit for stock in stocks],
        "weight": [float(plan.weights.get(scenario, 1)) for scenario in scenarios],
        "stress_test": [int(scenario in plan.stress_tests) for scenario in scenarios],
        "first_year": [plan.scenarios[scenario].years[0] for scenario in scenarios],
        "last_year": [plan.scenarios[scenario].years[-1] for scenario in scenarios],
    }
    past_years = sorted({y for s in stocks for y in range(s.first_year, s.last_year + 1)})
    coordinates = {name: ("scenario", values) for name, values in about.items()} | {
        "procedure": list(plan.procedures),
        "estimator": ("procedure", [e.get("name", e["type"]) for e in estimators]),
        "replicate": np.arange(plan.replicates),
        "year": sorted({year for s in plan.scenarios for year in plan.scenarios[s].years}),
        "decision": np.arange(max(len(p.usual.decision_steps) for p in plan.procedures.values())),
        "past_year": past_years,
        "quantile": list(QUANTILES),
    }
    attributes = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "title": plan.title,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": str(plan.seed),
        "settings": json.dumps(settings),
        "versions": json.dumps(versions()),
        "failures": "[]",
    }
    return xr.Dataset(_history(stocks, past_years), coordinates, attributes).merge(_orders(stocks))


def with_warnings(data: xr.Dataset, warnings: Sequence[str]) -> xr.Dataset:
    return data.assign_attrs(warnings=json.dumps(list(warnings)))


def reviewed(data: xr.Dataset) -> slice:
    """The first replicates, as many as a review has time for."""
    pairs = data.sizes["scenario"] * data.sizes["procedure"]
    return slice(min(max(_REVIEWED // pairs, 20), 1000))


def noting(data: xr.Dataset, failures: Sequence[Failure]) -> xr.Dataset:
    listed = [without_paths(failure)._asdict() for failure in failures]
    return data.assign_attrs(failures=json.dumps(listed))


def without(data: xr.Dataset, failures: Sequence[Failure]) -> xr.Dataset:
    """Results hold whole procedures only, so that nothing can take a part for the whole."""
    if not failures:
        return data
    return noting(data, failures).drop_sel(procedure=[failure.procedure for failure in failures])


def attributes_of(name: str, values: Array | None = None) -> dict[str, Any]:
    """A variable's. A user's metric is known to be a risk by its `values`."""
    if (about := (VARIABLES | OPTIONAL).get(name)) is None:
        return {"kind": "risk" if np.asarray(values).dtype.kind == "b" else "mean"}
    unit, meaning = about
    found = {"units": f"see {unit}" if unit in (SPAWNING, NUMBERS) else unit, "long_name": meaning}
    if name != "constraint":
        return found
    meanings = " ".join(bound.name.lower() for bound in Bound)
    return found | {"flag_values": np.array(list(Bound), float), "flag_meanings": meanings}


class Place(NamedTuple):
    """Where one stock's record goes: its row, its years, and its own part of each other axis."""

    row: int
    years: slice
    own: dict[str, Array]


def places(data: Any) -> dict[str, list[Place]]:
    """For each scenario, those of its stocks."""
    years = data["year"].values.tolist()
    found: dict[str, list[Place]] = {}
    columns = (data[name].values.tolist() for name in ("fishery", "first_year", "last_year"))
    for row, (scenario, first, last) in enumerate(zip(*columns, strict=True)):
        span = slice(years.index(first), years.index(last) + 1)
        found.setdefault(scenario, []).append(Place(row, span, own_places(data, row)))
    return found


def put(target: Array, name: str, values: Array, first: int, place: Place) -> None:
    """Copy a record's values in from row `first`. Whatever it lacks stays NaN."""
    axes, target = axes_of(name), target[first : first + len(values)]
    if target.shape == values.shape and place.own.keys().isdisjoint(axes):
        target[:] = values
        return
    if "year" in axes:
        target = target[:, place.years]
    if "decision" in axes:
        decisions = min(target.shape[2], values.shape[2])
        target, values = target[..., :decisions], values[..., :decisions]
    own: Any = (..., *np.ix_(*(place.own[axis] for axis in axes if axis in place.own)))
    target[own] = values


def _orders(stocks: Sequence[OperatingModel]) -> xr.Dataset:
    """The axes along which stocks differ, and the order of each stock's own; -1 for others'."""
    owns: dict[str, list[list[Any]]] = {
        "fleet": [[fleet.name for fleet in stock.fleets] for stock in stocks],
        "series": [[index.name for index in stock.sampling.indices] for stock in stocks],
        "sex": [["female", "male"] if stock.biology.sexes == 2 else ["both"] for stock in stocks],
        "age": [stock.biology.ages.round(9).tolist() for stock in stocks],
    }
    if any(len(names_of(stock.areas)) > 1 for stock in stocks):
        owns["area"] = [list(names_of(s.areas)) * (len(names_of(s.areas)) > 1) for s in stocks]
    found = xr.Dataset()
    for axis, each in owns.items():
        # A dimension of no length would be taken for an unlimited one.
        union = list(dict.fromkeys(label for own in each for label in own)) or [""]
        union = sorted(union) if axis == "age" else union
        order = [[own.index(label) if label in own else -1 for label in union] for own in each]
        found[f"{axis}_order"] = xr.DataArray(order, {axis: union}, ("scenario", axis))
    return found


def _history(stocks: Sequence[OperatingModel], years: list[int]) -> dict[str, Any]:
    """Quantiles over each stock's draws, for plots."""
    tables = {name: np.full((len(stocks), len(QUANTILES), len(years)), np.nan) for name in HISTORY}
    for row, stock in enumerate(stocks):
        in_use([stock])
        series = yearly_series(stock.model, stock.past, 0, stock.steps)
        first = years.index(stock.first_year)
        for name, table in tables.items():
            table[row, :, first : first + stock.years] = np.quantile(series[name], QUANTILES, 0)
    dimensions = ("scenario", "quantile", "past_year")
    return {f"past_{k}": (dimensions, table, attributes_of(k)) for k, table in tables.items()}
