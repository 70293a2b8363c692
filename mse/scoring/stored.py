"""Read stored results for scoring, a chunk of replicates at a time so that memory stays flat."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import xarray as xr

from mse.metrics import METRICS, MORE_IS_BETTER, Outcomes, Scoring, split_suffix
from mse.objectives import Objective
from mse.variables import METRIC_PREFIX, as_recorded, own_places
from operating_models.arrays import Array
from operating_models.errors import InputError

_CHUNK = 2000  # replicates


class ResultsLike(Protocol):
    """What is read of `Results` here and in figures, which they in turn offer as methods."""

    data: xr.Dataset

    @property
    def notes(self) -> tuple[str, ...]: ...

    @property
    def warnings(self) -> tuple[str, ...]: ...

    @property
    def objectives(self) -> tuple[Objective, ...]: ...


def check_results(user: str, results: object) -> None:
    if not hasattr(results, "objectives") or not hasattr(results, "data"):
        raise InputError(
            f"{user} needs the results of a run, from experiment.run() or mse.load_results(path), "
            f"not {results!r:.60}"
        )


def years_of(data: xr.Dataset, scenario: str) -> Array:
    row = data.indexes["scenario"].get_loc(scenario)
    first, last = (int(data.variables[name].values[row]) for name in ("first_year", "last_year"))
    return np.arange(first, last + 1)


def axes_at(data: xr.Dataset, scenario: str) -> tuple[Any, ...]:
    """Where a scenario has its own part of each axis, and then what `Outcomes` needs of them."""
    variables = data.variables
    own = own_places(variables, data.indexes["scenario"].get_loc(scenario))
    names = [
        variables[a].values[own[a]].tolist() if a in own else ()
        for a in ("fleet", "series", "area")
    ]
    return own, years_of(data, scenario), *names


def outcomes(
    data: xr.Dataset, scenario: str, procedure: str | list[str], most: int = 10**9
) -> Iterator[Outcomes]:
    """The replicates of a `group` of procedures come one procedure after another."""
    own, years, *names = axes_at(data, scenario)
    group = [procedure] if isinstance(procedure, str) else procedure
    first = int(np.searchsorted(data.variables["year"].values, years[0]))
    column = data.indexes["procedure"].get_loc(group[0])
    place = {
        "scenario": data.indexes["scenario"].get_loc(scenario),
        "procedure": slice(column, column + len(group)),
        "year": slice(first, first + len(years)),
    }
    for start in range(0, data.sizes["replicate"], size := min(_CHUNK, most)):
        chunk = place | {"replicate": slice(start, start + size)}

        def read(name: str, chunk: Mapping[str, object] = chunk) -> Array:
            variable = data.variables[name].isel(chunk, missing_dims="ignore")
            values = as_recorded(variable.values, variable.dims, own)
            return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])

        yield Outcomes(read, years, *names)


def groups(data: xr.Dataset) -> list[list[str]]:
    """Neighbouring procedures with so few replicates that they are best scored as one array."""
    names, width = data.indexes["procedure"].tolist(), max(1, _CHUNK // data.sizes["replicate"])
    return [names[start : start + width] for start in range(0, len(names), width)]


def first_of(data: xr.Dataset) -> Callable[[str, str], Outcomes]:
    return lambda scenario, procedure: next(outcomes(data, scenario, procedure))


def all_metrics(data: xr.Dataset) -> dict[str, Scoring]:
    """The built-in metrics, and the user's own that were stored with the results."""

    def stored(name: str) -> Scoring:
        if data[name].attrs["kind"] == "risk":
            return lambda o: o[name] > 0
        return lambda o: o[name]

    names = [str(name) for name in data.data_vars if str(name).startswith(METRIC_PREFIX)]
    return METRICS | {name.removeprefix(METRIC_PREFIX): stored(name) for name in names}


def statements(data: xr.Dataset) -> dict[str, dict[str, Any]]:
    """By metric, what is `better` ("higher", "lower" or None), and any `label` and `unit`.

    An own metric that does not say takes its direction from an objective on it.
    """
    settings, known = json.loads(data.attrs["settings"]), all_metrics(data)
    found: dict[str, dict[str, Any]] = {}
    for name in known:
        better = "higher" if name in MORE_IS_BETTER else "lower"
        found[name] = {"better": None if name == "estimate_bias" else better}
        if METRIC_PREFIX + name in data:
            said = settings["metrics"].get(name, {})
            said = said if said.get("type") == "Metric" else {}
            found[name] = {key: said.get(key) or None for key in ("better", "label", "unit")}
    for objective in settings["objectives"]:
        about = found[split_suffix(objective["metric"], known)[0]]
        if "label" in about and not about["better"]:
            about["better"] = "higher" if objective["at_most"] is None else "lower"
    return found


def spans_of(
    scenario: str, years: Array, periods: Sequence[tuple[int, int]] | None, by_year: bool
) -> dict[str, slice]:
    """Each period's label, and its place among the years."""
    if periods is None:
        periods = [(year, year) for year in years] if by_year else [(years[0], years[-1])]
    if np.ndim(periods) != 2 or np.shape(periods)[1] != 2:
        raise InputError(f"periods must be a list of (first, last) years, not {periods!r}")
    spans = {}
    for first, last in periods:
        if not years[0] <= first <= last <= years[-1]:
            raise InputError(f"{first}-{last} is not within {scenario}'s {years[0]}-{years[-1]}")
        label = str(first) if first == last else f"{first}-{last}"
        spans[label] = slice(first - years[0], last - years[0] + 1)
    return spans
