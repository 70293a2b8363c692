"""Score stored results, a chunk of replicates at a time so that memory stays flat."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mse.metrics import F_RISKS, METRICS, Metric, Outcomes, score
from mse.tally import Tally
from mse.variables import METRIC_PREFIX
from operating_models.arrays import Array
from operating_models.errors import InputError

COLUMNS = ("scenario", "procedure", "metric", "period", "value", "mc_se", "upper_bound")
_CHUNK = 2000  # replicates


def years_of(data: xr.Dataset, scenario: str) -> Array:
    row = data.indexes["scenario"].get_loc(scenario)
    first, last = (int(data.variables[name].values[row]) for name in ("first_year", "last_year"))
    return np.arange(first, last + 1)


def outcomes(data: xr.Dataset, scenario: str, procedure: str) -> Iterator[Outcomes]:
    years = years_of(data, scenario)
    first = int(np.searchsorted(data["year"].values, years[0]))
    place = {
        "scenario": data.indexes["scenario"].get_loc(scenario),
        "procedure": data.indexes["procedure"].get_loc(procedure),
        "year": slice(first, first + len(years)),
    }
    for start in range(0, data.sizes["replicate"], _CHUNK):
        chunk = place | {"replicate": slice(start, start + _CHUNK)}

        def read(name: str, chunk: Mapping[str, object] = chunk) -> Array:
            return data.variables[name].isel(chunk, missing_dims="ignore").values

        yield Outcomes(read, years)


def all_metrics(data: xr.Dataset) -> dict[str, Metric]:
    """The built-in metrics, and the user's own that were stored with the results."""

    def stored(name: str) -> Metric:
        if data[name].attrs["kind"] == "risk":
            return lambda o: o._read(name) > 0
        return lambda o: o._read(name)

    names = [str(name) for name in data.data_vars if str(name).startswith(METRIC_PREFIX)]
    return METRICS | {name.removeprefix(METRIC_PREFIX): stored(name) for name in names}


def summarise(
    data: xr.Dataset,
    periods: Sequence[tuple[int, int]] | None,
    by_year: bool,
    extra: Mapping[str, Metric],
) -> pd.DataFrame:
    if by_year and periods is not None:
        raise InputError("give periods or by_year, not both")
    metrics, rows, notes = all_metrics(data), [], []
    if taken := metrics.keys() & extra.keys():
        raise InputError(f"these metric names are taken: {', '.join(sorted(taken))}")
    metrics |= extra
    for scenario in data["scenario"].values.tolist():
        spans = spans_of(scenario, years_of(data, scenario), periods, by_year)
        labels = list(spans)
        for procedure in data["procedure"].values.tolist():
            tallies = {name: Tally(list(spans.values())) for name in metrics}
            missing = dict.fromkeys(F_RISKS, 0.0)
            for chunk in outcomes(data, scenario, procedure):
                for name, metric in metrics.items():
                    tallies[name].add(score(name, metric, chunk))
                for name, point in F_RISKS.items():
                    missing[name] += np.isnan(getattr(chunk, point)).sum()
            for name, tally in tallies.items():
                share = missing.get(name, 0) / data.sizes["replicate"]
                if share:
                    notes.append(_missing_note(scenario, F_RISKS[name], share))
                for suffix, period, *numbers in tally.figures():
                    shown = [np.nan] * 3 if share == 1 else numbers
                    rows.append((scenario, procedure, name + suffix, labels[period], *shown))
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    table.attrs["notes"] = list(dict.fromkeys(notes))
    return table


def _missing_note(scenario: str, point: str, share: float) -> str:
    if share == 1:
        return f"{scenario}: {point} does not exist, so it has no risk."
    return (
        f"{scenario}: {point} does not exist in {share:.1%} of replicates, which count as below it."
    )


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
